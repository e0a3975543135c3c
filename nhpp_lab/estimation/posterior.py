"""Draws from the posterior under Jeffreys's prior, by adaptive importance sampling. See lesson 10.

The prior is the root of the determinant of the Fisher information, so the draws do not depend on
how the parameters are written. For a power law that stopped at its nth event, β·Σ ln(T/tᵢ) is then
Gamma(n − 1) and m(T) is Gamma(n). Those are its two pivots, so its forecasts cover exactly.
"""

from collections.abc import Callable

import numpy as np
import scipy

from nhpp_lab._checks import Array, Flags, Rng
from nhpp_lab.errors import NoEstimateError, warn
from nhpp_lab.estimation.objective import ParameterTransform, log_weighted_sum
from nhpp_lab.estimation.transform import Link
from nhpp_lab.search.local import HESSIAN_STEP, finite_differences, regularize

DEGREES = 4  # of the proposal, Student's t, whose long tails reach wherever the posterior may be
LARGE = 2000  # events or counts, from which each evaluation of the likelihood is slow


class PosteriorSampler:
    """The marginal posterior of the `sampled` coordinates, on a scale that has no limits.

    `loss(points)` is −ℓ with the other coordinates integrated out. The Fisher information is that
    of counts in the `bins`, given as their edges and their exposure. If the shape can move the
    expected total M, the prior is adjusted so that p(M) ∝ M^(`prior_shape` − 1).

    Jeffreys's prior is for the family's parameters. A coefficient's prior is flat. That of a
    frailty variance v is flat in asinh(v·mean count): flat near 0, and like 1/v beyond.
    """

    def __init__(
        self,
        space: ParameterTransform,
        peak: Array,
        sampled: Flags,
        loss: Callable[[Array], Array],
        bins: tuple[Array, Array],
        prior_shape: float | None,
    ) -> None:
        self.space, self.peak, self.loss = space, peak, loss
        self.edges, self.exposure = bins
        self.prior_shape = prior_shape
        self.axes = np.flatnonzero(sampled)
        limits = np.where(space.is_bound, space.box, [[-np.inf], [np.inf]])
        for axis in space.jumps:  # its coordinate runs from 0 to 1 in the window
            if 0 < peak[axis] < 1:  # a jump outside the window has no information, and so no prior
                limits[:, axis] = limits[:, axis].clip(0, 1)
        self.links = [Link(low, high) for low, high in limits[:, sampled].T]

    def points(self, w: Array) -> Array:
        """Return the point of the search for each row of `w`."""
        points = np.tile(self.peak, (len(w), 1))
        for axis, link, column in zip(self.axes, self.links, w.T, strict=True):
            points[:, axis] = link.value(column)
        return points

    def log_density(self, w: Array) -> Array:
        """Return the logarithm of the prior times the likelihood, up to a constant."""
        return self._log_prior(w) - self.loss(self.points(w))

    def _log_prior(self, w: Array) -> Array:
        space = self.space
        is_shape = space.is_shape[self.axes]
        log_prior = np.zeros(len(w))
        if is_shape.any():
            # The root of a Poisson count has a constant variance, so the information is J·Jᵀ.
            roots = self._root_means(w)
            steps = HESSIAN_STEP * np.eye(len(self.axes))[is_shape]
            jacobian = np.stack([self._root_means(w + step) - roots for step in steps], axis=1)
            log_prior += np.linalg.slogdet(jacobian @ jacobian.transpose(0, 2, 1))[1] / 2
            if self.prior_shape is not None:
                # With d parameters that root has the factor M^(d/2). Replace it by M^prior_shape.
                # If the scale was profiled out then M is 1 here, and M is drawn afterwards.
                log_total = np.log((roots**2).sum(axis=1))
                log_prior += (self.prior_shape - len(steps) / 2) * log_total
        for i in np.flatnonzero(~is_shape):  # the prior is flat in the search's own coordinate
            log_prior += np.log(self.links[i].derivative(w[:, i]))
        return log_prior

    def _root_means(self, w: Array) -> Array:
        """Return the root of the count that each shape expects in each bin."""
        objective = self.space.objective
        edges = self.edges - objective.origin
        values = self.space.values(self.points(w))
        shape = {name: values[name] for name in objective.shape}
        logs = objective.map(
            lambda curve, _: curve.log_expected(edges[1:], edges[:-1]), shape, len(self.exposure)
        )
        if objective.scale:
            logs -= log_weighted_sum(logs, self.exposure)
        return np.exp((logs + np.log(self.exposure)) / 2)

    @np.errstate(all="ignore")
    def draw(self, size: int, events: float, rng: Rng) -> Array:
        """Return that many points. The data tell about as much as this many `events`."""
        if not len(self.axes):
            return self.points(np.empty((size, 0)))
        pairs = zip(self.links, self.peak[self.axes], strict=True)
        centre = np.nan_to_num([link.coordinate(z) for link, z in pairs], posinf=3, neginf=-3)
        unbounded = np.outer([-np.inf, np.inf], np.ones(len(centre)))
        *_, hessian = finite_differences(
            lambda w: self.loss(self.points(w)),
            centre,
            np.arange(len(centre)),
            unbounded,
            0.3 / np.sqrt(events),
        )
        cov = np.linalg.inv(regularize(hessian, ridge=1 / 4))
        # ℓ is jagged in the time of a jump, so its Hessian says little. Begin with wide steps.
        is_jump = np.isin(self.axes, self.space.jumps)
        cov = cov * np.outer(~is_jump, ~is_jump) + np.diag(1.0 * is_jump)
        objective = self.space.objective
        is_large = max(len(objective.spans.count), np.size(objective.spans.times)) > LARGE
        if is_large:  # a few evaluations may show that the posterior is normal
            normal = rng.standard_normal((max(size, 30), len(centre)))
            w = centre + normal @ np.linalg.cholesky(cov).T
            if np.std(self.log_density(w[:30]) + (normal[:30] ** 2).sum(axis=1) / 2) < 0.1:
                return self.points(w[:size])
        is_quick = objective.spec.properties.takes_arrays and not is_large
        tries = max(size, 500 if is_quick else 200)
        if is_large and not objective.shape:  # a frailty variance needs no fine tails
            tries = 100
        return self.points(importance_sample(self.log_density, centre, cov, tries, size, rng))


