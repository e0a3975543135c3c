"""A slider step of every widget, against `interact` with the inline backend on a two-panel figure.

Times are taken in a real kernel, and then in Chromium, from a key press or a move of the pointer to
the new picture. `interact` draws as many pixels as we do.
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
import numpy as np
from nbclient import NotebookClient
from timing import median_seconds, peak_megabytes, row

import nhpp_lab as nl
from nhpp_lab.widgets._core.png import quick_png

HERE = Path(__file__).resolve().parent
# Step a slider, or drag a handle, and wait until a different picture has been decoded and painted.
STEP = """async ([cell, key, pixels]) => {
    const picture = () => cell.querySelector("img"), old = picture().src, began = performance.now();
    if (key) cell.querySelector(".noUi-handle").dispatchEvent(new KeyboardEvent("keydown", {key}));
    else cell.querySelector(".nhpp-handle").dispatchEvent(new PointerEvent("pointermove", pixels));
    while (!picture()?.complete || picture().src == old) await new Promise(r => setTimeout(r, 1));
    await new Promise(requestAnimationFrame);
    return (performance.now() - began) / 1000;
}"""
# Sweep a held handle 100 pixels in half a second. Return the time to rest, and that of a frame.
SWEEP = """async ([cell, {clientX, clientY, pointerId}]) => {
    const times = [], note = () => times.push(performance.now());
    const wait = ms => new Promise(r => setTimeout(r, ms));
    cell.querySelector("img").addEventListener("load", note);
    for (let i = 1; i <= 50; i++) {
        await wait(10);
        const place = {clientX: clientX + 2 * i, clientY, pointerId};
        cell.querySelector(".nhpp-handle").dispatchEvent(new PointerEvent("pointermove", place));
    }
    const stopped = performance.now();
    await wait(700);
    cell.querySelector("img").removeEventListener("load", note);
    return [(times.at(-1) - stopped) / 1000, (times.at(-1) - times[0]) / (times.length - 1) / 1000];
}"""


def interact_peer(density: float = 1.5) -> Any:
    """Return FitByHand's two panels, at its size, as `interact` would have them."""
    from matplotlib import pyplot

    data, ours = nl.load("mosul_power"), nl.widgets.FitByHand()

    def draw(beta: float = ours["beta"]) -> Any:
        model = nl.PowerLaw(ours["alpha"], beta)
        size = {"figsize": ours.figure.get_size_inches(), "dpi": 100 * density}
        for ax, show in zip(pyplot.subplots(1, 2, **size)[1], ["mean", "intensity"], strict=True):
            nl.plot(model, nl.plot(data, ax, show=show), show=show, label="model")
        pyplot.show()
        return nl.score(model, data)

    peer = ipywidgets.interactive(draw, beta=(0.55, 1.96, 0.01))
    peer.update()
    assert peer.result == ours.result
    return peer


def bare_slider() -> Any:
    """Return a slider and a picture of one pixel: the least time that ipywidgets itself needs."""
    slider, image = ipywidgets.IntSlider(50), ipywidgets.Image()

    def draw(*_: Any) -> None:
        image.value = quick_png(np.full((1, 1, 4), slider.value, np.uint8))

    slider.observe(draw, "value")
    draw()
    return ipywidgets.VBox([slider, image])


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
        widget = getattr(nl.widgets, name)()
        controls = widget.controls if widget._live else {}
        live = {k: c for k, c in controls.items() if hasattr(c, "readout") and c.continuous_update}
        if live:
            widget._pointer.held = True  # a hand is on the slider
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
    cut = nl.widgets.MovingCut(model=nl.InflectionS)
    step = stepper(cut.controls["cut"])

    def held() -> None:
        cut._pointer.held = True
        step()
        cut._pointer.held = None

    row("MovingCut with InflectionS, a step while held; when let go", *median_seconds(held, step))


def in_chromium(density: int) -> None:
    sys.path.insert(0, str(HERE.parent))
    from tests.browser import lab

    setup = f"import sys; sys.path.insert(0, {str(HERE)!r}); from widgets import *"
    cells = [f"{setup}\nnl.widgets.FitByHand()", f"interact_peer({density})", "bare_slider()"]
    with (
        tempfile.TemporaryDirectory() as home,
        lab.launcher(Path(home)) as url,
        lab.browser_page(device_scale_factor=density) as page,
    ):
        page.goto(url)
        lab.wait_for_kernel(page)
        lab.close(page)
        outputs = lab.open_cells(page, home, "timing", *cells).locator(".jp-Cell-outputArea")
        outputs.last.locator("img").wait_for()
        page.wait_for_timeout(1000)
        ours, theirs, bare = (output.element_handle() for output in outputs.all())

        def timed(script: str, *arguments: Any) -> Any:
            page.wait_for_timeout(600)  # so that our snapshot for a save does not delay the peer
            return page.evaluate(script, list(arguments))

        keys = ["ArrowRight"] * 15 + ["ArrowLeft"] * 15
        slider = [(timed(STEP, ours, key), timed(STEP, theirs, key)) for key in keys]
        floor = [(timed(STEP, bare, key), timed(STEP, theirs, key)) for key in keys]
        handle = outputs.first.locator(".nhpp-handle").first
        box = handle.bounding_box()
        x, y = box["x"] + 15, box["y"] + 15
        page.mouse.move(x, y)
        page.mouse.down()
        places = [{"clientX": x, "clientY": y - 1 - i % 10, "pointerId": 1} for i in range(30)]
        pointer = [
            (timed(STEP, ours, None, place), timed(STEP, theirs, key))
            for place, key in zip(places, keys, strict=True)
        ]
        sweeps = [timed(SWEEP, ours, places[0]) for _ in range(9)]
    screen = f"in Chromium at density {density}, FitByHand"
    for work, pairs in [
        (f"Slider to picture {screen}; `interact`", slider),
        (f"A bare slider to one pixel in Chromium at density {density}; `interact`", floor),
        (f"Pointer to picture {screen}; `interact`", pointer),
        (f"Coming to rest after a quick drag {screen}; one of its frames", sweeps),
    ]:
        row(work, *map(statistics.median, zip(*pairs, strict=True)))


def main() -> None:
    cell = nbformat.v4.new_code_cell("import widgets; widgets.in_kernel()")
    notebook = nbformat.v4.new_notebook(cells=[cell])
    NotebookClient(notebook, kernel_name="python3").execute(cwd=HERE)
    print(
        "".join(output.get("text", "") for output in notebook.cells[0].outputs), end="", flush=True
    )
    for density in (1, 2):
        in_chromium(density)
    kinds = "[getattr(nl.widgets, name) for name in nl.widgets.__all__]"
    for words, ending in [("closed", ".close()"), ("left open", "")]:
        work = f"for kind in ({kinds} * 4)[:{{}}]: kind(){ending}"
        first = work.format(len(nl.widgets.__all__))
        once, more = (peak_megabytes(f"{first}\n{work.format(n)}") for n in (0, 100))
        print(f"100 more widgets of all kinds, {words}: {more - once:.0f} MB more at the peak")


if __name__ == "__main__":
    main()
