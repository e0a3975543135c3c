"""The base of every model: from parameters and an intensity, all the rest follows."""

import inspect
from dataclasses import FrozenInstanceError, replace
from typing import Any, ClassVar, Self

import numpy as np
import scipy

from nhpp_lab._checks import Array, as_choice, as_instance
from nhpp_lab._results import Result
from nhpp_lab.errors import DataError
from nhpp_lab.models import numeric
from nhpp_lab.models.guard import as_interval, guarded
from nhpp_lab.models.parameter import Parameter

_FORMULAS = ("intensity", "mean", "inverse_mean")
_SHORTCUTS = (
    "mean",
    "inverse_mean",
    "expected",
    "_log_intensity",
    "_log_between",
    "_inverse_after",
    "_built_in",
)


class Model(Result):
    """A Poisson process with intensity λ(t) and mean function m(t) = ∫₀ᵗ λ, for t ≥ 0.

    To write your own, declare its parameters and give its `intensity`. The mean and its inverse
    are then found numerically; giving `mean` too makes everything quick. In your methods `t` is
    always a NumPy array. Lesson 02 writes one step by step.

    Examples
    --------
    >>> class Ramp(Model):
    ...     slope = Parameter(1.0, above=0)
    ...
    ...     def intensity(self, t):
    ...         return self.slope * t
    >>> round(Ramp(slope=2).mean(3), 10)
    9.0
    """

    parameters: ClassVar[dict[str, Parameter]] = {}

    _built_in: ClassVar[bool] = False  # tested formulas, which also take arrays of parameters
    _needs_origin: ClassVar[bool] = False  # is time 0 special, as a machine's birth is?
    _is_trial = False

    def __init_subclass__(cls) -> None:
        own = dict(vars(cls))
        inherited = cls.parameters
        if "intensity" in own or "mean" in own:  # what a parent knew about its curve is now wrong
            inherited = {name: replace(p, role=None) for name, p in inherited.items()}
            for name in _SHORTCUTS:
                if name not in own and cls._has(name):
                    setattr(cls, name, vars(Model)[name])
        cls.parameters = inherited | {k: v for k, v in own.items() if isinstance(v, Parameter)}
        for name in cls.parameters:
            if hasattr(Model, name):
                raise DataError(f"Every model has a {name!r}. Give the parameter another name.")
        for name in _FORMULAS:
            if name in own:
                setattr(cls, name, guarded(own[name], name))
        kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
        arguments = [inspect.Parameter(name, kind) for name in cls.parameters]
        cls.__signature__ = inspect.Signature(arguments)  # type: ignore[attr-defined]

    def __init__(self, *values: float, **named: float) -> None:
        family = as_family(type(self))
        for name in named:
            as_choice(name, self.parameters, f"{family.__name__} parameter")
        given = dict(zip(self.parameters, values, strict=False)) | named
        if not len(given) == len(values) + len(named) == len(self.parameters):
            raise DataError(
                f"{family.__name__} needs one value for each of its parameters "
                f"({', '.join(self.parameters)}), but got {[*values, *named.values()]}. "
                "Typical values are for sliders and searches, and are not defaults."
            )
        for name, parameter in self.parameters.items():
            vars(self)[name] = parameter._check(given[name], f"{family.__name__}'s {name}")

    @property
    def params(self) -> dict[str, float]:
        """The value of each parameter, by name."""
        return {name: getattr(self, name) for name in self.parameters}

    def replace(self, **changes: float) -> Self:
        """Return a copy of the model with some parameters changed."""
        return type(self)(**self.params | changes)

    def intensity(self, t: Any) -> Any:
        """Return λ(t), the expected number of events per unit of time at `t`."""
        raise NotImplementedError

    @guarded
    def mean(self, t: Any) -> Any:
        """Return m(t), the expected number of events from time 0 to `t`."""
        return numeric.integrate(self, 0.0, t)

    @guarded
    def inverse_mean(self, m: Any) -> Any:
        """Return the first time by which `m` events are expected; infinity if there is none."""
        return numeric.invert(self, 0.0, m)

    def expected(self, t: Any, *, start: Any = 0.0) -> Any:
        """Return m(t) − m(start), the expected number of events between `start` and `t`.

        Unlike the plain difference, this stays accurate when the two means are nearly equal.
        """
        start, t = as_interval(start, t)
        with np.errstate(all="ignore"):
            if self._has("mean"):
                late = self.mean(t)
                difference = np.asarray(late - self.mean(start))
                is_accurate = difference > 1e-3 * late
                if not is_accurate.all():
                    careful = np.where(t == start, 0.0, np.exp(self._log_between(start, t)))
                    difference = np.where(is_accurate, difference, careful)
            else:
                difference = numeric.integrate(self, start, t)
        return difference if difference.ndim else float(difference)

    def count_distribution(self, t: float, *, start: float = 0.0) -> Any:
        """Return the distribution of the number of events between `start` and `t`.

        It is a frozen `scipy.stats.poisson`, with `.pmf`, `.cdf`, `.sf`, `.interval` and so on.
        """
        return scipy.stats.poisson(self.expected(t, start=start))

    # The likelihood works with logarithms. A family that overrides these two never overflows.

    def _log_intensity(self, t: Array) -> Array:
        return np.log(self.intensity(t)) + np.zeros_like(t)  # a constant may be one number

    def _log_between(self, start: Any, t: Any) -> Array:
        if not self._has("mean"):
            return np.log(numeric.integrate(self, start, t))
        return np.log(np.maximum(self.mean(t) - self.mean(start), 0.0))

    def _inverse_after(self, start: float, m: Array) -> Array:
        """Return the times by which `m` events are expected, counted from `start`."""
        if start == 0 and self._built_in:
            return self.inverse_mean(m)
        if self._has("inverse_mean"):
            before = self.mean(start)
            if before < 1e4 * np.max(m, initial=0):  # or else adding them would lose m's digits
                return self.inverse_mean(before + m)
        return numeric.invert(self, start, m)

    def _peaks(self, start: float, end: float) -> Any:
        """Return times among which are all local maxima of a built-in intensity in a window."""
        return []

    def _holds_at(self, t: Any) -> Any:
        """Is a built-in formula valid at `t`? If it is at two times, then it is between them."""
        return True

    def _flaw(self) -> str:
        """Say why a search that ended on this model has found no estimate, if that is so."""
        return ""

    @classmethod
    def _has(cls, formula: str) -> bool:
        return getattr(cls, formula) is not getattr(Model, formula)

    @classmethod
    def _starts(cls, start: float, end: float) -> dict[str, Array]:
        """Return values from which to start a search, if the family knows better than the fit."""
        return {}

    @classmethod
    def _trial(cls, values: dict[str, Any]) -> Self:
        """Return a model that checks nothing, for a search to try. The values may be arrays."""
        model = cls.__new__(cls)
        vars(model).update(values, _is_trial=True)
        return model

    @classmethod
    def _of(cls, params: dict[str, float]) -> Self:
        """Return an ordinary model from values that were already checked."""
        model = cls.__new__(cls)
        vars(model).update(params)
        return model

    @classmethod
    def _family_code(cls) -> str:
        return f"nl.{cls.__name__}" if cls.__module__.startswith("nhpp_lab.") else cls.__name__

    def _code(self) -> str:
        values = ", ".join(f"{name}={value!r}" for name, value in self.params.items())
        return f"{self._family_code()}({values})"

    def _rows(self) -> dict[str, Any]:
        return self.params

    def __setattr__(self, name: str, value: Any) -> None:
        raise FrozenInstanceError(f"A model cannot change. Use model.replace({name}=...).")

    def __delattr__(self, name: str) -> None:
        raise FrozenInstanceError("A model cannot change.")

    def __eq__(self, other: Any) -> bool:
        return type(self) is type(other) and self.params == other.params

    def __hash__(self) -> int:
        return hash((type(self), *self.params.values()))


def as_model(model: Any) -> Model:
    """Return `model` if it is a model with values for its parameters."""
    remedy = "Give a model with its values, such as PowerLaw(alpha=0.5, beta=1.2), or fit.model."
    return as_instance(model, Model, "a model", remedy)


def as_family(family: Any) -> type[Model]:
    """Return `family` if it is a model class that has an intensity."""
    if not (isinstance(family, type) and issubclass(family, Model)):
        name = type(family).__name__ if isinstance(family, Model) else "PowerLaw"
        raise DataError(
            f"Cannot use {family!r} as a family of models. Give the class itself, such as "
            f"{name}, with no quotes and no brackets."
        )
    if family.intensity is Model.intensity:
        raise DataError(f"{family.__name__} has no intensity. Give it a method intensity(self, t).")
    if hasattr(family, "family") and not family.parameters:
        settings = ", ".join(f"{name}=..." for name in inspect.signature(family.family).parameters)
        raise DataError(f"{family.__name__} needs settings: {family.__name__}.family({settings}).")
    return family