def importance_sample(
    log_density: Callable[[Array], Array],
    centre: Array,
    cov: Array,
    tries: int,
    size: int,
    rng: Rng,
) -> Array:
    """Propose points, weigh each by density / proposal, and resample `size` in proportion to that.

    While the effective sample size is small, adapt the proposal to the weights and try again.
    """
    for attempt in range(15):
        points, log_proposal = _propose(centre, cov, tries, rng)
        log_weights = np.nan_to_num(log_density(points) - log_proposal, nan=-np.inf, neginf=-np.inf)
        if np.isinf(log_weights.max()):
            cov = cov / 25
            continue
        weights = scipy.special.softmax(log_weights)
        effective_size = 1 / (weights @ weights)
        if effective_size > tries * 0.6 / (1 + attempt):
            break
        centre, cov = _adapt(points, log_weights, cov)
    if np.isinf(log_weights.max()):
        raise NoEstimateError("No parameters near the estimate explain the data. Check the model.")
    if effective_size < min(40, tries / 10):
        warn(
            "The likelihood has a shape that is hard to explore, and the draws are worth only "
            f"{effective_size:.0f}, so these limits are rough. Raise replications=, or use a "
            "simpler model."
        )
    order = np.argsort(points[:, 0])  # stratified resampling of sorted points has less noise
    picks = np.searchsorted(np.cumsum(weights[order])[:-1], stratified(size, rng))
    return points[order[picks]]


def stratified(size: int, rng: Rng) -> Array:
    """Return one uniform number from each of `size` equal parts of (0, 1), in random order."""
    return (rng.permutation(size) + rng.random(size)) / size


def _propose(centre: Array, cov: Array, size: int, rng: Rng) -> tuple[Array, Array]:
    t = scipy.special.stdtrit(DEGREES, np.array([stratified(size, rng) for _ in centre]).T)
    steps = t @ np.linalg.cholesky(cov).T
    # Very far out, the rounding errors of a formula would pass for a density.
    is_near = (abs(steps) < 8 + 6 * np.sqrt(cov.diagonal())).all(axis=1)
    return centre + steps[is_near], -(DEGREES + 1) / 2 * np.log1p(t[is_near] ** 2 / DEGREES).sum(1)


def _adapt(points: Array, log_weights: Array, cov: Array) -> tuple[Array, Array]:
    """Return the weighted mean and covariance, with the weights tempered until enough count."""
    for power in 0.6 ** np.arange(40):
        weights = scipy.special.softmax(power * log_weights)
        if 1 / (weights @ weights) > min(20 + 4 * len(cov), len(points) / 4):
            break
    centre = weights @ points
    return centre, 0.8 * (weights * (points - centre).T) @ (points - centre) + 0.01 * cov
