"""The table of ways to find limits. See lesson 08.

Each of the `METHODS` says when it applies, and gives the limits of any `Quantity`: a parameter, or
values of the fitted curve. Each allows for overdispersion as its `Allowance` says.
"""

import contextlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np

from nhpp_lab._checks import Array, Seed, as_choice
from nhpp_lab.errors import DataError, NoEstimateError, warn
from nhpp_lab.estimation.dispersion import Allowance, allow_for
from nhpp_lab.estimation.frailty import VARIANCE
from nhpp_lab.estimation.result import Fit
from nhpp_lab.estimation.spec import ParameterDraws, Quantity, name_of
from nhpp_lab.inference import exact
from nhpp_lab.inference.profile import profile_interval
from nhpp_lab.inference.sampling import draw_for_limits, percentiles

# benchmarks/coverage.md shows how well the methods do on either side of these sizes.
LARGE = 20_000  # events or counts, from which a profile is slow, and agrees with Wald's interval
WALD_EVENTS = 15  # for each parameter, from which Wald's band for a curve holds its level
MOST_PROFILED = 4  # parameters of the shape in a regression, above which a profile is slow
FAR_FROM_EDGE = 5  # standard errors, from which the end of a parameter's range does not matter


@dataclass
class Method:
    """One way to find the limits that leave out `tail` on each side.

    `at` has the times at which a curve is asked about, and is None for parameters.
    """

    name: str
    allowance: Allowance
    tail: float
    at: Array | None = None
    replications: int = 999
    rng: Seed = None

    @property
    def fit(self) -> Fit:
        return self.allowance.fit

    @property
    def of_curve(self) -> bool:
        return self.at is not None

    @property
    def note(self) -> str:
        """What the limits allow for."""
        return self.allowance.note

    def check(self) -> None:
        """Raise an error that says why the method cannot be used for this fit, if it cannot."""
        if self.fit.criterion != "likelihood":
            raise DataError(
                f"The {self.name} method rests on the peak of the likelihood, but this fit is by "
                f"{name_of(self.fit.criterion)}. Use method='bootstrap', or fit by likelihood."
            )

    def is_preferred(self) -> bool:
        """Is it a good choice, if it can be used?"""
        return True

    def applies(self) -> bool:
        """Would method="auto" take it?"""
        with contextlib.suppress(DataError, NoEstimateError):
            if self.is_preferred():
                self.check()
                return True
        return False

    def limits(self, quantity: Quantity) -> Array:
        """Return the lower and the upper limit."""
        raise NotImplementedError


class Unconstrained(Method):
    """A method that takes no account of the user's bounds, but is cut off at them."""

    def check(self) -> None:
        super().check()
        on_bounds = self.fit.on_bounds()
        if on_bounds and not exact.tallies(self.fit):
            raise DataError(f"The estimate of {on_bounds[0]} is on its bound. Leave out method=.")

    def warn_of_bounds(self) -> None:
        """The limits of a curve cannot be cut off, so warn if those of a parameter were."""
        for name, (low, high) in self.fit.bounds.items():
            lower, upper = self.limits(self.fit.quantity(name))
            if lower <= low or upper >= high:
                warn(
                    f"The {self.name} method ignores the bounds on {name}, which matter. "
                    "Leave it out."
                )


class Exact(Unconstrained):
    """Limits from a pivot with a known distribution."""

    def check(self) -> None:
        super().check()
        if not exact.has_exact(self.fit):
            raise DataError(f"{exact.WHERE} Leave out method=.")
        if self.at is not None and not exact.has_exact_at(self.fit, self.at.item()):
            raise DataError("Crow's bounds are for the end of observation. Leave out method=.")
        if not self.allowance.is_poisson:
            raise DataError("Exact limits are Poisson limits. Leave out method= or dispersion=.")

    def is_preferred(self) -> bool:
        is_free = not self.fit.bounds or bool(exact.tallies(self.fit))
        return is_free and self.allowance.is_poisson

    def limits(self, quantity: Quantity) -> Array:
        if quantity.name:
            return exact.parameter_limits(self.fit, quantity.name, self.tail)
        if not exact.tallies(self.fit):
            self.warn_of_bounds()
        return exact.intensity_limits(self.fit, cast(Array, self.at).item(), self.tail)


class Profile(Method):
    """The profile likelihood interval."""

    def check(self) -> None:
        super().check()
        if self.of_curve and not self.fit.spec.scale:
            raise DataError("This profile needs a scale that is not fixed. Leave out method=.")

    def is_preferred(self) -> bool:
        return not (is_large_sample(self.fit) or _is_wide(self.fit))

    def limits(self, quantity: Quantity) -> Array:
        factor = self.allowance.drop_factor(quantity, self.tail)
        spec = self.fit.spec
        is_scarce = self.fit.data.n_events < factor * len(spec.free_in_family)
        if is_scarce and spec.is_irregular and not self.allowance.is_poisson:
            return np.array(quantity.limits)  # the data are worth under one event a parameter
        is_modified = self.name == "modified_profile"
        return profile_interval(self.fit, quantity, self.tail, is_modified, factor)


class ModifiedProfile(Profile):
    """The profile of the likelihood that is conditional on an event that ended the observation."""

    def is_preferred(self) -> bool:
        fit = self.fit
        is_different = fit.likelihood.modified is not fit.likelihood
        return is_different and not (fit.spec.properties.jump_times or is_large_sample(fit))


