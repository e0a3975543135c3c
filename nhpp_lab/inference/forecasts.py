"""What happens next. See lesson 10.

Two things are unknown: the parameters, and the luck of the process. So each forecast is a Poisson
distribution, averaged over the bootstrap's refits.
"""

import bisect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from nhpp_lab._checks import Array, Seed, as_number, as_tail
from nhpp_lab._results import Result
from nhpp_lab.errors import DataError
from nhpp_lab.estimation.result import Fit, as_fit
from nhpp_lab.inference.bootstrap import bootstrap
from nhpp_lab.inference.results import Estimate


@dataclass(frozen=True, repr=False, eq=False)
class Forecast(Result):
    """The number of events from `start` to `until`.

    The fitted model expects `estimate` of them, and the number seen should be from `lower` to
    `upper`, both included. These and `chance_of_none` allow for the doubt in the parameters.
    """

    fit: Fit
    start: float
    until: float
    estimate: float
    lower: float
    upper: float
    chance_of_none: float
    level: float

    def _rows(self) -> dict[str, Any]:
        staggered = {"start": f"each system's end, from {self.start:g}"}
        return super()._rows() | (staggered if self.start < self.fit.data.end else {})


def forecast(
    fit: Fit,
    *,
    until: float,
    start: float | None = None,
    level: float = 0.95,
    replications: int = 999,
    rng: Seed = None,
) -> Forecast:
    """Forecast the number of events from the end of watching, or a later `start`, to `until`.

    The count is Poisson with mean m(until) − m(start). The interval averages that over a bootstrap,
    to allow for the doubt in the parameters. It assumes that the family is right, and that nothing
    changes. See lesson 10.

    Parameters
    ----------
    fit : Fit
        For a fleet the forecast is the total, with each system run on from its own end.
    until : float
        When the forecast ends: a time on the data's clock, and not a length of time.
    start : float, optional
        When it begins, if that is later than the end of watching.
    level : float
        The chance that the interval should hold the count, as a fraction.
    replications : int
        How many samples the bootstrap draws.
    rng : int or numpy.random.Generator, optional
        The bootstrap's seed.

    Returns
    -------
    Forecast
        The fitted model expects `estimate` events, and the number seen should be from `lower` to
        `upper`, both included. `chance_of_none` is the chance of no event. `plot` draws it.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> fit = nl.fit(nl.load("mosul_power"), nl.Homogeneous)
    >>> round(nl.forecast(fit, until=765 + 365, rng=1).estimate, 1)
    18.6
    """
    fit, tail, ends = as_fit(fit), as_tail(level), as_fit(fit).data.spans.ends
    start = float(ends.min()) if start is None else as_number(start, "start", at_least=ends.min())
    until = as_until(until, start)
    begins, copies = np.unique(np.clip(ends, start, until), return_counts=True)
    estimate = float(fit.model.expected(until, start=begins) @ copies)
    refits = bootstrap(fit, replications, rng)
    means = refits.each(lambda model: model.expected(np.array([until]), start=begins)) @ copies
    lower, upper = count_limits(lambda k: scipy.special.pdtr(k, means.clip(0, 1e18)).mean(), tail)
    return Forecast(fit, start, until, estimate, lower, upper, float(np.exp(-means).mean()), level)


def as_until(until: Any, start: float) -> float:
    """Return the end of a forecast that begins at `start`."""
    until = as_number(until, "until")
    if until <= start:
        raise DataError(
            f"until is {until:g}, but the forecast begins at {start:g}. Give a later time on the "
            "data's own clock, not a length of time."
        )
    return until


def count_limits(cdf: Callable[[int], float], tail: float) -> list[float]:
    """Return the least k for which P(count ≤ k) reaches `tail`, and the least for 1 − `tail`."""
    counts = range(2**53)  # above this a float cannot hold every whole number
    found = (bisect.bisect_left(counts, chance, key=cdf) for chance in (tail, 1 - tail))
    return [float(k) if k in counts else np.inf for k in found]


def time_to_next(
    fit: Fit, *, level: float = 0.95, replications: int = 999, rng: Seed = None
) -> Estimate:
    """Return the wait from the end of watching to the next event: its median, and an interval.

    The wait is longer than w with probability exp(−(m(T + w) − m(T))). That is averaged over a
    bootstrap, to allow for the doubt in the parameters. It is the `chance_of_none` of a forecast:
    see lesson 10.

    Parameters
    ----------
    fit : Fit
        A fit to one system.
    level : float
        The chance that the interval should hold the wait, as a fraction.
    replications : int
        How many samples the bootstrap draws.
    rng : int or numpy.random.Generator, optional
        The bootstrap's seed.

    Returns
    -------
    Estimate
        `estimate` is the median wait, and the wait should be from `lower` to `upper`. A wait is
        infinite if there is that much chance of no further event at all.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> fit = nl.fit(nl.load("mosul_power"), nl.Homogeneous)
    >>> round(nl.time_to_next(fit, rng=1).estimate)
    13
    """
    fit, tail = as_fit(fit), as_tail(level)
    if fit.data.spans.n_systems > 1:
        raise DataError(
            "The systems of a fleet each have their own clock, so there is no one next event. "
            "Use forecast, or fit one system."
        )
    refits, end = bootstrap(fit, replications, rng), fit.data.end

    def waited(chance: float) -> float:
        def is_early(waits: Array) -> Any:
            means = refits.each(lambda model: model.expected(end + waits[0], start=np.array(end)))
            return -np.expm1(-means).mean(axis=0, keepdims=True) < chance

        return float(zoom(lambda waits: last_true(is_early(waits)), end - fit.data.start, 1)[0])

    median, lower, upper = map(waited, (0.5, tail, 1 - tail))
    return Estimate("Wait for the next event", median, lower, upper, level, "bootstrap")


def zoom(pick: Callable[[Array], Any], size: float, rows: int) -> Array:
    """Find a length of time for each row, by narrowing a grid around the place that `pick` chooses.

    The first grid runs from 0 to a million times `size`. Choosing its last place means "never".
    """
    grid = np.tile(size * np.append(0, np.geomspace(1e-9, 1e6, 300)), (rows, 1))
    each, place = np.arange(rows), pick(grid)
    never = place == grid.shape[1] - 1
    for _ in range(7):
        low, high = (grid[each, np.clip(place + i, 0, grid.shape[1] - 1)] for i in (-1, 1))
        grid = np.linspace(low, high, 21).T
        place = pick(grid)
    return np.where(never, np.inf, grid[each, place])


def last_true(flags: Any) -> Any:
    """Return the place of the last True in each row, or 0 if there is none."""
    return (flags * np.arange(flags.shape[-1])).max(axis=-1)
