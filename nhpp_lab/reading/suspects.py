"""Could a column that is left out of a log of events change its meaning? Then ask, or warn."""

import re
from typing import Any

import numpy as np

from nhpp_lab.reading import shapes
from nhpp_lab.reading.delimited import is_datum
from nhpp_lab.reading.doubts import Answer, Doubt, answer, when
from nhpp_lab.reading.flags import marking
from nhpp_lab.reading.headers import ASIDES, words_of
from nhpp_lab.reading.readings import as_kind
from nhpp_lab.reading.request import Request
from nhpp_lab.reading.systems import ONE_SYSTEM, keys
from nhpp_lab.reading.table import HEAD, MISSING, Column
from nhpp_lab.reading.text import quote
from nhpp_lab.reading.timeline import given_time

_SAYS = {
    "system": "names the systems",
    "flag": "says which rows are events",
    "starts": "says when watching began",
    "ends": "says when watching ended",
}


def doubt_the_rest(r: Request, *, chained: bool) -> None:
    """`chained` is whether the rows are (start, stop]."""
    roles = r.roles
    if chained and roles.is_open("flag"):
        raise _what_ends_a_stretch(r)
    if roles.system and r.options.system is None and not roles.flag and not chained:
        _doubt_an_id(r, roles.system)
    has_end = roles.is_open("flag") and any(_says_end(r, column) for column in roles.free)
    systems = [c for c in keys(roles) if roles.is_open("system") and _could_name_systems(r, c)]
    for key in [*systems, roles.system]:
        jobs = {} if has_end else _jobs_under(r, key)
        if key is not roles.system and (jobs or _names_systems(r, key)):
            jobs = {"system": _giving("system", key)} | jobs
        if jobs.keys() == {"starts"} and r.kind == "times" and _is_steady(r, key, jobs["starts"]):
            r.table.caution("Watching is taken to have begun at time 0.", jobs["starts"])
        elif jobs:
            raise _ask_about(jobs)
    for column in roles.free if not has_end else []:
        _warn_of(r, column)
    _doubt_the_last_row(r)


def _doubt_the_last_row(r: Request) -> None:
    """A word in place of the last row's number or date may label a summary."""
    column = r.table.columns[0]
    last = column.cells[-1]
    is_word = isinstance(last, str) and last[:1].isalpha() and not MISSING.fullmatch(last)
    if is_word and not is_datum(last) and column.holds != "text" and column is not r.roles.system:
        words = column.show([len(column.cells) - 1], "may label a summary, but is counted")
        r.table.caution(words, r.table.skipping(r.table.rows[-1:].tolist()))


def _giving(job: str, column: Any) -> Answer:
    return answer(f"column {column.label} {_SAYS[job]}", **{job: column.name})


def _is_steady(r: Request, key: Column | None, start: Answer) -> bool:
    """A number that is steady in each system, and small, is as likely to be a covariate."""
    column = next(c for c in r.roles.free if c.name == start.options["starts"])
    return shapes.is_steady(shapes.peek(column), shapes.groups(key, len(column.cells)))


def _ask_about(jobs: dict[str, Answer]) -> Doubt:
    """Offer all the jobs at once, then the first alone, and then none."""

    def taking(count: int) -> Answer:
        taken = list(jobs.values())[:count]
        options = dict.fromkeys(jobs, False) | {k: v for x in taken for k, v in x.options.items()}
        words = " and ".join(x.words for x in taken)
        words += ", and no more" if 0 < count < len(jobs) else ""
        return Answer(words or f"{ONE_SYSTEM if 'system' in jobs else 'that is not so'}", options)

    question = f"It looks as if {taking(len(jobs)).words}, but no header says so."
    return Doubt(question, *map(taking, dict.fromkeys([len(jobs), 1, 0])))


def _jobs_under(r: Request, key: Column | None) -> dict[str, Answer]:
    """Return the jobs that free columns seem to do, if `key` names the systems."""
    roles, times, jobs = r.roles, shapes.peek(r.main), dict[str, Answer]()
    owners = shapes.groups(key, len(times))
    order = np.arange(len(times), dtype=float) if r.kind == "gaps" else times
    for column in (c for c in roles.free if c is not key and len(times) > 2):
        could_flag = column.hint in ("", "event", "clock") or shapes.is_binary(column)
        mark = shapes.closing_mark(column, owners, order) if could_flag else ""
        is_single = shapes.words(column).count(mark) == owners.max() + 1
        is_clear = (is_single or key) if shapes.is_binary(column) else (is_single and key)
        if mark and is_clear and roles.is_open("flag"):
            other = marking(column, list(set(shapes.words(column)) - {mark}))
            jobs["flag"] = Answer(other.words, {"flag": column.name} | other.options)
        elif not column.hint and (key or roles.flag) and (side := _side(r, column, owners)):
            jobs.setdefault(side, _giving(side, column))
    return {job: way for job, way in jobs.items() if not (job == "ends" and "flag" in jobs)}