class Wald(Unconstrained):
    """The estimate ± z standard errors, on a log or logit scale where the range has limits."""

    def check(self) -> None:
        super().check()
        _ = self.fit.covariance  # it raises an error if there is none
        if self.of_curve and set(self.fit.likelihood.on_edge) - {VARIANCE}:
            raise NoEstimateError("A rate of 0 has no standard error. Leave out method=.")

    def is_preferred(self) -> bool:
        fit = self.fit
        looks_ahead = self.at is not None and np.any(self.at > fit.data.end)
        if looks_ahead and _is_near_edge(fit):
            return False
        events = fit.data.n_events / max(self.allowance.dispersion, 1)
        has_enough = events >= WALD_EVENTS * len(fit.spec.free)
        return _is_wide(fit) or (has_enough and not (fit.bounds or exact.tallies(fit)))

    def limits(self, quantity: Quantity) -> Array:
        fit = self.fit
        if quantity.name in fit.likelihood.on_edge:  # it has no standard error
            if exact.tallies(fit) and self.allowance.is_poisson:
                return exact.parameter_limits(fit, quantity.name, self.tail)
            return Profile("profile", self.allowance, self.tail).limits(quantity)
        if quantity.name not in fit.spec.parameters:
            self.warn_of_bounds()
        return fit.covariance.wald(quantity, fit.draw, self.allowance.critical(quantity, self.tail))


class Robust(Wald):
    """Wald's interval with the sandwich's standard errors, which its allowance then has."""

    def is_preferred(self) -> bool:
        return self.allowance.is_robust and not (self.fit.bounds or _is_near_edge(self.fit))


@dataclass
class FromDraws(Method):
    """The equal-tailed interval of draws of the parameters. See `sampling.py`."""

    def __post_init__(self) -> None:
        self.allowance = replace(self.allowance, is_robust=False)  # draws take one dispersion

    @cached_property
    def draws(self) -> ParameterDraws:
        draws, self.name = draw_for_limits(
            self.allowance, self.tail, self.replications, self.rng, self.name
        )
        return draws

    @np.errstate(all="ignore")
    def limits(self, quantity: Quantity) -> Array:
        diverged = self.draws.diverged if quantity.name else None
        lower, upper = percentiles(quantity.function(self.draws), self.tail, diverged)
        estimate = quantity.function(self.fit.draw)[0]  # on an edge, it is beyond all the draws
        return quantity.unlinked(np.array([np.fmin(lower, estimate), np.fmax(upper, estimate)]))


class Posterior(FromDraws):
    """The draws are from the posterior under Jeffreys's prior. A user calls it "likelihood"."""


class Bootstrap(FromDraws):
    """The draws are from a parametric bootstrap."""

    def check(self) -> None:
        """It can be used for any fit."""


METHODS: dict[str, type[Method]] = {  # in the order in which method="auto" tries them
    "robust": Robust,
    "exact": Exact,
    "modified_profile": ModifiedProfile,
    "profile": Profile,
    "wald": Wald,
    "likelihood": Posterior,
    "bootstrap": Bootstrap,
}


def choose(
    name: str,
    offered: list[str],
    fit: Fit,
    tail: float,
    dispersion: object,
    replications: int,
    rng: Seed,
    at: Array | None = None,
) -> Method:
    """Return one of the `offered` methods by its name; for "auto", the first that applies."""
    allowance = allow_for(fit, dispersion, as_choice(name, ["auto", *offered], "method"))
    if name == "exact" and allowance.units:  # whoever names it wants the textbook's limits
        allowance = Allowance(fit)
    methods = {key: METHODS[key](key, allowance, tail, at, replications, rng) for key in offered}
    if name == "auto":
        return next(method for method in methods.values() if method.applies())
    methods[name].check()
    if name == "modified_profile" and not methods[name].is_preferred():
        return methods["profile"]
    return methods[name]


def is_large_sample(fit: Fit) -> bool:
    """Are the data so many that the log-likelihood is quadratic, far beyond two standard errors?"""
    spans = fit.data.spans
    if fit.bounds or len(spans.count if spans.times is None else spans.times) <= LARGE:
        return False
    with contextlib.suppress(DataError, NoEstimateError):
        errors = fit.covariance.coordinate_errors
        return all(errors[name] < 0.05 for name in errors.keys() - set(fit.spec.covariates.names))
    return False


def _is_wide(fit: Fit) -> bool:
    """Is it a regression with so many parameters of shape that a profile would be slow?"""
    shape = set(fit.spec.free_in_family) - {fit.spec.scale}
    with contextlib.suppress(DataError, NoEstimateError):
        return bool(
            fit.spec.effects and len(shape) > MOST_PROFILED and not fit.bounds and fit.covariance
        )
    return False


def _is_near_edge(fit: Fit) -> bool:
    """Is a parameter of shape so near the end of its range that a normal curve would pass it?"""
    spec = fit.spec
    for name in set(spec.free_in_family) - {spec.scale}:
        room = min(abs(end - fit.values[name]) for end in spec.parameters[name].range)
        if room < np.inf and room < FAR_FROM_EDGE * fit.se.get(name, 0.0):
            return True
    return False
