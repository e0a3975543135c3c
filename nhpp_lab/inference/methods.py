"""Which method gives the limits of a quantity: those that apply to a fit, and the best of them."""

import contextlib
from typing import Any

import numpy as np
import scipy

from nhpp_lab._checks import Array, as_choice
from nhpp_lab.errors import DataError, NoEstimateError, warn
from nhpp_lab.estimation.criteria import name_of
from nhpp_lab.estimation.result import Fit
from nhpp_lab.estimation.traits import traits_of
from nhpp_lab.inference import exact
from nhpp_lab.inference.bootstrap import percentiles, plausible
from nhpp_lab.inference.profile import Profile
from nhpp_lab.inference.shapes import is_stopped

PROFILES = ["modified_profile", "profile"]
MANY = 20_000  # events or counts, from which a profile is slow, and agrees with Wald's interval


def as_method(fit: Fit, method: str, offered: list[str], *, of_curve: bool = False) -> str:
    """Refuse a method that does not apply to this fit. "auto" is the first offered that suits."""
    if as_choice(method, ["auto", *offered], "method") == "auto":
        for method in (way for way in offered if _suits(fit, way)):
            with contextlib.suppress(DataError, NoEstimateError):
                return as_method(fit, method, offered, of_curve=of_curve)
    if method != "bootstrap" and fit.criterion != "likelihood":
        raise DataError(
            f"The {method} method rests on the peak of the likelihood, but this fit is by "
            f"{name_of(fit.criterion)}. Use method='bootstrap', or fit by likelihood."
        )
    if method in ("wald", "exact") and not fit._tallies and (names := fit._on_bounds()):
        raise DataError(f"The estimate of {names[0]} is on its bound. Leave out method=.")
    if method == "exact" and not exact.has_exact(fit):
        raise DataError(f"{exact.WHERE} Leave out method=.")
    if method in PROFILES and of_curve and not fit._recipe.scale:
        raise DataError("This profile needs a scale that is not fixed. Leave out method=.")
    if method == "wald":
        _ = fit._curvature  # which says why, if there is none
    is_plain = method == "modified_profile" and not _suits(fit, method)
    return "profile" if is_plain else method


def _suits(fit: Fit, method: str) -> bool:
    """Would "auto" choose this method, if it applies?"""
    traits = traits_of(type(fit.model))
    if method == "exact":  # it would know nothing of the bounds on another parameter
        return not fit.bounds or bool(fit._tallies)
    if method == "modified_profile":
        return (
            is_stopped(fit)
            and not (fit._tallies or traits.jump_times)
            and not _is_plain_sailing(fit)
        )
    if method == "profile":
        return not (_is_plain_sailing(fit) or _is_too_wide(fit))
    if method == "wald":
        return _is_too_wide(fit) or (
            fit.data.n_events >= 15 * len(fit._recipe.free) and not (fit.bounds or fit._tallies)
        )
    return True


def _is_too_wide(fit: Fit) -> bool:
    """With effects, a profile over more than four searched parameters would take minutes."""
    recipe = fit._recipe
    searched = recipe.family.parameters.keys() - {*recipe.scale, *fit.fixed}
    with contextlib.suppress(DataError, NoEstimateError):
        return bool(fit._effects and len(searched) > 4 and not fit.bounds and fit._curvature)
    return False


def _is_plain_sailing(fit: Fit) -> bool:
    """Are the data so many that the likelihood is a parabola, far beyond two standard errors?"""
    spans = fit.data.spans
    is_lopsided = fit.frailty == "system" and spans.n_systems < 1000  # they set the doubt in v
    if (
        fit.bounds
        or is_lopsided
        or len(spans.count if spans.times is None else spans.times) <= MANY
    ):
        return False
    with contextlib.suppress(DataError, NoEstimateError):
        return bool(np.linalg.norm(fit._curvature.searched, axis=0).max(initial=0) < 0.05)
    return False


@np.errstate(all="ignore")
def positive_limits(
    fit: Fit, log_of: Any, tail: float, method: str, *random: Any, ends: Any = None
) -> Array:
    """Return limits for a quantity that grows with the intensity, from `log_of(model)`.

    `random` is the replications and the seed. `ends` are for a logarithm that may run off.
    """
    if method in PROFILES:
        return np.exp(Profile(fit, tail, method != "profile").log_quantity(log_of))
    if method == "wald":
        warn_of_bounds(fit, method, tail)
        reach = np.nan_to_num(scipy.special.ndtri(tail) * fit._curvature.standard_error(log_of))
        return np.exp(log_of(fit._recipe.trial(fit.params)) + np.multiply.outer([1, -1], reach))
    draws = plausible(fit, *random, method=method)[0]
    lower, upper = percentiles(draws.each(log_of), tail, draws.ran_off, ends)
    estimate = log_of(fit._recipe.trial(fit.params))  # on an edge, it is beyond all the draws
    return np.exp([np.fmin(lower, estimate), np.fmax(upper, estimate)])


def warn_of_bounds(fit: Fit, method: str, tail: float) -> None:
    """Say so if a method that cannot heed the fit's bounds has run into one."""
    for name, pair in fit.bounds.items():
        is_wald, z = method == "wald", -scipy.special.ndtri(tail)
        lower, upper = fit._curvature.limits(name, z) if is_wald else exact.limits(fit, name, tail)
        if lower <= pair[0] or upper >= pair[1]:
            warn(f"The {method} method ignores the bounds on {name}, which matter. Leave it out.")
