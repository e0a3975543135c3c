"""A figure that is redrawn quickly: moving artists are blitted over a cached background.

A screen holds no pixels. All share one renderer, and keep their backgrounds compressed. Only the
latest few keep their figures, so a widget that is left open and forgotten costs little.
"""

import functools
import gc
import weakref
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.figure import Figure

from nhpp_lab.widgets.panel import Panel
from nhpp_lab.widgets.png import quick_png, zlib
from nhpp_lab.widgets.pointer import Pointer

WIDTH = 760  # in pixels of the page, as are the other lengths
STACKS_BELOW = 720
LEFT, RIGHT, BOTTOM, KEY_ROW = 68, 18, 46, 17
DPI = 90
MOST_AWAKE, MOST_DROPPED = 6, 8

_awake: weakref.WeakKeyDictionary["Screen", None] = weakref.WeakKeyDictionary()  # oldest first
_dropped: weakref.WeakSet[Figure] = weakref.WeakSet()  # let go, and not yet collected
_renderer = functools.lru_cache(1)(RendererAgg)
_unpacked = functools.lru_cache(1)(zlib.decompress)


class Screen:
    """Owns one `Figure`, outside pyplot. Its panels are side by side, or stacked if narrow."""

    def __init__(self, panels: int, pointer: Pointer) -> None:
        self.width, self.density = WIDTH, 1.5  # until a browser says what it has
        self.is_kept = False  # has someone been given the figure?
        self.panels: list[Panel] = []
        self._pointer, self._key_rows = pointer, 1
        self._limits: list[list[Any]] = [[None, None] for _ in range(panels)]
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
        """Make the figure if there is none. Screens that were not used lately go to sleep."""
        _awake.pop(self, None)
        for screen in list(_awake)[: 1 - MOST_AWAKE]:
            if not screen.is_kept:
                screen.sleep()
        _awake[self] = None
        if not self.panels:
            self.figure = Figure(facecolor="white")
            self.figure.set_layout_engine("none")  # whatever the user's rcParams say
            FigureCanvasAgg(self.figure)
            white = {"facecolor": "white"}
            axes = self.figure.subplots(1, len(self._limits), squeeze=False, subplot_kw=white)[0]
            self.panels = [Panel(ax, self._pointer) for ax in axes]
            for panel, limits in zip(self.panels, self._limits, strict=True):
                panel._auto = limits

    def resize(self, width: float, density: float) -> bool:
        """Suit the room and the pixels that the browser has. Return whether that is news."""
        look = int(np.clip(width, 300, 1200)), float(np.clip(density, 1, 3))
        if look == (self.width, self.density):
            return False
        (self.width, self.density), self._key_rows = look, 1
        for panel in self.panels:
            panel._look = None
        return True

    def begin(self, *, rescale: bool = False) -> None:
        """Start a new picture, with nothing moving on it."""
        self.wake()
        self._pointer.targets.clear()
        for panel in self.panels:
            panel._begin()
            if rescale:
                panel._auto[:] = None, None

    def finish(self) -> bytes:
        """Draw what the panels were given, and return it as a PNG."""
        columns = 1 if self.width < STACKS_BELOW else len(self.panels)
        changed = [panel._finish(self.width / columns - RIGHT) for panel in self.panels]
        if any(changed) or not self._background:
            self._arrange(columns)
            renderer = _renderer(*self._size)
            renderer.clear()
            self.figure.draw(renderer)
            self._background = zlib.compress(renderer.buffer_rgba(), 1)
        return self._over_background()

    def blank(self, *, everything: bool = False) -> bytes:
        """Return the background alone, as a PNG; or nothing, if even that is out of date."""
        self.begin()
        if everything or not self._background:
            return quick_png(np.zeros((1, WIDTH, 4), np.uint8))
        return self._over_background()

    def _over_background(self) -> bytes:
        renderer = _renderer(*self._size)
        pixels = np.asarray(renderer.buffer_rgba())
        pixels.reshape(-1)[:] = np.frombuffer(_unpacked(self._background), np.uint8)
        for panel in self.panels:
            for artist in panel._drawn:
                artist.draw(renderer)
        return quick_png(pixels)

    def _arrange(self, columns: int) -> None:
        # The room for the keys never shrinks, so that the axes stay put.
        self._key_rows = max(self._key_rows, *(panel._key_rows for panel in self.panels))
        rows, top = len(self.panels) // columns, 16 + KEY_ROW * self._key_rows
        across, down = self.width / columns, (210 if rows == 1 else 175) + BOTTOM + top
        width, height, dpi = self.width, rows * down, DPI * self.density
        self._size = round(width * self.density), round(height * self.density), dpi
        self.figure.set_dpi(dpi)
        self.figure.set_size_inches(self._size[0] / dpi, self._size[1] / dpi)
        for i, panel in enumerate(self.panels):
            row, column = divmod(i, columns)
            corner = column * across + LEFT, height - (row + 1) * down + BOTTOM
            size = across - LEFT - RIGHT, down - BOTTOM - top
            panel.ax.set_position(tuple(np.r_[corner, size] / np.tile([width, height], 2)))
