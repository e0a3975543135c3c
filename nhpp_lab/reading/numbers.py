"""Numbers, as people write them."""

import re
from typing import Any

import numpy as np

from nhpp_lab._checks import Array
from nhpp_lab.reading.doubts import Doubt, answer
from nhpp_lab.reading.table import HEAD, Column, factorized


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
    return isinstance(cell, int | float | np.number) and not isinstance(cell, bool | np.timedelta64)


def marks_in(cells: Any) -> set[str]:
    """Return the decimal marks that some cell proves, since it is a number with that mark only."""
    fits = ([m for m in STYLES if STYLES[m].fullmatch(c)] for c in cells if isinstance(c, str))
    return {marks[0] for marks in fits if len(marks) == 1}


def as_numbers(column: Column, *, as_they_are: bool = False) -> Array:
    """Return a column as floats; but `as_they_are` spares whole numbers a copy."""
    cells, decimal = column.cells, column.table.options.decimal
    if cells.dtype.kind in "iuf":
        values = cells if as_they_are else np.asarray(cells, float)
    elif len(cells) > HEAD:
        codes, distinct = factorized(cells)
        values = floats(distinct.tolist(), decimal or _decide(column, distinct.tolist()))[codes]
    else:
        values = floats(cells.tolist(), decimal or _decide(column, cells.tolist()))
    if cells.dtype.kind not in "iu":
        column.cannot_read(~np.isfinite(values), "is not a number", "Correct it.")
    return values


def floats(cells: list[Any], mark: str) -> Array:
    """Return the number in each cell, or NaN. `mark` is the decimal mark."""
    fits, signs = STYLES[mark].fullmatch, dict.fromkeys(map(ord, ".,' ٬"), "")
    signs |= dict.fromkeys(map(ord, mark + "٫"), ".")
    return np.array(
        [
            (float(cell.translate(signs)) if fits(cell) else np.nan)
            if isinstance(cell, str)
            else (cell if is_number(cell) else np.nan)
            for cell in cells
        ],
        dtype=float,
    )


def _decide(column: Column, cells: list[Any]) -> str:
    """Return the decimal mark of a column, or refuse to guess it."""
    marked = [x for x in cells if isinstance(x, str) and ("," in x or "." in x)]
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
    is_usual = len(marked) == len(cells) and column.table.delimiter != ";"
    if is_usual and all("," not in text for text in marked):
        column.table.notes.append(f"{doubtful[0]} is read with a decimal point; see decimal=.")
        return "."
    text = doubtful[0]
    small, large = f"{float(text.replace(',', '.')):g}", re.sub("[.,]", "", text)
    used, other, sign = (",", ".", "comma") if "," in text else (".", ",", "point")
    raise Doubt(
        f"{column.place(column.cells.tolist().index(text))}: {text!r} could be {small} or {large}, "
        "and nothing in the file settles it.",
        answer(f"it is {small}, and the {sign} marks the decimals", decimal=used),
        answer(f"it is {large}, and {other!r} would mark the decimals", decimal=other),
    )
