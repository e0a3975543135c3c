"""One column says when each interval was. Does it name a period, end an interval or begin one?"""

import re
from typing import Any

import numpy as np

from nhpp_lab.reading import shapes
from nhpp_lab.reading.axis import (
    MISSING_ANSWERS,
    UNTIL_THE_NEXT,
    Axis,
    Intervals,
    as_argument,
    as_beginnings,
    as_ends,
    as_periods,
)
from nhpp_lab.reading.doubts import Doubt, answer
from nhpp_lab.reading.headers import words_of
from nhpp_lab.reading.request import Request


def from_numbers(r: Request, axis: Axis) -> Intervals:
    """A number ends its interval. Years, times of day, and numbers from 0 on begin theirs."""
    clock, labels, periods, options = axis.clock, axis.labels, axis.periods, r.options
    first, start = labels.min(), axis.start or 0.0
    step = periods.edges[1] - first if periods else 0
    is_years = first > 1000 and not start and _are_years(axis, step)
    r.unit = r.unit or ("years" if is_years else None)
    is_of_day = clock.is_clock and not clock.is_duration and r.kind != "rates"
    is_zero = is_years or options.starts_at_first or (is_of_day and axis.start in (None, first))
    begins = is_zero or first == start or r.roles.starts or _begins_rates(r, axis, step)
    if r.kind == "cumulative" and first == start and not r.numbers(r.main)[labels == first].any():
        return as_ends(r, axis, labels, start, axis.end)
    if axis.is_filled or (axis.is_even and begins):
        shift = first if is_zero else 0 if begins else step
        side = "beginning" if begins else "end"
        r.note(f"Column {clock.label} names each interval by its {side}.")
        if is_zero:
            r.note(f"Time 0 is {first:g}.")
        edges = periods.edges - shift if shift else periods.edges
        edges[0], end = max(edges[0], 0), _shifted(axis.end, first if is_zero else 0)
        return as_periods(axis, edges, edges[0] if axis.start is None or is_zero else start, end)
    if periods and not axis.is_even:
        is_named = begins or (step == 1 and clock.hint not in ("times", "end"))
        _doubt_absent_numbers(r, axis, first - step if is_years else start, is_named, is_years)
    if options.starts_at_first:
        return as_ends(r, axis, labels - first, 0.0, _shifted(axis.end, first))
    if begins:
        return as_beginnings(r, axis, labels, axis.end)
    _doubt_a_late_first(r, axis)
    if axis.is_even and axis.systems.names and r.kind == "counts":  # some systems may begin later
        r.note(f"Column {clock.label} holds the end of each interval.")
        return as_periods(axis, np.append(start, periods.edges[:-1]), start, axis.end)
    return as_ends(r, axis, labels, start, axis.end)


def _are_years(axis: Axis, step: float) -> bool:
    return axis.clock.unit == "years" or (shapes.is_years(axis.clock) and step in (1, 5, 10))


def _begins_rates(r: Request, axis: Axis, step: float) -> bool:
    """A schedule says from when each rate holds, unless its labels run 1, 2, 3, ..."""
    is_said = r.options.ends is not None or axis.clock.hint == "end"
    return r.kind == "rates" and not is_said and not (axis.is_even and axis.labels[0] == step)


def _shifted(end: Any, shift: float) -> Any:
    """With time 0 at 2015, an end of 2020 and one of 5 are the same."""
    return end - shift if end is not None and end > shift else end


def _doubt_absent_numbers(
    r: Request, axis: Axis, began: float, is_named: Any, is_years: bool
) -> None:
    """Days 1, 2, 3, 6, 7 leave out a weekend; but hours 10, 20, 50 are intervals that widen."""
    periods, options = axis.periods, r.options
    if r.kind == "rates" or options.ends is not None or options.starts is not None:
        return
    is_gappy = r.kind == "counts" and periods.is_gappy
    if is_years or (is_gappy and is_named):
        raise _ask_about_absent_rows(r, axis, began)
    if is_gappy and periods.resumes:
        words = f"Column {axis.clock.label} skips some steps. The next row is taken to cover them."
        r.table.caution(words, *MISSING_ANSWERS)


