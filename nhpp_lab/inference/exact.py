"""Exact results for a constant rate and for the power law. See lessons 08 and 23."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import scipy

from nhpp_lab._checks import Array, Flags, as_one_tail, as_tail
from nhpp_lab._results import Estimate, one_unit
from nhpp_lab.data import Data, as_data
from nhpp_lab.errors import NO_EVENTS, DataError, NoEstimateError, TooFewEventsError
from nhpp_lab.estimation import validation
from nhpp_lab.estimation.fit import run
from nhpp_lab.estimation.result import Fit
from nhpp_lab.estimation.spec import FitSpec
from nhpp_lab.models import Homogeneous, PowerLaw, numeric
from nhpp_lab.models.guard import trial

WHERE = (
    "Exact intervals exist for Homogeneous, or any fit of a scale alone (unless a fleet mixes the "
    "two ways of stopping, or a model with a finite total was observed up to an event), for "
    "PiecewiseConstant, and for PowerLaw on the event times of one system observed from time 0, "
    "with no hole. There are none with covariates or frailty."
)
NOT_POISSON = (
    "The systems within a group differ, so this result holds only for the systems in the data. For "
    "the populations that they come from, fit the group as a covariate."
)


def rate_limits(n: float, time: float, tail: float, at_event: bool = False) -> tuple[float, float]:
    """Garwood's (1936) limits: from χ²(2n)/2T at `tail`, to χ²(2n + 2)/2T at 1 − `tail`.

    If observation ended at the nth event, both have 2n degrees of freedom. Half of a χ²(2n) is a
    gamma variable of shape n.
    """
    lower = scipy.special.gammaincinv(n, tail) if n else 0.0
    upper = scipy.special.gammainccinv(n if at_event else n + 1, tail)
    return float(lower / time), float(upper / time)


def rate_interval(data: Data, *, level: float = 0.95, side: str = "both") -> Estimate:
    """Return the rate n/T with exact bounds. No events at all is a result too.

    With n events in an observed time T, the upper bound at level p is χ²ₚ(2n + 2)/2T, and the lower
    one χ²₁₋ₚ(2n)/2T. If observation ended at the nth event, both have 2n degrees of freedom. The
    MTBF is at least 1/`upper`. See lesson 23.

    Parameters
    ----------
    data : Events, Counts or Fleet
        For a fleet, the rate is that of one system. If the rate changes, the bounds are for its
        mean over the time that was observed, which says little about the present.
    level : float
        The confidence level, as a fraction.
    side : {"both", "upper", "lower"}
        Which bounds. With one alone, all of 1 − `level` lies beyond it.

    Returns
    -------
    Estimate
        The `estimate`, between `lower` and `upper`. A side that was not asked for is 0 or infinity.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> quiet = nl.rate_interval(nl.Events([], end=1000), side="upper")
    >>> quiet.estimate, round(quiet.upper, 6)
    (0.0, 0.002996)
    """
    spans = as_data(data).spans
    tail = as_one_tail(level, side)
    time = _time_observed(data)
    lower, upper = rate_limits(data.n_events, time, tail, spans.all_at_events)
    if side == "upper":
        lower = 0.0
    if side == "lower":
        upper = np.inf
    return Estimate("Rate", float(data.n_events / time), lower, upper, level, "exact")


def _time_observed(data: Data) -> float:
    spans = as_data(data).spans
    validation.check_origin(data, Homogeneous)
    return float(spans.exposure @ (spans.stop - spans.start))


@dataclass(frozen=True, repr=False)
class RateRatio(Estimate):
    """One rate over another, and the two-sided `pvalue` of their being equal."""

    pvalue: float


def compare_rates(a: Data, b: Data, *, level: float = 0.95) -> RateRatio:
    """Return the rate of `a` over that of `b`, with exact limits. A count may be 0.

    Given the total count, that of `a` is binomial with the probability θw₁/(θw₁ + w₂), for the rate
    ratio θ and the times observed w. Clopper and Pearson's limits for that probability give those
    of θ. This takes the counts as Poisson. For groups of systems that differ, fit the group as a
    covariate instead; the result's `note` says when. See lesson 25.

    Parameters
    ----------
    a, b : Events, Counts or Fleet
        Two independent records, in one unit of time. If a rate changes, it is its mean over the
        time observed that is compared.
    level : float
        The confidence level, as a fraction.

    Returns
    -------
    RateRatio
        The `estimate`, between `lower` and `upper`. The `pvalue` of equal rates is twice the
        smaller tail, so it is below 1 − `level` just when the limits leave out 1. With no events in
        `b`, the estimate and `upper` are infinite. With none at all, the estimate is NaN.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> found = nl.compare_rates(nl.Counts([0], [100]), nl.Counts([12], [100]))
    >>> found.estimate, round(found.upper, 2), round(found.pvalue, 5)
    (0.0, 0.36, 0.00049)
    """
    tail = as_tail(level)
    time_a, time_b = _time_observed(a), _time_observed(b)
    if a.unit and b.unit and one_unit(a.unit) != one_unit(b.unit):
        raise DataError(f"a is in {a.unit} and b in {b.unit}. Give both in one unit of time.")
    k, n = a.n_events, b.n_events
    # A record that ended at an event needs no allowance for the next one, as in `rate_limits`.
    next_k = k + (not a.spans.all_at_events)
    next_n = n + (not b.spans.all_at_events)
    lower = _odds_quantile(k, next_n, tail) if k else 0.0
    upper = 1 / _odds_quantile(n, next_k, tail) if n else np.inf
    as_many = scipy.special.betainc(k, next_n, time_a / (time_a + time_b)) if k else 1.0
    as_few = scipy.special.betainc(n, next_k, time_b / (time_a + time_b)) if n else 1.0
    with np.errstate(all="ignore"):
        ratios = (np.array([np.divide(k, n), lower, upper]) * time_b / time_a).tolist()
    pvalue = float(min(2 * as_many, 2 * as_few, 1))
    note = NOT_POISSON if _has_unlike_systems(a) or _has_unlike_systems(b) else ""
    return RateRatio(
        "Rate ratio", ratios[0], ratios[1], ratios[2], level, "exact", pvalue, note=note
    )


def _has_unlike_systems(data: Data) -> bool:
    if data.spans.n_systems < 2 or not data.n_events:
        return False
    return run(FitSpec(Homogeneous), data).overdispersion.units == "system"


def _odds_quantile(first: float, second: float, p: float) -> float:
    """Return a quantile of x/(1 − x) for a Beta(first, second) variable x."""
    return scipy.special.betaincinv(first, second, p) / scipy.special.betainccinv(second, first, p)


def unbiased_beta(data: Data) -> float:
    """Estimate the power law's β by (k − 1) / Σ ln(T/tᵢ), which is right on average.

    k counts the events, leaving out one at which observation ended. For one system this is the
    likelihood estimate times (n − 1)/n, or times (n − 2)/n if it stopped at an event. See
    lesson 05.

    Parameters
    ----------
    data : Events or Fleet
        Observed from time 0, with k at least 2. In a fleet each event has its own system's T.

    Returns
    -------
    float
        The estimate of β.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> round(nl.unbiased_beta(nl.load("mosul_power")), 4)
    0.9807
    """
    events = as_data(data).spans.free("The unbiased β")
    validation.check_windows(data, "The unbiased β")
    if events.spread(events.start).any():
        raise DataError("The unbiased β needs systems that were observed from time 0. Use fit.")
    if len(events.times) < 2:
        raise TooFewEventsError(
            f"The unbiased β needs 2 events before the end of observation, and there are "
            f"{len(events.times)}. Collect more data. {NO_EVENTS}"
        )
    validation.check_origin(data, PowerLaw)
    validation.check_first_event(data, FitSpec(PowerLaw))
    total = np.log(events.spread(events.stop) / events.times).sum()
    if total == 0:
        raise NoEstimateError(
            "All events are at the end of observation, so β is infinite. Check end=."
        )
    return float((len(events.times) - 1) / total)


def power_law_names(fit: Fit) -> tuple[str, ...]:
    """Return the names of α and β, if both were estimated from event times in one window from 0."""
    is_free = not (fit.fixed or fit.spec.effects)
    return (
        (fit.spec.family.power_law_names or ()) if is_free and fit.data.spans.is_from_birth else ()
    )


def tallies(fit: Fit) -> dict[str, tuple[float, float]]:
    """Return each parameter's events and time, if each is a constant rate with data of its own."""
    return {} if fit.spec.effects else fit.spec.family.tallies(fit.data.spans) or {}


