"""The data on the fitted model's own clock. See lesson 09."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from nhpp_lab._checks import Array
from nhpp_lab._results import Result
from nhpp_lab.estimation.result import Fit, as_fit


@dataclass(frozen=True, repr=False, eq=False)
class Residuals(Result):
    """The data on the fitted model's clock. What does not apply to the kind of data is empty.

    If the model is right, `times` (shares of the window's expected total) look uniform, `gaps`
    look exponential with mean 1, and for counts `pearson` has mean 0 and variance near 1.
    """

    fit: Fit
    times: Array
    gaps: Array
    pearson: Array

    def _rows(self) -> dict[str, Any]:
        name, values = ("pearson", self.pearson) if len(self.pearson) else ("gaps", self.gaps)
        mean, sd = (values.mean(), values.std()) if len(values) else (np.nan, np.nan)
        return {name: len(values), "mean": float(mean), "sd": float(sd)}


def residuals(fit: Fit) -> Residuals:
    """Return the time-rescaled residuals of a fit, or for counts its Pearson residuals.

    On the clock m(t), the events of the right model are a Poisson process of rate 1. `plot` draws
    the result: `show="times"` or `show="gaps"`. The clock stands still in a hole, and runs with the
    exposure, the covariates and a system's own multiplier. See lesson 09.

    Parameters
    ----------
    fit : Fit
        The result of `fit`.

    Returns
    -------
    Residuals
        Three arrays; those that do not apply to the kind of data are empty. If the model is right,
        `times`, (m(tᵢ) − m(s)) / (m(T) − m(s)), look uniform; an event that stopped the watching is
        left out of them. `gaps`, m(tᵢ) − m(tᵢ₋₁), look exponential with mean 1. For counts,
        `pearson`, (kⱼ − Δmⱼ)/√Δmⱼ, has mean 0 and variance near 1; there is one for each
        interval that was watched. With frailty by interval the divisor is √(Δmⱼ + vΔmⱼ²).

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> fit = nl.fit(nl.Events([2, 3, 7], end=10), nl.Homogeneous)
    >>> found = nl.residuals(fit)
    >>> found.times.round(2).tolist(), found.gaps.round(2).tolist()
    ([0.2, 0.3, 0.7], [0.6, 0.3, 1.2])
    """
    spans, none = as_fit(fit)._own_spans, np.array([])
    means = spans.means(fit.model)
    if spans.times is None:
        variances = means + fit._variance * means**2 * (fit.frailty == "interval")
        return Residuals(fit, none, none, (spans.count - means) / np.sqrt(variances.clip(1e-300)))
    clock, totals = spans.clock(fit.model, spans.times), spans.by_system(means)
    times = (clock / totals[spans.system[spans.row]])[spans.is_free]
    return Residuals(fit, times, spans.gaps(clock), none)
