"""Tables whose values run across the page, or fill several columns, made into one long column."""

import functools
import itertools
from typing import Any

import numpy as np

from nhpp_lab.reading.dates import MONTHS, is_date
from nhpp_lab.reading.delimited import is_value
from nhpp_lab.reading.headers import hint_of
from nhpp_lab.reading.locating import is_spoilt
from nhpp_lab.reading.table import Column, Rows, Table, each, filled
from nhpp_lab.reading.text import as_word


def stood_up(header: list[str], rows: Rows) -> tuple[list[str], Rows] | None:
    """If the values run across the page, return the header and the rows that they stand for."""
    rows = [row for row in rows if filled(row)]
    lines = [] if len(filled(header)) > 1 else _named_lines(header, rows)
    if not lines:
        return None
    turned = itertools.zip_longest(*(line[1:] for line in lines), fillvalue="")
    return [str(line[0]) for line in lines], list(map(list, turned))


def _named_lines(header: list[str], rows: Rows) -> Rows:
    """Return each line, with its name in front."""
    lines = [filled(row) for row in rows[:9]]
    if not lines or min(map(len, lines)) < 2:
        return []
    hints = [hint_of(str(line[0]))[0] for line in lines]
    is_known = all(hints) and len(set(hints)) == len(hints) == len(rows)
    if is_known and set(hints) & {"times", "gaps", "counts", "cumulative", "rates"}:
        return [row[row.index(line[0]) :] for row, line in zip(rows, lines, strict=True)]
    if len(lines) == 1:
        return [[*(filled(header) or [""]), *lines[0]]] if is_spoilt(lines[0][0]) else lines
    left = rows[1].index(lines[1][0])
    corner, *periods = rows[0][left:] or [""]
    if not is_spoilt(corner) and _are_periods(filled(periods)) and not is_value(lines[1][0]):
        return [["", *periods], *(row[left:] for row in rows[1:])]  # sites down, years across
    return []


def _are_periods(cells: list[Any]) -> bool:
    words = list(map(as_word, cells))
    is_years = all(x.isdigit() and 1500 < int(x) < 2200 for x in words)
    is_even = is_years and len(set(np.diff(list(map(int, words))))) == 1
    return len(cells) > 2 and (is_even or all(map(is_date, cells)))


def stack(table: Table, columns: list[Column], header: str) -> tuple[Column, Column]:
    """Put several columns one under another. Return the long column, and one of their names."""
    size, position = len(table.rows), columns[0].position
    cells = np.concatenate([column.cells.astype(object) for column in columns])
    names = np.repeat(np.array([str(column.name) for column in columns], object), size)
    table.keep(np.tile(np.arange(size), len(columns)))
    long = Column(table, position, header, cells, holds=columns[0].holds)
    labels = Column(table, -1, "header", names, holds="text")
    for column in columns:
        column.part_of = long
    table.columns += [long, labels]
    return long, labels


def joined(columns: list[Column]) -> Column | None:
    """Return a column of names such as "North / night", made of those in several columns."""
    if len(columns) < 2:
        return columns[0] if columns else None
    table, words = columns[0].table, [each(as_word, column.cells) for column in columns]
    cells = functools.reduce(lambda a, b: a + " / " + b, words)
    table.columns.append(Column(table, -1, " / ".join(c.header for c in columns), cells))
    for column in columns:
        column.part_of = table.columns[-1]
    return table.columns[-1]


def stack_months(table: Table) -> None:
    """A table with a row for each year and a column for each month is one series of months."""
    months = [c for c in table.columns if c.header.lower().rstrip(".") in MONTHS]
    if len(months) < 12 or table.options.column is not None:
        return
    long, names = stack(table, months, "count")
    long.hint, long.holds, names.hint, names.unit = "counts", "numbers", "clock", "months"
    for column in table.columns:  # such as each year's total
        if column.position > months[0].position and not column.part_of:
            column.hint = "detail"
    table.notes.append("The columns of the months were put one after another.")
