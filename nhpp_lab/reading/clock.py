"""Put the rows of events, and each system's window, on one axis of time."""

from typing import Any, NamedTuple

import numpy as np

from nhpp_lab._checks import Array, as_number
from nhpp_lab._lazy import pd
from nhpp_lab.errors import DataError, warn
from nhpp_lab.reading.assembling import hours_in
from nhpp_lab.reading.calendar import is_date
from nhpp_lab.reading.request import Request
from nhpp_lab.reading.systems import Systems
from nhpp_lab.reading.table import Column


class Timeline(NamedTuple):
    """Each row's time, and each system's start and end; NaN for an end that is not given."""

    times: Array
    starts: Array
    ends: Array


def read_timeline(r: Request, systems: Systems) -> Timeline:
    """Return the times in `r.main`, whether it holds numbers, dates, times of day or gaps."""
    values = _values(r, r.main)
    start = _side(r, systems, "start", None if r.starts_at_first else r.start)
    end = _side(r, systems, "end", r.end)
    if r.kind == "dates":
        values, start, end = _from_dates(r, systems, values, start, end)
    elif r.kind == "times" and r.main.is_clock and not r.starts_at_first:
        values, start, end = _from_times_of_day(r, systems, values, start, end)
    starts = np.zeros(len(systems)) + (0 if start is None else start)
    ends = np.zeros(len(systems)) + (np.nan if end is None else end)
    if r.kind == "gaps":
        values = starts[systems.owners] + _add_up(values, systems)
    _doubt_calendar_years(r, values)
    return Timeline(values, starts, ends)


def _values(r: Request, column: Column) -> Any:
    return r.dates(column) if r.kind == "dates" else r.numbers(column)


def _side(r: Request, systems: Systems, side: str, given: Any) -> Any:
    """Return the start or the end: the caller's, or else each system's own, or else None."""
    if given is not None:
        return _given_side(r, side, given)
    columns = [column for column in r.others(side) if column.holds == r.main.holds]
    return _own_sides(r, systems, side, columns[0]) if systems.column and columns else None


def _given_side(r: Request, side: str, given: Any) -> Any:
    """Return the caller's start or end, in the terms of the main column."""
    if r.kind != "dates" and is_date(given):
        raise DataError(
            f"{side} is a date, but column {r.main.label} holds numbers. Give {side} as a "
            "number; or, if those are a spreadsheet's dates, format them as dates."
        )
    if r.main.is_clock and (hours := hours_in(given)) is not None:
        return hours
    return r.calendar.moment(given, side) if r.kind == "dates" else as_number(given, side)


def _own_sides(r: Request, systems: Systems, side: str, column: Column) -> Any:
    """Return each system's start or end, from a column that repeats it in the system's rows."""
    cells = _values(r, column)
    sides = np.empty(len(systems), cells.dtype)
    sides[systems.owners] = cells
    column.refuse(cells != sides[systems.owners], "differs within a system", "Give one.")
    r.note(f"Column {column.label} holds each system's {side}.")
    return sides


def _from_dates(
    r: Request, systems: Systems, dates: Any, start: Any, end: Any
) -> tuple[Array, float, Any]:
    """Return the times, the start and the end, counted from each system's start."""
    if start is None and not r.starts_at_first:
        raise DataError(
            f"Column {r.main.label} holds dates, from {dates.min().astype('datetime64[D]')} "
            "on. Say when watching began, with start= a date, or start='first' to start the "
            "clock at the first event."
        )
    origins = np.broadcast_to(dates.min() if r.starts_at_first else start, len(systems))
    r.note("Time 0 is the start of watching.")
    times = r.elapsed(dates, systems.for_rows(origins))
    return times, 0.0, None if end is None else r.elapsed(end, origins)


def _from_times_of_day(
    r: Request, systems: Systems, hours: Array, start: Any, end: Any
) -> tuple[Array, float, Any]:
    """Return the times, the start and the end, counted from the start and not from midnight."""
    if start is None:
        raise DataError(
            f"Column {r.main.label} holds times on a clock. Say when watching began, as in "
            "start='09:00' or start=0."
        )
    origins = systems.for_rows(np.broadcast_to(start, len(systems)))
    return hours - origins, 0.0, None if end is None else end - start


def _add_up(gaps: Array, systems: Systems) -> Array:
    """Return the running total of the gaps, within each system."""
    if not systems.column:
        return np.cumsum(gaps)
    return pd.Series(gaps).groupby(systems.owners).cumsum().to_numpy()


def _doubt_calendar_years(r: Request, times: Array) -> None:
    if r.main.unit == "years" and r.kind == "times" and r.start is None and times.min() > 1000:
        warn("These look like calendar years, so time 0 is long ago. Consider start='first'.")
