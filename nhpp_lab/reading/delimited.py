"""From text to rows of cells."""

import csv
import io
import re
import statistics
from collections import Counter
from collections.abc import Iterator
from typing import Any

from nhpp_lab.errors import DataError
from nhpp_lab.reading.dates import is_date
from nhpp_lab.reading.doubts import Doubt, answer
from nhpp_lab.reading.durations import seconds_in
from nhpp_lab.reading.headers import hint_of
from nhpp_lab.reading.numbers import is_number
from nhpp_lab.reading.table import HEAD, Table
from nhpp_lab.reading.text import quote

NAMES = {"\t": "tabs", ";": "semicolons", "؛": "semicolons", "|": "bars", ",": "commas"}
NAMES |= {"،": "commas", " ": "spaces"}
# Between spaces a cell is a word, with any time of day, unit or aside in brackets that follows it.
_TOKEN = re.compile(
    r'"([^"]*)"|(\S+(?: \d\d?:\S+)?(?:(?<=\d) (?:[AaPp][Mm]|h|hrs|hours|min|days)\b)?'
    r"(?: [(\[][^)\]]*[)\]])?)"
)
_QUOTED = re.compile(r'(?<![^,;\t|\n ])"[^"]*(?:""[^"]*)*"')


def is_value(cell: Any) -> bool:
    """Is it a number or a date?"""
    return is_number(cell) or is_date(cell)


def is_datum(cell: Any) -> bool:
    """Is it a number, a date, a time of day or a duration?"""
    return is_value(cell) or seconds_in(cell) is not None


def split(text: str, delimiter: str) -> Iterator[list[str]]:
    """Yield each row's cells. The delimiter "" means that a line is one cell."""
    if delimiter in ("", " "):
        for line in text.split("\n"):
            if delimiter and "  " in line.strip() and not re.search(r'[\d"]', line):
                yield re.split(r" {2,}", line.strip())  # headers of several words, aligned
                continue
            alone = line.strip().strip('"') or line  # "" is a missing value, and no blank line
            cells = map("".join, _TOKEN.findall(line)) if delimiter else [alone]
            yield [cell.strip() for cell in cells]
        return
    # A space after a closing quote is an error to the strict reader, which we need for open quotes.
    text = re.sub(rf'" +(?=[{re.escape(delimiter)}\n]|$)', '"', text) if '" ' in text else text
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    done = 0
    try:
        for row in reader:
            yield [cell.strip() for cell in row]
            done = reader.line_num
    except csv.Error as error:
        raise DataError(
            f"Row {done + 1} cannot be split into cells ({error}). Look for a stray quotation mark."
        ) from None


def doubt_quotes(text: str, table: Table) -> None:
    """Two stray quotation marks, such as ditto marks, make one cell of all the rows between."""
    for cell in _QUOTED.finditer(text) if table.delimiter.strip(" ") else ():
        if "\n" in cell[0]:
            before = text[text.rfind("\n", 0, cell.start()) + 1 : cell.start()]
            row = [x.strip() for x in before.split(table.delimiter)]
            inside = [x.strip() for x in cell[0].split("\n")[1].split(table.delimiter)]
            places = [j for j, x in enumerate(row) if is_datum(x)]
            if places and len(inside) >= len(row) and all(is_datum(inside[j]) for j in places):
                line = text.count("\n", 0, cell.start()) + 1
                table.caution(
                    f"A quotation mark in line {line} makes the next line a part of its cell, so "
                    "that line was left out. If it is a row of its own, delete the mark."
                )
                return


