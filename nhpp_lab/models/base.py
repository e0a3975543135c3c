"""The base of every model: from parameters and an intensity or a mean, all the rest follows."""

import copyreg
import functools
import inspect
from collections.abc import Callable
from dataclasses import FrozenInstanceError, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import scipy
from numpy.typing import ArrayLike

from nhpp_lab._checks import Array, Real, as_choice, as_instance
from nhpp_lab._results import Result
from nhpp_lab.data import Spans
from nhpp_lab.errors import DataError
from nhpp_lab.models import numeric
from nhpp_lab.models.derivative import differentiate
from nhpp_lab.models.guard import as_interval, guarded, overrides
from nhpp_lab.models.parameter import Parameter

Values = dict[str, Any]  # by parameter: a number, or an array with an entry for each of many models
Restated = tuple[dict[str, Parameter], Callable[..., Values]]

_FORMULAS = ("intensity", "log_intensity", "mean", "inverse_mean")
_HOOKS = (
    "expected",
    "log_expected",
    "local_maxima",
    "power_law_names",
    "shift_invariant",
    "closed_form",
    "tallies",
    "scan_step",
    "check_estimable",
    "starting_values",
    "search_parameters",
)


class Scan(NamedTuple):
    """The profile log-likelihood, up to a constant, at each time at which a step may lie.

    `name` is that of the time's parameter. `tallies` has each rate's events and time observed.
    """

    name: str
    times: Array
    loglik: Array
    tallies: dict[str, tuple[Array, Array]]


