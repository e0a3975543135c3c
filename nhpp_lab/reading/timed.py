"""From a table to Events, or to a Fleet."""

import re
from typing import Any

import numpy as np

from nhpp_lab._checks import Array, as_number
from nhpp_lab.data.events import Events
from nhpp_lab.data.fleet import Fleet
from nhpp_lab.errors import DataError, warn
from nhpp_lab.reading.assembling import hours_in
from nhpp_lab.reading.calendar import is_date
from nhpp_lab.reading.choosing import END, EVENT, NO, YES, is_flag, named, only
from nhpp_lab.reading.layout import HEAD, MISSING
from nhpp_lab.reading.request import Request
from nhpp_lab.reading.table import Column, Table, quote


def fleet_columns(table: Table, system: Any, flag: Any) -> tuple[Column | None, Column | None]:
    """Return the columns that name each row's system, and flag the end of its watching."""
    flags = (
        [named(table, flag, "flag")] if flag is not None else list(filter(is_flag, table.columns))
    )
    if system is not None:
        return named(table, system, "system"), only(flags, "the flag", "flag")
    systems = [column for column in table.columns if column.role == "system"]
    if not systems:  # an id that repeats is not just a numbering of the rows
        ids = [column for column in table.columns if column.role == "index"]
        systems = [c for c in ids if len(set(c.cells[:1000].tolist())) < len(c.cells[:1000])]
    if not flags:
        systems = [column for column in systems if (column.cells != column.cells[0]).any()]
    return only(systems, "the systems", "system"), only(flags, "the flag", "flag")


def read_events(r: Request, system: Column | None, flag: Column | None) -> Events | Fleet:
    """Return the events in `r.main`: as a Fleet if there is a column of systems."""
    r.used += [column for column in (system, flag) if column]
    is_quiet = _quiet_systems(r) if system and not flag else False
    if r.kind != "dates" and not (flag or np.any(is_quiet)):
        r.drop_bare_total()
    _doubt_other_columns(r, has_system=bool(system), has_flag=bool(flag))
    if r.kind == "gaps":
        r.put_oldest_first()
    owners, names = _owners(system) if system else (np.zeros(len(r.table.rows), int), [""])
    is_end = _ends(r, flag) if flag else np.zeros(len(owners), bool) | is_quiet
    values, starts, ends = _clock(r, owners, len(names), system is not None)
    if flag:
        repeats = (np.bincount(owners[is_end], minlength=len(names)) > 1)[owners]
        remedy = (
            "Keep one for each system." if system else "Name the column of systems with system=."
        )
        flag.refuse(is_end & repeats, "is one of several ends of watching", remedy)
        ends[owners[is_end]] = values[is_end]
    if isinstance(r.start, str) and r.start == "first":
        if system:
            raise DataError("start='first' is for one system. Give a number or a date.")
        first = np.argmin(np.where(is_end, np.inf, values))
        r.note(f"The event in row {r.table.rows[first]} starts the clock, and is not counted.")
        values, ends, is_end[first] = values - values[first], ends - values[first], True
    r.main.refuse(
        values < (starts[owners] if system else starts[0]),
        "comes before the start of watching",
        "Check start=.",
    )
    limits = ends[owners] if system else ends[0]
    remedy = "Check the end." + " A bare date is the midnight that begins it." * (r.kind == "dates")
    if (values > limits).any():  # a sum of gaps may pass the end by a rounding error
        r.main.refuse(values > limits * (1 + 1e-12), "comes after the end of watching", remedy)
        values = np.fmin(values, limits)
    unit = r.unit or r.main.unit
    if system:
        return _fleet(r, system, names, owners[~is_end], values[~is_end], starts, ends, unit)
    times = values[~is_end] if is_end.any() else values
    if (times[1:] < times[:-1]).any():
        r.note("The rows were put in order of time.")
        steps = np.diff(times)
        if r.kind == "times" and min(np.mean(steps < 0), np.mean(steps > 0)) > 0.1:
            warn(f"Column {r.main.label} was in no order. If it holds gaps, give kind='gaps'.")
        times = np.sort(times)
    if np.isnan(ends[0]):
        r.note("Watching is taken to have stopped at the last event; if it went on, give end=.")
    return Events(times, None if np.isnan(ends[0]) else ends[0], start=starts[0], unit=unit)


def _quiet_systems(r: Request) -> Any:
    """Return the rows that have an end of watching but no event, and put that end in them."""
    ends = r.others("end")
    if not ends or r.kind == "gaps" or r.main.cells.dtype != object:
        return False
    is_quiet = r.main.cells == ""
    r.main.cells = np.where(is_quiet, ends[0].cells, r.main.cells)
    return is_quiet


def _doubt_other_columns(r: Request, *, has_system: bool, has_flag: bool) -> None:
    """A column that was not understood may name systems, or mark a row that is no event."""
    for column in (c for c in r.table.columns if c is not r.main and c not in r.used):
        cells = [str(cell).lower() for cell in (*column.cells[:HEAD], *column.cells[HEAD:][-1:])]
        is_grouping = 1 < len(set(cells)) <= len(cells) / 2 and column.position < r.main.position
        if not has_flag and (marks := [x for x in cells if re.match(r"(end|censored)\b", x)]):
            warn(
                f"Column {column.label} says {quote(marks[0])}, but that row is counted as an "
                "event. If it is the end of watching, delete it and give end=."
            )
        elif not has_system and not column.role and is_grouping:
            warn(
                f"All rows are taken as one system. If column {column.label} names several, give "
                "system=."
            )


