"""One column says when each interval was. Does it name a period, end an interval or begin one?"""

from typing import Any, NamedTuple

import numpy as np

from nhpp_lab._checks import Array
from nhpp_lab._lazy import pd
from nhpp_lab.reading import shapes
from nhpp_lab.reading.clock import given_time
from nhpp_lab.reading.doubts import Answer, Doubt, answer
from nhpp_lab.reading.periods import Periods, dated_periods, numbered_periods
from nhpp_lab.reading.readings import as_kind
from nhpp_lab.reading.request import Request
from nhpp_lab.reading.systems import Systems
from nhpp_lab.reading.table import Column

MISSING_ANSWERS = (
    answer("nobody was watching then", missing="unwatched"),
    answer("it was watched, and nothing happened", missing="zero"),
)


class Intervals(NamedTuple):
    """Row i stands for (`lefts[i]`, `rights[i]`]. `grid` has the edges of all periods, if any."""

    systems: Systems
    lefts: Array
    rights: Array
    start: float
    end: float | None
    grid: Any = None


class _Axis(NamedTuple):
    """The labels, in order within each system, with the caller's start and end in their terms."""

    clock: Column
    systems: Systems
    labels: Any
    start: Any
    end: Any
    periods: Any  # None if the labels have no common step
    places: Any  # each row's period
    is_even: bool


def from_labels(r: Request, clock: Column, systems: Systems, labels: Any) -> Intervals:
    """Return the intervals of rows that are in order."""
    is_dated = labels.dtype.kind == "M"
    start, end = (given_time(r, clock, side, is_dated=is_dated) for side in ("start", "end"))
    codes, distinct = pd.factorize(labels, sort=True) if systems.names else (slice(None), labels)
    periods = dated_periods(distinct, r.calendar) if is_dated else numbered_periods(distinct)
    if periods is None and len(distinct) == 1 and clock.unit == "years" and shapes.is_years(clock):
        periods = Periods(distinct + np.array([0, 1]), np.zeros(1, int))
    places, is_even = periods and periods.places[codes], bool(periods and periods.is_full)
    if periods and systems.names:
        jumps = np.diff(places)[np.diff(systems.owners) == 0]
        is_even = (len(jumps) > 0 or len(distinct) == 1) and bool((jumps == 1).all())
    axis = _Axis(clock, systems, labels, start, end, periods, places, is_even)
    return _from_dates(r, axis) if is_dated else _from_numbers(r, axis)


def _from_numbers(r: Request, axis: _Axis) -> Intervals:
    clock, labels, periods, first = axis.clock, axis.labels, axis.periods, axis.labels.min()
    start = 0.0 if axis.start is None else axis.start
    is_years = (
        first > 1000
        and not start
        and (
            clock.unit == "years"
            or (shapes.is_years(clock) and periods and periods.edges[1] - first in (1, 5, 10))
        )
    )
    r.unit = r.unit or ("years" if is_years else None)
    is_shifted = (
        is_years
        or r.options.starts_at_first
        or (
            clock.is_clock
            and not clock.is_duration
            and (axis.start is None or axis.start == first)
            and r.kind != "rates"
        )
    )
    step = periods.edges[1] - first if periods else 0
    begins = (
        is_shifted
        or r.roles.starts
        or first == start
        or (r.kind == "rates" and r.options.ends is None and clock.hint != "end" and first != step)
    )
    if (
        r.kind == "cumulative"
        and first == start
        and len(labels) > 1
        and not r.numbers(r.main)[labels == first].any()
    ):
        return _as_ends(r, axis, start)
    if periods and (axis.is_even or r.options.missing):
        if not begins and r.options.missing is None:
            _doubt_a_late_first(r, axis, 1.5 * step)
        if begins or r.options.missing or (axis.systems.names and r.kind != "cumulative"):
            shift = (
                first * is_shifted
                - start * (is_shifted and not clock.is_clock)
                + step * (not begins)
            )
            edges = periods.edges - shift
            if not begins and r.options.missing is None:
                edges[0] = start
            r.note(
                f"Column {clock.label} names each interval by its {'beginning' if begins else 'end'}"
                + f"; {first:g} is time {edges[0]:g}." * bool(is_shifted)
                + "." * (not is_shifted)
            )
            return _as_periods(
                r, axis, edges, edges[0] if axis.start is None or is_shifted else start, axis.end
            )
    elif periods and r.kind == "counts" and r.options.ends is None and r.options.starts is None:
        is_named = step == 1 and clock.hint not in ("times", "end")
        if is_years or (periods.share > 0.5 or periods.resumes) and (is_named or begins):
            raise _ask_about_absent_rows(r, axis, first - step if is_years else start)
        if periods.resumes and periods.share >= 0.5:
            r.table.caution(
                f"Column {clock.label} skips some steps. The next row is taken to cover them.",
                *MISSING_ANSWERS,
            )
    if begins and not r.options.starts_at_first:
        return _as_beginnings(r, axis, labels, axis.end)
    if r.options.starts_at_first:
        return _as_ends(r, axis._replace(labels=labels - first), 0.0)
    if not axis.is_even and len(labels) > 2 and not axis.systems.names:
        _doubt_a_late_first(r, axis, 10 * np.diff(labels).max())
    return _as_ends(r, axis, start)


