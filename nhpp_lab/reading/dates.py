"""Dates, as people write them."""

import contextlib
import datetime as dt
import itertools
import re
from typing import Any

import numpy as np

_NAMES = "january february march april may june july august september october november december"
MONTHS = {name[:n]: i for i, name in enumerate(_NAMES.split(), 1) for n in (3, 4, 9)}
_PART = rf"(?:\d{{1,4}}(?:st|nd|rd|th)?|{'|'.join(sorted(MONTHS, key=len, reverse=True))})"
CLOCK = re.compile(r"(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)?", re.I)
_DATE = re.compile(
    rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    rf"(?P<date>{_PART}(?:[-/. ,]+{_PART}){{1,2}}|\d{{8}})\.?"
    rf"(?:(?:t|,? +(?:at )?)(?P<clock>{CLOCK.pattern}))?"
    r" ?(?P<zone>z|utc|gmt|(?:utc|gmt)?(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?",
    re.I | re.ASCII,
)
_DAYS = "%Y-%m-%d %Y/%m/%d %d/%m/%Y %d.%m.%Y %d-%m-%Y %d/%m/%y %d.%m.%y %d-%b-%Y %d-%b-%y %d/%b/%y"
_HOURS = ["%H:%M", "%H:%M:%S", "%H:%M:%S.%f", "%I:%M %p", "%I:%M:%S %p"]


def is_date(cell: Any) -> bool:
    """Does it have the shape of a date? A bare number does not."""
    if not isinstance(cell, str):
        return isinstance(cell, dt.date | np.datetime64)
    if len(cell) > 60 or not _DATE.fullmatch(cell):
        return False
    if re.match(r"\d{1,4}([-/.])\d\d?\1\d|\d{4}[-/](0?[1-9]|1[0-2])$", cell):
        return True
    return bool(re.search(r"\b[a-z]{3}", cell, re.I) and parse(cell, True))


def parse(cell: Any, dayfirst: bool) -> dt.datetime | None:
    """Return the moment in a cell, or None if it holds none in this order of day and month."""
    if isinstance(cell, dt.date):
        is_moment = isinstance(cell, dt.datetime)
        return cell if is_moment else dt.datetime.combine(cell, dt.time())  # type: ignore[return-value]
    found = _DATE.fullmatch(" ".join(str(cell).split()).removesuffix(".0").lower())
    if not found or (found["zone"] and not found["clock"]):
        return None
    try:
        moment = dt.datetime(*_year_month_day(found["date"], dayfirst))
        if found["clock"]:
            hour, minute, second, half = CLOCK.fullmatch(found["clock"]).groups()  # type: ignore[union-attr]
            hours, seconds = int(hour), float((second or "0").replace(",", "."))
            if hours > (12 if half else 24) or int(minute) > 59 or seconds >= 61:
                return None
            hours = hours % 12 + 12 * (half == "p") if half else hours
            moment += dt.timedelta(hours=hours, minutes=int(minute), seconds=seconds)
        if found["zone"]:
            minutes = 60 * int(found["hours"] or 0) + int(found["minutes"] or 0)
            offset = dt.timedelta(minutes=-minutes if found["sign"] == "-" else minutes)
            moment = moment.replace(tzinfo=dt.timezone(offset))
    except (ValueError, OverflowError):
        return None
    return moment


def _year_month_day(text: str, dayfirst: bool) -> tuple[int, int, int]:
    parts = re.findall(r"\d+|\b[a-z]{3,}", text)
    if len(parts) == 1:
        parts = [text[:4], text[4:6], text[6:]]
    if len(parts) == 2:  # a month, which needs its year in full
        year, month = parts if len(parts[0]) == 4 and parts[0].isdigit() else parts[::-1]
        parts = [year if len(year) == 4 else "", month, "1"]
    if len(parts[0]) == 4 and parts[0].isdigit():
        year, month, day = parts
    else:
        day, month, year = parts
        if day in MONTHS or not (dayfirst or month in MONTHS):
            day, month = month, day
    if len(year) not in (2, 4):
        raise ValueError(year)
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    return century + int(year), MONTHS.get(month) or int(month), int(day)


def format_of(cell: str, dayfirst: bool) -> str | None:
    """Return a usual `strptime` format that reads a cell as `parse` does, if there is one."""
    days = [*_DAYS.split(), "%d %b %Y", "%b %d, %Y"]
    days = days if dayfirst else [re.sub("^%d(.)%m", r"%m\1%d", day) for day in days]
    hours = [gap + hour + zone for gap in " T" for hour in _HOURS for zone in ("", "%z")]
    for day, hour in itertools.product(days, ["", *hours]):
        with contextlib.suppress(ValueError):
            if dt.datetime.strptime(cell, day + hour) == parse(cell, dayfirst):
                return day + hour
    return None
