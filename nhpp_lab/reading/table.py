"""The cells of a file, in named columns that remember where each cell came from."""

import re
import reprlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nhpp_lab.errors import DataError

HEAD = 200  # rows, from which the layout is worked out
MISSING = re.compile(r"#?n/?a|nan|null|none|-?inf|[-?]+|#\w.*[!?]", re.I)
Rows = list[list[Any]]

_SHORT = reprlib.Repr()
_SHORT.maxstring = 60


def quote(text: Any) -> str:
    """Return a user's text in quotes, shortened if it is long."""
    return _SHORT.repr(str(text))


def filled(row: list[Any]) -> list[Any]:
    """Return the cells that are not empty."""
    return [cell for cell in row if cell != ""]


@dataclass(eq=False)
class Table:
    """`rows` holds the file's own number for each row, and `notes` how the file was understood."""

    notes: list[str]
    rows: Any = None
    columns: list["Column"] = field(default_factory=list)
    delimiter: str = ""
    marks: set[str] = field(default_factory=set)  # the decimal marks that some cell proves

    def keep(self, which: Any) -> None:
        """Keep only these rows, in this order."""
        self.rows = self.rows[which]
        for column in self.columns:
            column.cells = column.cells[which]

    def listing(self) -> str:
        return ", ".join(column.label for column in self.columns[:20])


@dataclass(eq=False)
class Column:
    """`role` is what its header says that it holds, and `holds` is "numbers", "dates" or "text"."""

    table: Table = field(repr=False)
    position: int
    header: str
    cells: Any
    role: str = ""
    unit: str = ""
    holds: str = ""
    is_clock: bool = False  # were its numbers written as 9:05?

    @property
    def label(self) -> str:
        return quote(self.header) if self.header else str(self.position)

    def place(self, i: int) -> str:
        return f"Row {self.table.rows[i]}, column {self.label}"

    def refuse(self, bad: Any, problem: str, remedy: str) -> None:
        """Raise an error that shows the first cell for which `bad` is true, if any."""
        places = np.flatnonzero(bad)
        if len(places):
            cell, rows = self.cells[places[0]], ", ".join(map(str, self.table.rows[places[1:6]]))
            more = f" Also in row {rows}{', ...' * (len(places) > 6)}." if rows else ""
            text = "an empty cell" if isinstance(cell, str) and not cell else quote(cell)
            raise DataError(f"{self.place(places[0])}: {text} {problem}.{more} {remedy}")
