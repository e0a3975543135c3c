"""Overdispersion, and how much wider it makes a fit's limits. See lesson 24.

Pearson's χ² over its degrees of freedom estimates the dispersion φ. Where φ is clearly above 1,
quasi-Poisson limits multiply each variance by it, and use Student's t (McCullagh and Nelder, 1983).
One φ cannot describe systems that differ, large counts that vary more than small ones, or periods
that are good or bad for a whole fleet. Each quantity then gets its own factor from `sandwich.py`.
"""

import contextlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import scipy

from nhpp_lab._checks import Array, Integers, Real, as_number
from nhpp_lab.errors import DataError, NoEstimateError
from nhpp_lab.estimation.cells import between_events, on_clock, trend_parameters
from nhpp_lab.estimation.frailty import FEW_GROUPS, VARIANCE
from nhpp_lab.estimation.sandwich import Sandwich, periods, two_way
from nhpp_lab.estimation.spec import Quantity

if TYPE_CHECKING:
    from nhpp_lab.estimation.result import Fit

# The levels of the tests add up to a little under 5%, since their p-values are approximate. Poisson
# data then keep the textbook's limits 95% of the time. The main test is of the units in which the
# data came: systems, or else intervals.
MAIN_LEVEL = 0.042
OTHER_LEVEL = 0.002
MOST_VARIANCE_RATIO = 1.5  # of the true to the assumed variance; 95% limits then cover 89%
FEW_EVENTS = 15  # for each parameter, from which an irregular family needs no correction


class Pearson(NamedTuple):
    """Σ (k − μ)²/variance over its `degrees` of freedom, and the probability of a higher ratio."""

    ratio: float
    degrees: float
    pvalue: float


def pearson(seen: Array, expected: Array, variance: Array, used: float, kurtosis: Real) -> Pearson:
    """Return that ratio, for a fit with `used` parameters.

    The sum varies more than χ² if the counts are small, or have an excess `kurtosis` for another
    reason. So use a scaled χ² with the sum's own mean and variance (Satterthwaite's approximation).
    """
    is_possible = variance > 0
    degrees = float(is_possible.sum() - used)
    if degrees < 1:
        return Pearson(1.0, degrees, 1.0)
    variance = variance[is_possible]
    ratio = np.sum((seen - expected)[is_possible] ** 2 / variance) / degrees
    if_small = np.mean(1 / np.maximum(variance, 1e-3)) - 1 / variance.mean()  # given the total
    shape = degrees / (2 + max(if_small, 0) + np.mean(kurtosis))
    return Pearson(float(ratio), degrees, float(scipy.special.gammaincc(shape, shape * ratio)))


def by_interval(fit: "Fit") -> Pearson:
    """Compare each count with what the fit expects."""
    spans = fit.conditional_spans
    means = spans.means(fit.curve)
    used: float = len(set(fit.spec.free) - {VARIANCE})
    if fit.frailty == "system":  # each multiplier is partly fitted to its system's total
        used += np.sum(1 - 1 / (1 + fit.variance * spans.by_system(means)))
    v = fit.variance if fit.frailty == "interval" else 0.0
    return pearson(spans.count, means, means + v * means**2, used, 2 * v)


def by_bin(fit: "Fit", is_snapped: bool = True) -> Pearson:
    """Compare the counts in about 2√n stretches of time, which expect four events or more each."""
    n = fit.data.n_events
    size = max(int(min(n / 4, 2 * n**0.5)), 1)
    has_times = fit.data.spans.times is not None
    cells = between_events(fit, size) if has_times and is_snapped else on_clock(fit, size)
    return pearson(cells.seen, cells.expected, cells.variance, max(trend_parameters(fit), 1), 0.0)


def by_system(fit: "Fit") -> Pearson:
    """Compare each system's total with what the fit expects."""
    spans = fit.spans
    means = spans.means(fit.curve)
    seen, expected = spans.by_system(spans.count), spans.by_system(means)
    used = 1 + sum(np.ptp(x[spans.firsts]) > 0 for x in fit.spec.covariates.x)
    v = fit.variance
    if fit.frailty == "interval":
        v = v * spans.by_system(means**2) / np.maximum(expected, 1e-100) ** 2
    # If a system was observed up to its nth event, it is μ that varies, as a Gamma(n) variable.
    is_stopped = spans.stopped_at_event[spans.lasts]
    size = np.where(is_stopped, seen, expected)
    kurtosis = 2 * v + 6 * is_stopped / np.maximum(seen, 1)
    return pearson(seen, expected, size + v * size**2, used, kurtosis)


