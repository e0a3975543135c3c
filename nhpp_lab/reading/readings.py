"""The ways in which a table's rows could be read, as answers to choose from."""

import itertools

from nhpp_lab.reading import shapes
from nhpp_lab.reading.doubts import Answer, Doubt, answer
from nhpp_lab.reading.options import TALLIES
from nhpp_lab.reading.roles import Roles
from nhpp_lab.reading.table import Column

EACH_ROW_IS = {
    "times": "one event, at the time",
    "dates": "one event, on the date",
    "gaps": "one event, after the gap",
    "counts": "a count,",
    "cumulative": "a running total,",
    "rates": "a rate,",
}


def as_kind(roles: Roles, column: Column, kind: str) -> Answer:
    """Return the answer that this column holds data of this kind."""
    kind = "dates" if column.holds == "dates" else kind
    words = f"each row is {EACH_ROW_IS[kind]} in column {column.label}"
    is_alone = len(roles.table.columns) == 1
    return answer(words, kind=kind, **({} if is_alone else {"column": column.name}))


def stretches(starts: Column, stops: Column) -> Answer:
    """Return the answer that the rows are (start, stop]."""
    words = f"each row is a stretch of watching, from column {starts.label} to {stops.label}"
    return answer(words, starts=starts.name, column=stops.name, kind="times")


def kinds_of(roles: Roles, column: Column) -> list[str]:
    """Return the kinds that a column's values allow."""
    if column.holds == "dates":
        return ["dates"]
    others = [c for c in roles.table.columns if c is not column and c.holds != "text"]
    if (
        others
        and (shapes.is_regular(column) or column.hint == "times")
        and column.hint in ("clock", "times")
    ):
        return ["times"]
    kinds = ["times", "gaps", *["counts", "cumulative"] * shapes.is_whole(column)]
    clocks = [
        c for c in others if c.hint in ("times", "clock", "start", "end") or shapes.is_regular(c)
    ]
    if column.hint == "rates":
        return ["rates", *kinds[2:3]]
    if any(c.holds == "dates" or shapes.is_years(c) for c in clocks):
        return [*kinds[2:], "rates", "gaps"]
    return kinds + ["rates"] * bool(clocks)


def ask_what_rows_are(
    roles: Roles, columns: list[Column], kind: str = "", doubt: str = ""
) -> Doubt:
    """Return the question of which of these columns holds the data, and of what `kind`."""
    labels = ", ".join(column.label for column in columns[:20])
    if not doubt and len(columns) == 1:
        why = "its header does not say which" if columns[0].header else "it has no header"
        doubt = f"Column {labels} could hold event times, the gaps between events, or counts, and {why}."
    elif not doubt:
        doubt = f"Several columns could hold the data: {labels}."
        if len(columns) > 2 and not any(column.header for column in columns):
            doubt += " They have no header; if they are one list, put it on one line."
    shown = columns[:8]
    ways = [as_kind(roles, c, k) for c in shown for k in ([kind] if kind else kinds_of(roles, c))]
    if len(ways) > 10:
        ways = [answer(f"column {c.label} holds the data", column=c.name) for c in shown]
    if kind not in TALLIES and (roles.flag or any(map(shapes.is_binary, roles.free))):
        pairs = [x for x in itertools.permutations(shown, 2) if shapes.is_pair(*x)]
        ways += [stretches(*pair) for pair in pairs[:3]]
    wide = [c for c in columns if shapes.is_whole(c) and c.hint in ("", *TALLIES)]
    wide = [c for c in wide if not shapes.is_regular(c)]
    if len(wide) > 1 and kind in ("", "counts", "cumulative") and not roles.system:
        names = [column.name for column in wide]
        ways.append(answer("each of them holds the counts of one system", column=names))
    return Doubt(f"{doubt} What is each row?" if not kind else doubt, *ways)
