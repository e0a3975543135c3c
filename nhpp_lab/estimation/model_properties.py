"""What a fit may rely on in a family's formulas. It is found once, from 16 scattered models."""

import contextlib
import functools
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from nhpp_lab._checks import Array, Flags
from nhpp_lab.errors import DataError
from nhpp_lab.estimation.transform import scatter
from nhpp_lab.models import Model, Parameter, numeric
from nhpp_lab.models.derivative import takes_complex
from nhpp_lab.models.guard import as_trial, overrides, trial

TIMES = np.geomspace(1e-9, 1e18, 271)
POSITIVE, REAL = (0, np.inf), (-np.inf, np.inf)


@dataclass(frozen=True)
class ModelProperties:
    """The properties of one family. The defaults rely on nothing.

    Attributes
    ----------
    parameters
        The family's, with any `role` and `unit` that were found.
    rates
        The parameters that carry the scale: to multiply λ by a factor, multiply them all by it. It
        is the scale alone if there is one, or for example both rates of a `ChangePoint`.
    is_simple
        Is λ a scale times a curve with one hump at most? A few starting values are then enough.
    jump_times, jump_movers
        The parameters that are the time of a jump in λ, and those that move a jump in another way.
    """

    family: type[Model]
    parameters: dict[str, Parameter]
    rates: tuple[str, ...] = ()
    may_go_negative: bool = True
    is_simple: bool = False
    jump_times: frozenset[str] = frozenset()
    jump_movers: frozenset[str] = frozenset()

    @functools.cached_property
    @np.errstate(all="ignore")
    def takes_arrays(self) -> bool:
        """Can the formulas evaluate many values of the parameters at once?"""
        if not overrides(self.family, "mean"):
            return False

        def evaluate(model: Model, t: Array) -> Array:
            return np.array([model.log_intensity(t), model.expected(t, start=t / 3)])

        models, together = _scattered(self.family)
        t = np.arange(7.0, 99, 9)
        try:
            apart = np.stack([evaluate(model, t) for model in models], axis=1)
            found = (evaluate(together, times) for times in (t, np.tile(t, (len(models), 1))))
            return all(np.allclose(x, apart, 1e-7, 1e-7, equal_nan=True) for x in found)
        except Exception:  # whatever went wrong, one model at a time is safe
            return False

    @np.errstate(all="ignore")
    def hold_for(self, model: Model, start: float, end: float) -> bool:
        """Do the sign and the scale behave as was found, for this model and in this window?"""
        t = np.linspace(start, end, 257)
        if _is_proportional(model, {name: self.parameters[name] for name in self.rates}, t):
            return self.may_go_negative or not (_intensity(model, t) < 0).any()
        if model.parameters[self.rates[0]].role:
            raise DataError(
                f"{self.rates[0]} is declared as the scale of {type(model).__name__}, but the "
                "intensity is not proportional to it. Remove role= from its Parameter."
            )
        return False


@functools.cache
@np.errstate(all="ignore")
def properties_of(family: type[Model], is_wary: bool = False) -> ModelProperties:
    """Try a family's formulas. If `is_wary`, rely on no sign or scale that it does not declare."""
    declared = family.parameters
    scale = tuple(name for name, parameter in declared.items() if parameter.role)[:1]
    # A typical value of 1 would hide a missing factor, so the check of the mean avoids it.
    near = (0.9 * p.typical if p.allows(0.9 * p.typical) else p.typical for p in declared.values())
    numeric.verify(family(*near), 0.5, 1.0)
    models, _ = _scattered(family)
    if overrides(family, "tallies"):  # each parameter is a rate, and there may be hundreds
        return ModelProperties(family, declared, tuple(declared), may_go_negative=False)

    # A family that finds its own optimum needs no search for jumps, and a short wave is no jump.
    is_solved = overrides(family, "closed_form") or overrides(family, "scan_step")
    times: frozenset[str] = frozenset()
    movers: frozenset[str] = frozenset()
    if not (is_solved and hasattr(family, "period")):
        times = frozenset(k for k in declared if any(_is_jump_time(model, k) for model in models))
    if not (is_solved and numeric.is_trusted(family)):
        movers = frozenset(name for model in models[::2] for name in _jump_movers(model))
    if not (overrides(family, "intensity") or takes_complex(family)):  # type: ignore[arg-type]
        times = movers = frozenset()  # a central difference has no jumps, but its rounding errors
    if is_wary:
        return ModelProperties(family, declared, scale, jump_times=times, jump_movers=movers)

    rates = {name: declared[name] for name in scale} or _find_rates(models)
    may_go_negative = any((_intensity(model, TIMES) < 0).any() for model in models)
    shape = {name: parameter for name, parameter in declared.items() if name not in rates}
    units = None
    if len(rates) == 1 and len(shape) <= 2 and not (times or movers or may_go_negative):
        units = _find_units(models, shape)
    parameters = declared | rates | (units or {})
    is_simple = units is not None
    return ModelProperties(
        family, parameters, tuple(rates), may_go_negative, is_simple, times, movers
    )