def dispersion_of_total(fit: "Fit") -> Pearson | None:
    """Return the dispersion of the sum of all the counts, if it is far above that of each count.

    Pearson's ratio weighs all the counts alike. The sum weighs each by its mean, and also has the
    covariances between the systems in each period. Its degrees of freedom shrink with the effective
    number of periods, (Σμ)²/Σμ².
    """
    spans = fit.conditional_spans
    means = spans.means(fit.curve)
    residuals = spans.count - means
    period = periods(spans)
    of_counts = by_interval(fit)
    is_possible = means > 0
    of_each = np.mean(residuals[is_possible] ** 2 / means[is_possible])
    of_sum = np.sum(np.bincount(period, residuals) ** 2) / means.sum()
    effective_periods = means.sum() ** 2 / np.sum(np.bincount(period, means) ** 2)
    degrees = of_counts.degrees * effective_periods / is_possible.sum()
    if of_sum <= MOST_VARIANCE_RATIO * of_each or degrees < 1:
        return None
    return Pearson(float(of_counts.ratio * of_sum / of_each), float(degrees), of_counts.pvalue)


@dataclass(frozen=True)
class Allowance:
    """What the limits of one fit allow for, beyond the textbook's.

    Attributes
    ----------
    dispersion, degrees, units
        φ, its degrees of freedom, and what was counted to estimate it, unless it was given.
    is_robust, has_floor
        Whether the variances are the sandwich's, and whether its limits are kept at least as wide
        as the textbook's. A few systems may agree by chance, and then give a variance near 0.
    total
        The dispersion of the sum of the counts, where that is far above φ. Draws take this one.
    corrects_small_samples
        A small sample is then treated as a normal linear model would be, with m observations and
        p parameters. Its estimated variance is too low by (m − p)/m, its Wald statistic is
        Student's t, and twice the drop of its profile is m·ln(1 + t²/(m − p)).
    """

    fit: "Fit"
    dispersion: float = 1.0
    degrees: float = np.inf
    units: str = ""
    is_robust: bool = False
    has_floor: bool = False
    total: Pearson | None = None
    corrects_small_samples: bool = False

    @property
    def is_poisson(self) -> bool:
        return self.dispersion == 1 and not self.is_robust

    @property
    def is_widened(self) -> bool:
        return self.dispersion > 1 or self.is_robust

    @property
    def note(self) -> str:
        """What a result should say about overdispersion; nothing if it allows for none."""
        if self.is_robust:
            return f"sandwich by {' and '.join(self._clusters)}, dispersion {self.dispersion:.3g}"
        if self.is_poisson:
            return ""
        note = f"quasi-Poisson, dispersion {self.dispersion:.3g}"
        return f"{note}, and {self.total.ratio:.3g} for the total" if self.total else note

    def variance_ratio(self, quantity: Quantity) -> tuple[Real, Real]:
        """Return a quantity's variance over the textbook's, and the degrees of freedom of that."""
        if not self.is_robust:
            return self.dispersion, self.degrees
        parts = [sandwich.variance_ratio(quantity) for sandwich in self._sandwiches]
        return parts[0] if len(parts) == 1 else two_way(*parts)

    def effective_dispersion(self, tail: float) -> float:
        """Return the known φ whose normal limits are those of this estimated one, with t."""
        return _with_student(self.dispersion, self.degrees, tail)

    def total_dispersion(self, tail: float) -> float:
        """Return the same for the sum of the counts, on which the estimates rest."""
        phi = self.effective_dispersion(tail)
        if self.total is None:
            return phi
        return max(phi, _with_student(self.total.ratio, self.total.degrees, tail))

    def tempering(self, tail: float) -> float:
        """Return what divides the log-likelihood for draws: that φ, and more if events are few."""
        few = self._few_events()
        return self.total_dispersion(tail) * (small_sample_factor(*few, tail) if few else 1.0)

    def critical(self, quantity: Quantity, tail: float) -> Real:
        """Return how many of the textbook's standard errors Wald's limits lie from the estimate."""
        scale, degrees = self._student(quantity)
        return -scipy.special.ndtri(tail) * self._floored(t_over_z(degrees, tail) * scale)

    def pvalue(self, quantity: Quantity, z: float) -> float:
        """Return the two-sided p-value that goes with those limits, from the textbook's z."""
        scale, degrees = self._student(quantity)
        with np.errstate(all="ignore"):
            statistic = -np.abs(z) / scale
        tail = scipy.special.stdtr(np.minimum(degrees, 1e12), statistic)  # 10¹² is as the normal
        least = scipy.special.ndtr(-abs(z)) if self.has_floor else 0.0
        return float(2 * np.fmax(tail, least))

    def drop_factor(self, quantity: Quantity, tail: float) -> float:
        """Return what multiplies the drop of a profile log-likelihood."""
        ratio, degrees = self.variance_ratio(quantity)
        factor = self._floored(ratio * t_over_z(degrees, tail) ** 2)
        size, left = self._few_groups(quantity) or self._few_events() or (0, 0)
        if size:
            factor = factor * small_sample_factor(size, left, tail)
        return np.asarray(factor).item()

    @cached_property
    def _clusters(self) -> dict[str, Integers]:
        """The cluster of each span, for each kind of cluster that the sandwich takes."""
        spans = self.fit.data.spans
        if spans.n_systems == 1:
            return {"span": periods(spans)}
        clusters = {}
        if "system" in (self.units, self.fit.frailty):
            clusters["system"] = spans.system
        if self.total:
            clusters["period"] = periods(spans)
        return clusters

    @cached_property
    def _sandwiches(self) -> list[Sandwich]:
        return [
            Sandwich(self.fit, clusters, self.dispersion, self.degrees)
            for clusters in self._clusters.values()
        ]

    def _floored(self, factor: Real) -> Real:
        return np.maximum(factor, 1) if self.has_floor else factor

    def _student(self, quantity: Quantity) -> tuple[Real, Real]:
        """Return the scale and the degrees of freedom of the textbook's z statistic."""
        ratio, degrees = self.variance_ratio(quantity)
        size, left = self._few_groups(quantity) or (np.inf, np.inf)
        if size < np.inf:
            ratio = ratio * size / left
        return np.sqrt(ratio), np.minimum(degrees, left)

    def _few_groups(self, quantity: Quantity) -> tuple[float, float] | None:
        """Return m and m − p, if the quantity rests on a frailty variance from few groups."""
        spec, spans = self.fit.spec, self.fit.data.spans
        if not (self.corrects_small_samples and VARIANCE in spec.free):
            return None
        if self.is_robust and quantity.name != VARIANCE:  # the sandwich has its own correction
            return None
        groups = len(spec.group_totals(spans, spans.count))
        if groups >= FEW_GROUPS or quantity.name in self._estimated_within_groups:
            return None
        used = len(set(spec.free) - {VARIANCE, *self._estimated_within_groups})
        return groups, max(groups - used, 1)

    def _few_events(self) -> tuple[float, float] | None:
        """Return m and m − p, if the events are few for an irregular family.

        The time of a jump counts as three parameters, since it adds 3 to 2ℓ on average, and not 1.
        """
        spec = self.fit.spec
        events = self.fit.data.n_events
        jumps = (spec.properties.jump_times | spec.properties.jump_movers) & set(spec.free)
        size = len(spec.free_in_family) + 2 * len(jumps)
        is_corrected = self.corrects_small_samples and spec.criterion == "likelihood"
        if not (is_corrected and spec.is_irregular) or events >= FEW_EVENTS * size:
            return None
        left = max(events - size, 1)
        return left + size, left

    @cached_property
    def _estimated_within_groups(self) -> list[str]:
        """The parameters that compare a system with itself, so that its frailty cancels."""
        spec, spans = self.fit.spec, self.fit.data.spans
        if spec.frailty != "system":
            return []
        pairs = zip(spec.covariates.names, spec.covariates.x, strict=True)
        changing = [name for name, x in pairs if (x != x[spans.firsts[spans.system]]).any()]
        return changing + [name for name in spec.free_in_family if name != spec.scale]


