"""Which column holds the data, and what kind of data they are: from headers, values and shape."""

import itertools
import re
from collections.abc import Callable

import numpy as np

from nhpp_lab.reading import shapes
from nhpp_lab.reading.doubts import Doubt
from nhpp_lab.reading.headers import is_side, words_of
from nhpp_lab.reading.options import KINDS, TALLIES, as_list
from nhpp_lab.reading.readings import as_kind, ask_what_rows_are, stretches
from nhpp_lab.reading.reshaping import stack
from nhpp_lab.reading.roles import Roles, named
from nhpp_lab.reading.table import Column

Choice = tuple[Column, str] | None
_ASIDE = ("detail", "exposure", "index", "system")  # hints of columns that seldom hold the data


def choose(roles: Roles) -> None:
    """Set `main` and `kind` by the first of these rules that applies."""
    rules = [_named, _by_kind, _counts_by_header, _rates, _beside_a_calendar, _start_and_stop]
    for rule in [*rules, _events_by_header, _last_resort]:
        if choice := rule(roles):
            roles.main, roles.kind = choice
            break
    if roles.kind == "times" and roles.main.holds == "dates":
        roles.kind = "dates"
    for job in ("system", "flag"):  # a guess gives way
        if getattr(roles, job) is roles.main and getattr(roles.table.options, job) is None:
            setattr(roles, job, None)


def _values(roles: Roles, *hints: str) -> list[Column]:
    """Return the free columns of numbers or dates; with `hints`, only those that have one."""
    free = [column for column in roles.free if column.holds != "text"]
    return [column for column in free if _hint(column) in hints] if hints else free


def _hint(column: Column) -> str:
    """Dates are dates whatever their header, unless it makes them a side of a window."""
    is_dated = column.holds == "dates" and column.hint not in ("start", "end")
    return "dates" if is_dated else column.hint


def _prefer(columns: list[Column], *tests: Callable[[Column], object]) -> list[Column]:
    """Apply each test in turn, unless it would leave nothing."""
    for test in tests:
        columns = list(filter(test, columns)) or columns
    return columns


def _one(roles: Roles, columns: list[Column], kind: str) -> Choice:
    if len(columns) > 1:
        raise ask_what_rows_are(roles, columns, kind)
    return (columns[0], kind) if columns else None


def _named(roles: Roles) -> Choice:
    table, kind = roles.table, roles.table.options.kind
    if not (names := as_list(table.options.column)):
        return None
    columns = [named(table, name, "column") for name in names]
    if len(columns) > 1:
        main, roles.system = stack(table, columns, "count")
        table.notes.append(f"Each of {len(columns)} columns is a system.")
        return main, kind or "counts"
    roles.main = main = columns[0]
    if kind or (_hint(main) in KINDS and main.hint != "rates"):
        return main, kind or _hint(main)
    if main.holds == "dates":
        return main, "dates"
    if shapes.is_whole(main) and (_calendars(roles) or _expects_counts(roles)):
        return main, "counts"
    return main, _kind_from_values(roles, main)


def _by_kind(roles: Roles) -> Choice:
    """The header that says that kind; or else the column that holds something like it."""
    if not (kind := roles.table.options.kind):
        return None
    found = _prefer(_values(roles, kind), lambda c: c.hint)
    if kind in TALLIES:
        return _one(roles, found or _values(roles, *TALLIES) or _tallies(roles, kind), kind)
    if not found and (pair := _start_and_stop(roles)):
        return pair[0], kind
    timed = [c for c in _values(roles) if c.hint == "times" and not shapes.is_numbering(c)]
    if kind == "times":
        timed = timed or [c for c in _values(roles, "clock") if not shapes.is_numbering(c)]
    found = found or [c for c in timed if kind != "gaps" or c.holds == "numbers"]
    return _one(roles, found or _values(roles, "gaps") or _candidates(roles), kind)


