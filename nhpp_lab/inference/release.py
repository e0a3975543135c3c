"""When can we ship? Questions for a system whose rate of failure falls. See lesson 10."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from nhpp_lab._checks import Array, Seed, as_number, as_tail
from nhpp_lab.errors import NoEstimateError, warn
from nhpp_lab.estimation import Fit
from nhpp_lab.estimation.fitting import as_fit, as_recipe
from nhpp_lab.inference.bootstrap import Refits, between, bootstrap
from nhpp_lab.inference.forecasts import last_true, zoom
from nhpp_lab.inference.results import Estimate
from nhpp_lab.inference.uncertainty import positive_limits
from nhpp_lab.models import GoelOkumoto, LogLinear, Model, numeric


def faults_left(
    fit: Fit,
    *,
    level: float = 0.95,
    method: str = "auto",
    replications: int = 999,
    rng: Seed = None,
) -> Estimate:
    """Return the expected number of events after the end of watching, m(∞) − m(T).

    The interval is for that expected number; the actual number is Poisson around it. `method` is
    as in `mtbf`. For a fleet it is the number for one system, at the latest end.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> round(nl.faults_left(nl.fit(nl.load("tandem"), nl.GoelOkumoto)).estimate, 1)
    12.5
    """
    fit, tail = as_fit(fit), as_tail(level)
    if not numeric.is_bounded(fit.model):
        raise NoEstimateError(
            f"Under {fit.model!r} the events never run out, so there is no number left. Use "
            "forecast for a set time, or a model with a finite total, such as GoelOkumoto."
        )
    if type(fit.model) is LogLinear and method != "bootstrap" and not fit.bounds:
        # The same curve, in parameters that can follow the total all the way to infinity.
        fit = as_recipe(GoelOkumoto, fit.criterion).run(fit.data)
    end, never = fit.data.end, np.array([np.inf if fit.model._built_in else numeric.FOREVER])
    limits, method = positive_limits(
        fit, lambda m: m._log_between(end, never), tail, method, replications, rng, may_run_off=True
    )
    estimate = fit.model.expected(math.inf, start=end)
    lower, upper = limits.ravel().tolist()
    return Estimate("Expected faults left", estimate, lower, upper, level, method)


def time_to_intensity(
    fit: Fit, target: float, *, level: float = 0.95, replications: int = 999, rng: Seed = None
) -> Estimate:
    """Return the time from which the intensity stays at or below `target`, with an interval.

    It is a time on the data's clock, and may lie before the end of watching.
    """
    target, start = as_number(target, "target", above=0), as_fit(fit).data.start

    def pick(model: Model, t: Array) -> Any:
        return last_true(model._log_intensity(t) > math.log(target))

    name, problem = f"Time to an intensity of {target:g}", f"never falls to {target:g} for good"
    return _future_time(fit, pick, start, name, problem, level, replications, rng)


def release_time(
    fit: Fit,
    *,
    test_cost: float,
    fix_cost: float,
    field_cost: float,
    level: float = 0.95,
    replications: int = 999,
    rng: Seed = None,
) -> Estimate:
    """Return the cheapest time to stop testing, with an interval; the end of watching if it is now.

    Testing costs `test_cost` per unit of time. A fault costs `fix_cost` if it is found in testing,
    and `field_cost` if it is found later. So testing pays while λ(t) is above
    test_cost / (field_cost − fix_cost).
    """
    test_cost, end = as_number(test_cost, "test_cost", above=0), as_fit(fit).data.end
    saving = as_number(field_cost, "field_cost", at_least=0) - as_number(
        fix_cost, "fix_cost", at_least=0
    )

    if saving <= 0:
        warn("field_cost is no higher than fix_cost, so testing never pays. Are they swapped?")

    def pick(model: Model, t: Array) -> Any:
        return np.argmin(test_cost * (t - end) - saving * between(model, end, t), axis=-1)

    problem = "stays so high that more testing always pays"
    return _future_time(fit, pick, end, "Cheapest release time", problem, level, replications, rng)


def _future_time(
    fit: Fit,
    pick: Callable[[Model, Array], Any],
    earliest: float,
    name: str,
    problem: str,
    level: float,
    replications: int,
    rng: Seed,
) -> Estimate:
    def solve(refits: Refits) -> Array:
        width, rows = fit.data.end - fit.data.start, len(refits.ran_off)
        return earliest + zoom(
            lambda waits: refits.each(pick, earliest + waits).ravel(), width, rows
        )

    tail, estimate = as_tail(level), float(solve(Refits.of(fit))[0])
    if math.isinf(estimate):
        raise NoEstimateError(
            f"The intensity of {fit.model!r} {problem}, within a million times the length of the "
            "window. This question needs a model whose rate falls."
        )
    refits = bootstrap(fit, replications, rng)
    lower, upper = refits.percentiles(solve(refits), tail, (earliest, np.inf)).tolist()
    return Estimate(name, estimate, lower, upper, level, "bootstrap")
