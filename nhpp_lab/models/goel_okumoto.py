"""The Goel–Okumoto growth curve."""

from typing import Any

import numpy as np

from nhpp_lab._checks import Array
from nhpp_lab.models.base import Model
from nhpp_lab.models.parameter import Parameter


class GoelOkumoto(Model):
    """m(t) = a·(1 − e^(−bt)): `a` faults are expected in all, and each is found at the rate `b`.

    Examples
    --------
    >>> round(GoelOkumoto(a=100, b=0.1).mean(10), 2)
    63.21
    """

    a = Parameter(30.0, above=0, role="scale", slider=(5, 100))
    b = Parameter(0.3, above=0, unit="1/time", slider=(0.02, 2))
    _built_in = _needs_origin = True

    def intensity(self, t: Any) -> Any:
        return self.a * self.b * np.exp(-self.b * t)

    def mean(self, t: Any) -> Any:
        return self.a * -np.expm1(-self.b * t)

    def inverse_mean(self, m: Any) -> Any:
        return -np.log1p(-np.minimum(m / self.a, 1)) / self.b

    def _log_intensity(self, t: Array) -> Array:
        return np.log(self.a) + np.log(self.b) - self.b * t

    def _log_between(self, start: Any, t: Any) -> Array:
        return np.log(self.a) - self.b * start + np.log(-np.expm1(-self.b * (t - start)))
