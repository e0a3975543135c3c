"""Is the model wrong, and in what way? Tests of fit. See lessons 09 and 26."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy

from nhpp_lab._checks import MOST_REPLICATIONS, Array, Real, Rng, Seed, as_choice, as_count, as_rng
from nhpp_lab._progress import progress
from nhpp_lab._results import Significance
from nhpp_lab.data import Spans
from nhpp_lab.errors import NO_EVENTS, DataError, TooFewEventsError, warn
from nhpp_lab.estimation import validation
from nhpp_lab.estimation.cells import in_time, on_clock, pooled_times
from nhpp_lab.estimation.frailty import VARIANCE, deviance
from nhpp_lab.estimation.result import Fit, as_fit
from nhpp_lab.estimation.spec import ParameterDraws
from nhpp_lab.inference.bootstrap import records_like, refit
from nhpp_lab.inference.exact import power_law_names
from nhpp_lab.inference.jitter import jittered, resolution
from nhpp_lab.inference.overdispersion import between_systems, dependence, dispersion
from nhpp_lab.models.base import Scaled
from nhpp_lab.models.change_point import MARGIN
from nhpp_lab.simulation.again import scatter_again

# The tests of the whole fit, whose p-values come from a parametric bootstrap.
NAMES = {"cramer_von_mises": "Cramér–von Mises", "gaps": "Rescaled gaps", "deviance": "Deviance"}
# For each parameter, from which the tests of a fitted jump hold their level: with a set end, and if
# observation ended at an event, which draws the jump toward it.
JUMP_EVENTS = (20, 50)


def goodness_of_fit(
    fit: Fit, *, method: str = "auto", replications: int = 499, rng: Seed = None
) -> Significance:
    """Test whether the data could have come from the fitted family. A small p-value says no.

    For the first three methods the p-value allows for the estimated parameters: each of
    `replications` samples, with the same number of events, is drawn from the fit and fitted again.
    The other five each name one fault, and are quick. Times that were rounded, as to whole days,
    are first spread out at random. See lesson 09, and lesson 10 for counts.

    If `fixed` keeps the fit from matching the number of events, that number is tested too. Counts
    are then drawn with a free total. For event times, the p-value is 1 − (1 − p)², where p is the
    lesser of the shape's p-value and the count's.

    Parameters
    ----------
    fit : Fit
        The result of `fit`.
    method : str
        "cramer_von_mises": are the rescaled times uniform? It checks the shape of the curve by
        1/(12n) + Σ (uᵢ − (i − ½)/n)², for the sorted rescaled times uᵢ. If both parameters of a
        power law were fitted by likelihood to one system observed from 0, it uses the unbiased β,
        as MIL-HDBK-189 does.
        "gaps": are the rescaled gaps exponential? It catches clustering and regularity.
        "deviance": for counts, 2 Σ (kⱼ ln(kⱼ/Δmⱼ) − kⱼ + Δmⱼ).
        "auto" is the deviance for counts, and otherwise Cramér–von Mises.
        "dispersion": Pearson's Σ (k − μ)²/μ over its degrees of freedom; above 1 if the counts vary
        too much, and below if too little. Event times are counted in about 2√n cells.
        "dependence": the rank correlation of each gap, or each count's residual, with the next.
        "systems": Pearson's ratio for the totals of a fleet's systems; high if they differ.
        "step": twice the largest gain in ℓ from a step in the rate, with a simulated p-value.
        "cycle": the highest peak of the periodogram, allowing for the number of periods tried.
    replications : int
        How many samples to draw: 1,000,000 at most. The p-value is at least 1/(replications + 1).
    rng : int or numpy.random.Generator, optional
        The seed.

    Returns
    -------
    Significance
        The `statistic` and its `pvalue`. `note` says which way the data depart, where a step or
        what a period would be, and whether the times are rounded.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> fit = nl.fit(nl.load("old_faithful"), nl.Homogeneous)
    >>> nl.goodness_of_fit(fit, method="gaps", rng=1).pvalue
    0.002
    """
    spans = as_fit(fit).data.spans
    rng = as_rng(rng)
    replications = as_count(replications, "replications", at_least=19, at_most=MOST_REPLICATIONS)
    if as_choice(method, ["auto", *NAMES, *FAULTS], "test") == "auto":
        method = "deviance" if spans.times is None else "cramer_von_mises"
    name = f"{NAMES.get(method, method.title())} test"
    if method in ("dependence", "step", "cycle"):
        validation.check_order(fit.data, f"The {method} test")
    if method in NAMES:
        _check_size(fit, method, name)
    fit, rounding = jittered(fit, rng, on_gaps=method in ("gaps", "dispersion", "dependence"))
    if method in FAULTS:
        statistic, pvalue, note = FAULTS[method](fit, replications, rng)
    else:
        statistic, pvalue, note = _bootstrap_test(fit, method, replications, rng)
    return Significance(name, float(statistic), float(pvalue), f"{note} {rounding}".strip())


def _check_size(fit: Fit, method: str, name: str) -> None:
    spans = fit.data.spans
    if method == "deviance" and spans.times is not None:
        raise DataError("The deviance is for counts. Use method='cramer_von_mises' or 'gaps'.")
    what = "intervals" if method == "deviance" else "events before the end"
    count = len(spans.count if method == "deviance" else spans.free(f"The {name}").times)
    if count <= len(fit.spec.free):
        raise TooFewEventsError(
            f"This test needs more {what} than the model has parameters, and has {count} against "
            f"{len(fit.spec.free)}. Collect more data. {NO_EVENTS}"
        )
    enough = JUMP_EVENTS[bool(fit.data.spans.stopped_at_event.any())] * len(fit.spec.free)
    if fit.spec.has_jumps and fit.data.n_events < enough:
        warn(
            f"With {fit.data.n_events} events and a fitted jump, this test may reject a true model "
            f"too often. It needs about {enough} events. Look at the residuals too."
        )


def _bootstrap_test(fit: Fit, method: str, replications: int, rng: Rng) -> tuple[float, float, str]:
    """The p-value is the proportion of refitted samples that fit as badly as the data."""
    if fit.spec.effects and method != "deviance":  # condition on the totals, which set the effects
        values = {name: x for name, x in fit.values.items() if name not in fit.spec.effects}
        fit = Fit(fit.data.with_spans(fit.conditional_spans), fit.spec.without_effects(), values)

    def statistic(refits: ParameterDraws, samples: Spans) -> Array:
        if method == "deviance":
            return _deviance(fit, refits, samples)
        return _cramer_von_mises(fit, refits, samples, on_gaps=method == "gaps")

    spans = replace(fit.spans, covariates={})
    observed = float(statistic(fit.draw, spans)[0])
    # To condition on the number of events loses nothing, unless the fit is not free to match it.
    n = fit.data.n_events
    mean = spans.means(fit.curve).sum()
    is_held = fit.fixed and not (fit.spec.scale or fit.frailty or np.isclose(mean, n))
    if method == "deviance" and (is_held or fit.frailty == "interval"):
        batches = records_like(fit, replications, rng)
    else:
        batches = scatter_again(fit.curve, spans, replications, rng, pooled=not fit.frailty)
    with progress("Test of fit", total=replications) as bar:
        simulated = np.concatenate([statistic(refit(fit, x, bar.update), x) for x in batches])
    pvalue = float(1 + np.sum(~(simulated < observed * (1 - 1e-7)))) / (1 + replications)
    if not is_held or method == "deviance":
        return observed, pvalue, ""
    # Test the count, or the wait for the nth event, too. Šidák's correction joins the two tests.
    tails = scipy.special.pdtr(n - spans.all_at_events, mean), scipy.special.pdtrc(n - 1, mean)
    pvalue = 1 - (1 - min(pvalue, 2 * min(tails))) ** 2
    return observed, pvalue, f"The p-value also tests the count: {n} seen, {mean:.4g} expected."


@np.errstate(all="ignore")
def _deviance(fit: Fit, refits: ParameterDraws, samples: Spans) -> Array:
    """With frailty by system, each system's total is taken as given."""
    spans = fit.data.spans
    means = refits.means(spans)
    counts = samples.count.reshape(-1, len(spans.count))
    if fit.frailty == "system":
        means = means * (spans.by_system(counts) / spans.by_system(means))[:, spans.system]
    v = refits.columns[VARIANCE] if fit.frailty == "interval" else 0.0
    return deviance(counts, means, v).sum(axis=1)


