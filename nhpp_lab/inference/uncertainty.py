"""Intervals for parameters, bands for curves, and the mean time between failures."""

import contextlib
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from nhpp_lab._checks import Array, Seed, as_choice, as_tail, as_vector, refuse
from nhpp_lab._lazy import pd
from nhpp_lab._results import TableResult
from nhpp_lab.errors import DataError, NoEstimateError
from nhpp_lab.estimation.criteria import name_of
from nhpp_lab.estimation.result import Fit, as_fit
from nhpp_lab.inference import exact
from nhpp_lab.inference.bootstrap import bootstrap, percentiles
from nhpp_lab.inference.profile import Profile
from nhpp_lab.inference.results import Estimate
from nhpp_lab.models import Model

METHODS = ["profile", "wald", "exact", "bootstrap"]


def intervals(
    fit: Fit,
    *,
    level: float = 0.95,
    method: str = "profile",
    parameters: Any = None,
    replications: int = 999,
    rng: Seed = None,
) -> "pd.DataFrame":
    """Return a confidence interval for each parameter.

    See lesson 08, which compares the methods.

    Parameters
    ----------
    fit : Fit
        One that is not by likelihood has only the bootstrap.
    level : float
        The confidence level, as a fraction.
    method : {"profile", "wald", "exact", "bootstrap"}
        "profile": the values at which 2ℓ, at its best over the other parameters, is within a χ²₁
        quantile (3.84 for 95%) of its peak.
        "wald": the estimate ± z·se, on a scale that keeps it in the parameter's range.
        "exact": from χ² distributions. It is for `Homogeneous` or any fit of a scale alone, and
        for `PowerLaw` on the event times of one system that was watched from time 0. If watching
        stopped at a set time, the interval for α is wider than it need be.
        "bootstrap": the middle of the estimates from samples that are simulated from the fit.
    parameters : str or list, optional
        Which parameters; all by default.
    replications : int
        How many samples the bootstrap draws.
    rng : int or numpy.random.Generator, optional
        The bootstrap's seed.

    Returns
    -------
    DataFrame
        A row for each parameter, by name, with its `estimate`, `lower` and `upper`. A side that the
        data do not limit is the end of the parameter's range, such as 0 or infinity. A fixed
        parameter has its own value at both ends.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> fit = nl.fit(nl.load("mosul_power"), nl.PowerLaw)
    >>> nl.intervals(fit, method="exact").loc["beta"].round(3).tolist()
    [1.034, 0.713, 1.352]
    """
    fit, tail = as_fit(fit), as_tail(level)
    method = as_method(fit, method, METHODS)
    names = list(fit.params) if parameters is None else np.atleast_1d(parameters).tolist()
    limits: Any = {as_choice(k, fit.params, "parameter"): [fit.params.get(k)] * 2 for k in names}
    refits = bootstrap(fit, replications, rng) if method == "bootstrap" else None
    profile = Profile(fit, tail) if method == "profile" else None
    for name in (name for name in names if name not in fit.fixed):
        if refits:
            values = refits.table[:, list(fit.params).index(name)]
            limits[name] = percentiles(
                values, tail, refits.ran_off, fit.model.parameters[name]._range
            )
        elif method == "wald":
            limits[name] = fit._curvature.limits(name, -scipy.special.ndtri(tail))
        else:
            limits[name] = profile.parameter(name) if profile else exact.limits(fit, name, tail)
    rows = [(fit.params[name], *limits[name]) for name in names]
    return pd.DataFrame(rows, pd.Index(names, name="parameter"), ["estimate", "lower", "upper"])


def as_method(fit: Fit, method: str, offered: list[str], *, of_curve: bool = False) -> str:
    """Refuse a method that does not apply to this fit. "auto" is the first offered that does."""
    if as_choice(method, offered, "method") == "auto":
        for method in offered[1:]:
            with contextlib.suppress(DataError, NoEstimateError):
                return as_method(fit, method, offered, of_curve=of_curve)
    if method != "bootstrap" and fit.criterion != "likelihood":
        raise DataError(
            f"The {method} method rests on the peak of the likelihood, but this fit is by "
            f"{name_of(fit.criterion)}. Use method='bootstrap', or fit by likelihood."
        )
    if method in ("wald", "exact") and (names := fit._on_bounds()):
        raise DataError(f"The estimate of {names[0]} is on its bound. Use method='profile'.")
    if method == "exact" and not exact.has_exact(fit):
        raise DataError(f"{exact.WHERE} Use method='profile'.")
    if method == "profile" and of_curve and not fit._recipe.scale:
        raise DataError("This profile needs a scale that is not fixed. Use method='wald'.")
    if method == "wald":
        _ = fit._curvature  # which says why, if there is none
    return method