def _scattered(family: type[Model]) -> tuple[list[Model], Model]:
    """Return the 16 models, and one that has all their values in columns."""
    rng = np.random.default_rng(0)
    columns = {name: scatter(p, 0, 100, 50, 16, rng) for name, p in family.parameters.items()}
    models = [trial(family, {k: v[i] for k, v in columns.items()}) for i in range(16)]
    return models, trial(family, {k: v[:, None] for k, v in columns.items()})


def _intensity(model: Model, t: Array, **changes: float) -> Array:
    try:
        return as_trial(model, **changes).intensity(t) + np.zeros_like(t)
    except DataError:
        return t * np.nan


def _log_ratios(a: Array, b: Array) -> Array:
    """Return ln(a/b), leaving out the places where a float cannot hold both well."""
    return np.log(a / b)[(np.minimum(abs(a), abs(b)) > 1e-200) & (np.maximum(a, b) < 1e200)]


def _find_rates(models: list[Model]) -> dict[str, Parameter]:
    """Return a scale, with its role; or else the linear parameters, if together they scale λ."""
    linear = {}
    for name, parameter in models[0].parameters.items():
        if parameter.range not in (POSITIVE, REAL):
            continue
        role: Literal["scale", "log_scale"] = "log_scale" if parameter.range == REAL else "scale"
        scale = {name: replace(parameter, role=role)}
        if all(_is_proportional(model, scale, TIMES) for model in models):
            return scale
        if all(_is_linear(model, name) for model in models):
            linear[name] = parameter
    return linear if all(_is_proportional(model, linear, TIMES) for model in models) else {}


def _is_linear(model: Model, name: str) -> bool:
    once, twice, thrice = (
        _intensity(model, TIMES, **{name: k * model.params[name]}) for k in (1, 2, 3)
    )
    return not (abs(once + thrice - 2 * twice) > 1e-7 * (abs(once) + abs(thrice))).any()


def _is_proportional(model: Model, rates: dict[str, Parameter], t: Array) -> bool:
    """Does doubling these parameters double λ? It is true of none at all."""
    doubled = {name: scaled(rates[name], model.params[name], np.log(2)) for name in rates}
    ratios = _log_ratios(_intensity(model, t, **doubled), _intensity(model, t))
    return not rates or bool((abs(ratios - np.log(2)) < 1e-7).all())


def scaled(rate: Parameter, value: float, log_factor: float) -> float:
    """Return the value that one of the `rates` takes when λ is multiplied by exp(`log_factor`)."""
    if rate.role == "log_scale":
        return value + log_factor
    return value and value * np.exp(log_factor)


def _find_units(models: list[Model], shape: dict[str, Parameter]) -> dict[str, Parameter] | None:
    """Return the shape's parameters with units, if those make the family simple."""
    choices = []
    for parameter in shape.values():
        options = [replace(parameter, unit="none")]
        if set(parameter.range) <= {0, -np.inf, np.inf}:  # other limits would depend on the unit
            options.append(replace(parameter, unit="1/time"))
        choices.append([option for option in options if parameter.unit in (None, option.unit)])
    for choice in itertools.product(*choices):
        found = dict(zip(shape, choice, strict=True))
        if all(_is_simple(model, found) for model in models):
            return found
    return None


def _is_simple(model: Model, shape: dict[str, Parameter]) -> bool:
    """Does λ keep its shape in another unit of time, and never rise once it has fallen?"""
    halved = {name: model.params[name] / 2 for name in shape if shape[name].unit == "1/time"}
    rates = _intensity(model, TIMES)
    ratios = _log_ratios(_intensity(model, 2 * TIMES, **halved), rates)
    steps = _log_ratios(rates[1:], rates[:-1])
    rises_again = (steps > 1e-9) & (np.cumsum(steps < -1e-9) > 0)
    return bool((abs(np.diff(ratios)) < 1e-7).all() and not rises_again.any())


def _jumps_at(model: Model, t: Array, **changes: float) -> Flags:
    """A jump is a step in λ that does not shrink when it is looked at a hundred times closer."""
    early, before, after, late = (
        _intensity(model, t * (1 + h), **changes) for h in (-1e-7, -1e-9, 1e-9, 1e-7)
    )
    step = abs(after - before)
    return (step > 1e-4 * abs(before + after)) & (step > abs(late - early) / 2) & (step > 1e-100)


def _is_jump_time(model: Model, name: str) -> bool:
    times = model.params[name] * np.array([0.937, 0.871])  # a round number may be a fixed jump
    return all(t > 0 and _jumps_at(model, np.array([t]), **{name: t})[0] for t in times)


def _jump_movers(model: Model) -> Iterator[str]:
    """Find the jumps that are at no parameter, and yield each parameter that moves one."""
    for end in (100, 1e9):
        with contextlib.suppress(DataError):
            t = numeric.RunningIntegral(model.intensity, 1e-3, end, limit=256).details
            is_own = np.isclose(t[:, None], [*model.params.values()], 1e-8, 0).any(axis=1)
            t = t[_jumps_at(model, t) & ~is_own]
            for name, value in model.params.items():
                if len(t) and not _jumps_at(model, t, **{name: value * 1.0001}).all():
                    yield name
