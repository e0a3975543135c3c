// Keeps the reader's work in a JupyterLab notebook: saves what is on the screen, and lets
// Shift+Enter go on without making the widget again. `view.js` follows this in one module.

const QUIET_MS = 300; // longer than a tick, so a running clock sends no snapshots
const LONGEST_WAIT_MS = 2000; // a shortcut waits no longer for a kernel that is busy or gone
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

async function until(condition, ms) {
  const deadline = performance.now() + ms;
  while (!condition() && performance.now() < deadline) await pause(10);
  return condition();
}

// A view cannot call JupyterLab's commands, so it presses their keys.
function press(node, key) {
  const { keyCode, code, shiftKey, ctrlKey, metaKey } = key;
  const details = { key: key.key, keyCode, code, shiftKey, ctrlKey, metaKey };
  node.dispatchEvent(new KeyboardEvent("keydown", { ...details, bubbles: true, cancelable: true }));
}

// A click on a widget selects its cell. Shift+Enter is meant for the next one, as before the click.
async function runNextCell(cell, shiftEnter) {
  cell.focus({ preventScroll: true });
  press(cell, { key: "ArrowDown", code: "ArrowDown", keyCode: 40 });
  const hasMoved = () => document.activeElement !== cell && document.activeElement.matches(".jp-Cell");
  if (await until(hasMoved, 500)) return press(document.activeElement, shiftEnter);
  cell.focus({ preventScroll: true }); // it is the last cell, so add one below it
  press(cell, { key: "b", code: "KeyB", keyCode: 66 });
}

function keepWork(model, el, post, signal) {
  let timer = null;
  function snapshot() {
    clearTimeout(timer);
    post({ kind: "snapshot", joins: true });
    timer = null;
  }
  function changed() {
    clearTimeout(timer);
    timer = setTimeout(snapshot, QUIET_MS);
  }
  model.on("change:value", changed);
  model.on("change:alt", changed);
  changed();

  // A click on a widget's words, its picture or a slider's track gives the focus to the cell.
  const contains = (node) => !!el.closest(".nhpp-widget")?.contains(node);
  let wasClicked = false;
  const options = { capture: true, signal };
  window.addEventListener("pointerdown", ({ target }) => {
    if (target.closest(".jp-Cell")) wasClicked = contains(target); // a scroll bar changes nothing
  }, options);
  window.addEventListener("focusin", ({ target }) => {
    wasClicked &&= contains(target) || target.contains(el);
  }, options);

  const isBusy = () => el.getAttribute("aria-busy") === "true";
  window.addEventListener("keydown", async (event) => {
    const cell = el.closest(".jp-Notebook .jp-Cell");
    if (!cell || !event.isTrusted || event.altKey) return;
    const isCommand = event.ctrlKey || event.metaKey;
    const isInWidget = contains(event.target) || (wasClicked && event.target === cell);
    const isGoingOn = event.key === "Enter" && event.shiftKey && !isCommand && isInWidget;
    const isEarlySave = event.keyCode === 83 && isCommand && (timer !== null || isBusy());
    if (!isGoingOn && !isEarlySave) return;
    event.preventDefault();
    event.stopImmediatePropagation();
    if (isGoingOn) cell.focus({ preventScroll: true }); // which also submits a text box
    snapshot();
    await until(() => !isBusy(), LONGEST_WAIT_MS);
    if (isGoingOn) runNextCell(cell, event);
    else press(document.activeElement, event);
  }, options);
  signal.addEventListener("abort", () => clearTimeout(timer));
}
