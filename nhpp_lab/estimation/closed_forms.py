"""Likelihood estimates that need no search, for many samples of event times at once.

They are shortcuts: the general fit gives the same answers. NaN means that there is no estimate.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from nhpp_lab._checks import Array
from nhpp_lab.data import Counts, Data, Events
from nhpp_lab.models import GoelOkumoto, Homogeneous, LogLinear, Model, PiecewiseConstant, PowerLaw


class Samples(NamedTuple):
    """The times of several samples, one after the other. Each has its own count `n` and `end`.

    For a single sample, `n` and `end` are plain numbers, and so are its estimates.
    """

    times: Array
    n: Any
    start: float
    end: Any

    def spread(self, values: Any) -> Any:
        """Repeat one value for each sample, so that there is one for each event."""
        return values if isinstance(self.n, int) else np.repeat(values, self.n)

    def sum(self, values: Array) -> Any:
        """Add up one value for each event, so that there is one for each sample."""
        if isinstance(self.n, int):
            return np.add.reduce(values)
        sums, filled = np.zeros(len(self.n)), self.n > 0
        sums[filled] = np.add.reduceat(values, (np.cumsum(self.n) - self.n)[filled])
        return sums

    def mean_position(self) -> Array:
        """Return how far through its window the events of each sample are, on average."""
        return self.sum(self.times - self.start) / self.n / (self.end - self.start)


def homogeneous(samples: Samples) -> dict[str, Array]:
    """rate = n / (T − s)."""
    return {"rate": samples.n / (samples.end - samples.start)}


def power_law(samples: Samples) -> dict[str, Array]:
    """β = n / Σ ln(T/tᵢ) and α = n / T^β, for a window that starts at 0. See lesson 05."""
    beta = samples.n / samples.sum(np.log(samples.spread(samples.end) / samples.times))
    return {"alpha": samples.n / samples.end**beta, "beta": beta}


def log_linear(samples: Samples, x: Any = None) -> dict[str, Array]:
    """x = β(T − s) puts the mean event time where the data have it; α makes n events expected."""
    beta = (tilt(samples.mean_position()) if x is None else x) / (samples.end - samples.start)
    shape = LogLinear._trial({"alpha": 0.0, "beta": beta})
    return {
        "alpha": np.log(samples.n) - shape._log_between(samples.start, samples.end),
        "beta": beta,
    }


def goel_okumoto(samples: Samples, x: Any = None) -> dict[str, Array]:
    """Its intensity ab·e^(−bt) is a log-linear one that must fall."""
    line = log_linear(samples, x)
    b = np.where(line["beta"] * (samples.end - samples.start) < -1e-11, -line["beta"], np.nan)
    return {"a": np.exp(line["alpha"]) / b, "b": b}


def _where(condition: Any, yes: Any, no: Any) -> Any:
    """np.where, without its cost for a single number."""
    if isinstance(condition, np.ndarray):
        return np.where(condition, yes, no)
    return yes if condition else no


def tilted_moments(x: Array) -> tuple[Array, Array]:
    """Return the mean and variance of a point on (0, 1) whose density is proportional to e^(xu)."""
    small, square = abs(x) < 0.02, x * x  # there the exact formulas cancel
    mean = _where(
        small, 1 / 2 + x * (1 / 12 - square * (1 / 720 - square / 30240)), -1 / np.expm1(-x) - 1 / x
    )
    exact = 1 / square - 1 / (2 * np.sinh(x / 2)) ** 2
    return mean, _where(small, 1 / 12 - square * (1 / 240 - square / 6048), exact)


def tilt(position: Array) -> Array:
    """Return the x for which that mean is `position`, by Newton's method. See lesson 07."""
    low = _where(position > 0.5, 1 - position, position)  # a mirror image has the opposite x
    y = 2 * low - 1
    x = y * (3 - y**2) / (2 * low * (1 - low))  # within 5% of the root
    for _ in range(4):
        mean, variance = tilted_moments(x)
        x = x - (mean - low) / variance
    return _where(position > 0.5, -x, x)


def grouped_tilt(data: Counts) -> Any:
    """Return that x for counts, where each event stands at the tilted mean of its own interval."""
    edges, shares = (data.edges - data.start) / (data.end - data.start), data.counts / data.n_events
    widths = np.append(edges[1:] - edges[:-1], 1.0)  # each interval, and then the whole window
    weights, left = np.append(shares, -1.0) * widths, shares @ edges[:-1]
    x = 12 * (left + weights.sum() / 2)  # a first step, from x = 0
    for _ in range(8):
        mean, variance = tilted_moments(x * widths)
        step = (left + weights @ mean) / (weights @ (widths * variance))
        x -= step
        if abs(step) < 1e-6 * abs(x):  # the error that is left is about the square of that
            return x
    return np.nan


def piecewise_constant(family: type[PiecewiseConstant], data: Data) -> dict[str, float]:
    """Each rate is its piece's events over its time watched, unless a count straddles an edge."""
    inner, (times, totals) = family.edges[1:-1], data.cumulative()
    if isinstance(data, Counts) and not np.isin(inner, data.ends).all():
        return dict.fromkeys(family.parameters, np.nan)
    seen = np.diff(np.append(0, totals)[np.r_[0, np.searchsorted(times, inner, "right"), -1]])
    rates = seen / [data._exposure(*piece) for piece in family._pieces()]
    return dict(zip(family.parameters, rates, strict=True))


_CLOSED_FORMS: dict[type[Model], Callable[..., dict[str, Any]]] = {
    Homogeneous: homogeneous,
    PowerLaw: power_law,
    LogLinear: log_linear,
    GoelOkumoto: goel_okumoto,
}


def has_closed_form(family: type[Model], start: float) -> bool:
    """Is there a shortcut for this family, in a window that begins at `start`?"""
    return family in _CLOSED_FORMS and (start == 0 or family is not PowerLaw)


def closed_form(family: type[Model], samples: Samples) -> dict[str, Array]:
    """Return each parameter's estimate for every sample."""
    with np.errstate(all="ignore"):
        estimates = _CLOSED_FORMS[family](samples)
    exists = samples.n >= len(estimates)
    for name, values in estimates.items():
        exists &= family.parameters[name]._allows(values)
    return {name: np.where(exists, values, np.nan) for name, values in estimates.items()}


@np.errstate(all="ignore")
def shortcut(family: type[Model], data: Data) -> dict[str, float] | None:
    """Return the estimates for one data set; None if there is no shortcut, or it finds none."""
    if isinstance(data, Events) and has_closed_form(family, data.start):
        estimates = _CLOSED_FORMS[family](Samples(data.times, data.n_events, data.start, data.end))
    elif isinstance(data, Counts) and family in (LogLinear, GoelOkumoto):
        window = Samples(data.ends, data.n_events, data.start, data.end)
        estimates = _CLOSED_FORMS[family](window, grouped_tilt(data))
    elif issubclass(family, PiecewiseConstant) and family._built_in:
        estimates = piecewise_constant(family, data)
    else:
        return None
    params = dict(zip(estimates, map(float, estimates.values()), strict=True))
    return params if math.isfinite(sum(params.values())) else None
