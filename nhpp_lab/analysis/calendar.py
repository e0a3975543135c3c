"""The day, the week and the year on the data's clock, and the usual pattern of open hours."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from nhpp_lab._checks import Array, Integers, check_limit
from nhpp_lab.data import Data
from nhpp_lab.data.dates import SECONDS

UNITS = {"daily": "days", "weekly": "weeks", "yearly": "years"}
SAME = 2e-3  # the relative difference up to which two periods are one: 365 days is a year
MOST_HOLES = 10**5


class Cycle(NamedTuple):
    """A cycle, cut into equal `pieces`, of which the first begins at `anchor` on the wall clock.

    `name` is a key of `UNITS`, or empty. To be used, it must add `needed` to the log evidence.
    """

    period: float
    name: str
    needed: float
    pieces: int = 24
    anchor: float = 0.0

    def piece(self, wall: Array) -> Integers:
        """Return the piece in which each of these times on the wall clock lies."""
        pieces = (wall - self.anchor) / self.period * self.pieces
        return np.floor(pieces + 1e-6).astype(int) % self.pieces


def calendar_periods(data: Data) -> dict[str, float]:
    """Return the length of a day, a week and a year, if the data's unit is one of the calendar."""
    unit = SECONDS.get(data.unit.strip().lower().removesuffix("s") + "s")
    return {name: SECONDS[length] / unit for name, length in UNITS.items()} if unit else {}


def name_of(data: Data, period: float) -> str:
    """Return "daily", "weekly", "yearly" or nothing."""
    known = calendar_periods(data).items()
    return next((name for name, length in known if abs(length / period - 1) < SAME), "")


def wall_clock(data: Data, t: Array) -> Array:
    """Return times as a local clock counts them: from midnight, and with summer time."""
    if data.calendar is None:
        return t
    origin = data.calendar.origin
    ahead = origin - origin.normalize()
    if origin.tz:
        dates = data.calendar.to_dates(t)
        ahead += dates.tz_localize(None) - dates.tz_convert(None) - origin.utcoffset()
    return t + np.nan_to_num(ahead / pd.Timedelta(seconds=1)) / SECONDS[data.calendar.unit]


def from_wall_clock(data: Data, wall: Array) -> Array:
    """Undo `wall_clock`."""
    guess = 2 * wall - wall_clock(data, wall)
    return guess + wall - wall_clock(data, guess)


def ticks(data: Data, start: float, end: float, width: float, anchor: float = 0.0) -> Array:
    """Return the times inside a stretch at which the wall clock is whole widths from `anchor`."""
    first, last = (wall_clock(data, np.array([start, end])) - anchor) / width
    whole = np.arange(np.floor(first + 1e-6) + 1, last - 1e-6)
    return np.unique(from_wall_clock(data, anchor + width * whole))


def times_covered(start: Array, stop: Array, period: float, phases: Array) -> Array:
    """Return how often some spans pass through each of these times within a cycle."""
    turns = np.sum(stop // period - start // period)
    begun, ended = (np.searchsorted(np.sort(t % period), phases) for t in (start, stop))
    return turns + begun - ended


def usual_holes(data: Data, periods: Sequence[float], start: float, until: float) -> Array:
    """Return a (from, to) row for each stretch of the future that is usually not observed.

    The pattern is that of the week; failing that, of the longest given period, or of the day. A
    time in it is closed if it was observed less than half as often as the most regular time. So a
    holiday closes nothing.
    """
    known = calendar_periods(data)
    holes = wall_clock(data, np.ravel(data.unwatched)).reshape(-1, 2)
    window = wall_clock(data, np.array([data.start, data.end]))
    for period in filter(None, [known.get("weekly"), *sorted(periods)[::-1], known.get("daily")]):
        if not len(holes) or np.ptp(window) < 1.5 * period:
            continue
        edges = period * np.union1d([0, 1], np.round(holes / period % 1, 9))
        middle = (edges[1:] + edges[:-1]) / 2
        chances = times_covered(window[:1], window[1:], period, middle)
        share = 1 - times_covered(holes[:, 0], holes[:, 1], period, middle) / chances
        is_closed = share < share.max() / 2
        if is_closed.any():
            pattern = edges[np.diff(is_closed, prepend=False, append=False)]
            first, last = wall_clock(data, np.array([start, until])) // period
            size = (last - first) * len(pattern) / 2
            check_limit(size, "The number of holes to come", MOST_HOLES, "Give an earlier until=.")
            wall = np.ravel(period * np.arange(first, last + 1)[:, None] + pattern)
            return from_wall_clock(data, wall).clip(start, until).reshape(-1, 2)
    return np.empty((0, 2))


def merged(holes: Array) -> Array:
    """Return holes in order, with those that touch or overlap joined, and empty ones left out."""
    holes = holes[holes[:, 0] < holes[:, 1]]
    starts, stops = np.sort(holes, axis=0).T
    is_apart = starts[1:] > stops[:-1]
    return np.c_[np.r_[starts[:1], starts[1:][is_apart]], np.r_[stops[:-1][is_apart], stops[-1:]]]
