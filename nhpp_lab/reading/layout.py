"""Find the table among the cells: under any title, and without its empty rows and totals."""

import contextlib
import itertools
import re
from typing import Any

import numpy as np

from nhpp_lab.errors import DataError
from nhpp_lab.reading import delimited, large, sources
from nhpp_lab.reading.assembling import hours_in
from nhpp_lab.reading.calendar import is_date
from nhpp_lab.reading.delimited import is_value
from nhpp_lab.reading.headers import role_of
from nhpp_lab.reading.numbers import is_number, marks_in, plain
from nhpp_lab.reading.table import Column, Table, quote

HEAD = 200  # rows, from which the layout is worked out
LARGE = 500_000  # characters, above which pandas is asked to do the splitting
_TOTAL = re.compile(
    r"((grand |sub-?)?totals?( \w+s)?|sum|summe|gesamt|average|mean|(ال)?(مجموع|[إا]جمالي))"
    r"[\s:=\d.,]*|(# |```|:?---|source:|notes?:).*",
    re.I,
)
_UNIT = re.compile(r"-?|[(\[]\D*[)\]]")
MISSING = re.compile(r"#?n/?a|nan|null|none|-?inf|[-?]+|#\w.*[!?]", re.I)
Rows = list[list[Any]]


def from_text(text: str, delimiter: str | None, name: Any, wants_columns: bool | None) -> Table:
    """Return the table in some text. `name` is a header to look for."""
    text = plain(text)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if (
        "\0" in text
        or text.startswith("%PDF")
        or re.match(r"\s*(<\?xml|<html|<!doc|[\[{]\s*[\[{\"])", text, re.I)
    ):
        raise DataError("This is not a table of text or a workbook. Save it as CSV or xlsx.")
    if len(text) > 2 * sources.MOST_ROWS:
        sources.check_limit(text.count("\n") - HEAD, sources.MOST_ROWS, "rows")
    if hint := re.match(r'"?sep=(.)"?\n', text):  # Excel's way to name the delimiter
        delimiter, text = delimiter or hint[1], text[hint.end() - 1 :]
    head = "\n".join(text[:LARGE].split("\n", HEAD)[:HEAD])
    if delimiter is None:
        delimiter = delimited.find_delimiter(head, wants_columns=wants_columns)
    if delimiter and len(text) > sources.MOST_CELLS:
        sources.check_limit(text.count(delimiter), sources.MOST_CELLS, "cells")
    note = f"Cells are separated by {delimited.NAMES.get(delimiter, repr(delimiter))}."
    table = Table([note] if delimiter else [], delimiter=delimiter)
    if len(text) > LARGE and delimiter != " " and delimiter.isascii():
        with contextlib.suppress(ValueError):  # anything irregular is left to the general path
            rows = list(delimited.split(head, delimiter))
            header, first = _find_header(rows, name)
            if len(rows) == HEAD and not 0 < len(header) < max(map(len, rows[first:])):
                columns = large.columns(text, delimiter, first, rows[first:])
                _note_title(table, rows[: first - bool(header)])
                rows_read = np.arange(first + 1, first + len(columns[0]) + 1)
                return _fill(table, header, columns, rows_read)
    return from_rows(table, list(delimited.split(text, delimiter)), name)


def from_sheets(sheets: dict[str, Rows], name: Any) -> Table:
    """Return the table on the one sheet that has numbers or dates."""
    sheets = {key: [list(map(_tidy, row)) for row in rows] for key, rows in sheets.items()}
    filled = [key for key, rows in sheets.items() if any(any(map(_is_datum, row)) for row in rows)]
    if len(filled) > 1:
        raise DataError(
            f"Several sheets hold data: {', '.join(map(quote, filled))}. Choose one with sheet=."
        )
    notes = [f"The sheet is {quote(key)}." for key in filled]
    return from_rows(Table(notes), sheets[filled[0]] if filled else [], name)


def from_frame(frame: Any) -> Table:
    """Return the table in a DataFrame. An index that has a name, or holds dates, is a column."""
    rows = frame.index.to_numpy()
    if frame.index.dtype.kind == "M" or any(frame.index.names):
        frame, rows = frame.reset_index(allow_duplicates=True), np.arange(len(frame))
    columns = []
    for _, series in frame.items():
        is_typed = isinstance(series.dtype, np.dtype) and series.dtype.kind in "iufM"
        if is_typed and not series.hasnans:
            columns.append(series.to_numpy())
        else:
            cells = series.astype(object).where(series.notna(), "")
            columns.append(np.array([*map(_tidy, cells), None], object)[:-1])
    header = [_tidy(x) if isinstance(x, str) else "" for x in frame.columns]
    return _fill(Table([]), header, columns, rows)


def _tidy(cell: Any) -> Any:
    return plain(cell).strip() if isinstance(cell, str) else cell


def from_rows(table: Table, rows: Rows, name: Any) -> Table:
    """Fill `table` from rows of cells."""
    header, first = _find_header(rows, name)
    _note_title(table, rows[: first - bool(header)])
    if lines := _lying_down(header, list(itertools.islice(filter(_filled, rows[first:]), 9))):
        table.notes.append(
            "The values run across the page, so a 'row' here is a place in the line."
        )
        header, first = [line[0] for line in lines], 0
        rows = [
            list(row) for row in itertools.zip_longest(*(line[1:] for line in lines), fillvalue="")
        ]
    body = rows[first:]
    while body and not _filled(body[-1]):
        body.pop()
    width = max(map(len, body), default=0)
    if table.delimiter == " " and len(_filled(header)) > max(
        map(len, map(_filled, body)), default=99
    ):
        raise DataError(
            f"The header {quote(' '.join(header))} has more words than there are columns. Put two "
            "spaces between its names, or save the file as CSV."
        )
    sources.check_limit(width * len(body), sources.MOST_CELLS, "cells")
    columns = [np.array(cells, object) for cells in itertools.zip_longest(*body, fillvalue="")]
    _fill(table, header, columns, np.arange(first + 1, first + len(body) + 1))
    for column in table.columns:
        if table.delimiter and column.position >= len(header) > 0:
            remedy = "Name its column; if a number was split, put the number in quotes."
            column.refuse(column.cells != "", "lies beyond the last header", remedy)
    return table


