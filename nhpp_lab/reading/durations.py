"""Times of day and durations: 9:05, a spreadsheet's [h]:mm cells, and timedeltas."""

import datetime as dt
import re
from typing import Any

import numpy as np

from nhpp_lab._checks import as_choice
from nhpp_lab.data.dates import SECONDS
from nhpp_lab.reading.headers import hint_of
from nhpp_lab.reading.table import HEAD, Column, each

_WRITTEN = re.compile(
    r"(?:(?P<days>\d+) days?,? \+?)?(?P<first>\d+):(?P<second>[0-5]\d(?:\.\d+)?)"
    r"(?::(?P<third>[0-5]\d(?:\.\d+)?))? ?(?:(?P<half>[ap])\.?m\.?)?|(?P<whole>\d+) days",
    re.I,
)
_IN_ODS = re.compile(r"PT(\d+)H(\d+)M(\d+(?:\.\d+)?)S")  # how a day or more comes from there


def seconds_in(cell: Any, *, short: bool = False) -> float | None:
    """Return a time of day or a duration in seconds. If `short`, 9:05 is minutes and seconds."""
    if isinstance(cell, dt.timedelta | np.timedelta64):
        return float(np.timedelta64(cell, "us") / np.timedelta64(1, "s"))
    if found := _IN_ODS.fullmatch(str(cell)):
        return 3600 * float(found[1]) + 60 * float(found[2]) + float(found[3])
    found = _WRITTEN.fullmatch(str(cell))
    if not found:
        return None
    days, first, second, third = (float(x or 0) for x in found.groups()[:4])
    if found["half"]:
        first = first % 12 + 12 * (found["half"].lower() == "p")
    elif (short or "." in (found["second"] or "")) and not found["third"]:
        return 60 * first + second
    return 86400 * (days + int(found["whole"] or 0)) + 3600 * first + 60 * second + third


def holds_durations(column: Column) -> bool:
    """Are its cells lengths of time or times of day? "3 days" alone is a number with its unit."""
    head = list(column.cells[:HEAD])
    found = [x for x in head if seconds_in(x) is not None and not str(x).endswith("days")]
    return 2 * len(found) >= sum(str(x) != "" for x in head if not _is_overflow(x)) > 0


def is_short(column: Column) -> bool:
    """Does its header say that 9:05 is minutes and seconds?"""
    says_so = re.search(r"(?<!:)\b(mm?|min):s", column.header, re.I)
    return bool(says_so) or hint_of(column.header)[1] == "minutes"


def convert(column: Column) -> None:
    """Turn such cells into numbers: in the caller's unit, or else in hours or minutes."""
    cells, table = column.cells, column.table
    short = is_short(column)
    unit = "minutes" if short else "hours"
    if given := table.options.unit:
        unit = as_choice(hint_of(str(given))[1] or given, SECONDS, "unit for durations")
    first = cells[0]
    if cells.dtype.kind == "m":
        seconds = cells / np.timedelta64(1, "s")
    else:
        seconds = each(lambda cell: _seconds(cell, short), cells, float)
    is_typed = isinstance(first, dt.time | dt.timedelta) and ":s" in column.header.lower()
    if short and is_typed and not (seconds % 60 > 0).any() and np.nanmax(seconds) >= 3600:
        seconds = seconds / 60  # a spreadsheet takes a typed 1:35 for hours and minutes
        table.caution(
            f"The cells of column {column.label} hold hours and minutes, but were read as minutes "
            "and seconds, as its header says. If they are hours, change the header."
        )
    elif isinstance(first, str) and first.count(":") == 1:
        reading = "minutes and seconds" if short or "." in first else "hours and minutes"
        table.notes.append(f"Column {column.label} is read as {reading}.")
    is_elapsed = short or np.nanmax(seconds) >= 86_400 or "day" in str(first)
    column.is_duration = isinstance(first, dt.timedelta | np.timedelta64) or is_elapsed
    if not (column.is_duration or column.hint == "gaps" or table.options.kind == "gaps"):
        seconds = _past_midnight(column, seconds)
    numbers, is_bad = seconds / SECONDS[unit], np.isnan(seconds)
    # A plain number among them has no unit, so it must not pass as one of ours.
    spoilt = each(lambda x: f"{x} ?" if re.match(r"[-.\d]", str(x)) else x, cells[is_bad])
    column.cells = numbers.astype(object) if is_bad.any() else numbers
    column.cells[is_bad] = spoilt
    column.holds, column.unit, column.is_clock = "numbers", unit, True


def _past_midnight(column: Column, seconds: Any) -> Any:
    """23:10, 23:45, 00:05 is one night: the times fall once, by far, and do not overlap."""
    falls = np.flatnonzero(np.diff(seconds) < 0)
    is_night = len(falls) == 1 and seconds[falls[0]] - seconds[falls[0] + 1] > 43_200
    is_night = is_night and seconds[-1] < seconds[0] <= np.nanmax(seconds) < 86_400
    if not is_night or any(c.hint == "system" for c in column.table.columns):
        return seconds
    row = column.table.rows[falls[0] + 1]
    column.table.notes.append(f"From row {row} on, the times are after midnight.")
    return seconds + 86_400 * (np.arange(len(seconds)) > falls[0])


def _seconds(cell: Any, short: bool) -> float:
    if _is_overflow(cell):  # Excel's day 1 is 1 January 1900, and it has a 29 February
        moment = np.datetime64(cell, "us")
        origin = np.datetime64("1899-12-31" if cell.month < 3 else "1899-12-30")
        return (moment - origin) / np.timedelta64(1, "s")
    seconds = seconds_in(cell, short=short)
    return np.nan if seconds is None else seconds


def _is_overflow(cell: Any) -> bool:
    """A cell that is formatted h:mm, and holds a day or more, comes as a date in 1900."""
    return isinstance(cell, dt.date) and cell.year == 1900
