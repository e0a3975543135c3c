"""The times at which an intensity must be looked at, so that no jump or narrow pulse is missed."""

import contextlib
import functools
import numbers
from typing import Any

import numpy as np

from nhpp_lab._checks import Array, as_floats, takes
from nhpp_lab.errors import DataError
from nhpp_lab.models.quadrature import MOST_PANELS, RunningIntegral, checked_integral


def period_of(model: Any) -> float:
    """Return the `period` that a model declares, or 0. It only guides the looking."""
    period = getattr(model, "period", 0)
    period = float(period) if isinstance(period, numbers.Real) else 0.0
    return period if 0 < period < np.inf else 0.0


def declared(model: Any, start: float, end: float) -> Array:
    """Return a model's own peaks and jumps. Any of its parameters may be the time of a jump too."""
    jumps: Any = () if "jumps" in model.parameters else getattr(model, "jumps", ())
    if callable(jumps):
        jumps = jumps(start, end) if takes(jumps, 2) else ()
    jumps = np.ravel(as_floats(jumps, f"{type(model).__name__}.jumps"))
    if len(jumps) and (period := period_of(model)):
        jumps = np.append(jumps, _each_period(jumps % period, period, start, end))
    sides = np.outer([*jumps, *model.params.values()], [1 - 4e-15, 1 + 4e-15])
    return np.append(sides, model.local_maxima(start, end))


def landmarks(model: Any, start: float, end: float) -> Array:
    """Return those times and, in every period, what a close look at the first one finds."""
    marks, period = declared(model, start, end), period_of(model)
    if 0 < 2 * period < end - start:
        found = checked_integral(model.intensity, start, start + period, marks).details
        marks = np.append(marks, _each_period(found % period, period, start, end))
    return marks


def landmarks_and_details(model: Any, start: float, end: float) -> Array:
    """Return the peaks that a model declares; or else a fine grid, and what a close look finds."""
    marks = declared(model, start, end)
    if not model._has("local_maxima"):
        with contextlib.suppress(DataError):  # far ahead, a formula may not hold
            look = checked_integral(
                model.intensity, start, end, landmarks(model, start, end), False
            )
            marks = np.concatenate([marks, look.details, np.linspace(start, end, 2**14)])
    return marks[(marks >= start) & (marks <= end)]


def _each_period(times: Array, period: float, start: float, end: float) -> Array:
    if not 0 < len(times) * (end - start) / period < MOST_PANELS:
        return times
    return np.add.outer(np.arange(start // period, end // period + 1) * period, times).ravel()


@functools.lru_cache(64)
@np.errstate(all="ignore")
def usual_landmarks(family: Any, start: float, end: float) -> Array:
    """A search cannot afford a close look at every model, so it looks where two of them needed it.

    `numeric.verify` checks at the estimate that this was enough.
    """

    def member(factor: float) -> Any:
        near = {k: (factor * (p.typical or 0.1), p) for k, p in family.parameters.items()}
        return family._trial(
            {k: np.float64(x if p._allows(x) else p.typical) for k, (x, p) in near.items()}
        )

    def look(model: Any) -> RunningIntegral:
        return checked_integral(
            model.intensity, start, end, landmarks(model, start, end), warns=False
        )

    try:
        one, other = look(member(0.9)), member(0.8)
        marks = np.append(one.details, declared(other, start, end))
        if not len(one.details) or RunningIntegral(other.intensity, start, end, marks).matches(
            look(other)
        ):
            return one.details
    except DataError:  # the typical values do not suit this window
        return np.array([])
    return np.linspace(start, end, one.panels)  # the details move with the parameters
