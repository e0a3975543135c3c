"""From a table to Events, or to a Fleet."""

from typing import Any

import numpy as np

from nhpp_lab._checks import Array
from nhpp_lab.data.events import Events
from nhpp_lab.data.fleet import Fleet
from nhpp_lab.data.spans import Spans
from nhpp_lab.errors import DataError, warn
from nhpp_lab.reading.clock import Timeline, read_timeline
from nhpp_lab.reading.request import Request
from nhpp_lab.reading.systems import (
    Systems,
    doubt_other_columns,
    find_systems,
    flagged_ends,
    quiet_systems,
)
from nhpp_lab.reading.table import Column, quote


def read_events(r: Request, system: Column | None, flag: Column | None) -> Events | Fleet:
    """Return the events in `r.main`: as a Fleet if there is a column of systems."""
    r.used += [column for column in (system, flag) if column]
    systems, is_end = _sort_out_rows(r, system, flag)
    line = read_timeline(r, systems)
    if flag:
        line = _end_at_flags(line, systems, flag, is_end)
    if r.starts_at_first:
        line, is_end = _start_at_first_event(r, line, systems, is_end)
    times = _within_windows(r, line, systems)
    line = line._replace(times=times[~is_end] if is_end.any() else times)
    if system:
        r.note(f"Column {system.label} names the systems.")
        return _fleet(line, systems.owners[~is_end], systems.names, r.unit or r.main.unit)
    return _one_system(r, line)


def _sort_out_rows(r: Request, system: Column | None, flag: Column | None) -> tuple[Systems, Any]:
    """Settle which rows count, and in what order. Return their systems, and which are no events."""
    is_quiet = quiet_systems(r) if system and not flag else False
    if r.kind != "dates" and not (flag or np.any(is_quiet)):
        r.drop_bare_total()
    doubt_other_columns(r, has_system=bool(system), has_flag=bool(flag))
    if r.kind == "gaps":
        r.put_oldest_first()
    systems = find_systems(r.table, system)
    return systems, flagged_ends(r, flag) if flag else np.zeros(len(r.table.rows), bool) | is_quiet


def _end_at_flags(line: Timeline, systems: Systems, flag: Column, is_end: Any) -> Timeline:
    """End each system's window at the time of its flagged row, if it has one."""
    ended = systems.owners[is_end]
    repeats = (np.bincount(ended, minlength=len(systems)) > 1)[systems.owners]
    remedy = (
        "Keep one for each system."
        if systems.column
        else "Name the column of systems with system=."
    )
    flag.refuse(is_end & repeats, "is one of several ends of watching", remedy)
    ends = line.ends.copy()
    ends[ended] = line.times[is_end]
    return line._replace(ends=ends)


def _start_at_first_event(
    r: Request, line: Timeline, systems: Systems, is_end: Any
) -> tuple[Timeline, Any]:
    """Count time from the first event, and add its row to those that are no events."""
    if systems.column:
        raise DataError("start='first' is for one system. Give a number or a date.")
    first = np.argmin(np.where(is_end, np.inf, line.times))
    r.note(f"The event in row {r.table.rows[first]} starts the clock, and is not counted.")
    origin, is_left_out = line.times[first], is_end.copy()
    is_left_out[first] = True
    return line._replace(times=line.times - origin, ends=line.ends - origin), is_left_out


def _within_windows(r: Request, line: Timeline, systems: Systems) -> Array:
    """Return the times, and refuse any that lies outside its system's window."""
    times, ends = line.times, systems.for_rows(line.ends)
    is_early = times < systems.for_rows(line.starts)
    r.main.refuse(is_early, "comes before the start of watching", "Check start=.")
    if not (times > ends).any():
        return times
    remedy = "Check the end." + " A bare date is the midnight that begins it." * (r.kind == "dates")
    r.main.refuse(times > ends * (1 + 1e-12), "comes after the end of watching", remedy)
    return np.fmin(times, ends)  # a sum of gaps may pass the end by a rounding error


def _one_system(r: Request, line: Timeline) -> Events:
    times, end = _in_order(r, line.times), None if np.isnan(line.ends[0]) else line.ends[0]
    if end is None:
        r.note("Watching is taken to have stopped at the last event; if it went on, give end=.")
    return Events(times, end, start=line.starts[0], unit=r.unit or r.main.unit)


def _in_order(r: Request, times: Array) -> Array:
    """Return one system's times, sorted. Times in no order at all may really be gaps."""
    if not (times[1:] < times[:-1]).any():
        return times
    r.note("The rows were put in order of time.")
    steps = np.diff(times)
    if r.kind == "times" and min(np.mean(steps < 0), np.mean(steps > 0)) > 0.1:
        warn(f"Column {r.main.label} was in no order. If it holds gaps, give kind='gaps'.")
    return np.sort(times)


def _fleet(line: Timeline, owners: Any, names: list[str], unit: str) -> Fleet:
    times, sizes = _by_system(line.times, owners), np.bincount(owners, minlength=len(names))
    starts, ends, is_open = line.starts, line.ends.copy(), np.isnan(line.ends)
    ends[is_open] = times[np.cumsum(sizes)[is_open] - 1]
    _doubt_open_ends(is_open, names)
    _refuse_empty_windows(starts, ends, names)
    spans = Spans.windows(starts, ends, sizes, is_open, times)
    return Fleet._view(spans, unit, names=tuple(names))


def _by_system(times: Array, owners: Any) -> Array:
    """Return the times in order of system, and within a system in order of time."""
    steps = np.diff(owners)
    is_mixed = ((steps < 0) | ((steps == 0) & (times[1:] < times[:-1]))).any()
    return times[np.lexsort((times, owners))] if is_mixed else times


def _doubt_open_ends(is_open: Any, names: list[str]) -> None:
    if is_open.any():
        warn(
            f"{is_open.sum()} of {len(names)} systems, such as {quote(names[is_open.argmax()])}, "
            "have no end of watching, and are taken to stop at their last event. If they ran on, "
            "the rate will come out too high, and the fit and the trend test can point opposite "
            "ways: give end=, or a row with the flag 0 for each."
        )


def _refuse_empty_windows(starts: Array, ends: Array, names: list[str]) -> None:
    is_bad = (ends <= starts) | (starts < 0)
    if is_bad.any():
        name = quote(names[is_bad.argmax()])
        raise DataError(
            f"System {name} has no window of time after 0. Check its start and its end."
        )
