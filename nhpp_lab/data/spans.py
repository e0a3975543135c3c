"""The table that underlies all data: a row for each span of time that was observed."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nhpp_lab._checks import MOST_NUMBERS, Array, Flags, Integers, check_limit, repeat
from nhpp_lab.errors import DataError

COLUMNS = ("system", "start", "stop", "count", "stopped_at_event", "exposure")

# Columns that all tables of one row can share. Being broadcast, they cannot be changed.
_SHARED = {"system": np.broadcast_to(0, 1), "exposure": np.broadcast_to(1.0, 1), "covariates": {}}
_ROW = {x: _SHARED | {"stopped_at_event": np.broadcast_to(x, 1)} for x in (False, True)}


@dataclass(frozen=True, eq=False)
class Spans:
    """The observed spans of time, and their events. All data have this table as `data.spans`.

    One machine is one row, an unobserved period is a missing row, counts are a row for each
    interval, and a fleet is more rows. A span's expected count is exposure · (m(stop) − m(start)).
    See lesson 05.

    Parameters
    ----------
    system : array of int
        The span's system: 0, 1, 2, ... The rows are in order of system, and then of time.
    start, stop, count : arrays
        The span is (start, stop], and holds `count` events.
    stopped_at_event : array of bool
        Whether observation ended at the span's last event (failure truncation).
    exposure : array
        How many units were at work. It multiplies the rate.
    times : array or None
        The times of the events, span after span; None if only the counts are known.
    covariates : dict
        Any other columns, by name: numbers, or a pandas Categorical.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> spans = nl.Counts([16, 8, 3]).spans
    >>> isinstance(spans, nl.data.Spans), spans.start.tolist(), spans.count.tolist()
    (True, [0.0, 1.0, 2.0], [16, 8, 3])
    """

    system: Integers
    start: Array
    stop: Array
    count: Integers
    stopped_at_event: Flags
    exposure: Array
    times: Any
    covariates: dict[str, Any]

    @classmethod
    def windows(
        cls, start: Array, stop: Array, count: Integers, at_event: Flags, times: Array
    ) -> "Spans":
        """Return the table of systems that were each observed in one window."""
        rows = len(start)
        return cls(np.arange(rows), start, stop, count, at_event, np.ones(rows), times, {})

    @classmethod
    def window(cls, start: float, stop: float, at_event: bool, times: Array) -> "Spans":
        """Return the table of one such system. It bypasses `__init__`, to speed up small fits."""
        spans = cls.__new__(cls)
        ends = np.array((start, stop))
        count = np.array([len(times)])
        vars(spans).update(_ROW[at_event], start=ends[:1], stop=ends[1:], count=count, times=times)
        return spans

    @property
    def n_systems(self) -> int:
        """How many systems there are."""
        return self.system.item(-1) + 1

    @cached_property
    def firsts(self) -> Integers:
        """Each system's first row."""
        return np.flatnonzero(np.diff(self.system, prepend=-1))

    @cached_property
    def lasts(self) -> Integers:
        """Each system's last row."""
        return np.flatnonzero(np.diff(self.system, append=-1))

    @property
    def ends(self) -> Array:
        """When the observation of each system ended."""
        return self.stop[self.lasts]

    @property
    def all_at_events(self) -> bool:
        """Whether the observation of every system ended at an event."""
        return int(np.count_nonzero(self.stopped_at_event)) == self.n_systems

    @property
    def holes(self) -> Array:
        """A (from, to) row for each stretch between spans in which no system was observed."""
        starts, stops = np.sort(self.start)[1:], np.sort(self.stop)[:-1]
        return np.c_[stops, starts][starts > stops]

    @property
    def is_windows(self) -> bool:
        """Whether each system is a single span, with the times of its events."""
        return self.times is not None and len(self.start) == self.n_systems

    @property
    def is_from_birth(self) -> bool:
        """Whether these are the event times of one unit, in one window from time 0."""
        return self.is_windows and self.start.tolist() == [0] and self.exposure[0] == 1

    @property
    def is_unbroken(self) -> bool:
        """Whether this is one system, observed with no hole and at a constant exposure."""
        is_even = (self.start[1:] == self.stop[:-1]) & (self.exposure[1:] == self.exposure[0])
        return self.n_systems == 1 and bool(is_even.all())

    @cached_property
    def row(self) -> Integers:
        """The row that each of `times` belongs to."""
        return repeat(np.arange(len(self.count)), self.count)

    @cached_property
    def offsets(self) -> Integers:
        """Where each row's events begin in `times`, and then where the last row's end."""
        return np.append(0, np.cumsum(self.count)).astype(np.intp)

    @cached_property
    def is_free(self) -> Flags:
        """Whether each event's time is random within its span: false if it ended observation."""
        is_free = np.ones(len(self.times), bool)
        is_free[self.offsets[1:][self.stopped_at_event] - 1] = False
        return is_free

    def numbers(self) -> Any:
        """Return the count, start, stop and exposure; for one row as plain numbers, for speed."""
        columns = (self.count, self.start, self.stop, self.exposure)
        return map(np.ndarray.item, columns) if len(self.count) == 1 else columns

    def spread(self, values: Any) -> Any:
        """Turn a value for each row into one for each event."""
        return values if len(self.count) == 1 else repeat(values, self.count)

    def sum(self, values: Array) -> Any:
        """Add up a value for each event, to give one for each row."""
        if len(self.count) == 1:
            return np.add.reduce(values)
        return np.add.reduceat(np.append(values, 0), self.offsets[:-1]) * (self.count > 0)

    def by_system(self, values: np.ndarray) -> Any:
        """Add up a value for each row, to give one for each system."""
        return np.add.reduceat(values, self.firsts, axis=-1)

    def means(self, model: Any) -> Array:
        """Return the number of events that a model expects in each span."""
        return self.exposure * model.expected(self.stop, start=self.start)

    def before(self, values: Array) -> Array:
        """Return, for each row, the sum of a value over the earlier rows of its system."""
        sums = np.cumsum(values, axis=-1) - values
        return sums - sums[..., self.firsts[self.system]]

    def clock(self, model: Any, times: Array) -> Array:
        """Return the compensator at each event: its system's expected count so far."""
        since = self.spread(self.exposure) * model.expected(times, start=self.spread(self.start))
        return since + self.before(self.means(model))[..., self.row]

    def gaps(self, clock: Array) -> Array:
        """Return the differences of `clock` between successive events of each system."""
        is_first = np.diff(self.system[self.row], prepend=-1) > 0
        return np.where(is_first, clock, np.diff(clock, prepend=0))

    def total_time(self) -> Any:
        """Return Σ tᵢ. For counts, each event is placed at the midpoint of its span."""
        return self.count @ (self.start + self.stop) / 2 if self.times is None else self.times.sum()

    def known_times(self) -> Array:
        """Return, in order, the times at which the running total of events is known."""
        if self.times is None:
            return self.stop.copy() if self.n_systems == 1 else np.unique(self.stop)
        return self.times if len(self.stop) == 1 else np.sort(self.times)

    def cumulative(self) -> tuple[Array, Array]:
        """Return those times, and the total over all systems at each."""
        if self.times is None:
            times, totals = self._running_totals
            return times.copy(), totals.copy()
        return self.known_times(), np.arange(1.0, len(self.times) + 1)

    def events_by(self, t: Any) -> Array:
        """Return the events of all systems up to each time `t`. A count is spread over its span."""
        if self.times is not None:
            return np.searchsorted(self.known_times(), t, "right").astype(float)
        edges = np.union1d(self.start, self.stop)
        last = np.searchsorted(edges, self.stop)
        is_whole = edges[last - 1] == self.start  # those are added up exactly
        steps: Any = np.bincount(last, self.count * is_whole, len(edges))
        if not is_whole.all():
            density = self.count * ~is_whole / (self.stop - self.start)
            steps += replace(self, exposure=density).watched(edges) * np.diff(edges, prepend=0)
        return np.interp(t, edges, np.cumsum(steps))

    def watched(self, t: Any) -> Array:
        """Return the exposure at each time `t`: how many units were being observed then."""
        edges = np.append(self.start, self.stop)
        order = np.argsort(edges)
        level = np.cumsum(np.append(self.exposure, -self.exposure)[order])
        level[np.cumsum(np.where(order < len(self.start), 1, -1)) == 0] = 0  # remove rounding error
        return np.append(0, level)[np.searchsorted(edges[order], t)]

    def systems_at_risk(self, t: Any) -> Array:
        """Return how many systems were being observed at each time `t`, whatever their exposure."""
        return replace(self, exposure=np.ones(len(self.count))).watched(t)

    def time_watched(self, t: Any) -> Array:
        """Return how much time had been observed by each time `t`, over all units."""
        edges = np.union1d(self.start, self.stop)
        steps = self.watched(edges) * np.diff(edges, prepend=0)
        return np.interp(t, edges, np.cumsum(steps))

    def free(self, who: str) -> "Spans":
        """Return the table without the events at which observation ended.

        `who` names the calling method, for the error if the times are not known.
        """
        if self.times is None:
            raise DataError(
                f"{who} needs the time of each event, and counts do not have that. Choose a method "
                "that has a form for counts."
            )
        times = self.times[self.is_free]
        count = self.count - self.stopped_at_event
        return replace(self, times=times, count=count, stopped_at_event=np.zeros_like(count, bool))

    def between(self, left: float, right: float) -> "Spans":
        """Return the part in (left, right]. A count is kept whole if its interval ends there."""
        if self.times is None:
            cut = self
            rows = (self.stop > left) & (self.stop <= right)
        else:
            rows = (self.stop > left) & (self.start < right)
            seen = (self.times > left) & (self.times <= right) & rows[self.row]
            start = np.maximum(self.start, left)
            stop = np.minimum(self.stop, right)
            count = np.bincount(self.row[seen], minlength=len(rows))
            cut = replace(self, start=start, stop=stop, count=count, times=self.times[seen])
        at_event = self.stopped_at_event & (self.stop <= right)
        return replace(cut, stopped_at_event=at_event).where(rows)

    def where(self, rows: Flags) -> "Spans":
        """Return some of the rows, with their events. The systems are numbered afresh."""
        times = None if self.times is None else self.times[rows[self.row]]
        systems = np.unique(self.system[rows], return_inverse=True)[1]
        return self.take(rows, system=systems, times=times)

    def cut(self, edges: Array) -> "Spans":
        """Return the same event times, with each span cut at those `edges` that lie inside it."""
        first = np.searchsorted(edges, self.start, "right")
        pieces = np.searchsorted(edges, self.stop) - first + 1
        row = repeat(np.arange(len(first)), pieces)
        offsets = np.cumsum(pieces) - pieces
        place = np.arange(len(row)) - (offsets - first)[row]
        padded = np.r_[-np.inf, edges, np.inf]
        start = np.maximum(self.start[row], padded[place])
        stop = np.minimum(self.stop[row], padded[place + 1])
        piece = np.maximum(np.searchsorted(edges, self.times) - first[self.row], 0)
        count = np.bincount(offsets[self.row] + piece, minlength=len(row))
        at_event = self.stopped_at_event[row] & (stop == self.stop[row])
        return self.take(row, start=start, stop=stop, count=count, stopped_at_event=at_event)

    def of_system(self, i: int) -> "Spans":
        """Return the rows of one system."""
        first, last = self.system.searchsorted((i, i + 1)).tolist()
        times = None if self.times is None else self.times[self.offsets[first] : self.offsets[last]]
        return self.take(slice(first, last), system=np.zeros(last - first, int), times=times)

    def repeated(self, copies: int, **columns: ArrayLike) -> "Spans":
        """Return `copies` of the table, each as one system, with some new columns for them all."""
        check_limit(copies * len(self.start), "copies × rows", MOST_NUMBERS, "Ask for fewer.")
        system, rows = np.divmod(np.arange(copies * len(self.start)), len(self.start))
        return self.take(rows, system=system, **{k: np.ravel(v) for k, v in columns.items()})

    @cached_property
    def _running_totals(self) -> tuple[Array, Array]:
        """The running totals of counts, cached since a user's criterion reads them every step."""
        times = self.known_times()
        return times, self.events_by(times)

    def _is_steady(self, values: Array) -> bool:
        """Return whether a value for each row is constant within each system."""
        return bool((values == values[..., self.firsts[self.system]]).all())

    def scaled(self, factors: Array | float) -> "Spans":
        """Return the table with each row's exposure, and so its rate, multiplied by a factor."""
        return replace(self, exposure=self.exposure * factors)

    def take(self, rows: Integers | Flags | slice, **changes: Any) -> "Spans":
        """Return some rows, with the columns in `changes` replaced. `times` is not subset."""
        columns = {name: getattr(self, name)[rows] for name in COLUMNS if name not in changes}
        covariates = {name: values[rows] for name, values in self.covariates.items()}
        return Spans(**{"times": self.times} | columns | changes, covariates=covariates)
