"""The specification of a fit, and the values that its parameters take.

Inside a fit, a span with the covariates x has the intensity

    exp(log factor + γ·x) · λ(t; the family's parameters),

where x is measured from its mean. The log factor carries the scale, which then cannot overflow.
So an estimate has three forms. For a power law with the covariate "age" they are:

    a point    [ln β, level, γ·spread of age], in which a search moves (`objective.py`)
    values     {"alpha": 1, "beta": β, "age": γ, "log factor": f}, where alpha is a placeholder
    params     {"alpha": exp(f − γ·mean age), "beta": β, "age": γ}, which a user sees

After a closed form the scale is in the values already, and the log factor is 0.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nhpp_lab._checks import Array, Flags, Real
from nhpp_lab.data import Data, Spans
from nhpp_lab.errors import DataError
from nhpp_lab.estimation.covariates import NO_COVARIATES, Covariates
from nhpp_lab.estimation.frailty import VARIANCE
from nhpp_lab.estimation.model_properties import ModelProperties, properties_of, scaled
from nhpp_lab.estimation.transform import Link
from nhpp_lab.models import Model, Parameter
from nhpp_lab.models.base import Scaled, Values
from nhpp_lab.models.guard import trial
from nhpp_lab.search import Search

Bounds = dict[str, tuple[float, float]]
Criterion = str | Callable[[Model, Data], float]

LOG_FACTOR = "log factor"
FRAILTY = {VARIANCE: Parameter(0.1, at_least=0, reach=5)}


class StudyBounds(Bounds):
    """Bounds that a population search takes whole, even where they leave the model's domain."""


