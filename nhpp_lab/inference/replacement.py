"""Periodic replacement with minimal repair (Barlow and Hunter, 1960). See lesson 23."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nhpp_lab._checks import Array, Integers, Real, Seed, as_floats, as_number, as_tail, refuse
from nhpp_lab._results import Estimate
from nhpp_lab.errors import warn
from nhpp_lab.estimation.result import Fit, as_fit
from nhpp_lab.estimation.spec import FitSpec, ParameterDraws
from nhpp_lab.inference.release import best_times, unless_cut_off
from nhpp_lab.inference.sampling import allow_for_draws, draw_for_limits, limits_of_choice
from nhpp_lab.models import Model, as_model
from nhpp_lab.models.base import Curve, Scaled, Values

NEVER = "Never replace: under this model, waiting longer is always cheaper in the end."


def cost_per_time(model: Curve, age: Real, repair: float, replace: float) -> Array:
    """C(T) = (c + r·m(T))/T: one replacement and m(T) repairs, in each cycle of length T."""
    return (replace + repair * model.mean(age)) / age


@dataclass(frozen=True, repr=False)
class Replacement(Estimate):
    """The best age, and its `cost` per unit of time, for a `model` and the two prices."""

    cost: float
    model: Model
    repair: float
    replace: float

    def cost_at(self, ages: ArrayLike) -> Real:
        """Return the cost per unit of time, if the system is replaced at each of these ages."""
        t = as_floats(ages, "ages")
        refuse(~((t > 0) & (t < np.inf)), t, "ages", "must be finite and above 0", "Correct it.")
        with np.errstate(over="ignore"):
            costs = cost_per_time(self.model, t, self.repair, self.replace)
        return costs if t.ndim else float(costs)

    def _rows(self) -> Values:
        hidden = ["repair", "replace"]
        if np.isinf(self.estimate):
            hidden += ["cost"]
        if self.method == "known":
            hidden += ["lower", "upper", "level", "method"]
        return {key: value for key, value in super()._rows().items() if key not in hidden}


def replacement_age(
    fit_or_model: Fit | Model,
    *,
    repair: float,
    replace: float,
    level: float = 0.95,
    dispersion: float | str = "auto",
    replications: int = 999,
    rng: Seed = None,
) -> Replacement:
    """Return the age T at which to replace a system, for the least cost per unit of time.

    That cost is C(T) = (replace + repair·m(T))/T. A repair leaves the system as old as it was, and
    a replacement brings a new one, of age 0. See lesson 23.

    Parameters
    ----------
    fit_or_model : Fit or Model
        Its time must be the system's age. A fit with covariates answers for its baseline; see
        `Fit.at`. A model is taken as known, so both limits are the estimate.
    repair, replace : float
        The cost of one repair, and of one replacement. Above 0.
    level : float
        The confidence level, as a fraction.
    dispersion : "auto" or float
        As in `forecast`.
    replications : int
        How many models to draw for the interval, as `forecast` does: 1,000,000 at most.
    rng : int or numpy.random.Generator, optional
        The seed.

    Returns
    -------
    Replacement
        The `estimate`, between `lower` and `upper`; the least `cost`; and `cost_at(ages)`. An
        infinite age means "never", as under a constant or falling rate. If the estimate is
        infinite, `note` says so, and `cost` is NaN since no age has the least. An estimate outside
        the ages that were observed comes with a `ResultWarning`.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> nl.replacement_age(nl.PowerLaw(alpha=0.5, beta=2), repair=1, replace=8)
    Best age to replace(estimate=4, cost=4)
    >>> fit = nl.fit(nl.load("valve_seats"), nl.PowerLaw)
    >>> best = nl.replacement_age(fit, repair=100, replace=40, rng=1)
    >>> round(best.estimate), round(best.cost, 3), round(best.cost_at(365), 3)
    (554, 0.253, 0.263)
    """
    fit = as_fit(fit_or_model) if isinstance(fit_or_model, Fit) else None
    model = fit.model if fit else as_model(fit_or_model)
    tail = as_tail(level)
    repair = as_number(repair, "repair", above=0)
    replace = as_number(replace, "replace", above=0)

    def pick(curve: Scaled, t: Array) -> Integers:
        cost = cost_per_time(curve, t, repair, replace)
        is_lost = np.isnan(cost) & (t > 0)
        return unless_cut_off(np.where(cost > 0, cost, np.inf).argmin(axis=-1), is_lost)

    # The search measures time by the age at which repairs have cost as much as a replacement.
    window = model.inverse_mean(max(replace / repair, 1))
    age = np.inf
    if window < np.inf:
        alone = ParameterDraws.of(FitSpec(type(model)), model.params)
        hints = window * np.geomspace(1e-3, 1e3, 4000)
        age = best_times(model, window, alone, pick, 0.0, *hints).item()
    lower, upper, method, note = age, age, "known", ""
    if fit:
        window = np.clip(window, fit.data.end, 1e3 * fit.data.end)
        allowance, note = allow_for_draws(fit, dispersion)
        draws, method = draw_for_limits(allowance, tail, replications, rng)
        ages = best_times(model, window, draws.at_baseline(), pick, 0.0, age)
        lower, upper = limits_of_choice(allowance, draws, ages, age, tail)
        _warn_if_unobserved(age, fit)
    cost = np.nan
    if age < np.inf:
        cost = float(cost_per_time(model, age, repair, replace))
    else:
        note = NEVER
    limits = (age, max(lower, 0.0), upper, level, method)
    return Replacement("Best age to replace", *limits, cost, model, repair, replace, note=note)


def _warn_if_unobserved(age: float, fit: Fit) -> None:
    start, end = fit.data.start, fit.data.end
    if age < start or end < age < np.inf:
        warn(
            f"The best age, {age:.4g}, lies {'beyond' if age > end else 'before'} the ages that "
            f"were observed, {start:g} to {end:g}. It rests on the model's form, which the data "
            "cannot check there. Compare other models."
        )
