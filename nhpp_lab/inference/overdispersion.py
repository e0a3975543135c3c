"""Do the data vary more than the model allows: in time, between systems, or in runs? Lesson 09."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy

from nhpp_lab._checks import Array
from nhpp_lab._results import Significance
from nhpp_lab.errors import NO_EVENTS, DataError, TooFewEventsError
from nhpp_lab.estimation.cells import on_clock, trend_parameters
from nhpp_lab.estimation.dispersion import Pearson, by_bin, by_interval, by_system
from nhpp_lab.estimation.fit import run
from nhpp_lab.estimation.frailty import VARIANCE
from nhpp_lab.estimation.result import Fit, as_fit
from nhpp_lab.inference.residuals import residuals
from nhpp_lab.models.numeric import period_of


def dispersion(fit: Fit, *_: object) -> tuple[float, float, str]:
    """Pearson's Σ (k − μ)²/μ over its degrees of freedom is near 1. Event times are binned."""
    found = by_interval(fit) if fit.data.spans.times is None else by_bin(fit, is_snapped=False)
    _check_degrees(found, "intervals, or four events for each,")
    pvalue = 2 * min(found.pvalue, 1 - found.pvalue)
    way = "more" if found.ratio > 1 else "less"
    note = f"The counts vary {way} than the model allows." if pvalue < 0.05 else ""
    return found.ratio, pvalue, note


def between_systems(fit: Fit, *_: object) -> tuple[float, float, str]:
    """The same sum, over each system's total. It is high if some systems are worse than others."""
    if fit.data.spans.n_systems < 2:
        raise DataError("This test compares systems, and these data are of one. Give a Fleet.")
    found = by_system(fit)
    _check_degrees(found, "systems")
    return found.ratio, found.pvalue, ""


def _check_degrees(found: Pearson, what: str) -> None:
    if found.degrees < 1:
        raise TooFewEventsError(
            f"This test needs more {what} than the model has parameters. Collect more data. "
            + NO_EVENTS
        )


def dependence(fit: Fit, *_: object) -> tuple[float, float, str]:
    """Spearman's correlation of each rescaled gap, or Pearson residual, with the next one."""
    spans = fit.data.spans
    if spans.times is None:
        what, values, system = "counts", residuals(fit).pearson, spans.system
    else:
        what, values, system = "gaps", residuals(fit).gaps, spans.system[spans.row]
    sizes = np.bincount(system)[system]
    ranks = scipy.stats.rankdata(values)
    # Centre each system's ranks, or systems that differ would pass for runs.
    ranks -= np.bincount(system, ranks)[system] / sizes
    pairs = np.flatnonzero((np.diff(system) == 0) & (sizes[1:] > 2))
    squares = (np.bincount(system, ranks**2)[system] / sizes)[pairs]
    if len(pairs) < 8 or not squares.any():
        raise TooFewEventsError(
            "This test needs 8 pairs of neighbouring gaps or counts that differ. Collect more "
            f"data. {NO_EVENTS}"
        )
    r = float(ranks[pairs] @ ranks[pairs + 1] / squares.sum())
    # A system's own mean pulls r down a little, and so does each further parameter.
    more = max(len(fit.spec.free_in_family) - 1, 0)
    usual = -np.sum(squares / (sizes[pairs] - 1)) / squares.sum() - min(more / len(values), 0.15)
    z = (r - usual) * squares.sum() / np.sqrt(squares @ squares)
    way = "come in runs" if z > 0 else "alternate between high and low"
    note = f"The {what} {way}." if abs(z) > 1.96 else ""
    return r, 2 * scipy.special.ndtr(-abs(z)), note


def frailty_test(fit: Fit) -> Significance:
    """Test whether a fit needs its frailty. A small p-value says that it does.

    The statistic is twice the gain in ℓ over the same fit with no frailty. Since v = 0 is on the
    edge of its range, half of all samples gain nothing, and the p-value is half that of χ²₁. See
    lesson 24.

    Parameters
    ----------
    fit : Fit
        One that was made with `frailty=`.

    Returns
    -------
    Significance
        The `statistic` and its `pvalue`.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> rats = nl.load("rat_tumours")
    >>> nl.frailty_test(nl.fit(rats, nl.Homogeneous, covariates=["treated"], frailty="system"))
    Frailty test(statistic=16.07, pvalue=3.044e-05)
    """
    if not as_fit(fit).frailty or VARIANCE in fit.fixed:
        raise DataError(
            "This test needs an estimate of the frailty variance. Fit with frailty='system' or "
            "frailty='interval'."
        )
    gain = 0.0
    if fit.variance:
        without = replace(fit.spec.holding({VARIANCE: 0.0}), optimizer=None)
        gain = max(2 * (fit.loglik - run(without, fit.data).loglik), 0.0)
    pvalue = float(scipy.special.chdtrc(1, gain) / 2) if gain else 1.0
    return Significance("Frailty test", gain, pvalue)


