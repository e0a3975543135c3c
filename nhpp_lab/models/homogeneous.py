"""The homogeneous Poisson process."""

from typing import Any

import numpy as np

from nhpp_lab._checks import Array
from nhpp_lab.models.base import Model
from nhpp_lab.models.parameter import Parameter


class Homogeneous(Model):
    """A constant rate: λ(t) = rate, m(t) = rate·t. See lesson 01.

    Examples
    --------
    >>> Homogeneous(rate=2).mean([1, 5])
    array([ 2., 10.])
    """

    rate = Parameter(2.0, above=0, role="scale", slider=(0.2, 5))
    _built_in = True

    def intensity(self, t: Any) -> Any:
        return self.rate * np.ones_like(t)

    def mean(self, t: Any) -> Any:
        return self.rate * t

    def inverse_mean(self, m: Any) -> Any:
        return m / self.rate

    def _log_between(self, start: Any, t: Any) -> Array:
        return np.log(self.rate) + np.log(t - start)
