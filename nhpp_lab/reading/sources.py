"""From a path or a buffer to bytes, and from bytes to text."""

import codecs
import io
import os
import re
import reprlib
from pathlib import Path
from typing import Any

from nhpp_lab.errors import DataError, MissingFileError
from nhpp_lab.reading.headers import hint_of
from nhpp_lab.reading.table import Table
from nhpp_lab.reading.text import plain

MOST_BYTES = 200 * 10**6
MOST_UNPACKED = 500 * 10**6
MOST_ROWS = 10**7
MOST_CELLS = 5 * 10**7
MOST_SPARSE = 3 * 10**6  # cells, in a sheet that is more than nine tenths empty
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


def check_area(area: int, in_use: int, corner: str) -> None:
    """Refuse a sheet that would fill the memory with empty cells. `corner` is the farthest."""
    if area > max(MOST_SPARSE, 10 * in_use):
        raise DataError(
            f"The table is too large: it reaches to {corner}, which makes {area:,} cells, nearly "
            "all empty. Delete what lies far below it or to its right."
        )
    check_limit(area, MOST_CELLS, "cells")


def path_of(source: Any) -> str | None:
    """Return the whole path of a file, or None if the source is no path."""
    is_path = isinstance(source, str | os.PathLike)
    return os.path.abspath(os.path.expanduser(source)) if is_path else None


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


def decode(content: bytes, table: Table) -> str:
    """Return the text, and note its encoding if that is not plain UTF-8."""
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    zeros = [content[first:400:2].count(0) for first in (0, 1)]
    if not marked and max(zeros) > max(len(content[:400]) / 10, 3 * min(zeros)):
        marked = "utf-16-be" if zeros[0] > zeros[1] else "utf-16-le"
    name = table.options.encoding or marked
    try:
        text = content.decode(name or "utf-8")
    except (UnicodeError, LookupError) as error:
        if name:
            raise DataError(
                f"Cannot read the file as {name}: {error}. Give the right encoding=, or save the "
                "file again as CSV UTF-8."
            ) from None
        name = _code_page(content)
        table.notes.append(f"The text seems to be in {name}. If names look wrong, give encoding=.")
        return content.decode(name, errors="backslashreplace")
    table.notes += [f"The text is in {name}."] if name else []
    return text


def _code_page(content: bytes) -> str:
    """Guess a Windows code page. Digits are the same in all of them, so only names depend on it."""
    words = re.findall(rb"[\x80-\xff]{2}[\x80-\xff _]*", content[:100_000])
    if any(hint_of(word.decode("cp1256"))[0] for word in words):
        return "cp1256"  # an Arabic header that we know
    if any(b"\xc7\xe1" in word for word in words):  # the Arabic article
        guess = "cp1256"
    elif not re.search(rb"[\x80-\xff]{3}", b"\n".join(words)):
        guess = "cp1252"  # accents come alone or in pairs
    else:
        from charset_normalizer import from_bytes

        best = from_bytes(b" ".join(words), cp_isolation=_CODE_PAGES).best()
        guess = best.encoding if best else "cp1252"
    cells = {cell.strip(b" \xa0") for cell in set(re.split(rb'[,;\t|"\r\n]', content))}
    return guess if _keeps_apart(cells, guess) else "cp1252"


def _keeps_apart(cells: set[bytes], page: str) -> bool:
    """A wrong page may take a letter for a space or an invisible mark, and so merge two names."""
    names = [cell for cell in cells if not re.search(rb"^\W*\d[\W\d]*$", cell)]
    return len({plain(x.decode(page, "backslashreplace")).strip() for x in names}) == len(names)
