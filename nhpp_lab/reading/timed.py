"""From a table to Events, or to a Fleet of them."""

import math
from typing import Any

import numpy as np

from nhpp_lab._checks import Array
from nhpp_lab.data.events import Events
from nhpp_lab.data.fleet import Fleet
from nhpp_lab.reading import flags, shapes
from nhpp_lab.reading.doubts import answer, when
from nhpp_lab.reading.headers import is_side
from nhpp_lab.reading.request import Request
from nhpp_lab.reading.stretches import is_tangled, stretches
from nhpp_lab.reading.suspects import doubt_the_rest
from nhpp_lab.reading.systems import Systems, adopt_system, find_systems
from nhpp_lab.reading.table import Column
from nhpp_lab.reading.timeline import Timeline, read_timeline, values_of
from nhpp_lab.reading.windows import windows


def read_events(r: Request) -> Events | Fleet:
    """Return the events in `r.main`: as a Fleet if there is a column of systems."""
    _find_sides(r)
    is_quiet = _sort_out_rows(r)
    systems, is_event = find_systems(r.roles), flags.flagged_events(r) & ~is_quiet
    columns = (r.main, r.roles.starts, r.roles.ends)
    raw = Timeline(*(column and values_of(r, column, systems.owners) for column in columns))
    chained = _is_chained(r, systems, raw)
    if chained and not systems.names and is_tangled(systems, raw):
        systems = adopt_system(r.roles, lambda found: not is_tangled(found, raw)) or systems
        chained = _is_chained(r, systems, raw)
    elif not chained:
        systems = flags.settle_systems(r, systems, is_event)
    doubt_the_rest(r, chained=chained and raw.ends is None)
    line = read_timeline(r, systems, raw, chained=chained)
    is_event = flags.settle_marks(r, systems, line.times, is_event, chained=chained)
    if r.kind == "gaps" or (r.kind == "times" and not (r.options.kind or r.roles.starts)):
        rows = slice(None) if is_event.all() else is_event
        _doubt_the_order(r, systems.owners[rows], raw.times[rows])
    spans = (stretches if chained else windows)(r, systems, line, is_event)
    if systems.names:
        return Fleet._view(spans, r.unit_of(r.main), names=tuple(systems.names))
    return Events._view(spans, r.unit_of(r.main))


def _find_sides(r: Request) -> None:
    """Take the columns whose headers say "start" and "end", if they are about the watching."""
    roles = r.roles
    starts, ends = (_side(r, job, side) for job, side in (("starts", "start"), ("ends", "end")))
    for column, job in ((None if r.options.starts_at_first else starts, "starts"), (ends, "ends")):
        if column:
            values, rows = len(set(shapes.words(column))), len(shapes.peek(column))
            is_window = values < rows and (values == 1 or bool(starts and ends))
            if roles.system or is_window or (roles.flag and job == "starts"):
                setattr(roles, job, column)
    for column, verb in ((roles.starts, "began"), (roles.ends, "ended")):
        if column:
            r.note(f"Column {column.label} says when watching {verb}.")


def _side(r: Request, job: str, side: str) -> Column | None:
    """Among the events of one system, "end" may be that of a repair: so the values must agree."""
    times, sign = shapes.peek(r.main), 1 if side == "start" else -1
    for column in (c for c in r.roles.free if c.holds == r.main.holds and r.roles.is_open(job)):
        agrees = not (sign * shapes.peek(column) > sign * times).any()
        if column.hint == side and (agrees or r.roles.system or r.kind == "gaps"):
            return column
        is_named = column.hint in ("", "event") and is_side(column.header, side)
        if is_named and agrees and not shapes.is_binary(column):
            return column
    return None


def _sort_out_rows(r: Request) -> Any:
    """Settle which rows count, and their order. Return those that have an end but no event."""
    roles, is_quiet = r.roles, np.False_
    if roles.ends and not roles.flag and r.kind != "gaps" and r.main.cells.dtype == object:
        is_quiet = r.main.cells == ""
        r.main.cells, r.main.sample = np.where(is_quiet, roles.ends.cells, r.main.cells), None
    if r.kind != "dates" and not (roles.flag or is_quiet.any()):
        r.drop_bare_total()
    if r.kind == "gaps":
        r.put_oldest_first()
    return is_quiet if is_quiet.any() else np.False_


def _is_chained(r: Request, systems: Systems, raw: Timeline) -> bool:
    """Does each row tell of its own stretch of watching, and not of its system's one window?"""
    if raw.starts is None or r.kind == "gaps":
        return False
    is_steady, is_stop = systems.own(raw.starts) is not None, is_side(r.main.header, "end")
    if raw.ends is not None:
        return not is_steady or systems.own(raw.ends) is None
    if is_steady:
        return is_stop and bool(r.roles.flag) and len(systems.names) in (0, len(raw.times))
    is_said = is_stop or r.roles.flag or r.options.starts is not None
    return bool(is_said or r.main.hint not in ("times", "dates"))


def _doubt_the_order(r: Request, owners: Any, values: Array) -> None:
    """Times in no order may be gaps; and gaps in order were sorted, or are times."""
    is_own, before, after = owners[1:] == owners[:-1], values[:-1], values[1:]
    falls, rises = (np.count_nonzero(is_own & x) for x in (after < before, after > before))
    if r.kind == "times":
        if min(falls, rises) > 0.1 * is_own.sum() and shapes.is_in_blocks(owners[: shapes.ROWS]):
            way = answer("it holds gaps", kind="gaps")
            r.table.caution(f"Column {r.main.label} was in no order.", way)
    elif not min(falls, rises):
        steps = np.bincount(owners[1:][is_own & (after != before)])[:99].clip(max=9)
        if math.prod(math.factorial(n + 1) for n in steps) > 500:  # the orders that they could have
            r.table.caution(
                f"Each gap is at least as {'long' if rises else 'short'} as the one before, so the "
                "gaps look sorted. Any trend in them is then false: put them in the order in which "
                "they happened.",
                *when(rises, answer("they are the times of the events", kind="times")),
            )