@np.errstate(all="ignore")
def _cramer_von_mises(fit: Fit, refits: ParameterDraws, samples: Spans, *, on_gaps: bool) -> Array:
    """Return the distance from uniform, for each sample's rescaled times or for its gaps."""
    spans = fit.data.spans
    events = spans.free("")
    n = len(events.times)
    times = samples.times.reshape(-1, len(spans.times))[:, spans.is_free]
    row = (samples.row % len(spans.count)).reshape(-1, len(spans.times))[:, spans.is_free]
    if power_law_names(fit) and fit.criterion == "likelihood" and not on_gaps:  # the unbiased β
        _, beta = power_law_names(fit)
        refits = refits.updated({beta: refits.values[beta] * (n - 1) / fit.data.n_events})

    def relative(curve: Scaled, t: Array, start: Array) -> Array:
        """Return expected counts as proportions of the largest span's, which cannot overflow."""
        top = curve.log_expected(spans.stop, spans.start).max(axis=-1, keepdims=True)
        return np.where(t > start, np.exp(curve.log_expected(t, start) - top), 0.0)

    means = spans.exposure * refits.each(lambda curve: relative(curve, spans.stop, spans.start))
    since = refits.each(relative, times, spans.start[row])
    clock = spans.exposure[row] * since + np.take_along_axis(spans.before(means), row, 1)
    if on_gaps:
        gaps = events.gaps(clock)
        u = -np.expm1(-gaps / np.maximum(gaps.mean(axis=1, keepdims=True), 1e-300))
    else:
        u = clock / spans.by_system(means)[:, spans.system[events.row]]
    return 1 / (12 * n) + ((np.sort(u) - (np.arange(n) + 0.5) / n) ** 2).sum(axis=1)


