"""From a table to Counts, or to a Fleet of them."""

import re
from typing import Any

import numpy as np

from nhpp_lab.data.counts import Counts
from nhpp_lab.data.dates import SECONDS
from nhpp_lab.data.fleet import Fleet
from nhpp_lab.data.spans import Spans
from nhpp_lab.reading import shapes
from nhpp_lab.reading.absent import values_with_zeros, with_absent_rows
from nhpp_lab.reading.axis import Intervals
from nhpp_lab.reading.doubts import Doubt, answer
from nhpp_lab.reading.headers import unit_per
from nhpp_lab.reading.intervals import read_intervals
from nhpp_lab.reading.readings import as_kind
from nhpp_lab.reading.request import Request
from nhpp_lab.reading.systems import keys


def read_counts(r: Request) -> Counts | Fleet:
    """Return the counts in `r.main`: as a Fleet if a column names several systems."""
    roles = r.roles
    _drop_guesses(r)
    if not r.blanks().any():
        r.drop_bare_total()
    intervals = read_intervals(r)
    _doubt_the_rest(r, intervals)
    if r.options.kind is None:
        _doubt_the_header(r, intervals)
    systems, is_blank = intervals.systems, r.blanks()
    counts = _counts(r, intervals, is_blank)
    _doubt_a_sum_of_systems(r, intervals, counts)
    spans = Spans(
        system=systems.owners,
        start=intervals.lefts,
        stop=intervals.rights,
        count=counts,
        stopped_at_event=np.zeros(len(counts), bool),
        exposure=r.exposure(counts),
        times=None,
        covariates=r.covariates(),
    )
    spans = with_absent_rows(r, spans, intervals, is_blank)
    clock, labels = roles.ends or roles.starts, dict[str, Any]()
    if not clock and (roles.exposure or roles.covariates) and _has_categories(r):
        labels["ordered"] = False
        r.note("No column gives the time, so the rows are taken to be in no order.")
    unit = r.unit_of(clock or roles.exposure) or r.main.unit
    if systems.names:
        return Fleet._view(spans, unit, names=tuple(systems.names), **labels)
    return Counts._view(spans, unit, **labels)


def _drop_guesses(r: Request) -> None:
    """Counts need no flag, and no column that names a single system."""
    roles = r.roles
    roles.flag = None
    if roles.system and (roles.system.cells == roles.system.cells[0]).all():
        roles.system = None


def _has_categories(r: Request) -> bool:
    return any(c.holds == "text" for c in (*r.roles.free, *r.roles.covariates))


def _counts(r: Request, intervals: Intervals, is_blank: Any) -> Any:
    main, systems, values = r.main, intervals.systems, values_with_zeros(r, is_blank)
    is_bad = values > 1e15
    if values.dtype.kind == "f":
        is_bad |= values != np.floor(values)
    if is_bad.any():
        grouped = [word for word in shapes.words(main) if re.search(r"\d[.,]\d{3}$", word)]
        marks = {"." if "," in word else "," for word in grouped}
        ways = [answer("that sign groups the thousands", decimal=mark) for mark in sorted(marks)]
        remedy = "Give numbers of events."
        main.cannot_read(is_bad, "is not a whole number", remedy, *ways, as_kind(main, "rates"))
    values, goes_on = values.astype(np.int64, copy=False), systems.goes_on
    if r.kind == "cumulative":
        firsts, totals = np.append(0, 1 + np.flatnonzero(~goes_on)), values
        values = np.empty_like(totals)
        np.subtract(totals[1:], totals[:-1], out=values[1:])
        values[firsts] = totals[firsts] - intervals.baseline
        way = answer("these are counts per interval", kind="counts")
        main.refuse(values < 0, "is lower than the total before it", "", way)
    elif not (r.options.kind or r.roles.exposure or (goes_on & (values[1:] < values[:-1])).any()):
        _doubt_totals(r, np.count_nonzero(goes_on & (values[1:] > values[:-1])))
    return values


def _doubt_totals(r: Request, rises: Any) -> None:
    """Counts that never fall may be running totals. Under an unknown header that is as likely."""
    question = "The counts never fall, so they may be running totals."
    totals = answer("each row is a running total", kind="cumulative")
    if r.main.hint != "counts" and rises >= 2:
        own = answer("each row is the count of its own interval", kind="counts")
        raise Doubt(question, totals, own)
    if rises >= 4:  # five counts at a steady rate rise like that once in 120 records
        r.table.caution(question, totals)


def _doubt_a_sum_of_systems(r: Request, intervals: Intervals, counts: Any) -> None:
    """A "system" such as "All regions" has, in each interval, the sum of the others."""
    column, owners = r.roles.system, intervals.systems.owners
    if not column or len(intervals.systems) < 3 or r.options.system is not None:
        return
    sums = np.bincount(owners, counts)
    if 2 * sums.max() == sums.sum() > 0:
        is_sum, ends = owners == sums.argmax(), np.unique(intervals.rights, return_inverse=True)[1]
        if not np.bincount(ends, np.where(is_sum, counts, -counts)).any() and column.position >= 0:
            way = answer("it is a system like the others", system=column.name)
            column.cannot_read(is_sum, "has the sum of the other systems' counts", "", way)


def _doubt_the_header(r: Request, intervals: Intervals) -> None:
    """It may be called a count, and yet hold rates, or say how often each count came."""
    main, clock, per = r.main, r.roles.ends or r.roles.starts, unit_per(r.main.header)
    unit = r.unit or (clock.unit if clock else "")
    if per in SECONDS and unit in SECONDS:
        length = (intervals.rights[-1] - intervals.lefts[-1]) * SECONDS[unit] / SECONDS[per]
        if abs(length - 1) > 0.05:
            question = (
                f"Column {main.label} is per {per[:-1]}, but an interval is {length:g} {per}."
            )
            raise Doubt(question, as_kind(main, "rates"), as_kind(main, "counts"))
    if (
        clock
        and not clock.says
        and "frequency" in main.header.lower()
        and not shapes.is_years(clock)
    ):
        r.table.caution(
            f"Column {clock.label} is taken as the time. If it holds counts, and {main.label} how "
            "often each came, the table has no order of time and cannot be used.",
            as_kind(main, "counts"),
        )


def _doubt_the_rest(r: Request, intervals: Intervals) -> None:
    """Could a column that is left out change the meaning of the counts?"""
    roles, clock = r.roles, r.roles.ends or r.roles.starts
    for column in roles.values("exposure") if roles.is_open("exposure") else []:
        raise Doubt(
            f"Column {column.label} may say how much was at risk in each interval.",
            answer("it is the exposure, which multiplies the rate", exposure=column.name),
            answer("that column is to be left out", exposure=False),
        )
    is_log = intervals.systems.names and intervals.grid is None and shapes.is_binary(r.main)
    if clock and is_log and r.options.kind is None and not shapes.is_regular(clock):
        flag = as_kind(clock, "times", f", if column {r.main.label} says 1", flag=r.main.name)
        raise Doubt(f"Column {r.main.label} holds only 0 and 1.", flag, as_kind(r.main, "counts"))
    if roles.is_open("system") and not (clock or roles.exposure or roles.covariates):
        for column in (c for c in keys(roles) if c.holds == "text" and not c.hint):
            if 1 < len(set(shapes.words(column))) <= len(shapes.words(column)) / 2:
                way = answer(f"column {column.label} names several", system=column.name)
                r.table.caution("The rows are taken as one system's, one after another.", way)