def small_sample_factor(size: float, left: float, tail: float) -> float:
    """Return m·ln(1 + t²/(m − p)) over z², for m = `size` and m − p = `left`."""
    t = scipy.special.stdtrit(left, tail)
    return size * np.log1p(t**2 / left) / scipy.special.ndtri(tail) ** 2


def t_over_z(degrees: Real, tail: float) -> Real:
    """Return a quantile of Student's t over that of the normal distribution."""
    ratio = scipy.special.stdtrit(degrees, tail) / scipy.special.ndtri(tail)
    return np.where(np.isinf(degrees), 1.0, ratio)


def _with_student(dispersion: float, degrees: float, tail: float) -> float:
    return dispersion * float(t_over_z(degrees, tail)) ** 2


def as_dispersion(dispersion: object) -> float | None:
    """Return the dispersion that a user gave; None for "auto"."""
    if not isinstance(dispersion, str):
        return as_number(dispersion, "dispersion", above=0)
    if dispersion != "auto":
        raise DataError(f"dispersion is {dispersion!r}. Give 'auto', or a number: 1 for Poisson.")
    return None


def allow_for(fit: "Fit", dispersion: object, method: str = "auto") -> Allowance:
    """Return the allowance that a user's `dispersion` and `method` ask for."""
    given = as_dispersion(dispersion)
    if method == "robust":
        if given:
            raise DataError("method='robust' estimates the variance itself. Leave out dispersion=.")
        return _robust(fit)
    found = Allowance(fit, given) if given else fit.overdispersion
    return replace(found, corrects_small_samples=method == "auto")