# The long-run dispersion φ: how many times the Poisson variance do counts over long stretches have?
# Clusters, and rates that wander, make φ exceed 1. It is the residuals' spectral density at
# frequency 0. Their cosine coefficient k has variance 1 for a Poisson process, and is modelled as
#
#     level · (1 + excess / (1 + (k/cutoff)²)),
#
# which is white noise plus a Lorentzian. A grid of these is weighted by its prior times the Whittle
# likelihood. The grid and the priors are our own, and benchmarks/coverage.md has the results.

WAVES = 128
EXCESSES = np.append(0, np.geomspace(0.5, 1000, 12))
CUTOFFS = np.geomspace(3, 96, 6)
NO_LEVEL = 0.7  # the prior probability that the level is 1
NO_EXCESS = 0.85  # and that the excess is 0
CAUTION = 4  # a p-value gives φ > 1 this many times its weight, since a false finding is worse


class Dispersion(NamedTuple):
    """The posterior of φ, as `values` and their `weights`, and the `probability` that φ > 1."""

    values: Array
    weights: Array
    probability: float

    @property
    def typical(self) -> float:
        """The weighted geometric mean."""
        return float(np.exp(self.weights @ np.log(self.values)))

    def pvalue(self, z: float, degrees: float = np.inf) -> float:
        """Return the two-sided p-value of a statistic whose variance is φ, averaged over φ."""
        caution = np.where(self.values > 1, CAUTION * self.values.clip(max=20) ** 0.4, 1)
        tails = scipy.special.stdtr(degrees, -abs(z) / np.sqrt(self.values))
        return float(2 * np.average(tails, weights=self.weights * caution))


POISSON = Dispersion(np.ones(1), np.ones(1), 0.0)


def long_run_dispersion(fit: Fit) -> Dispersion:
    """Return the posterior of φ, from the residuals of this fit."""
    if fit.data.n_events < 3:
        return POISSON
    k, squares = _periodogram(fit)
    if not len(k):
        return POISSON
    levels = np.geomspace(1, 20 * max(squares.mean(), 1), 60)[:, None, None]
    shapes = 1 + EXCESSES[:, None, None] / (1 + (k / CUTOFFS[:, None]) ** 2)
    deviance = (
        len(k) * np.log(levels) + np.log(shapes).sum(-1) + (squares / shapes).sum(-1) / levels
    )
    prior = np.outer(_prior(levels.ravel(), NO_LEVEL, 0.4), _prior(1 + EXCESSES, NO_EXCESS, 0.6))
    weights = scipy.special.softmax(np.log(prior)[..., None] - deviance / 2)
    values = levels * (1 + EXCESSES[:, None] / (1 + 1 / CUTOFFS**2))
    return Dispersion(values.ravel(), weights.ravel(), float(1 - weights[0, 0].sum()))


def _prior(sizes: Array, first: float, power: float) -> Array:
    """The first size has the probability `first`. Among the rest, a larger one is less likely."""
    rest = sizes[1:] ** -power
    return np.append(first, (1 - first) * rest / rest.sum())


def _periodogram(fit: Fit) -> tuple[np.ndarray, Array]:
    """Return the number and the square of each coefficient that the fit cannot have absorbed."""
    u, seen, expected, _ = on_clock(fit, 8 * WAVES)
    cells = expected.sum() ** 2 / (expected @ expected)  # the effective number of equal ones
    trend = trend_parameters(fit)
    k = np.arange(max(trend, 1), min(round(cells), fit.data.n_events, WAVES + 1))
    waves = np.cos(np.pi * k[:, None] * u)
    squares = (waves @ (seen - expected)) ** 2 / (waves**2 @ expected)
    # A cycle absorbs two coefficients for each of its harmonics that is among them.
    harmonics = len(k) * period_of(fit.curve.model) / (fit.data.end - fit.data.start) / 2
    absorbed = min(2 * harmonics, len(fit.spec.free_in_family) - trend)
    return k, squares * len(k) / max(len(k) - max(absorbed, 0), 1)
