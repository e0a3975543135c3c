"""Find the table among the cells: its header, any title above it, and which way it runs."""

import itertools
import re
from typing import Any

from nhpp_lab.reading.assembling import hours_in
from nhpp_lab.reading.delimited import is_value
from nhpp_lab.reading.headers import role_of
from nhpp_lab.reading.numbers import plain
from nhpp_lab.reading.table import MISSING, Rows, Table, filled, quote


def find_header(rows: Rows, name: Any) -> tuple[list[Any], int]:
    """Return the header, which may be empty, and the position of the first row after it."""
    known = last = None
    seen_values, width = False, 0
    for i, row in itertools.islice(((i, r) for i, r in enumerate(rows) if filled(r)), 30):
        cells = filled(row)
        if any(map(is_datum, cells)):
            width, seen_values = width or len(cells), True
            is_aside = isinstance(cells[0], str) and not is_value(cells[0])  # "Printed on; 3 May"
            if not is_aside or (known is not None and len(filled(rows[known])) >= len(cells)):
                break
        elif any(role_of(str(cell))[0] or same_name(cell, name) for cell in cells):
            if known is None or len(cells) >= len(filled(rows[known])):
                known = i
        elif not seen_values and not (len(cells) == 1 and _is_spoilt(cells[0])):
            last = i
    # A lone cell above several columns is a title.
    found = [i for i in (known, last) if i is not None]
    found = [i for i in found if len(filled(rows[i])) >= min(width, 2)] or [
        i for i in found if i == known
    ]
    if not found:
        return [], 0 if last is None else last + 1
    return [str(cell) for cell in rows[found[0]]], found[0] + 1


def lying_down(header: list[Any], rows: Rows) -> Rows:
    """If the values run across the page, return each line, with its name in front."""
    lines = [filled(row) for row in rows]
    if not lines or len(filled(header)) > 1 or min(map(len, lines)) < 2:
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
    return lines if has_label else [[*(filled(header) or [""]), *lines[0]]]


def note_title(table: Table, rows: Rows) -> None:
    """Note the rows above the header, which are left out."""
    lines = [quote(" ".join(map(str, filled(row)))) for row in rows if filled(row)]
    if lines:
        table.notes.append(f"Left out above the table: {', '.join(lines)}.")


def same_name(header: Any, name: Any) -> bool:
    """Are two names the same, apart from letter case and spaces?"""
    return (
        isinstance(name, str) and str(header).casefold().split() == plain(name).casefold().split()
    )


def is_datum(cell: Any) -> bool:
    """Is it a number, a date or a time of day?"""
    return is_value(cell) or hours_in(cell) is not None


def _is_spoilt(cell: Any) -> bool:
    """Was this meant as a value, and not as a name?"""
    return bool(re.match(r"[-+.]?\d", str(cell)) or MISSING.fullmatch(str(cell)))
