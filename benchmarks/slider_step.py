"""One slider step in a real kernel: our widget, against `interact` with the inline backend.

Both compute the same result and draw the same two panels, at the same size in pixels.
"""

import itertools
import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from timing import report


def measure() -> None:
    import ipywidgets
    from matplotlib import pyplot

    import nhpp_lab as nl

    data = nl.load("mosul_power")
    ours = nl.widgets.FitByHand(data)
    results = []

    def draw(beta: float) -> None:
        model = nl.PowerLaw(ours["alpha"], beta)
        results.append(nl.score(model, data))
        size = {"figsize": ours.figure.get_size_inches(), "dpi": ours.figure.dpi}
        for ax, show in zip(pyplot.subplots(1, 2, **size)[1], ["mean", "intensity"], strict=True):
            nl.plot(model, nl.plot(data, ax, show=show), show=show, label="model")
        pyplot.show()

    peer = ipywidgets.interactive(draw, beta=(0.55, 1.96, 0.01))
    mine, theirs = itertools.cycle([1.2, 1.3, 1.4]), itertools.cycle([1.2, 1.3, 1.4])
    report(
        "A step of FitByHand, against interact",
        lambda: setattr(ours.controls["beta"], "value", next(mine)),
        lambda: setattr(peer.children[0], "value", next(theirs)),
        rounds=30,
    )
    assert results[-1] == ours.result


if __name__ == "__main__":
    cell = nbformat.v4.new_code_cell("import slider_step; slider_step.measure()")
    notebook = nbformat.v4.new_notebook(cells=[cell])
    NotebookClient(notebook, kernel_name="python3").execute(cwd=Path(__file__).parent)
    sys.stdout.write("".join(output.get("text", "") for output in notebook.cells[0].outputs))
