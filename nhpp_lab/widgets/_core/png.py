"""Pictures as PNG: quickly for the screen, and small for a notebook."""

import io
import struct
from typing import Any

import numpy as np
from isal import isal_zlib as zlib  # the standard zlib would take most of a frame's time
from matplotlib.font_manager import findfont
from PIL import Image, ImageDraw, ImageFont

from nhpp_lab.plots.style import BLUE, INK, RED

ARROWS = [("x", "◂", -12, 0), ("x", "▸", 12, 0), ("y", "▴", 0, -13), ("y", "▾", 0, 11)]
ABOVE, BELOW = 26, 56  # the strips that a still picture gains, in pixels of the page


def quick_png(pixels: Any) -> bytes:
    """Write RGBA pixels as a PNG. Pillow's takes far longer, as it tries filters on every row."""
    height, width, _ = pixels.shape
    rows = np.empty((height, 1 + 4 * width), np.uint8)
    rows[:, 0], rows[:, 1:] = 0, pixels.reshape(height, -1)  # 0 is for "no filter"
    header = struct.pack(">IIBBBBB", width, height, 8, 6, 0, 0, 0)
    chunks = [b"IHDR" + header, b"IDAT" + zlib.compress(rows.data, 1), b"IEND"]
    framed = (struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)


def small_png(image: Image.Image) -> bytes:
    """Return a picture with few colours, which is several times smaller, to keep in a notebook."""
    file = io.BytesIO()
    image.convert("RGBA").quantize().save(file, "png")
    return file.getvalue()


def still_png(png: bytes, density: float, targets: list[Any], label: str, number: str) -> bytes:
    """Return a widget's picture for a page with no kernel: with its handles and its headline.

    All of it is in the picture, since a notebook that is not trusted may lose the style of its
    HTML. `targets` are as the view has them.
    """
    picture = Image.open(io.BytesIO(png))
    size = picture.width, picture.height + round((ABOVE + BELOW) * density)
    page = Image.new("RGBA", size)
    page.paste(picture, (0, round(ABOVE * density)))
    pen, height = ImageDraw.Draw(page), picture.height / density

    def write(x: float, y: float, text: str, size: int, colour: str, **more: Any) -> None:
        font = ImageFont.truetype(findfont("DejaVu Sans"), size * density)
        pen.text((x * density, (y + ABOVE) * density), text, colour, font, **more)

    write(2, 4 - ABOVE, "▶ A still picture. Run this cell to make it live.", 13, BLUE)
    for target in targets:
        kind, along, *_ = target["look"]
        x, y = np.multiply(target["box"][:2], picture.size) / density
        if kind == "handle":
            write(x, y, "◯", 13, RED, anchor="mm", stroke_width=1)
            for axis, sign, across, down in ARROWS:
                if axis in along:
                    write(x + across, y + down, sign, 12, RED, anchor="mm")
    write(2, height + 2, label, 13, INK)
    write(2, height + 20, number, 26, INK, stroke_width=1)
    return small_png(page)
