"""Which system each row belongs to."""

import contextlib
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from nhpp_lab.reading import shapes
from nhpp_lab.reading.doubts import Answer, Doubt, answer
from nhpp_lab.reading.headers import words_of
from nhpp_lab.reading.options import EACH_ROW, is_word
from nhpp_lab.reading.roles import Roles, only, prefer
from nhpp_lab.reading.table import MISSING, Column, factorized
from nhpp_lab.reading.text import as_word, quote

ONE_SYSTEM = "all rows are of one system"


@dataclass(frozen=True)
class Systems:
    """`owners` is each row's position in `names`. With no `names`, all rows are one system."""

    owners: Any
    names: list[str]

    def __len__(self) -> int:
        return len(self.names) or 1

    @property
    def sizes(self) -> Any:
        """How many rows each system has."""
        return (
            np.bincount(self.owners, minlength=len(self))
            if self.names
            else np.array([len(self.owners)])
        )

    @cached_property
    def goes_on(self) -> Any:
        """Is each row but the first of the same system as the one before?"""
        owners = self.owners
        return owners[1:] == owners[:-1] if self.names else np.ones(len(owners[1:]), bool)

    def for_rows(self, values: Any) -> Any:
        """Given a value for each system, return each row's; for one system, just the value."""
        return values[self.owners] if self.names else values[0]

    def own(self, values: Any) -> Any:
        """Given a value for each row, return each system's; None if a system has several."""
        found = np.empty(len(self), values.dtype)
        found[self.owners] = values
        return found if (values == self.for_rows(found)).all() else None

    def greatest(self, values: Any, rows: Any = slice(None)) -> Any:
        """Return each system's greatest value in some rows, or NaN if it has none there."""
        found = np.full(len(self), -np.inf)
        np.maximum.at(found, self.owners[rows], values[rows])
        return np.where(np.isinf(found), np.nan, found)

    def order(self, *keys: Any) -> Any:
        """Return what sorts the rows by system and then by the keys; None if they are in order."""
        is_tied = np.ones(len(self.owners[1:]), bool)
        for key in (self.owners, *keys) if self.names else keys:
            if (is_tied & (key[1:] < key[:-1])).any():
                return np.lexsort((*keys[::-1], self.owners))
            is_tied &= key[1:] == key[:-1]
        return None


def guess_system(roles: Roles) -> None:
    """Take the column whose header says "engine" or the like; or an id that repeats."""
    if not roles.is_open("system"):
        return
    free = [c for c in roles.free if not c.is_called(roles.table.options.column)]
    found = [column for column in free if column.hint == "system"]
    ids = [c for c in free if c.hint == "index" and c.holds != "dates"]
    found = found or [c for c in ids if len(set(shapes.words(c))) < len(shapes.words(c))]
    found = prefer(found, lambda c: c.hint == "system" or "id" in words_of(c.header).split())
    if not roles.flag:
        found = [c for c in found if len(set(shapes.words(c))) > 1 or (c.cells != c.cells[0]).any()]
    roles.system = only(found, "the names of the systems", "system")


def find_systems(roles: Roles) -> Systems:
    """Return the systems, as the roles stand."""
    rows = roles.table.rows
    if roles.system:
        _fill_down(roles.system)
        return _systems_in(roles.system)
    if is_word(roles.table.options.system, EACH_ROW):
        return Systems(np.arange(len(rows)), list(map(str, rows.tolist())))
    return Systems(np.zeros(len(rows), int), [])


def _fill_down(column: Column) -> None:
    """A name that stands once, above empty cells, is that of their rows too: as in merged cells."""
    cells = column.cells
    if cells.dtype != object or cells[0] == "" or not (cells[: shapes.ROWS] == "").any():
        return
    named = np.flatnonzero(cells != "")
    if len(set(cells[named])) == len(named):
        problem = "is taken to be of the system that is named above it"
        column.table.caution(column.show(np.flatnonzero(cells == ""), problem))
        column.cells = np.repeat(cells[named], np.diff(named, append=len(cells)))


def _systems_in(column: Column) -> Systems:
    """Return the systems that a column names, in a natural order."""
    owners, found = factorized(column.cells)
    labels = [as_word(x) if isinstance(x, float) else str(x) for x in found.tolist()]
    if found.dtype == object:
        is_missing = np.array([not x or bool(MISSING.fullmatch(x) and x[0] != "=") for x in labels])
        remedy = "Give the system in every row."
        column.cannot_read(is_missing.any() and is_missing[owners], "names no system", remedy)
        labels = _in_one_spelling(labels)
    names = sorted(sorted(set(labels)), key=len)
    if names == labels:
        return Systems(owners, names)
    place = {name: i for i, name in enumerate(names)}
    return Systems(np.array([place[label] for label in labels])[owners], names)


def _in_one_spelling(labels: list[str]) -> list[str]:
    """An é may be stored as one character or as two."""
    first: dict[str, str] = {}
    return [first.setdefault(unicodedata.normalize("NFC", label), label) for label in labels]


def doubt_names(column: Column, names: tuple[str, ...]) -> None:
    """Warn of names such as North and NORTH, which are kept apart."""
    seen: dict[str, str] = {}
    for name in names if column.holds == "text" else ():
        key = " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")
        if seen.setdefault(key, name) != name:
            column.table.caution(
                f"In column {column.label}, {quote(seen[key])} and {quote(name)} are taken as two "
                "systems. If they are one, spell them alike."
            )
            return


def keys(roles: Roles) -> list[Column]:
    """Return the free columns that could name systems: text first, and then small numbers."""
    free = [c for c in roles.free if c.hint in ("", "index", "system", "detail")]
    numbered = sorted(filter(shapes.is_whole, free), key=lambda c: shapes.known(c).max(initial=0))
    return [*(column for column in free if column.holds == "text"), *numbered][:8]


def adopt_system(
    roles: Roles, fits: Callable[[Systems], bool], may_be: Callable[[Column], bool] = bool
) -> Systems | None:
    """The rows clash as one system. Take the column of fewest names under which they do not."""
    found = []
    columns = [c for c in keys(roles) if may_be(c) and not shapes.is_binary(c)]
    for column in columns if roles.is_open("system") else []:
        with contextlib.suppress(Doubt):
            systems = _systems_in(column)
            is_grouping = len(systems) < len(systems.owners) or column.hint in ("index", "system")
            if len(systems) > 1 and is_grouping and fits(systems):
                found.append((column, systems))
    if not found:
        return None
    roles.system, systems = min(found, key=lambda pair: len(pair[1]))
    return systems


def system_answers(roles: Roles) -> list[Answer]:
    """Return an answer for each column that could name the systems."""
    found = [c for c in keys(roles) if (c.cells != c.cells[0]).any()]
    return [answer(f"column {c.label} names the systems", system=c.name) for c in found]
