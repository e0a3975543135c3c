"""Is the rate changing? Tests of a constant rate (Kvaløy and Lindqvist, 1998). See lesson 07.

If the rate is constant, then given their number the events are uniform in their window. An event
at which observation ended is not, and is left out. The Laplace test itself is in `laplace.py`.
"""

import contextlib
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy

from nhpp_lab._checks import Array, as_choice
from nhpp_lab._results import Significance
from nhpp_lab.data import Data, Spans, as_data
from nhpp_lab.errors import NO_EVENTS, DataError, NoEstimateError, TooFewEventsError
from nhpp_lab.estimation import validation
from nhpp_lab.estimation.fit import run
from nhpp_lab.estimation.frailty import multiplier
from nhpp_lab.estimation.likelihood import Likelihood, modified_log_likelihood
from nhpp_lab.estimation.regression import observed_information, residuals
from nhpp_lab.estimation.result import Fit
from nhpp_lab.estimation.spec import FitSpec
from nhpp_lab.inference.jitter import jittered, rounding_note
from nhpp_lab.inference.laplace import laplace, under_a_constant_rate
from nhpp_lab.inference.overdispersion import POISSON, Dispersion, long_run_dispersion
from nhpp_lab.models import Homogeneous, LogLinear, PowerLaw
from nhpp_lab.search.local import regularize

LIKELY = 0.7  # the probability of overdispersion from which "auto" allows for it
WITHIN = "The evidence is within systems: their own rates change with age."
UNIT = Homogeneous(rate=1)  # its clock shows the time observed
UNLIKE = 1e4  # a frailty variance so large that comparing systems tells nothing


def trend_test(data: Data, *, method: str = "auto") -> Significance:
    """Test whether the rate is constant.

    If it is, then given their number the events are uniform in their window. The formulas below are
    for n events in (0, T]. An event at which observation ended is not one of them. With holes or
    exposure, "uniform" means in proportion to what was observed. See lesson 07.

    Parameters
    ----------
    data : Events, Counts or Fleet
        "mil_hdbk_189", "lewis_robinson" and "anderson_darling" have no form for counts.
    method : str
        "auto": Laplace's test, unless it would mislead; then the pooled test, and `note` says why.
        That is so if z is large and the counts probably vary more than Poisson counts, or if a
        fleet's systems were observed at such different ages that most evidence lies between them.
        "laplace": z = (t̄ − T/2) / (T/√(12n)), for the mean time t̄; positive if the rate rises.
        "pooled": the same z for all systems together. Its p-value allows for systems that differ,
        for overdispersed counts and for clusters.
        "mil_hdbk_189": 2 Σ ln(T/tᵢ), which is below 2n if the rate rises; for power-law trends.
        "lewis_robinson": Laplace's z, corrected for gaps that are not exponential.
        "anderson_darling": any departure from uniform times, such as a bathtub.
        "likelihood_ratio": twice the gain in ℓ of the log-linear model over a constant rate.

    Returns
    -------
    Significance
        The `statistic` and its `pvalue`, which allows for a trend in either direction. A small
        p-value speaks against a constant rate. If the default, "pooled" or "likelihood_ratio"
        finds a trend in a fleet, `note` says whether it shows within systems, or only between them,
        where it may be a difference between cohorts. For "lewis_robinson", `note` says if the times
        look rounded.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> nl.trend_test(nl.load("mosul_power"))
    Laplace test(statistic=1.798, pvalue=0.07214)
    """
    as_choice(method, ["auto", "pooled", *TESTS], "trend test")
    validation.check_order(as_data(data), "A trend test")
    validation.check_origin(data, Homogeneous)
    if data.spans.times is None and min(len(data.spans.known_times()), data.n_events) < 2:
        raise TooFewEventsError(
            "A trend in counts needs two intervals and two events. Collect more data. " + NO_EVENTS
        )
    if method in ("auto", "pooled"):
        return _pooled(data, only_if_needed=method == "auto")
    name, test = TESTS[method]
    statistic, pvalue = test(data)
    note = rounding_note(data) if method == "lewis_robinson" else ""
    if method == "likelihood_ratio" and data.spans.n_systems > 1 and pvalue < 0.05:
        note = where_the_evidence_is(data, POISSON)
    return Significance(f"{name} test", float(statistic), float(min(pvalue, 1)), note)


