"""Intervals for parameters, bands for curves, and the mean time between failures."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy

from nhpp_lab._checks import Array, Seed, as_choice, as_tail, as_vector, refuse
from nhpp_lab._results import TableResult
from nhpp_lab.errors import DataError, NoEstimateError
from nhpp_lab.estimation import Fit
from nhpp_lab.estimation.curvature import Curvature
from nhpp_lab.estimation.fitting import as_fit
from nhpp_lab.inference import exact
from nhpp_lab.inference.bootstrap import bootstrap
from nhpp_lab.inference.profile import Profile
from nhpp_lab.inference.results import Estimate
from nhpp_lab.models import Model

if TYPE_CHECKING:
    import pandas as pd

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
    """Return a confidence interval for each parameter: columns `estimate`, `lower` and `upper`.

    A side that the data do not limit is the end of the parameter's range, such as 0 or infinity.

    Parameters
    ----------
    fit : Fit
    level : float
    method : {"profile", "wald", "exact", "bootstrap"}
        Lesson 08 compares them. A fit that is not by likelihood has only the bootstrap.
    parameters : str or list, optional
        Which parameters; all by default.
    replications, rng
        For the bootstrap.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> fit = nl.fit(nl.load("mosul_power"), nl.PowerLaw)
    >>> nl.intervals(fit, method="exact").loc["beta"].round(3).tolist()
    [1.034, 0.713, 1.352]
    """
    import pandas as pd

    fit, tail = as_fit(fit), as_tail(level)
    check_method(fit, method, METHODS)
    names = list(fit.params) if parameters is None else np.atleast_1d(parameters).tolist()
    names = [as_choice(name, fit.params, "parameter") for name in names]
    limits: list[Any]
    if method == "profile":
        limits = list(map(Profile(fit, tail).parameter, names))
    elif method == "wald":
        limits = [Curvature(fit).limits(name, -scipy.special.ndtri(tail)) for name in names]
    elif method == "exact":
        limits = [exact.limits(fit, name, tail) for name in names]
    else:
        refits, ranges = bootstrap(fit, replications, rng), fit.model.parameters
        limits = [
            refits.percentiles(refits.params[name], tail, ranges[name]._range) for name in names
        ]
    rows = [(fit.params[name], *pair) for name, pair in zip(names, limits, strict=True)]
    return pd.DataFrame(rows, pd.Index(names, name="parameter"), ["estimate", "lower", "upper"])


def check_method(fit: Fit, method: str, offered: list[str]) -> None:
    """Refuse a method that does not apply to this fit, and say why."""
    if as_choice(method, offered, "method") == "bootstrap":
        return
    if fit.criterion != "likelihood":
        raise DataError(
            f"The {method} method rests on the peak of the likelihood, but this fit is by "
            f"{fit.criterion}. Use method='bootstrap', or fit by likelihood."
        )
    for name, pair in fit.bounds.items():
        if fit.params[name] in pair and method != "profile":
            raise DataError(f"The estimate of {name} is on its bound. Use method='profile'.")
    if method == "exact" and not exact.has_exact(fit):
        raise DataError(f"{exact.WHERE} Use method='profile'.")


def _wald_or_bootstrap(fit: Fit) -> str:
    try:
        check_method(fit, "wald", METHODS)
        Curvature(fit)
    except (DataError, NoEstimateError):
        return "bootstrap"
    return "wald"


def positive_limits(
    fit: Fit,
    log_of: Callable[[Model], Any],
    tail: float,
    method: str,
    replications: int,
    rng: Seed,
    *,
    may_run_off: bool = False,
) -> tuple[Array, str]:
    """Return limits for a quantity that grows with the intensity, and the method that was used."""
    has_scale = any(parameter.role for parameter in fit.model.parameters.values())
    if method == "auto":
        can_profile = has_scale and fit.criterion == "likelihood"
        method = "profile" if can_profile else _wald_or_bootstrap(fit)
    check_method(fit, method, ["auto", "profile", "wald", "bootstrap"])
    if method == "profile" and not has_scale:
        raise DataError("This profile needs a Parameter with role='scale'. Use method='wald'.")
    with np.errstate(all="ignore"):
        if method == "profile":
            logs = Profile(fit, tail).log_quantity(log_of)
        elif method == "wald":
            reach = scipy.special.ndtri(tail) * Curvature(fit).standard_error(log_of)
            logs = log_of(fit.model._trial(fit.params)) + np.multiply.outer(
                [1, -1], np.nan_to_num(reach)
            )
        else:
            refits = bootstrap(fit, replications, rng)
            logs = refits.percentiles(
                refits.each(log_of), tail, (-np.inf, np.inf) if may_run_off else None
            )
        return np.exp(logs), method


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

    `curve` is "mean" or "intensity", and `at` gives the times (by default 100 across the window).
    `method` is "wald", on the logarithm of the curve, or "bootstrap"; "auto" takes the first where
    it applies. `plot` draws the result.
    """
    import pandas as pd

    fit, tail = as_fit(fit), as_tail(level)
    start, is_mean = fit.data.start, as_choice(curve, ["mean", "intensity"], "curve") == "mean"
    t = as_vector(
        np.linspace(start, fit.data.end, 101)[1:] if at is None else np.atleast_1d(at), "at"
    )
    refuse(t < start, t, "at", f"cannot come before the window's start, {start:g}", "Leave it out.")

    def log_of(model: Model) -> Array:
        return (
            np.where(t > start, model._log_between(start, t), -np.inf)
            if is_mean
            else model._log_intensity(t)
        )

    if as_choice(method, ["auto", "wald", "bootstrap"], "method") == "auto":
        method = _wald_or_bootstrap(fit)
    (lower, upper), _ = positive_limits(fit, log_of, tail, method, replications, rng)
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

    "auto" is "exact" where that exists (for the power law, Crow's bounds), and otherwise the first
    that applies of "profile", "wald" and "bootstrap". For a fleet it is that of one system, at the
    latest end.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> round(nl.mtbf(nl.fit(nl.load("mosul_power"), nl.PowerLaw)).estimate, 2)
    18.98
    """
    fit, tail = as_fit(fit), as_tail(level)
    end = np.array([fit.data.end])
    if as_choice(method, ["auto", *METHODS], "method") == "auto":
        is_exact = exact.has_exact(fit) and fit.criterion == "likelihood" and not fit.bounds
        method = "exact" if is_exact else method
    if method == "exact":
        check_method(fit, method, METHODS)
        rates = exact.intensity_limits(fit, tail)
    else:
        rates, method = positive_limits(
            fit, lambda m: m._log_intensity(end), tail, method, replications, rng
        )
    with np.errstate(all="ignore"):
        estimate, upper, lower = (1 / np.append(fit.model.intensity(end), rates)).tolist()
    return Estimate("MTBF", estimate, lower, upper, level, method)
