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
    places: Any  # a range, if every period has its label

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
        return Periods(np.append(labels, labels[-1] + steps[0]), range(len(labels)))
    if (labels[:99] % 1 == 0).all() and (labels % 1 == 0).all():
        step = np.gcd.reduce(steps.astype(np.int64))
    return _on_a_grid(labels, steps, float(step), 1e-5 * step)


def _on_a_grid(labels: Any, steps: Any, step: Any, slack: Any) -> Periods | None:
    """Return None unless each of the `steps` is within `slack` of a multiple of `step`."""
    odd = np.flatnonzero(steps != step)
    jumps = np.rint(steps[odd] / step).astype(np.int64)
    if jumps.sum() > MOST_ROWS or np.abs(steps[odd] - jumps * step).max(initial=0) > slack:
        return None
    places = np.ones(len(labels), np.int64)
    places[0], places[odd + 1] = 0, jumps
    np.cumsum(places, out=places)
    edges = np.full(places[-1] + 2, step)  # the length of each period, to be added up
    edges[0], edges[places[odd + 1]] = labels[0], steps[odd] - (jumps - 1) * step
    np.cumsum(edges, out=edges)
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
        return Periods(np.append(labels, labels[-1] + np.diff(labels[-2:])), range(len(labels)))
    steps = steps if wall is labels else np.diff(wall).view(np.int64)
    step, slack = max(steps.min(), 1), 0
    if shortest > 20 * HOUR:
        days = np.rint(steps / DAY).astype(np.int64)
        common = np.gcd.reduce(days)
        is_usual = common % 7 == 0 or np.mean(days == common) > 0.5
        step, slack = DAY * (common if is_usual else 1), HOUR
    found = _on_a_grid(wall.view(np.int64), steps, step, slack)
    if found is None:
        return None
    edges = found.edges.view(MOMENT)
    if wall is not labels:
        edges = calendar.from_wall(edges).copy()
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
        days = (wall + np.timedelta64(13, "h")).astype(days.dtype)  # midnight in another zone
    months = days.astype("datetime64[M]")
    is_last = ((days + np.timedelta64(1, "D")).astype(months.dtype) > months).all()
    is_first, is_even = (days == months).all(), np.ptp(np.diff(days).astype(int)) == 0
    jumps = np.diff(months).astype(int)
    is_alike = np.ptp((days - months).astype(int)) == 0 or np.ptp(jumps) == 0
    if jumps.min() < 1 or not (is_first or is_last or (is_alike and not is_even)):
        return None
    step = np.gcd.reduce(jumps)
    places = (months - months[0]).astype(int) // step
    offsets = step * np.arange(places[-1] + 2) - (step - 1) * is_last
    firsts = months[0] + offsets.astype("timedelta64[M]")
    if not is_first or not calendar.zone:
        return Periods(calendar.from_wall(firsts.astype(MOMENT)), places)
    edges = calendar.from_wall(firsts.astype(MOMENT) + (wall[-1] - days[-1])).copy()
    edges[places] = labels
    return Periods(edges, places)
