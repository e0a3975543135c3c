"""What stands around a panel: its ticks and its key."""

import math
from typing import Any

from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.colors import same_color
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from matplotlib.ticker import LogLocator, NullLocator

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def set_ticks(ax: Axes, whole: str) -> None:
    """Write ticks as plain text. Matplotlib's mathematics is slow, and unsafe in threads."""
    for name, axis in (("x", ax.xaxis), ("y", ax.yaxis)):
        if axis.get_scale() == "linear":
            ax.ticklabel_format(axis=name, scilimits=(-3, 5), useOffset=False)  # type: ignore[arg-type]
            ax.locator_params(name, integer=name in whole)  # type: ignore[arg-type]
        elif axis.get_scale() == "log":
            low, high = sorted(axis.get_view_interval())
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,)))
            axis.set_minor_locator(NullLocator())
            axis.set_major_formatter(_log_tick)


def set_black(ax: Axes) -> None:
    """Write in black, since a widget's picture is white under any style of matplotlib.

    A style of our own would need `rc_context`, which changes the cells of other threads too.
    """
    ax.tick_params(which="both", colors="black")
    ax.spines[:].set_color("black")
    ax.xaxis.label.set_color("black")
    ax.yaxis.label.set_color("black")
    for text in (ax.title, *ax.texts):
        if same_color(text.get_color(), rcParams["text.color"]):
            text.set_color("black")


def _log_tick(value: float, _: Any) -> str:
    if 1e-3 <= value < 1e4:
        return f"{value:g}"
    digit, power = f"{value:.0e}".split("e")
    return f"{digit}×" * (digit != "1") + "10" + str(int(power)).translate(_RAISED)


def key_entries(ax: Axes) -> list[Any]:
    """Return the artists that have a label to show."""
    return [
        artist
        for artist in (*ax.collections, *ax.patches, *ax.lines)
        if artist.get_visible()
        and (isinstance(artist, Line2D | Polygon) or artist.get_gid() in ("data", "holes"))
        and not str(artist.get_label() or "_").startswith("_")
    ]


def set_key(ax: Axes, entries: list[Any], room: float) -> int:
    """Put the key above the axes, in as few rows as fit into `room` pixels. Return how many."""
    widths = [34 + 6.1 * len(entry.get_label()) for entry in entries]
    rows = 1
    while rows < len(widths) and _width(widths, math.ceil(len(widths) / rows)) > room:
        rows += 1
    key = ax.legend(
        handles=entries,
        ncols=math.ceil(len(widths) / rows) or 1,
        loc="lower right",
        bbox_to_anchor=(1.02, 1.03),
        frameon=False,
        fontsize=9,
        labelcolor="black",
        **dict.fromkeys(("borderpad", "borderaxespad"), 0.1),
        **{"columnspacing": 0.9, "handlelength": 1.6, "handletextpad": 0.5, "labelspacing": 0.35},
    )
    for handle in key.legend_handles:
        if handle is not None:
            handle.set_animated(False)
    return rows


def _width(widths: list[float], columns: int) -> float:
    """A key is filled column by column, and the first columns are the longer."""
    least, longer = divmod(len(widths), columns)
    starts = [i * least + min(i, longer) for i in range(columns + 1)]
    return sum(max(widths[starts[i] : starts[i + 1]]) for i in range(columns))
