"""Which column holds the data, and what kind of data they are: from headers, values and shape."""

import re

import numpy as np

from nhpp_lab.reading import shapes, tallies
from nhpp_lab.reading.headers import ASIDES, is_side, words_of
from nhpp_lab.reading.options import KINDS, TALLIES, as_list
from nhpp_lab.reading.pairs import start_and_stop
from nhpp_lab.reading.readings import Choice, as_kind, ask_what_rows_are, one_of
from nhpp_lab.reading.reshaping import stack
from nhpp_lab.reading.roles import Roles, named, prefer
from nhpp_lab.reading.table import Column


def choose(roles: Roles) -> None:
    """Set `main` and `kind` by the first rule that applies. A rule that is in doubt asks."""
    _set_aside_lost_columns(roles)
    roles.main, kind = (
        _named(roles)
        or _of_the_kind_given(roles)
        or tallies.by_header(roles)
        or tallies.beside_a_calendar(roles)
        or start_and_stop(roles)
        or _events_by_header(roles)
        or _last_resort(roles)
    )
    roles.kind = "dates" if kind == "times" and roles.main.holds == "dates" else kind
    if roles.table.options.column is None and len(shapes.known(roles.main)) < 0.7 * len(
        shapes.peek(roles.main)
    ):
        roles.rivals = [as_kind(c, c.says) for c in roles.values(*KINDS)]  # it may be unreadable
    for job in ("system", "flag"):  # a guess gives way
        if getattr(roles, job) is roles.main and getattr(roles.table.options, job) is None:
            setattr(roles, job, None)


def _set_aside_lost_columns(roles: Roles) -> None:
    """A column of formulas with no values cannot hold the data, if another one can."""
    lost = [c for c in roles.values() if all(x[:1] in "=#" for x in shapes.words(c))]
    if set(roles.values(*KINDS)) - set(lost):
        for column in lost:
            if column.hint in ("clock", "start", "end", "system"):
                problem = "and the rest of its column have no value, and were not used"
                roles.table.caution(column.show([0], problem))
            column.hint = "detail"


def _named(roles: Roles) -> Choice:
    table, kind = roles.table, roles.table.options.kind
    columns = [named(table, name, "column") for name in as_list(table.options.column)]
    if not columns:
        return None
    columns = list(dict.fromkeys(columns))  # a date and its time of day are one
    if len(columns) > 1:
        main, roles.system = stack(table, columns, "count")
        return main, kind or "counts"
    roles.main = main = columns[0]
    if kind in (None, "times", "dates") and (pair := start_and_stop(roles, main)):
        return pair
    if kind or main.holds == "dates":
        return main, kind or "dates"
    if main.hint in KINDS and main.hint != "rates":
        return main, main.hint
    if shapes.is_whole(main) and (tallies.calendars(roles) or table.options.missing):
        return main, "counts"
    return main, _kind_from_values(roles, main)


def _of_the_kind_given(roles: Roles) -> Choice:
    """The column whose header says that kind; or else the one that holds something like it."""
    if not (kind := roles.table.options.kind):
        return None
    found = prefer(roles.values(kind), lambda c: c.hint)
    if kind in TALLIES:
        found = found or roles.values(*TALLIES) or tallies.unnamed(roles, kind)
    elif kind != "gaps" and (pair := start_and_stop(roles)):
        return pair[0], kind
    values = [c for c in roles.values() if not shapes.is_numbering(c)]
    found = found or [c for c in values if c.says == "times"]
    if kind == "times":
        found = found or [c for c in values if c.hint in ("times", "clock")]
    return one_of(roles, found or roles.values("gaps") or _candidates(roles), kind)


def _events_by_header(roles: Roles) -> Choice:
    times, gaps, dates = (roles.values(kind) for kind in ("times", "gaps", "dates"))
    if times:  # beside dates they may be anything
        return one_of(roles, [*times, *dates], "times")
    if len(gaps) == 1 and dates and not _are_gaps(gaps[0], dates[0]):
        doubt = f"Column {gaps[0].label} does not match the gaps between the dates."
        raise ask_what_rows_are(roles, [*dates, *gaps], "gaps", doubt)
    sides = [column for column in roles.values("start", "end") if column.holds == "dates"]
    if not dates and not (roles.system and len(sides) == 1):
        dates = sides
    return one_of(roles, gaps, "gaps") or one_of(roles, prefer(dates, lambda c: c.hint), "dates")


def _are_gaps(gaps: Column, dates: Column) -> bool:
    """A "gap" may be an angle, and a "wait" a time in a queue. Then they must match the dates."""
    header = words_of(gaps.header)
    if re.search(r"between|inter|tbf|since|\bif\b|بين", header) or (gaps.unit and "gap" in header):
        return True
    order = np.argsort(shapes.peek(dates), kind="stable")
    waits, days = shapes.peek(gaps)[order], np.diff(shapes.peek(dates)[order])
    rounding = 1.0 if (days % 1 == 0).all() else 1 / 1440  # of the dates
    return not len(days) or any(
        np.mean(np.abs(part / per_day - days) <= 0.05 * days + rounding) > 0.7
        for part in (waits[1:], waits[:-1])
        for per_day in (1 / 7, 1, 24, 1440, 86_400)
    )


def _candidates(roles: Roles) -> list[Column]:
    """Set aside what only names, numbers or flags the rows."""
    return prefer(
        roles.values() or roles.free or roles.table.columns,
        lambda c: c.hint not in ASIDES,
        lambda c: c.hint not in ("start", "end"),
        lambda c: c.holds != "dates",
        lambda c: not shapes.is_binary(c),
        lambda c: not shapes.is_numbering(c),
    )


def _last_resort(roles: Roles) -> tuple[Column, str]:
    found = prefer(_candidates(roles), lambda c: _is_timed_by_flag(roles, c))
    if len(found) > 1:
        raise ask_what_rows_are(roles, found)
    return found[0], _kind_from_values(roles, found[0])


def _is_timed_by_flag(roles: Roles, column: Column) -> bool:
    """Beside a flag, a column that is called "days" or "stop" holds times."""
    return bool(roles.flag) and (column.hint == "clock" or is_side(column.header, "end"))


def _kind_from_values(roles: Roles, column: Column) -> str:
    is_year = column.unit == "years" and re.match(r"[12]\d{3}\b", str(column.cells[0]))
    if _is_timed_by_flag(roles, column) or (column.hint == "clock" and is_year):
        return "times"
    if column.holds == "text":
        column.refuse([True], "is not a number or a date", "Is this the right file, and column?")
    raise ask_what_rows_are(roles, [column])
