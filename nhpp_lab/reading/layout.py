"""From text, sheets or a DataFrame to a table."""

import codecs
import itertools
import re
from pathlib import Path
from typing import Any

import numpy as np

from nhpp_lab.errors import DataError
from nhpp_lab.reading import delimited, large, sources, workbooks
from nhpp_lab.reading.doubts import Doubt, answer
from nhpp_lab.reading.filling import fill, top_rows
from nhpp_lab.reading.locating import find_header, note_title
from nhpp_lab.reading.options import Options
from nhpp_lab.reading.reshaping import stood_up
from nhpp_lab.reading.table import HEAD, Rows, Table, filled
from nhpp_lab.reading.text import as_word, plain, quote, tidy

LARGE = 500_000  # characters, above which pandas is asked to do the splitting


def load_rows(path: Path) -> dict[str, Rows]:
    """Return the cells of each sheet of a file, for a table that may hold only text."""
    table, content = Table(Options()), sources.fetch(path)
    assert isinstance(content, bytes)
    if workbooks.is_workbook(content):
        sheets = workbooks.read_sheets(content, table)
        return {name: [list(map(tidy, row)) for row in rows] for name, rows in sheets.items()}
    text = _tidy_text(sources.decode(content, table))
    delimiter = delimited.most_regular(text)
    _check_size(text, delimiter, len(text) / 2)
    return {"": list(delimited.split(text, delimiter))}


def from_bytes(table: Table, content: bytes) -> None:
    """Fill `table` from a text file. If it is large and in ASCII, only its head is decoded."""
    plain_bytes = content.removeprefix(codecs.BOM_UTF8)
    is_plain = len(content) > LARGE and plain_bytes.isascii() and b"\0" not in content
    if is_plain and not (table.options.encoding or table.options.top_rows):
        head = _find_delimiter(table, plain_bytes[:LARGE].decode())
        _check_size(plain_bytes, table.delimiter.encode(), len(content) * head.count("\n") / LARGE)
        if table.delimiter.isascii() and large.fill_quickly(table, head, plain_bytes):
            if b'"' in content and content.count(b"\n") > table.rows[-1]:
                delimited.doubt_quotes(plain_bytes.decode(), table)
            return
    from_text(table, sources.decode(content, table))


def from_text(table: Table, text: str) -> None:
    """Fill `table` from some text."""
    text, table.path = _find_delimiter(table, text), None
    _check_size(text, table.delimiter, len(text) / 2)
    if '"' in text:
        delimited.doubt_quotes(text, table)
    is_large = len(text) > LARGE and table.delimiter.isascii()
    if not (is_large and large.fill_quickly(table, text[:LARGE], text.encode())):
        from_rows(table, list(delimited.split(text, table.delimiter)))


def _find_delimiter(table: Table, text: str) -> str:
    """Set the table's delimiter. Return the text made plain, with skipped rows made empty."""
    text, delimiter = _tidy_text(text), table.options.delimiter
    if hint := re.match(r'"?sep=(.)"?\n', text):  # Excel's way to name the delimiter
        delimiter, text = delimiter or hint[1], text[hint.end() - 1 :]
    if top := table.options.top_rows and top_rows(table, text.count("\n") + 1):
        text = "\n" * top + "".join(text.split("\n", top)[top:])
    if delimiter is None:
        lines = enumerate(text[:9999].split("\n")[top : top + 6], top + 1)
        table.glimpse = {number: [line] for number, line in lines}
        delimiter, table.glimpse = delimited.find_delimiter(text[:LARGE], table), {}
    if delimiter:
        name = delimited.NAMES.get(delimiter, repr(delimiter))
        table.notes.append(f"Cells are separated by {name}.")
    table.delimiter = delimiter
    return text


def _check_size(content: Any, delimiter: Any, rows: float) -> None:
    """Counting takes time, so it is done only if the file may be near a limit."""
    if 2 * rows > sources.MOST_ROWS:
        newline = b"\n" if isinstance(content, bytes) else "\n"
        sources.check_limit(content.count(newline) - HEAD, sources.MOST_ROWS, "rows")
    if delimiter and len(content) > sources.MOST_CELLS:
        sources.check_limit(content.count(delimiter), sources.MOST_CELLS, "cells")


