"""Poisson regression, and with a gamma frailty negative binomial regression. See lesson 25.

Span j expects μⱼ = exposureⱼ · exp(γ·xⱼ) · (m(stopⱼ) − m(startⱼ)). ℓ is concave in γ and in the
level, and their score and information have formulas, which the Newton steps of `optimize` use.
"""

from functools import cached_property
from typing import cast

import numpy as np
import scipy

from nhpp_lab._checks import Array, Flags, Real, Rng
from nhpp_lab.data import Data, Spans
from nhpp_lab.estimation.covariates import weighted_squares
from nhpp_lab.estimation.frailty import FEW_GROUPS, VARIANCE, log_probability, multiplier
from nhpp_lab.estimation.likelihood import Likelihood
from nhpp_lab.estimation.objective import LEVEL
from nhpp_lab.estimation.optimize import Optimum, optimize
from nhpp_lab.estimation.spec import FitSpec, ParameterDraws
from nhpp_lab.estimation.transform import Link
from nhpp_lab.models.base import Scaled, Values
from nhpp_lab.search.local import regularize

GROUPS = 10  # of draws with about the same frailty variance, which share one covariance of γ
METROPOLIS_STEPS = 4  # even if half the proposals are impossible, only 3% of the draws then are


def residuals(spans: Spans, mu: Array, v: Real, frailty: str | None) -> Array:
    """Return ∂ℓ/∂(ln μ) for each span. It is k − μ without frailty, and the score is Σ that·x."""
    if frailty == "system":
        means = cast(Array, multiplier(spans.by_system(spans.count), spans.by_system(mu), v))
        return spans.count - mu * means[..., spans.system]
    return (spans.count - mu) / (1 + v * mu) if frailty else spans.count - mu


def observed_information(spans: Spans, x: Array, mu: Array, v: float, frailty: str | None) -> Array:
    """Return the Hessian of −ℓ by the coefficients of `x`. It is Σ μ·x·xᵀ without frailty."""
    if frailty == "system":
        n = spans.by_system(spans.count)
        mu = mu * cast(Array, multiplier(n, spans.by_system(mu), v))[spans.system]
        # Subtract what each system's own frailty could explain instead.
        return weighted_squares(x, mu) - weighted_squares(spans.by_system(mu * x), v / (1 + v * n))
    if frailty:
        mu = mu * multiplier(spans.count, mu, v) / (1 + v * mu)
    return weighted_squares(x, mu)


