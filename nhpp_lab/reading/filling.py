"""Fill a table with its columns, without the rows that are empty, units, totals or skipped."""

import re
from typing import Any

import numpy as np

from nhpp_lab._results import counted
from nhpp_lab.errors import DataError
from nhpp_lab.reading.dates import is_date
from nhpp_lab.reading.headers import hint_of
from nhpp_lab.reading.locating import is_units
from nhpp_lab.reading.numbers import floats, is_number, marks_in
from nhpp_lab.reading.table import HEAD, MISSING, Column, Table, filled
from nhpp_lab.reading.text import quote

TOTAL = re.compile(
    r"((grand |sub-?)?totals?( \w+s)?|sum|summe|gesamt|average|mean|(ال)?(مجموع|[إا]جمالي))"
    r"[\s:=\d.,]*|=(sum|subtotal|average)\(.*|(?P<remark>(# |```|:?---|source:|notes?:).*)",
    re.I,
)


_STATISTIC = re.compile(
    r"(median|mode|s\.?d\.?|st(an)?d(ard)?\.? ?(dev(iation)?|err(or)?)?|variance|avg|min(imum)?|"
    r"max(imum)?|range|count|n|rate|mt[bt]f)[\s.:=]*",
    re.I,
)


def fill(table: Table, header: list[str], columns: list[Any], rows: Any) -> None:
    """Put `columns` of cells into `table`. `rows` holds the file's own number for each row."""
    table.rows = rows
    for i, cells in enumerate(columns):
        if _holds_something(cells):
            name = header[i] if i < len(header) else ""
            table.columns.append(Column(table, i, name, cells, *hint_of(name)))
    for i in sorted({*range(min(len(rows), 6)), *range(len(rows))[-1:]}):
        table.glimpse[rows[i : i + 1].tolist()[0]] = [cells[i] for cells in columns]
    for column in table.columns:
        _classify(column)
    dropped = _empty_rows(table) | _skipped_rows(table)
    if header and _take_units(table):
        dropped[0] = True
    dropped[_total_rows(table)] = True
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


def top_rows(table: Table, rows: int) -> int:
    """Return how many of the file's rows to skip at its top."""
    if top := min(table.options.top_rows, rows):
        table.notes.append(f"Skipped at the top, as asked: {counted(top, 'row')}.")
    return top


def _holds_something(cells: Any) -> bool:
    return cells.dtype != object or any(str(cell) for cell in cells)


def _empty_rows(table: Table) -> Any:
    """Return whether each row is empty."""
    if not table.columns or any(column.cells.dtype != object for column in table.columns):
        return np.zeros(len(table.rows), bool)
    is_empty = np.ones(len(table.rows), bool)
    for column in table.columns:
        is_empty[is_empty] = column.cells[is_empty] == ""
    if table.is_frame and len(table.columns) == 1 and is_empty.any():
        if table.options.missing or table.options.listed_rows:
            return np.zeros(len(table.rows), bool)
        problem = "is a value that is missing, and its row was left out"
        table.caution(table.columns[0].show(np.flatnonzero(is_empty), problem))
    elif is_empty.any():
        table.notes.append(f"Empty rows were skipped: {is_empty.sum()}.")
    return is_empty


def _skipped_rows(table: Table) -> Any:
    """Return whether the caller has listed each row."""
    top = [] if table.is_frame else range(1, table.options.top_rows + 1)
    listed = [row for row in table.options.listed_rows if row not in top]
    if not listed:
        return False
    wanted, rows = set(listed), table.rows.tolist()
    if unknown := wanted - set(rows):
        raise DataError(
            f"skip_rows has {unknown.pop()!r}, but the table has no such row. Its rows are "
            f"numbered from {rows[:1]} to {rows[-1:]}, as in the messages about them."
        )
    is_listed = np.array([row in wanted for row in rows])
    for i in np.flatnonzero(is_listed)[:5]:
        cells = ", ".join(map(str, filled([column.cells[i] for column in table.columns])))
        table.notes.append(f"Row {rows[i]}, {quote(cells)}, was left out, as asked.")
    if len(wanted) > 5:
        table.notes.append(f"In all, {len(wanted)} rows were skipped.")
    return is_listed