@dataclass(frozen=True)
class FitSpec:
    """Everything about a fit but its events. `validation.as_spec` builds one from a user's options.

    `is_wary` says that what `model_properties.py` found out about the family did not hold at an
    earlier estimate, so the search must assume the worst.
    """

    family: type[Model]
    criterion: Criterion = "likelihood"
    bounds: Bounds = field(default_factory=dict)
    fixed: dict[str, float] = field(default_factory=dict)
    optimizer: Search | None = None
    covariates: Covariates = field(default=NO_COVARIATES, compare=False)
    frailty: str | None = None
    is_wary: bool = False

    def __reduce__(self) -> tuple:
        return FitSpec, tuple(getattr(self, item.name) for item in fields(self))

    @property
    def properties(self) -> ModelProperties:
        return properties_of(self.family, self.is_wary)  # type: ignore[arg-type]

    @cached_property
    def effects(self) -> dict[str, Parameter]:
        """The coefficients of the covariates, and the frailty variance."""
        return self.covariates.parameters | (FRAILTY if self.frailty else {})

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        """Those of the family, and then the effects."""
        return self.properties.parameters | self.effects

    @cached_property
    def free(self) -> list[str]:
        """The parameters that are estimated."""
        return [name for name in self.parameters if name not in self.fixed]

    @cached_property
    def free_in_family(self) -> list[str]:
        """The estimated parameters of the family, without the effects."""
        return [name for name in self.free if name not in self.effects]

    @cached_property
    def scale(self) -> str:
        """The estimated parameter, if any, that the intensity is proportional to."""
        return next((name for name in self.free_in_family if self.parameters[name].role), "")

    @cached_property
    def rates(self) -> tuple[str, ...]:
        """The parameters that can absorb the log factor. None can if one is fixed or bounded."""
        rates = self.properties.rates
        return () if any(name in self.fixed or name in self.bounds for name in rates) else rates

    @property
    def has_jumps(self) -> bool:
        """Does an estimated parameter move a jump in the intensity?"""
        return not (self.properties.jump_times | self.properties.jump_movers).isdisjoint(
            self.free_in_family
        )

    @property
    def is_multimodal(self) -> bool:
        """Are there jumps that a scan of one time cannot be sure to place?"""
        times = self.properties.jump_times.intersection(self.free_in_family)
        return len(times) > 1 or not self.properties.jump_movers.isdisjoint(self.free_in_family)

    @property
    def is_irregular(self) -> bool:
        """Has it a jump, or several parameters of shape? With few events, χ² is then too small."""
        return self.has_jumps or len(set(self.free_in_family) - set(self.properties.rates)) > 1

    def limits(self, name: str) -> tuple[float, float]:
        """Return the range of a parameter, narrowed by the user's bounds."""
        low, high = self.parameters[name].range
        asked = self.bounds.get(name, (low, high))
        return max(low, asked[0]), min(high, asked[1])

    def holding(self, values: dict[str, float]) -> "FitSpec":
        """Return the same fit, with some more parameters fixed."""
        bounds = {name: pair for name, pair in self.bounds.items() if name not in values}
        return replace(self, bounds=bounds, fixed=self.fixed | values)

    def without_effects(self) -> "FitSpec":
        """Return the fit of the family alone, for data that have the effects in their exposure."""
        bounds = {name: pair for name, pair in self.bounds.items() if name not in self.effects}
        fixed = {name: value for name, value in self.fixed.items() if name not in self.effects}
        return FitSpec(self.family, self.criterion, bounds, fixed, is_wary=self.is_wary)

    def group_totals(self, spans: Spans, values: Array) -> Array:
        """Add up a value for each span, to give one for each group that shares a frailty."""
        return spans.by_system(values) if self.frailty == "system" else values

    def baseline_factor(self, values: Values) -> Real:
        """Return the log factor of the baseline unit."""
        return values[LOG_FACTOR] + self.covariates.log_ratios(values, self.covariates.baseline)

    @np.errstate(all="ignore")
    def absorb(self, values: Values, log_factor: Real, limit: float = 1e300) -> dict[str, float]:
        """Return the family's parameters with a factor in them, but for any that pass the limit."""
        params = {name: float(values[name]) for name in self.family.parameters}
        for name in self.rates if log_factor else ():
            value = scaled(self.parameters[name], params[name], np.ravel(log_factor)[0])
            is_held = 1 / limit < abs(value) < limit or not params[name]
            if is_held or self.parameters[name].role == "log_scale":
                params[name] = float(value)
            else:
                del params[name]
        return params

    def shown(self, values: Values) -> dict[str, float]:
        """Return the parameters that a user sees: those of the baseline unit, and the effects."""
        effects = {name: float(values[name]) for name in self.effects}
        return self.absorb(values, self.baseline_factor(values)) | effects

    def values_of(self, params: Values) -> Values:
        """Undo `shown`."""
        log_ratio = np.sum(self.covariates.log_ratios(params, self.covariates.baseline))
        return params | {LOG_FACTOR: -float(log_ratio)}

    def curve(self, values: Values, log_factor: Real) -> Scaled:
        """Return one checked model times a factor, which it absorbs unless that nears overflow."""
        params = self.absorb(values, log_factor, 1e150)
        if len(params) == len(self.family.parameters):
            return Scaled(trial(self.family, params, checks=True))
        return Scaled(trial(self.family, values, checks=True), np.ravel(log_factor)[0])


def name_of(criterion: object) -> str:
    """Return what to call a criterion in a message."""
    return getattr(criterion, "__name__", re.sub(r" at 0x\w+", "", str(criterion)))  # no address


