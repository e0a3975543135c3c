"""From a table to Events, or to a Fleet of them."""

from typing import Any

import numpy as np
from scipy.special import gammaln

from nhpp_lab._checks import Array
from nhpp_lab.data.events import Events
from nhpp_lab.data.fleet import Fleet
from nhpp_lab.reading import flags, shapes, watched
from nhpp_lab.reading.clock import Timeline, read_timeline, values_of
from nhpp_lab.reading.doubts import answer
from nhpp_lab.reading.headers import is_side
from nhpp_lab.reading.request import Request
from nhpp_lab.reading.suspects import doubt_the_rest
from nhpp_lab.reading.systems import Systems, adopt_system, find_systems


def read_events(r: Request) -> Events | Fleet:
    """Return the events in `r.main`: as a Fleet if there is a column of systems."""
    _find_sides(r)
    is_quiet = _sort_out_rows(r)
    systems, is_event = find_systems(r.roles), flags.flagged_events(r) & ~is_quiet
    columns = (r.main, r.roles.starts, r.roles.ends)
    raw = Timeline(*(column and values_of(r, column, systems.owners) for column in columns))
    chained = _is_chained(r, systems, raw)
    if chained and not systems.names and watched.overlaps(systems, raw):
        systems = adopt_system(r.roles, lambda x: not watched.overlaps(x, raw)) or systems
    elif not chained:
        systems = flags.settle_systems(r, systems, is_event)
    doubt_the_rest(r, chained=chained and raw.ends is None)
    line = read_timeline(r, systems, raw, chained=chained)
    is_event = flags.settle_marks(r, systems, line.times, is_event, chained=chained)
    _doubt_the_order(r, systems, raw.times, is_event)
    spans = (watched.stretches if chained else watched.windows)(r, systems, line, is_event)
    if r.roles.system:
        r.note(f"Column {r.roles.system.label} names the systems.")
    if systems.names:
        return Fleet._view(spans, r.unit_of(r.main), names=tuple(systems.names))
    return Events._view(spans, r.unit_of(r.main))


def _find_sides(r: Request) -> None:
    """Take the columns whose headers say "start" and "end", unless they belong to the events."""
    roles = r.roles
    found = {}
    for job, side in (("starts", "start"), ("ends", "end")):
        free = [c for c in roles.free if c.holds == r.main.holds and roles.is_open(job)]
        alike = [c for c in free if c.hint == side]
        alike = alike or [c for c in free if is_side(c.header, side) and c.hint in ("", "event")]
        found[job] = next((c for c in alike if c.hint == side or not shapes.is_binary(c)), None)
    for job, column in found.items():
        if column is None or (job == "starts" and r.options.starts_at_first):
            continue
        sides = (column, r.main) if job == "starts" else (r.main, column)
        is_side_of_all = len(set(shapes.words(column))) == 1 and len(r.table.rows) > 1
        is_repeated = all(found.values()) and len(set(shapes.words(column))) < len(column.cells)
        is_used = roles.system or is_side_of_all or is_repeated or (roles.flag and job == "starts")
        if is_used and (
            column.hint in ("start", "end")
            and roles.system
            or not (shapes.peek(sides[0]) > shapes.peek(sides[1])).any()
            or r.kind == "gaps"
        ):
            setattr(roles, job, column)
    for job in ("starts", "ends"):
        if column := getattr(roles, job):
            r.note(
                f"Column {column.label} says when watching {'began' if job == 'starts' else 'ended'}."
            )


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
    if raw.ends is not None:
        return systems.own(raw.starts) is None or systems.own(raw.ends) is None
    is_flagged = r.roles.flag or is_side(r.main.header, "end") or r.options.starts is not None
    if systems.own(raw.starts) is not None:
        return (
            bool(r.roles.flag) and len(systems) == len(raw.times) and is_side(r.main.header, "end")
        )
    return bool(is_flagged or r.main.hint not in ("times", "dates"))


def _doubt_the_order(r: Request, systems: Systems, values: Array, is_event: Any) -> None:
    """Times in no order may be gaps; and gaps in order were sorted, or are times."""
    if r.kind == "dates" or (r.kind == "times" and (r.options.kind or r.roles.starts)):
        return
    owners = systems.owners
    if not is_event.all():
        values, owners = values[is_event], owners[is_event]
    is_own = owners[1:] == owners[:-1]
    falls, rises = (
        np.count_nonzero(is_own & x) for x in (values[1:] < values[:-1], values[1:] > values[:-1])
    )
    if (
        r.kind == "times"
        and min(falls, rises) > 0.1 * is_own.sum()
        and shapes.is_in_blocks(owners[:9999])
    ):
        words = f"Column {r.main.label} was in no order."
        r.table.caution(words, answer("it holds gaps", kind="gaps"))
    elif r.kind == "gaps" and not min(falls, rises):
        steps = np.bincount(owners[1:][is_own & (values[1:] != values[:-1])])
        if gammaln(steps + 2).sum() > np.log(500):  # the number of orders that they could have had
            r.table.caution(
                f"Each gap is at least as {'long' if rises else 'short'} as the one before, so the "
                "gaps look sorted. Any trend in them is then false: put them in the order in which "
                "they happened.",
                *[answer("they are the times of the events", kind="times")] * bool(rises),
            )