def _doubt_a_late_first(r: Request, axis: _Axis, most: float) -> None:
    first, second = np.unique(axis.labels[:999])[[0, 1]] if len(axis.labels) > 2 else (0, 0)
    if axis.start is None and first > most:
        began = float(f"{2 * first - second:.12g}")
        raise Doubt(
            f"The first interval ends at {first:g}, but the next is only {second - first:g} long. "
            "When did the first begin?",
            answer(
                f"it began at {began:g}, on a clock that started earlier",
                start=int(began) if began % 1 == 0 else began,
            ),
            answer("the clock is to start with the first row", start="first"),
            answer("it began at 0", start=0),
        )


def _from_dates(r: Request, axis: _Axis) -> Intervals:
    clock, labels, periods, start = axis.clock, axis.labels, axis.periods, axis.start
    first = labels.min()
    is_at_start = start is None or start == first or (periods and start == periods.edges[0])
    if start is not None:
        clock.cannot_read(labels < start, "comes before the start of watching", "Check both dates.")
    if periods and (r.options.missing or (axis.is_even and is_at_start)):
        origin = periods.edges[0] if is_at_start else start
        r.note(f"Column {clock.label} names each interval, and time 0 is {_shown(r, origin)}.")
        end = None if axis.end is None else r.elapsed(axis.end, origin)
        return _as_periods(r, axis, r.elapsed(periods.edges, origin), 0.0, end)
    origin = first if start is None else start
    step = periods.edges[1] - periods.edges[0] if periods else np.timedelta64(1, "D")
    is_said = (
        r.options.starts is not None
        or r.kind == "rates"
        or (start is not None and (r.options.ends is not None or r.kind == "cumulative"))
    )
    if periods and not is_said and not r.options.starts_at_first:
        is_gappy = not axis.is_even and (
            periods.share > 0.5 or periods.resumes and periods.share > 0.3
        )
        is_late = axis.is_even and len(labels) > 2 and first - origin >= 2 * step
        if is_gappy or is_late or (is_at_start and axis.end is None):
            raise _ask_about_absent_rows(r, axis, origin - step * is_at_start)
    times, end = (
        r.elapsed(labels, origin),
        None if axis.end is None else r.elapsed(axis.end, origin),
    )
    if r.roles.starts or (
        is_at_start and (end is not None or r.kind == "rates") and not r.options.starts_at_first
    ):
        return _as_beginnings(r, axis, times, end)
    if (
        is_at_start
        and not r.options.starts_at_first
        and r.kind != "cumulative"
        or start is None
        and not r.options.starts_at_first
    ):
        raise _ask_about_absent_rows(r, axis, origin - step)
    return _as_ends(r, axis._replace(labels=times, end=end), 0.0)


def _shown(r: Request, moment: Any) -> str:
    """Return a moment as the caller would write it."""
    wall = r.calendar.to_wall(np.array([moment]))[0].astype("datetime64[s]")
    return str(wall).replace("T", " ").removesuffix(":00").removesuffix(" 00:00")


