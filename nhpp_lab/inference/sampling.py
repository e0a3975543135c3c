"""Draws of the parameters that show the uncertainty in a fit, and limits from them. See lesson 10.

A likelihood fit draws from its posterior under Jeffreys's prior (`Likelihood.sample`). A fit by any
other criterion has only the bootstrap.
"""

import contextlib
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy

from nhpp_lab._checks import MOST_REPLICATIONS, Array, Flags, Rng, Seed, as_count, as_rng
from nhpp_lab.errors import DataError, NoEstimateError, warn
from nhpp_lab.estimation.dispersion import Allowance, allow_for, small_sample_factor
from nhpp_lab.estimation.fit import estimate, run
from nhpp_lab.estimation.likelihood import log_likelihood
from nhpp_lab.estimation.result import Fit
from nhpp_lab.estimation.spec import ParameterDraws
from nhpp_lab.inference.bootstrap import bootstrap
from nhpp_lab.models.guard import as_trial


def allow_for_draws(fit: Fit, dispersion: object) -> tuple[Allowance, str]:
    """Return what draws of the parameters must allow for, and a note on it.

    The sandwich is no model to draw from. If a fleet's systems differ, the allowance is for a new
    fit, in which each has a frailty of its own.
    """
    allowance = allow_for(fit, dispersion)
    if allowance.units == "system" and fit.criterion == "likelihood" and not fit.frailty:
        with contextlib.suppress(DataError, NoEstimateError):
            frail = run(replace(fit.spec, frailty="system", optimizer=None), fit.data)
            rest = replace(allow_for(frail, dispersion), is_robust=False)
            note = (
                f"the systems differ (dispersion {allowance.dispersion:.3g}), so each has a frailty"
            )
            return rest, "; ".join(filter(None, [note, rest.note]))
    allowance = replace(allowance, is_robust=False)
    return allowance, allowance.note


def draw_parameters(
    fit: Fit, replications: int, rng: Seed, *, method: str = "", dispersion: float = 1.0
) -> tuple[ParameterDraws, str]:
    """Return the draws, and the name of the method that drew them: "likelihood" or "bootstrap"."""
    size = as_count(replications, "replications", at_least=20, at_most=MOST_REPLICATIONS)
    default = "likelihood" if fit.criterion == "likelihood" else "bootstrap"
    # Samples that tell as little as these data would often have too few events to fit.
    has_few_events = dispersion > 1 and fit.data.n_events / dispersion < 5 * len(
        fit.spec.free_in_family
    )
    if (method or default) == "bootstrap" and not (has_few_events or _has_zero_rate(fit)):
        return bootstrap(_with_effective_exposure(fit, dispersion), size, as_rng(rng)), "bootstrap"
    if method == "bootstrap" and not has_few_events:
        warn(
            "The fitted rate is 0 over part of the window, so no bootstrap sample would have an "
            "event there, and the limits would be falsely sure. They come from the likelihood."
        )
    return _posterior(fit.by_likelihood, size, as_rng(rng), dispersion), "likelihood"


def draw_for_limits(
    allowance: Allowance, tail: float, replications: int, rng: Seed, method: str = ""
) -> tuple[ParameterDraws, str]:
    """Return draws whose spread gives the allowance's limits at this `tail`, and their method."""
    dispersion = allowance.tempering(tail)
    return draw_parameters(allowance.fit, replications, rng, method=method, dispersion=dispersion)


def _with_effective_exposure(fit: Fit, dispersion: float) -> Fit:
    """Counts with φ times the Poisson variance tell as much as 1/φ of the exposure would."""
    if dispersion == 1:
        return fit
    spans = fit.data.spans.scaled(1 / dispersion)
    spans = replace(spans, stopped_at_event=np.zeros_like(spans.stopped_at_event))
    return replace(fit, data=fit.data.with_spans(spans))


