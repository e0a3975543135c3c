"""Numbers, as people write them."""

import re
from typing import Any

import numpy as np

from nhpp_lab._checks import Array
from nhpp_lab.errors import DataError
from nhpp_lab.reading.table import Column

_ZEROS = (0x660, 0x6F0, 0xFF10)  # Arabic-Indic, Persian and full-width digits
_PLAIN: dict[int, str] = {zero + i: str(i) for zero in _ZEROS for i in range(10)}
_PLAIN |= dict.fromkeys(map(ord, "\u00a0\u2007\u2009\u202f\u3000"), " ")
_PLAIN |= dict.fromkeys(map(ord, "\u061c\u200b\u200e\u200f\u202a\u202b\u202c\ufeff\x1a"), "")
_PLAIN |= {ord("−"): "-", ord("’"): "'", ord("．"): "."}


def plain(text: str) -> str:
    """Return text with ASCII digits and spaces, and without invisible marks."""
    return text if text.isascii() and text[-1:] != "\x1a" else text.translate(_PLAIN)


def _style(mark: str, thousands: str) -> re.Pattern[str]:
    western = rf"[1-9]\d{{0,2}}([{thousands} '٬]\d{{3}})+"
    indian = rf"[1-9]\d?([{thousands}]\d\d)+[{thousands}]\d{{3}}"
    whole = rf"{western}|{indian}|\d+"
    return re.compile(rf"'?[+-]?({whole}|(?=[{mark}]\d))([{mark}٫]\d*)?([eE][+-]?\d+)?", re.ASCII)


STYLES = {".": _style(".", ","), ",": _style(",", ".")}


def is_number(cell: Any) -> bool:
    """Is it a number, with one decimal mark or the other?"""
    if isinstance(cell, str):
        return any(style.fullmatch(cell) for style in STYLES.values())
    return isinstance(cell, int | float | np.number) and not isinstance(cell, bool)


def marks_in(cells: Any) -> set[str]:
    """Return the decimal marks that some cell proves, since it is a number with that mark only."""
    fits = ([m for m in STYLES if STYLES[m].fullmatch(c)] for c in cells if isinstance(c, str))
    return {marks[0] for marks in fits if len(marks) == 1}


def as_numbers(column: Column, decimal: str | None) -> Array:
    """Return a column as floats. `decimal` is the mark, if the caller has named it."""
    if column.cells.dtype.kind in "iuf":
        values = column.cells.astype(float)
    else:
        cells = column.cells.tolist()
        mark = decimal or _decide(column, [cell for cell in cells if isinstance(cell, str)])
        fits, signs = STYLES[mark].fullmatch, dict.fromkeys(map(ord, ".,' ٬"), "")
        signs |= dict.fromkeys(map(ord, mark + "٫"), ".")
        values = np.array(
            [
                (float(cell.translate(signs)) if fits(cell) else np.nan)
                if isinstance(cell, str)
                else (cell if is_number(cell) else np.nan)
                for cell in cells
            ],
            dtype=float,
        )
    column.refuse(~np.isfinite(values), "is not a number", "Correct it, or delete its row.")
    return values


def _decide(column: Column, texts: list[str]) -> str:
    """Return the decimal mark of a column, or refuse to guess it."""
    marked = [text for text in texts if "," in text or "." in text]
    votes = {mark: sum(map(bool, map(STYLES[mark].fullmatch, marked))) for mark in STYLES}
    doubtful = [text for text in marked[:1000] if is_number(text)]
    if votes["."] != votes[","] or not doubtful:
        return max(votes, key=votes.__getitem__)
    if len(marks_in(marked)) == 2:  # mixed: go by the first, and report the other kind
        return next(marks for text in marked if (marks := marks_in([text]))).pop()
    if len(column.table.marks) == 1:
        return next(iter(column.table.marks))
    # A column of 1.382, 2.990, ... is the usual way to write decimals. Beside 850, or in a file of
    # semicolons, it could as well hold thousands.
    is_usual = len(marked) == len(column.cells) and column.table.delimiter != ";"
    if is_usual and all("," not in text for text in marked):
        column.table.notes.append(f"{doubtful[0]} is read with a decimal point; see decimal=.")
        return "."
    text = doubtful[0]
    raise DataError(
        f"{column.place(column.cells.tolist().index(text))}: {text!r} could be "
        f"{text.replace(',', '.')} or {re.sub('[.,]', '', text)}, and nothing in the file settles "
        "it. Say which sign marks the decimals, with decimal=',' or decimal='.'."
    )
