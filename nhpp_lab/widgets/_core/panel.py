"""One panel of a widget's figure: a background that is drawn rarely, and artists that move."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon

from nhpp_lab.data import Data
from nhpp_lab.data.dates import Calendar
from nhpp_lab.errors import DataError
from nhpp_lab.plots import curves, plot
from nhpp_lab.plots.style import BLUE, GREY, INK, RED, rate_label, time_label
from nhpp_lab.widgets._core.interaction import Callback, Handle, Picker, Pointer, Surface
from nhpp_lab.widgets._core.sliders import is_slider

Limits = tuple[float, float] | None
BLUES = [(BLUE, alpha) for alpha in (0.85, 0.55, 0.36, 0.22, 0.1)]  # the shades of a map
MOST_MARKS = 2000  # of events along an axis; more would be slow, and look the same


class Panel:
    """What a widget draws on. Call the same methods at every step; artists are reused.

    `line`, `steps`, `points`, `segments`, `area` and `bars` take matplotlib's style keywords, such
    as `color` and `label`. With `clip=True` an artist may leave the axes without rescaling them.
    `handle`, `pointer` and `pick` give the reader something to take hold of.
    """

    def __init__(self, ax: Axes, pointer: Pointer, limits: list[Limits]) -> None:
        self.ax, self._pointer = ax, pointer
        self._auto = limits  # of the axes that rescale; the list outlives the panel
        self._artists: dict[Any, list[Any]] = {}
        self._backdrop: Any = None
        self._reach: list[Any] = []
        self.drawn: list[Artist] = []
        self.look: Any = None  # all that the background was last drawn for
        self.labels: dict[str, str] = {}
        self.frame("", "")

    def backdrop(self, key: Any, draw: Callable[[Axes], Any]) -> None:
        """Call `draw(ax)` for what seldom changes, whenever `key` has changed. Call it first."""
        if key != self._backdrop:
            self.ax.clear()
            self._artists, self.look, self._backdrop = {}, None, None
            draw(self.ax)
            self._backdrop = key

    def frame(
        self,
        xlabel: str,
        ylabel: str,
        *,
        x: Limits = None,
        y: Limits = None,
        xscale: str = "linear",
        yscale: str = "linear",
        whole: str = "",
        calendar: Calendar | None = None,
    ) -> None:
        """Label the axes. An axis with no limits given rescales when a curve leaves it.

        `whole` names the axes, "x" or "y", whose ticks must be whole numbers. With a `calendar`,
        the x axis shows dates.
        """
        scales = {"xscale": xscale, "yscale": yscale}
        if self.labels.get("xlabel") and not scales.items() <= self.labels.items():
            self._auto[:] = None, None
        self.labels = {"xlabel": xlabel, "ylabel": ylabel} | scales
        self._fixed, self.whole, self.calendar = (x, y), whole, calendar

    def observed(self, data: Data, show: str = "mean", *, top: float = 0, end: float = 0) -> None:
        """Put data behind all else, as their running total or their "intensity", and frame them."""
        # With `id` first in the key, two data sets are never compared, which would be slow.
        self.backdrop((id(data), data, show), lambda ax: plot(data, ax, show=show))
        ylabel = "events so far" if show == "mean" else curves.rate_label_of(data)
        y = (0, top) if top else None
        self.frame(time_label(data.unit), ylabel, x=(data.start, end or data.end), y=y)

    def intensity(self, model: Any, end: float, *, start: float = 0, unit: str = "") -> None:
        """Frame a rate against time, and draw a model's."""
        t = curves.rate_grid(start, end)
        self.frame(time_label(unit), rate_label(unit), x=(start, end))
        self.line(t, model.intensity(t), label="intensity λ(t)")

    def mean(self, model: Any, end: float) -> None:
        """Frame a running total against time, and draw a model's."""
        t = curves.time_grid(0, end)
        self.frame("time", "events so far", x=(0, end), whole="y")
        self.line(t, model.mean(t), label="m(t)")

    def line(self, x: Any, y: Any, *, clip: bool = False, **style: Any) -> None:
        """Draw a line. A NaN in `x` or `y` breaks it."""
        x, y = np.broadcast_arrays(np.atleast_1d(x), y)
        self._artist(Line2D, {"color": BLUE, "lw": 2} | style, x, y, clip).set_data(x, y)

    def steps(self, x: Any, y: Any, **style: Any) -> None:
        """Draw a staircase that holds each `y` until the next `x`."""
        self.line(x, y, drawstyle="steps-post", **style)

    def count(self, times: Any, end: float, label: str, color: str = INK) -> None:
        """Draw the running total of some events, from 0 to `end`."""
        totals = np.arange(len(times) + 2).clip(max=len(times))
        self.steps(np.r_[0, times, end], totals, color=color, lw=1.5, label=label)

    def points(self, x: Any, y: Any, **style: Any) -> None:
        """Draw markers with no line between them."""
        style = {"linestyle": "", "marker": "o", "markersize": 4, **style}
        self.line(x, y, **style)

    def rug(self, times: Any, label: str = "events", color: str = INK) -> None:
        """Mark some events along the x axis."""
        self.points(times[:MOST_MARKS], 0, marker="|", ms=18, mew=1.3, color=color, label=label)

    def mark(self, x: Any, y: Any, label: str = "") -> None:
        """Single out a point with a diamond. A ring would look like a handle."""
        hollow: Any = {"marker": "D", "color": RED, "ms": 8, "mfc": "none", "mew": 2}
        self.points(x, y, clip=True, clip_on=False, label=label, **hollow)

    def segments(self, x0: Any, y0: Any, x1: Any, y1: Any, **style: Any) -> None:
        """Draw many separate straight lines."""
        x0, y0, x1, y1, gap = np.broadcast_arrays(np.atleast_1d(x0), y0, x1, y1, np.nan)
        self.line(np.c_[x0, x1, gap].ravel(), np.c_[y0, y1, gap].ravel(), **style)

    def upright(self, x: Any, color: str = RED, **style: Any) -> None:
        """Draw lines from the bottom of the panel to its top."""
        on_axis = self.ax.get_xaxis_transform()
        self.segments(x, 0, x, 1, clip=True, color=color, lw=1.3, transform=on_axis, **style)

    def area(self, x: Any, low: Any, high: Any, *, clip: bool = False, **style: Any) -> None:
        """Shade the area between two curves."""
        x, low, high = np.broadcast_arrays(x, low, high)
        x, y = np.r_[x, x[::-1]], np.r_[high, low[::-1]]
        style = {"color": BLUE, "alpha": 0.25, "linewidth": 0} | style
        self._artist(Polygon, style, x, y, clip).set_xy(np.c_[x, np.clip(y, -1e12, 1e300)])

    def stretch(self, start: float, end: float, label: str = "") -> None:
        """Shade a stretch of the x axis, from the bottom of the panel to its top."""
        on_axis = self.ax.get_xaxis_transform()
        self.area(
            [start, end], 0, 1, clip=True, color=GREY, alpha=0.15, transform=on_axis, label=label
        )

    def bars(self, x: Any, heights: Any, *, width: float = 0.8, **style: Any) -> None:
        """Draw a bar chart."""
        sides = np.add.outer(x, width * np.array([-0.5, -0.5, 0.5, 0.5]))
        style = {"alpha": 0.45} | style
        self.area(sides.ravel(), 0, np.outer(heights, [0, 1, 1, 0]).ravel(), **style)

    def histogram(self, values: Any, edges: Any, weight: float = 1, **style: Any) -> None:
        """Draw a histogram with even bins, in which each value adds `weight` to its bar."""
        heights, width = weight * np.histogram(values, edges)[0], edges[1] - edges[0]
        self.bars(edges[1:] - width / 2, heights, width=0.9 * width, **style)

    def include(self, x: Any, y: Any) -> None:
        """Keep room for a point that no moving artist has."""
        self._reach.append((np.atleast_1d(x), np.atleast_1d(y)))

    def handle(
        self,
        x: float | str,
        y: float | str,
        label: str = "",
        *,
        move: Callback = None,
        along: str = "",
        step: float | None = None,
    ) -> None:
        """Offer a point to drag. A coordinate that is the name of a slider moves that slider.

        Or give `move(x, y)`, which is told where the point is wanted, and `along`: "x", "y" or
        "xy". An arrow key then moves it by `step`; by default, by a hundredth of the axis.
        """
        named = zip("xy", (x, y), strict=True)
        sliders: Any = {k: self._pointer.controls.get(v) for k, v in named if isinstance(v, str)}
        if not (sliders or move) or not all(map(is_slider, sliders.values())):
            raise DataError(
                f"A handle at ({x!r}, {y!r}) has nothing to move. Give the name of one of the "
                "widget's sliders for x or y, or give move=."
            )
        label = label or " and ".join(s.description for s in sliders.values()) or "the point"
        at = sliders.get("x", x), sliders.get("y", y)
        self.offer(Handle, label, at, move, along or "".join(sliders) or "xy", step)

    def pointer(
        self,
        label: str,
        *,
        click: Callback = None,
        drag: Callback = None,
        hover: Callback = None,
        stroke: Callback = None,
        zoom: Callback = None,
    ) -> None:
        """Answer the pointer anywhere in the panel: `click`, `drag` and `hover` are given x and y.

        `stroke` is given arrays of x and y, for the whole way since it was last called. `zoom` is
        given 1 or −1, by the wheel and by the keys + and −.
        """
        self.offer(Surface, label, click, drag, stroke, hover, zoom)

    def pick(self, x: Any, y: Any = None, *, label: str, drag: Callback = None) -> int | None:
        """Let the reader point at one of some points, and return its index; None until they do.

        All of a widget's panels share that index. With no `y`, only x counts. `drag(x, y)` is
        told where the picked point is wanted.
        """
        x, picked = np.asarray(x, float), self._pointer.picked
        self.offer(Picker, label, x, None if y is None else np.broadcast_to(y, x.shape), drag)
        return picked if picked is not None and picked < len(x) else None

    def offer(self, kind: Any, label: str, *details: Any) -> None:
        """Add a target of some kind to the picture."""
        self._pointer.add(kind(self.ax, label, self._pointer, *details))

    def clear(self) -> None:
        """Take off all that moves. The backdrop stays."""
        for artist in self.drawn:
            artist.set_visible(False)
        self.drawn, self._reach = [], []

    def limits(self) -> list[tuple[float, float]]:
        """Return the limits of both axes that suit what has been drawn."""
        return [fixed or self._follow(axis) for axis, fixed in enumerate(self._fixed)]

    def _artist(self, kind: Any, style: dict[str, Any], x: Any, y: Any, clip: bool) -> Any:
        """Return an unused artist of this kind and style. To make a new one is slow."""
        pool = self._artists.setdefault((kind, repr(style)), [])
        artist = next((artist for artist in pool if artist not in self.drawn), None)
        if artist is None:
            artist = Line2D([], []) if kind is Line2D else Polygon([[0, 0]])
            artist.update(style | {"animated": True})
            pool.append(self.ax.add_artist(artist))
        artist.set_visible(True)
        self.drawn.append(artist)
        if not clip:
            self.include(x, y)
        return artist

    def _follow(self, axis: int) -> tuple[float, float]:
        """Keep an axis still, unless the curves leave it or shrink to a sixth of it."""
        is_log = self.labels["xy"[axis] + "scale"] == "log"
        values = np.concatenate([[], *(pair[axis] for pair in self._reach)])
        values = np.log10(values[values > 0]) if is_log else np.append(values, 0)
        values = values[np.isfinite(values)]
        low, high = (values.min(), values.max()) if len(values) else (0, 1)
        old = self._auto[axis]
        is_held = self._pointer.held is self.ax  # it must not slide away under the pointer
        if old is None or not (is_held or _suits(old, low, high)):
            room = 0.1 if old is None or is_log else 0.6
            below, above = (high - low, high - low) if is_log else (-low, high)
            top = high + (room * above or float(low == high))
            old = self._auto[axis] = low - room * below, top
        return (10 ** old[0], 10 ** old[1]) if is_log else old


def _suits(limits: tuple[float, float], low: float, high: float) -> bool:
    return limits[0] <= low and high <= limits[1] and not 0 < high - low < np.ptp(limits) / 6
