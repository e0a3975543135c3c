"""Find the table among the cells: its header, and any title above it."""

import itertools
import re
from typing import Any

from nhpp_lab.reading.delimited import is_datum, is_value
from nhpp_lab.reading.headers import hint_of, unit_in
from nhpp_lab.reading.options import as_list
from nhpp_lab.reading.table import MISSING, Rows, Table, filled
from nhpp_lab.reading.text import quote, same_name

_ASIDE = re.compile(r"-*|[(\[]\D*[)\]]")


def find_header(rows: Rows, table: Table) -> tuple[list[str], int]:
    """Return the header, which may be empty, and the position of the first row after it."""
    top = list(itertools.islice(((i, row) for i, row in enumerate(rows) if filled(row)), 40))
    place, first = _above_the_values(top[:30], as_list(table.options.column))
    later = _under_a_preamble([(i, row) for i, row in top if i >= first])
    if later is not None:
        place, first = later, later + 1
    return [] if place is None else [str(cell) for cell in rows[place]], first


def _above_the_values(top: list[tuple[int, list[Any]]], names: list[Any]) -> tuple[int | None, int]:
    """The header is the last row of words that we know, or else the last row of any words."""
    rows, known, last = dict(top), None, None
    seen_values, width = False, 0
    for i, row in top:
        cells = filled(row)
        if any(map(is_datum, cells)):
            width, seen_values = width or len(cells), True
            is_aside = isinstance(cells[0], str) and not is_datum(cells[0])  # "Printed on; 3 May"
            if not is_aside or (known is not None and len(filled(rows[known])) >= len(cells)):
                break
        elif i - 1 in (known, last) and _gives_units(_own(row, rows.get(i + 1)), rows[i - 1]):
            continue
        elif any(hint_of(str(x))[0] or any(same_name(x, name) for name in names) for x in cells):
            if known is None or len(cells) >= len(filled(rows[known])):
                known = i
        elif not seen_values and not (len(cells) == 1 and is_spoilt(cells[0])):
            last = i
    # A lone cell above several columns is a title, and so is a row of names above a fuller one.
    found = [i for i in (known, last) if i is not None]
    wide = [i for i in found if len(filled(rows[i])) >= min(width, 2)]
    if len(wide) == 2 and wide[0] < wide[1] and len(filled(rows[wide[1]])) >= max(width, 2):
        wide = wide[1:]
    found = wide or [i for i in found if i == known]
    return (found[0], found[0] + 1) if found else (None, 0 if last is None else last + 1)


def _under_a_preamble(top: list[tuple[int, list[Any]]]) -> int | None:
    """Return a later row of names, if the rows above it hold numbers but are unlike those below."""
    for n, ((i, row), (_, below)) in enumerate(itertools.pairwise(top)):
        places = [j for j, cell in enumerate(below) if is_datum(cell)]
        is_named = all(isinstance(x, str) and not is_spoilt(x) for x in filled(row))
        if n and places and is_named and len(filled(row)) >= max(len(filled(below)), 2):
            is_like = [holds_data(above, places) for _, above in top[:n]]
            return None if any(is_like) or any(map(is_datum, row)) else i
    return None


def holds_data(row: list[Any], places: list[int]) -> bool:
    """Has a row a number or a date in each of these places?"""
    return bool(places) and all(j < len(row) and is_datum(row[j]) for j in places)


def is_units(row: list[Any]) -> bool:
    """Does it hold nothing but units, such as h or (days), and dashes?"""
    return all(isinstance(x, str) and (_ASIDE.fullmatch(x) or unit_in(x)) for x in row)


def _own(row: list[Any], below: list[Any] | None) -> list[Any]:
    """Return a row without any remark that was filled down the whole column."""
    return ["" if [cell] == (below or [])[j : j + 1] else cell for j, cell in enumerate(row)]


def _gives_units(row: list[Any], above: list[Any]) -> bool:
    """Units look like headers too: "year, month" may well be the header, under a title."""
    is_under = all(
        cell == "" or name != "" for cell, name in itertools.zip_longest(row, above, fillvalue="")
    )
    if not (is_units(row) and is_under):
        return False
    hints = [hint_of(str(name))[0] for name in filled(above)]
    units = [cell for cell in row if cell and not _ASIDE.fullmatch(cell)]
    is_named = hints in (["times"], ["gaps"]) or (len(hints) > 1 and any(hints))
    return is_named or len(units) < len(hints)


def note_title(table: Table, rows: Rows, header: list[str], first: int) -> None:
    """Note the rows above the header, which are left out, and warn if they look like data."""
    above = {i + 1: row for i, row in enumerate(rows[: first - bool(header)]) if filled(row)}
    if not above:
        return
    table.title = list(above.values())[-3:]
    lines = [quote(" ".join(map(str, filled(row)))) for row in above.values()]
    table.notes.append(f"Left out above the table: {', '.join(lines)}.")
    below = next((row for row in rows[first : first + 9] if any(map(is_datum, row))), [])
    places = [j for j, cell in enumerate(below) if is_datum(cell)]
    alike = [
        number
        for number, row in above.items()
        if holds_data(row, places) and len(filled(row)) == len(filled(below))
    ]
    if len(alike) > 1 or first - bool(header) in alike:
        table.caution(
            f"Row {alike[0]} looks like data, but lies above the header in row {first}, and was "
            "left out. If it belongs to the table, move the header to the top."
        )


def is_spoilt(cell: Any) -> bool:
    """Was this meant as a value, and not as a name?"""
    return is_value(cell) or bool(re.match(r"[-+.]?\d", str(cell)) or MISSING.fullmatch(str(cell)))
