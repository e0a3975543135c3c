"""Checks of what users pass in. Input is checked once, at the door, and trusted after that."""

import difflib
import inspect
import math
import numbers
import reprlib
from collections.abc import Collection, Iterable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from nhpp_lab.errors import DataError, warn

Array = np.ndarray  # of floats, as a rule: the stubs of NumPy lose track of the dtype
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Real = float | Array  # one value, or many
Rng = np.random.Generator
Seed = int | np.random.Generator | None
T = TypeVar("T")
_NUMPY_NUMBERS = {np.float64, np.int64}

# The limits that several packages share. docs/limits.md lists them all.
MOST_NUMBERS = 10**8  # in one array, which is 800 MB
MOST_WORK = 10**10  # simulated events or evaluations in one call: a quarter of an hour, or more
MOST_REPLICATIONS = 10**6  # a simulated p-value then has a standard error of 0.0005 at most


def as_floats(values: Any, name: str) -> Array:
    """Return a number, list, Series or array as an array of floats of the same shape."""
    if hasattr(values, "_mask") and np.ma.is_masked(values):
        raise DataError(f"{name} has masked values. Remove them, or fill them in.")
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "mMc":  # NumPy would turn dates into nanoseconds in silence
            return array.astype(float, copy=False)
    except (TypeError, ValueError, OverflowError):
        pass
    raise DataError(
        f"{name} must be plain numbers, but got {_first_non_number(values)}. Remove text and "
        "blanks; for dates use Events.from_dates, and give durations as numbers in one unit."
    )


def _first_non_number(values: Any) -> str:
    if isinstance(values, Iterable) and not isinstance(values, str):
        for position, value in enumerate(values):
            if not isinstance(value, numbers.Real) or isinstance(value, np.timedelta64):
                return f"{reprlib.repr(value)} at position {position}"
    return reprlib.repr(values)


def as_vector(values: Any, name: str) -> Array:
    """Return a flat, finite copy of `values`."""
    array = as_floats(values, name)
    if array.ndim != 1:
        raise DataError(
            f"{name} must be one flat list of numbers, but its shape is {array.shape}. "
            "Pass a list, or a single column of a table."
        )
    is_finite = np.isfinite(array)
    if np.count_nonzero(is_finite) < len(array):
        refuse(~is_finite, array, name, "must be finite", "Correct or remove it.")
    return array.copy()


def as_sorted(values: Any, name: str) -> tuple[Array, Array]:
    """Return `as_vector` of the values, and those in order: the same array, if they already are."""
    is_plain = type(values) is np.ndarray and values.dtype.kind in "fi" and values.ndim == 1
    given = values.astype(float) if is_plain and len(values) else as_vector(values, name)
    # No NaN is in order, so only the two ends can be anything but finite.
    is_in_order = np.count_nonzero(given[1:] >= given[:-1]) >= len(given) - 1
    if is_in_order and (not len(given) or math.isfinite(given.item(-1) - given.item(0))):
        return given, given
    return given, np.sort(as_vector(given, name))


def refuse(bad: Any, values: Array, name: str, rule: str, remedy: str) -> None:
    """Raise an error that shows the first of `values` for which `bad` is true, if any."""
    if np.count_nonzero(bad):
        first = int(np.argmax(bad))
        label = f"{name}[{first}]" if values.ndim == 1 else name
        raise DataError(f"{name} {rule}, but {label} is {values.flat[first]:.15g}. {remedy}")


def as_number(
    value: Any, name: str, *, above: float = -math.inf, at_least: float = -math.inf
) -> float:
    """Return one finite number, within the limit given."""
    value = float(value) if type(value) in _NUMPY_NUMBERS else value
    if type(value) in (float, int) and above < value and at_least <= value and abs(value) < 1e300:
        return float(value)  # the usual case
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, bool | np.timedelta64) or not isinstance(value, numbers.Real):
        raise DataError(f"{name} must be a single number, but got {reprlib.repr(value)}.")
    try:
        number = float(value)
    except OverflowError:  # an int of over 308 digits
        number = math.inf
    if not math.isfinite(number):
        raise DataError(f"{name} is {number}. Give a finite number.")
    if number <= above:
        raise DataError(f"{name} is {number:.15g}. Give a number above {above:.15g}.")
    if number < at_least:
        raise DataError(f"{name} is {number:.15g}. Give a number of at least {at_least:.15g}.")
    return number


