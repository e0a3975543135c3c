"""Columns that must be put together, or translated, before they hold numbers or dates."""

import re
from typing import Any

import numpy as np

from nhpp_lab.reading import durations
from nhpp_lab.reading.dates import CLOCK, MONTHS
from nhpp_lab.reading.doubts import answer
from nhpp_lab.reading.headers import hint_of, words_of
from nhpp_lab.reading.numbers import as_numbers, floats
from nhpp_lab.reading.options import as_list
from nhpp_lab.reading.reshaping import stack_months
from nhpp_lab.reading.shapes import is_years, known, peek
from nhpp_lab.reading.table import HEAD, Column, Table, each
from nhpp_lab.reading.text import as_word

# The parts of a date: the header of each, and its least and greatest values.
_PARTS = {
    "quarter": (r"quarter|qtr", 1, 4),
    "week": (r"(iso |epi )?(week|wk)( of year| number| no)?", 1, 53),
    "month": (r"months?( of year| number| name)?|mo|mon|mnth|(ال)?شهر", 1, 12),
    "day": (r"(day|date) of( the)? month|days?|d|dy|date|(ال)?يوم", 1, 31),
    "hour": (r"(hour|hr)( of( the)? day)?", 0, 24),
    "minute": (r"minute|min", 0, 59),
}
_SPELLINGS = {"month": MONTHS, "quarter": {f"q{i}": i for i in range(1, 5)}}
_TIME_OF_DAY = {"uhrzeit", "zeit", "hora", "heure", "ora", "tijd", "saat", "arrival"}
# Dates that are stored as numbers: their range, the name of the form, day 0, and a day's length.
STAMPS = (
    (20_000, 80_000, "a spreadsheet's day numbers", "1899-12-30", 1),
    (3e8, 5e9, "seconds since 1970", "1970-01-01", 86_400),
    (3e11, 5e12, "milliseconds since 1970", "1970-01-01", 86_400_000),
)


def assemble(table: Table) -> None:
    """Make plain numbers or dates of every column that is one of the cases below."""
    stack_months(table)
    for column in table.columns:
        if column.hint == "dates" and stamp_of(column):
            from_stamps(column)
        _from_seasons(column)
    _join_parts(table)
    dated = [c for c in table.columns if c.holds == "dates" and not c.part_of]
    clocks = (c for c in table.columns if dated and not c.part_of and _is_time_of_day(c, dated[0]))
    if clock := next(clocks, None):  # a later pair, such as a repair's date and time, is left alone
        _join_time_of_day(dated[0], clock)
    for column in [c for c in table.columns if not c.part_of]:
        if column.holds != "numbers" and durations.holds_durations(column):
            options = table.options  # beside dates, they are used only if that is asked for
            names = [options.column, options.exposure, *as_list(options.covariates)]
            is_wanted = options.kind == "gaps" or any(map(column.is_called, names))
            if is_wanted or dated in ([], [column]):
                durations.convert(column)
        elif column.holds == "text" and column.hint in ("times", "gaps", "clock", "dates"):
            _from_labels(column)
        elif column.hint == "dates" and column.holds == "numbers":
            _settle_numbered_dates(column)


def stamp_of(column: Column) -> tuple[Any, ...] | None:
    """Return the row of `STAMPS` that a column of numbers fits, if any."""
    if column.holds != "numbers" or not len(values := known(column)):
        return None
    return next((x for x in STAMPS if x[0] < values.min() and values.max() < x[1]), None)


def from_stamps(column: Column) -> None:
    """Turn such numbers into dates, to the second if they are days."""
    _, _, form, origin, per_day = stamp_of(column) or STAMPS[0]
    seconds = np.round(as_numbers(column) * (86_400 / per_day), 0 if per_day == 1 else 6)
    _replace(column, np.datetime64(origin) + (1e6 * seconds).astype("timedelta64[us]"), "dates")
    column.table.notes.append(f"Column {column.label} is read as {form}.")


