"""Are the rows (start, stop], each of which may end in an event?"""

import itertools

import numpy as np

from nhpp_lab.reading import shapes
from nhpp_lab.reading.doubts import Doubt
from nhpp_lab.reading.headers import ASIDES, is_side
from nhpp_lab.reading.readings import Choice, as_kind, stretches
from nhpp_lab.reading.roles import Roles
from nhpp_lab.reading.table import Column


def start_and_stop(roles: Roles, main: Column | None = None) -> Choice:
    """Take the start, and return the stop. `main` is the stop, if the caller has named it."""
    values = [c for c in roles.values() if c.hint not in ASIDES and not shapes.is_binary(c)][:12]
    if not (pair := _find_pair(roles, values, main or roles.ends)):
        return None
    start, stop = pair
    others = [c for c in values if c not in pair and c.holds == stop.holds and not main]
    inside = [c for c in others if _lies_between(start, c, stop)]
    named = [c for c in others if c.says in ("times", "dates", "gaps")]
    if not (roles.flag or roles.starts or any(map(shapes.is_binary, roles.free))):
        if main or inside or named or stop.hint == "times":
            return None
    elif not (roles.flag and shapes.is_chain(start, stop)):
        if events := [c for c in named if c in inside or c.hint == "gaps"]:
            _doubt_a_window(roles, start, events[0], stop)
            return None
        if (named or roles.ends) and not roles.flag:
            return None
    roles.starts, roles.ends = start, None if roles.ends is stop else roles.ends
    return stop, "times"


def _find_pair(
    roles: Roles, values: list[Column], stop: Column | None
) -> tuple[Column, Column] | None:
    """Go by the usual names; or else by rows that begin where others ended."""
    pairs = itertools.product(roles.choices("starts", values), [stop] if stop else values)
    possible = [pair for pair in pairs if shapes.is_pair(*pair)]
    found = [
        (a, b)
        for a, b in possible
        if (a is roles.starts or is_side(a.header, "start"))
        and (b is roles.ends or is_side(b.header, "end"))
    ]
    found = found or [pair for pair in possible if shapes.is_chain(*pair)]
    if len(found) > 1:
        ways = (stretches(*pair) for pair in found[:6])
        raise Doubt("Several columns could hold starts and stops.", *ways)
    return found[0] if found else None


def _lies_between(start: Column, column: Column, stop: Column) -> bool:
    """If so, it may hold the events, and the others a window."""
    a, values, b = map(shapes.peek, (start, column, stop))
    return bool(20 * np.sum((values < a) | (values > b)) <= len(values))


def _doubt_a_window(roles: Roles, start: Column, events: Column, stop: Column) -> None:
    """Beside a flag, "age" may as well be a patient's, and the events come at the stops."""
    is_at_stop = shapes.peek(events) == shapes.peek(stop)
    if roles.flag and events.hint != "gaps" and not is_at_stop.any():
        question = f"The events may be at the times in column {stop.label}, or in {events.label}."
        raise Doubt(question, stretches(start, stop), as_kind(events, "times"))