def as_count(
    value: Any, name: str, *, at_least: int = 1, at_most: float, remedy: str = "Ask for fewer."
) -> int:
    """Return one whole number. `at_most` has no default, so that every size has a limit."""
    number = as_number(value, name, at_least=at_least)
    if not number.is_integer():
        raise DataError(f"{name} is {number:.15g}. Give a whole number.")
    check_limit(number, name, at_most, remedy)
    return int(number)


def check_limit(size: float, name: str, limit: float, remedy: str) -> None:
    """Refuse a size, or a product of sizes, before the work or the memory is spent."""
    if not size <= limit:
        shown = f"{size:,.0f}" if size < 1e15 else f"{size:.3g}"
        raise DataError(f"{name} is {shown}, and the limit is {limit:,.0f}. {remedy}")


def repeat(values: Any, sizes: Any) -> Any:
    """`np.repeat`, which on a 32-bit or browser build refuses the 64-bit sizes that counts are."""
    return np.repeat(values, np.asarray(sizes, np.intp))


def as_tail(level: Any) -> float:
    """Return the chance that an interval at this `level` leaves out on each side."""
    level = as_number(level, "level", above=0)
    if level >= 1:
        raise DataError(f"level is {level:g}. Give a fraction below 1, such as 0.95.")
    if level <= 0.25:
        warn(
            f"level is {level:g}, so the interval will miss {1 - level:.0%} of the time. It is the "
            f"confidence, and not the significance: did you mean level={1 - level:g}?"
        )
    return (1 - level) / 2


def as_one_tail(level: Any, side: str) -> float:
    """Return the probability beyond each limit that is asked for: "both", "lower" or "upper"."""
    is_two_sided = as_choice(side, ["both", "upper", "lower"], "side") == "both"
    return as_tail(level) * (1 if is_two_sided else 2)


def as_rng(rng: Seed) -> np.random.Generator:
    """Return a generator for a seed, or the generator that was given."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise DataError(
            f"rng is {reprlib.repr(rng)}. Give a seed (a whole number, 0 or more) or a "
            "numpy.random.Generator."
        ) from None


def as_choice(name: Any, options: Collection[str], what: str) -> str:
    """Return `name` if it is one of `options`; otherwise suggest the nearest."""
    if isinstance(name, str) and name in options:
        return name
    known = list(options)
    lowered = {option.lower(): option for option in known}
    typed = str(name).lower()
    near = [option for option in lowered if typed and option.startswith(typed)]
    near += difflib.get_close_matches(typed, lowered, n=1, cutoff=0.5)
    hint = f" Did you mean {lowered[near[0]]!r}?" if near else ""
    listed = ", ".join(known[:20]) + (", ..." if len(known) > 20 else "")
    raise DataError(f"Unknown {what} {reprlib.repr(name)}.{hint} Choose from: {listed}.")


def as_instance(value: Any, kind: type[T], name: str, remedy: str) -> T:
    """Return `value` if it is of the right class."""
    if not isinstance(value, kind):
        got = f"the class {value.__name__}" if isinstance(value, type) else type(value).__name__
        raise DataError(f"Cannot use {got} as {name}. {remedy}")
    return value


def takes(function: Any, count: int) -> bool:
    """Can a user's function be called with this many arguments, as far as its signature shows?"""
    try:
        inspect.signature(function).bind(*range(count))
    except (TypeError, ValueError) as error:
        return isinstance(error, ValueError)  # a compiled function may show no signature
    return True