def _doubt_a_late_first(r: Request, axis: Axis) -> None:
    if axis.start is not None or len(axis.labels) < 3 or (axis.systems.names and not axis.is_even):
        return
    first, steps = axis.labels.min(), np.diff(axis.labels[: shapes.ROWS])
    step = steps[steps > 0][0]
    if first > (1.5 * step if axis.is_even else 10 * steps.max()):
        began = as_argument(r, first - step)
        raise Doubt(
            f"The first interval ends at {first:g}, but the next is only {step:g} long. When did "
            "the first begin?",
            answer(f"it began at {began}, on a clock that started earlier", start=began),
            answer("the clock is to start with the first row", start="first"),
            answer("it began at 0", start=0),
        )


def from_dates(r: Request, axis: Axis) -> Intervals:
    """Evenly spaced dates name their periods. Others end their intervals, or begin them."""
    labels, periods, start, options = axis.labels, axis.periods, axis.start, r.options
    first = labels.min()
    origin = first if start is None else start
    axis.clock.cannot_read(labels < origin, "comes before the start", "Check both dates.")
    is_at_start = origin == first or (periods and origin == periods.edges[0])
    if axis.is_filled or (axis.is_even and is_at_start):
        origin = periods.edges[0] if is_at_start else origin
        r.note(f"Column {axis.clock.label} names each interval.")
        is_ending = is_at_start and re.search(r"\bend(ing|ed)?\b", words_of(axis.clock.header))
        r.note(f"Time 0 is {'the start of the first' if is_ending else as_argument(r, origin)}.")
        end = None if axis.end is None else r.elapsed(axis.end, origin)
        return as_periods(axis, r.elapsed(periods.edges, origin), 0.0, end)
    times, end = (
        r.elapsed(labels, origin),
        None if axis.end is None else r.elapsed(axis.end, origin),
    )
    step = periods.edges[1] - periods.edges[0] if periods else np.timedelta64(1, "D")
    if options.starts_at_first:
        return as_ends(r, axis, times, 0.0, end)
    is_said = options.starts is not None or options.ends is not None
    if periods and r.kind == "counts" and not is_said:
        is_late = axis.is_even and len(labels) > 2 and first - origin >= 2 * step
        is_gappy = periods.is_gappy and not axis.is_even
        if is_late or is_gappy:
            raise _ask_about_absent_rows(r, axis, origin - step if is_at_start else origin)
    if r.roles.starts or (origin == first and (end is not None or r.kind == "rates")):
        return as_beginnings(r, axis, times, end)
    if start is None or (origin == first and r.kind == "counts"):
        raise _ask_about_absent_rows(r, axis, origin - step)
    return as_ends(r, axis, times, 0.0, end)


def _ask_about_absent_rows(r: Request, axis: Axis, began: Any) -> Doubt:
    """`began` is when the first interval would begin, if each label ended one."""
    clock, periods, ways = axis.clock, axis.periods, []
    question = f"Column {clock.label} is not evenly spaced. What time does each row cover?"
    if periods and r.kind == "counts":
        absent = np.setdiff1d(np.arange(len(periods.edges) - 1), periods.places)
        lacking = periods.edges[absent[:1]] if len(absent) else [began] if axis.is_even else []
        example = "".join(f": there is none for {as_argument(r, x)}" for x in lacking)
        question = f"Column {clock.label} does not have a row for every period{example}."
        question, ways = f"{question} What of the time that has no row?", [*MISSING_ANSWERS]
    start = as_argument(r, began)
    covers = f"each row covers the time since the one before, and the first began at {start}"
    ways.append(answer(covers, ends=clock.name, start=start))
    if clock.holds != "dates" or axis.end is not None:
        ways.append(answer(UNTIL_THE_NEXT, starts=clock.name))
    if r.kind == "cumulative":
        ways.append(answer("the first row only starts the clock", start="first"))
    return Doubt(question, *ways)
