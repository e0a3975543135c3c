"""The Goel–Okumoto growth curve."""

from typing import Any

import numpy as np

from nhpp_lab.data import Spans
from nhpp_lab.errors import NoEstimateError
from nhpp_lab.models.base import Model
from nhpp_lab.models.log_linear import LogLinear
from nhpp_lab.models.parameter import Parameter, ten_times_the_count


class GoelOkumoto(Model):
    """The Goel–Okumoto growth curve: m(t) = a·(1 − e^(−bt)).

    The rate, λ(t) = ab·e^(−bt), falls as the faults run out. See lesson 10.

    Parameters
    ----------
    a : float
        The number of faults expected in all. Above 0.
    b : float
        The rate at which each fault is found. Above 0.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> round(nl.GoelOkumoto(a=100, b=0.1).mean(10), 2)
    63.21
    """

    a = Parameter(30.0, above=0, role="scale", slider=(5, 100), reach=ten_times_the_count)
    b = Parameter(0.3, above=0, unit="1/time", window=10, slider=(0.02, 2))
    needs_origin = True

    def intensity(self, t: Any) -> Any:
        return self.a * self.b * np.exp(-self.b * t)

    def mean(self, t: Any) -> Any:
        return self.a * -np.expm1(-self.b * t)

    def inverse_mean(self, m: Any) -> Any:
        return -np.log1p(-np.minimum(m / self.a, 1)) / self.b

    @classmethod
    def closed_form(cls, spans: Spans) -> dict[str, Any] | None:
        """The intensity ab·e^(−bt) is a log-linear one that must fall."""
        if (line := LogLinear.closed_form(spans)) is None:
            return None
        start, width = spans.start[0], spans.stop[-1] - spans.start[0]
        b = np.where(line["beta"] * width < -1e-11, -line["beta"], np.nan)
        if spans.n_systems == 1 and np.isnan(b):
            position = (spans.total_time() / spans.count.sum() - start) / width
            if position >= 0.5 - 1e-12:
                raise NoEstimateError(
                    "Goel–Okumoto has no finite estimate for these data: the mean event time is "
                    f"{position:.2f} of the window, and the model needs less than 0.5 (a falling "
                    "rate). Try PowerLaw or LogLinear."
                )
        return {"a": np.exp(line["alpha"]) / b, "b": b}

    def log_intensity(self, t: Any) -> Any:
        return np.log(self.a) + np.log(self.b) - self.b * t

    def log_expected(self, t: Any, start: Any) -> Any:
        return np.log(self.a) - self.b * start + np.log(-np.expm1(-self.b * (t - start)))

    def local_maxima(self, start: float, end: float) -> Any:
        return []