@np.errstate(all="ignore")
def estimate_dispersion(fit: "Fit") -> Allowance:
    """Test the systems, then the intervals, then longer stretches. Take the first clear excess."""
    spans = fit.data.spans
    best = fit.by_likelihood  # another criterion leaves larger residuals, even for Poisson counts
    tests = {}
    if spans.n_systems > 1 and fit.frailty != "system":
        tests["system"] = by_system
    if spans.times is None and fit.frailty != "interval":
        tests["interval"] = by_interval
    levels = dict.fromkeys(list(tests)[:1], MAIN_LEVEL)
    if fit.data.ordered and fit.frailty != "interval" and fit.data.n_events:
        tests["bin"] = by_bin
    for units, test in tests.items():
        found = test(best)
        is_clear = found.pvalue < levels.get(units, OTHER_LEVEL)
        if is_clear and 1 < found.ratio < np.inf:
            is_about_counts = units != "bin" and "interval" in tests
            total = dispersion_of_total(best) if is_about_counts else None
            # A frailty has allowed for the systems' totals already, which one φ would do again.
            needs_sandwich = "system" in (units, fit.frailty) or total is not None
            is_robust = needs_sandwich and _has_sandwich(fit)
            return Allowance(
                fit, found.ratio, found.degrees, units, is_robust, has_floor=True, total=total
            )
    return Allowance(fit)


def _has_sandwich(fit: "Fit") -> bool:
    with contextlib.suppress(DataError, NoEstimateError):
        Sandwich.check(fit)
        return True
    return False


def _robust(fit: "Fit") -> Allowance:
    """Take a fleet's systems as the independent units, and otherwise the spans."""
    Sandwich.check(fit)
    is_fleet = fit.data.spans.n_systems > 1
    units = "system" if is_fleet else "span"
    found = by_system(fit) if is_fleet else by_interval(fit)
    count = fit.data.spans.n_systems if is_fleet else len(fit.data.spans.count)
    if found.degrees < 1:
        raise DataError(
            f"method='robust' compares {units}s with each other, so it needs more of them than "
            f"parameters, and these data have {count}. Leave out method=. It suits a Fleet, or "
            "many intervals of counts; one unbroken record of times is a single span."
        )
    return Allowance(
        fit, found.ratio, found.degrees, units, is_robust=True, has_floor=count < FEW_GROUPS
    )
