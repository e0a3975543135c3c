"""The logarithmic Poisson model of Musa and Okumoto."""

from typing import Any

import numpy as np

from nhpp_lab.models.base import Model
from nhpp_lab.models.parameter import Parameter, ten_times_the_count


class MusaOkumoto(Model):
    """The logarithmic Poisson model: m(t) = a·ln(1 + bt).

    The rate, λ(t) = ab/(1 + bt), falls by the same factor with each fault that is found. It falls
    so slowly that the faults never run out. See lesson 10.

    Parameters
    ----------
    a : float
        The number of faults after which the rate has fallen by a factor of e. Above 0.
    b : float
        The rate has halved by the time 1/b. Above 0.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> round(nl.MusaOkumoto(a=100, b=0.1).mean(10), 2)
    69.31
    """

    a = Parameter(15.0, above=0, role="scale", slider=(2, 50), reach=ten_times_the_count)
    b = Parameter(0.7, above=0, unit="1/time", window=10, slider=(0.05, 5))
    needs_origin = True

    def intensity(self, t: Any) -> Any:
        return self.a * self.b / (1 + self.b * t)

    def mean(self, t: Any) -> Any:
        return self.a * np.log1p(self.b * t)

    def inverse_mean(self, m: Any) -> Any:
        return np.expm1(m / self.a) / self.b

    def log_intensity(self, t: Any) -> Any:
        return np.log(self.a) + np.log(self.b) - np.log1p(self.b * t)

    def log_expected(self, t: Any, start: Any) -> Any:
        return np.log(self.a) + np.log(np.log1p((t - start) / (1 / self.b + start)))

    def local_maxima(self, start: float, end: float) -> Any:
        return []
