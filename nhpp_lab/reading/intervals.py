"""The interval that each row of counts or rates stands for."""

from typing import Any

import numpy as np

from nhpp_lab._checks import as_number
from nhpp_lab.reading import shapes
from nhpp_lab.reading.assembling import from_stamps, stamp_of
from nhpp_lab.reading.axis import MISSING_ANSWERS, Intervals, axis_of
from nhpp_lab.reading.clocks import find_clock, sort_rows
from nhpp_lab.reading.dates import MONTHS
from nhpp_lab.reading.doubts import answer
from nhpp_lab.reading.labels import from_dates, from_numbers
from nhpp_lab.reading.request import Request
from nhpp_lab.reading.systems import Systems, find_systems, system_answers
from nhpp_lab.reading.table import Column
from nhpp_lab.reading.timeline import given_time


def read_intervals(r: Request) -> Intervals:
    """Put the rows in order of system and of time, and return their intervals."""
    roles = r.roles
    find_clock(roles)
    if not (clock := roles.ends or roles.starts):
        return _equal_intervals(r)
    systems = find_systems(roles)
    systems, labels = sort_rows(r, clock, systems, _labels(r, clock, systems))
    if roles.starts and roles.ends:
        r.note(f"Columns {roles.starts.label} and {clock.label} hold the sides of each interval.")
        return _from_both_sides(r, roles.starts, systems, labels)
    axis = axis_of(r, clock, systems, labels)
    return (from_dates if labels.dtype.kind == "M" else from_numbers)(r, axis)


def _labels(r: Request, column: Column, systems: Systems) -> Any:
    """Return a column's moments or numbers. Close steps near 45,000 are a spreadsheet's dates."""
    if stamp_of(column) and column.unit in ("", "days"):
        values, start = shapes.known(column), r.options.start
        if values.min() > 10 * np.ptp(values) > 0 and not isinstance(start, int | float):
            from_stamps(column)
    return (
        r.calendar.column(column, systems.owners)
        if column.holds == "dates" or column.hint == "dates"
        else r.numbers(column)
    )


def _from_both_sides(r: Request, column: Column, systems: Systems, rights: Any) -> Intervals:
    """`column` holds the beginnings."""
    lefts, is_dated = _labels(r, column, systems), rights.dtype.kind == "M"
    remedy = "Give both as dates, or both as numbers."
    column.refuse([lefts.dtype.kind != rights.dtype.kind], "is unlike its end", remedy)
    if r.kind != "rates":
        lefts, rights = _without_inclusive_ends(r, column, systems, lefts, rights)
    column.cannot_read(lefts >= rights, "is not before the end of its interval", "Correct it.")
    if (is_early := np.append(False, systems.goes_on & (lefts[1:] < rights[:-1]))).any():
        problem = "comes before the last interval has ended"
        column.refuse(is_early, problem, "", *system_answers(r.roles))
    if r.options.missing is None:
        is_late = np.append(False, systems.goes_on & (lefts[1:] > rights[:-1]))
        problem = "is not where the last interval ended, so the rows are not one unbroken window"
        covers = answer("each row covers the time since the one before", starts=False)
        column.refuse(is_late, problem, "What of the time between?", *MISSING_ANSWERS, covers)
    start, end = (given_time(r, column, side, is_dated=is_dated) for side in ("start", "end"))
    start = lefts.min() if start is None else start
    column.cannot_read(lefts < start, "comes before the start of watching", "Check the start.")
    if is_dated:
        end = None if end is None else r.elapsed(end, start)
        return Intervals(systems, r.elapsed(lefts, start), r.elapsed(rights, start), 0.0, end)
    if r.options.starts_at_first or (r.options.start is None and shapes.is_years(column)):
        r.note(f"Time 0 is {start:g}.")
        return Intervals(systems, lefts - start, rights - start, 0.0, end and end - start)
    return Intervals(systems, lefts, rights, start, end)


def _without_inclusive_ends(
    r: Request, column: Column, systems: Systems, lefts: Any, rights: Any
) -> tuple[Any, Any]:
    """Days 1-10, 11-20 leave no hole, nor do Monday to Sunday. But hours 8-12, 13-17 do."""
    is_dated, first = lefts.dtype.kind == "M", lefts.min()
    one = np.timedelta64(1, "D") if is_dated else 1
    holes = (lefts[1:] - rights[:-1])[systems.goes_on]
    is_calendar = is_dated or shapes.is_years(column)
    if (
        not (len(holes) and (is_calendar or first in (0, 1)))
        or holes.min() < one
        or (lefts > rights).any()
    ):
        return lefts, rights
    widths = rights - lefts + one
    skips_whole = (widths == widths[0]).all() and not ((holes - one) % widths[0]).any()
    if holes.min() > one and not skips_whole:
        return lefts, rights
    r.note("Each interval holds both its first and its last value, as in 1-10, 11-20.")
    if is_calendar or (first == 0 and np.ptp((rights - lefts)[:2]) == 0):
        return lefts, rights + one
    return np.maximum(lefts - 1, 0), rights


def _equal_intervals(r: Request) -> Intervals:
    """With no clock, each system's rows follow one another."""
    r.put_oldest_first()
    _follow_labels(r)
    rows = r.table.rows
    if (
        r.table.is_frame
        and not r.roles.system
        and rows.dtype.kind == "i"
        and (abs(np.diff(rows)) != 1).any()
    ):
        r.table.caution(
            "The index skips or is out of order, but the rows are taken as one interval after "
            "another. If it holds the periods, give it a name, as with rename_axis('week')."
        )
    values = shapes.peek(r.main)
    if r.kind == "cumulative" and values[0] > values[-1] and shapes.is_in_order(values):
        r.note("The totals run backward, so the rows were reversed.")
        r.table.keep(slice(None, None, -1))
    if r.roles.system and (order := find_systems(r.roles).order()) is not None:
        r.table.keep(order)
    systems, end = find_systems(r.roles), r.options.end
    places = np.arange(len(systems.owners)) - np.searchsorted(systems.owners, systems.owners)
    is_given = r.options.start is not None and not r.options.starts_at_first
    start = as_number(r.options.start, "start", at_least=0) if is_given else 0.0
    size = places.max() + 1
    end = start + size if end is None else as_number(end, "end", above=start)
    edges = np.linspace(start, end, size + 1)
    r.note(f"Each interval is {edges[1] - edges[0]:g} long.")
    return Intervals(systems, edges[places], edges[places + 1], start, None)


def _follow_labels(r: Request) -> None:
    """Names of months give the order of the rows. Other labels cannot, so say so."""
    for column in r.roles.free:
        if column.holds == "text" and column.hint in ("clock", "times", "dates"):
            months = [MONTHS.get(str(cell).lower(), np.nan) for cell in column.cells]
            steps, r.roles.order = set(np.diff(months) % 12), column
            if steps == {11}:
                r.note(f"Column {column.label} runs backward, so the rows were reversed.")
                r.table.keep(slice(None, None, -1))
            elif steps - {1}:
                r.table.caution(
                    f"Column {column.label} was not understood. The rows are taken as equal "
                    "intervals, oldest first; if they are not, number them."
                )
