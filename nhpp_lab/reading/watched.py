"""From rows of events to the table of spans: one window for each system, or many stretches."""

from dataclasses import replace
from typing import Any

import numpy as np

from nhpp_lab._checks import Array
from nhpp_lab._lazy import pd
from nhpp_lab.data.spans import Spans
from nhpp_lab.errors import DataError
from nhpp_lab.reading.clock import Timeline
from nhpp_lab.reading.doubts import answer
from nhpp_lab.reading.options import EACH_ROW
from nhpp_lab.reading.request import Request
from nhpp_lab.reading.systems import Systems, system_answers
from nhpp_lab.reading.text import quote


def windows(r: Request, systems: Systems, line: Timeline, is_event: Any) -> Spans:
    """Each system is watched from its start to its last row that is no event, or to its end."""
    times = line.times
    starts, ends = (
        _own_side(r, systems, x, job) for x, job in zip(line[1:], ("starts", "ends"), strict=True)
    )
    if not is_event.all():
        ends = _ends_at_flags(r, systems, times, is_event, ends)
    if r.options.starts_at_first:
        times, ends, is_event = _start_at_first_event(r, systems, times, ends, is_event)
    times = _within(r, times, systems.for_rows(starts), systems.for_rows(ends))
    events = systems if is_event.all() else Systems(systems.owners[is_event], systems.names)
    times = _sorted(r, events, times if is_event.all() else times[is_event])
    sizes = (
        np.bincount(events.owners, minlength=len(systems))
        if systems.names
        else np.array([len(times)])
    )
    is_open = np.isnan(ends)
    ends[is_open] = np.append(0, times)[np.cumsum(sizes)[is_open]] if is_open.any() else 0
    _refuse_empty_windows(starts, ends, systems)
    _doubt_open_ends(r, is_open, systems)
    spans = Spans.windows(starts, ends, sizes, is_open, times)
    if not (r.roles.exposure or r.roles.covariates):
        return spans
    rows = np.unique(systems.owners, return_index=True)[1]
    return _with_values(r, spans, rows, systems.owners, "a system", is_event)


def _own_side(r: Request, systems: Systems, values: Any, job: str) -> Array:
    """Return each system's start or end, from one for all, or from a column that repeats it."""
    if not np.ndim(values):
        return np.full(len(systems), values, float)
    if (found := systems.own(values)) is None:
        column = getattr(r.roles, job)
        bad = values != systems.for_rows(systems.greatest(values))
        way = answer("that column is to be left out", **{job: False})
        column.refuse(bad, "differs within a system", "", way, *system_answers(r.roles))
    return found


def _ends_at_flags(r: Request, systems: Systems, times: Array, is_event: Any, ends: Array) -> Array:
    """A system that has an event after its last such row keeps the end that it had."""
    flagged = systems.greatest(times, ~is_event)
    is_ended = flagged >= systems.greatest(times)
    is_single = np.bincount(systems.owners[~is_event], minlength=len(systems)) == 1
    is_firm = is_single & (r.options.event is None)  # several such rows are only inspections
    return np.where(is_ended, np.where(is_firm, flagged, np.fmax(flagged, ends)), ends)


def _start_at_first_event(
    r: Request, systems: Systems, times: Array, ends: Array, is_event: Any
) -> tuple[Array, Array, Any]:
    """Count time from the first event, and take its row from among the events."""
    if systems.names:
        raise DataError("start='first' is for one system. Give a number or a date.")
    first = np.argmin(np.where(is_event, times, np.inf))
    r.note(f"The event in row {r.table.rows[first]} starts the clock, and is not counted.")
    is_event = is_event & (np.arange(len(times)) != first)
    return np.where(is_event, times - times[first], 0), ends - times[first], is_event


def _within(r: Request, times: Array, starts: Any, ends: Any) -> Array:
    """Return the times, and refuse any that lies outside its window."""
    r.main.cannot_read(times < starts, "comes before the start of watching", "Check the start.")
    if not (times > ends).any():
        return times
    remedy = "Check the end." + " A bare date is the midnight that begins it." * (r.kind == "dates")
    r.main.cannot_read(times > ends * (1 + 1e-12), "comes after the end of watching", remedy)
    return np.fmin(times, ends)  # a sum of gaps may pass the end by a rounding error


def _sorted(r: Request, systems: Systems, times: Array) -> Array:
    """Return a copy of the times, in order of system, and within a system in order of time."""
    if len(times) == 0 or (systems.names and (order := systems.order(times)) is None):
        return times.copy()
    if systems.names:
        return times[order]
    if not (times[1:] < times[:-1]).any():
        return times.copy()
    r.note("The rows were put in order of time.")
    return np.sort(times)


def _doubt_open_ends(r: Request, is_open: Any, systems: Systems) -> None:
    if is_open.any() and not systems.names:
        r.note("Watching is taken to have stopped at the last event; if it went on, give end=.")
    elif is_open.any() and not (len(systems) == len(systems.owners) and r.roles.flag):
        r.table.caution(
            f"{is_open.sum()} of {len(systems)} systems, such as "
            f"{quote(systems.names[is_open.argmax()])}, have no end of watching, and are taken to "
            "stop at their last event. If they ran on, the rate will come out too high, and the "
            "fit and the trend test can point opposite ways: give end=, or a row with the flag 0 "
            "for each."
        )


