"""What the readers of events, counts and rates share: a table with its roles, and a clock."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from nhpp_lab._checks import Array, as_choice
from nhpp_lab.data.dates import SECONDS
from nhpp_lab.data.watching import as_column
from nhpp_lab.reading import shapes
from nhpp_lab.reading.calendar import Calendar
from nhpp_lab.reading.doubts import answer
from nhpp_lab.reading.numbers import as_numbers
from nhpp_lab.reading.options import TALLIES, Options
from nhpp_lab.reading.roles import Roles
from nhpp_lab.reading.table import HEAD, MISSING, Column, Table, each
from nhpp_lab.reading.text import as_word


@dataclass
class Request:
    """A table whose `main` column holds data of a known `kind`. `unit` is that of the result."""

    table: Table
    roles: Roles
    options: Options
    calendar: Calendar
    unit: str | None

    @property
    def main(self) -> Column:
        return self.roles.main

    @property
    def kind(self) -> str:
        return self.roles.kind

    def note(self, text: str) -> None:
        self.table.notes.append(text)

    def numbers(self, column: Column, *, as_they_are: bool = False) -> Array:
        """Return a column's numbers, none of which may be negative."""
        values = as_numbers(column, as_they_are=as_they_are)
        if values.min() < 0:
            column.cannot_read(values < 0, "is negative", "Times, gaps and counts are 0 or more.")
        return values

    def blanks(self) -> Any:
        """Return which rows have no count or rate. A total that has none is simply a bad row."""
        if self.main.cells.dtype != object or self.kind == "cumulative":
            return np.False_
        return each(is_missing, self.main.cells, bool)

    def elapsed(self, moments: Any, origin: Any) -> Any:
        """Return the time from `origin` to each moment, in the unit that was asked for."""
        self.unit = as_choice(self.unit or "days", SECONDS, "unit for dates")
        return (moments - origin) / np.timedelta64(int(SECONDS[self.unit]), "s")

    def unit_of(self, column: Column | None) -> str:
        """Return the result's unit. Plain numbers are labelled by the caller's, not converted."""
        own = column.unit if column and column.holds == "numbers" else ""
        if column and own in SECONDS and self.options.unit in SECONDS and own != self.unit:
            words = (
                f"Column {column.label} is in {own}, and was labelled {self.unit}, not converted."
            )
            self.table.caution(words, answer("the file is right", unit=own))
        return self.unit or own

    def exposure(self, events: Any = 0) -> Array:
        """Return each row's exposure, which cannot be 0 where there are `events`."""
        column = self.roles.exposure
        if column is None:
            return np.ones(len(self.table.rows))
        self.note(f"Column {column.label} holds the exposure.")
        values = self.numbers(column)
        column.cannot_read((values == 0) & (events > 0), "leaves no room for events", "Correct it.")
        return values

    def covariates(self) -> dict[str, Any]:
        """Return each covariate by name: numbers, or categories. A blank stays missing."""
        found = {}
        for column in self.roles.covariates:
            is_blank = (
                each(is_missing, column.cells, bool) if column.cells.dtype == object else None
            )
            if is_blank is None or {type(x) for x in column.cells} == {bool}:
                values = column.cells
            elif column.holds == "numbers":
                part = Column(self.table, column.position, column.header, column.cells.copy())
                part.cells[is_blank] = 0
                values = np.where(is_blank, np.nan, as_numbers(part))
            else:
                values = each(as_word, column.cells)
            found[str(column.name)] = as_column(values)
            self.note(f"Column {column.label} is a covariate.")
        return found

    def put_oldest_first(self) -> None:
        """Gaps and counts depend on their order, which a column of dates or numbers may give."""
        for column in self.roles.free:
            if column.holds == "dates" and column.hint != "start":
                keys = self.calendar.column(column)
            elif shapes.is_numbering(column) and column.hint not in ("system", "detail", *TALLIES):
                keys = as_numbers(column, as_they_are=True)
            else:
                continue
            self.roles.order = column
            if keys[0] > keys[-1] and (keys[1:] <= keys[:-1]).all():
                self.note(f"Column {column.label} runs backward, so the rows were reversed.")
                self.table.keep(slice(None, None, -1))
            return

    def drop_bare_total(self) -> None:
        """A last value that is the sum of the others may be a total that has no label."""
        values, rows = as_numbers(self.main, as_they_are=True), self.table.rows
        if (
            len(rows) < 4
            or not values[-1]
            or not np.isclose(values[-1], values[:-1].sum(), 1e-9, 0)
        ):
            return
        others = [c for c in self.table.columns if c is not self.main]
        emptied = [c for c in others if str(c.cells[-1]) == "" != str(c.cells[-2])]
        is_alone = emptied and all(str(c.cells[-1]) == "" for c in others)
        is_apart = rows.dtype.kind == "i" and rows[-1] - rows[-2] > max(np.diff(rows[-HEAD:-1]))
        words = f"Row {rows[-1]} is the sum of those above it"
        if is_alone and any(c.holds != "text" for c in emptied):
            self.note(f"{words}, and was left out.")
        elif is_alone or is_apart:
            self.table.caution(f"{words}, and was left out. If it is no total, fill in its row.")
        else:
            if self.kind in ("gaps", "counts") and not others:
                self.table.caution(
                    f"{words}, and may be a total.", self.table.skipping(rows[-1:].tolist())
                )
            return
        self.table.keep(slice(-1))


def is_missing(cell: Any) -> bool:
    """Is it empty, or n/a or the like? A formula with no value, or its error, is something else."""
    text = str(cell)
    return not text or bool(
        MISSING.fullmatch(text) and not re.match(r"=|#.*[!?]|-?inf", text, re.I)
    )