class RegressionLikelihood(Likelihood):
    """The likelihood of a fit with covariates or frailty."""

    def __init__(
        self, data: Data, spec: FitSpec, raw: bool = False, estimate: Values | None = None
    ) -> None:
        super().__init__(data, spec, raw, estimate)
        self.is_level_known = False
        self.linear = [name for name in self.parameters if name not in (*self.shape, VARIANCE)]
        self.counts = spec.group_totals(data.spans, data.spans.count).astype(float)
        self.links |= {name: Link(size=1 / x) for name, x in spec.covariates.spreads.items()}
        # The frailty variance v begins to matter when v·(the mean count) nears 1.
        self.links[VARIANCE] = Link(size=1 / max(self.counts.mean(), 1e-3), is_compressed=True)

    def loss_scale(self, start: Values) -> float:
        if self.spec.frailty != "interval":
            return super().loss_scale(start)
        v = (self.held | start)[VARIANCE]  # a large count then tells less
        return max(np.sum(self.counts / (1 + v * self.counts)), 1)

    def criterion(self, curve: Scaled, values: Values) -> Array:
        return self._evaluate(curve, values)[0]

    def loss_and_score(self, curve: Scaled, values: Values) -> Array:
        loss, mu = self._evaluate(curve, values)
        score = self._score(mu, values)
        return np.column_stack([self.if_positive(loss, values), -np.atleast_2d(score)])

    def information(self, curve: Scaled, values: Values) -> Array:
        mu = np.exp(self._log_means(curve, values)).ravel()
        v = np.ravel(values.get(VARIANCE, 0.0))[0]
        return self._information(mu, v, values)

    def maximize(self, start: Values | None = None) -> Optimum:
        """Fit without frailty, and go on from the best of many variances: ℓ may have two peaks."""
        if start or VARIANCE not in self.parameters:
            return self._optimize(start, is_refit=bool(start))
        poisson = type(self)(self.data, self.spec.holding({VARIANCE: 0.0})).maximize().values
        means = ParameterDraws.of(self.spec, poisson).means(self.data.spans)
        most = 30 + 3 / max(self.counts.mean(), 1e-3)
        v = np.append(0, np.geomspace(0.03 / self.counts.max(), most, 24))
        v = v.clip(*self.limits(VARIANCE))
        totals = self.spec.group_totals(self.data.spans, means)
        loglik = log_probability(self.counts, totals, v[:, None])
        return self._optimize(poisson | {VARIANCE: v[np.argmax(loglik)]}, is_refit=False)

    def _optimize(self, start: Values | None, is_refit: bool) -> Optimum:
        found = optimize(self, start, is_refit)
        if not start or not is_refit:
            return found
        # A sample may leave a category with no events. Its rate ratio then falls toward 0.
        log_ratios = self.spec.covariates.log_ratios
        is_near = np.ptp(log_ratios(found.values) - log_ratios(start)) < 12
        return found._replace(diverged=found.diverged or not is_near)

    @property
    def modified(self) -> Likelihood:
        return self

    @property
    def on_edge(self) -> list[str]:
        return [VARIANCE] if VARIANCE in self.parameters and not self.estimate[VARIANCE] else []

    @cached_property
    def design(self) -> Array:
        """The derivative of each span's ln μ by each linear coordinate."""
        x = self.spec.covariates.design(self.linear, LEVEL in self.linear)
        return np.broadcast_to(x, (len(x), len(self.spans.count)))

    @cached_property
    def _log_exposure(self) -> Array:
        return np.log(self.spans.exposure)

    @cached_property
    def _log_factorials(self) -> float:
        return scipy.special.gammaln(self.spans.count + 1).sum()

    def _log_means(self, curve: Scaled, values: Values) -> Array:
        baseline = curve.log_expected(self.spans.stop, self.spans.start)
        return baseline + self._log_exposure + self.spec.covariates.log_ratios(values)

    def _evaluate(self, curve: Scaled, values: Values) -> tuple[Array, Array]:
        """Return −ℓ, and each span's μ.

        ℓ is the sum of three parts: the negative binomial total of each group, the multinomial
        split of that among its spans, and the times of the events within their spans.
        """
        spans, k = self.spans, self.spans.count
        logs = self._log_means(curve, values)
        mu = np.exp(logs)
        if not self.spec.frailty:
            loglik = np.where(k > 0, logs, 0) @ k - mu.sum(axis=-1) - self._log_factorials
        else:
            totals = self.spec.group_totals(spans, mu)
            loglik = log_probability(self.counts, totals, values[VARIANCE])
        if self.spec.frailty == "system":
            split = np.where(k > 0, logs - np.log(totals)[..., spans.system], 0) @ k
            ways = scipy.special.gammaln(self.counts + 1).sum() - self._log_factorials
            loglik = loglik + split + ways
        if spans.times is not None:  # within its span an event has the density λ(t)/Δm
            areas = np.where(k > 0, curve.log_expected(spans.stop, spans.start), 0) @ k
            densities = curve.log_intensity(spans.times).sum(axis=-1) - areas
            loglik = loglik + densities + self._log_factorials
        return -loglik, mu

    def _score(self, mu: Array, values: Values) -> Array:
        v = values.get(VARIANCE, 0.0)
        return residuals(self.spans, mu, v, self.spec.frailty) @ self.design.T

    def _information(self, mu: Array, v: float, values: Values) -> Array:
        return observed_information(self.spans, self.design, mu, v, self.spec.frailty)

    # The posterior. Given the sampled coordinates, the others are normal around their mode.

    @property
    def _sampled(self) -> Flags:
        return ~self.space.is_linear | self.space.is_bound.any(axis=0)

    def _information_of_rest(self, point: Array) -> Array:
        """Return the information about the coordinates that are not sampled."""
        is_rest = ~self._sampled[self.space.is_linear]
        size = len(self.linear)
        information = self.map(self.information, self.space.values(point[None]), size**2)
        return regularize(information.reshape(size, size)[is_rest][:, is_rest])

    def _step_to_mode(self, points: Array, near: Array) -> tuple[Array, Array, Array]:
        """Take one Newton step to each point's mode, with the information at one point `near`.

        Return the new points, their losses, and the covariance of the coordinates that moved.
        """
        space, is_moved = self.space, ~self._sampled
        among_linear = is_moved[space.is_linear]
        cov = np.linalg.inv(self._information_of_rest(near))
        found = space.loss_and_score(points)
        before, gradient = found[:, 0], found[:, 1:]
        moved = points.copy()
        moved[:, is_moved] -= space.loss_scale * gradient[:, among_linear] @ cov
        after = space.loss(moved)
        is_better = after < before
        return np.where(is_better[:, None], moved, points), np.fmin(after, before), cov

    def _marginal_loss(self, points: Array) -> Array:
        """Laplace's approximation: the loss at the mode, plus half of ln det(information)."""
        if self._sampled.all():
            return self.space.loss(points)
        loss = self._step_to_mode(points, self.peak)[1]
        if VARIANCE not in self.parameters:  # the determinant then hardly changes
            return loss
        spline = self._log_determinant
        z = points[:, self.space.names.index(VARIANCE)].clip(spline.x[0], spline.x[-1])
        return loss + spline(z) / 2 / self.space.loss_scale

    @cached_property
    def _log_determinant(self) -> "scipy.interpolate.CubicSpline":
        """ln det(information), interpolated along the coordinate of the frailty variance."""
        axis = self.space.names.index(VARIANCE)
        points = np.tile(self.peak, (12, 1))
        points[:, axis] = np.linspace(max(self.peak[axis] - 5, 0), self.peak[axis] + 5, len(points))
        logs = [np.linalg.slogdet(self._information_of_rest(point))[1] for point in points]
        return scipy.interpolate.CubicSpline(points[:, axis], logs)

    def _draw_the_rest(self, points: Array, events: float, rng: Rng, dispersion: float) -> Array:
        if self._sampled.all():
            return points
        order = np.argsort(points[:, self.space.among([VARIANCE])].sum(axis=1))
        for rows in np.array_split(order, GROUPS if VARIANCE in self.parameters else 1):
            points[rows], _, cov = self._step_to_mode(points[rows], np.median(points[rows], axis=0))
            points[rows] = self._draw_near(points[rows], cov * dispersion, dispersion, rng)
        return points

    def _draw_near(self, modes: Array, cov: Array, dispersion: float, rng: Rng) -> Array:
        """Add normal errors to the modes.

        With a frailty and few groups the posterior is skewed, and some such draws are impossible.
        A few steps of the Metropolis–Hastings algorithm, which proposes more of them, correct that.
        """
        root = np.linalg.cholesky(cov).T
        is_skewed = self.spec.frailty and len(self.counts) < FEW_GROUPS

        def propose() -> tuple[Array, Array]:
            normal = rng.standard_normal((len(modes), len(cov)))
            proposed = modes.copy()
            proposed[:, ~self._sampled] += normal @ root
            return proposed, (normal**2).sum(axis=1) / 2

        def log_weight(points: Array, normal_loss: Array) -> Array:
            return normal_loss - self.space.loss(points) * self.space.loss_scale / dispersion

        points, normal_loss = propose()
        if not is_skewed:
            return points
        weights = log_weight(points, normal_loss)
        for _ in range(METROPOLIS_STEPS):
            proposed, normal_loss = propose()
            new_weights = log_weight(proposed, normal_loss)
            moves = new_weights + rng.exponential(size=len(modes)) > weights
            points[moves], weights[moves] = proposed[moves], new_weights[moves]
        return points
