"""What the values of a column show, whatever its header says. It is judged by its first rows."""

import datetime as dt
from typing import Any

import numpy as np

from nhpp_lab._checks import Array
from nhpp_lab.reading.dates import parse
from nhpp_lab.reading.numbers import floats
from nhpp_lab.reading.table import Column, each, factorized
from nhpp_lab.reading.text import as_word

ROWS = 600
_EPOCH = dt.datetime(1970, 1, 1)
YES, NO = {"1", "true", "yes", "y"}, {"0", "false", "no", "n"}


def peek(column: Column) -> Array:
    """Return the first values, as numbers: dates in days, and NaN for what is neither."""
    if column.sample is None:
        values = _as_floats(column, column.cells[:ROWS])
        column.sample = np.where(np.abs(values) < 1e300, values, np.nan)
    return column.sample


def _as_floats(column: Column, cells: Any) -> Array:
    if cells.dtype.kind in "iuf":
        return cells.astype(float)
    if cells.dtype.kind == "M":
        return (cells - np.datetime64(_EPOCH)) / np.timedelta64(1, "D")
    if column.holds == "dates":
        ways = [np.array([_in_days(x, dayfirst) for x in cells]) for dayfirst in (True, False)]
        return min(ways, key=lambda x: (np.isnan(x).sum(), np.ptp(np.nan_to_num(x))))
    first = column.table.options.decimal or min(column.table.marks or ".")
    ways = [floats(cells.tolist(), mark) for mark in (first, ",."[first == ","])]
    return min(ways, key=lambda x: np.isnan(x).sum())


def _in_days(cell: Any, dayfirst: bool) -> float:
    moment = parse(cell, dayfirst)
    return (moment.replace(tzinfo=None) - _EPOCH) / dt.timedelta(1) if moment else np.nan


def known(column: Column) -> Array:
    """Return those of the first values that can be read."""
    return peek(column)[np.isfinite(peek(column))]


def words(column: Column) -> list[str]:
    """Return the first cells, as text in lower case."""
    return each(lambda cell: as_word(cell).lower(), column.cells[:ROWS]).tolist()


def groups(column: Column | None, rows: int = 0) -> Any:
    """Number the first rows by their value in a column; with no column, all are 0."""
    if column is None:
        return np.zeros(min(rows, ROWS), int)
    return np.unique(words(column), return_inverse=True)[1]


def is_whole(column: Column) -> bool:
    """Could it hold counts?"""
    if column.holds != "numbers" or column.is_clock:
        return False
    values = known(column)
    if (np.round(values) == values).all():
        return bool((values >= 0).all())
    is_open = isinstance(column.cells[0], str) and not column.table.options.decimal
    return is_open and not column.table.marks  # such as 1.250, which may be a thousand and more


def is_binary(column: Column) -> bool:
    """Does it hold 0 and 1, or yes and no, and nothing else?"""
    found = set(words(column))
    return found <= YES | NO and bool(found & YES and found & NO)


def is_numbering(column: Column) -> bool:
    """Does it only number the rows, upward or downward?"""
    steps = np.diff(peek(column)) if column.holds == "numbers" else np.empty(0)
    return bool(len(steps) and abs(steps[0]) == 1 and (steps == steps[0]).all())


def is_years(column: Column) -> bool:
    """Could it hold years of the calendar?"""
    if column.holds != "numbers" or column.unit not in ("", "years") or column.hint == "index":
        return False
    values = known(column)
    return bool(len(values) and values.min() > 1500 and values.max() < 2200)


def is_in_order(values: Array, owners: Any = 0) -> bool:
    """Do the values never fall, or never rise, within each group?"""
    owners = np.broadcast_to(owners, len(values))
    order = np.argsort(owners, kind="stable")
    steps = np.diff(values[order])[np.diff(owners[order]) == 0]
    return not ((steps > 0).any() and (steps < 0).any())


def is_steady(values: Any, owners: Any) -> bool:
    """Does each group have only one value?"""
    return len(set(zip(owners, values, strict=True))) == len(set(owners))