def _pooled(data: Data, only_if_needed: bool) -> Significance:
    if data.spans.times is not None:
        _events(data, "The Laplace test")
    found = score_test(run(FitSpec(Homogeneous), data)) if data.spans.n_systems > 1 else None
    plain = None
    if only_if_needed and not (found and found.between > 0.5):
        plain = trend_test(data, method="laplace")
        if plain.pvalue > 0.1:  # overdispersion could only weaken it further
            return plain
    fits = []
    for family in (Homogeneous, LogLinear, PowerLaw):
        with contextlib.suppress(DataError, NoEstimateError):
            fits.append(run(FitSpec(family), data))
    best = max(fits, key=lambda fit: fit.loglik)
    extra = long_run_dispersion(jittered(best, np.random.default_rng(0), on_gaps=False)[0])
    if plain and extra.probability < LIKELY:
        return replace(plain, note=WITHIN) if found and plain.pvalue < 0.05 else plain
    found = found or score_test(fits[0])
    notes = []
    if extra.probability >= LIKELY:
        notes.append(f"It allows for {extra.typical:.2g} times the variance of Poisson counts.")
    pvalue = extra.pvalue(found.z, found.degrees)
    if data.spans.n_systems > 1 and pvalue < 0.05:
        notes.append(where_the_evidence_is(data, extra))
    elif found.between > 0.5:
        notes.append("It rests mostly on comparing systems of different ages.")
    return Significance("Pooled Laplace test", float(found.z), pvalue, " ".join(notes))


def where_the_evidence_is(data: Data, extra: Dispersion) -> str:
    """Say whether each system, compared with itself, shows the trend that the whole fleet does."""
    ages, _ = under_a_constant_rate(data.spans)
    if np.ptp(ages) < 1e-9 * (data.end - data.start):  # no system is older than another
        return WITHIN
    pooled = score_test(run(FitSpec(Homogeneous), data))
    with np.errstate(all="ignore"):
        z = float(np.nan_to_num(laplace(data.spans)))
    pvalue = extra.pvalue(z)
    if pvalue < 0.05 and z * pooled.z > 0:
        return f"The trend also shows within systems (p = {pvalue:.2g})."
    if pvalue < 0.15 and z * pooled.z > 0 and pooled.between < 0.5:
        return f"The evidence is partly within systems (p = {pvalue:.2g}), and partly between them."
    within = "the trend is the other way" if pvalue < 0.05 else "no trend is clear"
    return (
        f"The evidence is only between systems: within them {within} (p = {pvalue:.2g}). Systems "
        "that were observed at different ages have different rates, and these data cannot tell "
        "ageing from a difference between cohorts."
    )


def _laplace(data: Data) -> tuple[float, float]:
    if data.spans.times is not None:
        _events(data, "The Laplace test")
    elif len(data.spans.count) == data.spans.n_systems:
        raise DataError("No system has two intervals to compare. Use method='pooled'.")
    with np.errstate(invalid="ignore"):  # the systems with two intervals may have no events
        z = np.nan_to_num(laplace(data.spans))
    return z, 2 * scipy.special.ndtr(-abs(z))


def _mil_hdbk_189(data: Data) -> tuple[float, float]:
    u = _positions(data, "The MIL-HDBK-189 test", may_be_last=True)
    half = -np.log(u).sum()  # a gamma variable; twice it is χ² with 2n degrees of freedom
    tails = scipy.special.gammainc(len(u), half), scipy.special.gammaincc(len(u), half)
    return 2 * half, 2 * min(tails)


