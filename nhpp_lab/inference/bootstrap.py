"""The parametric bootstrap: simulate from the fitted model, and fit again. See lesson 08."""

from typing import Any

import numpy as np

from nhpp_lab._checks import Array, Seed, as_count, as_rng
from nhpp_lab.errors import TooFewEventsError, warn
from nhpp_lab.estimation import Fit
from nhpp_lab.inference.refits import Refits, refit
from nhpp_lab.simulation.again import simulate_again


def bootstrap(fit: Fit, replications: int, rng: Seed) -> Refits:
    """Pretend that the fit is the truth, simulate many records like the real one, and fit each."""
    replications = as_count(replications, "replications", at_least=20)
    records = simulate_again(fit.model, fit.data.spans, replications, as_rng(rng))
    estimates = [refit(fit, batch) for batch in records]
    return _usable(estimates)


def percentiles(values: Array, tail: float, ran_off: Any = None, limits: Any = None) -> Array:
    """The interval is the middle of the B estimates: from the (B + 1)·tail-th up, and down."""
    rank = max(int(tail * (len(values) + 1)), 1) - 1
    ends = np.argsort(values, axis=0)[[rank, -1 - rank]]
    interval = np.take_along_axis(values, ends, axis=0)
    if limits is None or not ran_off.any():
        return interval
    # An end that falls on an estimate which ran off is the limit that it was running to.
    proper = [np.inf, -np.inf] if ran_off.all() else np.quantile(values[~ran_off], [0.01, 0.99])
    is_beyond = np.array([interval[0] < proper[0], interval[1] > proper[1]])
    return np.where(ran_off[ends] & is_beyond, np.reshape(limits, interval.shape), interval)


def _usable(batches: list[Refits]) -> Refits:
    """Join the batches, without the samples that had too few events to fit."""
    table, ran_off = np.vstack([b.table for b in batches]), np.hstack([b.ran_off for b in batches])
    usable = ~np.isnan(table[:, 0])
    if usable.mean() < 0.5:
        raise TooFewEventsError(
            "Most bootstrap samples have too few events to fit. Collect more data."
        )
    if usable.mean() < 0.99:
        warn(f"{np.sum(~usable)} of {len(usable)} samples had too few events, and were left out.")
    return Refits(batches[0].family, table[usable], ran_off[usable])
