// A button that sends one file to Python. Of a file that is too large it sends only the size,
// since the server would drop the message without a word.

function render({ model, el }) {
  const input = Object.assign(document.createElement("input"), { type: "file", hidden: true });
  const button = Object.assign(document.createElement("button"), {
    className: "jupyter-widgets jupyter-button widget-button",
    textContent: "Upload a file",
  });
  const limit = Object.assign(document.createElement("div"), {
    className: "widget-label",
    textContent: `or a file, up to ${model.get("limit") / 1e6} MB`,
  });
  button.style.width = "100%";
  button.addEventListener("click", () => input.click());
  input.addEventListener("change", async () => {
    const [file] = input.files;
    if (!file) return;
    const buffers = file.size > model.get("limit") ? [] : [await file.arrayBuffer()];
    model.send({ name: file.name, size: file.size }, undefined, buffers);
    input.value = ""; // so that the same file can be sent again, once it is corrected
  });
  el.append(limit, button, input);
}

export default { render };
