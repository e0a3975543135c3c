"""What the readers of events and of counts share: the caller's options, and a clock."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nhpp_lab._checks import Array, as_choice
from nhpp_lab.data.dates import SECONDS
from nhpp_lab.errors import warn
from nhpp_lab.reading.calendar import Calendar
from nhpp_lab.reading.choosing import is_numbering
from nhpp_lab.reading.numbers import as_numbers
from nhpp_lab.reading.table import HEAD, Column, Table


@dataclass
class Request:
    """A table whose `main` column holds data of a known `kind`. `used` lists the columns read."""

    table: Table
    main: Column
    kind: str
    start: Any
    end: Any
    unit: str | None
    decimal: str | None
    calendar: Calendar
    used: list[Column] = field(default_factory=list)

    @property
    def starts_at_first(self) -> bool:
        """Is the first event to start the clock?"""
        return isinstance(self.start, str) and self.start == "first"

    def note(self, text: str) -> None:
        self.table.notes.append(text)

    def others(self, *roles: str) -> list[Column]:
        """Return the unread columns of numbers or dates that have one of these roles."""
        free = [c for c in self.table.columns if c not in [self.main, *self.used]]
        return [column for column in free if column.role in roles and column.holds != "text"]

    def numbers(self, column: Column) -> Array:
        """Return a column's numbers, none of which may be negative."""
        self.used.append(column)
        values = as_numbers(column, self.decimal)
        column.refuse(values < 0, "is negative", "Times, gaps and counts are 0 or more.")
        return values

    def dates(self, column: Column) -> Any:
        """Return a column's moments."""
        self.used.append(column)
        return self.calendar.column(column)

    def elapsed(self, moments: Any, origin: Any) -> Any:
        """Return the time from `origin` to each moment, in the unit that was asked for."""
        self.unit = as_choice(self.unit or "days", SECONDS, "unit for dates")
        return (moments - origin) / np.timedelta64(1, "s") / SECONDS[self.unit]

    def put_oldest_first(self) -> None:
        """Gaps and counts depend on their order, which a column of dates or numbers may give."""
        for column in self.others("times", "dates", "index", "event", "clock", "end", ""):
            if column.holds == "dates":
                keys = self.dates(column)
            elif is_numbering(column):
                keys = self.numbers(column)
            else:
                continue
            if keys[0] > keys[-1] and (keys[1:] <= keys[:-1]).all():
                self.note(f"Column {column.label} runs backward, so the rows were reversed.")
                self.table.keep(slice(None, None, -1))
            return

    def drop_bare_total(self) -> None:
        """A last value that is the sum of the others may be a total that has no label."""
        values, rows = as_numbers(self.main, self.decimal), self.table.rows
        if (
            len(values) < 4
            or not values[-1]
            or not np.isclose(values[-1], values[:-1].sum(), 1e-9, 0)
        ):
            return
        others = [column.cells for column in self.table.columns if column is not self.main]
        is_alone = all(cells[-1] == "" for cells in others) and any(
            cells[-2] != "" for cells in others
        )
        is_apart = rows.dtype.kind == "i" and rows[-1] - rows[-2] > max(np.diff(rows[-HEAD:-1]))
        if is_alone or is_apart:
            self.note(f"Row {rows[-1]} is the sum of those above it, and was left out.")
            self.table.keep(slice(-1))
        elif self.kind in ("gaps", "counts") and not others:
            warn(f"Row {rows[-1]} is the sum of those above it. If it is a total, delete it.")
