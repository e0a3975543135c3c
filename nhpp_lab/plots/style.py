"""Colours and labels that all plots share. `style.mplstyle` gives them to a lesson's own plots."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from nhpp_lab._checks import Array
from nhpp_lab._results import one_unit

# Okabe and Ito's colours stay distinct for colour-blind readers. Still, never use colour alone.
BLUE = "#0072B2"
RED = "#D55E00"
GREEN = "#009E73"
PURPLE = "#CC79A7"
ORANGE = "#E69F00"
SKY = "#56B4E9"
INK = "#727780"  # for data and text: a contrast of 4.5 with white, and 4.2 with a dark theme
GREY = INK + "A0"  # translucent, so that it is fainter than the ink on either
LABEL_SIZE, TICK_SIZE = 9.5, 8.5  # in points
GUIDE = "guide"  # the gid of what is drawn for reference, and keeps its own style
CURVES = [
    (BLUE, "-"),
    (RED, "--"),
    (GREEN, "-."),
    (PURPLE, ":"),
    (ORANGE, (0, (6, 2, 1, 2, 1, 2))),
    (SKY, (0, (9, 3))),
]


def next_style(ax: Axes, gid: str, first: str = BLUE) -> tuple[str, Any]:
    """Return the colour and the dashes of one more line of some kind, unlike the earlier ones."""
    earlier = sum(artist.get_gid() == gid for artist in ax.get_children())
    styles = [(first, "-"), *(style for style in [*CURVES[1:], CURVES[0]] if style[0] != first)]
    return styles[earlier % len(styles)]


def top_of_view(estimate: Array, upper: Array) -> float:
    """Return how much of a band to show: all, unless a far limit would flatten the estimate."""
    highest = np.max(estimate, initial=0, where=np.isfinite(estimate))
    return float(min(np.nanmax(upper, initial=0), 4 * highest or np.inf))


def plain(text: str) -> str:
    """Escape a user's text: matplotlib reads $...$ as mathematics, and hides _labels."""
    if text.startswith("_"):
        text = " " + text
    return text.replace("$", r"\$")


def time_label(unit: str) -> str:
    """Return the label of a time axis."""
    return f"time ({plain(unit)})" if unit else "time"


def rate_label(unit: str) -> str:
    """Return the label of an intensity axis."""
    return f"events per {plain(one_unit(unit))}"


def mtbf_label(unit: str) -> str:
    """Return the label of an axis of the mean time between failures."""
    return f"MTBF ({plain(unit)})" if unit else "MTBF"


def clear_background(figure: Figure) -> None:
    """Let the page show through a figure. `style.mplstyle` has pyplot call this for each."""
    figure.set_frameon(False)


def tidy(ax: Axes) -> None:
    """Remove the frame's top and right side."""
    ax.spines[["top", "right"]].set_visible(False)


def colour_words(legend: Legend) -> None:
    """Give each label of a legend the colour of what it names."""
    for text, handle in zip(legend.get_texts(), legend.legend_handles, strict=True):
        colour: Any = INK
        if isinstance(handle, Line2D):
            colour = handle.get_color()
        elif isinstance(handle, Patch) and handle.get_fill():
            colour = handle.get_facecolor()
        text.set_color(to_hex(colour))
