"""Residuals: the data on the fitted model's own clock. See lesson 09.

By the time-rescaling theorem (Ogata, 1988), the times m(tᵢ) are a Poisson process of rate 1.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from nhpp_lab._checks import Array, Real, as_choice
from nhpp_lab._results import Result
from nhpp_lab.errors import DataError
from nhpp_lab.estimation.cells import extra_variances
from nhpp_lab.estimation.result import Fit, as_fit
from nhpp_lab.models.base import Values
from nhpp_lab.models.guard import as_trial


@dataclass(frozen=True, repr=False, eq=False)
class Residuals(Result):
    """The data on the fitted model's clock. What does not apply to the kind of data is empty.

    If the model is right, `times` (proportions of the expected total) look uniform, `gaps`
    look exponential with mean 1, and for counts `pearson` has mean 0 and variance near 1.
    """

    fit: Fit
    times: Array
    gaps: Array
    pearson: Array

    def envelope(self, show: str = "times") -> tuple[Array, Array, Array]:
        """Return where the sorted "times" or "gaps" belong, and 95% limits for each, at some ranks.

        The i-th of n uniform values is Beta(i, n + 1 − i). A fitted model follows its own data
        more closely than that, so the limits are narrowed to match. That is known only for a
        likelihood fit, and not for a fleet's gaps.
        """
        reason = self.why_no_envelope(show)
        if reason:
            raise DataError(reason)
        n = len(getattr(self, as_choice(show, ["times", "gaps"], "view")))
        ends = np.geomspace(1, max(n, 1), 30)
        ranks = np.unique(np.r_[ends, np.linspace(1, n, 150), n + 1 - ends].round())[:n]
        positions = (ranks - 0.5) / max(n, 1)
        limits = scipy.special.betaincinv(ranks, n + 1 - ranks, [[0.025], [0.975]])
        middle = positions
        if show == "gaps":  # from uniform values to exponential ones
            middle, limits = -np.log1p(-positions), -np.log1p(-limits)
        lower, upper = middle + _narrowing(self, show, positions) * (limits - middle)
        return middle, lower, upper

    def why_no_envelope(self, show: str) -> str:
        """Return the reason why `envelope` would refuse, or an empty string."""
        if self.fit.criterion != "likelihood":
            return "An envelope needs a fit by likelihood. Fit again, with no criterion."
        if show == "gaps" and self.fit.data.spans.n_systems > 1:
            return (
                "The end of each system's record cuts a long gap off, so a fleet's gaps are too "
                "short even for the right model, and have no envelope. Judge by the times."
            )
        return ""

    def _rows(self) -> Values:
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
        `times`, (m(tᵢ) − m(s)) / (m(T) − m(s)), look uniform; an event that ended the observation
        is left out of them. `gaps`, m(tᵢ) − m(tᵢ₋₁), look exponential with mean 1. For counts,
        `pearson`, (kⱼ − Δmⱼ)/√Δmⱼ, has mean 0 and variance near 1; there is one for each
        interval that was observed. With frailty by interval the divisor is √(Δmⱼ + vΔmⱼ²).

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> fit = nl.fit(nl.Events([2, 3, 7], end=10), nl.Homogeneous)
    >>> found = nl.residuals(fit)
    >>> found.times.round(2).tolist(), found.gaps.round(2).tolist()
    ([0.2, 0.3, 0.7], [0.6, 0.3, 1.2])
    """
    spans = as_fit(fit).conditional_spans
    means = spans.means(fit.curve)
    none = np.array([])
    if spans.times is None:
        variances = means + extra_variances(fit, means)
        return Residuals(fit, none, none, (spans.count - means) / np.sqrt(variances.clip(1e-300)))
    clock = spans.clock(fit.curve, spans.times)
    totals = spans.by_system(means)[spans.system[spans.row]]
    return Residuals(fit, (clock / totals)[spans.is_free], spans.gaps(clock), none)


@np.errstate(all="ignore")
def _narrowing(found: Residuals, show: str, u: Array) -> Real:
    """Return the proportion of a quantile's standard deviation that is left after fitting.

    This is the variance of the empirical process with estimated parameters. n times it is
    u(1 − u), less (∫₀ᵘ h)² for each fitted direction h: the derivatives of ln λ by the parameters,
    made orthonormal and then centred. For gaps, only the scale counts.
    """
    fit = found.fit
    model, spans = fit.curve.model, fit.data.spans
    n = len(getattr(found, show))
    if n < 3:
        return 1
    if show == "gaps":
        if not np.isclose(fit.conditional_spans.means(fit.curve).sum(), fit.data.n_events):
            return 1
        return np.sqrt(1 - (1 - u) * np.log1p(-u) ** 2 / (u + 1 / n))
    t = spans.times[spans.is_free][np.argsort(found.times)][:: 1 + n // 2000]
    names = fit.spec.free_in_family
    nudged = (as_trial(model, **{name: model.params[name] * (1 + 1e-6)}) for name in names)
    changes = [other.log_intensity(t) - model.log_intensity(t) for other in nudged]
    slopes = np.column_stack([0 * t, *changes])
    slopes = np.nan_to_num(slopes / np.linalg.norm(slopes, axis=0))
    directions, sizes, _ = np.linalg.svd(slopes, full_matrices=False)
    centred = (directions - directions.mean(axis=0))[:, sizes > 1e-5]
    taken = (centred.cumsum(axis=0) ** 2).sum(axis=1) / len(t)
    grid = np.arange(1, len(t) + 1) / len(t)
    return np.sqrt(1 - np.interp(u, grid, taken / (grid * (1 - grid) + 1 / len(t))))
