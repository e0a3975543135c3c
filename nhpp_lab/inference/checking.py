"""Is the model wrong? Residuals on the model's own clock, and tests of them. See lesson 09."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from nhpp_lab._checks import Array, Seed, as_choice, as_count, as_rng
from nhpp_lab._progress import task
from nhpp_lab._results import Result
from nhpp_lab.data import Spans
from nhpp_lab.errors import NO_EVENTS, DataError, TooFewEventsError
from nhpp_lab.estimation.result import Fit, as_fit
from nhpp_lab.inference.cautions import caution_test
from nhpp_lab.inference.exact import is_power_law
from nhpp_lab.inference.refits import Refits, refit
from nhpp_lab.inference.results import Significance, rounding_note
from nhpp_lab.simulation.again import scatter_again, simulate_again

NAMES = {"cramer_von_mises": "Cramér–von Mises", "gaps": "Rescaled gaps", "deviance": "Deviance"}


@dataclass(frozen=True, repr=False, eq=False)
class Residuals(Result):
    """The data on the fitted model's clock. What does not apply to the kind of data is empty.

    If the model is right, `times` (shares of the window's expected total) look uniform, `gaps`
    look exponential with mean 1, and for counts `pearson` has mean 0 and variance near 1.
    """

    fit: Fit
    times: Array
    gaps: Array
    pearson: Array

    def _rows(self) -> dict[str, Any]:
        name, values = ("pearson", self.pearson) if len(self.pearson) else ("gaps", self.gaps)
        mean, sd = (values.mean(), values.std()) if len(values) else (np.nan, np.nan)
        return {name: len(values), "mean": float(mean), "sd": float(sd)}


def residuals(fit: Fit) -> Residuals:
    """Return the time-rescaled residuals of a fit, or for counts its Pearson residuals.

    On the clock m(t), the events of the right model are a Poisson process of rate 1. `plot` draws
    the result: `show="times"` or `show="gaps"`. See lesson 09.

    Parameters
    ----------
    fit : Fit
        The result of `fit`.

    Returns
    -------
    Residuals
        Three arrays; those that do not apply to the kind of data are empty. If the model is right,
        `times`, (m(tᵢ) − m(s)) / (m(T) − m(s)), look uniform; an event that stopped the watching is
        left out of them. `gaps`, m(tᵢ) − m(tᵢ₋₁), look exponential with mean 1. For counts,
        `pearson`, (kⱼ − Δmⱼ)/√Δmⱼ, has mean 0 and variance near 1.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> fit = nl.fit(nl.Events([2, 3, 7], end=10), nl.Homogeneous)
    >>> found = nl.residuals(fit)
    >>> found.times.round(2).tolist(), found.gaps.round(2).tolist()
    ([0.2, 0.3, 0.7], [0.6, 0.3, 1.2])
    """
    spans, none = as_fit(fit).data.spans, np.array([])
    means = spans.means(fit.model)
    if spans.times is None:
        pearson = (spans.count - means) / np.sqrt(np.maximum(means, 1e-300))
        return Residuals(fit, none, none, pearson)
    clock = spans.clock(fit.model, spans.times)
    return Residuals(fit, (clock / spans.spread(means))[spans.is_free], spans.gaps(clock), none)


@task("Test of fit")
def goodness_of_fit(
    fit: Fit, *, method: str = "auto", replications: int = 499, rng: Seed = None
) -> Significance:
    """Test whether the data could have come from the fitted family. A small p-value says no.

    The p-value allows for the estimated parameters: each of `replications` samples, with the same
    number of events, is drawn from the fit and fitted again. See lesson 09, and lesson 10 for
    counts.

    If `fixed` keeps the fit from matching the number of events, that number is tested too. Counts
    are then drawn with a free total. For event times, the p-value is 1 − (1 − p)², where p is the
    lesser of the shape's p-value and the count's.

    Parameters
    ----------
    fit : Fit
        The result of `fit`.
    method : {"auto", "cramer_von_mises", "gaps", "deviance"}
        "cramer_von_mises": are the rescaled times uniform? It checks the shape of the curve by
        1/(12n) + Σ (uᵢ − (i − ½)/n)², for the sorted rescaled times uᵢ. If both parameters of a
        power law were fitted by likelihood to one system watched from 0, it uses the unbiased β,
        as MIL-HDBK-189 does.
        "gaps": are the rescaled gaps exponential? It catches clustering and regularity.
        "deviance": for counts, 2 Σ (kⱼ ln(kⱼ/Δmⱼ) − kⱼ + Δmⱼ).
        "auto" is the deviance for counts, and otherwise Cramér–von Mises.
    replications : int
        How many samples to draw. The p-value is at least 1/(replications + 1).
    rng : int or numpy.random.Generator, optional
        The seed.

    Returns
    -------
    Significance
        The `statistic` and its `pvalue`. `note` is a caution if the times look rounded.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> fit = nl.fit(nl.load("old_faithful"), nl.Homogeneous)
    >>> nl.goodness_of_fit(fit, method="gaps", rng=1).pvalue
    0.002
    """
    spans, generator = as_fit(fit).data.spans, as_rng(rng)
    replications = as_count(replications, "replications", at_least=19)
    if as_choice(method, ["auto", *NAMES], "test") == "auto":
        method = "deviance" if spans.times is None else "cramer_von_mises"
    name = f"{NAMES[method]} test"
    if method == "deviance" and spans.times is not None:
        raise DataError("The deviance is for counts. Use method='cramer_von_mises' or 'gaps'.")
    what = "intervals" if method == "deviance" else "events before the end"
    count = len(spans.count if method == "deviance" else spans.free(f"The {name}").times)
    if count <= len(fit._recipe.free):
        raise TooFewEventsError(
            f"This test needs more {what} than the model has parameters, and has {count} against "
            f"{len(fit._recipe.free)}. Collect more data. {NO_EVENTS}"
        )

    def statistic(refits: Refits, samples: Spans) -> Array:
        if method == "deviance":
            counts, means = samples.count.reshape(-1, count), refits.each(spans.means)
            return 2 * scipy.special.kl_div(counts, means).sum(axis=1)  # k ln(k/μ) − k + μ
        times = samples.times.reshape(-1, len(spans.times))[:, spans.is_free]
        return _distance(fit, refits, times, on_gaps=method == "gaps")

    caution_test(fit)
    observed = float(statistic(Refits.of(fit), spans)[0])
    # Keeping the number of events loses nothing, unless a fixed value stops the fit matching it.
    n, mean = fit.data.n_events, spans.means(fit.model).sum()
    is_held = fit.fixed and not fit._recipe.scale and not np.isclose(mean, n)
    again = simulate_again if is_held and method == "deviance" else scatter_again
    batches = again(fit.model, spans, replications, generator)
    simulated = np.concatenate([statistic(refit(fit, batch), batch) for batch in batches])
    pvalue = float(1 + np.sum(~(simulated < observed * (1 - 1e-7)))) / (1 + replications)
    note = rounding_note(fit.data, on_gaps=method == "gaps")
    if is_held and method != "deviance":  # the lesser of two p-values, allowing for there being two
        pvalue = float(1 - (1 - min(pvalue, _count_pvalue(spans, n, mean))) ** 2)
        note = f"The p-value also tests the count: {n} seen, {mean:.4g} expected. {note}".strip()
    return Significance(name, observed, pvalue, note)


def _count_pvalue(spans: Spans, n: int, mean: float) -> float:
    """Return twice the lesser tail of a Poisson count, or of the wait for the nth event."""
    too_few = scipy.special.pdtr(n - spans.stopped_at_event.all(), mean)
    return 2 * min(too_few, scipy.special.pdtrc(n - 1, mean))


def _distance(fit: Fit, refits: Refits, times: Array, *, on_gaps: bool) -> Array:
    """Return the Cramér–von Mises distance from uniform, for each row of times or of their gaps."""
    events, n = fit.data.spans.free(""), times.shape[1]
    if is_power_law(fit) and fit.criterion == "likelihood" and not on_gaps:  # the unbiased β
        is_beta = np.isin(list(fit.params), fit.model.power_law_names[1])  # type: ignore[index]
        factors = np.where(is_beta, (n - 1) / fit.data.n_events, 1)
        refits = refits._replace(table=refits.table * factors)
    clock = refits.each(events.clock, times)
    if on_gaps:
        gaps = events.gaps(clock)
        u = -np.expm1(-gaps / np.maximum(gaps.mean(axis=1, keepdims=True), 1e-300))
    else:
        u = clock / refits.each(events.means)[:, events.row]
    return 1 / (12 * n) + ((np.sort(u) - (np.arange(n) + 0.5) / n) ** 2).sum(axis=1)
