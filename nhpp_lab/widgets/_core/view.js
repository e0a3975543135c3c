// Shows a widget's picture and words, lays its handles over them, and reports the pointer and the keys.
// Places are shares of the picture, from its top left. Only Python knows what they mean.

const SLIDER = ".noUi-handle, .ui-slider-handle";
const TICK_MS = 120;
const seconds = (stamp) => (performance.timeOrigin + stamp) / 1000;
const withPoint = (text) => text.replace(/(?<!^-?0),(?=\d{3}(?!\d))/g, "").replace(",", ".");
const percent = (share) => `${100 * share}%`;

// One message is in flight. Moves that happen meanwhile are joined, so no backlog builds up.
// After the last move, once its picture is on the screen, "rest" calls for the sliders.
function postman(model, el) {
  const queue = [];
  let flying = null, isRestDue = false;
  function next() {
    flying = queue.shift();
    if (flying) model.send(Object.assign(flying, { id: String(Math.random()) }));
    if (flying && flying.kind !== "snapshot") isRestDue = flying.kind === "move";
    if (!flying && isRestDue) setTimeout(() => isRestDue && !flying && post({ kind: "rest" }), 50);
    el.setAttribute("aria-busy", !!flying || isRestDue);
  }
  function post(message) {
    const last = queue.at(-1);
    if (message.joins && last?.kind === message.kind && last.target === message.target) {
      if (message.kind === "move") message.path.unshift(...last.path);
      queue.pop();
    }
    queue.push(message);
    if (!flying) next();
  }
  model.on("change:done", () => flying && model.get("done") === flying.id && next());
  return post;
}

function listen(node, image, post) {
  const send = (kind, event, more) =>
    post({ kind, target: node.dataset.target, time: seconds(event.timeStamp), ...more });
  let grip = null, isKeyDown = false;
  const path = (event) => {
    const box = image.getBoundingClientRect();
    const [x, y] = [event.clientX - (grip?.x ?? 0), event.clientY - (grip?.y ?? 0)];
    return [[(x - box.left) / box.width, (y - box.top) / box.height]];
  };
  node.onpointerdown = (event) => {
    if (event.button || grip) return;
    const box = node.getBoundingClientRect();
    grip = { pointer: event.pointerId, x: 0, y: 0 };
    if (node.classList.contains("nhpp-handle")) { // held off centre, it must not jump
      grip.x = event.clientX - box.left - box.width / 2;
      grip.y = event.clientY - box.top - box.height / 2;
    }
    node.setPointerCapture(event.pointerId);
    send("down", event, { path: path(event) });
  };
  node.onpointermove = (event) => {
    const kind = grip ? "move" : "hover";
    if (grip ? event.pointerId === grip.pointer : node.classList.contains("nhpp-hover")) {
      send(kind, event, { path: path(event), joins: true });
    }
  };
  node.onpointerup = node.onpointercancel = (event) => {
    if (event.pointerId !== grip?.pointer) return;
    send(event.type === "pointerup" ? "up" : "release", event, { path: path(event) });
    grip = null;
  };
  node.onpointerleave = (event) => node.matches(".nhpp-hover") && send("leave", event);
  node.onmousedown = (event) => { // or else the notebook takes the focus
    event.preventDefault();
    event.stopPropagation();
    node.focus({ preventScroll: true, focusVisible: false });
  };
  node.onkeydown = (event) => {
    // Every key that this target does not use is left to the notebook.
    if (!node.keys.includes(event.key) || event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.shiftKey && event.key === "Enter") return;
    event.preventDefault();
    event.stopPropagation();
    if (event.repeat && !event.key.startsWith("Arrow")) return;
    isKeyDown = true;
    send("key", event, { key: event.key, shift: event.shiftKey, joins: event.repeat });
  };
  node.onkeyup = node.onblur = (event) => {
    if (isKeyDown && !grip) send("release", event, { joins: true });
    isKeyDown = false;
  };
  node.addEventListener("wheel", (event) => { // a plain wheel scrolls the page, until a click here
    const isMeant = event.ctrlKey || document.activeElement === node;
    if (!(isMeant && event.deltaY && node.classList.contains("nhpp-zoom"))) return;
    event.preventDefault();
    send("key", event, { key: event.deltaY < 0 ? "+" : "-", joins: true });
  }, { passive: false });
}

// ipywidgets gives a slider's handle no name, and a screen reader would say only "slider".
function finishControls(root, post) {
  for (const handle of root.querySelectorAll(SLIDER)) {
    const slider = handle.closest(".widget-slider");
    const [label, number] = [".widget-label", ".widget-readout"].map((x) => slider.querySelector(x));
    label.title = label.textContent;
    handle.setAttribute("role", "slider");
    handle.setAttribute("aria-label", label.textContent);
    handle.setAttribute("aria-valuetext", number.textContent);
    number.setAttribute("role", "textbox");
    number.setAttribute("aria-label", `value of ${label.textContent}`);
    if (number.onblur) continue;
    number.onclick = () => getSelection().selectAllChildren(number); // so that typing replaces it
    if (slider.matches(".nhpp-ladder")) takeTyping(number, label, post);
    else finishTyping(number);
  }
}

