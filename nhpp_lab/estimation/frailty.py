"""Frailty: each group's rate is multiplied by a latent gamma variable of mean 1 and variance v.

A group that expects μ events then has a negative binomial count n, with variance μ + vμ². The
groups are the systems of a fleet, or the intervals of counts. See lesson 24.
"""

import numpy as np
import scipy

from nhpp_lab._checks import Array, Real

VARIANCE = "frailty_variance"
FEW_GROUPS = 40  # from which large-sample limits cover 94% of the time, by normal theory


def multiplier(n: Real, mu: Real, v: Real) -> Real:
    """The posterior mean of a group's frailty, given its count. It lies between 1 and n/μ."""
    return (1 + v * n) / (1 + v * mu)


def log_probability(n: Array, mu: Array, v: Real) -> Array:
    """Add up ln Γ(n + 1/v) − ln Γ(1/v) − ln n! + n ln(vμ) − (n + 1/v) ln(1 + vμ).

    Those terms are huge and cancel. So take the value at μ = n, by Stirling's series, and subtract
    half the deviance. This is the saddle-point form of Loader (2000). It is Poisson at v = 0.
    """
    k, repeats = np.unique(n, return_counts=True)
    r = 1 / np.maximum(v, 1e-100)
    events = np.maximum(k, 1)
    poisson = np.where(k > 0, np.log(2 * np.pi * events) / 2 + _stirling_error(events), 0)
    saturated = _stirling_error(k + r) - _stirling_error(r) - np.log1p(k / r) / 2 - poisson
    return saturated @ repeats - deviance(n, mu, v).sum(axis=-1) / 2


@np.errstate(all="ignore")
def deviance(n: Real, mu: Array, v: Real) -> Array:
    """2n ln(n/μ) − 2(n + 1/v) ln((1 + vn)/(1 + vμ)), written so that it keeps its digits."""
    v = np.maximum(v, 1e-100)
    x = (mu - n) / (n * (1 + v * mu))
    log_ratio = np.where(x > -0.5, np.log1p(x), np.log(mu / n * multiplier(n, mu, v)))
    return 2 * (np.log1p(v * (mu - n) / (1 + v * n)) / v - np.where(n > 0, n * log_ratio, 0))


def _stirling_error(x: Real) -> Array:
    """Return ln Γ(x) less Stirling's formula: directly below 20, and above that by its series."""
    small = np.minimum(x, 20)
    direct = scipy.special.gammaln(small) - (small - 0.5) * np.log(small) + small
    y = 1 / np.maximum(x, 20) ** 2
    series = (1 / 12 - y * (1 / 360 - y * (1 / 1260 - y * (1 / 1680 - y / 1188)))) / x
    return np.where(x < 20, direct - np.log(2 * np.pi) / 2, series)
