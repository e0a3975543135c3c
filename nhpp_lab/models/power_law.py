"""The power law, also known as the Duane, Crow-AMSAA or Weibull process."""

from typing import Any

import numpy as np

from nhpp_lab._checks import Array
from nhpp_lab.models.base import Model
from nhpp_lab.models.parameter import Parameter


class PowerLaw(Model):
    """m(t) = α·t^β. The rate rises if β > 1; if β < 1 it falls from λ(0) = ∞. See lesson 05.

    Examples
    --------
    >>> model = PowerLaw(alpha=0.5, beta=2)
    >>> model.intensity(4), model.mean(4), model.inverse_mean(8)
    (4.0, 8.0, 4.0)
    """

    alpha = Parameter(0.5, above=0, role="scale", slider=(0.1, 3))
    beta = Parameter(1.5, above=0, unit="none", slider=(0.2, 2.5))
    _built_in = _needs_origin = True

    def intensity(self, t: Any) -> Any:
        return self.alpha * self.beta * t ** (self.beta - 1)

    def mean(self, t: Any) -> Any:
        return self.alpha * t**self.beta

    def inverse_mean(self, m: Any) -> Any:
        return (m / self.alpha) ** (1 / self.beta)

    def _log_intensity(self, t: Array) -> Array:
        power = np.where(self.beta == 1, 0.0, (self.beta - 1) * np.log(t))  # 0⁰ is 1
        return np.log(self.alpha) + np.log(self.beta) + power

    def _log_between(self, start: Any, t: Any) -> Array:
        share = -np.expm1(-self.beta * np.log1p(np.divide(t - start, start)))  # 1 − (start/t)^β
        return np.log(self.alpha) + self.beta * np.log(t) + np.log(share)
