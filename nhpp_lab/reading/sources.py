"""From a path or a buffer to text, or to the cells of a workbook."""

import codecs
import io
import os
import re
import reprlib
import zipfile
from pathlib import Path
from typing import Any

from nhpp_lab._checks import as_choice
from nhpp_lab.errors import DataError, MissingFileError, warn
from nhpp_lab.reading.headers import role_of

MOST_BYTES = 200 * 10**6
MOST_UNPACKED = 500 * 10**6
MOST_ROWS = 10**7
MOST_CELLS = 5 * 10**7
SMALLER = "Keep only the columns and rows that you need, or count the events in intervals."

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = [f"cp{number}" for number in (1256, 1251, 1253, 1255, 874, 932, 936, 949)]


def check_limit(size: float, limit: int, what: str) -> None:
    """Refuse a file that is too large to read comfortably."""
    if size > limit:
        raise DataError(f"The file is too large: the limit is {limit:,} {what}. {SMALLER}")


def fetch(source: Any) -> bytes | str:
    """Return the whole content of a path, a buffer or bytes."""
    if isinstance(source, str) and re.search(r"[\r\n\0]", source):
        raise DataError("That is text, and not the name of a file. Wrap it in io.StringIO(text).")
    if isinstance(source, str | os.PathLike):
        path = Path(os.path.expanduser(source))
        try:
            if not path.is_file():
                raise MissingFileError(
                    f"There is no file {str(source)!r}. Check the name; a short path starts from "
                    f"{Path.cwd()}."
                )
            check_limit(path.stat().st_size, MOST_BYTES, "bytes")
            return path.read_bytes()
        except MissingFileError:
            raise
        except OSError as error:
            raise DataError(f"Cannot open {str(source)!r}: {error.strerror}.") from None
    if isinstance(source, bytes | bytearray | memoryview):
        source = io.BytesIO(source)
    if not hasattr(source, "read"):
        raise DataError(
            f"Cannot read {reprlib.repr(source)}. Give a path, an open file or a DataFrame; for a "
            "list of numbers, use Events or Counts."
        )
    try:
        content = source.read(MOST_BYTES + 1)
    except (OSError, ValueError) as error:
        raise DataError(f"Cannot read the open file: {error}. Give its path instead.") from None
    check_limit(len(content), MOST_BYTES, "bytes")
    return content


def decode(content: bytes, encoding: str | None) -> tuple[str, str]:
    """Return the text, and a note on its encoding if that is not plain UTF-8."""
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    zeros = [content[first:400:2].count(0) for first in (0, 1)]
    if not marked and max(zeros) > max(len(content[:400]) / 10, 3 * min(zeros)):
        marked = "utf-16-be" if zeros[0] > zeros[1] else "utf-16-le"
    name = encoding or marked
    try:
        return content.decode(name or "utf-8"), f"The text is in {name}." if name else ""
    except (UnicodeError, LookupError) as error:
        if name:
            raise DataError(
                f"Cannot read the file as {name}: {error}. Give the right encoding=, or save the "
                "file again as CSV UTF-8."
            ) from None
    name = _code_page(content)
    note = f"The text seems to be in {name}. If names look wrong, give encoding=."
    return content.decode(name, errors="replace"), note


def _code_page(content: bytes) -> str:
    """Guess a Windows code page. Digits are the same in all of them, so only names depend on it."""
    words = re.findall(rb"[\x80-\xff]{2}[\x80-\xff _]*", content[:100_000])
    if any(role_of(word.decode("cp1256"))[0] or b"\xc7\xe1" in word for word in words):
        return "cp1256"  # a header that we know, or the Arabic article
    if not re.search(rb"[\x80-\xff]{3}", b"\n".join(words)):
        return "cp1252"  # accents come alone or in pairs
    from charset_normalizer import from_bytes

    best = from_bytes(b" ".join(words), cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def is_workbook(content: bytes) -> bool:
    """Does it begin as xlsx and ods files do, or as xls files do?"""
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_sheets(content: bytes, sheet: str | int | None) -> dict[str, list[list[Any]]]:
    """Return the rows of the sheet that was asked for, or else of every sheet, by name."""
    from python_calamine import CalamineWorkbook

    try:
        if content.startswith(b"PK"):
            _check_archive(zipfile.ZipFile(io.BytesIO(content)))
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = book.sheet_names
        if isinstance(sheet, int) and 0 <= sheet < len(names):
            names = [names[sheet]]
        elif sheet is not None:
            names = [as_choice(sheet, names, "sheet")]
        return {n: book.get_sheet_by_name(n).to_python(skip_empty_area=False) for n in names}
    except (DataError, Warning, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in the reader's Rust code is not an Exception
        raise DataError(
            f"Cannot open this as a workbook ({error}). It may be damaged, locked by a password, "
            "or another kind of archive. Save the sheet again as xlsx or CSV."
        ) from None


def _check_archive(archive: zipfile.ZipFile) -> None:
    """A small archive can unpack to gigabytes, and one far-off cell can make a sheet as large."""
    check_limit(sum(part.file_size for part in archive.infolist()), MOST_UNPACKED, "bytes unpacked")
    cells = 0
    for name in archive.namelist():
        if name == "content.xml":
            cells += _ods_cells(archive.read(name))
        elif "worksheets/" in name and name.endswith(".xml"):
            xml = archive.read(name)
            filled = rb'<(?:\w+:)?c [^>]*?\br="%s"[^>]*(?<!/)>'
            rows = max(map(int, re.findall(filled % rb"[A-Z]+(\d+)", xml)), default=0)
            letters = set(re.findall(filled % rb"([A-Z]+)\d+", xml))
            columns = [sum((x - 64) * 26**i for i, x in enumerate(word[::-1])) for word in letters]
            cells += rows * max(columns, default=0)
            if broken := re.search(rb'\br="(\w+)"[^>]* t="e"', xml):
                warn(f"Cell {broken[1].decode()} holds a formula's error, and is read as empty.")
    check_limit(cells, MOST_CELLS, "cells, counted from A1 to the farthest cell in use")


def _ods_cells(xml: bytes) -> int:
    cells = row = column = last_row = last_column = 0
    for tag, details in re.findall(rb"<table:(table|table-row|table-cell)(?=[ >/])([^>]*)", xml):
        repeats = int((re.findall(rb'-repeated="(\d+)"', details) or [1])[0])
        if tag == b"table":
            cells, row, last_row, last_column = cells + last_row * last_column, 0, 0, 0
        elif tag == b"table-row":
            row, column = row + repeats, 0
        else:
            column += repeats
            if b"value-type" in details:
                last_row, last_column = row, max(last_column, column)
    return cells + last_row * last_column