def _tallies(roles: Roles, kind: str) -> list[Column]:
    """Return the columns that could hold counts, totals or rates, under an unknown header."""
    guessed = [c for c in (roles.system, roles.flag) if c and c.holds == "numbers"]
    numbers = [c for c in _values(roles) if c.holds == "numbers"]
    clocks = [c for c in _values(roles) if shapes.is_regular(c) or shapes.is_numbering(c)]
    found = _prefer(
        [*numbers, *guessed] or roles.free,
        lambda c: not (c in clocks[:1] and (c.hint or c.position == 0)),
        lambda c: c not in guessed and c.hint not in (*_ASIDE, "start", "end", "clock", "times"),
        lambda c: kind == "rates" or shapes.is_whole(c),
        lambda c: c not in clocks and not any(shapes.is_key(c, clock) for clock in clocks),
        lambda c: not shapes.is_binary(c),
        lambda c: not any(shapes.is_chain(c, x) or shapes.is_chain(x, c) for x in numbers),
    )
    if len(found) == len(roles.free) == 2 and not any(c.hint for c in found):
        return _prefer(found[::-1], lambda c: not shapes.is_in_order(shapes.known(c)))[:1]
    return found


def _counts_by_header(roles: Roles) -> Choice:
    kind = "counts" if _values(roles, "counts") else "cumulative"
    choice = _one(roles, _values(roles, kind), kind)
    beside = _values(roles, "times", "dates", "clock", "", "gaps")
    beside = [c for c in beside if not (shapes.is_numbering(c) or shapes.is_years(c))]
    if choice and kind == "counts" and beside and len(roles.table.rows) > 2:
        if shapes.is_numbering(main := choice[0]) and not _calendars(roles):
            doubt = (
                f"Column {main.label} goes up by one in each row, so it may only number the events."
            )
            raise ask_what_rows_are(roles, [*beside, main], doubt=doubt)
    return choice


def _rates(roles: Roles) -> Choice:
    """A table of rates gives a model and no data, so it is read only when that is asked for."""
    rates, clocks = _values(roles, "rates"), _values(roles, "times", "clock", "start", "end")
    if rates and (clocks or _calendars(roles)) and not roles.flag:
        doubt = f"Column {rates[0].label} seems to hold rates."
        raise ask_what_rows_are(roles, [*rates, *clocks[:1], *_values(roles, "dates")], doubt=doubt)
    return None


def _calendars(roles: Roles) -> list[Column]:
    """Return the columns that step evenly through dates, years or periods such as weeks."""
    sides = [column for column in (roles.starts, roles.ends) if column]
    found = [c for c in [*_values(roles), *sides] if c.holds == "dates" or c.hint == "clock"]
    found += [c for c in _values(roles, "", "times") if shapes.is_years(c) and shapes.is_whole(c)]
    return list(filter(shapes.is_regular, found))


def _expects_counts(roles: Roles) -> bool:
    return roles.table.options.missing is not None


def _beside_a_calendar(roles: Roles) -> Choice:
    """Events do not come evenly spaced. So the numbers beside such a column are the data."""
    calendars = _calendars(roles)
    timed = [
        c for c in _values(roles, "times") if not re.search("fail|event|arriv", c.header.lower())
    ]
    clocks = calendars or [c for c in timed if shapes.is_regular(c) and len(c.cells) > 3]
    if not clocks and not _expects_counts(roles):
        return None
    guessed = [c for c in (roles.system, roles.flag) if c and c.holds == "numbers"]
    beside = [
        c
        for c in [*_values(roles), *guessed]
        if c.holds == "numbers" and c not in clocks and not any(shapes.is_key(c, x) for x in clocks)
    ]
    beside = [c for c in beside if c.hint == "" or not shapes.is_numbering(c)]
    unknown = [c for c in beside if not c.hint]
    likely = _prefer(list(filter(shapes.is_whole, unknown)), lambda c: not shapes.is_binary(c))
    is_dated = any(c.holds == "dates" or shapes.is_years(c) for c in clocks)
    is_clear = calendars and len(roles.table.rows) > 3 and not roles.flag
    if len(likely) == 1 and (
        _expects_counts(roles) or (is_clear and not shapes.is_numbering(likely[0]))
    ):
        return likely[0], "counts"
    if not clocks or (roles.flag and not is_dated):
        return None
    if rivals := [c for c in beside if not c.hint or (is_dated and shapes.is_whole(c))]:
        doubt = f"Column {clocks[0].label} is evenly spaced, as events seldom are."
        raise ask_what_rows_are(
            roles, [*_prefer(rivals, lambda c: c in likely), clocks[0]], doubt=doubt
        )
    return None


