"""Columns that must be put together, or translated, before they hold numbers or dates."""

import datetime as dt
import re
from typing import Any

import numpy as np

from nhpp_lab.reading.calendar import CLOCK
from nhpp_lab.reading.headers import role_of
from nhpp_lab.reading.table import Column, Table

_DURATION = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))? ?(?:([ap])\.?m\.?)?", re.I)


def assemble(table: Table) -> None:
    """Make plain numbers or dates of every column that is one of the cases below."""
    _join_year_month_day(table)
    dated = [column for column in table.columns if column.holds == "dates"]
    texts = [column for column in table.columns if column.holds == "text"]
    clocks = [
        c
        for c in texts
        if CLOCK.match(str(c.cells[0])) and (c.role in ("times", "clock") or not c.header)
    ]
    if dated and clocks:  # a later pair, such as a repair's date and time, is left alone
        _join_time_of_day(dated[0], clocks[0])
    for column in texts:
        if not dated and hours_in(column.cells[0]) is not None:
            _from_clock(column)
        elif column.role in ("times", "gaps", "clock", "dates"):
            _from_labels(column)


def _replace(column: Column, cells: Any, holds: str) -> None:
    column.cells, column.holds = np.array(list(cells), object), holds


def _text(cell: Any) -> str:
    return str(cell).removesuffix(".0")


def _join_year_month_day(table: Table) -> None:
    by_unit = {column.unit: column for column in table.columns if column.role == "clock"}
    parts = [by_unit[unit] for unit in ("years", "months", "days") if unit in by_unit]
    if {"years", "months"} <= set(by_unit) and re.fullmatch(r"\d{4}", _text(parts[0].cells[0])):
        rows = zip(*(part.cells for part in parts), strict=True)
        _replace(parts[0], ("-".join(map(_text, row)) for row in rows), "dates")
        parts[0].header = " ".join(part.header for part in parts)
        parts[0].role, parts[0].unit = "dates", ""
        table.columns = [column for column in table.columns if column not in parts[1:]]


def _join_time_of_day(dates: Column, clock: Column) -> None:
    days = (re.sub(r"[ T]00:00:00.*", "", str(day)) for day in dates.cells)
    _replace(dates, (f"{day} {time}" for day, time in zip(days, clock.cells, strict=True)), "dates")
    dates.table.columns.remove(clock)
    dates.table.notes.append(f"Column {clock.label} holds the time of day.")


def hours_in(cell: Any) -> float | None:
    """Return a time of day or a duration, such as 9:05, in hours; None if it is neither."""
    if isinstance(cell, dt.timedelta):
        return cell.total_seconds() / 3600
    found = _DURATION.fullmatch(str(cell))
    if not found:
        return None
    hours = int(found[1]) % 12 + 12 * (found[4].lower() == "p") if found[4] else int(found[1])
    return hours + int(found[2]) / 60 + float(found[3] or 0) / 3600


def _from_clock(column: Column) -> None:
    hours = [hours_in(cell) for cell in column.cells]
    _replace(
        column, (c if x is None else x for c, x in zip(column.cells, hours, strict=True)), "numbers"
    )
    is_short = re.search(r"(?<!:)\b(mm?|min):s", column.header, re.I)
    column.unit, column.is_clock = "minutes" if is_short else "hours", True
    reading = "minutes and seconds" if is_short else "hours and minutes"
    column.table.notes.append(f"Column {column.label} is read as {reading}.")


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
        column.role = "end"
        column.table.columns.append(begins)
    elif column.unit == "months" and (months := matches(r"([a-z]{3,9}|\d\d?)[-/. ](\d\d|\d{4})")):
        _replace(
            column,
            (f"1 {m[1]} {m[2]}" if m[1].isalpha() else f"{m[2]}-{m[1]}" for m in months),
            "dates",
        )
    elif labels := matches(r"([a-z]*) ?([\d.,]+) ?([a-z]*)"):
        words = {(found[1] + found[3]).lower() for found in labels}
        if len(words) == 1 and (unit := role_of(words.pop())[1]):
            _replace(column, (found[2] for found in labels), "numbers")
            column.unit = unit
