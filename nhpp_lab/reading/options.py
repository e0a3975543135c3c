"""What the caller says about a file."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from nhpp_lab._checks import as_choice
from nhpp_lab.errors import DataError

TALLIES = ("counts", "cumulative", "rates")  # a row is an interval; in the others, an event
KINDS = ["counts", "cumulative", "times", "gaps", "dates", "rates"]
EACH_ROW, UNREADABLE = "each row", "unreadable"


@dataclass(frozen=True)
class Options:
    """The arguments of `read`. For a column, None means "find it" and False "there is none"."""

    kind: str | None = None
    column: Any = None
    start: Any = None
    end: Any = None
    unit: str | None = None
    starts: Any = None
    ends: Any = None
    system: Any = None
    flag: Any = None
    event: Any = None
    exposure: Any = None
    covariates: Any = None
    missing: str | None = None
    skip_rows: Any = None
    decimal: str | None = None
    dayfirst: bool | None = None
    timezone: Any = None
    delimiter: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None

    def __post_init__(self) -> None:
        for value, choices, what in (
            (self.kind, KINDS, "kind"),
            (self.decimal, [".", ","], "decimal mark"),
            (self.missing, ["unwatched", "zero"], "meaning of missing"),
        ):
            if value is not None:
                as_choice(value, choices, what)
        mark = self.delimiter
        if mark is not None and (not isinstance(mark, str) or mark[1:] or mark in list('\n\r"')):
            raise DataError(f"delimiter is {mark!r}. Give one character, such as ';'.")
        skip = self.skip_rows
        is_count = isinstance(skip, int | np.integer) and not isinstance(skip, bool) and skip >= 0
        if not (skip is None or is_count or is_list(skip) or is_word(skip, UNREADABLE)):
            raise DataError(
                f"skip_rows is {skip!r}. Give how many rows to skip at the top, a list of the "
                f"numbers of rows, or {UNREADABLE!r}."
            )

    @property
    def starts_at_first(self) -> bool:
        """Is the first row to start the clock?"""
        return is_word(self.start, "first")

    @property
    def wants_columns(self) -> bool | None:
        """What the options suggest about a line such as 1,5: is it two numbers?"""
        if self.decimal == ",":
            return False
        if self.column is not None and str(self.column) != "0":
            return True
        return None if self.kind is None else self.kind in TALLIES

    @property
    def top_rows(self) -> int:
        """How many rows to skip at the top of the file."""
        if isinstance(self.skip_rows, int | np.integer):
            return int(self.skip_rows)
        listed = set(self.listed_rows)
        return next(n for n in range(len(listed) + 1) if n + 1 not in listed)

    @property
    def listed_rows(self) -> list[Any]:
        """The rows to skip, by the numbers that messages give them."""
        return list(self.skip_rows) if is_list(self.skip_rows) else []


def is_word(value: Any, word: str) -> bool:
    """Is this argument that word? It may be an array or a date, which `==` would not answer."""
    return isinstance(value, str) and value == word


def is_list(value: Any) -> bool:
    """Is this argument several things?"""
    return isinstance(value, Iterable) and not isinstance(value, str)


def as_list(value: Any) -> list[Any]:
    """Return an argument that may be nothing, one thing or several as a list."""
    return list(value) if is_list(value) else [] if value is None or value is False else [value]
