"""Estimates of m(t) that assume no formula. See lesson 17."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import scipy

from nhpp_lab._checks import Array, Integers, as_floats, as_instance, as_tail, refuse
from nhpp_lab._results import TableResult
from nhpp_lab.data import Counts, Data, Fleet, as_data
from nhpp_lab.data.fleet import watched_at
from nhpp_lab.errors import TooFewEventsError, warn
from nhpp_lab.models import Model

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False, eq=False)
class Curve(TableResult):
    """An `estimate`, between `lower` and `upper`, at each `time`. The bounds are pointwise."""

    table: "pd.DataFrame"
    data: Data
    level: float
    name: ClassVar[str]

    def at(self, t: Any, *, column: str = "estimate") -> Any:
        """Return the estimate, or another column of the table, at any time in the window."""
        t, start, end = as_floats(t, "t"), self.data.start, self.data.end
        rule, remedy = (
            f"must be in the window, {start:g} to {end:g}",
            "To go beyond it, fit a model.",
        )
        refuse(~((t >= start) & (t <= end)), t, "t", rule, remedy)
        values = self._look_up(t, self.table["time"].to_numpy(), self.table[column].to_numpy())
        return values if t.ndim else float(values)

    def _look_up(self, t: Array, times: Array, values: Array) -> Any:
        return np.interp(t, times, values)

    def _title(self) -> str:
        return f"{self.name}, with {100 * self.level:g}% bounds"


class MeanCumulative(Curve):
    """A staircase. Its table also has the systems `watched`, the `events`, and the error `se`."""

    name = "Mean cumulative function"

    def _look_up(self, t: Array, times: Array, values: Array) -> Any:
        return np.append(0, values)[np.searchsorted(times, t, side="right")]


def mean_cumulative(fleet: Fleet, *, level: float = 0.95) -> MeanCumulative:
    """Return Nelson's estimate of the mean number of events per system, by each age.

    Each event adds 1/Y, where Y systems were being watched at its time. The bounds are robust:
    they come from the differences between systems, and hold for any process, given many systems.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> round(nl.mean_cumulative(nl.load("valve_seats")).at(400), 4)
    0.6585
    """
    import pandas as pd

    as_instance(fleet, Fleet, "a fleet", "For one system, use piecewise_mean.")
    if len(fleet) < 2:
        raise TooFewEventsError("Robust bounds need two systems or more. Use piecewise_mean.")
    tail, starts = as_tail(level), _entries(fleet)
    times, step, events = np.unique(fleet.times, return_inverse=True, return_counts=True)
    watched = watched_at(times, starts, fleet.ends)
    mean = np.cumsum(events / watched)
    se = np.sqrt(_robust_variance(fleet, starts, times, step, events, watched))
    columns = {"time": times, "watched": watched, "events": events, "estimate": mean, "se": se}
    return MeanCumulative(pd.DataFrame(columns | _bounds(mean, se, tail)), fleet, level)


def _robust_variance(
    fleet: Fleet, starts: Array, times: Array, step: Integers, events: Integers, watched: Integers
) -> Array:
    """Return Σᵢ rᵢ(t)², where rᵢ adds up (i's events − the mean's rise)/Y while i is watched.

    A table of all the rᵢ could fill the memory, so this adds up how the sum changes at each time.
    """
    rise, owners = events / watched, fleet._owners()
    charged = np.append(0, np.cumsum(rise / watched))  # what a system that was always there owes
    entry, exit_ = (charged[np.searchsorted(times, t, side="right")] for t in (starts, fleet.ends))
    credit = 1 / watched[step]
    earned = np.append(0, np.cumsum(credit))
    first = np.cumsum(fleet.sizes) - fleet.sizes
    before = earned[:-1] - earned[first][owners] - (charged[step] - entry[owners])  # rᵢ at an event
    final = earned[first + fleet.sizes] - earned[first] - (exit_ - entry)
    # All the rᵢ add up to 0, so the sum of those still watched is minus the sum of those that left.
    order = np.argsort(fleet.ends)
    left = np.append(0, np.cumsum(final[order]))[np.searchsorted(fleet.ends[order], times)]
    change = np.bincount(step, credit * (2 * before + credit)) + rise * (2 * left - rise) / watched
    return np.maximum(np.cumsum(change), 0.0)


class PiecewiseMean(Curve):
    """Straight lines between the rows of the table."""

    name = "Piecewise-linear mean"

    @property
    def model(self) -> Model:
        """The estimate as a model, for `simulate`. It has no events outside the window."""
        times, heights = self.table["time"].to_numpy(), self.table["estimate"].to_numpy()
        rates = np.r_[0, np.diff(heights) / np.diff(times), 0]

        class Joined(Model):
            _built_in = True

            def intensity(self, t: Any) -> Any:
                return rates[np.searchsorted(times, t)]

            def mean(self, t: Any) -> Any:
                return np.interp(t, times, heights)

            def inverse_mean(self, m: Any) -> Any:
                right = np.searchsorted(heights, m)
                late = (
                    np.append(times, np.inf)[right]
                    - (np.append(heights, 0)[right] - m) / rates[right]
                )
                return np.where(m > 0, late, 0.0)

            def _peaks(self, start: float, end: float) -> Any:
                return np.r_[times, np.nextafter(times, np.inf)]

        return Joined()


def piecewise_mean(data: Data, *, level: float = 0.95) -> PiecewiseMean:
    """Return m(t) − m(start) as straight lines from one event to the next.

    n events cut the window into n + 1 gaps, and each gap gets the same share of them. Tied events
    make one corner, at their mean height. Counts are joined at the ends of their intervals. The
    bounds assume a Poisson process.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> nl.piecewise_mean(nl.Events([2, 3, 7], end=10)).at([2, 5, 10])
    array([0.75 , 1.875, 3.   ])
    """
    import pandas as pd

    tail, (times, totals) = as_tail(level), as_data(data).cumulative()
    if isinstance(data, Counts):
        heights = variances = np.append(0, totals)
        times = data.edges
    else:
        starts, ends = data._windows()
        rise = 1 / watched_at(
            times, _entries(data) if isinstance(data, Fleet) else starts - 1, ends
        )
        inside, totals = (times > data.start) & (times < data.end), np.cumsum(rise)
        share = 1.0 if data.end in times[-1:] else len(times) / (len(times) + 1)
        corners, corner, ties = np.unique(times[inside], return_inverse=True, return_counts=True)
        heights, variances = (
            np.r_[0, share * np.bincount(corner, running[inside]) / ties, steps.sum()]
            for running, steps in ((totals, rise), (np.cumsum(rise**2), rise**2))
        )
        times = np.r_[data.start, corners, data.end]
    if not data.n_events:
        raise TooFewEventsError("There are no events to draw a curve through. Use posterior.")
    columns = {"time": times, "estimate": heights} | _bounds(heights, np.sqrt(variances), tail)
    return PiecewiseMean(pd.DataFrame(columns), data, level)


def _entries(fleet: Fleet) -> Array:
    """Return when each system came in. One with an event at that very time counts as there."""
    first = np.append(fleet.times, np.inf)[np.cumsum(fleet.sizes) - fleet.sizes]
    is_prompt = (fleet.sizes > 0) & (first == fleet.starts)
    starts, ends = np.sort(fleet.starts), np.sort(fleet.ends)
    if (holes := np.flatnonzero(starts[1:] > ends[:-1])).size:
        warn(
            f"No system was watched from {ends[holes[0]]:g} to {starts[holes[0] + 1]:g}, so the "
            "curve leaves out whatever happens at those ages."
        )
    return np.where(is_prompt, np.nextafter(fleet.starts, -np.inf), fleet.starts)


def _bounds(mean: Array, se: Array, tail: float) -> dict[str, Array]:
    """Return normal bounds for the logarithm of the mean, which keeps them above 0."""
    factor = np.exp(-scipy.special.ndtri(tail) * se / np.where(mean > 0, mean, 1))
    return {"lower": mean / factor, "upper": mean * factor}
