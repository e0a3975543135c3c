"""Is each row an interval, with a count, a running total or a rate? And in which column?"""

import re

from nhpp_lab.reading import shapes
from nhpp_lab.reading.headers import ASIDES
from nhpp_lab.reading.readings import Choice, as_kind, ask_what_rows_are, one_of
from nhpp_lab.reading.roles import Roles, prefer
from nhpp_lab.reading.table import Column


def by_header(roles: Roles) -> Choice:
    """Take the column that is called "count" or the like. Rates are no data, so we ask."""
    kind = "counts" if roles.values("counts") else "cumulative"
    if choice := one_of(roles, roles.values(kind), kind):
        _doubt_a_numbering(roles, choice[0])
        return choice
    rates, clocks = roles.values("rates"), roles.values("times", "clock", "start", "end")
    if rates and (clocks or calendars(roles)) and not roles.flag:
        doubt = f"Column {rates[0].label} seems to hold rates."
        raise ask_what_rows_are(roles, [*rates, *clocks[:1], *roles.values("dates")], doubt=doubt)
    return None


def _doubt_a_numbering(roles: Roles, counts: Column) -> None:
    if counts.hint == "counts" and len(counts.cells) > 2 and shapes.is_numbering(counts):
        beside = roles.values("times", "dates", "clock", "gaps", "")
        beside = [c for c in beside if not shapes.is_numbering(c)]
        if beside and not calendars(roles):
            doubt = f"Column {counts.label} goes up by one, so it may only number the events."
            raise ask_what_rows_are(roles, [*beside, counts], doubt=doubt)


def calendars(roles: Roles) -> list[Column]:
    """Return the columns that step evenly through dates, years, or periods such as weeks."""
    columns = [*roles.values(), *filter(None, (roles.starts, roles.ends))]
    found = [c for c in columns if c.holds == "dates" or c.hint == "clock" or _is_yearly(c)]
    return list(filter(shapes.is_regular, found))


def _is_yearly(column: Column) -> bool:
    return shapes.is_years(column) and shapes.is_whole(column)


def beside_a_calendar(roles: Roles) -> Choice:
    """Events do not come evenly spaced. So the numbers beside such a column are the data."""
    clocks, rows, missing = calendars(roles), len(roles.table.rows), roles.table.options.missing
    is_plain, is_dated = bool(clocks), any(c.holds == "dates" or _is_yearly(c) for c in clocks)
    if not clocks and rows > 3:
        plain = [c for c in roles.values("times") if not re.search("fail|event", c.header, re.I)]
        clocks = list(filter(shapes.is_regular, plain))
    if not (clocks or missing) or (roles.flag and (roles.values("start") or not is_dated)):
        return None
    beside = [c for c in _numbers(roles) if c not in clocks and not _is_key(c, clocks)]
    whole = [c for c in beside if shapes.is_whole(c) and not (c.hint and shapes.is_numbering(c))]
    likely = prefer([c for c in whole if not c.hint], lambda c: not shapes.is_binary(c))
    if len(likely) == 1 and not shapes.is_numbering(likely[0]):
        timed = set(roles.values("times", "gaps", "dates")) - set(clocks)
        has_rival = roles.flag or timed or len(set(shapes.words(likely[0]))) == 1
        if missing or (is_plain and not has_rival and (rows > 3 or not likely[0].header)):
            roles.rivals = [as_kind(clock, "times") for clock in clocks[:1]]
            return likely[0], "counts"
    rivals = likely or [c for c in beside if not c.hint or (is_dated and c in whole)]
    if clocks and rivals:
        doubt = f"Column {clocks[0].label} is evenly spaced, as events seldom are."
        raise ask_what_rows_are(roles, [*rivals, clocks[0]], doubt=doubt)
    return None


def _numbers(roles: Roles) -> list[Column]:
    """Return the free columns of numbers, and those whose job was only guessed from the header."""
    jobs = [job for job in ("system", "flag") if getattr(roles.table.options, job) is None]
    columns = [*roles.free, *(getattr(roles, job) for job in jobs)]
    return [column for column in columns if column and column.holds == "numbers"]


def _is_key(column: Column, clocks: list[Column]) -> bool:
    return any(shapes.is_key(column, clock) for clock in clocks)


def unnamed(roles: Roles, kind: str) -> list[Column]:
    """Return the columns that could hold this kind, though no header says so."""
    numbers, free = _numbers(roles), roles.values()
    clocks = calendars(roles) or list(filter(shapes.is_numbering, free))[:1]
    clocks = clocks or list(filter(shapes.is_regular, free))
    found = prefer(
        numbers or roles.free,
        lambda c: c not in clocks[:1],
        lambda c: c in free and c.hint not in (*ASIDES, "start", "end", "clock", "times"),
        lambda c: kind == "rates" or shapes.is_whole(c),
        lambda c: c not in clocks and not _is_key(c, clocks),
        lambda c: not shapes.is_binary(c),
        lambda c: not any(shapes.is_chain(c, x) or shapes.is_chain(x, c) for x in numbers),
    )
    if len(found) == len(free) == 2 and not any(column.hint for column in found):
        # The other is the clock: the one that is in order, or else the first.
        return prefer(found, lambda c: not shapes.is_in_order(shapes.known(c)))[-1:]
    return found
