"""The checks around a model's formulas, so that each formula can be one plain line."""

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from nhpp_lab._checks import Array, Real, as_floats, refuse
from nhpp_lab.errors import DataError

if TYPE_CHECKING:
    from nhpp_lab.models.base import Model

Formula = Callable[..., Any]


def as_times(values: ArrayLike, name: str) -> Array:
    """Return `values` as an array with nothing negative or NaN in it."""
    array = as_floats(values, name)
    if array.size and not array.min() >= 0:
        refuse(~(array >= 0), array, name, "must be 0 or more", "A model starts at time 0.")
    return array


def as_interval(start: ArrayLike, t: ArrayLike) -> tuple[Array, Array]:
    """Return the beginnings and ends of some stretches of time, as arrays of one shape."""
    start, t = np.broadcast_arrays(as_times(start, "start"), as_times(t, "t"))
    refuse(t < start, t, "t", "cannot come before start", "Swap the two, or check them.")
    return start, t


def guarded(formula: Formula, name: str = "") -> Formula:
    """Wrap a formula: it gets an array, may overflow in silence, and must give valid numbers."""
    name = name or formula.__name__
    argument = "m" if name == "inverse_mean" else "t"
    apply = _vectorized(formula, name)

    @functools.wraps(formula)
    def method(self: "Model", *given: ArrayLike, **named: ArrayLike) -> Real:
        if len(given) + len(named) != 1:
            raise TypeError(f"{name}() takes one argument, {argument}: a number or an array.")
        (x,) = *given, *named.values()
        if self._is_trial:
            return apply(self, x)
        x = as_times(x, argument)
        label = f"{type(self).__name__}.{name}"
        with np.errstate(all="ignore"):
            y = apply(self, x)
        if y is None or y is ...:
            raise DataError(f"{label} gave no value. Is its `return` missing?")
        y = as_floats(y, f"The result of {label}")
        if y.shape != x.shape:
            y = np.broadcast_to(y, x.shape).copy()
        if name == "mean" and y.size and "_starts_at_zero" not in vars(self):
            with np.errstate(all="ignore"):
                at_zero = np.ravel(apply(self, np.array([0.0, x.flat[0]])))[0]
            _check_mean_at_zero(self, at_zero)
        if y.size and name != "log_intensity" and not y.min() >= 0:
            y = _without_rounding_errors(self, name, x, y)
        return y if y.ndim else float(y)

    return method


def _check_mean_at_zero(model: "Model", at_zero: float) -> None:
    """Refuse a mean with m(0) ≠ 0. It fits as well, but its parameters lose their meaning."""
    rounding = 1e-6 + 1e-12 * max(map(abs, model.params.values()), default=0)
    if abs(at_zero) > rounding:  # a NaN, as from 0·ln 0, passes
        raise DataError(
            f"The mean of {model!r} is {at_zero:.6g} at t = 0, but m(t) counts the events since "
            "time 0, so m(0) must be 0. Subtract the formula's value there: for the logistic "
            "curve, return a / (1 + k * np.exp(-b * t)) - a / (1 + k)."
        )
    vars(model)["_starts_at_zero"] = True


def _vectorized(formula: Formula, name: str) -> Formula:
    """Let a formula that was written for one number, with `math` or `if`, take an array."""
    takes_arrays = True

    def at(model: object, x: float) -> float:
        try:
            return float(formula(model, x))
        except (TypeError, ValueError, ArithmeticError) as error:
            return np.inf if isinstance(error, OverflowError) else np.nan

    def apply(model: object, x: Array) -> Array:
        nonlocal takes_arrays
        failure = None
        try:
            if takes_arrays:
                return formula(model, x)
        except DataError:
            raise
        except (TypeError, ValueError, ArithmeticError) as error:
            failure = error
        y = np.reshape([at(model, value) for value in np.ravel(x)], np.shape(x))
        if failure and np.isnan(y).all():
            raise DataError(f"{type(model).__name__}.{name} failed: {failure}.") from failure
        if y.size > 1 and np.isfinite(y).any():  # it works, but only on one number at a time
            takes_arrays = False
        return y

    return apply


def _without_rounding_errors(model: "Model", name: str, x: Array, y: Array) -> Array:
    """Set a value such as −1e-17 to 0, and refuse one that is really negative or NaN."""
    bad = ~(y >= -1e-13 * np.max(y, initial=1e-2, where=np.isfinite(y)))
    if bad.any():
        first = np.argmax(bad)
        if name == "intensity" and y.flat[first] < 0 and not overrides(model, "intensity"):
            raise DataError(
                f"The mean of {model!r} falls at t = {x.flat[first]:.6g}, but m(t) counts the "
                "events so far, and can never fall. Check the formula, or narrow the ranges of the "
                "parameters. If the formula is a rate, name it intensity(self, t)."
            )
        raise DataError(
            f"{name}({x.flat[first]:.6g}) is {y.flat[first]:.6g} for {model!r}, but it can never "
            "be negative or NaN. Check the formula, or narrow the ranges of the parameters."
        )
    return np.maximum(y, 0.0)


def trial(family: type["Model"], values: dict, *, checks: bool = False) -> "Model":
    """Return a model for a search to try. Its values are not checked, and may be columns.

    Nor are the arguments and results of its formulas, unless it `checks` them as usual.
    """
    model = family.__new__(family)
    vars(model).update({name: values[name] for name in family.parameters}, _is_trial=not checks)
    return model


def as_trial(model: "Model", **changes: Real) -> "Model":
    """Return a copy of a model that checks nothing, perhaps with some parameters changed."""
    return trial(type(model), model.params | changes)


def is_trial(model: "Model") -> bool:
    """Is this a model that checks nothing?"""
    return vars(model).get("_is_trial", False)


def overrides(model: "Model | type[Model]", hook: str) -> bool:
    """Does a model or a family have its own version of one of the methods of `Model`?"""
    family: type = model if isinstance(model, type) else type(model)
    return _overrides(family, hook)


@functools.lru_cache(1024)
def _overrides(family: type, hook: str) -> bool:
    versions = [vars(base)[hook] for base in family.__mro__ if hook in vars(base)]
    return versions[0] is not versions[-1]
