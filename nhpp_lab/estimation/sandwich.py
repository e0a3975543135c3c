"""The sandwich covariance A⁻¹(Σ sᵢsᵢᵀ)A⁻¹, for systems that differ in any way. See lesson 24.

A is the observed information and sᵢ the score of system i (Lawless and Nadeau, 1995). A fit is
drawn toward each system, which makes its score too small. Mancl and DeRouen's correction divides it
by 1 − h, where the leverage h is that system's part of the information.

The coordinates here are the steps of `Covariance`, in which A is the identity matrix.
"""

from typing import TYPE_CHECKING

import numpy as np

from nhpp_lab._checks import MOST_NUMBERS, Array, Integers, check_limit
from nhpp_lab.data import Spans
from nhpp_lab.estimation.frailty import VARIANCE
from nhpp_lab.estimation.regression import residuals
from nhpp_lab.estimation.spec import ParameterDraws, Quantity

if TYPE_CHECKING:
    from nhpp_lab.estimation.result import Fit

NO_LEVERAGE = 1e-3  # a system with less is left as it is, which saves time in a large fleet


def periods(spans: Spans) -> Integers:
    """Number the spans in order of time. Those of a fleet that end together share a number."""
    return np.unique(spans.stop, return_inverse=True)[1]


class Sandwich:
    """The cluster-robust covariance. `clusters` numbers each span by its system, or its period.

    A cluster that alone decides a parameter, as the only one in its category, has a score of 0 and
    tells nothing of its own variance. It is given the others' `dispersion`, with their `degrees`.
    """

    @staticmethod
    def check(fit: "Fit") -> None:
        """Raise an error if this fit has no standard errors, or if its scores are too many."""
        size = len(fit.covariance.root) * len(fit.data.spans.count)
        if fit.data.spans.times is not None and _has_shape(fit):
            size += len(fit.covariance.root) * fit.data.n_events
        remedy = "Leave out method=, or fit counts in fewer intervals."
        check_limit(size, "parameters × (spans + events)", MOST_NUMBERS / 5, remedy)

    @np.errstate(all="ignore")
    def __init__(self, fit: "Fit", clusters: Integers, dispersion: float, degrees: float) -> None:
        self.covariance = fit.covariance
        self.dispersion, self.degrees = dispersion, degrees
        clusters, scores, roots = _terms(fit, clusters)
        self.size = clusters[-1] + 1
        edges = np.searchsorted(clusters, np.arange(self.size + 1))
        self.steps = np.add.reduceat(scores, edges[:-1], axis=1)

        # Scale the terms of the information so that they add up to the identity.
        sizes, axes = np.linalg.eigh(roots @ roots.T)
        inverse_root = np.where(sizes > 1e-12 * sizes.max(), sizes**-0.5, 0)
        roots = (axes * inverse_root) @ axes.T @ roots
        leverages = np.add.reduceat((roots**2).sum(axis=0), edges[:-1])
        self.influences: list[tuple[Array, Array]] = []
        alone = [np.empty((len(scores), 0))]
        for i in np.flatnonzero(leverages > NO_LEVERAGE):
            axes, sizes, _ = np.linalg.svd(roots[:, edges[i] : edges[i + 1]], full_matrices=False)
            is_alone = sizes**2 > 1 - 1e-6
            alone.append(axes[:, is_alone])
            axes, h = axes[:, ~is_alone], sizes[~is_alone] ** 2
            self.steps[:, i] += axes @ (h / (1 - h) * (self.steps[:, i] @ axes))
            self.influences.append((axes, h))
        self.alone = np.hstack(alone)

    @np.errstate(all="ignore")
    def variance_ratio(self, quantity: Quantity) -> tuple[Array, Array]:
        """Return a quantity's variance over the textbook's, and the degrees of freedom of that.

        Those are Satterthwaite's, as Bell and McCaffrey propose: 1/Σ wᵢ²/(1 − hᵢ), where cluster i
        gives the part wᵢ of the variance. For m equal systems in k groups that is m − k.
        """
        changes = self.covariance.changes(quantity.function)
        direction = (changes / np.hypot.reduce(changes)).T
        part_alone = ((direction @ self.alone) ** 2).sum(axis=-1)
        ratio = ((direction @ (self.steps @ self.steps.T)) * direction).sum(axis=-1)
        ratio += self.dispersion * part_alone
        squares = part_alone**2 / self.degrees
        for axes, h in self.influences:
            parts = (direction @ axes) ** 2 * h
            squares += parts.sum(axis=-1) * (parts / (1 - h)).sum(axis=-1)
        degrees = np.clip(1 / squares, 1, self.size - 1)
        # The scores say nothing about a frailty variance, or about a quantity that is fixed.
        is_known = np.isfinite(ratio) & (quantity.name != VARIANCE)
        return np.where(is_known, ratio, 1.0), np.where(is_known, degrees, np.inf)


@np.errstate(all="ignore")
def two_way(*parts: tuple[Array, Array]) -> tuple[Array, Array]:
    """Cluster two ways: add the variance ratios by system and by period.

    Each count's own variance is in both. The usual two-way estimator subtracts it once, and can be
    negative; this sum is a little too large instead. The degrees of freedom are Satterthwaite's.
    """
    ratios, degrees = np.swapaxes(parts, 0, 1)
    total = ratios.sum(axis=0)
    pooled = total**2 / np.sum(ratios**2 / degrees, axis=0)
    is_known = np.isfinite(pooled)
    return np.where(is_known, total, 1.0), np.where(is_known, pooled, np.inf)


def _has_shape(fit: "Fit") -> bool:
    return fit.spec.free_in_family not in ([], [fit.spec.scale])


def _terms(fit: "Fit", clusters: Integers) -> tuple[Integers, Array, Array]:
    """Return each term's cluster, in order, its score, and a root of its information, as columns.

    A span's count has the score (k − μ)·∇ln μ and the information μ·∇ln μ·∇ln μᵀ. The time of an
    event within its span has the score ∇ln λ(t) − ∇ln μ, whose square estimates its information.
    """
    spans, covariates = fit.data.spans, fit.spec.covariates

    def log_areas(draws: ParameterDraws) -> Array:
        return draws.each(lambda curve: curve.log_expected(spans.stop, spans.start))

    def log_densities(draws: ParameterDraws) -> Array:
        logs = draws.each(lambda curve: curve.log_intensity(spans.times))
        return logs - log_areas(draws)[:, spans.row]

    slopes = fit.covariance.changes(lambda x: log_areas(x) + covariates.log_ratios(x.columns))
    means = fit.spans.means(fit.curve)
    scores = slopes * residuals(spans, means, fit.variance, fit.frailty)
    group_means = spans.by_system(means)[spans.system] if fit.frailty == "system" else means
    roots = slopes * np.sqrt(means / (1 + fit.variance * group_means))
    if spans.times is not None and _has_shape(fit):
        within = fit.covariance.changes(log_densities)
        clusters = np.append(clusters, clusters[spans.row])
        scores, roots = np.hstack([scores, within]), np.hstack([roots, within])
    order = np.argsort(clusters, kind="stable")
    return clusters[order], scores[:, order], roots[:, order]
