"""Is the model wrong? Residuals on the model's own clock, and tests of them. See lesson 09."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy

from nhpp_lab._checks import Array, Seed, as_choice, as_count, as_rng
from nhpp_lab._results import Result
from nhpp_lab.data import Counts, Events, Fleet
from nhpp_lab.data.free_events import FreeEvents, free_events
from nhpp_lab.errors import DataError, TooFewEventsError
from nhpp_lab.estimation import Fit
from nhpp_lab.estimation.fitting import as_fit
from nhpp_lab.inference.bootstrap import (
    BATCH_EVENTS,
    Refits,
    between,
    like_counts,
    refit,
    sorted_shares,
)
from nhpp_lab.inference.results import Significance, rounding_note
from nhpp_lab.models import PowerLaw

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
        return {name: len(values), "mean": float(values.mean()), "sd": float(values.std())}


def residuals(fit: Fit) -> Residuals:
    """Return the time-rescaled residuals of a fit, or for counts its Pearson residuals.

    `plot` draws them: `show="times"` or `show="gaps"`.
    """
    model, data, none = as_fit(fit).model, fit.data, np.array([])
    if isinstance(data, Counts):
        expected = model.expected(data.ends, start=data.edges[:-1])
        return Residuals(
            fit, none, none, (data.counts - expected) / np.sqrt(np.maximum(expected, 1e-300))
        )
    events = free_events(data, "A residual")
    shares = model.expected(events.times, start=events.starts) / model.expected(
        events.ends, start=events.starts
    )
    systems: Any = data if isinstance(data, Fleet) else [data]
    gaps = [np.diff(model.expected(s.times, start=s.start), prepend=0) for s in systems]
    return Residuals(fit, shares, np.concatenate(gaps), none)


def goodness_of_fit(
    fit: Fit, *, method: str = "auto", replications: int = 499, rng: Seed = None
) -> Significance:
    """Test whether the data could have come from the fitted family. A small p-value says no.

    The p-value allows for the estimated parameters: each of `replications` samples, with the same
    number of events, is drawn from the fit and fitted again. It is at least 1/(replications + 1).

    Parameters
    ----------
    method : str
        "cramer_von_mises": are the rescaled times uniform? It checks the shape of the curve. For
        one system under the power law it uses the unbiased β, as MIL-HDBK-189 does.
        "gaps": are the rescaled gaps exponential? It catches clustering and regularity.
        "deviance": for counts. "auto" is this for counts, and otherwise the first.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> fit = nl.fit(nl.load("old_faithful"), nl.Homogeneous)
    >>> nl.goodness_of_fit(fit, method="gaps", rng=1).pvalue
    0.002
    """
    data, generator = as_fit(fit).data, as_rng(rng)
    replications = as_count(replications, "replications", at_least=19)
    if as_choice(method, ["auto", *NAMES], "test") == "auto":
        method = "deviance" if isinstance(data, Counts) else "cramer_von_mises"
    own = Refits.of(fit)
    if method == "deviance":
        observed, simulated = _deviances(fit, own, replications, generator)
    else:
        observed, simulated = _distances(fit, own, method, replications, generator)
    pvalue = (1 + np.sum(~(simulated < observed * (1 - 1e-7)))) / (1 + replications)
    return Significance(
        f"{NAMES[method]} test",
        float(observed),
        float(pvalue),
        rounding_note(data, on_gaps=method == "gaps"),
    )


def _check_room(fit: Fit, count: int, what: str) -> None:
    if count <= len(fit.params):
        raise TooFewEventsError(
            f"This test needs more {what} than the model has parameters, and has {count} against "
            f"{len(fit.params)}. Collect more data."
        )


def _deviances(fit: Fit, own: Refits, replications: int, rng: np.random.Generator) -> Any:
    data = fit.data
    if not isinstance(data, Counts):
        raise DataError("The deviance is for counts. Use method='cramer_von_mises' or 'gaps'.")
    _check_room(fit, len(data), "intervals")

    def deviance(refits: Refits, counts: Any) -> Array:
        expected = refits.each(lambda model: between(model, data.edges[:-1], data.ends))
        return 2 * scipy.special.kl_div(counts, expected).sum(axis=1)  # k ln(k/μ) − k + μ

    expected = fit.model.expected(data.ends, start=data.edges[:-1])
    rows = rng.multinomial(data.n_events, expected / expected.sum(), replications)
    return deviance(own, data.counts)[0], deviance(refit(fit, like_counts(data, rows)), rows)


def _distances(
    fit: Fit, own: Refits, method: str, replications: int, rng: np.random.Generator
) -> Any:
    events = free_events(fit.data, f"The {NAMES[method]} test")
    _check_room(fit, len(events.times), "events before the end")
    simulated, size = [], max(1, BATCH_EVENTS // len(events.times))
    for done in range(0, replications, size):
        times = _redraw(fit, events, min(size, replications - done), rng)
        simulated.append(
            _distance(fit, refit(fit, _samples(fit.data, events, times)), events, times, method)
        )
    return _distance(fit, own, events, events.times[None], method)[0], np.concatenate(simulated)


def _redraw(fit: Fit, events: FreeEvents, size: int, rng: np.random.Generator) -> Array:
    """Return rows of new times, with as many for each system as it has."""
    model, start = fit.model, fit.data.start
    starts, ends = fit.data._windows()
    entries, lengths = model.expected(starts, start=start), model.expected(ends, start=starts)
    readings = (
        entries[events.owners] + sorted_shares(events.owners, size, rng) * lengths[events.owners]
    )
    return np.clip(model._inverse_after(start, readings), events.starts, events.ends)


def _samples(data: Any, events: FreeEvents, times: Array) -> Any:
    rows = np.tile(data.times, (len(times), 1))
    rows[:, events.places] = times
    if isinstance(data, Fleet):
        shared = {
            name: getattr(data, name) for name in ("sizes", "starts", "ends", "stopped_at_event")
        }
        return (Fleet._unchecked(times=row, **shared) for row in rows)
    shared = {
        "sizes": len(data),
        "starts": data.start,
        "ends": data.end,
        "stopped_at_event": data.stopped_at_event,
    }
    return Fleet._unchecked(
        times=rows.ravel(), **{k: np.full(len(rows), v) for k, v in shared.items()}
    )


def _distance(fit: Fit, refits: Refits, events: FreeEvents, times: Array, method: str) -> Array:
    """Return the Cramér–von Mises distance from uniform, for each row of times or of gaps."""
    n = times.shape[1]
    is_handbook = refits.family is PowerLaw and isinstance(fit.data, Events) and fit.data.start == 0
    if is_handbook and fit.criterion == "likelihood" and method != "gaps":
        unbiased = refits.params["beta"] * (n - 1) / fit.data.n_events
        refits = replace(refits, params=refits.params | {"beta": unbiased})
    readings = refits.each(lambda model, t: between(model, events.starts, t), times)
    if method == "gaps":
        gaps = np.where(
            np.diff(events.owners, prepend=-1) > 0, readings, np.diff(readings, prepend=0)
        )
        u = -np.expm1(-gaps / np.maximum(gaps.mean(axis=1, keepdims=True), 1e-300))
    else:
        u = readings / refits.each(lambda model: between(model, events.starts, events.ends))
    return 1 / (12 * n) + ((np.sort(u) - (np.arange(n) + 0.5) / n) ** 2).sum(axis=1)
