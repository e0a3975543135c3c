"""Plots of simulations and of Monte Carlo studies."""

import numpy as np
from matplotlib.axes import Axes

from nhpp_lab.plots.dispatch import draw
from nhpp_lab.plots.style import BLUE, CURVES, GREY, INK, RED, plain
from nhpp_lab.simulation.coins import CoinFlips
from nhpp_lab.simulation.simulator import Thinning
from nhpp_lab.studies.monte_carlo import Study

MARKERS = "osD^v<>"


@draw.register
def _coins(flips: CoinFlips, ax: Axes) -> None:
    k = np.flatnonzero(flips.poisson > 2e-4)
    ax.bar(k, flips.pmf[k], color=BLUE, alpha=0.45, label="coins")
    ax.plot(k, flips.poisson[k], "o", color=RED, markersize=4, label="Poisson")
    ax.set(xlabel="number of heads", ylabel="probability")


@draw.register
def _thinning(path: Thinning, ax: Axes) -> None:
    window = {"start": path.events.start, "end": path.events.end}
    draw(path.model, ax, show="intensity", label="intensity λ(t)", **window)
    t, kept = path.candidates, path.kept
    ax.plot(t, path.bounds, "_", color=RED, label="bound")
    ax.plot(t[kept], path.marks[kept], "o", color=INK, markersize=4, label="kept")
    ax.plot(t[~kept], path.marks[~kept], "x", color=GREY, markersize=4, label="dropped")
    ax.set_ylim(0, 1.5 * ax.dataLim.y1)  # room for the legend


@draw.register
def _study(study: Study, ax: Axes) -> None:
    """Each quantity's MSE with two Monte Carlo standard errors, for each estimator and setting."""
    table = study.table
    quantities = list(dict.fromkeys(table["quantity"]))
    settings = list(table.columns[: table.columns.get_loc("quantity")])
    groups = table.groupby(settings, sort=False, dropna=False)
    for i, (labels, rows) in enumerate(groups):
        x = np.array([quantities.index(name) for name in rows["quantity"]])
        x = x + 0.6 * ((i + 0.5) / len(groups) - 0.5)
        colour, _ = CURVES[i % len(CURVES)]
        marker = MARKERS[i % len(MARKERS)]
        label = plain(", ".join(map(str, labels)))
        errors = 2 * rows["mcse"]
        ax.errorbar(x, rows["mse"], errors, label=label, color=colour, fmt=marker, capsize=3)
    ax.set_xticks(range(len(quantities)), map(plain, quantities))
    ax.set(yscale="log", ylabel="mean squared error", xlim=(-0.5, len(quantities) - 0.5))
    ax.margins(y=0.4)
