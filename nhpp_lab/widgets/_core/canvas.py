"""A figure that is redrawn quickly: moving artists are blitted over a cached background.

A canvas holds no pixels. All share one renderer, and keep their backgrounds compressed. Only the
latest few keep their figures, so a widget that is left open and forgotten costs little.
"""

import functools
import gc
import weakref
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.colors import same_color
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path
from matplotlib.ticker import LogLocator, NullLocator

from nhpp_lab.plots.dates import show_dates
from nhpp_lab.plots.style import INK, LABEL_SIZE, TICK_SIZE, colour_words, tidy
from nhpp_lab.widgets._core.interaction import Pointer
from nhpp_lab.widgets._core.panel import Panel
from nhpp_lab.widgets._core.png import quick_png, zlib

# Lengths are in pixels of the page.
WIDTH = 860  # that of a cell on a small laptop, which is used until a browser gives its own
NARROWEST, STACKS_BELOW, WIDEST = 300, 620, 1400  # the browser stretches a picture beyond these
LEFT, RIGHT, BOTTOM, LEGEND_ROW = 66, 18, 44, 18  # margins round the axes
LEGEND_SAMPLE = 42  # the room that an entry of a legend needs, apart from its words
DPI = 100
MOST_AWAKE, MOST_DROPPED = 6, 8
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")

_awake: weakref.WeakKeyDictionary["Canvas", None] = weakref.WeakKeyDictionary()  # oldest first
_dropped: weakref.WeakSet[Figure] = weakref.WeakSet()  # let go, and not yet collected
_renderer = functools.lru_cache(1)(RendererAgg)
_unpacked = functools.lru_cache(1)(zlib.decompress)