class ParameterDraws(NamedTuple):
    """Many values of a fit's parameters: an array for each, such as the refits of a bootstrap.

    A refit with no finite estimate is not dropped, which would make every interval too short. It
    has `diverged`, and its values are a point far out on the way to their limit.
    """

    spec: FitSpec
    values: Values
    diverged: Flags

    @classmethod
    def of(cls, spec: FitSpec, values: Values) -> "ParameterDraws":
        """Build the draws from arrays, or from numbers that are the same in every draw."""
        values = {LOG_FACTOR: 0.0} | spec.fixed | values
        size = max(map(np.size, values.values()))
        names = (*spec.parameters, LOG_FACTOR)
        arrays = {name: np.full(size, np.ravel(values[name]), float) for name in names}
        return cls(spec, arrays, np.zeros(size, bool))

    @property
    def columns(self) -> Values:
        """The values as columns, which broadcast against a row of times."""
        return {name: array[:, None] for name, array in self.values.items()}

    def take(self, rows: slice | np.ndarray) -> "ParameterDraws":
        values = {name: array[rows] for name, array in self.values.items()}
        return ParameterDraws(self.spec, values, self.diverged[rows])

    def split(self, size: int) -> Iterator["ParameterDraws"]:
        """Yield the draws in batches of this size."""
        size = max(size, 1)
        return (self.take(slice(i, i + size)) for i in range(0, len(self.diverged), size))

    def updated(self, values: Values) -> "ParameterDraws":
        return self._replace(values=self.values | values)

    def at_baseline(self) -> "ParameterDraws":
        """Return the draws with the log factor of the baseline unit, and not of an average one."""
        return self.updated({LOG_FACTOR: np.ravel(self.spec.baseline_factor(self.columns))})

    @np.errstate(all="ignore")
    def each(self, function: Callable[..., Array], *arrays: Array, failed: ArrayLike = ()) -> Array:
        """Return a row of `function(curve, ...)` for each draw, given its own row of `arrays`.

        A curve that cannot be evaluated gets the row `failed`, if there is one.
        """

        def evaluate(values: Values, *rows: Array) -> Array:
            return function(Scaled(trial(self.spec.family, values), values[LOG_FACTOR]), *rows)

        if self.spec.properties.takes_arrays:
            return evaluate(self.columns, *arrays)
        found = []
        for i in range(len(self.diverged)):
            try:
                values = {name: array[i] for name, array in self.values.items()}
                found.append(np.atleast_1d(evaluate(values, *(array[i] for array in arrays))))
            except (DataError, ArithmeticError):
                if not np.size(failed):
                    raise
                found.append(np.asarray(failed))
        return np.array(found)

    @np.errstate(all="ignore")
    def means(self, spans: Spans, x: Array | None = None) -> Array:
        """Return what each draw expects in each span, with the data's covariates or with `x`."""
        return self.each(spans.means) * np.exp(self.spec.covariates.log_ratios(self.columns, x))


class Quantity(NamedTuple):
    """Something to find limits for: a parameter, by its `name`, or values of a curve.

    `function` gives it for each draw on the scale of `link`, such as a logarithm, on which its
    estimate is nearer to normal. It lies within `limits`.
    """

    function: Callable[[ParameterDraws], Array]
    link: Link = Link(0, np.inf)
    limits: tuple[float, float] = (0, np.inf)
    name: str = ""

    @classmethod
    def of_curve(cls, log_of: Callable[[Scaled], Array], name: str = "") -> "Quantity":
        """Return the quantity whose logarithm is `log_of(curve)`, for the baseline unit."""
        return cls(lambda draws: draws.at_baseline().each(log_of), name=name)

    @classmethod
    def of_parameter(cls, spec: FitSpec, name: str, is_zero: bool = False) -> "Quantity":
        """Return a parameter as the user sees it. An estimate that `is_zero` has no logarithm."""
        parameter = spec.parameters[name]
        link = Link() if is_zero else Link(*parameter.range)

        def function(draws: ParameterDraws) -> Array:
            z = link.coordinate(draws.values[name])
            if name not in spec.rates:
                return z
            log_factor = np.ravel(spec.baseline_factor(draws.columns))
            is_logarithm = link.low == 0 or parameter.role == "log_scale"
            return z + log_factor if is_logarithm else z * np.exp(log_factor)

        return cls(function, link, spec.limits(name), name)

    @np.errstate(all="ignore")
    def unlinked(self, z: Real) -> Array:
        """Return values on the quantity's own scale."""
        values = np.clip(self.link.value(z), *self.limits)
        for limit in self.limits:  # undo the rounding of the link
            values = np.where(np.isclose(values, limit, 1e-13, 0), limit, values)
        return values