def _lewis_robinson(data: Data) -> tuple[float, float]:
    _events(data, "The Lewis–Robinson test")
    spans = data.spans
    gaps = spans.gaps(spans.clock(UNIT, spans.times))
    system = spans.system[spans.row]
    counts = spans.by_system(spans.count)
    means = np.bincount(system, gaps, len(counts)) / np.maximum(counts, 1)
    used = (counts > 1) & (means > 0)
    squares = ((gaps[used[system]] / means[system[used[system]]] - 1) ** 2).sum()
    if squares < 1e-20:
        raise NoEstimateError(
            "The Lewis–Robinson test divides by the spread of a system's gaps, and here they have "
            "none. Use the Laplace test."
        )
    n = counts[used]
    # Many short records would bias the usual n − 1, so a fleet uses the exact Poisson expectation.
    divisor = n - 1 if len(used) == 1 else n * (n - 1) / (n + 1)
    z = laplace(spans) / np.sqrt(squares / divisor.sum())
    degrees = (n - 1).sum()
    # The spread of a few gaps is itself uncertain, as in Student's test.
    return z, 2 * scipy.special.stdtr(degrees if degrees < 30 else np.inf, -abs(z))


def _anderson_darling(data: Data) -> tuple[float, float]:
    u = np.sort(_positions(data, "The Anderson–Darling test", may_be_last=False))
    weights = 2 * np.arange(len(u)) + 1
    statistic = -len(u) - np.mean(weights * (np.log(u) + np.log1p(-u[::-1])))
    return statistic, anderson_darling_tail(statistic)


def anderson_darling_tail(statistic: float) -> float:
    """Return the large-sample probability of a higher A², by Smirnov's alternating series.

    A² is a sum of χ²₁/(j(j + 1)) for j = 1, 2, ...; term k integrates between two such divisors.
    """
    k = np.arange(1, 41)[:, None]
    low, high = (2 * k - 1) * 2 * k, 2 * k * (2 * k + 1)
    x = low + (high - low) * np.sin(np.pi * (np.arange(200) + 0.5) / 400) ** 2
    product = np.cos(np.pi * np.sqrt(1 + 4 * x) / 2) / (np.pi * x)
    terms = np.exp(-statistic * x / 2) / x * np.sqrt((x - low) * (high - x) / product)
    return float(terms.mean(axis=1) @ (-1.0) ** np.arange(40))


def _likelihood_ratio(data: Data) -> tuple[float, float]:
    validation.check_enough(data, FitSpec(LogLinear))
    if data.spans.times is not None:
        who = "The likelihood ratio"
        times = _events(data, who).times
        if (times == data.start).all() or (times == data.end).all():
            _positions(data, who, may_be_last=False)  # which refuses them
    null = Likelihood(data, FitSpec(Homogeneous)).maximize().values
    is_modified = bool(data.spans.stopped_at_event.any())
    # If all the events are at one end, ℓ has no peak, and this is its limit.
    full = Likelihood(data, FitSpec(LogLinear), is_modified=is_modified).maximize().values
    with np.errstate(all="ignore"):
        gain = modified_log_likelihood(Fit(data, FitSpec(LogLinear), full).curve, data.spans)
        gain -= modified_log_likelihood(Homogeneous(null["rate"]), data.spans)
    statistic = max(2 * float(gain), 0)
    return statistic, scipy.special.chdtrc(1, statistic)


def _events(data: Data, who: str) -> Spans:
    events = data.spans.free(who)
    if len(events.times) == 0:
        raise TooFewEventsError(
            f"{who} needs an event before the end of observation. Collect more data. {NO_EVENTS}"
        )
    return events


def _positions(data: Data, who: str, *, may_be_last: bool) -> Array:
    events = _events(data, who)
    observed = events.by_system(events.means(UNIT))[events.system[events.row]]
    u = np.minimum(events.clock(UNIT, events.times) / observed, 1)
    on_edge = (u == 0) | ((u == 1) & (not may_be_last))
    if on_edge.any():
        raise DataError(
            f"{who} is infinite for the event at {events.times[on_edge][0]:g}, on the very edge of "
            "its window. If that is due to rounding, use the Laplace test."
        )
    return u


