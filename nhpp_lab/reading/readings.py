"""The ways in which a table's rows could be read, as answers to choose from."""

import itertools

from nhpp_lab.reading import shapes
from nhpp_lab.reading.doubts import Answer, Doubt, answer
from nhpp_lab.reading.filling import TOTAL
from nhpp_lab.reading.options import TALLIES
from nhpp_lab.reading.roles import Roles, prefer
from nhpp_lab.reading.table import Column

Choice = tuple[Column, str] | None  # the column of the data, and their kind
_EACH_ROW_IS = {
    "times": "one event, at the time",
    "dates": "one event, on the date",
    "gaps": "one event, after the gap",
    "counts": "a count,",
    "cumulative": "a running total,",
    "rates": "a rate,",
}


def as_kind(column: Column, kind: str, words: str = "", **more: object) -> Answer:
    """Return the answer that this column holds data of this kind. `words` are added to its own."""
    kind = "dates" if column.holds == "dates" else kind
    named = {"column": column.name} if len(column.table.columns) > 1 else {}
    words = f"each row is {_EACH_ROW_IS[kind]} in column {column.label}{words}"
    return answer(words, kind=kind, **named, **more)


def stretches(starts: Column, stops: Column) -> Answer:
    """Return the answer that the rows are (start, stop]."""
    words = f"each row is a stretch of watching, from column {starts.label} to {stops.label}"
    return answer(words, starts=starts.name, column=stops.name, kind="times")


def one_of(roles: Roles, columns: list[Column], kind: str) -> Choice:
    """Return the one column of a list, or None if it is empty. Of several, ask."""
    if len(columns) > 1:
        raise ask_what_rows_are(roles, columns, kind)
    return (columns[0], kind) if columns else None


def ask_what_rows_are(
    roles: Roles, columns: list[Column], kind: str = "", doubt: str = ""
) -> Doubt:
    """Return the question of which of these columns holds the data, and of what `kind`."""
    clocks = list(filter(shapes.is_regular, roles.table.columns[:20]))
    likely = prefer(
        columns[:20],
        lambda c: not shapes.is_grouping(c),
        lambda c: c not in clocks,
    )
    ranked = [*likely, *(c for c in columns[:20] if c not in likely)][:10]
    ways = [as_kind(c, x) for c in ranked for x in ([kind] if kind else _kinds(c, clocks))]
    if len(ways) > 15:
        ways = ways[:5] + [
            answer(f"column {c.label} holds the data", column=c.name) for c in ranked[1:]
        ]
    if kind not in TALLIES and (roles.flag or any(map(shapes.is_binary, roles.free))):
        pairs = [pair for pair in itertools.permutations(likely[:6], 2) if shapes.is_pair(*pair)]
        ways += [stretches(*pair) for pair in pairs[:3]]
    plain = [c for c in columns if c.hint in ("", *TALLIES) and c not in clocks]
    plain = [c for c in plain if not TOTAL.fullmatch(c.header)]
    wide = [c.name for c in plain if shapes.is_whole(c) and not shapes.is_grouping(c)]
    if len(wide) > 1 and (clocks or kind in TALLIES) and not roles.system:
        ways.append(answer("each such column holds the counts of one system", column=wide))
    return Doubt(f"{doubt or _doubt_about(columns)} What is each row?", *ways)


def _doubt_about(columns: list[Column]) -> str:
    labels = ", ".join(column.label for column in columns[:20])
    if len(columns) == 1:
        why = "its header does not say which" if columns[0].header else "it has no header"
        return f"Column {labels} could hold event times, gaps between events or counts, and {why}."
    if len(columns) > 2 and not any(column.header for column in columns):
        return f"There are {len(columns)} columns with no header. A single list goes on one line."
    return f"Several columns could hold the data: {labels}."


def _kinds(column: Column, clocks: list[Column]) -> list[str]:
    """Return the kinds that a column's values allow, beside these evenly spaced columns."""
    others = [c for c in column.table.columns if c is not column and c.holds != "text"]
    is_dated = any(c.holds == "dates" or shapes.is_years(c) for c in clocks if c is not column)
    is_clock = column in clocks and (
        column.hint or shapes.is_numbering(column) or clocks == [column]
    )
    is_clock = is_clock or (column.hint == "times" and not is_dated)
    if column.holds == "dates" or (others and is_clock):
        return ["times"]
    counts = (
        ["counts", "cumulative"]
        if shapes.is_whole(column) and (is_dated or not column.unit)
        else []
    )
    if column.hint == "rates":
        return ["rates", *counts[:1]]
    beside = [c for c in others if c in clocks or c.hint in ("times", "clock", "start", "end")]
    if is_dated:
        return [*counts, "rates", "times" if column.hint == "times" else "gaps"]
    is_timed = any(c.hint in ("times", "clock") or not shapes.is_numbering(c) for c in beside)
    return [*counts, "rates", "times", "gaps"] if is_timed else ["times", "gaps", *counts]