def _from_seasons(column: Column) -> None:
    """2003-04 is April, but among 2004-05 and 2005-06 it is a year that runs from 2003 to 2004."""
    pattern = re.compile(r"(\d{4})[-/–](?:\d\d)?(\d\d)")
    if pattern.fullmatch(str(column.cells[0])) and len(set(column.cells[:HEAD])) > 1:
        found = [pattern.fullmatch(str(cell)) for cell in column.cells]
        if all(x and (int(x[1]) + 1) % 100 == int(x[2]) for x in found):
            _replace(column, (x[1] for x in found if x), "numbers")
            column.hint, column.unit = "clock", "years"


def _settle_numbered_dates(column: Column) -> None:
    """Under the header "date", numbers may be 20240105, or years, or may only count the days."""
    if re.fullmatch(r"\d{8}", as_word(column.cells[0])):
        _replace(column, each(as_word, column.cells), "dates")
    else:
        column.hint, column.unit = "clock", "years" if is_years(column) else column.unit


def _replace(column: Column, cells: Any, holds: str) -> None:
    column.cells = cells if isinstance(cells, np.ndarray) else np.array(list(cells), object)
    column.holds, column.sample = holds, None


def _part(table: Table, name: str) -> tuple[Column, Any] | None:
    """Return the column that holds a part of the date, and its values; -1 for any that is amiss."""
    pattern, low, high = _PARTS[name]

    def value(cell: Any) -> int:
        number = floats([cell], ".")[0]
        if low <= number <= high and number % 1 == 0:
            return int(number)
        return _SPELLINGS.get(name, {}).get(str(cell).lower(), -1)

    found = [c for c in table.columns if re.fullmatch(pattern, words_of(c.header))]
    found += [c for c in table.columns if name == "month" and str(c.cells[0]).lower() in MONTHS]
    is_optional = name in ("week", "quarter")  # they may as well number the rows of one year
    for column in sorted(found, key=lambda c: " of " not in words_of(c.header)):
        values = each(value, column.cells, int)
        is_named = is_optional and column.is_called(table.options.ends)
        if np.mean(values >= 0) >= (1 if is_optional else 0.7) and not is_named:
            return column, values
    return None


def _join_parts(table: Table) -> None:
    """Join a year with its month, day and hour, or with its week or its quarter."""
    years = [c for c in table.columns if c.hint == "clock" and c.unit == "years"]
    years = years or [c for c in table.columns if not c.hint and not c.part_of and is_years(c)]
    if not years or not re.fullmatch(r"\d{4}", as_word(years[0].cells[0])):
        return
    found = {name: part for name in _PARTS if (part := _part(table, name))}
    whole = ["month", "day", "hour", "minute"]
    choices = [*(whole[:n] for n in (4, 3, 2, 1)), ["week"], ["quarter"]]
    if not (names := next((x for x in choices if set(x) <= set(found)), [])):
        return
    parts = [years[0], *(found[name][0] for name in names)]
    cells = _dates_of(as_numbers(years[0]).astype(int), **{x: found[x][1] for x in names})
    if (is_bad := np.isnat(cells)).any():
        rows = zip(*(part.cells[is_bad] for part in parts), strict=True)
        cells = cells.astype(object)
        cells[is_bad] = [" | ".join(map(as_word, row)) for row in rows]
    header = " ".join(part.header for part in parts if part.position >= 0)
    table.columns.append(Column(table, parts[0].position, header, cells, "dates", holds="dates"))
    for column in parts:
        column.part_of = table.columns[-1]


