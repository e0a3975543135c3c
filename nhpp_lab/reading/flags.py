"""Which rows are events, and which only say that the system was still being watched."""

import re
from typing import Any

import numpy as np

from nhpp_lab.reading import shapes
from nhpp_lab.reading.doubts import Answer, Doubt, answer, when
from nhpp_lab.reading.options import EACH_ROW, as_list
from nhpp_lab.reading.readings import as_kind
from nhpp_lab.reading.request import Request
from nhpp_lab.reading.roles import Roles, only
from nhpp_lab.reading.shapes import NO, YES
from nhpp_lab.reading.systems import ONE_SYSTEM, Systems, adopt_system, system_answers
from nhpp_lab.reading.table import Column, factorized
from nhpp_lab.reading.text import as_word, quote

# What a flag says about its row. Under a header such as "censored", yes and no change places.
EVENT = {"event", "failure", "failed", "fail", "f", "repair", "replacement"}
END = {"end", "running", "survived", "censored", "suspended", "suspension", "s"}


def guess_flag(roles: Roles) -> None:
    """Take the column that says, in each row, whether that is an event."""
    if roles.is_open("flag"):
        free = [c for c in roles.free if not c.is_called(roles.table.options.column)]
        roles.flag = only(list(filter(_is_flag, free)), "the flag for an event", "flag")


def _is_flag(column: Column) -> bool:
    is_named, words = column.hint in ("event", "censored", "end"), shapes.words(column)
    if re.search("status|cens", column.header, re.I) and set(words) in ({"1", "2"}, {"-1", "1"}):
        return is_named
    known = EVENT | END | (YES | NO if is_named else set())
    is_worded = column.hint in ("", "detail") and max(map(len, words)) > 1  # F may be anything
    return (is_named or is_worded) and 2 * sum(word in known for word in words) > len(words)


def flagged_events(r: Request) -> Any:
    """Return whether each row is an event, going by the flag's header and words."""
    flag, given = r.roles.flag, as_list(r.options.event)
    if flag is None:
        return np.ones(len(r.table.rows), bool)
    codes, found = factorized(flag.cells)
    words = np.array([as_word(word).lower() for word in found])
    if given:
        wanted = [as_word(x).lower() for x in given]
        is_event = np.isin(words, wanted)
        if not is_event.any():
            ways = [marking(flag, [x]) for x in words[:6]]
            raise Doubt(f"No row of column {flag.label} says {quote(given[0])}.", *ways)
        flag.cannot_read(
            (words == "").any() and (words == "")[codes], "is not a flag", "Fill it in."
        )
        return is_event[codes]
    is_event = ~np.isin(words, list(END | (YES if flag.hint in ("censored", "end") else NO)))
    if (is_unknown := ~np.isin(words, list(YES | NO | EVENT | END))).any():
        marks = [str(x) for x in np.unique(words[is_event]) if x]
        sets = [[x] for x in marks[:5]] + ([marks] if 1 < len(marks) < 9 else [])
        ways = [marking(flag, x) for x in sets] + _other_readings(r, flag)
        flag.cannot_read(
            is_unknown[codes], "is not a flag such as 0 or 1", "What marks an event?", *ways
        )
    return is_event[codes]


def marking(flag: Column, words: list[Any]) -> Answer:
    """Return the answer that these words in the flag's column mean an event."""
    values = [int(x) if re.fullmatch(r"-?[1-9]\d*|0", x) else str(x) for x in words]
    meaning = f"{' or '.join(map(quote, words))} in column {flag.label} means an event"
    return answer(meaning, event=values if values[1:] else values[0])


def _other_readings(r: Request, flag: Column) -> list[Answer]:
    counts = when(shapes.is_whole(flag), as_kind(flag, "counts"))
    return [
        answer(f"every row is an event, whatever column {flag.label} says", flag=False),
        *counts,
    ]


def settle_systems(r: Request, systems: Systems, is_event: Any) -> Systems:
    """Several rows that are no events may be the ends of several systems, or inspections of one."""
    flag = r.roles.flag
    if not flag or not r.roles.is_open("system") or np.count_nonzero(~is_event) < 2:
        return systems

    def has_one_end_each(found: Systems) -> bool:
        ends = (np.bincount(found.owners[x], minlength=len(found)) for x in (~is_event, is_event))
        return len(found) < len(is_event) and any((count == 1).all() for count in ends)

    if found := adopt_system(r.roles, has_one_end_each):
        return found
    ways = system_answers(r.roles)
    is_one_end = is_event.sum() == 1 and is_event[-1] and flag.hint != "event"
    if not ways and (r.kind == "gaps" or is_one_end or r.options.event is not None):
        return systems
    raise Doubt(
        f"Column {flag.label} marks several rows as no event. They may end the watching of "
        "several systems, or be inspections of one.",
        *ways,
        answer("each row is a system of its own", system=EACH_ROW),
        answer(ONE_SYSTEM, system=False),
        *_other_readings(r, flag)[1:],
    )


def settle_marks(r: Request, systems: Systems, times: Any, is_event: Any, *, chained: bool) -> Any:
    """Hold the flag against the layout: each system's watching ends after its last event."""
    flag = r.roles.flag
    if not flag or is_event.all():
        return is_event
    last = systems.greatest(times)
    if r.options.event is None and (systems.greatest(times, ~is_event) < last).any():
        sizes = np.bincount(systems.owners[is_event], minlength=len(systems))
        is_turned = (sizes == 1).all() and (systems.greatest(times, is_event) == last).all()
        is_vague = flag.hint != "event" and flag.header.lower() != "censored"
        if is_turned and is_vague and len(times) > 2:  # people write "censor" both ways round
            is_event = ~is_event
        elif is_turned or not (chained or r.kind == "gaps"):
            _ask_about_late_events(r, systems, times, is_event)
    word = quote(as_word(flag.cells[np.argmin(is_event)]))
    r.note(f"In column {flag.label}, {word} marks a row that is no event, but was watched.")
    return is_event


def _ask_about_late_events(r: Request, systems: Systems, times: Any, is_event: Any) -> None:
    flag: Any = r.roles.flag
    yes, no = (sorted(set(map(as_word, flag.cells[x][:99]))) for x in (is_event, ~is_event))
    as_given = marking(flag, yes)
    as_given.words += f", and watching went on after a {quote(no[0])}"
    gaps = when(r.kind == "times", as_kind(r.main, "gaps"))
    r.main.refuse(
        is_event & (times > systems.for_rows(systems.greatest(times, ~is_event))),
        f"comes after the end of watching, which column {flag.label} marks with {quote(no[0])}",
        "",
        *gaps,
        marking(flag, no),
        as_given,
        *when(r.roles.is_open("system"), *system_answers(r.roles)),
    )
