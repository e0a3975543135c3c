"""The predictive distribution of a future count: a mixture, over draws of the parameters.

Each draw gives the count a mean, and some extra variance beyond the Poisson one. The `moments`
functions return those two, with a row for each draw.
"""

import functools
from collections.abc import Callable

import numpy as np
import scipy

from nhpp_lab._checks import Array, Integers, Real, Rng
from nhpp_lab._progress import progress
from nhpp_lab.errors import DataError
from nhpp_lab.estimation.dispersion import Allowance
from nhpp_lab.estimation.frailty import VARIANCE, multiplier
from nhpp_lab.estimation.result import Fit
from nhpp_lab.estimation.spec import ParameterDraws
from nhpp_lab.inference.future import Future, usual_width

BATCH = 2_000_000  # numbers in one array
# An error in the skewness that moves a 95% limit by 0.05 standard deviations. The sampling error of
# that limit, from 999 draws, is 0.08.
SKEWNESS = 0.1


def expected_count(fit: Fit, future: Future) -> float:
    """Return the count that the estimate itself expects."""
    future.spans.means(fit.curve)  # its guard refuses a negative rate
    mean = moments(fit, future, fit.draw).item(0)
    if fit.spec.effects and np.isinf(mean):
        raise DataError("That future expects too many events to hold. Check its covariates.")
    return mean


def moments(fit: Fit, future: Future, draws: ParameterDraws, rng: Rng | None = None) -> Array:
    """Return those of the total.

    With `rng`, each draw also draws the frailties of the systems, which then add no variance.
    """

    def total(batch: ParameterDraws) -> Array:
        return _by_span(fit, future, batch, rng).sum(axis=-1)

    return _in_batches(total, fit, future, draws)


def moments_by_system(fit: Fit, future: Future, draws: ParameterDraws) -> Array:
    """Return a column for each system of the data. One with no future expects nothing."""
    spans = future.spans

    def by_system(batch: ParameterDraws) -> Array:
        found = np.zeros((2, len(batch.diverged), fit.data.spans.n_systems))
        found[..., spans.system[spans.firsts]] = spans.by_system(_by_span(fit, future, batch))
        return found

    return _in_batches(by_system, fit, future, draws, fit.data.spans.n_systems)


def moments_by_step(
    fit: Fit, future: Future, draws: ParameterDraws, edges: Array, rng: Rng | None = None
) -> Array:
    """Return a column for each step between the `edges`. `rng` is as in `moments`.

    All the systems share one curve. So cut time wherever a step or a span begins or ends, and
    multiply the curve's area in each piece by the sum of the weights of the spans that cover it.
    """
    spans = future.spans
    cuts = np.unique(np.concatenate([edges, spans.start, spans.stop]))
    firsts = np.searchsorted(cuts, edges[:-1])
    is_open = spans.watched(cuts[1:]) > 0
    # Span i covers the pieces from when it is entered until it is left.
    changes = np.append(spans.start, spans.stop)
    order = np.argsort(changes)
    passed = np.searchsorted(changes[order], cuts[1:]) - 1

    def covering(weights: Array) -> Array:
        sums = np.hstack([weights, -weights])[:, order].cumsum(axis=1)
        return np.maximum(sums[:, passed], 0) * is_open

    def by_step(batch: ParameterDraws) -> Array:
        areas = batch.each(lambda curve: curve.expected(cuts[1:], start=cuts[:-1]))
        weights, _ = _weights(fit, future, batch, rng)
        found = np.zeros((2, *areas.shape))
        found[0] = covering(weights) * areas
        if fit.frailty == "interval" or future.variance:
            sizes = np.sqrt(covering(weights**2)) * areas  # the systems' frailties are independent
            group = np.searchsorted(np.union1d(edges, future.renewals), cuts[:-1], "right")
            extra = _shared_squares(fit, sizes, group, np.diff(cuts) * is_open)
            found[1] = batch.columns.get(VARIANCE, future.variance) * extra
        return found if len(cuts) == len(edges) else np.add.reduceat(found, firsts, axis=-1)

    return _in_batches(by_step, fit, future, draws, len(edges) - 1)


