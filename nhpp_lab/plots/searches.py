"""The progress of searches."""

import numpy as np
from matplotlib.axes import Axes

from nhpp_lab.plots.dispatch import draw
from nhpp_lab.plots.style import CURVES, next_style, plain
from nhpp_lab.search.loop import SearchResult
from nhpp_lab.studies.racing import Race

FLOOR = 1e-8  # on a logarithmic axis, a gap below this is drawn here


@draw.register
def _search(result: SearchResult, ax: Axes) -> None:
    colour, dashes = next_style(ax, "search")
    alpha = 1 if result.history.ndim == 1 else 0.3
    ax.plot(result.history.T, color=colour, ls=dashes, alpha=alpha)[0].set_gid("search")
    ax.set(
        xlabel="generation",
        ylabel="best value so far",
        yscale="log" if np.min(result.value) > 0 else "linear",
    )


@draw.register
def _race(race: Race, ax: Axes) -> None:
    for i, (name, gaps) in enumerate(race.curves.items()):
        colour, dashes = CURVES[i % len(CURVES)]
        marker = "" if i < len(CURVES) else "o"
        ax.loglog(
            gaps.clip(FLOOR),
            color=colour,
            ls=dashes,
            marker=marker,
            ms=3,
            markevery=4,
            label=plain(name),
        )
    ax.set(xlabel="evaluations", ylabel="median loss above the optimum")