def is_in_blocks(owners: Any) -> bool:
    """Do the rows of each group stand together?"""
    return np.count_nonzero(np.diff(owners)) + 1 == len(np.unique(owners))


def is_grouping(column: Column) -> bool:
    """Does it divide the rows into a few blocks?"""
    owners = groups(column)
    return 1 < owners.max() + 1 <= len(owners) / 2 and is_in_blocks(owners)


def is_regular(column: Column) -> bool:
    """Does it step evenly, but for a few holes, as a calendar does and events do not?

    A value may come again for each of several systems.
    """
    if column.holds == "text":
        return False
    labels, copies = np.unique(known(column), return_counts=True)
    if 20 * len(labels) < ROWS < len(column.cells):  # the first rows may all be of a few days
        codes, distinct = factorized(column.cells)
        labels, copies = np.unique(_as_floats(column, distinct[:ROWS])), np.bincount(codes)
    firsts = known(column)[np.sort(np.unique(known(column), return_index=True)[1])]
    is_timed = column.holds == "dates" or column.hint in ("clock", "times") or is_years(column)
    if not (is_timed or is_in_order(firsts)):  # small counts take each value too
        return False
    if not _steps_evenly(np.diff(labels), is_dated=column.holds == "dates"):
        return False
    is_balanced = len(copies) > 3 and copies.var() <= copies.mean() / 20  # Poisson counts are not
    return is_balanced or copies.max() == 1 or any(is_key(c, column) for c in column.table.columns)


def _steps_evenly(steps: Array, *, is_dated: bool) -> bool:
    if len(steps) < 2:
        return False
    usual = np.sort(steps)[(len(steps) - 1) // 2]
    slack = 1e-4 * usual if not is_dated else 3.1 if usual > 27 else min(usual / 20, 0.05)
    share = np.mean(np.abs(steps - usual) <= slack)  # months differ in length, and so do days
    return bool(share >= (1 if len(steps) < 4 else 0.6 if len(steps) < 8 else 0.5))


def is_key(column: Column, clock: Column) -> bool:
    """Does it tell apart the rows that share a time, in a table that is mostly filled in?"""
    owners, times = groups(column), groups(clock)
    systems, labels, rows = owners.max() + 1, times.max() + 1, len(owners)
    is_unique = len(set(zip(owners, times, strict=True))) == rows
    return column is not clock and is_unique and labels < rows and systems * labels <= 1.5 * rows


def closing_mark(column: Column, owners: Any, times: Array) -> str:
    """Of a column's two values, return the one that each group has at its latest time, or ""."""
    found = np.array(words(column))
    if len(set(found)) != 2 or is_steady(found, owners):
        return ""
    latest = np.full(owners.max() + 1, -np.inf)
    np.fmax.at(latest, owners, times)
    is_last = times == latest[owners]
    marks = [x for x in np.unique(found) if set(owners[is_last & (found == x)]) == set(owners)]
    return str(min(marks, key=lambda x: np.sum(found == x), default=""))


def is_chain(starts: Column, stops: Column, owners: Any = None) -> bool:
    """Do many rows begin where another ended, as (start, stop] rows do?"""
    if not is_pair(starts, stops):
        return False
    a, b = peek(starts), peek(stops)
    if owners is not None:
        order = np.lexsort((b, owners))
        a, b = a[order], b[order]
    links = max(np.sum((a[1:] == b[:-1]) & (a < b)[1:]), np.sum((a[:-1] == b[1:]) & (a < b)[:-1]))
    later = np.sum(a > np.nanmin(a))
    return bool(later and 3 * links >= later and 12 * links >= len(a))


def is_pair(starts: Column, stops: Column) -> bool:
    """Is the one never after the other, and mostly before it?"""
    if starts is stops or starts.holds != stops.holds or starts.holds == "text":
        return False
    a, b = peek(starts), peek(stops)
    return bool(2 * np.sum(a < b) >= len(a) and 20 * np.sum(a > b) <= len(a))
