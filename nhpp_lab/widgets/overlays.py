"""Drawings that several widgets share."""

from typing import Any

import numpy as np

from nhpp_lab._checks import Array
from nhpp_lab.data import Data
from nhpp_lab.inference.forecast import Forecast
from nhpp_lab.inference.residuals import Residuals
from nhpp_lab.plots.curves import staircase
from nhpp_lab.plots.inference import ENVELOPE, LABELS, has_envelope, quantile_pairs, running_on
from nhpp_lab.plots.style import GREY, INK, RED
from nhpp_lab.widgets.panel import Panel

BLUES = ["#2171b5", "#6baed6", "#9ecae1", "#c6dbef", "#e6f0fa"]
FORECAST: dict[str, Any] = {"color": RED, "ls": "--", "label": "forecast"}
INTERVAL: dict[str, Any] = {"color": RED, "lw": 3, "marker": "_", "ms": 12, "label": "95% interval"}


class Same:
    """A key for a backdrop that changes with the object itself. To compare data would be slow."""

    def __init__(self, thing: Any) -> None:
        self.thing = thing

    def __eq__(self, other: Any) -> bool:
        return isinstance(other, Same) and self.thing is other.thing


def ring(panel: Panel, x: Any, y: Any, label: str = "") -> None:
    """Mark the point that the reader has picked."""
    look: dict[str, Any] = {"color": RED, "markersize": 11, "mfc": "none", "mew": 2}
    panel.points(x, y, clip=True, clip_on=False, label=label, **look)


def dot(panel: Panel, x: float, y: float) -> None:
    """Mark the place of a handle, for a stored picture, which has none."""
    panel.points(x, y, color=INK, markersize=6, clip=True)


def upright(panel: Panel, x: Any, **style: Any) -> None:
    """Draw lines from the bottom of a panel to its top."""
    style = {"color": RED, "lw": 1.2, "transform": panel.ax.get_xaxis_transform()} | style
    panel.segments(x, 0, x, 1, clip=True, **style)


def stretch(panel: Panel, start: float, end: float, **style: Any) -> None:
    """Shade a stretch of the x axis, from the bottom of a panel to its top."""
    style = {"color": GREY, "alpha": 0.15, "transform": panel.ax.get_xaxis_transform()} | style
    panel.area([start, end], 0, 1, clip=True, **style)


def height_of(data: Data, t: Any) -> Array:
    """Return the height of the data's staircase at some times."""
    corners, heights = staircase(data)
    return heights[np.maximum(np.searchsorted(corners, t, "right") - 1, 0)]


def draw_forecast(panel: Panel, ahead: Forecast) -> None:
    """Draw a forecast and its interval."""
    (t, totals), seen = running_on(ahead), ahead.fit.data.n_events
    ceiling = 8 * seen + 8  # to show more would flatten the data
    panel.line(t, np.where(totals < ceiling, totals, np.nan), **FORECAST)
    ends = np.minimum(seen + np.array([ahead.lower, ahead.upper]), ceiling)
    panel.line(ahead.until, ends, **INTERVAL)
    if ends[1] == ceiling:
        panel.points(ahead.until, ceiling, color=RED, marker="^", ms=9, label="and far beyond")


def draw_quantiles(panel: Panel, left: Residuals, show: str) -> None:
    """Draw the rescaled "times" or "gaps" against their quantiles, inside an envelope."""
    x, y = quantile_pairs(left, show)
    last = x.max(initial=0)
    some = np.unique(np.searchsorted(x, np.linspace(0, last, 2000))) if len(x) > 2000 else ...
    panel.frame(*LABELS[show], **dict.fromkeys("xy", (0, 1) if show == "times" else None))  # type: ignore[arg-type]
    if has_envelope(left, show):
        panel.area(*left.envelope(show), label=ENVELOPE)
    panel.line([0, last], [0, last], label="ideal")
    panel.points(x[some], y[some], color=INK, markersize=3, clip_on=False, label="data")
