"""From a table to Counts."""

from typing import Any

import numpy as np

from nhpp_lab._checks import Array, as_number
from nhpp_lab.data.counts import Counts
from nhpp_lab.data.slips import doubt_counts
from nhpp_lab.errors import DataError, warn
from nhpp_lab.reading.calendar import MONTHS
from nhpp_lab.reading.choosing import is_numbering, only
from nhpp_lab.reading.request import Request
from nhpp_lab.reading.table import Column


def read_counts(r: Request, clock: Column | None, system: Column | None, is_guess: bool) -> Counts:
    """Return the counts in `r.main`. `clock` is the column that says when each interval was."""
    if system and len(set(system.cells.tolist())) > 1:
        raise DataError(
            f"Column {system.label} names several systems, and counts are for one. Add the systems "
            "up for each interval, or keep the rows of one."
        )
    r.drop_bare_total()
    beside = [c for c in r.others("times", "dates", "clock", "") if not is_numbering(c)]
    if (
        is_guess
        and r.kind == "counts"
        and beside
        and len(r.table.rows) > 2
        and is_numbering(r.main)
    ):
        raise DataError(
            f"Column {r.main.label} goes up by one in each row, so it may only number the events. "
            "Give kind='times' or kind='dates' if it does, and otherwise kind='counts'."
        )
    clock = clock or _find_clock(r)
    if clock is None:
        r.put_oldest_first()
        _follow_labels(r)
        totals = r.numbers(r.main)
        if r.kind == "cumulative" and totals[0] > totals[-1] and (np.diff(totals) <= 0).all():
            r.note("The totals run backward, so the rows were reversed.")
            r.table.keep(slice(None, None, -1))
        start = _start(r)
        last = start + len(totals) if r.end is None else as_number(r.end, "end", above=start)
        edges = np.linspace(start, last, len(totals) + 1)
        r.note(f"Each interval is {edges[1] - edges[0]:g} long.")
    else:
        clock.holds = "dates" if clock.role == "dates" else clock.holds
        labels = r.dates(clock) if clock.holds == "dates" else r.numbers(clock)
        if (labels[1:] <= labels[:-1]).any():
            labels = _sort_rows(r, clock, labels)
        edges = (_dated_edges if clock.holds == "dates" else _numbered_edges)(r, clock, labels)
    values = r.numbers(r.main)
    remedy = "Give numbers of events; if that mark groups thousands, say so with decimal=."
    r.main.refuse(values != np.floor(values), "is not a whole number", remedy)
    if r.kind == "cumulative":
        values = np.diff(values, prepend=0)
        remedy = "If these are counts per interval, give kind='counts'."
        r.main.refuse(values < 0, "is lower than the total before it", remedy)
    unit = r.unit or (clock and clock.unit) or r.main.unit
    counts = Counts._of(values, edges[1:], edges[0], unit)
    if is_guess and r.kind == "counts":
        doubt_counts(counts.counts)
    return counts


def _sort_rows(r: Request, clock: Column, labels: Any) -> Any:
    order = np.argsort(labels, kind="stable")
    r.table.keep(order)
    labels = labels[order]
    clock.refuse(np.r_[False, labels[1:] == labels[:-1]], "is there twice", "Add those rows up.")
    if clock.holds == "numbers" and (np.diff(order) != -1).any() and np.ptp(np.diff(labels)) > 0:
        raise DataError(
            f"Column {clock.label} is in no order, so it may hold lengths, or weeks that start "
            "again each year. Give the time at which each interval ends, in rising order."
        )
    r.note(f"The rows were put in the order of column {clock.label}.")
    return labels


def _start(r: Request) -> float:
    return 0.0 if r.start is None else as_number(r.start, "start", at_least=0)


def _follow_labels(r: Request) -> None:
    """Names of months give the order of the rows. Other labels cannot, so say so."""
    for column in r.table.columns:
        if column.holds == "text" and column.role in ("clock", "times", "dates"):
            months = [MONTHS.get(str(cell).lower(), np.nan) for cell in column.cells]
            steps = set(np.diff(months) % 12)
            if steps == {11}:
                r.note(f"Column {column.label} runs backward, so the rows were reversed.")
                r.table.keep(slice(None, None, -1))
            elif steps - {1}:
                warn(
                    f"Column {column.label} was not understood. The rows are taken as equal "
                    "intervals, oldest first; if they are not, number them."
                )