def _refuse_empty_windows(starts: Array, ends: Array, systems: Systems) -> None:
    for i in np.flatnonzero((ends <= starts) | (starts < 0))[:1]:
        who = f"System {quote(systems.names[i])}" if systems.names else "The file"
        raise DataError(
            f"{who} has no window of time after 0: watching runs from {starts[i]:g} to "
            f"{ends[i]:g}. Check its start, and say when it stopped with end=."
        )


def _with_values(r: Request, spans: Spans, rows: Any, span: Any, what: str, is_event: Any) -> Spans:
    """Give each span the exposure and the covariates of its row in `rows`; `span` is each row's."""
    exposure, covariates = r.exposure(), r.covariates()
    columns = [r.roles.exposure, *r.roles.covariates]
    for column, values in zip(columns, [exposure, *covariates.values()], strict=False):
        if column and what:
            codes = pd.factorize(values)[0]
            remedy = "What changes with time needs rows with a start and a stop."
            column.refuse(codes != codes[rows][span], f"differs within {what}", remedy)
    if column := r.roles.exposure:
        column.cannot_read(
            is_event & (exposure[rows][span] == 0), "is 0 at an event", "Correct it."
        )
    own = {name: values[rows] for name, values in covariates.items()}
    return replace(spans, exposure=exposure[rows], covariates=own)


def overlaps(systems: Systems, line: Timeline) -> bool:
    """Do two stretches of one system overlap?"""
    return bool(_in_order(systems, line)[-1].any())


def _in_order(systems: Systems, line: Timeline) -> tuple[Any, Any, Any, Any, Any]:
    """Return the rows' order; and in it their systems, starts and stops, and which overlap."""
    has_ends = np.ndim(line.ends) > 0
    starts, stops = line.starts, line.ends if has_ends else line.times
    order = systems.order(starts, stops, *[line.times] * has_ends)
    order = slice(None) if order is None else order
    owners, starts, stops = systems.owners[order], starts[order], stops[order]
    is_copy = (starts[1:] == starts[:-1]) & (stops[1:] == stops[:-1])
    clashes = (owners[1:] == owners[:-1]) & (starts[1:] < stops[:-1]) & ~(is_copy & has_ends)
    return order, owners, starts, stops, np.append(False, clashes)


def stretches(r: Request, systems: Systems, line: Timeline, is_event: Any) -> Spans:
    """Each row is watched in (start, stop]. Rows that touch make one span, unless a value changes."""
    column: Any = r.roles.starts
    has_ends = np.ndim(line.ends) > 0
    column.cannot_read(line.starts < 0, "comes before the start of watching", "Check the start.")
    _within(r, line.times, line.starts, line.ends)
    order, owners, starts, stops, clashes = _in_order(systems, line)
    if clashes.any():
        ways = [
            *system_answers(r.roles),
            answer("each row is a system of its own", system=EACH_ROW),
        ]
        ways.append(answer("that column is to be left out", starts=False))
        bad = np.isin(np.arange(len(owners)), np.arange(len(owners))[order][clashes])
        column.refuse(bad, "begins before another row of its system has ended", "", *ways)
    is_new = np.append(True, (owners[1:] != owners[:-1]) | (starts[1:] > stops[:-1]))
    if r.roles.exposure or r.roles.covariates:
        for values in (r.exposure(), *r.covariates().values()):
            codes = pd.factorize(values)[0][order]
            rows = np.flatnonzero((starts < stops) & (starts >= np.append(-1, stops[:-1])))
            is_new[rows[1:]] |= codes[rows[1:]] != codes[rows[:-1]]
    firsts = np.flatnonzero(is_new)
    lasts, seen, times = np.append(firsts[1:], len(owners)) - 1, is_event[order], line.times[order]
    counts = np.add.reduceat(seen, firsts, dtype=np.int64)
    is_last = np.append(owners[lasts][1:] != owners[lasts][:-1], True)
    at_event = is_last & seen[lasts] & (not has_ends)
    at_event &= ~np.isin(stops[lasts], stops[lasts][is_last & ~at_event])  # the study ended then
    spans = Spans(
        owners[firsts],
        starts[firsts],
        stops[lasts],
        counts,
        at_event,
        np.ones(len(firsts)),
        times[seen],
        {},
    )
    if not has_ends and not np.isnan(line.ends):
        spans = replace(
            spans, stop=np.where(at_event, line.ends, spans.stop), stopped_at_event=counts < 0
        )
    if r.roles.exposure or r.roles.covariates:
        span = np.empty(len(owners), int)
        span[order] = np.cumsum(is_new) - 1
        spans = _with_values(r, spans, np.arange(len(owners))[order][firsts], span, "", is_event)
    return _without_instants(r, systems, spans)


def _without_instants(r: Request, systems: Systems, spans: Spans) -> Spans:
    """A row of no length is a further event at the end of a span. Alone, it is nothing."""
    is_empty = spans.stop == spans.start
    is_lost = is_empty & (spans.count > 0)
    is_lost[spans.firsts] |= spans.by_system(~is_empty) == 0
    for i in np.flatnonzero(is_lost)[:1]:
        who = f"System {quote(systems.names[spans.system[i]])}" if systems.names else "The file"
        raise DataError(
            f"{who} has a row that starts and stops at time {spans.start[i]:g}, and no watching "
            "around it. Correct that row, or delete it."
        )
    if spans.all_at_events:
        _doubt_open_ends(r, np.ones(len(systems), bool), systems)
    return spans.where(~is_empty) if is_empty.any() else spans
