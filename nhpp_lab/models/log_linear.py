"""The log-linear intensity of Cox and Lewis."""

from typing import Any

import numpy as np

from nhpp_lab._checks import Array
from nhpp_lab.models.base import Model
from nhpp_lab.models.parameter import Parameter


class LogLinear(Model):
    """λ(t) = exp(α + βt), so m(t) = e^α·(e^(βt) − 1)/β. For β < 0 the mean is bounded.

    Examples
    --------
    >>> round(LogLinear(alpha=0, beta=-0.5).mean(float("inf")), 10)
    2.0
    """

    alpha = Parameter(0.0, role="log_scale", slider=(-2, 2))
    beta = Parameter(0.15, unit="1/time", slider=(-0.5, 0.5))
    _built_in = True

    def intensity(self, t: Any) -> Any:
        return np.exp(LogLinear._log_intensity(self, t))

    def mean(self, t: Any) -> Any:
        return np.exp(self._log_between(0.0, t))

    def inverse_mean(self, m: Any) -> Any:
        log_time = np.log(m) - self.alpha  # of the time it would take at the first rate
        if self.beta == 0:
            return np.exp(log_time)
        log_growth = log_time + np.log(abs(self.beta))  # t = ln(1 ± growth)/β
        if self.beta > 0:
            return np.logaddexp(0, log_growth) / self.beta
        return np.log1p(-np.exp(np.minimum(log_growth, 0))) / self.beta

    def _log_intensity(self, t: Array) -> Array:
        return self.alpha + np.where(self.beta == 0, 0.0, self.beta * t)  # also at t = ∞

    def _log_between(self, start: Any, t: Any) -> Array:
        # The higher of the two rates, times the time that would give the same area at that rate.
        higher = np.maximum(self._log_intensity(start), self._log_intensity(t))
        slope, width = np.abs(self.beta), t - start
        return higher + np.log(
            np.where(slope * width > 1e-17, -np.expm1(-slope * width) / slope, width)
        )
