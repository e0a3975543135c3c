"""The parametric bootstrap: simulate from the fitted model, and fit again. See lesson 08."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from nhpp_lab._checks import MOST_REPLICATIONS, Array, Seed, as_count, as_rng
from nhpp_lab._progress import steps
from nhpp_lab.data import Spans
from nhpp_lab.errors import TooFewEventsError, warn
from nhpp_lab.estimation import Fit
from nhpp_lab.inference.mirror import mirrored
from nhpp_lab.inference.plausible import by_likelihood
from nhpp_lab.inference.refits import Refits, refit
from nhpp_lab.simulation.again import check_work, simulate_again


def bootstrap(fit: Fit, replications: int, rng: Seed) -> Refits:
    """Pretend that the fit is the truth, simulate many records like the real one, and fit each.

    The refits err from the fit as the fit errs from the truth. So the truth is on the other side.
    """
    replications = as_count(replications, "replications", at_least=20, at_most=MOST_REPLICATIONS)
    records = records_like(fit, replications, as_rng(rng))
    estimates = [refit(fit, batch) for batch in records]
    return mirrored(fit, _usable(estimates))


def records_like(fit: Fit, samples: int, rng: Any) -> Iterator[Spans]:
    """Simulate the data again. With frailty, each sample first draws its own multipliers."""
    spans, v = fit._spans, fit._variance
    if not v:
        yield from simulate_again(fit.model, spans, samples, rng)
        return
    check_work(spans, samples)
    group = spans.system if fit.frailty == "system" else np.arange(len(spans.count))
    for _ in steps(range(samples)):
        frailties = rng.gamma(1 / v, v, group[-1] + 1).clip(1e-100)
        own = spans._scaled(frailties[group])
        yield from simulate_again(fit.model, own, 1, rng)


def percentiles(values: Array, tail: float, ran_off: Any = None, limits: Any = None) -> Array:
    """The interval is the middle of the B values: from the (B + 1)·tail-th up, and down."""
    rank = max(int(tail * (len(values) + 1) + 1e-9), 1) - 1
    ends = np.argsort(values, axis=0)[[rank, -1 - rank]]
    interval = np.take_along_axis(values, ends, axis=0)
    if limits is None or not ran_off.any():
        return interval
    # An end that falls on an estimate which ran off is the limit that it was running to.
    proper = (
        [np.inf, -np.inf]
        if ran_off.all()
        else np.quantile(values[~ran_off], [0.01, 0.99], method="nearest")
    )
    is_beyond = np.array([interval[0] < proper[0], interval[1] > proper[1]])
    return np.where(ran_off[ends] & is_beyond, np.reshape(limits, interval.shape), interval)


def plausible(fit: Fit, replications: int, rng: Seed, *, method: str = "") -> tuple[Refits, str]:
    """Return models that show the doubt in a fit, and the name of the method that drew them."""
    wanted = method or ("likelihood" if fit.criterion == "likelihood" else "bootstrap")
    if wanted == "bootstrap" and not _has_dead_stretch(fit):
        return bootstrap(fit, replications, rng).checked(fit), wanted
    if method == "bootstrap":
        warn(
            "The fitted rate is 0 over part of the window, so no bootstrap sample would have an "
            "event there, and the limits would be falsely sure. They come from the likelihood."
        )
    return by_likelihood(fit, replications, rng).checked(fit), "likelihood"


def _has_dead_stretch(fit: Fit) -> bool:
    """Is the rate 0 for a while, where it would not be if a parameter moved off its edge?"""
    model, t = fit.model, np.linspace(fit.data.start, fit.data.end, 1001)[1:]
    free = (name for name in model.parameters if name not in fit.fixed)
    on_edge = [name for name in free if fit.params[name] in model.parameters[name]._range]
    typical = {name: model.parameters[name].typical for name in on_edge}
    with np.errstate(all="ignore"):
        moved = model._trial(model.params | typical).intensity(t)
    return bool(on_edge) and bool(np.any((model.intensity(t) == 0) & (moved > 0)))


def _usable(batches: list[Refits]) -> Refits:
    """Join the batches, without the samples that had too few events to fit."""
    table, ran_off = np.vstack([b.table for b in batches]), np.hstack([b.ran_off for b in batches])
    usable = ~np.isnan(table[:, 0])
    if usable.mean() < 0.5:
        raise TooFewEventsError(
            "Most bootstrap samples have too few events to fit. Collect more data, or use "
            "rate_interval."
        )
    if usable.mean() < 0.99:
        warn(f"{np.sum(~usable)} of {len(usable)} samples had too few events, and were left out.")
    return Refits(batches[0].family, table[usable], ran_off[usable])