class Canvas:
    """Owns one `Figure`, outside pyplot.

    `mosaic` is a grid that holds the index of the panel in each cell, as `subplot_mosaic` takes.
    """

    def __init__(self, mosaic: Any, pointer: Pointer) -> None:
        self.width, self.density = WIDTH, 1.5
        self.is_kept = False  # has someone been given the figure?
        self.panels: list[Panel] = []
        self._mosaic, self._pointer = np.atleast_2d(mosaic), pointer
        self._limits: list[list[Any]] = [[None, None] for _ in np.unique(mosaic)]
        self._legend_rows: dict[int, int] = {}  # for the panels that begin in each row of the grid
        self._background = b""

    def sleep(self) -> None:
        """Let the figure go. The next picture makes another, with the same limits."""
        self.panels, self._background = [], b""
        self._pointer.targets.clear()
        _awake.pop(self, None)
        if len(_dropped) >= MOST_DROPPED:  # Python 3.13 would leave dozens lying
            gc.collect()
            _dropped.clear()
        if figure := vars(self).pop("figure", None):
            _dropped.add(figure)

    def wake(self) -> None:
        """Make the figure if there is none. Canvases that were not used lately go to sleep."""
        _awake.pop(self, None)
        for canvas in list(_awake)[: 1 - MOST_AWAKE]:
            if not canvas.is_kept:
                canvas.sleep()
        _awake[self] = None
        if not self.panels:
            self.figure = figure = Figure(frameon=False)
            figure.set_layout_engine("none")  # whatever the user's style says
            FigureCanvasAgg(figure)
            add_axes = functools.partial(figure.add_axes, (0, 0, 1, 1), facecolor="none")
            self.panels = [Panel(add_axes(), self._pointer, limits) for limits in self._limits]

    def resize(self, width: float, density: float) -> bool:
        """Suit the room and the pixels that the browser has. Return whether that is news."""
        size = int(np.clip(width, NARROWEST, WIDEST)), float(np.clip(density, 1, 3))
        if size == (self.width, self.density):
            return False
        self.width, self.density = size
        self._forget_layout()
        return True

    def _forget_layout(self) -> None:
        """Have the next picture set its legends, axes and background afresh."""
        self._legend_rows = {}
        for panel in self.panels:
            panel.look = None

    def begin(self, *, rescale: bool = False) -> None:
        """Start a new picture, with nothing moving on it."""
        self.wake()
        self._pointer.targets.clear()
        for panel in self.panels:
            panel.clear()
        if rescale:
            self._forget_layout()
            for limits in self._limits:
                limits[:] = None, None

    def finish(self) -> bytes:
        """Draw what the panels were given, and return it as a PNG."""
        cells, height = self._cells()
        legend_rows, unchanged = dict(self._legend_rows), []
        for panel, (left, top, right, _) in zip(self.panels, cells, strict=True):
            entries = [x for x in panel.ax.get_legend_handles_labels()[0] if x.get_visible()]
            old, panel.look = panel.look, (panel.labels, panel.calendar, entries, panel.limits())
            if old == panel.look:
                unchanged.append(panel)
                continue
            if not old or old[:3] != panel.look[:3]:
                _set_axes(panel)
                rows = _set_legend(panel, entries, right - left - LEFT)
                self._legend_rows[top] = max(rows, self._legend_rows.get(top, 1))  # axes stay put
            _set_limits(panel.ax, *panel.look[3])
        if legend_rows != self._legend_rows:
            unchanged.clear()
        if unchanged != self.panels:
            self._draw_background(cells, height, unchanged)
        return self._blit()

    def blank(self, *, everything: bool = False) -> bytes:
        """Return the background alone, as a PNG; or nothing, if even that is out of date."""
        self.begin()
        if everything or not self._background:
            return quick_png(np.zeros((1, WIDTH, 4), np.uint8))
        return self._blit()

    def colours(self) -> dict[str, str]:
        """Return the colour of each label in the legends, unless that is the ordinary ink."""
        legends = filter(None, (panel.ax.get_legend() for panel in self.panels))
        texts = [text for legend in legends for text in legend.get_texts()]
        return {x.get_text(): str(x.get_color()) for x in texts if x.get_color() != INK}

    def _cells(self) -> tuple[list[list[int]], int]:
        """Return the left, top, right and bottom of each panel's room, and the picture's height."""
        mosaic = self._mosaic
        height = 230 + self.width // 7 + 50 * (len(mosaic) - 1)  # 350 or 400 on a small laptop
        if self.width < STACKS_BELOW:
            mosaic = np.unique(mosaic)[:, None]
            height = 290 * len(mosaic)
        size = np.divide([self.width, height], mosaic.T.shape)
        places = (np.argwhere(i == mosaic.T) for i in range(len(self.panels)))
        return [
            np.ravel([x[0] * size, (x[-1] + 1) * size]).astype(int).tolist() for x in places
        ], height

    def _draw_background(self, cells: list[list[int]], height: int, unchanged: list[Panel]) -> None:
        """Text is slow to draw, so an unchanged panel is copied from the last background."""
        dpi = DPI * self.density
        self._size = round(self.width * self.density), round(height * self.density), dpi
        self.figure.set(frameon=False, dpi=dpi, size_inches=np.divide(self._size[:2], dpi))
        for panel, (left, top, right, bottom) in zip(self.panels, cells, strict=True):
            top += 14 + LEGEND_ROW * self._legend_rows.get(top, 1)
            box = (
                left + LEFT,
                height - bottom + BOTTOM,
                right - left - LEFT - RIGHT,
                bottom - top - BOTTOM,
            )
            panel.ax.set_position(tuple(np.divide(box, [self.width, height] * 2)))
            panel.ax.set_visible(panel not in unchanged)
        renderer = _renderer(*self._size)
        renderer.clear()
        self.figure.draw(renderer)
        pixels = np.asarray(renderer.buffer_rgba())
        for panel in unchanged:
            panel.ax.set_visible(True)
            left, top, right, bottom = (
                round(x * self.density) for x in cells[self.panels.index(panel)]
            )
            pixels[top:bottom, left:right] = self._old_pixels()[top:bottom, left:right]
        self._background = zlib.compress(pixels.data, 1)

    def _old_pixels(self) -> Any:
        return np.frombuffer(_unpacked(self._background), np.uint8).reshape(-1, self._size[0], 4)

    def _blit(self) -> bytes:
        renderer = _renderer(*self._size)
        pixels = np.asarray(renderer.buffer_rgba())
        pixels[:] = self._old_pixels()
        for panel in self.panels:
            for artist in panel.drawn:
                artist.draw(renderer)
        return quick_png(pixels)


