"""The delayed S-shaped growth curve."""

from typing import Any

import numpy as np
import scipy

from nhpp_lab._checks import Array
from nhpp_lab.models.base import Model
from nhpp_lab.models.parameter import Parameter


class DelayedS(Model):
    """m(t) = a·(1 − (1 + bt)·e^(−bt)). The rate starts at 0 and peaks at t = 1/b.

    The bracket is the gamma distribution function with shape 2. SciPy's `gammainc` computes it
    without the cancellation that ruins the plain formula when bt is small.

    Examples
    --------
    >>> round(DelayedS(a=100, b=0.1).mean(10), 2)
    26.42
    """

    a = Parameter(30.0, above=0, role="scale", slider=(5, 100))
    b = Parameter(0.5, above=0, unit="1/time", slider=(0.05, 2))
    _built_in = _needs_origin = True

    def intensity(self, t: Any) -> Any:
        x = np.minimum(self.b * t, 1e300)  # so that t = ∞ gives 0, and not ∞·0
        return self.a * self.b * (x * np.exp(-x))

    def mean(self, t: Any) -> Any:
        return self.a * scipy.special.gammainc(2, self.b * t)

    def inverse_mean(self, m: Any) -> Any:
        return scipy.special.gammaincinv(2, np.minimum(m / self.a, 1)) / self.b

    def _log_intensity(self, t: Array) -> Array:
        return np.log(self.a) + 2 * np.log(self.b) + np.log(t) - self.b * t

    def _log_between(self, start: Any, t: Any) -> Array:
        x, step = self.b * start, self.b * (t - start)
        return np.log(self.a) - x + np.log(scipy.special.gammainc(2, step) - x * np.expm1(-step))

    def _peaks(self, start: float, end: float) -> Any:
        return [1 / self.b]
