"""The periods that a column's labels name: days, months, or steps of any one length."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from nhpp_lab.reading.calendar import MOMENT, Calendar
from nhpp_lab.reading.sources import MOST_ROWS

HOUR, DAY = 3600 * 10**6, 86_400 * 10**6  # in microseconds


@dataclass(frozen=True)
class Periods:
    """Label i names the period from `edges[places[i]]` to the next edge. Some may have no label."""

    edges: Any
    places: Any

    @property
    def is_full(self) -> bool:
        return len(self.edges) == len(self.places) + 1

    @property
    def is_gappy(self) -> bool:
        """Do the labels mostly follow one another, so that any others seem to be absent?"""
        is_next = np.diff(self.places) == 1
        return bool(is_next.sum() > (0.35 if self.resumes else 0.5) * len(is_next))

    @property
    def resumes(self) -> bool:
        """Does a run of periods go on after a hole? Intervals that only widen do not."""
        is_next = np.diff(self.places) == 1
        return bool((is_next[1:] & ~is_next[:-1]).any())


def numbered_periods(labels: Any) -> Periods | None:
    """Return the periods that begin at these rising numbers; None if they have no step."""
    steps = np.diff(labels)
    if not len(steps):
        return None
    step = steps.min()
    if steps.max() - step < 1e-5 * step:
        return Periods(np.append(labels, labels[-1] + steps[0]), np.arange(len(labels)))
    if (labels[:99] % 1 == 0).all() and (labels % 1 == 0).all():
        step = np.gcd.reduce(steps.astype(np.int64))
    return _on_a_grid(labels, step, 1e-5 * step)


def _on_a_grid(labels: Any, step: Any, slack: Any) -> Periods | None:
    steps = np.diff(labels)
    jumps = np.rint(steps / step).astype(np.int64)
    if jumps.sum() > MOST_ROWS or np.abs(steps - jumps * step).max() > slack:
        return None
    places, runs = np.append(0, np.cumsum(jumps)), np.append(jumps, 2)
    edges = np.repeat(labels - places * step, runs) + np.arange(places[-1] + 2) * step
    edges[places] = labels
    return Periods(edges, places)


def dated_periods(labels: Any, calendar: Calendar) -> Periods | None:
    """The same for moments. A day or a month follows the local clock, whatever that does."""
    steps = np.diff(labels).view(np.int64)
    if not len(steps):
        return None
    shortest, longest = steps.min(), steps.max()
    wall = _on_the_wall(labels, calendar) if shortest > HOUR and calendar.zone else labels
    if shortest > 27 * DAY and (months := _months(labels, wall, calendar)):
        return months
    is_even = longest - shortest <= min(HOUR, shortest / 20)
    if is_even and (wall is labels or np.ptp(np.diff(wall).view(np.int64))):
        return Periods(np.append(labels, labels[-1] + steps[-1]), np.arange(len(labels)))
    times = wall.view(np.int64)
    if shortest > 20 * HOUR:
        days = np.rint(np.diff(times) / DAY).astype(np.int64)
        step = np.gcd.reduce(days)
        is_usual = step % 7 == 0 or np.mean(days == step) > 0.5
        found = _on_a_grid(times, DAY * (step if is_usual else 1), HOUR)
    else:
        found = _on_a_grid(times, np.diff(times).min(), 0) if np.diff(times).min() > 0 else None
    if found is None:
        return None
    edges = found.edges.view(MOMENT)
    edges = edges if wall is labels else calendar.from_wall(edges).copy()
    edges[found.places] = labels
    return Periods(edges, found.places)


def _on_the_wall(labels: Any, calendar: Calendar) -> Any:
    """Where the clocks skip midnight, a day that begins at 01:00 is still a whole day."""
    wall = calendar.to_wall(labels)
    days = wall.astype("datetime64[D]").astype(MOMENT)
    return days if (calendar.from_wall(days) == labels).all() else wall


def _months(labels: Any, wall: Any, calendar: Calendar) -> Periods | None:
    """Return whole months, if the labels are the same day of each, or the last day of each."""
    days = wall.astype("datetime64[D]")
    shifts = (wall - days).view(np.int64)
    if calendar.zone and shifts.any() and not (shifts % (HOUR // 4)).any():
        days = (wall + 13 * HOUR).astype("datetime64[D]")  # midnight, seen from another zone
    months = days.astype("datetime64[M]")
    jumps, is_last = np.diff(months).astype(int), ((days + 1).astype(months.dtype) > months).all()
    is_first, is_even = (days == months).all(), np.ptp(np.diff(days)) == 0
    is_alike = np.ptp(days - months) == 0 or np.ptp(jumps) == 0
    if jumps.min() < 1 or not (is_first or is_last or (is_alike and not is_even)):
        return None
    step = np.gcd.reduce(jumps)
    places = (months - months[0]).astype(int) // step
    firsts = months[0] - (step - 1) * is_last + step * np.arange(places[-1] + 2)
    if not is_first or not calendar.zone:
        return Periods(calendar.from_wall(firsts.astype(MOMENT)), places)
    edges = calendar.from_wall(firsts.astype(MOMENT) + (wall[-1] - days[-1])).copy()
    edges[places] = labels
    return Periods(edges, places)