def find_delimiter(text: str, table: Table) -> str:
    """Return the delimiter under which the first lines hold the most numbers and dates."""
    if '"' in text:  # a long cell in quotes may hold any sign, and many lines
        text = _QUOTED.sub(lambda x: '"text"' if re.search(r"\n|.{200}", x[0]) else x[0], text)
    lines = [line for line in text.split("\n", HEAD)[:HEAD] if line.strip()]
    body = [x for x in lines if re.search(r"\d", x) and not re.match(r"\s*(#|total)", x, re.I)]
    if not body:
        return ""
    sample = body[len(body) // 2 :][:20] if len(body) != 2 else body[1:]

    def score(delimiter: str) -> float:
        rows = [[cell for cell in _cells(line, delimiter) if cell] for line in sample]
        return statistics.median(sum(map(is_datum, row)) / max(len(row), 1) for row in rows)

    splitting = [d for d in NAMES if 2 * sum(len(_cells(x, d)) > 1 for x in sample) >= len(sample)]
    for delimiter in splitting:
        if delimiter in "\t;؛|" and score(delimiter):
            return delimiter
    for delimiter in set(splitting) & {",", "،"}:  # 2023,Nov,3 is no date if it has three headers
        names = _cells(lines[max(lines.index(body[0]) - 1, 0)], delimiter)
        is_headed = len(names) == len(_cells(sample[-1], delimiter))
        is_known = len(names) > 2 or all(hint_of(x)[0] for x in names)
        is_known &= not any(map(is_value, names))
        if is_headed and is_known and score(delimiter) and not is_number(sample[-1].strip()):
            return delimiter
    best = max([*splitting, ""], key=score)
    if not best or score("") < score(best) or not score(best):
        return best
    return _one_or_several(lines, best, table)


def most_regular(text: str) -> str:
    """Return the delimiter that splits the most lines into one number of cells, other than 1."""
    lines = text.split("\n", HEAD)[:HEAD]

    def score(delimiter: str) -> int:
        widths = Counter(len(_cells(line, delimiter)) for line in lines if line.strip())
        return max((count for width, count in widths.items() if width > 1), default=0)

    return max("\t;,|", key=score)


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        return next(split(line[:5000], delimiter))
    except DataError:
        return [line]


def _one_or_several(lines: list[str], best: str, table: Table) -> str:
    """The lines are numbers as they stand, and also when split at their commas or spaces."""
    numbers = [line for line in lines if is_number(line.strip())]
    widths = {len(_cells(line, best)) for line in numbers}
    if not numbers:  # 10:00:00,3 may be a time and a count, or have a fraction of a second
        names = [line for line in lines if not is_datum(line.strip())][:9]
        if best == " " or (names and all(len(_cells(line, best)) == 1 for line in names)):
            return ""
        if names:
            return best
        numbers = lines
    if len(numbers) == 1 and max(widths) > 2:
        return best
    if len(widths) > 1 or any(re.search(r"[, ]0\d+(?![\d:])", line.strip()) for line in numbers):
        return ""
    above = [line for line in lines[: lines.index(numbers[0])] if re.search(r"\w", line)]
    names = _cells(above[-1], best) if above else []
    is_one_name = bool(above) and bool(hint_of(above[-1])[0]) and (len(names) == 1 or best == " ")
    if {len(names)} == widths and not is_one_name:
        return best
    firsts = [_cells(line, best)[0] for line in numbers]
    is_numbered = len(firsts) > 2 and firsts == [str(i + 1) for i in range(len(firsts))]
    if is_one_name and len(names) == 1 and not (is_numbered and best == " "):
        return ""
    is_grouped = all(re.search(r"[, ]\d{3}\b", line) for line in numbers)
    wants_columns = table.options.wants_columns
    if wants_columns and (is_numbered or not is_grouped):
        return best
    several = answer("it is several numbers", delimiter=best)
    if wants_columns is False and best == "," and not is_numbered:
        if not is_grouped:
            table.caution(f"{quote(numbers[0])} was read as one number.", several)
        return ""
    raise Doubt(
        f"A line such as {quote(numbers[-1])} could be one number or several, and no header "
        "settles it.",
        several,
        answer("it is one number", delimiter=""),
    )