def has_exact(fit: Fit) -> bool:
    """Is this one of the cases in `WHERE`?"""
    spans = fit.data.spans
    if power_law_names(fit) or tallies(fit):
        return True
    if fit.spec.effects or fit.spec.free != [fit.spec.scale]:
        return False
    if not spans.stopped_at_event.any():
        return True
    # A bounded mean might never have got as far as the last event.
    return spans.all_at_events and not numeric.is_bounded(fit.curve.model)


def has_exact_at(fit: Fit, t: float) -> bool:
    """Does λ(t) have exact limits, if the parameters have? A power law's has only at the end."""
    return t == fit.data.end or not power_law_names(fit)


def lacks_pivot(fit: Fit) -> str:
    """Return the name of a power law's α if the end was set, since it then has no pivot."""
    names = power_law_names(fit)
    return names[0] if names and not fit.data.spans.all_at_events else ""


@np.errstate(over="ignore")
def parameter_limits(fit: Fit, name: str, tail: float) -> Array:
    """Return the lower and upper limit of one parameter."""
    n = fit.data.n_events
    at_event = fit.data.spans.all_at_events
    estimate = fit.params[name]
    pieces = tallies(fit)
    if pieces:
        limits = np.array(rate_limits(*pieces[name], tail, at_event and len(pieces) == 1))
    elif not power_law_names(fit):
        scale = fit.spec.parameters[name]
        limits = scale.from_log_factor(scale.to_log_factor(estimate) + np.log(_factors(fit, tail)))
    elif name == power_law_names(fit)[1]:  # nβ/β̂ is a gamma variable
        limits = estimate * _gamma_limits(n - at_event, n - at_event, tail) / n
    else:  # α = m(T) / T^β
        log_power = fit.params[power_law_names(fit)[1]] * np.log(fit.data.end)
        if at_event:  # ln α = ln G − (H/n)·β̂ ln T, for G ~ Gamma(n) and H ~ Gamma(n − 1)
            logs = mixed_quantiles(n, n - 1, lambda h: -log_power * h / n, [tail, 1 - tail])
            limits = np.exp(logs)
        else:  # α has no pivot: join independent intervals for m(T) and β, each at √level
            tail = (1 - np.sqrt(1 - 2 * tail)) / 2
            powers = np.exp(-log_power * _gamma_limits(n, n, tail) / n)
            limits = _gamma_limits(n, n + 1, tail) * np.sort(powers)
    return np.clip(limits, *fit.spec.limits(name))