def _filled(row: list[Any]) -> list[Any]:
    return [cell for cell in row if cell != ""]


def _is_datum(cell: Any) -> bool:
    return is_value(cell) or hours_in(cell) is not None


def _is_spoilt(cell: Any) -> bool:
    """Was this meant as a value, and not as a name?"""
    return bool(re.match(r"[-+.]?\d", str(cell)) or MISSING.fullmatch(str(cell)))


def _lying_down(header: list[Any], rows: Rows) -> Rows:
    """If the values run across the page, return each line, with its name in front."""
    lines = [_filled(row) for row in rows]
    if not lines or len(_filled(header)) > 1 or min(map(len, lines)) < 2:
        return []
    roles = [role_of(str(line[0]))[0] for line in lines]
    if (
        all(roles)
        and len(set(roles)) == len(roles)
        and set(roles) & {"times", "gaps", "counts", "cumulative"}
    ):
        return [row[row.index(line[0]) :] for row, line in zip(rows, lines, strict=True)]
    if len(lines) > 1:
        return []
    has_label = not is_value(lines[0][0]) and not _is_spoilt(lines[0][0])
    return lines if has_label else [[*(_filled(header) or [""]), *lines[0]]]


def _find_header(rows: Rows, name: Any) -> tuple[list[Any], int]:
    """Return the header, which may be empty, and the position of the first row after it."""
    known = last = None
    seen_values, width = False, 0
    for i, row in itertools.islice(((i, r) for i, r in enumerate(rows) if _filled(r)), 30):
        cells = _filled(row)
        if any(map(_is_datum, cells)):
            width, seen_values = width or len(cells), True
            is_aside = isinstance(cells[0], str) and not is_value(cells[0])  # "Printed on; 3 May"
            if not is_aside or (known is not None and len(_filled(rows[known])) >= len(cells)):
                break
        elif any(role_of(str(cell))[0] or same_name(cell, name) for cell in cells):
            if known is None or len(cells) >= len(_filled(rows[known])):
                known = i
        elif not seen_values and not (len(cells) == 1 and _is_spoilt(cells[0])):
            last = i
    # A lone cell above several columns is a title.
    found = [i for i in (known, last) if i is not None]
    found = [i for i in found if len(_filled(rows[i])) >= min(width, 2)] or [
        i for i in found if i == known
    ]
    if not found:
        return [], 0 if last is None else last + 1
    return [str(cell) for cell in rows[found[0]]], found[0] + 1


def same_name(header: Any, name: Any) -> bool:
    """Are two names the same, apart from letter case and spaces?"""
    return (
        isinstance(name, str) and str(header).casefold().split() == plain(name).casefold().split()
    )


def _note_title(table: Table, rows: Rows) -> None:
    lines = [quote(" ".join(map(str, _filled(row)))) for row in rows if _filled(row)]
    if lines:
        table.notes.append(f"Left out above the table: {', '.join(lines)}.")


def _fill(table: Table, header: list[str], columns: list[Any], rows: Any) -> Table:
    """Add the columns that hold something, and drop the rows that are empty or are totals."""
    table.rows = rows
    texts = [cells for cells in columns if cells.dtype == object]
    for i, cells in enumerate(columns):
        if cells.dtype != object or (cells != "").any():
            name = header[i] if i < len(header) else ""
            table.columns.append(Column(table, i, name, cells, *role_of(name)))
    dropped = np.zeros(len(rows), bool)
    if texts and len(texts) == len(columns):
        dropped = np.all([cells == "" for cells in texts], axis=0)
        if dropped.any():
            table.notes.append(f"Empty rows were skipped: {dropped.sum()}.")
    tops = [column.cells[0] for column in table.columns if len(rows) > 1]
    if (
        header
        and all(isinstance(x, str) and _UNIT.fullmatch(x) for x in tops)
        and set(tops) - {"", "-"}
    ):
        table.notes.append(f"Row {rows[0]} gives the units.")
        dropped[0] = True
        for column, top in zip(table.columns, tops, strict=True):
            column.unit = column.unit or role_of(top)[1]
    places = (
        range(len(rows))
        if len(rows) < 50_000
        else [*range(HEAD), *range(len(rows) - HEAD, len(rows))]
    )
    for i in places if texts else []:
        label = next((cells[i] for cells in columns if cells[i] != ""), None)
        if isinstance(label, str) and _TOTAL.fullmatch(label):
            table.notes.append(f"Row {rows[i]}, {quote(label)}, was left out.")
            dropped[i] = True
    if dropped.any():
        table.keep(~dropped)
    table.columns = [c for c in table.columns if c.cells.dtype != object or (c.cells != "").any()]
    for column in table.columns:
        sample = column.cells[:HEAD]
        votes = {"numbers": sum(map(is_number, sample)), "dates": sum(map(is_date, sample))}
        best = max(votes, key=votes.__getitem__)
        column.holds = (
            best if votes[best] and 2 * votes[best] >= len(_filled(list(sample))) else "text"
        )
        table.marks |= marks_in(sample) if column.holds == "numbers" else set()
    if not len(table.rows) or not table.columns:
        raise DataError(
            "There are no numbers or dates in the file. If nothing happened while you watched, use "
            "Events([], end=...)."
        )
    return table
