"""Importance sampling: draw from a density that we can only evaluate, by way of an easy one."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from nhpp_lab._checks import Array
from nhpp_lab.errors import NoEstimateError, warn

DEGREES = 4  # of Student's t, whose long tails reach wherever the density may be


def draw(
    log_density: Callable[[Array], Array],
    centre: Array,
    cov: Array,
    tries: int,
    size: int,
    rng: Any,
) -> Array:
    """Propose points, weigh each by density / proposal, and pick `size` in proportion to that.

    While a few points hold most of the weight, move the proposal toward them and try again.
    """
    for attempt in range(15):
        points, log_proposal = _propose(centre, cov, tries, rng)
        log_weights = np.nan_to_num(log_density(points) - log_proposal, nan=-np.inf, neginf=-np.inf)
        if np.isinf(log_weights.max()):
            cov = cov / 25
            continue
        weights = scipy.special.softmax(log_weights)
        worth = 1 / (weights @ weights)  # the number of even draws that they are worth
        if worth > tries * 0.6 / (1 + attempt):
            break
        centre, cov = _adapt(points, log_weights, cov)
    if np.isinf(log_weights.max()):
        raise NoEstimateError("No parameters near the estimate explain the data. Check the model.")
    if worth < min(40, tries / 10):
        warn(
            f"The likelihood has a shape that is hard to explore, and the draws are worth only "
            f"{worth:.0f}, so these limits are rough. Raise replications=, or use a simpler model."
        )
    order = np.argsort(points[:, 0])  # even steps through sorted points waste no luck
    picks = np.searchsorted(np.cumsum(weights[order])[:-1], even_shares(size, rng))
    return points[order[picks]]


def even_shares(size: int, rng: Any) -> Array:
    """Return one uniform number from each of `size` equal parts of (0, 1), in random order."""
    return (rng.permutation(size) + rng.random(size)) / size


def _propose(centre: Array, cov: Array, size: int, rng: Any) -> tuple[Array, Array]:
    shares = np.array([even_shares(size, rng) for _ in centre]).T
    t = scipy.special.stdtrit(DEGREES, shares)
    steps = t @ np.linalg.cholesky(cov).T
    # Very far out, the rounding errors of a formula would pass for a density.
    is_near = (abs(steps) < 8 + 6 * np.sqrt(cov.diagonal())).all(axis=1)
    return centre + steps[is_near], -(DEGREES + 1) / 2 * np.log1p(t[is_near] ** 2 / DEGREES).sum(1)


def _adapt(points: Array, log_weights: Array, cov: Array) -> tuple[Array, Array]:
    """Return the weighted mean and covariance, with the weights evened out until enough count."""
    for power in 0.6 ** np.arange(40):
        weights = scipy.special.softmax(power * log_weights)
        if 1 / (weights @ weights) > min(20 + 4 * len(cov), len(points) / 4):
            break
    centre = weights @ points
    return centre, 0.8 * (weights * (points - centre).T) @ (points - centre) + 0.01 * cov