TESTS = {
    "laplace": ("Laplace", _laplace),
    "mil_hdbk_189": ("MIL-HDBK-189", _mil_hdbk_189),
    "lewis_robinson": ("Lewis–Robinson", _lewis_robinson),
    "anderson_darling": ("Anderson–Darling", _anderson_darling),
    "likelihood_ratio": ("Likelihood ratio", _likelihood_ratio),
}


class ScoreTest(NamedTuple):
    """The statistic `z` and its `degrees` of freedom.

    `between` is the proportion of the information that comes from comparing systems.
    """

    z: float
    degrees: float
    between: float


def score_test(null: Fit) -> ScoreTest:
    """The score test for a log-linear trend, which is Laplace's test in general.

    It pools the systems, and so sees ageing that shows only between them. Its variance allows for
    the covariates, and for a gamma frailty that is estimated by the method of moments.
    """
    spans, covariates = level_spans(null)
    window = null.data.end - null.data.start
    means = spans.means(null.curve)
    means *= spans.count.sum() / means.sum()
    middle = (spans.start + spans.stop) / 2
    time = (middle - means @ middle / means.sum()) / window
    x = np.vstack([np.ones_like(time), covariates / covariates.std(axis=1, keepdims=True), time])
    n, mu = spans.by_system(spans.count), spans.by_system(means)
    offset, within_spans = 0.0, np.zeros_like(time)
    if spans.times is not None:  # an event time also tells where in its span it fell
        offset = (spans.times.sum() - spans.count @ middle) / window
        within_spans = ((spans.stop - spans.start) / window) ** 2 / 12

    def efficient_score(v: float) -> tuple[float, float]:
        """Return the score of the trend and its variance, less what the other terms explain."""
        score = x @ residuals(spans, means, v, "system")
        information = observed_information(spans, x, means, v, "system")
        weights = np.linalg.solve(regularize(information[:-1, :-1]), information[:-1, -1])
        variance = information[-1, -1] - weights @ information[:-1, -1]
        variance += (means * np.ravel(multiplier(n, mu, v))[spans.system]) @ within_spans
        return score[-1] + offset - weights @ score[:-1], max(variance, 1e-12 * n.sum())

    score, variance = efficient_score(0.0)
    if spans.n_systems == 1:
        return ScoreTest(score / variance**0.5, np.inf, 0.0)
    _, within = efficient_score(UNLIKE)
    between = float(max(1 - within / variance, 0.0))
    # How much the systems differ is measured around the trend, which would otherwise pass for that.
    trended = spans.by_system(means * np.exp(np.clip(score / variance * time, -30, 30)))
    trended *= n.sum() / trended.sum()
    degrees = spans.n_systems - len(x) + (between < 0.1)
    v = UNLIKE
    if degrees > 0:
        squares = ((n - trended) ** 2).sum() * len(n) / degrees
        v = max(squares - n.sum(), 0) / (trended @ trended)
    score, variance = efficient_score(v)
    # Satterthwaite's degrees of freedom: only this part of the variance rests on the estimate of v.
    estimated = max(1 - within / variance, 1e-3)
    return ScoreTest(score / variance**0.5, max(degrees, 1) / estimated**2, between)


def level_spans(null: Fit) -> tuple[Spans, Array]:
    """Return spans in which the fitted rate is about level, and the covariates of each."""
    spans = null.spans
    x = null.spec.covariates.x.reshape(-1, len(spans.count))
    if spans.times is None:
        return spans, x
    is_constant = len(null.spec.family.parameters) == 1
    pieces = 1 if is_constant else np.clip(100_000 // len(spans.count), 1, 512)
    numbered = replace(spans, covariates={"row": np.arange(len(spans.count))})
    cut = numbered.free("").cut(np.linspace(null.data.start, null.data.end, pieces + 1))
    return cut, x[:, cut.covariates["row"]]
