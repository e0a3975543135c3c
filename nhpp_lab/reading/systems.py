"""Which system each row belongs to, and which rows mark an end of watching."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from nhpp_lab._lazy import pd
from nhpp_lab.errors import warn
from nhpp_lab.reading.choosing import END, EVENT, NO, YES, is_flag, named, only
from nhpp_lab.reading.request import Request
from nhpp_lab.reading.table import HEAD, MISSING, Column, Table, quote


@dataclass(frozen=True)
class Systems:
    """`owners` is each row's position in `names`. With no `column`, all rows are one system."""

    column: Column | None
    owners: Any
    names: list[str]

    def __len__(self) -> int:
        return len(self.names)

    def for_rows(self, values: Any) -> Any:
        """Given a value for each system, return each row's; for one system, just the value."""
        return values[self.owners] if self.column else values[0]


def fleet_columns(table: Table, system: Any, flag: Any) -> tuple[Column | None, Column | None]:
    """Return the columns that name each row's system, and flag the end of its watching."""
    flags = (
        [named(table, flag, "flag")] if flag is not None else list(filter(is_flag, table.columns))
    )
    if system is not None:
        return named(table, system, "system"), only(flags, "the flag", "flag")
    systems = [column for column in table.columns if column.role == "system"]
    if not systems:  # an id that repeats is not just a numbering of the rows
        ids = [column for column in table.columns if column.role == "index"]
        systems = [c for c in ids if len(set(c.cells[:1000].tolist())) < len(c.cells[:1000])]
    if not flags:
        systems = [column for column in systems if (column.cells != column.cells[0]).any()]
    return only(systems, "the systems", "system"), only(flags, "the flag", "flag")


def find_systems(table: Table, column: Column | None) -> Systems:
    """Return the systems that a column names, in a natural order."""
    if column is None:
        return Systems(None, np.zeros(len(table.rows), int), [""])
    owners, found = pd.factorize(column.cells)
    labels = [str(x).removesuffix(".0") if isinstance(x, float) else str(x) for x in found.tolist()]
    if found.dtype == object:
        is_missing = np.array([not label or bool(MISSING.fullmatch(label)) for label in labels])
        column.refuse(is_missing[owners], "names no system", "Give the system in every row.")
    names = sorted(sorted(set(labels)), key=len)
    place = {name: i for i, name in enumerate(names)}
    return Systems(column, np.array([place[label] for label in labels])[owners], names)


def flagged_ends(r: Request, flag: Column) -> Any:
    """Return which rows mark an end of watching."""
    marks = END | (YES if flag.role in ("censored", "end") else NO)
    codes, found = pd.factorize(flag.cells)
    words = np.array([str(word).lower() for word in found])
    unknown = ~np.isin(words, list(YES | NO | EVENT | END))[codes]
    flag.refuse(unknown, "is not a flag", "Write 'event' or 'end', or 1 and 0.")
    is_end = np.isin(words, list(marks))
    if is_end.any():
        r.note(f"In column {flag.label}, {quote(found[is_end][0])} marks the end of watching.")
    return is_end[codes]


def quiet_systems(r: Request) -> Any:
    """Return the rows that have an end of watching but no event, and put that end in them."""
    ends = r.others("end")
    if not ends or r.kind == "gaps" or r.main.cells.dtype != object:
        return False
    is_quiet = r.main.cells == ""
    r.main.cells = np.where(is_quiet, ends[0].cells, r.main.cells)
    return is_quiet


def doubt_other_columns(r: Request, *, has_system: bool, has_flag: bool) -> None:
    """A column that was not understood may name systems, or mark a row that is no event."""
    for column in (c for c in r.table.columns if c is not r.main and c not in r.used):
        cells = [str(cell).lower() for cell in (*column.cells[:HEAD], *column.cells[HEAD:][-1:])]
        is_grouping = 1 < len(set(cells)) <= len(cells) / 2 and column.position < r.main.position
        if not has_flag and (marks := [x for x in cells if re.match(r"(end|censored)\b", x)]):
            warn(
                f"Column {column.label} says {quote(marks[0])}, but that row is counted as an "
                "event. If it is the end of watching, delete it and give end=."
            )
        elif not has_system and not column.role and is_grouping:
            warn(
                f"All rows are taken as one system. If column {column.label} names several, give "
                "system=."
            )