def _set_axes(panel: Panel) -> None:
    """Set the labels and ticks, in the course's colours whatever matplotlib's style is.

    `rc_context` would change the cells of other threads too. Ticks are plain text, since
    matplotlib's mathematics is slow, and unsafe in threads.
    """
    ax: Any = panel.ax
    ax.set(**panel.labels)
    ax.set_title("", loc="left")
    for name, axis in (("x", ax.xaxis), ("y", ax.yaxis)):
        axis.label.set(color=INK, size=LABEL_SIZE)
        if axis.get_scale() == "linear":
            ax.ticklabel_format(axis=name, scilimits=(-3, 5), useOffset=False)
            ax.locator_params(name, integer=name in panel.whole, nbins=6, steps=[1, 2, 5, 10])
        elif axis.get_scale() == "log":
            axis.set_minor_locator(NullLocator())
            axis.set_major_formatter(_log_tick)
    if panel.calendar:
        show_dates(ax, panel.calendar)
    ax.tick_params(which="both", colors=INK, labelsize=TICK_SIZE)
    ax.yaxis.offsetText.set(ha="right", size=TICK_SIZE)  # clear of the legend
    ax.spines[:].set_color(INK)
    tidy(ax)
    for text in (ax.title, *ax.texts):
        if same_color(text.get_color(), rcParams["text.color"]):
            text.set_color(INK)


def _set_limits(ax: Any, x: tuple[float, float], y: tuple[float, float]) -> None:
    ax.set(xlim=x, ylim=y)
    for axis, limits in ((ax.xaxis, x), (ax.yaxis, y)):
        if axis.get_scale() == "log":
            subs = (1, 2, 5) if max(limits) < 100 * min(limits) else (1,)
            axis.set_major_locator(LogLocator(subs=subs))


def _log_tick(value: float, _: Any) -> str:
    if 1e-3 <= value < 1e4:
        return f"{value:g}"
    digit, power = f"{value:.0e}".split("e")
    return f"{digit}×10{str(int(power)).translate(_RAISED)}".removeprefix("1×")


def _set_legend(panel: Panel, entries: list[Any], room: int) -> int:
    """Put the legend above the axes, in as few rows as fit into `room`. Return how many."""
    font = FontProperties(size=LABEL_SIZE - 0.5)
    sizes = (
        text_to_path.get_text_width_height_descent(x.get_label(), font, False) for x in entries
    )
    widths = [LEGEND_SAMPLE + width * DPI / 72 for width, *_ in sizes] or [0]
    columns = len(widths)
    while columns > 1 and sum(map(max, np.array_split(widths, columns))) > room:
        columns -= 1
    legend = panel.ax.legend(
        handles=entries,
        ncols=columns,
        loc="lower left",
        bbox_to_anchor=(0, 1.03),
        frameon=False,
        prop=font,
        borderpad=0,
        borderaxespad=0.1,
        columnspacing=1.1,
        handlelength=1.5,
        handletextpad=0.5,
        labelspacing=0.35,
    )
    colour_words(legend)
    for handle in filter(None, legend.legend_handles):
        handle.set_animated(False)
        if isinstance(handle, Line2D):
            handle.set_markersize(min(handle.get_markersize(), 10))
    return -(-len(widths) // columns)