@np.errstate(all="ignore")
def positive_limits(
    fit: Fit, log_of: Any, tail: float, method: str, *random: Any, ends: Any = None
) -> Array:
    """Return limits for a quantity that grows with the intensity, from `log_of(model)`.

    `random` is the bootstrap's replications and seed. `ends` are for a logarithm that may run off.
    """
    if method == "profile":
        return np.exp(Profile(fit, tail).log_quantity(log_of))
    if method == "wald":
        reach = np.nan_to_num(scipy.special.ndtri(tail) * fit._curvature.standard_error(log_of))
        return np.exp(log_of(fit.model._trial(fit.params)) + np.multiply.outer([1, -1], reach))
    refits = bootstrap(fit, *random)
    return np.exp(percentiles(refits.each(log_of), tail, refits.ran_off, ends))


@dataclass(frozen=True, repr=False, eq=False)
class Band(TableResult):
    """A curve's `estimate`, `lower` and `upper` at each `time`. Each interval holds on its own."""

    table: "pd.DataFrame"
    fit: Fit
    curve: str
    level: float

    def _title(self) -> str:
        return f"{100 * self.level:g}% band for the {self.curve}"


def band(
    fit: Fit,
    *,
    curve: str = "mean",
    at: Any = None,
    level: float = 0.95,
    method: str = "auto",
    replications: int = 999,
    rng: Seed = None,
) -> Band:
    """Return a pointwise confidence band for m(t) − m(start), or for λ(t).

    The level holds at each time on its own, and not for the whole curve at once. See lesson 08.

    Parameters
    ----------
    fit : Fit
        For a fleet the curve is that of one system.
    curve : {"mean", "intensity"}
        Which of the two curves.
    at : float or array_like, optional
        The times, none before the start of the window. By default 100 across the window.
    level : float
        The confidence level, as a fraction.
    method : {"auto", "wald", "bootstrap"}
        "wald" works on the logarithm of the curve. "auto" is that where it applies, and otherwise
        the bootstrap.
    replications : int
        How many samples the bootstrap draws.
    rng : int or numpy.random.Generator, optional
        The bootstrap's seed.

    Returns
    -------
    Band
        `table` has the curve's `estimate`, `lower` and `upper` at each `time`. `plot` draws it.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> fit = nl.fit(nl.load("mosul_power"), nl.PowerLaw)
    >>> nl.band(fit, at=[100, 765]).table.round(1)
        time  estimate  lower  upper
    0  100.0       4.8    2.3    9.9
    1  765.0      39.0   28.5   53.4
    """
    fit, tail = as_fit(fit), as_tail(level)
    start, is_mean = fit.data.start, as_choice(curve, ["mean", "intensity"], "curve") == "mean"
    at = np.linspace(start, fit.data.end, 101)[1:] if at is None else at
    t = as_vector(np.atleast_1d(at), "at")
    refuse(t < start, t, "at", f"cannot come before the window's start, {start:g}", "Leave it out.")

    def log_of(model: Model) -> Array:
        if is_mean:
            return np.where(t > start, model.log_expected(t, np.array(start)), -np.inf)
        return model.log_intensity(t)

    method = as_method(fit, method, ["auto", "wald", "bootstrap"])
    lower, upper = positive_limits(fit, log_of, tail, method, replications, rng)
    estimate = fit.model.expected(t, start=start) if is_mean else fit.model.intensity(t)
    table = pd.DataFrame({"time": t, "estimate": estimate, "lower": lower, "upper": upper})
    return Band(table, fit, curve, level)


def mtbf(
    fit: Fit,
    *,
    level: float = 0.95,
    method: str = "auto",
    replications: int = 999,
    rng: Seed = None,
) -> Estimate:
    """Return the mean time between failures at the end of watching, 1/λ(T), with an interval.

    See lesson 08.

    Parameters
    ----------
    fit : Fit
        For a fleet it is the MTBF of one system, at the latest end.
    level : float
        The confidence level, as a fraction.
    method : {"auto", "exact", "profile", "wald", "bootstrap"}
        As in `intervals`; for the power law, "exact" gives Crow's bounds. "auto" is the first of
        the other four that applies, but never "exact" for a fit with `bounds`.
    replications : int
        How many samples the bootstrap draws.
    rng : int or numpy.random.Generator, optional
        The bootstrap's seed.

    Returns
    -------
    Estimate
        The `estimate`, between `lower` and `upper`, and the `method` that was used.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> found = nl.mtbf(nl.fit(nl.load("mosul_power"), nl.PowerLaw))
    >>> round(found.estimate, 1), round(found.lower, 1), round(found.upper, 1), found.method
    (19.0, 12.9, 31.7, 'exact')
    """
    tail, end = as_tail(level), np.array([as_fit(fit).data.end])
    exactly = [] if method == "auto" and fit.bounds else ["exact"]  # the others respect bounds
    method = as_method(
        fit, method, ["auto", *exactly, "profile", "wald", "bootstrap"], of_curve=True
    )
    if method == "exact":
        rates = exact.intensity_limits(fit, tail)
    else:
        rates = positive_limits(
            fit, lambda m: m.log_intensity(end), tail, method, replications, rng
        )
    with np.errstate(all="ignore"):
        estimate, upper, lower = (1 / np.append(fit.model.intensity(end), rates)).tolist()
    return Estimate("MTBF", estimate, lower, upper, level, method)