# The likelihood-ratio test for a change point. Any data have a best place for a step, so χ² would
# find one nearly every time. The largest ratio is compared with that of samples with no step.

MOST_PLACES = 1000


def step_test(fit: Fit, replications: int, rng: Rng) -> tuple[float, float, str]:
    """Return the largest gain in 2ℓ, its Monte Carlo p-value, and where the step would be."""
    spans = fit.data.spans
    known = spans.known_times()
    n = int(spans.count.sum() - spans.stopped_at_event.sum())
    if n < 2 or len(known) < 2:
        raise TooFewEventsError(f"A step needs two events, and two intervals. {NO_EVENTS}")
    sizes = map(len, np.array_split(range(replications), 1 + replications // 200))
    if spans.times is not None and n <= MOST_PLACES:
        observed = _gains_at_events(pooled_times(fit)[None])[0]
        simulated = [_gains_at_events(np.sort(rng.random((size, n)))).max(1) for size in sizes]
        rank = observed[: 2 * n].argmax() % n + 1
    else:
        _, seen, expected, variance = on_clock(fit, MOST_PLACES)
        proportions = expected / expected.sum()
        u = np.cumsum(proportions)
        observed = _gains(u, np.cumsum(seen), seen.sum()) * expected.sum() / variance.sum()
        counts = (rng.multinomial(n, proportions, size).cumsum(axis=1) for size in sizes)
        simulated = [_gains(u, k, n).max(axis=1) for k in counts]
        rank = seen[: observed.argmax() + 1].sum()
    if spans.times is None:
        cells = in_time(fit, 0)
        middle = cells.middle[np.searchsorted(np.cumsum(cells.seen), rank - 1e-6)]
        time = known[np.searchsorted(known, middle)]
    else:
        time = known[max(int(rank) - 1, 0)]
    as_large = np.sum(np.concatenate(simulated) >= observed.max() * (1 - 1e-9))
    pvalue = (1 + as_large) / (1 + replications)
    return observed.max(), pvalue, f"The likeliest step is near time {time:.4g}."


@np.errstate(all="ignore")
def _gains(u: Array, k: np.ndarray, n: Real) -> Array:
    """Twice the gain in ℓ from a step, where k of n events came and a proportion u was expected."""
    gain = 2 * (scipy.special.rel_entr(k, n * u) + scipy.special.rel_entr(n - k, n * (1 - u)))
    return np.where(abs(u - 0.5) <= 0.5 - MARGIN + 1e-12, gain, 0.0)


def _gains_at_events(u: Array) -> Array:
    """Try both sides of each event, and the two margins, for each row of sorted rescaled times."""
    n = u.shape[1]
    margins = np.array([MARGIN, 1 - MARGIN])
    ends = _gains(margins, (u[..., None] <= margins).sum(axis=1), n)
    return np.hstack([_gains(u, np.arange(n), n), _gains(u, np.arange(1, n + 1), n), ends])


# The test for a cycle. At the period P, the periodogram is |Σ exp(2πi·tᵢ/P)|²/n, less what the fit
# explains. Where there is no cycle, it is an exponential variable with mean 1.

FEWEST_CYCLES, MOST_CYCLES = 2, 4096  # in the window
LOOKS = 4  # at the periodogram, from one whole number of cycles to the next
NEIGHBOURS = 20  # independent frequencies on each side, whose median estimates the noise


def cycle_test(fit: Fit, *_: object) -> tuple[float, float, str]:
    """Return the highest peak, its p-value, and its period."""
    height, pvalue, period = strongest_cycle(fit)
    return height, pvalue, f"The likeliest period is {period:.4g}."


def strongest_cycle(fit: Fit) -> tuple[float, float, float]:
    """Scan the periods. Allow for their number, and for clusters, which raise many at once."""
    data = fit.data
    window = data.end - data.start
    most = min(window / shortest_period(fit), data.n_events, MOST_CYCLES)
    if most < FEWEST_CYCLES + 1 or data.n_events < 10:
        raise TooFewEventsError(
            f"A search for a cycle needs 10 events, and for counts 6 intervals. {NO_EVENTS}"
        )
    size = scipy.fft.next_fast_len(int(8 * most))
    middle, seen, expected, variance = in_time(fit, size)
    place = ((middle - data.start) / window * size).astype(int)
    left, weight = (
        np.fft.rfft(np.bincount(place, x), LOOKS * size) for x in (seen - expected, variance)
    )
    k = np.arange(LOOKS * FEWEST_CYCLES, int(LOOKS * most) + 1)
    heights = periodogram(left[k], weight[0].real, weight[k], weight[2 * k])
    reach = min(NEIGHBOURS * LOOKS, len(k) // 2)
    noise = scipy.ndimage.median_filter(heights, 2 * reach + 1, mode="reflect") / np.log(2)
    ratios = heights / np.maximum(noise, 1)  # of several sure peaks, take the highest
    peak = np.argmax(np.where(ratios >= min(ratios.max(), 20), heights, 0))
    z = ratios[peak]
    degrees = max(reach / LOOKS, 1)  # the noise is itself estimated, as in Student's test
    tail = np.exp(-z) if noise[peak] < 1.5 else (1 + z / degrees) ** -degrees
    # Rice's formula counts the upcrossings of that level.
    peaks = 1 + (most - FEWEST_CYCLES) * np.sqrt(np.pi * z / 3)
    return float(z), float(-np.expm1(-peaks * tail)), float(window * LOOKS / k[peak])


def shortest_period(fit: Fit) -> float:
    """Counts, and rounded times, cannot show a cycle shorter than two of their steps."""
    spans = fit.data.spans
    step = np.median(spans.stop - spans.start) if spans.times is None else resolution(fit.data)
    return max(2 * float(step), 1e-9 * (fit.data.end - fit.data.start))


def periodogram(left: np.ndarray, total: float, once: np.ndarray, twice: np.ndarray) -> Array:
    """Return half the χ² of a cosine and a sine. It is |left|²/total if all phases were observed.

    `once` and `twice` are the sums of the variance times the wave, and times the wave squared.
    """
    even = 1.01 * total - abs(once) ** 2 / total  # a little extra, for a wave that no cell can see
    odd = twice - once**2 / total
    return (even * abs(left) ** 2 - (odd.conj() * left**2).real) / (even**2 - abs(odd) ** 2)


# The tests that each name one fault.
FAULTS: dict[str, Callable[[Fit, int, Rng], tuple[float, float, str]]] = {
    "dispersion": dispersion,
    "dependence": dependence,
    "systems": between_systems,
    "step": step_test,
    "cycle": cycle_test,
}
