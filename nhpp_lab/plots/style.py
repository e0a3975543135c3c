"""Colours and labels that all plots share."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba

from nhpp_lab._checks import Array
from nhpp_lab._results import one_unit

# Okabe and Ito's colours stay distinct for colour-blind readers. Still, never use colour alone.
BLUE = "#0072B2"
RED = "#D55E00"
GREEN = "#009E73"
PURPLE = "#CC79A7"
ORANGE = "#E69F00"
SKY = "#56B4E9"
INK = "#222222"
GREY = "#8A8A8A"
GUIDE = "guide"  # the gid of what is drawn for reference, and keeps its own style
CURVES = [
    (BLUE, "-"),
    (RED, "--"),
    (GREEN, "-."),
    (PURPLE, ":"),
    (ORANGE, (0, (6, 2, 1, 2, 1, 2))),
    (SKY, (0, (9, 3))),
]


def ink(ax: Axes) -> str:
    """Return the colour for data: nearly black, or nearly white on dark axes."""
    *colour, opacity = to_rgba(ax.get_facecolor())
    is_dark = opacity > 0.5 and sum(colour) / 3 < 0.5
    return "#EEEEEE" if is_dark else INK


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


def tidy(ax: Axes) -> None:
    """Remove the frame's top and right side."""
    ax.spines[["top", "right"]].set_visible(False)
