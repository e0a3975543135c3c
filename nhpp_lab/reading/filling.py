"""Fill a table with its columns, without the rows that are empty, units or totals."""

import re
from typing import Any

import numpy as np

from nhpp_lab.errors import DataError
from nhpp_lab.reading.calendar import is_date
from nhpp_lab.reading.headers import role_of
from nhpp_lab.reading.numbers import is_number, marks_in
from nhpp_lab.reading.table import HEAD, Column, Table, filled, quote

_TOTAL = re.compile(
    r"((grand |sub-?)?totals?( \w+s)?|sum|summe|gesamt|average|mean|(ال)?(مجموع|[إا]جمالي))"
    r"[\s:=\d.,]*|(# |```|:?---|source:|notes?:).*",
    re.I,
)
_UNIT = re.compile(r"-?|[(\[]\D*[)\]]")


def fill(table: Table, header: list[str], columns: list[Any], rows: Any) -> Table:
    """Put `columns` of cells into `table`. `rows` holds the file's own number for each row."""
    table.rows = rows
    _add_columns(table, header, columns)
    dropped = _empty_rows(table, columns)
    if header and _take_units(table):
        dropped[0] = True
    dropped[_total_rows(table, columns)] = True
    if dropped.any():
        table.keep(~dropped)
    table.columns = [column for column in table.columns if _holds_something(column.cells)]
    for column in table.columns:
        _classify(column)
    if not len(table.rows) or not table.columns:
        raise DataError(
            "There are no numbers or dates in the file. If nothing happened while you watched, use "
            "Events([], end=...)."
        )
    return table


def _holds_something(cells: Any) -> bool:
    return cells.dtype != object or (cells != "").any()


def _add_columns(table: Table, header: list[str], columns: list[Any]) -> None:
    """Add each column that holds something, with the role and unit that its header gives."""
    for i, cells in enumerate(columns):
        if _holds_something(cells):
            name = header[i] if i < len(header) else ""
            table.columns.append(Column(table, i, name, cells, *role_of(name)))


def _empty_rows(table: Table, columns: list[Any]) -> Any:
    """Return whether each row is empty."""
    if not columns or any(cells.dtype != object for cells in columns):
        return np.zeros(len(table.rows), bool)
    is_empty = np.all([cells == "" for cells in columns], axis=0)
    if is_empty.any():
        table.notes.append(f"Empty rows were skipped: {is_empty.sum()}.")
    return is_empty


def _take_units(table: Table) -> bool:
    """If the first row holds units, such as (h), give them to the columns and return True."""
    tops = [column.cells[0] for column in table.columns if len(table.rows) > 1]
    if not (all(isinstance(x, str) and _UNIT.fullmatch(x) for x in tops) and set(tops) - {"", "-"}):
        return False
    table.notes.append(f"Row {table.rows[0]} gives the units.")
    for column, top in zip(table.columns, tops, strict=True):
        column.unit = column.unit or role_of(top)[1]
    return True


def _total_rows(table: Table, columns: list[Any]) -> list[int]:
    """Return the positions of totals and remarks. A long table is searched only at its two ends."""
    if all(cells.dtype != object for cells in columns):
        return []
    count, found = len(table.rows), []
    for i in range(count) if count < 50_000 else [*range(HEAD), *range(count - HEAD, count)]:
        label = next((cells[i] for cells in columns if cells[i] != ""), None)
        if isinstance(label, str) and _TOTAL.fullmatch(label):
            table.notes.append(f"Row {table.rows[i]}, {quote(label)}, was left out.")
            found.append(i)
    return found


def _classify(column: Column) -> None:
    """Let a column's first cells vote on what it holds, and keep the decimal marks they prove."""
    sample = column.cells[:HEAD]
    votes = {"numbers": sum(map(is_number, sample)), "dates": sum(map(is_date, sample))}
    best = max(votes, key=votes.__getitem__)
    column.holds = best if votes[best] and 2 * votes[best] >= len(filled(list(sample))) else "text"
    if column.holds == "numbers":
        column.table.marks |= marks_in(sample)