// ipywidgets takes a typed number only on Enter, and reads 0,8 as 0.
function finishTyping(number) {
  let isEdited = false;
  number.oninput = () => (isEdited = true);
  number.onkeydown = (event) => {
    if (event.key !== "Enter" || !isEdited) return;
    [number.textContent, isEdited] = [withPoint(number.textContent), false];
  };
  number.onblur = () => isEdited && press(number, { key: "Enter", code: "Enter", keyCode: 13 });
}

// A ladder's number looks like any other. If it took no keys, "00" would restart the kernel.
function takeTyping(number, label, post) {
  let shown = null;
  number.contentEditable = true;
  number.onbeforeinput = () => void (shown ??= number.textContent);
  number.onblur = () => {
    if (shown === null) return;
    const value = parseFloat(withPoint(number.textContent));
    [number.textContent, shown] = [shown, null];
    if (Number.isFinite(value)) post({ kind: "typed", label: label.textContent, value });
  };
  number.onkeydown = (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    event.stopPropagation();
    number.onblur();
  };
}

function render({ model, el }) {
  const [image, nodes, post] = [new Image(), new Map(), postman(model, el)];
  const part = (name) => Object.assign(el.appendChild(document.createElement("div")), {
    className: `nhpp-${name}`,
  });
  const [picture, headline, status] = ["picture", "headline", "status"].map(part);
  el.classList.add("nhpp-view");
  status.role = "status";
  image.draggable = false;
  picture.append(image);

  function showPicture() {
    const view = model.get("value");
    const bytes = new Uint8Array(view.buffer, view.byteOffset, view.byteLength);
    let text = "";
    for (let i = 0; i < bytes.length; i += 8192) {
      text += String.fromCharCode.apply(null, bytes.subarray(i, i + 8192));
    }
    image.src = `data:image/png;base64,${btoa(text)}`;
  }

  function showTargets() {
    const targets = new Map(model.get("targets").map((target) => [target.name, target]));
    for (const [name, node] of nodes) {
      if (!targets.has(name) && nodes.delete(name)) node.remove();
    }
    for (const [name, { label, look, box, cursor, keys }] of targets) {
      if (!nodes.has(name)) {
        const node = picture.appendChild(document.createElement("div"));
        node.dataset.target = name;
        Object.assign(node, { tabIndex: 0, role: "application", ariaLabel: label });
        listen(node, image, post);
        nodes.set(name, node);
      }
      const node = nodes.get(name);
      node.keys = keys;
      node.className = look.map((word) => `nhpp-${word}`).join(" ");
      if (look.includes("handle")) node.title = `Drag ${label}, or use the arrow keys`;
      box.forEach((x, i) => (node.style[["left", "top", "width", "height"][i]] = percent(x)));
      cursor?.forEach((x, i) => node.style.setProperty(`--${"xy"[i]}`, percent(x)));
    }
  }

  // The room for the words never shrinks, so that the controls below do not jump up and down.
  const heights = new ResizeObserver(() => (status.style.minHeight = `${status.offsetHeight}px`));
  heights.observe(status);

  const shows = {
    value: showPicture,
    targets: showTargets,
    alt: () => (image.alt = model.get("alt")),
    headline: () => (headline.innerHTML = model.get("headline")),
    status: () => (status.innerHTML = model.get("status")),
  };
  for (const [name, show] of Object.entries(shows)) {
    model.on(`change:${name}`, show);
    show();
  }

  let root = null, lastLook = "";
  const names = new MutationObserver(() => finishControls(root, post));
  function adopt() {
    root = el.closest(".nhpp-widget") ?? el;
    names.observe(root, { childList: true, subtree: true });
    finishControls(root, post);
    // A slider does not say when it is let go, and slow work waits for that.
    const kinds = { pointerdown: "hold", keydown: "hold", pointerup: "release", keyup: "release" };
    let isHeld = false;
    for (const [type, kind] of Object.entries(kinds)) {
      (kind === "hold" ? root : window).addEventListener(type, (event) => {
        const holds = kind === "hold" && !!event.target.closest(".slider-container");
        if (model.get("waits") && holds !== isHeld) model.send({ kind: holds ? kind : "release" });
        isHeld = holds;
      }, { capture: true, signal: gone.signal });
    }
  }
  function measure() {
    const look = { width: picture.clientWidth, density: window.devicePixelRatio };
    if (!look.width || JSON.stringify(look) === lastLook) return;
    lastLook = JSON.stringify(look);
    status.style.minHeight = "";
    if (!root) adopt();
    post({ kind: "look", joins: true, ...look });
  }
  const [sizes, gone] = [new ResizeObserver(measure), new AbortController()];
  sizes.observe(picture);
  keepWork(model, el, post, gone.signal);
  const kernel = model.widget_manager?.kernel; // ipywidgets marks a restart, but not a shutdown
  const clock = setInterval(() => {
    if (kernel?.isDisposed) return root?.classList.add("jupyter-widgets-disconnected");
    if (model.get("ticking")) post({ kind: "tick", time: seconds(performance.now()), joins: true });
    if (root && !lastLook.endsWith(`:${window.devicePixelRatio}}`)) measure();
  }, TICK_MS);
  return () => {
    clearInterval(clock);
    sizes.disconnect();
    heights.disconnect();
    names.disconnect();
    gone.abort();
  };
}

export default { render };
