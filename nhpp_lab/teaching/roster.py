"""A class list: from a lecturer's file to the students' ids."""

import re
import statistics
from dataclasses import dataclass
from pathlib import Path

from nhpp_lab.errors import DataError
from nhpp_lab.reading.filling import TOTAL
from nhpp_lab.reading.layout import load_rows
from nhpp_lab.reading.table import filled
from nhpp_lab.reading.text import as_word, quote, same_name
from nhpp_lab.teaching.students import file_names

Lines = dict[int, list[str]]  # the rows that are not empty, by their numbers in the file

_HEADING = re.compile(
    r"\b(ids?|no|nr|numbers?|\w*names?|students?|login|e-?mail|matric\w*)\b", re.I
)
# Excel shows a long number as 2.02401E+11 and saves it so. It keeps 15 digits of any number.
_ROUNDED = re.compile(r"\d([.,]\d+)?E\+\d+", re.I)
_EXCEL_DIGITS = 15
# Canvas ends its headings with the first of these rows, and its students with the second.
_CANVAS_POINTS, _CANVAS_TEST_STUDENT = "Points Possible", "Student, Test"


@dataclass(frozen=True)
class Roster:
    """The `ids` in the file's order, and the first cell of each row of it that is no student."""

    ids: list[str]
    left_out: list[str]


def read_roster(path: Path, id_column: str | None = None) -> Roster:
    """Return the ids in the column `id_column`, or `id`; or in a list that holds nothing else."""
    name = id_column or "id"
    sheets = [_as_lines(rows) for rows in load_rows(path).values() if any(map(filled, rows))]
    if not sheets:
        raise DataError(f"{path} is empty. Give an id in each row.")
    found = [(lines, *place) for lines in sheets for place in _places(lines, name)]
    if len(found) > 1:
        raise DataError(f"{path} has the heading {name!r} in {len(found)} places. Keep just one.")
    if found:
        lines, header, column = found[0]
    elif not id_column and len(sheets) == 1 and _is_bare_list(sheets[0]):
        lines, header, column = sheets[0], 0, 0
    else:
        raise DataError(f"{path} has no column {name!r}. {_question(sheets[0])}")
    students = _student_rows({number: row for number, row in lines.items() if number > header})
    left_out = [filled(row)[0] for n, row in lines.items() if n != header and n not in students]
    width = len(lines[header]) if header else 1
    try:
        return Roster(_ids(students, column, width), left_out)
    except DataError as error:
        raise DataError(f"{path}: {error}") from None


def _as_lines(rows: list[list[object]]) -> Lines:
    def text(cell: object) -> str:
        is_too_long = isinstance(cell, float) and cell >= 10**_EXCEL_DIGITS
        return f"{cell:E}" if is_too_long else as_word(cell)

    return {number: list(map(text, row)) for number, row in enumerate(rows, 1) if filled(row)}


def _places(lines: Lines, heading: str) -> list[tuple[int, int]]:
    """Return each column with this heading, in the first row that has it."""
    for number, row in lines.items():
        if columns := [j for j, cell in enumerate(row) if same_name(cell, heading)]:
            return [(number, column) for column in columns]
    return []


def _is_bare_list(lines: Lines) -> bool:
    """Is it one column, whose first line looks like an id and not like a heading or a title?"""
    if any(filled(row[1:]) for row in lines.values()):
        return False
    first, *others = [row[0] for row in _student_rows(lines).values()] or [""]
    if _HEADING.search(first.replace("_", " ")) and not re.search(r"[\d@]", first):
        return False
    if not others:
        return True
    has_own_capital = first[0].isupper() and not any(other[0].isupper() for other in others)
    return _form(first) in statistics.multimode(map(_form, others)) and not has_own_capital


def _form(text: str) -> tuple[bool, ...]:
    """Return whether it has a digit, a letter, an @ and a space."""
    return tuple(bool(re.search(sign, text)) for sign in (r"\d", r"[^\W\d]", "@", " "))


def _question(lines: Lines) -> str:
    """Show each column's first cells, from the first row that is as full as most."""
    rows = list(lines.values())
    usual = statistics.median_low(len(filled(row)) for row in rows)
    top = next(i for i, row in enumerate(rows) if len(filled(row)) >= usual)
    columns = []
    for j, heading in enumerate(rows[top][:12]):
        values = filled([row[j] for row in rows[top + 1 :] if j < len(row)])[:2]
        columns.append(f"{quote(heading)} ({', '.join(map(quote, values))})")
    return (
        f'Its columns are: {", ".join(columns)}. Which holds the ids? Add --id-column "HEADING". '
        "If they have no heading, write id above them."
    )


def _student_rows(lines: Lines) -> Lines:
    """Leave out the totals at the foot, and the rows that Canvas adds."""
    firsts = {number: filled(row)[0] for number, row in lines.items()}
    top = max((number for number in lines if firsts[number] == _CANVAS_POINTS), default=0)
    kept = [number for number in lines if number > top and firsts[number] != _CANVAS_TEST_STUDENT]
    while kept and _is_total(filled(lines[kept[-1]])):
        kept.pop()
    return {number: lines[number] for number in kept}


def _is_total(cells: list[str]) -> bool:
    """Sum and Mean are surnames too, so the rest of the row must be numbers."""
    return bool(TOTAL.fullmatch(cells[0])) and not re.search(r"[^\W\d]", "".join(cells[1:]))


def _ids(lines: Lines, column: int, width: int) -> list[str]:
    """Return each row's id. A row that is repeated whole counts once."""
    ids = {number: "".join(row[column : column + 1]) for number, row in lines.items()}
    if not ids:
        raise DataError("There is no student. Give an id in each row.")
    are_single_words = 2 * sum(" " in student for student in ids.values()) <= len(ids)
    first_row: dict[str, int] = {}
    for number, student in ids.items():
        row = lines[number]
        if not student:
            raise DataError(
                f"Row {number}, {quote(filled(row)[0])}, has no id. Give it one, or delete the row."
            )
        if _ROUNDED.fullmatch(student) or _ROUNDED.fullmatch(",".join(row[column:])):
            raise DataError(
                f"In row {number}, a spreadsheet has rounded the id to {quote(student)}. Take the "
                "list as it was exported, or format that column as text before you fill it."
            )
        if filled(row[width:]):
            raise DataError(
                f"Row {number} has more cells than there are headings. Put a name that holds a "
                "comma in quotes, or add the missing heading."
            )
        if " " in student and are_single_words:
            raise DataError(
                f"Row {number}, {quote(student)}, has a space, unlike the other ids. Correct it, "
                "or delete the row."
            )
        earlier = first_row.setdefault(student, number)
        if filled(lines[earlier]) != filled(row):
            raise DataError(
                f"Rows {earlier} and {number} differ, but both have the id {quote(student)}. "
                "Correct one, or delete it."
            )
    return list(file_names(first_row))