def _dates_of(year: Any, **parts: Any) -> Any:
    """Return NaT where there is no such date."""
    month = parts.get("month", 3 * parts.get("quarter", 1) - 2)
    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    one_day = np.timedelta64(1, "D")
    days = months + (parts.get("day", 1) - 1) * one_day
    is_bad = np.any([x < 0 for x in parts.values()], axis=0) | (days.astype(months.dtype) != months)
    if "week" in parts:  # week 1 is the one that holds 4 January, and begins on a Monday
        days = days + (3 - (days.astype(int) + 6) % 7 + 7 * (parts["week"] - 1)) * one_day
    minutes = np.asarray(60 * parts.get("hour", 0) + parts.get("minute", 0), "timedelta64[m]")
    return np.where(is_bad, np.datetime64("NaT", "m"), days + minutes)


def _is_time_of_day(column: Column, dates: Column) -> bool:
    """With an unknown header, it must order the rows of each day: it might be a time to repair."""
    if column.holds == "numbers":
        is_hour = re.fullmatch(_PARTS["hour"][0], words_of(column.header))
        return bool(is_hour and np.isin(peek(column), range(25)).all())
    if column.holds != "text" or not CLOCK.match(str(column.cells[0])):
        return False
    table, header = column.table, words_of(column.header)
    is_twin = header == re.sub(
        r"date|day", "time", words_of(dates.header)
    )  # crash date, crash time
    is_asked = len(names := as_list(table.options.column)) == 2 and column.is_called(names[1])
    if column.hint in ("times", "clock", "start") or not header or is_twin or is_asked:
        return True
    seconds = [durations.seconds_in(cell) or 0 for cell in column.cells[: len(peek(dates))]]
    steps = np.diff(seconds)[np.diff(peek(dates)) == 0]
    is_ordering = len(steps) > 2 and abs(np.sign(steps).sum()) == len(steps)
    if column.hint in ("", "event") and (is_ordering or header in _TIME_OF_DAY):
        return True
    if column.hint in ("", "event") and column.position == dates.position + 1 and not names:
        way = answer("it holds the time of day", column=[dates.name, column.name])
        table.caution(f"Column {column.label} was not used, so each date means midnight.", way)
    return False


def _join_time_of_day(dates: Column, clock: Column) -> None:
    cells = dates.cells.astype("datetime64[s]") if dates.cells.dtype.kind == "M" else dates.cells
    days = each(lambda day: re.sub(r"[ T]00:00:00.*", "", str(day)) + " ", cells)
    is_hour = clock.holds == "numbers"
    times = each(lambda x: f"{as_word(x)}:00" if is_hour else str(x), clock.cells)
    _replace(dates, days + times, "dates")
    clock.part_of = dates
    dates.table.notes.append(f"Column {clock.label} holds the time of day.")


def _from_labels(column: Column) -> None:
    """Read 10-20 as a range, Mar-24 and 03/2024 as months, and 'Week 3' or '25 h' as a number."""

    def matches(pattern: str) -> list[Any]:
        if not re.fullmatch(pattern, str(column.cells[0]), re.I):
            return []
        found = [re.fullmatch(pattern, str(cell), re.I) for cell in column.cells]
        return found if all(found) else []

    if ranges := matches(r"[(\[]?([\d.,]+) ?(?:-|–|to) ?([\d.,]+)[)\]]?"):
        begins = Column(column.table, column.position, column.header, None, "start")
        _replace(begins, (found[1] for found in ranges), "numbers")
        _replace(column, (found[2] for found in ranges), "numbers")
        column.hint = "end"
        column.table.columns.append(begins)
    elif column.unit == "months" and (months := matches(r"([a-z]{3,9}|\d\d?)[-/. ](\d\d|\d{4})")):
        _replace(
            column,
            (f"1 {m[1]} {m[2]}" if m[1].isalpha() else f"{m[2]}-{m[1]}" for m in months),
            "dates",
        )
    elif labels := matches(r"([a-z]*) ?([\d.,]+) ?([a-z]*)"):
        words = {(found[1] + found[3]).lower() for found in labels}
        if len(words) == 1 and (unit := hint_of(words.pop())[1]):
            _replace(column, (found[2] for found in labels), "numbers")
            column.unit = unit