def _find_clock(r: Request) -> Column | None:
    free = r.others("times", "dates", "clock", "end", "start", "")
    preferred = [
        [c for c in free if c.role == "end"],
        [c for c in free if c.role in ("times", "clock") and c.holds == "numbers"],
        [c for c in free if c.holds == "dates" or c.role == "dates"],
        [c for c in free if not c.role and c.position < r.main.position],
    ]
    return only(next(filter(None, preferred), []), "the ends of the intervals", "ends")


def _numbered_edges(r: Request, clock: Column, ends: Array) -> Array:
    steps, start = np.diff(ends), _start(r)
    is_even = len(steps) > 0 and np.ptp(steps) < 1e-5 * steps[0]
    if r.start is None and (begins := r.others("start")):
        lefts = r.numbers(begins[0])
        remedy = "Counts need one unbroken window: add the missing interval, or keep one stretch."
        begins[0].refuse(
            np.r_[False, lefts[1:] != ends[:-1]], "is not where the last interval ended", remedy
        )
        start = lefts[0]
    elif (
        ends[0] == start and len(ends) > 1 and r.numbers(r.main)[0] == 0 and r.kind == "cumulative"
    ):
        r.note(f"Row {r.table.rows[0]} marks the start.")
        r.table.keep(slice(1, None))
        ends = ends[1:]
    elif is_even and (
        ends[0] == start or (clock.unit == "years" and ends[0] > 1000 and r.start is None)
    ):
        r.note(
            f"Column {clock.label} names each interval by its beginning; {ends[0]:g} is time "
            f"{start:g}."
        )
        return _up_to_end(r, np.r_[ends, ends[-1] + steps[0]] - ends[0] + start)
    elif r.start is None and len(steps) > 1 and ends[0] > (1.5 if is_even else 10) * steps.max():
        raise DataError(
            f"The first interval ends at {ends[0]:g}, but the next is only {steps[0]:g} long. Say "
            f"when it began, with start={ends[0] - steps[0]:g} or start=0. If these numbers name "
            "periods, give a row for every period."
        )
    if len(steps) and not is_even:
        r.note(f"The intervals differ in length, from {steps.min():g} to {steps.max():g}.")
    clock.refuse(
        ends <= start, f"is not after the start, {start:g}", "Give the end of each interval."
    )
    r.note(f"Column {clock.label} holds the end of each interval.")
    return _up_to_end(r, np.r_[start, ends])


def _dated_edges(r: Request, clock: Column, dates: Any) -> Array:
    origin = dates[0] if r.start is None else r.calendar.moment(r.start, "start")
    if r.end is not None:
        r.end = r.elapsed(r.calendar.moment(r.end, "end"), origin)
    if origin != dates[0]:
        clock.refuse(dates < origin, "comes before start", "Check both dates.")
        r.note(f"Column {clock.label} holds the end of each interval.")
        return _up_to_end(r, r.elapsed(np.r_[origin, dates], origin))
    months, steps = dates.astype("datetime64[M]"), np.diff(dates)
    is_monthly = (
        len(steps) and steps.min() >= np.timedelta64(28, "D") and len(set(np.diff(months))) == 1
    )
    if is_monthly and (len(set(steps)) > 1 or (dates == months).all()):
        edges = np.r_[months, months[-1] + (months[1] - months[0])].astype(dates.dtype)
    elif len(steps) and np.ptp(steps) <= min(np.timedelta64(1, "h"), steps.min() / 20):
        edges = np.r_[dates, dates[-1] + steps[-1]]  # even, apart from a change of the clocks
    elif r.start is not None and r.end is not None:
        r.note(f"Column {clock.label} holds the beginning of each interval.")
        return np.r_[r.elapsed(dates, origin), r.end]
    else:
        raise DataError(
            f"The dates in column {clock.label} are not evenly spaced. If each ends an interval, "
            "say when the first began, with start=. If each begins one, give start= and end=. If "
            "days with no events are missing, add them."
        )
    r.note(f"Column {clock.label} names each interval, and the first begins at time 0.")
    return _up_to_end(r, r.elapsed(edges, edges[0]))


def _up_to_end(r: Request, edges: Array) -> Array:
    if r.end is not None and not np.isclose(as_number(r.end, "end"), edges[-1], 1e-9, 0):
        raise DataError(
            f"The last interval ends at time {edges[-1]:g}, but end= is time {r.end:g}. Leave it "
            "out; for a quiet stretch, add a row with a count of 0."
        )
    return edges
