"""Could a column that is left out of a log of events change its meaning? Then ask, or warn."""

import re
from typing import Any

import numpy as np

from nhpp_lab.reading import shapes
from nhpp_lab.reading.doubts import Doubt, answer
from nhpp_lab.reading.flags import marking
from nhpp_lab.reading.headers import words_of
from nhpp_lab.reading.readings import as_kind
from nhpp_lab.reading.request import Request
from nhpp_lab.reading.systems import ONE_SYSTEM, keys
from nhpp_lab.reading.table import HEAD, Column
from nhpp_lab.reading.text import quote


def doubt_the_rest(r: Request, *, chained: bool) -> None:
    """`chained` is whether the rows are (start, stop]."""
    roles = r.roles
    times = np.arange(len(shapes.peek(r.main))) if r.kind == "gaps" else shapes.peek(r.main)
    owners = shapes.groups(roles.system, len(times))
    if roles.is_open("flag") and chained:
        raise _what_ends_a_stretch(r)
    if roles.system and r.options.system is None and not roles.flag and not chained:
        _doubt_an_id(r, roles.system, times)
    for column in roles.free:
        is_warned = roles.is_open("flag") and _doubt_a_flag(r, column, owners, times)
        if column.hint in ("", "index") and roles.is_open("system") and not is_warned:
            _doubt_systems(r, column)
        if not column.hint and column.holds == r.main.holds and r.kind != "gaps":
            _doubt_a_side(r, column, owners)


def _what_ends_a_stretch(r: Request) -> Doubt:
    roles, starts = r.roles, r.roles.starts
    assert starts
    free = [c for c in roles.free if c.hint not in ("detail", "system", "index")]
    flags = [c for c in free if len(set(shapes.words(c))) == 2 and c.holds != "dates"]
    ways = [answer(f"column {c.label} says which end in an event", flag=c.name) for c in flags]
    for column in (c for c in free if c.holds == "numbers"):
        kind = "counts" if shapes.is_whole(column) else "rates"
        ways.append(as_kind(roles, column, kind))
        ways[-1].options |= {"starts": starts.name, "ends": r.main.name}
    at_start = as_kind(roles, starts, "times")
    at_start.options |= {"ends": False}
    return Doubt(
        f"Each row runs from column {starts.label} to {r.main.label}. Where are the events?",
        *ways[:8],
        answer("each row ends in an event", flag=False),
        at_start,
    )


def _doubt_an_id(r: Request, system: Column, times: Any) -> None:
    """Ids that nearly all differ, in a log that is in order of time, may number the events."""
    names = set(shapes.words(system))
    if system.hint == "index" and len(names) > 0.7 * len(times) > 3 and shapes.is_in_order(times):
        raise Doubt(
            f"Column {system.label} repeats, but seldom. It may name systems, or number the events.",
            answer(ONE_SYSTEM, system=False),
            answer(f"column {system.label} names the systems", system=system.name),
        )


def _doubt_a_flag(r: Request, column: Column, owners: Any, times: Any) -> bool:
    """Return whether there was a warning."""
    words = [str(cell).lower() for cell in (*column.cells[:HEAD], *column.cells[HEAD:][-1:])]
    if marks := [word for word in words if re.match(r"(end|censored)\b", word)]:
        r.table.caution(
            f"Column {column.label} says {quote(marks[0])}, but that row is counted as an event. "
            "If it is the end of watching, delete it and give end=."
        )
        return True
    if column.hint not in ("", "event", "clock") or len(times) < 3:
        return False
    is_binary, found = shapes.is_binary(column), np.array(shapes.words(column))
    for key in [r.roles.system, *keys(r.roles) * r.roles.is_open("system")]:
        groups = shapes.groups(key, len(times))
        closing = key is not column and shapes.closes_groups(column, groups, times)
        is_single = closing and np.sum(found == closing) == groups.max() + 1
        if closing and (is_binary and key or is_single) and not shapes.is_steady(found, groups):
            more = {"system": key.name} if key and key is not r.roles.system else {}
            ways = [marking(column, [found[found != closing][0]], flag=column.name, **more)]
            words_ = f"Column {column.label} says {quote(closing)} in the last row{' of each system' * bool(key)}."
            if not (is_binary or key):
                r.table.caution(f"{words_} It is counted as an event.", *ways)
                return True
            raise Doubt(
                f"{words_} That may be the end of watching.",
                *ways,
                answer("every row is an event", flag=False),
            )
    if is_binary and not (r.roles.system and shapes.is_steady(found, owners)):
        way = answer(f"column {column.label} says which rows are events", flag=column.name)
        r.table.caution("Every row is counted as an event.", way)
        return True
    return False


def _doubt_systems(r: Request, column: Column) -> None:
    words, owners = shapes.words(column), shapes.groups(column)
    rows, names = len(owners), owners.max() + 1
    if not 1 < names < rows or not (column.holds == "text" or shapes.is_whole(column)):
        return
    values, way = (
        shapes.peek(r.main),
        answer(f"column {column.label} names several", system=column.name),
    )
    is_grouped = names <= max(rows / 2, min(rows - 2, 8) * (column.holds == "text"))
    restarts = shapes.is_in_order(values, owners) and not shapes.is_in_order(values)
    is_listed = shapes.is_in_blocks(owners) and (is_grouped if r.kind == "gaps" else restarts)
    stems = {re.sub(r"\d+", "0", word) for word in words}
    is_id = re.search(r"\b(id|no|nr|number|serial|tag)$", words_of(column.header))
    is_id = is_id or (column.holds == "text" and len(stems) == 1 and ":" not in words[0])
    if is_listed or (is_grouped and is_id):
        question = f"Column {column.label} divides the rows into groups, which may be systems."
        way.words = f"column {column.label} names the systems"
        raise Doubt(question, way, answer(ONE_SYSTEM, system=False))
    if is_grouped and not r.roles.flag:
        could_count = column.holds == "numbers" and len(set(values)) == rows and r.kind == "dates"
        counts = [as_kind(r.roles, column, "counts")] * could_count
        r.table.caution("All rows are taken as one system.", way, *counts)


def _doubt_a_side(r: Request, column: Column, owners: Any) -> None:
    """It may say when each row's watching began, or each system's began or ended."""
    roles, values, times = r.roles, shapes.peek(column), shapes.peek(r.main)
    if not (roles.system or roles.flag) or shapes.is_binary(column) or not values.any():
        return
    began = answer(f"column {column.label} says when watching began", starts=column.name)
    ended = answer(f"column {column.label} says when watching ended", ends=column.name)
    is_steady = shapes.is_steady(values, owners)
    if roles.is_open("starts") and not is_steady and shapes.is_chain(column, r.main, owners):
        question = f"Rows begin in column {column.label} where others ended."
        raise Doubt(question, began, answer("that column is to be left out", starts=False))
    if (
        roles.is_open("starts")
        and is_steady
        and (values <= times).all()
        and r.options.start is None
    ):
        if column.holds == "dates":
            raise Doubt(
                f"Column {column.label} has a date before each system's events.",
                began,
                answer("that column is to be left out", starts=False),
            )
        r.table.caution("Watching is taken to have begun at time 0.", began)
    is_open = roles.is_open("ends") and not roles.flag and r.options.end is None
    if is_open and is_steady and (values >= times).all():
        question = (
            f"Column {column.label} has a value for each system that is after all its events."
        )
        raise Doubt(question, ended, answer("that column is to be left out", ends=False))