def _side(r: Request, column: Column, owners: Any) -> str:
    """Does it say when each row's watching began, or when each system's began or ended?"""
    roles, values, times = r.roles, shapes.peek(column), shapes.peek(r.main)
    is_alike = column.holds == r.main.holds and r.kind != "gaps" and values.any()
    if not is_alike or shapes.is_binary(column):
        return ""
    if not shapes.is_steady(values, owners):
        side = "starts" if shapes.is_chain(column, r.main, owners) else ""
    elif (values <= times).all():
        side = "starts" if r.options.start is None or _enters_late(r, values) else ""
    else:
        side = (
            "ends" if (values >= times).all() and not roles.flag and r.options.end is None else ""
        )
    return side if side and roles.is_open(side) else ""


def _enters_late(r: Request, days: Any) -> bool:
    """Is one of these dates after the caller's start?"""
    start = given_time(r, r.main, "start", is_dated=True) if r.kind == "dates" else None
    return start is not None and days.max() > start.astype("datetime64[D]").astype(int) + 1


def _could_name_systems(r: Request, column: Column) -> bool:
    names = len(set(shapes.words(column)))
    is_repeated = 1 < names < len(shapes.peek(r.main))
    return column.hint in ("", "index") and is_repeated and not shapes.is_binary(column)


def _names_systems(r: Request, column: Any) -> bool:
    """Does the clock start again in each of its groups, or do its values look like ids?"""
    words, owners, values = shapes.words(column), shapes.groups(column), shapes.peek(r.main)
    is_repeated = 2 * (owners.max() + 1) <= len(owners)
    restarts = shapes.is_in_order(values, owners) and not shapes.is_in_order(values)
    if r.roles.starts:  # or does each group begin a chain of rows afresh?
        restarts |= (shapes.peek(r.roles.starts)[1:] != values[:-1])[np.diff(owners) != 0].all()
    if shapes.is_in_blocks(owners) and (is_repeated if r.kind == "gaps" else restarts):
        return True
    is_numbered = column.holds == "text" and len({re.sub(r"\d+", "0", x) for x in words}) == 1
    is_id = re.search(r"\b(id|no|nr|number|serial|tag)$", words_of(column.header))
    return is_repeated and bool(is_id or (is_numbered and ":" not in words[0]))


def _warn_of(r: Request, column: Column) -> None:
    """Warn of a column that repeats, though nothing shows that it flags or groups the rows."""
    roles, words = r.roles, shapes.words(column)
    names, rows, owners = len(set(words)), len(words), shapes.groups(roles.system, len(words))
    if column.hint not in ("", "event") or names < 2:
        return
    ways = []
    if roles.is_open("flag") and rows > 2 and not shapes.is_steady(words, owners):
        is_last_apart = names == 2 and words.count(words[-1]) == 1 and rows > 3
        ways += when(shapes.is_binary(column) or is_last_apart, _giving("flag", column))
    most = max(min(rows / 2, HEAD / 2), min(rows - 2, 8) if column.holds == "text" else 0)
    if names <= most and column in keys(roles) and roles.is_open("system"):
        ways.append(_giving("system", column))
        is_daily = r.kind == "dates" and len(set(shapes.peek(r.main))) == rows
        ways += when(is_daily and column.holds == "numbers", as_kind(column, "counts"))
    if ways:
        whose = "" if roles.system else " of one system"
        r.table.caution(f"Each row is taken as one event{whose}.", *ways)


def _says_end(r: Request, column: Column) -> bool:
    """Warn of a remark such as "end of test", and return whether there is one."""
    words = [str(cell).lower() for cell in (*column.cells[:HEAD], *column.cells[HEAD:][-1:])]
    if marks := [word for word in words if re.match(r"(end|censored)\b", word)]:
        r.table.caution(
            f"Column {column.label} says {quote(marks[0])}, but that row is counted as an event. "
            "If it is the end of watching, delete it and give end=."
        )
    return bool(marks)


def _doubt_an_id(r: Request, system: Column) -> None:
    """Ids that nearly all differ, in a log that is in order of time, may number the events."""
    names, times = set(shapes.words(system)), shapes.peek(r.main)
    if system.hint == "index" and len(names) > 0.7 * len(times) > 3 and shapes.is_in_order(times):
        raise Doubt(
            f"Column {system.label} seldom repeats. It may name systems, or number the events.",
            answer(ONE_SYSTEM, system=False),
            _giving("system", system),
        )


def _what_ends_a_stretch(r: Request) -> Doubt:
    starts: Any = r.roles.starts
    free = [column for column in r.roles.free if column.hint not in ASIDES]
    flags = [c for c in free if len(set(shapes.words(c))) == 2 and c.holds != "dates"]
    sides = {"starts": starts.name, "ends": r.main.name}
    tallies = [
        as_kind(column, "counts" if shapes.is_whole(column) else "rates", **sides)
        for column in free
        if column.holds == "numbers"
    ]
    return Doubt(
        f"Each row runs from column {starts.label} to {r.main.label}. Where are the events?",
        *[*(_giving("flag", column) for column in flags), *tallies][:8],
        answer("each row ends in an event", flag=False),
        as_kind(starts, "times", ends=False),
        answer("the rows are no such stretches", starts=False),
    )