@np.errstate(all="ignore")
def _in_batches(
    function: Callable[[ParameterDraws], Array],
    fit: Fit,
    future: Future,
    draws: ParameterDraws,
    *columns: int,
) -> Array:
    rows = len(future.spans.count)
    if not rows:
        return np.zeros((2, len(draws.diverged), *columns))
    if fit.frailty == "system":
        rows += len(fit.data.spans.count)
    batches = [function(batch) for batch in draws.split(BATCH // (rows + sum(columns)))]
    found = batches[0] if len(batches) == 1 else np.hstack(batches)
    found[np.isnan(found)] = np.inf  # ∞ − ∞, after an overflow
    return found


def _weights(
    fit: Fit, future: Future, draws: ParameterDraws, rng: Rng | None
) -> tuple[Array, Real]:
    """Return what multiplies the curve in each span, and the relative variance that is left in it.

    Given its n events, a system's frailty has a gamma distribution of shape n + 1/v. Overdispersed
    counts tell less about it, which divides that shape by φ; `with_dispersion` does the same.
    """
    past, spans = fit.data.spans, future.spans
    ratios = np.exp(fit.spec.covariates.log_ratios(draws.columns, future.x))
    weights = np.atleast_2d(spans.exposure * ratios)  # one row, if all the draws share it
    if fit.frailty != "system":
        return weights, 0.0
    v = draws.columns[VARIANCE]
    n = past.by_system(past.count)
    frailties = multiplier(n, past.by_system(draws.means(past)), v)
    shape = n + 1 / np.maximum(v, 1e-100)
    if rng:
        shape = shape / max(future.dispersion, 1)
        return weights * (frailties * rng.gamma(shape, 1 / shape))[:, spans.system], 0.0
    return weights * np.asarray(frailties)[:, spans.system], 1 / shape[:, spans.system]


def _by_span(fit: Fit, future: Future, draws: ParameterDraws, rng: Rng | None = None) -> Array:
    """Return each span's mean, and its part of the extra variance."""
    spans = future.spans
    weights, relative = _weights(fit, future, draws, rng)
    means = weights * draws.each(lambda curve: curve.expected(spans.stop, start=spans.start))
    extra = np.zeros_like(means)
    if fit.frailty == "interval" or future.variance:
        interval = np.searchsorted(future.renewals, spans.start, "right")
        group = spans.system * (len(future.renewals) + 1) + interval
        extra = _shared_squares(fit, means, group, spans.stop - spans.start)
        extra *= draws.columns.get(VARIANCE, future.variance)
    elif np.any(relative):  # the spans of one system share its frailty
        own = np.unique(spans.system, return_inverse=True)[1]
        extra = relative * means * spans.by_system(means)[:, own]
    return np.array([means, extra])


def _shared_squares(fit: Fit, means: Array, group: Integers, lengths: Array) -> Array:
    """Return each piece's part of (Σ means)², over the run of pieces that shares its frailty.

    A run that is k usual intervals long has k frailties, which divides that by k.
    """
    _, firsts, run = np.unique(group, return_index=True, return_inverse=True)
    totals = np.add.reduceat(means, firsts, axis=1)
    if fit.data.ordered:
        totals /= np.maximum(np.add.reduceat(lengths, firsts) / usual_width(fit), 1)
    return means * totals[:, run]


def implied_variance(allowance: Allowance, dispersion: float) -> float:
    """Return the frailty variance v that would explain the overdispersion of a fit's intervals.

    A dispersion φ may mean a variance of φμ, or of μ + vμ² with φ = 1 + v·(the mean count). A few
    counts cannot tell which, and they differ where μ is high, so a forecast takes the larger.
    """
    fit = allowance.fit
    if allowance.units != "interval" or fit.frailty:
        return 0.0
    return (dispersion - 1) * len(fit.data.spans.count) / max(fit.data.n_events, 1)


@np.errstate(all="ignore")
def with_dispersion(found: Array, future: Future) -> Array:
    """Return the moments of counts with the future's dispersion, and at least the Poisson one."""
    dispersion = future.dispersion
    if dispersion <= 1:
        return found
    means, extra = found
    if future.variance:
        return np.array([means, np.maximum(extra, (dispersion - 1) * means)])
    return np.array([means, dispersion * extra + (dispersion - 1) * means])


@np.errstate(all="ignore")
def predictive_interval(means: Array, extra: Array, tail: float) -> tuple[float, float, float]:
    """Return the limits of a mixture of counts, and its probability of 0.

    A count whose variance is its mean plus some `extra` is taken as negative binomial, and else as
    Poisson. That is exact for one frailty. For a sum over intervals it matches two moments.
    """
    is_mixed = (extra > 1e-6 * means) & (means < 1e18) & (extra < np.inf)
    shape = (means**2 / extra)[is_mixed]
    success = (means / (means + extra))[is_mixed]
    poisson_means = means[~is_mixed].clip(0, 1e18)

    def cdf(k: float) -> float:
        values = np.empty(means.shape)
        values[~is_mixed] = scipy.special.pdtr(k, poisson_means)
        values[is_mixed] = scipy.special.betainc(shape, k + 1, success)
        return float(values.mean())

    lower, upper = count_limits(cdf, tail)
    return lower, upper, cdf(0)


def count_limits(cdf: Callable[[float], float], tail: float) -> list[float]:
    """Return the least k for which P(count ≤ k) reaches `tail`, and the least for 1 − `tail`."""
    cdf = functools.cache(cdf)  # the two bisections begin alike
    limits = []
    for level in (tail, 1 - tail):
        low, high = -1.0, 1.0
        while high < 2**53 and cdf(high) < level:  # above that a float skips whole numbers
            low, high = high, 2 * high
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if cdf(middle) < level else (low, middle)
        limits.append(high if high < 2**53 else np.inf)
    return limits


@np.errstate(all="ignore")
def predictive_intervals(means: Array, extra: Array, tail: float) -> Array:
    """Return the lower and the upper limits of each column's mixture.

    If the means have a gamma distribution, the mixture is negative binomial. A column whose means
    have about a gamma's skewness is taken as that, which is a thousand times quicker.
    """
    mean = means.mean(axis=0)
    deviations = means - mean
    squares = deviations**2
    spread = squares.mean(axis=0)
    third = np.einsum("ij,ij->j", squares, deviations) / len(means)
    excess = spread + extra.mean(axis=0)
    is_gamma = abs(third - 2 * spread**2 / mean) < SKEWNESS * (mean + excess) ** 1.5
    is_gamma &= mean + excess**0.5 < 1e12  # so that its limits are whole numbers in a float
    limits = np.zeros((2, len(mean)))
    limits[:, is_gamma] = _negative_binomial_limits(mean[is_gamma], excess[is_gamma], tail)
    with progress("Forecast", np.flatnonzero(~is_gamma & (mean > 0))) as columns:
        for i in columns:
            limits[:, i] = predictive_interval(means[:, i], extra[:, i], tail)[:2]
    return limits


def _negative_binomial_limits(mean: Array, excess: Array, tail: float) -> Array:
    """Bisect for both limits of all the counts at once, within Chebyshev's bounds."""
    excess = np.maximum(excess, 1e-9 * mean)
    shape, success = mean**2 / excess, mean / (mean + excess)
    reach = np.sqrt((mean + excess) / tail)
    levels = np.array([[tail], [1 - tail]])
    low = np.tile(np.floor(np.maximum(mean - reach, 0)) - 1, (2, 1))
    high = np.tile(np.ceil(np.minimum(mean + reach, 2.0**52)), (2, 1))
    while (high - low > 1).any():
        middle = (low + high + 1) // 2
        is_short = scipy.special.betainc(shape, middle + 1, success) < levels
        low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
    return high
