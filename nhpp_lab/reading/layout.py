"""From text, sheets or a DataFrame to a table."""

import contextlib
import itertools
import re
from typing import Any

import numpy as np

from nhpp_lab.errors import DataError
from nhpp_lab.reading import delimited, large, sources
from nhpp_lab.reading.filling import fill
from nhpp_lab.reading.locating import find_header, is_datum, lying_down, note_title
from nhpp_lab.reading.numbers import plain
from nhpp_lab.reading.table import HEAD, Rows, Table, filled, quote

LARGE = 500_000  # characters, above which pandas is asked to do the splitting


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
            header, first = find_header(rows, name)
            if len(rows) == HEAD and not 0 < len(header) < max(map(len, rows[first:])):
                columns = large.columns(text, delimiter, first, rows[first:])
                note_title(table, rows[: first - bool(header)])
                rows_read = np.arange(first + 1, first + len(columns[0]) + 1)
                return fill(table, header, columns, rows_read)
    return from_rows(table, list(delimited.split(text, delimiter)), name)


def from_sheets(sheets: dict[str, Rows], name: Any) -> Table:
    """Return the table on the one sheet that has numbers or dates."""
    sheets = {key: [list(map(_tidy, row)) for row in rows] for key, rows in sheets.items()}
    used = [key for key, rows in sheets.items() if any(any(map(is_datum, row)) for row in rows)]
    if len(used) > 1:
        raise DataError(
            f"Several sheets hold data: {', '.join(map(quote, used))}. Choose one with sheet=."
        )
    notes = [f"The sheet is {quote(key)}." for key in used]
    return from_rows(Table(notes), sheets[used[0]] if used else [], name)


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
    return fill(Table([]), header, columns, rows)


def _tidy(cell: Any) -> Any:
    return plain(cell).strip() if isinstance(cell, str) else cell


def from_rows(table: Table, rows: Rows, name: Any) -> Table:
    """Fill `table` from rows of cells."""
    header, first = find_header(rows, name)
    note_title(table, rows[: first - bool(header)])
    if lines := lying_down(header, list(itertools.islice(filter(filled, rows[first:]), 9))):
        table.notes.append(
            "The values run across the page, so a 'row' here is a place in the line."
        )
        header, first = [line[0] for line in lines], 0
        rows = [
            list(row) for row in itertools.zip_longest(*(line[1:] for line in lines), fillvalue="")
        ]
    body = rows[first:]
    while body and not filled(body[-1]):
        body.pop()
    width = max(map(len, body), default=0)
    if table.delimiter == " " and len(filled(header)) > max(
        map(len, map(filled, body)), default=99
    ):
        raise DataError(
            f"The header {quote(' '.join(header))} has more words than there are columns. Put two "
            "spaces between its names, or save the file as CSV."
        )
    sources.check_limit(width * len(body), sources.MOST_CELLS, "cells")
    columns = [np.array(cells, object) for cells in itertools.zip_longest(*body, fillvalue="")]
    fill(table, header, columns, np.arange(first + 1, first + len(body) + 1))
    for column in table.columns:
        if table.delimiter and column.position >= len(header) > 0:
            remedy = "Name its column; if a number was split, put the number in quotes."
            column.refuse(column.cells != "", "lies beyond the last header", remedy)
    return table