def _take_units(table: Table) -> bool:
    """If the first row holds units, such as (h), give them to the columns and return True."""
    heads = [column.cells[:2] for column in table.columns if len(table.rows) > 1]
    tops = ["" if isinstance(top, str) and top == below else top for top, below in heads]
    is_datum = len(tops) == 1 and MISSING.fullmatch(str(tops[0]))
    if not (filled(tops) and is_units(tops)) or is_datum:
        return False
    table.notes.append(f"Row {table.rows[0]} gives the units.")
    for column, top in zip(table.columns, tops, strict=True):
        column.unit = column.unit or hint_of(top)[1]
    return True


def _total_rows(table: Table) -> list[int]:
    """Return the positions of totals and remarks. A long table is searched only at its two ends."""
    if all(column.cells.dtype != object for column in table.columns):
        return []
    count, found = len(table.rows), [-1]
    for i in range(count) if count < 50_000 else [*range(HEAD), *range(count - HEAD, count)]:
        label = next((c.cells[i] for c in table.columns if str(c.cells[i])), None)
        if not isinstance(label, str):
            continue
        match, words = TOTAL.fullmatch(label), f"Row {table.rows[i]}, {quote(label)}, was left out"
        if not match:  # "Max" may be a name, unless it stands among numbers or under a total
            if (
                i
                and _STATISTIC.fullmatch(label)
                and (found[-1] == i - 1 or _is_misplaced(table, i))
            ):
                table.notes.append(f"{words}.")
                found.append(i)
            continue
        if not _could_be_data(table, i) or _adds_up(table, i, found):
            table.notes.append(f"{words}.")
        elif match["remark"] or _is_a_name(table, label):
            continue  # a system that is called "# 2", or "Total"
        else:
            table.caution(f"{words}, though it is no sum of the others. If it is data, rename it.")
        found.append(i)
    return found[1:]


def _is_a_name(table: Table, label: Any) -> bool:
    """A total has no date, and comes only once among the names of systems."""
    systems = [column.cells for column in table.columns if column.hint == "system"]
    is_repeated = any(np.count_nonzero(cells == label) > 1 for cells in systems)
    return is_repeated or any(column.holds == "dates" for column in table.columns)


def _is_misplaced(table: Table, i: int) -> bool:
    """Does a row's first cell stand in a column that begins with a number or a date?"""
    first = next(column.cells[0] for column in table.columns if str(column.cells[i]))
    return is_number(first) or is_date(first)


def _could_be_data(table: Table, i: int) -> bool:
    """Has the row a number in each column of numbers, and a date in each column of dates?"""
    tests = {"numbers": is_number, "dates": is_date}
    fits = [tests[c.holds](c.cells[i]) for c in table.columns if c.holds in tests]
    return bool(fits) and all(fits)


def _adds_up(table: Table, i: int, totals: list[int]) -> bool:
    """Has some column the sum or the mean of the rows above, or of those since the last total?"""
    for column, mark in ((c, m) for c in table.columns if c.holds == "numbers" for m in ".,"):
        values = floats(column.cells[: i + 1].tolist(), mark)
        values[totals[1:]] = np.nan
        for rows in (values[:i], values[totals[-1] + 1 : i]):
            total, size = np.nansum(rows), np.isfinite(rows).sum()
            if size > 1 and total and np.isclose(values[i], [total, total / size], 5e-3).any():
                return True
    return False


def _classify(column: Column) -> None:
    """Let a column's first cells vote on what it holds, and keep the decimal marks they prove."""
    head = [cell for cell in column.cells[:HEAD] if str(cell)]
    sample = [cell for cell in head if not MISSING.fullmatch(str(cell))]
    votes = {"numbers": sum(map(is_number, sample)), "dates": sum(map(is_date, sample))}
    best = max(votes, key=votes.__getitem__)
    is_lost = not sample and any(str(cell)[0] in "=#" for cell in head)  # all are formulas
    column.holds = best if is_lost or 0 < 2 * votes[best] >= len(sample) else "text"
    if column.holds == "numbers":
        column.table.marks |= marks_in(sample)