def _ask_about_absent_rows(r: Request, axis: _Axis, began: Any) -> Doubt:
    clock, periods, is_dated = axis.clock, axis.periods, axis.labels.dtype.kind == "M"
    ways: list[Answer] = list(MISSING_ANSWERS) if periods and r.kind != "cumulative" else []
    question = f"Column {clock.label} is not evenly spaced."
    if ways:
        absent = np.setdiff1d(np.arange(len(periods.edges) - 1), periods.places)
        where = periods.edges[absent[0]] if len(absent) else began if axis.is_even else None
        example = (
            "" if where is None else f": none for {_shown(r, where) if is_dated else f'{where:g}'}"
        )
        question = f"Column {clock.label} does not have a row for every period{example}. What of the time that has no row?"
    start = _shown(r, began) if is_dated else int(began) if began % 1 == 0 else float(began)
    covers = f"each row covers the time since the one before, and the first began at {start}"
    if is_dated or axis.labels.min() > began:
        ways.append(answer(covers, ends=clock.name, start=start))
    if not is_dated or axis.end is not None:
        ways.append(answer("each row covers the time until the next", starts=clock.name))
    if r.kind == "cumulative":
        ways.append(answer("the first row only starts the clock", start="first"))
    if r.options.kind is None and r.main.hint not in ("counts", "cumulative"):
        ways.append(as_kind(r.roles, clock, "times"))
    return Doubt(question, *ways)


def _as_periods(r: Request, axis: _Axis, edges: Array, start: float, end: Any) -> Intervals:
    places = axis.places
    if edges[0] < start - 1e-9 * (edges[1] - edges[0]):
        axis.clock.cannot_read(
            edges[places] < start, f"is not after the start, {start:g}", "Check the start."
        )
    if axis.periods.is_full and not axis.systems.names:
        return Intervals(axis.systems, edges[:-1], edges[1:], start, end, edges)
    return Intervals(axis.systems, edges[places], edges[places + 1], start, end, edges)


def _as_ends(r: Request, axis: _Axis, start: float) -> Intervals:
    """Each row covers the time since the one before. A row at the start only marks it."""
    clock, systems, ends = axis.clock, axis.systems, axis.labels
    marks = ends == start
    if marks.any() and not marks.all() and (r.options.starts_at_first or r.kind == "cumulative"):
        r.note(f"Row {r.table.rows[marks][0]} marks the start, and its count is not used.")
        r.baseline = np.zeros(len(systems))
        r.baseline[systems.owners[marks]] = r.numbers(r.main)[marks]
        r.table.keep(~marks)
        systems, ends = Systems(systems.owners[~marks], systems.names), ends[~marks]
    if ends.min() <= start:
        way = answer("each row covers the time until the next", starts=clock.name)
        clock.refuse(
            ends <= start,
            f"is not after the start, {start:g}",
            "Give the end of each interval.",
            way,
        )
    lefts = np.append(start, ends[:-1])
    if systems.names:
        lefts[1:][np.diff(systems.owners) > 0] = start
    if not axis.is_even and len(ends) > 1:
        lengths = ends - lefts
        r.note(f"The intervals differ in length, from {lengths.min():g} to {lengths.max():g}.")
    r.note(f"Column {clock.label} holds the end of each interval.")
    return Intervals(systems, lefts, ends, start, axis.end)


def _as_beginnings(r: Request, axis: _Axis, lefts: Array, end: Any) -> Intervals:
    """Each row covers the time until the next, and the last until the end."""
    clock, last = axis.clock, lefts.max()
    if end is None and r.kind == "rates":
        end = 2 * last - np.append(last - 1, lefts)[-2]
        r.note("The last rate goes on for ever.")
    elif end is None or end <= last:
        guess = (
            2 * axis.labels.max() - np.append(axis.labels[:1], np.unique(axis.labels))[-2]
            if axis.labels.dtype.kind != "M"
            else np.unique(axis.labels)[-1] + np.diff(np.unique(axis.labels))[-1:].sum()
        )
        guess = _shown(r, guess) if axis.labels.dtype.kind == "M" else float(guess)
        raise Doubt(
            f"Column {clock.label} says when each interval began. When did the last one end?",
            answer(f"it ended at {guess}, or at another time that you put in its place", end=guess),
            *MISSING_ANSWERS * bool(axis.periods),
        )
    rights = np.append(lefts[1:], end)
    rights[:-1][np.diff(axis.systems.owners) > 0] = end
    r.note(f"Column {clock.label} holds the beginning of each interval.")
    return Intervals(axis.systems, lefts, rights, lefts.min(), end)