def _posterior(fit: Fit, size: int, rng: Rng, dispersion: float) -> ParameterDraws:
    """No draw of a density falls on an edge, so each smaller model there gets draws of its own.

    Its part is Φ(−r), where r² is twice the drop in ℓ to that edge. That is what a normal
    posterior would put beyond the edge: a half if the estimate is on it, and 2.5% if the profile
    interval just reaches it.
    """
    draws = fit.likelihood.sample(size, rng, dispersion)
    for smaller in _edge_fits(fit):
        root = np.sqrt(2 * max(fit.loglik - smaller.loglik, 0) / dispersion)
        rows = np.flatnonzero(rng.random(size) < scipy.special.ndtr(-root))
        if len(rows):
            on_edge = smaller.likelihood.sample(size, rng, dispersion)
            for name, values in draws.values.items():
                values[rows] = on_edge.values[name][rows]
    return draws


def _edge_fits(fit: Fit) -> Iterator[Fit]:
    """Yield the best fit with a parameter of shape on each limit that it may take, as c = 0."""
    spec = fit.likelihood.spec
    if spec.has_jumps or spec.family.tallies(fit.data.spans):
        return
    for name in spec.free_in_family:
        for limit in spec.limits(name):
            if name == spec.scale or not spec.parameters[name].allows(limit):
                continue
            smaller = replace(spec.holding({name: limit}), optimizer=None)
            with contextlib.suppress(DataError, NoEstimateError):  # the edge may explain nothing
                found = Fit(fit.data, smaller, estimate(smaller, fit.data).values)
                if np.isfinite(found.loglik):
                    yield found


@np.errstate(all="ignore")
def limits_of_choice(
    allowance: Allowance, draws: ParameterDraws, choices: Array, best: float, tail: float
) -> tuple[float, float]:
    """Return limits for the `best` time to do something, given each draw's own choice.

    Such a time may move the same way whichever way the shape errs, so the middle of the choices
    can lie wholly on one side of the truth. Add any choice that a profile interval would hold.
    """
    fit = allowance.fit
    lower, upper = percentiles(choices, tail, draws.diverged)
    held = np.array([lower, best, upper])
    rows = np.flatnonzero((choices < lower) | (choices > upper))
    if fit.criterion == "likelihood":
        size = len(fit.spec.free_in_family)
        left = max(fit.data.n_events - size, 1)
        drop = scipy.special.ndtri(tail) ** 2 / 2 * small_sample_factor(left + size, left, tail)
        least = log_likelihood(fit.curve, fit.spans) - drop * allowance.total_dispersion(tail)
        for row in rows:
            draw = draws.take(np.array([row]))
            if draw.each(lambda curve: log_likelihood(curve, fit.spans)) >= least:
                held = np.append(held, choices[row])
    return float(held.min()), float(held.max())


def percentiles(values: Array, tail: float, diverged: Flags | None = None) -> Array:
    """The interval is the middle of the B values: from the (B + 1)·tail-th up, and down.

    An end that falls on a draw which `diverged` outward is infinite.
    """
    rank = max(int(tail * (len(values) + 1) + 1e-9), 1) - 1
    ends = np.argsort(values, axis=0)[[rank, -1 - rank]]
    lower, upper = np.take_along_axis(values, ends, axis=0)
    if diverged is None or not diverged.any():
        return np.array([lower, upper])
    least, most = np.inf, -np.inf
    if not diverged.all():
        least, most = np.quantile(values[~diverged], [0.01, 0.99], method="nearest")
    lower = np.where(diverged[ends[0]] & (lower < least), -np.inf, lower)
    upper = np.where(diverged[ends[1]] & (upper > most), np.inf, upper)
    return np.array([lower, upper])


@np.errstate(all="ignore")
def _has_zero_rate(fit: Fit) -> bool:
    """Is the rate 0 for a while, where it would not be if a parameter moved off its limit?"""
    own = {name: fit.spec.parameters[name] for name in fit.spec.free_in_family}
    typical = {name: own[name].typical for name in own if fit.values[name] in own[name].range}
    if not typical:
        return False
    model = fit.curve.model
    t = np.linspace(fit.data.start, fit.data.end, 1001)[1:]
    return bool(np.any((model.intensity(t) == 0) & (as_trial(model, **typical).intensity(t) > 0)))
