"""A rate that is a straight line."""

from typing import Any

import numpy as np

from nhpp_lab._checks import Array
from nhpp_lab.errors import DataError
from nhpp_lab.models.base import Model
from nhpp_lab.models.guard import as_interval
from nhpp_lab.models.parameter import Parameter


class Linear(Model):
    """λ(t) = α + βt. Using it at a time where the line is below 0 is an error. See lesson 17.

    Examples
    --------
    >>> round(Linear(alpha=4, beta=-1).mean(2), 10)
    6.0
    """

    alpha = Parameter(3.0, slider=(2, 10))
    beta = Parameter(0.5, slider=(-0.2, 1.5))
    _built_in = True

    def intensity(self, t: Any) -> Any:
        line = self._line(t)
        if not self._is_trial and not np.all(self._holds_at(t)):
            place = np.ravel(t)[np.argmin(line)]
            crossing = f", and crosses 0 at t = {-self.alpha / self.beta:.6g}" if self.beta else ""
            raise DataError(
                f"The rate of {self!r} is negative at t = {place:.6g}{crossing}. Keep to the times "
                "at which it is positive, or use LogLinear, which never goes negative."
            )
        return np.maximum(line, 0.0)

    def mean(self, t: Any) -> Any:
        return self._area(np.zeros(()), t)

    def inverse_mean(self, m: Any) -> Any:
        return self._inverse_after(0.0, m)

    def expected(self, t: Any, *, start: Any = 0.0) -> Any:
        with np.errstate(all="ignore"):  # the line may be negative before start, so m(start) is out
            area = np.exp(self._log_between(*as_interval(start, t)))
        return area if area.ndim else float(area)

    def _line(self, t: Any) -> Array:
        return self.alpha + np.where(self.beta == 0, 0.0, self.beta * t)  # also at t = ∞

    def _holds_at(self, t: Any) -> Any:
        return self._line(t) >= -1e-12 * np.abs(self.alpha)

    def _area(self, start: Any, t: Any) -> Array:
        """A trapezium. A bootstrap's line may cross 0 in a forecast, and then counts as 0."""
        first, last = Linear.intensity(self, start), Linear.intensity(self, t)
        triangle = np.maximum(first, last) ** 2 / (2 * np.abs(self.beta))
        area = np.where(first * last > 0, (t - start) * (first + last) / 2, triangle)
        return np.where((t > start) & (first + last > 0), area, 0.0)

    def _log_between(self, start: Any, t: Any) -> Array:
        return np.log(self._area(start, t))

    def _inverse_after(self, start: float, m: Array) -> Array:
        first = Linear.intensity(self, start)
        with np.errstate(all="ignore"):
            last = np.sqrt(first**2 + 2 * self.beta * m)  # the rate at the time that we seek
            wait = np.nan_to_num(2 * m / (first + last), nan=np.inf, posinf=np.inf)
        return start + np.where(m > 0, wait, 0.0)