def _start_and_stop(roles: Roles) -> Choice:
    """Rows (start, stop], which a flag says end in an event or not."""
    values = [c for c in _values(roles) if not shapes.is_binary(c) and c.hint not in _ASIDE][:12]
    starts = [roles.starts] if roles.starts else values if roles.is_open("starts") else []
    pairs = [(a, b) for a, b in itertools.product(starts, values) if shapes.is_pair(a, b)]
    found = [(a, b) for a, b in pairs if is_side(b.header, "end") and is_side(a.header, "start")]
    found = found or [(a, b) for a, b in pairs if shapes.is_chain(a, b)]
    if not found:
        return None
    timed = [c for c in _values(roles, "times", "dates", "gaps") if c.holds == found[0][0].holds]
    is_flagged = roles.flag or roles.starts or any(map(shapes.is_binary, roles.free))
    if [c for c in timed if c not in found[0]] or (
        timed and not is_flagged and found[0][1].hint == "times"
    ):
        return None
    if len(found) > 1:
        raise Doubt(
            "Several columns could hold starts and stops.", *(stretches(*x) for x in found[:6])
        )
    roles.starts = found[0][0]
    return found[0][1], "times"


def _events_by_header(roles: Roles) -> Choice:
    times, gaps, dates = (_values(roles, kind) for kind in ("times", "gaps", "dates"))
    if times:  # beside dates they may be anything
        if dates:
            raise ask_what_rows_are(roles, [*times, *dates], "times")
        return _one(roles, times, "times")
    if len(gaps) == 1 and dates and not _are_gaps(gaps[0], dates[0]):
        doubt = f"Column {gaps[0].label} does not match the gaps between the dates."
        raise Doubt(
            doubt, *(as_kind(roles, c, "dates") for c in dates), as_kind(roles, gaps[0], "gaps")
        )
    dates = _prefer(dates, lambda c: c.hint)
    if not gaps and not dates and len(sides := [c for c in _values(roles) if c.holds == "dates"]):
        dates = sides if len(sides) > 1 or not roles.system else []
    return _one(roles, gaps, "gaps") or _one(roles, dates, "dates")


def _are_gaps(gaps: Column, dates: Column) -> bool:
    """A "gap" may be an angle, and a "wait" a time in a queue. Then they must match the dates."""
    is_plain = re.search(r"between|inter|tbf|since|\bif\b|بين", words_of(gaps.header))
    if is_plain or (gaps.unit and "gap" in gaps.header.lower()):
        return True
    order = np.argsort(shapes.peek(dates), kind="stable")
    waits, days = shapes.peek(gaps)[order], np.diff(shapes.peek(dates)[order])
    return len(days) == 0 or any(
        np.mean(
            np.abs(part - days * per_day) <= 0.05 * part + (per_day if days.sum() % 1 == 0 else 1)
        )
        > 0.7
        for part in (waits[1:], waits[:-1])
        for per_day in (1 / 7, 1, 24, 1440, 86_400)
    )


def _candidates(roles: Roles) -> list[Column]:
    """Set aside what only names, numbers or flags the rows."""
    return _prefer(
        _values(roles) or roles.free or roles.table.columns,
        lambda c: c.hint not in _ASIDE,
        lambda c: c.hint not in ("start", "end"),
        lambda c: c.holds != "dates",
        lambda c: not shapes.is_binary(c),
        lambda c: not shapes.is_numbering(c),
    )


def _last_resort(roles: Roles) -> Choice:
    found = _candidates(roles)
    if roles.flag:
        found = _prefer(found, lambda c: c.hint == "clock")
    if len(found) > 1:
        raise ask_what_rows_are(roles, found)
    return found[0], _kind_from_values(roles, found[0])


def _kind_from_values(roles: Roles, column: Column) -> str:
    """With a flag, a column of "days" holds times, as does one of calendar years."""
    is_year = column.unit == "years" and re.match(r"[12]\d{3}\b", str(column.cells[0]))
    if column.hint == "clock" and (roles.flag or is_year):
        return "times"
    if column.holds == "text":
        column.refuse([True], "is not a number or a date", "Is this the right file, and column?")
    raise ask_what_rows_are(roles, [column])
