"""A figure that is redrawn quickly: moving artists are blitted over a cached background."""

import io
import struct
import zlib
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from nhpp_lab.widgets.panel import Panel

WIDTH, HEIGHT = 760, 300  # in pixels of the page
DENSITY = 1.5


class Screen:
    """Owns one persistent `Figure`, outside pyplot, with its panels side by side."""

    def __init__(self, panels: int) -> None:
        self.figure = Figure(figsize=(WIDTH / 90, HEIGHT / 90), dpi=90 * DENSITY)
        self.figure.set_layout_engine("none")  # whatever the user's rcParams say
        self.canvas = FigureCanvasAgg(self.figure)
        margins = {
            "left": 0.095,
            "right": 0.975,
            "bottom": 0.16,
            "top": 0.84,
            "wspace": 0.28 if panels < 3 else 0.45,
        }
        axes = self.figure.subplots(1, panels, squeeze=False, gridspec_kw=margins)[0]
        self.panels = [Panel(ax) for ax in axes]
        self._background: Any = None

    def begin(self, *, rescale: bool = False) -> None:
        """Start a new picture, with nothing moving on it."""
        for panel in self.panels:
            panel._begin()
            if rescale:
                panel._auto = [None, None]

    def finish(self) -> bytes:
        """Draw what the panels were given, and return it as a PNG."""
        changed = [panel._finish() for panel in self.panels]
        if any(changed):
            self.canvas.draw()
            self._background = self.canvas.copy_from_bbox(self.figure.bbox)
        else:
            self.canvas.restore_region(self._background)
        for panel in self.panels:
            for artist in panel._drawn:
                panel.ax.draw_artist(artist)
        return _quick_png(np.asarray(self.canvas.buffer_rgba()))

    def blank(self, *, everything: bool = False) -> bytes:
        """Return the background alone, as a PNG; or nothing, if even that is out of date."""
        self.begin()
        if everything or self._background is None:
            return _quick_png(np.zeros((1, WIDTH, 4), np.uint8))
        self.canvas.restore_region(self._background)
        return _quick_png(np.asarray(self.canvas.buffer_rgba()))


def small_png(png: bytes) -> bytes:
    """Return a picture with few colours, which is several times smaller, to keep in a notebook."""
    buffer = io.BytesIO()
    image = Image.open(io.BytesIO(png)).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE)
    image.save(buffer, "png", optimize=True)
    return buffer.getvalue()


def _quick_png(pixels: Any) -> bytes:
    """Write RGBA pixels as a PNG. Pillow's takes far longer, as it tries filters on every row."""
    height, width, _ = pixels.shape
    rows = np.zeros((height, 1 + 4 * width), np.uint8)  # each begins with 0, for "no filter"
    rows[:, 1:] = pixels.reshape(height, -1)
    header = struct.pack(">IIBBBBB", width, height, 8, 6, 0, 0, 0)
    chunks = [b"IHDR" + header, b"IDAT" + zlib.compress(rows.data, 1), b"IEND"]
    framed = (struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)