def _owners(system: Column) -> tuple[Any, list[str]]:
    """Return the position of each row's system, and the systems' names, in a natural order."""
    import pandas as pd

    owners, found = pd.factorize(system.cells)
    labels = [str(x).removesuffix(".0") if isinstance(x, float) else str(x) for x in found.tolist()]
    if found.dtype == object:
        is_missing = np.array([not label or bool(MISSING.fullmatch(label)) for label in labels])
        system.refuse(is_missing[owners], "names no system", "Give the system in every row.")
    names = sorted(sorted(set(labels)), key=len)
    place = {name: i for i, name in enumerate(names)}
    return np.array([place[label] for label in labels])[owners], names


def _ends(r: Request, flag: Column) -> Any:
    """Return which rows mark an end of watching."""
    import pandas as pd

    marks = END | (YES if flag.role in ("censored", "end") else NO)
    codes, found = pd.factorize(flag.cells)
    words = np.array([str(word).lower() for word in found])
    unknown = ~np.isin(words, list(YES | NO | EVENT | END))[codes]
    flag.refuse(unknown, "is not a flag", "Write 'event' or 'end', or 1 and 0.")
    is_end = np.isin(words, list(marks))
    if is_end.any():
        r.note(f"In column {flag.label}, {quote(found[is_end][0])} marks the end of watching.")
    return is_end[codes]


def _clock(r: Request, owners: Any, count: int, is_fleet: bool) -> tuple[Array, Array, Array]:
    """Return each row's time, and each system's start and end; NaN for an end that is not given."""
    is_first = isinstance(r.start, str) and r.start == "first"
    sides = {"start": None if is_first else r.start, "end": r.end}
    read: Any = r.dates if r.kind == "dates" else r.numbers
    values = read(r.main)
    for side, given in sides.items():
        if r.kind != "dates" and is_date(given):
            raise DataError(
                f"{side} is a date, but column {r.main.label} holds numbers. Give {side} as a "
                "number; or, if those are a spreadsheet's dates, format them as dates."
            )
        columns = [c for c in r.others(side) if c.holds == r.main.holds] if is_fleet else []
        if r.main.is_clock and hours_in(given) is not None:
            sides[side] = hours_in(given)
        elif given is not None:
            sides[side] = (
                r.calendar.moment(given, side) if r.kind == "dates" else as_number(given, side)
            )
        elif columns:  # each system has its own
            cells, sides[side] = read(columns[0]), np.empty(count, values.dtype)
            sides[side][owners] = cells
            columns[0].refuse(cells != sides[side][owners], "differs within a system", "Give one.")
            r.note(f"Column {columns[0].label} holds each system's {side}.")
    start, end = sides.values()
    if r.kind == "dates":
        if start is None and not is_first:
            raise DataError(
                f"Column {r.main.label} holds dates, from {values.min().astype('datetime64[D]')} "
                "on. Say when watching began, with start= a date, or start='first' to start the "
                "clock at the first event."
            )
        origin = np.broadcast_to(values.min() if is_first else start, count)
        r.note("Time 0 is the start of watching.")
        values, start = r.elapsed(values, origin[owners] if is_fleet else origin[0]), None
        end = None if end is None else r.elapsed(end, origin)
    if r.main.is_clock and r.kind == "times" and not is_first:
        if start is None:
            raise DataError(
                f"Column {r.main.label} holds times on a clock. Say when watching began, as in "
                "start='09:00' or start=0."
            )
        values, start, end = values - start, None, None if end is None else end - start
    starts = np.zeros(count) + (0 if start is None else start)
    if r.kind == "gaps":
        import pandas as pd

        sums = (
            pd.Series(values).groupby(owners).cumsum().to_numpy() if is_fleet else np.cumsum(values)
        )
        values = starts[owners] + sums
    elif r.main.unit == "years" and r.kind == "times" and r.start is None and values.min() > 1000:
        warn("These look like calendar years, so time 0 is long ago. Consider start='first'.")
    return values, starts, np.zeros(count) + (np.nan if end is None else end)


def _fleet(
    r: Request,
    system: Column,
    names: list[str],
    owners: Any,
    times: Array,
    starts: Array,
    ends: Array,
    unit: str,
) -> Fleet:
    r.note(f"Column {system.label} names the systems.")
    sizes, is_open, steps = (
        np.bincount(owners, minlength=len(names)),
        np.isnan(ends),
        np.diff(owners),
    )
    if ((steps < 0) | ((steps == 0) & (times[1:] < times[:-1]))).any():
        times = times[np.lexsort((times, owners))]
    ends[is_open] = times[np.cumsum(sizes)[is_open] - 1]
    if is_open.any():
        warn(
            f"{is_open.sum()} of {len(names)} systems, such as {quote(names[is_open.argmax()])}, "
            "have no end of watching, and are taken to stop at their last event. If they ran on, "
            "the rate will come out too high: give end=, or a row with the flag 0 for each."
        )
    if (ends <= starts).any() or starts.min() < 0:
        name = quote(names[np.argmax((ends <= starts) | (starts < 0))])
        raise DataError(
            f"System {name} has no window of time after 0. Check its start and its end."
        )
    windows = {"starts": starts, "ends": ends, "stopped_at_event": is_open}
    return Fleet._unchecked(times=times, sizes=sizes, names=tuple(names), unit=unit, **windows)
