"""Dates, as people write them."""

import contextlib
import datetime as dt
import re
import zoneinfo
from dataclasses import dataclass
from typing import Any

import numpy as np

from nhpp_lab._lazy import pd
from nhpp_lab.errors import DataError
from nhpp_lab.reading.table import Column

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
_ISO = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.\d+)?)?(?P<zone>Z|[+-]\d\d:\d\d)?)?")


def is_date(cell: Any) -> bool:
    """Does it have the shape of a date? A bare number does not."""
    if not isinstance(cell, str):
        return isinstance(cell, dt.date | np.datetime64)
    if len(cell) > 60 or not _DATE.fullmatch(cell):
        return False
    if re.match(r"\d{1,4}([-/.])\d\d?\1\d|\d{4}[-/]\d\d?$", cell):
        return True
    return bool(re.search(r"\b[a-z]{3}", cell, re.I) and _parse(cell, True))


def _parse(cell: Any, dayfirst: bool) -> dt.datetime | None:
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


@dataclass
class Calendar:
    """Turns one file's dates, and the window's, into seconds. It learns from the first column."""

    dayfirst: bool | None
    timezone: Any
    _file_zone: Any = None  # the one offset that all the file's dates have, or "mixed"

    def __post_init__(self) -> None:
        if isinstance(self.timezone, str):
            try:
                self.timezone = zoneinfo.ZoneInfo(self.timezone)
            except (KeyError, ValueError, OSError):
                raise DataError(
                    f"Unknown timezone {self.timezone!r}. Give a name such as 'Asia/Baghdad'."
                ) from None

    def column(self, column: Column) -> Any:
        """Return the moments of a column, as datetime64: in UTC if they have a zone."""
        if self.timezone is None and (quick := self._all_iso(column.cells)) is not None:
            return quick
        moments = self._in_one_order(column)
        if self.timezone is not None:
            moments = self._localised(column, moments)
        offsets = [moment.utcoffset() for moment in moments]
        if len(kinds := set(offsets)) > 1 and None in kinds:
            remedy = "Name the zone of such times with timezone=."
            column.refuse([x is None for x in offsets], "has no time zone, but others do", remedy)
        if None not in kinds:
            self._file_zone = dt.timezone(kinds.pop()) if len(kinds) == 1 else "mixed"
        return np.array([_in_utc(moment) for moment in moments], "datetime64[us]")

    def moment(self, value: Any, name: str) -> Any:
        """Return `start` or `end`. With no zone of its own, it is on the file's clock."""
        given = str(value) if isinstance(value, np.datetime64) else value
        orders = [True, False] if self.dayfirst is None else [self.dayfirst]
        readings = {_parse(given, order) for order in orders} - {None}
        moment: Any = readings.pop() if len(readings) == 1 else None
        if moment is None:
            raise DataError(
                f"The file holds dates, so {name} must be one, and cannot be {value!r}. Write it "
                "year first, as in '2021-04-03'."
            )
        zone = self.timezone or self._file_zone
        if (moment.tzinfo and not zone) or (not moment.tzinfo and zone == "mixed"):
            raise DataError(
                f"Only one of {name} ({value}) and the file's dates has a time zone. Name the "
                "other's with timezone=."
            )
        return np.datetime64(
            _in_utc(moment if moment.tzinfo else moment.replace(tzinfo=zone)), "us"
        )

    def _all_iso(self, cells: Any) -> Any:
        """The usual case, at the speed of pandas: dates that are all spelled like 2021-04-03."""
        first = _ISO.fullmatch(cells[0]) if isinstance(cells[0], str) else None
        if cells.dtype.kind == "M":
            return None if np.isnat(cells).any() else cells.astype("datetime64[us]")
        if not first or first["zone"] not in (None, "Z", "+00:00"):
            return None
        with contextlib.suppress(ValueError, TypeError):
            if len(set(map(len, cells))) == 1:
                moments = pd.to_datetime(cells, format="ISO8601", utc=bool(first["zone"]))
                if not first["zone"] or all(cell.endswith(first["zone"]) for cell in cells):
                    self._file_zone = dt.UTC if first["zone"] else None
                    return moments.tz_localize(None).to_numpy("datetime64[us]")
        return None

    def _in_one_order(self, column: Column) -> list[Any]:
        cells = (
            column.cells.astype("datetime64[us]")
            if column.cells.dtype.kind == "M"
            else column.cells
        )
        orders = [True, False] if self.dayfirst is None else [bool(self.dayfirst)]
        readings = {order: [_parse(cell, order) for cell in cells.tolist()] for order in orders}
        best = min(orders, key=lambda order: readings[order].count(None))
        remedy = "Write it as in 2021-04-03 14:30; in a workbook, format the cell as a date."
        column.refuse([moment is None for moment in readings[best]], "is not a date", remedy)
        other = readings.get(not best, readings[best])
        if None not in other:
            differs = [a != b for a, b in zip(other, readings[best], strict=True)]
            remedy = "Say which with dayfirst=True or dayfirst=False."
            column.refuse(differs, "could have its day first or its month first", remedy)
        if self.dayfirst is None and re.match(r"\d\d-\d\d-\d\d\b", str(cells[0])):
            remedy = "Write years in full; or, if the year is last, give dayfirst=."
            column.refuse([True], "could have its year first or last", remedy)
        if None in other or self.dayfirst is not None:
            self.dayfirst = best
            column.table.notes.append(f"Dates have the {'day' if best else 'month'} first.")
        return readings[best]

    def _localised(self, column: Column, moments: list[Any]) -> list[Any]:
        """Put plain times into the zone. If an hour comes twice, the order of rows settles it."""
        places = [i for i, moment in enumerate(moments) if moment.tzinfo is None]
        places = places[::-1] if places and moments[places[0]] > moments[places[-1]] else places
        local = pd.DatetimeIndex([moments[i] for i in places])
        try:
            zoned = local.tz_localize(self.timezone, ambiguous="infer", nonexistent="NaT")
        except Exception:  # its class depends on the version of pandas
            zoned = local.tz_localize(self.timezone, ambiguous="NaT", nonexistent="NaT")
        problem = f"never came in {self.timezone}, or came twice, as the clocks changed"
        bad = np.isin(np.arange(len(moments)), np.array(places, int)[zoned.isna()])
        column.refuse(bad, problem, "Add its offset from UTC, as in 01:30+01:00.")
        found = dict(zip(places, zoned.tz_convert(dt.UTC).to_pydatetime(), strict=True))
        return [found.get(i, moment) for i, moment in enumerate(moments)]


def _in_utc(moment: dt.datetime) -> dt.datetime:
    return moment.replace(tzinfo=None) - (moment.utcoffset() or dt.timedelta())
