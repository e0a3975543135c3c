"""Likelihood estimates that need no search, for many samples of event times at once.

They are shortcuts: the general fit gives the same answers. NaN means that there is no estimate.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nhpp_lab._checks import Array, Integers
from nhpp_lab.models import GoelOkumoto, Homogeneous, LogLinear, Model, PowerLaw


@dataclass(frozen=True)
class Samples:
    """The times of several samples, one after the other. Each has its own count `n` and `end`."""

    times: Array
    n: Integers
    start: float
    end: Array

    def spread(self, values: Array) -> Array:
        """Repeat one value for each sample, so that there is one for each event."""
        return values if len(self.n) == 1 else np.repeat(values, self.n)

    def sum(self, values: Array) -> Array:
        """Add up one value for each event, so that there is one for each sample."""
        if len(self.n) == 1:
            return values.sum(keepdims=True)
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


def log_linear(samples: Samples) -> dict[str, Array]:
    """β puts the mean event time where the data have it, and α makes n events expected."""
    beta = tilt(samples.mean_position()) / (samples.end - samples.start)
    shape = LogLinear._trial({"alpha": 0.0, "beta": beta})
    return {
        "alpha": np.log(samples.n) - shape._log_between(samples.start, samples.end),
        "beta": beta,
    }


def goel_okumoto(samples: Samples) -> dict[str, Array]:
    """Its intensity ab·e^(−bt) is a log-linear one that must fall."""
    line = log_linear(samples)
    b = np.where(samples.mean_position() < 0.5 - 1e-12, -line["beta"], np.nan)
    return {"a": np.exp(line["alpha"]) / b, "b": b}


def tilted_moments(x: Array) -> tuple[Array, Array]:
    """Return the mean and variance of a point on (0, 1) whose density is proportional to e^(xu)."""
    small = np.abs(x) < 0.02  # there the exact formulas cancel, and a series takes over
    mean = np.where(small, 1 / 2 + x / 12 - x**3 / 720 + x**5 / 30240, -1 / np.expm1(-x) - 1 / x)
    exact = 1 / x**2 - 1 / (2 * np.sinh(x / 2)) ** 2
    return mean, np.where(small, 1 / 12 - x**2 / 240 + x**4 / 6048, exact)


def tilt(position: Array) -> Array:
    """Return the x for which that mean is `position`, by Newton's method. See lesson 07."""
    low = np.minimum(position, 1 - position)  # a mirror image has the opposite x
    y = 2 * low - 1
    x = y * (3 - y**2) / (2 * low * (1 - low))  # within 5% of the root
    for _ in range(4):
        mean, variance = tilted_moments(x)
        x = x - (mean - low) / variance
    return np.where(position > 0.5, -x, x)


_CLOSED_FORMS: dict[type[Model], Callable[[Samples], dict[str, Array]]] = {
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
