"""One panel of a widget's figure: a background that is drawn rarely, and artists that move."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon

from nhpp_lab.plots.style import BLUE, tidy

Limits = tuple[float, float] | None


class Panel:
    """What a widget draws on. Call the same methods at every step; artists are reused.

    `line`, `steps`, `points`, `area` and `bars` take matplotlib's style keywords, such as `color`
    and `label`. With `clip=True` an artist may leave the axes without rescaling them.
    """

    def __init__(self, ax: Axes) -> None:
        self.ax = ax
        self._artists: dict[Any, Any] = {}
        self._drawn: list[Artist] = []
        self._reach: list[Any] = []
        self._backdrop: Any = None
        self._frame: dict[str, Any] = {}
        self._fixed: tuple[Limits, Limits] = (None, None)
        self._auto: list[Limits] = [None, None]
        self._whole = ""
        self._look: Any = None

    def backdrop(self, key: Any, draw: Callable[[Axes], Any]) -> None:
        """Call `draw(ax)` for what seldom changes, whenever `key` has changed. Call it first."""
        if key != self._backdrop:
            self.ax.clear()
            self._artists, self._look, self._backdrop = {}, None, None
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
    ) -> None:
        """Label the axes. An axis with no limits given rescales when a curve leaves it.

        `whole` names the axes, "x" or "y", whose ticks must be whole numbers.
        """
        self._frame = {"xlabel": xlabel, "ylabel": ylabel, "xscale": xscale, "yscale": yscale}
        self._fixed, self._whole = (x, y), whole

    def line(self, x: Any, y: Any, *, clip: bool = False, **style: Any) -> None:
        """Draw a line. A NaN in `x` or `y` breaks it."""
        x, y = np.broadcast_arrays(np.atleast_1d(x), y)
        self._artist(Line2D, {"color": BLUE} | style, x, y, clip).set_data(x, y)

    def steps(self, x: Any, y: Any, **style: Any) -> None:
        """Draw a staircase that holds each `y` until the next `x`."""
        self.line(x, y, drawstyle="steps-post", **style)

    def points(self, x: Any, y: Any, **style: Any) -> None:
        """Draw markers with no line between them."""
        style = {"linestyle": "", "marker": "o", "markersize": 4, **style}
        self.line(x, y, **style)

    def segments(self, x0: Any, y0: Any, x1: Any, y1: Any, **style: Any) -> None:
        """Draw many separate straight lines."""
        x0, y0, x1, y1, gap = np.broadcast_arrays(np.atleast_1d(x0), y0, x1, y1, np.nan)
        self.line(np.c_[x0, x1, gap].ravel(), np.c_[y0, y1, gap].ravel(), **style)

    def area(self, x: Any, low: Any, high: Any, *, clip: bool = False, **style: Any) -> None:
        """Shade the area between two curves."""
        x, low, high = np.broadcast_arrays(x, low, high)
        x, y = np.r_[x, x[::-1]], np.r_[high, low[::-1]]
        style = {"color": BLUE, "alpha": 0.25, "linewidth": 0} | style
        self._artist(Polygon, style, x, y, clip).set_xy(np.c_[x, np.clip(y, -1e12, 1e300)])

    def bars(self, x: Any, heights: Any, *, width: float = 0.8, **style: Any) -> None:
        """Draw a bar chart."""
        sides = np.add.outer(x, width * np.array([-0.5, -0.5, 0.5, 0.5]))
        style = {"alpha": 0.45} | style
        self.area(sides.ravel(), 0, np.outer(heights, [0, 1, 1, 0]).ravel(), **style)

    def _artist(self, kind: Any, style: dict[str, Any], x: Any, y: Any, clip: bool) -> Any:
        pool = self._artists.setdefault((kind, repr(style)), [])
        artist = next((artist for artist in pool if artist not in self._drawn), None)
        if artist is None:
            nothing = ([], []) if kind is Line2D else (np.zeros((1, 2)),)
            artist = self.ax.add_artist(kind(*nothing, animated=True, **style))
            pool.append(artist)
        artist.set_visible(True)
        self._drawn.append(artist)
        if not clip:
            self._reach.append((x, y))
        return artist

    def _begin(self) -> None:
        for artist in self._drawn:
            artist.set_visible(False)
        self._drawn, self._reach = [], []

    def _finish(self) -> bool:
        """Set the limits, labels and legend. Return whether the background must be redrawn."""
        x, y = (fixed or self._follow(axis) for axis, fixed in enumerate(self._fixed))
        shown = [a for a in self.ax.get_children() if a.get_visible() and a is not self.ax.patch]
        entries = [
            a for a in shown if isinstance(a, Line2D | Polygon) or a.get_gid() in ("data", "holes")
        ]
        entries = [a for a in entries if not str(a.get_label() or "_").startswith("_")]
        look = (self._frame, x, y, entries)
        if look == self._look:
            return False
        self._look = look
        self.ax.set(**self._frame)
        self.ax.set(xlim=x, ylim=y)
        self.ax.set_title("", loc="left")
        for name in "xy":
            if self._frame.get(f"{name}scale", "linear") == "linear":
                self.ax.ticklabel_format(axis=name, scilimits=(-3, 5), useOffset=False)  # type: ignore[arg-type]
        for name in self._whole:
            self.ax.locator_params(name, integer=True)  # type: ignore[arg-type]
        tidy(self.ax)
        place: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1.02, 1)}
        columns = max(2, (len(entries) + 1) // 2)  # there is room for two rows
        legend = self.ax.legend(
            handles=entries, frameon=False, columnspacing=1, fontsize=9, ncols=columns, **place
        )
        for handle in legend.legend_handles:
            if handle is not None:
                handle.set_animated(False)
        return True

    def _follow(self, axis: int) -> tuple[float, float]:
        """Keep an axis still, unless the curves leave it or shrink to a sixth of it."""
        is_log = self._frame.get("xy"[axis] + "scale") == "log"
        values = np.concatenate([[], *(pair[axis] for pair in self._reach)])
        values = np.log10(values[values > 0]) if is_log else np.append(values, 0)
        values = values[np.isfinite(values)]
        low, high = (values.min(), values.max()) if len(values) else (0, 1)
        old = self._auto[axis]
        if old is None or low < old[0] or high > old[1] or 0 < high - low < (old[1] - old[0]) / 6:
            room = 0.1 if old is None or is_log else 0.6
            below, above = (high - low, high - low) if is_log else (-low, high)
            old = self._auto[axis] = (
                low - room * below,
                high + (room * above or float(low == high)),
            )
        return (10 ** old[0], 10 ** old[1]) if is_log else old