class Model(Result):
    """A Poisson process with intensity λ(t) and mean function m(t) = ∫₀ᵗ λ, for t ≥ 0.

    To write your own, declare its parameters and give its `intensity`, its `mean`, or both. The
    rest is found numerically, and is quicker with a `mean`. Write the formulas in plain NumPy,
    and a fit tries many parameter values at once. The other hooks are optional, and are all that
    the package's own families use. See lesson 02, and `docs/models.md`.

    Parameters
    ----------
    *values, **named : float
        One value for each parameter, in order or by name.

    Attributes
    ----------
    needs_origin : bool
        A hook: is time 0 special, as a machine's birth is? `fit` then refuses timestamps.
    power_law_names : (str, str) or None
        A hook: if m(t) = α·t^β, the names of α and β. That brings the exact intervals.
    shift_invariant : bool
        A hook: does moving time 0, by whole periods if there is a `period`, change only the scale?
        A fit then counts time from the start of the window, and keeps its digits far from 0.
    jumps, period : optional
        Hooks for a rate with narrow pulses: the times of its jumps, and the length of the cycle
        in which its jumps and pulses recur. A numeric mean and thinning then look there.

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

    needs_origin: ClassVar[bool] = False
    power_law_names: ClassVar[tuple[str, str] | None] = None
    shift_invariant: ClassVar[bool] = False
    _is_trial = False

    def __init_subclass__(cls) -> None:
        own = dict(vars(cls))
        inherited = cls.parameters
        if "intensity" in own or "mean" in own:  # what a parent knew about its curve is now wrong
            inherited = {k: replace(p, role=None, reach=None) for k, p in inherited.items()}
            for name in ("log_intensity", "mean", "inverse_mean", *_HOOKS):
                if name not in own and (name != "log_intensity" or "intensity" in own):
                    setattr(cls, name, vars(Model)[name])
        cls.parameters = inherited | {k: v for k, v in own.items() if isinstance(v, Parameter)}
        for name in cls.parameters:
            if hasattr(Model, name):
                raise DataError(f"Every model has a {name!r}. Give the parameter another name.")
            value = getattr(cls, name)
            if not hasattr(value, "__get__"):
                raise DataError(
                    f"{cls.__name__} sets the parameter {name} to {value!r}, which a class cannot "
                    f"do. To hold it there, use fit(data, model, fixed={{{name!r}: {value!r}}})."
                )
        for name in _FORMULAS:
            if name in own:
                setattr(cls, name, guarded(own[name], name))
        if "log_expected" in own:
            cls.log_expected = np.errstate(all="ignore")(own["log_expected"])  # type: ignore[method-assign]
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
            vars(self)[name] = parameter.check(given[name], f"{family.__name__}'s {name}")

    @property
    def params(self) -> dict[str, float]:
        """The value of each parameter, by name."""
        return {name: getattr(self, name) for name in self.parameters}

    def replace(self, **changes: float) -> Self:
        """Return a copy of the model with some parameters changed."""
        return type(self)(**self.params | changes)

    @guarded
    def intensity(self, t: ArrayLike) -> Any:
        """Return λ(t), the expected number of events per unit of time at `t`."""
        return differentiate(self, np.asarray(t, float))

    @guarded
    def mean(self, t: Any) -> Any:
        """Return m(t), the expected number of events from time 0 to `t`."""
        return numeric.integrate(self, 0.0, t)

    @guarded
    def inverse_mean(self, m: Any) -> Any:
        """Return the first time by which `m` events are expected; infinity if there is none."""
        return numeric.invert(self, 0.0, m)

    def expected(self, t: Real, *, start: Real = 0.0) -> Any:
        """Return m(t) − m(start), the expected number of events between `start` and `t`.

        Unlike the plain difference, this stays accurate when the two means are nearly equal.
        """
        if self._is_trial:
            return np.where(t > start, np.exp(self.log_expected(t, start)), 0.0)
        start, t = as_interval(start, t)
        if not overrides(self, "mean"):
            difference = numeric.integrate(self, start, t)
            return difference if difference.ndim else float(difference)
        if not overrides(self, "intensity") and t.size:  # its guard refuses a mean that falls
            last = t.max(initial=start.max(), where=np.isfinite(t))
            self.intensity(np.linspace(start.min(), last, 257)[1:])
        with np.errstate(all="ignore"):
            late = self.mean(t)
            difference = np.asarray(late - self.mean(start))
            is_accurate = difference > 1e-3 * late
            if not is_accurate.all():
                from_logs = np.where(t == start, 0.0, np.exp(self.log_expected(t, start)))
                difference = np.where(is_accurate, difference, from_logs)
        return difference if difference.ndim else float(difference)

    def count_distribution(self, t: float, *, start: float = 0.0) -> Any:
        """Return the distribution of the number of events between `start` and `t`.

        It is a frozen `scipy.stats.poisson`, with `.pmf`, `.cdf`, `.sf`, `.interval` and so on.
        """
        return scipy.stats.poisson(self.expected(t, start=start))

    # Hooks. A family may override any of these to be quicker or more exact.

    @guarded
    def log_intensity(self, t: Array) -> Array:
        """Return ln λ(t). A hook: the likelihood of a family that has its own never overflows."""
        rates = self.intensity(t)
        if np.shape(rates)[-1:] != t.shape[-1:]:  # a constant may be one number
            rates = rates + np.zeros_like(t)
        return np.log(rates)

    @np.errstate(all="ignore")
    def log_expected(self, t: Real, start: Real) -> Array:
        """A hook: return ln(m(t) − m(start)) for arrays, with no overflow or cancelling."""
        if not overrides(self, "mean"):
            return np.log(numeric.integrate(self, start, t))
        return np.log(np.maximum(self.mean(t) - self.mean(start), 0.0))

    def local_maxima(self, start: float, end: float) -> ArrayLike:
        """A hook: return times among which are all the peaks of λ, and both sides of each jump.

        Thinning then has a bound that is certain. A numeric mean looks there too. By default
        they are not known.
        """
        return ()

    @classmethod
    def closed_form(cls, spans: Spans) -> Values | None:
        """A hook: return the likelihood estimates by name, or None if these data need a search.

        A bootstrap or a study passes many samples at once, each as one system. Give an array with
        an estimate for each; or else they are passed again, one at a time.
        """

    @classmethod
    def tallies(cls, spans: Spans) -> dict[str, tuple[float, float]] | None:
        """A hook, if each parameter is the rate of its own stretch: return its events and time.

        Fits, intervals and forecasts then take the parameters one by one, and need no search.
        """

    @classmethod
    def scan_step(cls, spans: Spans) -> Scan | None:
        """A hook, if they are such rates once the time of one step is given: try each time.

        Fits, intervals and forecasts then need no search.
        """

    @classmethod
    def check_estimable(cls, spans: Spans, free: list[str]) -> None:
        """A hook: raise an error if data observed like this cannot tell the `free` ones apart."""

    @classmethod
    def starting_values(cls, start: float, end: float) -> dict[str, Array] | None:
        """A hook: return arrays of values, the best of which is sure to be near the optimum."""

    @classmethod
    def search_parameters(cls, start: float, end: float) -> Restated | None:
        """A hook: return Parameters that are easier to search, and a function from them to ours."""

    def _code(self) -> str:
        values = ", ".join(f"{name}={value!r}" for name, value in self.params.items())
        return f"{family_code(type(self))}({values})"

    def _rows(self) -> Values:
        return self.params

    def __setattr__(self, name: str, value: object) -> None:
        raise FrozenInstanceError(f"A model cannot change. Use model.replace({name}=...).")

    def __delattr__(self, name: str) -> None:
        raise FrozenInstanceError("A model cannot change.")

    def __eq__(self, other: Any) -> bool:
        return type(self) is type(other) and self.params == other.params

    def __hash__(self) -> int:
        return hash((type(self), *self.params.values()))


def family_code(family: type[Model]) -> str:
    """Return the code by which a user would name a family."""
    if "_settings" in vars(family):
        base, settings, _ = vars(family)["_settings"]
        arguments = ", ".join(f"{name}={value!r}" for name, value in settings)
        return f"{family_code(base)}.family({arguments})"
    return f"nl.{family.__name__}" if family.__module__.startswith("nhpp_lab.") else family.__name__


class Scaled:
    """A model whose intensity is multiplied by exp(`log_factor`), which need not fit in a float."""

    def __init__(self, model: Model, log_factor: Real = 0.0) -> None:
        self.model = model
        self.log_factor = log_factor

    def log_intensity(self, t: Real) -> Array:
        return self.model.log_intensity(t) + self.log_factor

    def log_expected(self, t: Real, start: Real) -> Array:
        return self.model.log_expected(t, start) + self.log_factor

    def intensity(self, t: Real) -> Array:
        if np.any(self.log_factor):
            return np.exp(self.log_intensity(t))
        return self.model.intensity(t)

    def mean(self, t: Real) -> Array:
        return self.expected(t, start=np.zeros(()))

    def expected(self, t: Real, *, start: Real) -> Array:
        if np.any(self.log_factor):
            return np.where(t > start, np.exp(self.log_expected(t, start)), 0.0)
        return self.model.expected(t, start=start)

    def inverse_after(self, start: float, m: Array) -> Array:
        """Return the times by which `m` events are expected, counted from `start`."""
        if self.log_factor:
            return numeric.invert_mean(lambda t: self.expected(t, start=start), start, m)
        return numeric.inverse_after(self.model, start, m)


Curve = Model | Scaled


def as_model(model: object) -> Model:
    """Check that an argument is a model with values for its parameters.

    Parameters
    ----------
    model : Model
        Anything else, such as a model class or a fit, raises a `DataError` that says what to pass.

    Returns
    -------
    Model
        `model` itself.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> nl.models.as_model(nl.PowerLaw(alpha=0.5, beta=2))
    PowerLaw(alpha=0.5, beta=2)
    """
    remedy = "Give a model with its values, such as PowerLaw(alpha=0.5, beta=1.2), or fit.model."
    return as_instance(model, Model, "a model", remedy)


def as_family(family: object) -> type[Model]:
    """Check that an argument is a model class that is ready to be fitted.

    Parameters
    ----------
    family : a model class
        It must have an intensity and, if it needs settings as `Periodic` does, come from
        `.family(...)`. Anything else raises a `DataError` that says what to pass.

    Returns
    -------
    a model class
        `family` itself.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> nl.models.as_family(nl.PowerLaw) is nl.PowerLaw
    True
    """
    if not (isinstance(family, type) and issubclass(family, Model)):
        name = type(family).__name__ if isinstance(family, Model) else "PowerLaw"
        raise DataError(
            f"Cannot use {family!r} as a family of models. Give the class itself, such as "
            f"{name}, with no quotes and no brackets."
        )
    if family.intensity is Model.intensity and family.mean is Model.mean:
        raise DataError(
            f"{family.__name__} has no intensity. Give it a method intensity(self, t), or "
            "mean(self, t), or both."
        )
    if hasattr(family, "family") and not family.parameters:
        settings = ", ".join(f"{name}=..." for name in inspect.signature(family.family).parameters)
        raise DataError(f"{family.__name__} needs settings: {family.__name__}.family({settings}).")
    return family


class _FamilyWithSettings(type):
    """The metaclass of a family with settings. It lets `pickle` send one to another process."""


def with_settings(base: type[Model], settings: Values, parameters: dict[str, Parameter]) -> Any:
    """Return the subclass of `base` that has these settings, as attributes, and these parameters.

    The result is an ordinary model class, and the same settings always give the same class.
    A base calls this from its class method `family(**settings)`.
    """
    return _build(base, tuple(settings.items()), tuple(parameters.items()))  # type: ignore[arg-type]


@functools.cache
def _build(base: type, settings: tuple, parameters: tuple) -> type:
    # A parameter takes the place of a setting of the same name, but keeps its own order.
    members = {k: v for k, v in settings if k not in dict(parameters)} | dict(parameters)
    members |= {"_settings": (base, settings, parameters), "__module__": base.__module__}
    return _FamilyWithSettings(base.__name__, (base,), members)


def _reduce(family: type) -> tuple | str:
    if "_settings" in vars(family):
        return _build, vars(family)["_settings"]
    return family.__qualname__  # a user's subclass is found by its name, as any class is


copyreg.pickle(_FamilyWithSettings, _reduce)