def intensity_limits(fit: Fit, t: float, tail: float) -> Array:
    """Return limits for λ(t).

    For the power law these are Crow's bounds (Rigdon and Basu, 2000).
    """
    n = fit.data.n_events
    estimate = fit.curve.intensity(t)
    names = list(tallies(fit))
    if names:  # give each piece its number as its rate, to see which one holds t
        numbered = trial(fit.spec.family, {name: float(i) for i, name in enumerate(names)})
        name = names[round(numbered.intensity(np.array([t]))[0])]
        return np.full(2, estimate) if name in fit.fixed else parameter_limits(fit, name, tail)
    if not power_law_names(fit):
        return estimate * _factors(fit, tail)
    if fit.data.spans.all_at_events:  # n²λ/λ̂ is a product of two gamma variables
        return estimate * np.exp(mixed_quantiles(n, n - 1, np.log, [tail, 1 - tail])) / n**2

    # Given Σ ln(T/tᵢ), P(count = j) is proportional to x^j / (j! (j − 1)!), where x = n²λ/λ̂.
    j = np.arange(1, 2 * n + 100)
    log_factorials = scipy.special.gammaln(j + 1) + scipy.special.gammaln(j)

    def excess(log_x: float, side: Flags) -> float:
        return scipy.special.softmax(j * log_x - log_factorials)[side].sum() - tail

    bracket = (-40, 2 * np.log(2 * n + 100))
    roots = [scipy.optimize.brentq(excess, *bracket, args=(side,)) for side in (j >= n, j <= n)]
    return estimate * np.exp(roots) / n**2


def _factors(fit: Fit, tail: float) -> Array:
    """Return limits for the expected number of events, as multiples of the number seen."""
    n = fit.data.n_events
    return np.array(rate_limits(n, n, tail, fit.data.spans.all_at_events))


def _gamma_limits(low_shape: float, high_shape: float, tail: float) -> Array:
    """Return a low and a high quantile of gamma variables; twice each is a χ² quantile."""
    low = scipy.special.gammaincinv(low_shape, tail)
    return np.array([low, scipy.special.gammainccinv(high_shape, tail)])


def gamma_grid(shape: float) -> tuple[Array, Array]:
    """Return values and weights that turn a mean over a gamma variable into a sum."""
    low, high = _gamma_limits(shape, shape, 1e-13)
    values = np.geomspace(low, high, 2000)
    return values, scipy.special.softmax(shape * np.log(values) - values)


def mixed_quantiles(n: float, k: float, f: Callable[[Array], Array], levels: Iterable) -> Array:
    """Return quantiles of ln G + f(H), for independent gammas of shapes n and k."""
    h, weights = gamma_grid(k)
    shifts = f(h)

    def excess(y: float, level: float) -> float:
        return weights @ scipy.special.gammainc(n, np.exp(np.minimum(y - shifts, 700))) - level

    bracket = (shifts.min() - 40, shifts.max() + 40)
    return np.array([scipy.optimize.brentq(excess, *bracket, args=(p,)) for p in levels])