def _tidy_text(text: str) -> str:
    text = plain(text)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    is_markup = re.match(r"\s*(<\?xml|<html|<!doc|[\[{]\s*[\[{\"])", text, re.I)
    if "\0" in text or text.startswith("%PDF") or is_markup:
        raise DataError("This is not a table of text or a workbook. Save it as CSV or xlsx.")
    return text


def from_sheets(table: Table, sheets: dict[str, Rows]) -> None:
    """Fill `table` from the one sheet that has numbers or dates."""
    table.effort = sum(len(row) or 1 for rows in sheets.values() for row in rows)
    used = [
        name
        for name, rows in sheets.items()
        if any(delimited.is_datum(tidy(cell)) for row in rows for cell in filled(row))
    ]
    if len(used) > 1:
        raise Doubt(
            f"Several sheets hold data: {', '.join(map(quote, used))}.",
            *(answer(f"the data are on sheet {quote(name)}", sheet=name) for name in used[:12]),
        )
    table.is_sheet, rows = True, sheets[used[0]] if used else []
    table.notes += [f"The sheet is {quote(name)}." for name in used]
    top, nothing = top_rows(table, len(rows)), list[Any]()
    rows = [list(map(tidy, row)) if filled(row) else nothing for row in rows[top:]]
    from_rows(table, [nothing] * top + rows)


def from_rows(table: Table, rows: Rows) -> None:
    """Fill `table` from rows of cells."""
    header, first = find_header(rows, table)
    note_title(table, rows, header, first)
    if turned := stood_up(header, rows[first:]):
        table.notes.append(
            "The values run across the page, so a 'row' here is a place in the line."
        )
        (header, rows), first, table.is_sheet = turned, 0, False
    numbers = [i + 1 for i in range(first, len(rows)) if filled(rows[i])]
    strays = _strays(table, header, rows, numbers)
    numbers = [number for number in numbers if number not in strays]
    body = [rows[number - 1] for number in numbers]
    if empty := numbers and numbers[-1] - first - len(numbers) - sum(
        x < numbers[-1] for x in strays
    ):
        table.notes.append(f"Empty rows were skipped: {empty}.")
    width = max(map(len, body), default=0)
    sources.check_area(width * len(body), sum(map(len, body)), f"column {width}")
    columns = [np.array(cells, object) for cells in itertools.zip_longest(*body, fillvalue="")]
    fill(table, _lined_up(table, header, body), columns, np.array(numbers, int))
    for column in table.columns:
        if table.delimiter and column.position >= len(header) > 0 and not column.header:
            remedy = "Name its column; if a number was split, put the number in quotes."
            column.cannot_read(column.cells != "", "lies beyond the last header", remedy)


def _strays(table: Table, header: list[str], rows: Rows, numbers: list[int]) -> set[int]:
    """Return the rows that hold nothing but cells to the right of the table, which are left out."""
    top = header if filled(header) or not numbers else rows[numbers[0] - 1]
    width = max((j + 1 for j, cell in enumerate(top) if cell != ""), default=0)
    found = [n for n in numbers if len(rows[n - 1]) > width and not filled(rows[n - 1][:width])]
    cells = {n: filled(rows[n - 1]) for n in found}
    for number in found[:5]:
        words = (
            f"Row {number}, {quote(cells[number][0])}, lies outside the table, and was left out."
        )
        table.notes.append(words)
    for number in [n for n in found if any(map(delimited.is_datum, cells[n]))][:1]:
        table.caution(f"Row {number} has a value to the right of the table, which was left out.")
    return set(found)


def _lined_up(table: Table, header: list[str], body: Rows) -> list[str]:
    """Rows that are numbered in front, as R writes them, have one cell more than their header."""
    widths = {len(filled(row)) for row in body}
    if table.delimiter == " " and len(filled(header)) > max(widths, default=99):
        raise DataError(
            f"The header {quote(' '.join(header))} has more words than there are columns. Put two "
            "spaces between its names, or save the file as CSV."
        )
    is_wider = table.delimiter in (" ", "\t") and header and widths == {len(header) + 1}
    is_numbered = is_wider and all(as_word(row[0]) == str(i) for i, row in enumerate(body, 1))
    return ["", *header] if is_numbered else header
