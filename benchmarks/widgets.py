"""A slider step of every widget, against `interact` with the inline backend on a two-panel figure.

Times are taken in a real kernel, and then in Chromium, from a key press to the new picture.
"""

import itertools
import statistics
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import ipywidgets
import nbformat
from nbclient import NotebookClient
from timing import median_seconds, row

import nhpp_lab as nl

HERE = Path(__file__).resolve().parent
# Step the slider, and wait until a different picture has been decoded and painted.
STEP = """async ([cell, key]) => {
    const picture = () => cell.querySelector("img"), old = picture().src, began = performance.now();
    cell.querySelector(".noUi-handle").dispatchEvent(new KeyboardEvent("keydown", {key}));
    while (!picture()?.complete || picture().src == old) await new Promise(r => setTimeout(r, 1));
    await new Promise(requestAnimationFrame);
    return (performance.now() - began) / 1000;
}"""


def interact_peer() -> Any:
    """Return FitByHand's two panels, at its size, as `interact` would have them."""
    from matplotlib import pyplot

    data, ours = nl.load("mosul_power"), nl.widgets.FitByHand()

    def draw(beta: float = ours["beta"]) -> Any:
        model = nl.PowerLaw(ours["alpha"], beta)
        size = {"figsize": ours.figure.get_size_inches(), "dpi": ours.figure.dpi}
        for ax, show in zip(pyplot.subplots(1, 2, **size)[1], ["mean", "intensity"], strict=True):
            nl.plot(model, nl.plot(data, ax, show=show), show=show, label="model")
        pyplot.show()
        return nl.score(model, data)

    peer = ipywidgets.interactive(draw, beta=(0.55, 1.96, 0.01))
    peer.update()
    assert peer.result == ours.result
    return peer


def stepper(slider: Any) -> Callable[[], None]:
    """Return a function that moves a slider by one step, to and fro."""
    if hasattr(slider, "options"):
        other = slider.options[abs(slider.index - 1)]
    elif hasattr(slider, "base"):
        other = slider.value * 10**slider.step
    else:
        other = slider.value + (slider.step if slider.value < slider.max else -slider.step)
    values = itertools.cycle([other, slider.value])
    return lambda: setattr(slider, "value", next(values))


def in_kernel() -> None:
    peer, found = stepper(interact_peer().children[0]), {}
    for name in nl.widgets.__all__:
        controls = getattr(nl.widgets, name)().controls
        live = {k: c for k, c in controls.items() if hasattr(c, "readout") and c.continuous_update}
        if live:
            *ours, theirs = median_seconds(*map(stepper, live.values()), peer, rounds=10)
            found[name] = (max(ours), theirs)
        if name == "SwarmViewer":
            frame = ours[list(live).index("generation")]
    ranked = sorted(found, key=lambda name: found[name][0] / found[name][1])
    middle = ranked[len(ranked) // 2]
    row(f"Slider step, median widget ({middle}); `interact`", *found[middle])
    row(f"Slider step, slowest widget ({ranked[-1]}); `interact`", *found[ranked[-1]])
    row("Slider step, FitByHand; `interact`", *found["FitByHand"])
    row("A frame of the swarm viewer; the median slider step", frame, found[middle][0])


def in_chromium() -> None:
    sys.path.insert(0, str(HERE.parent))
    from tests.browser import lab

    setup = f"import sys; sys.path.insert(0, {str(HERE)!r}); from widgets import interact_peer, nl"
    cells = [f"{setup}\nnl.widgets.FitByHand()", "interact_peer()"]
    with (
        tempfile.TemporaryDirectory() as home,
        lab.launcher(Path(home)) as url,
        lab.browser_page() as page,
    ):
        notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
        notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
        nbformat.write(notebook, Path(home, "nhpp-course", "timing.ipynb"))
        page.goto(url)
        lab.wait_for_kernel(page)
        lab.close(page)
        lab.command(page, "docmanager:open", path="timing.ipynb")
        outputs = lab.run_all(page).locator(".jp-Cell-outputArea")
        outputs.last.locator("img").wait_for()
        times: list[list[float]] = [[], []]
        for key in ["ArrowRight"] * 15 + ["ArrowLeft"] * 15:
            for output, record in zip(outputs.all(), times, strict=True):
                record.append(page.evaluate(STEP, [output.element_handle(), key]))
                page.wait_for_timeout(200)
    row("Slider to picture in Chromium, FitByHand; `interact`", *map(statistics.median, times))


def main() -> None:
    cell = nbformat.v4.new_code_cell("import widgets; widgets.in_kernel()")
    notebook = nbformat.v4.new_notebook(cells=[cell])
    NotebookClient(notebook, kernel_name="python3").execute(cwd=HERE)
    print(
        "".join(output.get("text", "") for output in notebook.cells[0].outputs), end="", flush=True
    )
    in_chromium()


if __name__ == "__main__":
    main()
