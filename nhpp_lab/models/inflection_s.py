"""The inflection S-shaped growth curve."""

from typing import Any

import numpy as np

from nhpp_lab._checks import Array
from nhpp_lab.models.base import Model
from nhpp_lab.models.parameter import Parameter, ten_times_the_count

# Curves to start from, measured in windows. A gentle one needs fewer places for its peak.
_PLACES = {b: np.linspace(-0.3, 1.2, min(int(3 + b / 2), 16)) for b in np.geomspace(0.3, 700, 14)}
_STEEPNESS, _PEAK = np.transpose([(b, peak) for b, peaks in _PLACES.items() for peak in peaks])


class InflectionS(Model):
    """The inflection S-shaped growth curve: m(t) = a·(1 − e^(−bt)) / (1 + c·e^(−bt)).

    For c > 1 the rate peaks at t = ln(c)/b. With c = 0 it is the Goel–Okumoto curve. See lesson 10.

    Parameters
    ----------
    a : float
        The number of faults expected in all. Above 0.
    b : float
        The rate at which a fault is found, once it can be seen. Above 0.
    c : float
        (1 − r)/r, where r is the share of the faults that can be seen at first. At least 0.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> round(nl.InflectionS(a=100, b=0.1, c=2).mean(10), 2)
    36.42
    """

    a = Parameter(30.0, above=0, role="scale", slider=(5, 100), reach=ten_times_the_count)
    b = Parameter(0.7, above=0, unit="1/time", window=10, slider=(0.05, 2))
    c = Parameter(10.0, at_least=0, unit="none", slider=(0, 50), reach=100)
    needs_origin = True

    def intensity(self, t: Any) -> Any:
        return np.exp(InflectionS.log_intensity(self, t))

    def mean(self, t: Any) -> Any:
        return self.a * -np.expm1(-self.b * t) / (1 + self.c * np.exp(-self.b * t))

    def inverse_mean(self, m: Any) -> Any:
        share = np.minimum(m / self.a, 1)
        return (np.log1p(self.c * share) - np.log1p(-share)) / self.b

    def log_intensity(self, t: Any) -> Any:
        top = np.log(self.a) + np.log(self.b) + np.log1p(self.c) - self.b * t
        return top - 2 * np.log1p(self.c * np.exp(-self.b * t))

    def log_expected(self, t: Any, start: Any) -> Any:
        divisors = (1 + self.c * np.exp(-self.b * start)), (1 + self.c * np.exp(-self.b * t))
        share = -np.expm1(-self.b * (t - start)) * ((1 + self.c) / divisors[0]) / divisors[1]
        return np.log(self.a) - self.b * start + np.log(share)

    def local_maxima(self, start: float, end: float) -> Any:
        return [np.log(self.c) / self.b] if self.c > 1 else []

    @classmethod
    def starting_values(cls, start: float, end: float) -> dict[str, Array]:
        """Try curves of every steepness, with their peak anywhere in or near the window."""
        b, peak = _STEEPNESS / (end - start), start + _PEAK * (end - start)
        return {"b": b, "c": np.exp(np.minimum(b * peak, 690))}
