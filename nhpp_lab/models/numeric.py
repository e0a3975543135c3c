"""The mean and its inverse, for a model that has no formula for them."""

import functools
from typing import Any

import numpy as np

from nhpp_lab._checks import Array
from nhpp_lab.errors import DataError, warn
from nhpp_lab.models.landmarks import declared, landmarks, usual_landmarks
from nhpp_lab.models.quadrature import RunningIntegral, checked_integral, panel_areas

FOREVER = 1e30  # in any unit, far past the end of any data
_CHECKPOINTS = np.append(0.5 ** np.arange(19, 5, -1), np.arange(1, 33) / 32)  # shares of a window


def integrate(model: Any, start: Any, end: Any) -> Array:
    """Return the integral of the intensity from `start` to `end`, which may be arrays."""
    start, end = np.broadcast_arrays(start, end)
    endless = np.isinf(end)
    if endless.any():
        rest = integrate(model, start, np.where(endless, start, end))
        total = integrate(model, start, np.maximum(start, FOREVER)) if is_bounded(model) else np.inf
        return np.where(endless, total, rest)
    if not (end > start).any():
        return np.zeros(end.shape)
    area = running(model, float(start.min()), float(end.max()))
    return np.maximum(area(end) - area(start), 0.0)


@np.errstate(all="ignore")
def invert(model: Any, start: float, m: Array) -> Array:
    """Return the first times by which `m` events are expected after `start`."""
    # The search for a bracket may overshoot to where a formula does not hold, which is no error.
    curve = model._trial(model.params) if model._has("mean") else model
    mean: Any = functools.partial(curve.expected, start=np.array(start))
    wanted, width = np.max(m, initial=0.0, where=np.isfinite(m)), 1e-6 * start or 1.0
    while width > 1e-300 and mean(np.array(start + width / 4)) > wanted:
        width /= 4
    while width < FOREVER and mean(np.array(start + width)) < wanted:
        width *= 4
    if not model._has("mean"):
        mean = running(model, start, start + width)
    steps = np.union1d(np.linspace(0, 1, 1025), 0.5 ** np.arange(1000))
    grid = start + width * steps
    levels = np.maximum.accumulate(mean(grid))
    right = np.searchsorted(levels, m)  # the answer lies between grid[right - 1] and grid[right]
    times = np.where(right == 0, start, np.inf)
    inside = (right > 0) & (right < len(grid))
    if inside.any():
        from scipy.optimize.elementwise import find_root

        bracket = grid[right[inside] - 1], grid[right[inside]]
        root = find_root(lambda t, level: mean(t) - level, bracket, args=(m[inside],))
        nearer = np.where(np.abs(root.f_bracket[0]) < np.abs(root.f_bracket[1]), *root.bracket)
        times[inside] = np.where(root.success, root.x, nearer)  # a root on the bracket's very end
    return times


@np.errstate(all="ignore")
def is_bounded(model: Any) -> bool:
    """Is the total number of events finite? It is if λ(t) dies away faster than 1/t."""
    trial, late = model._trial(model.params), np.geomspace(FOREVER / 10, FOREVER, 64)
    if model._has("mean") and not np.isnan(total := trial.mean(np.array([1, np.inf]))[1]):
        return bool(total < np.inf)
    model.intensity([0.5, 1.0])  # through its guard, which explains a slip in the formula
    early_size, late_size = (np.nan_to_num(t * trial.intensity(t)).max() for t in (late**0.5, late))
    return bool(late_size <= early_size / 2)


def is_trusted(model: Any) -> bool:
    """A family that knows its own peaks and areas may have detail that our grid would miss."""
    return model._has("local_maxima") and model._has("log_expected")


def verify(model: Any, start: float, end: float) -> None:
    """Check that an intensity is valid on a window, and that the mean and inverse belong to it."""
    if is_trusted(model):
        return
    t = start + (end - start) * _CHECKPOINTS
    area = np.cumsum(panel_areas(model.intensity, t[:-1], t[1:]))  # through its guard
    if not (model._has("mean") or model._has("inverse_mean")):
        return
    means = model.mean(t)
    formulas = {"mean": means[1:] - means[0]}
    if model._has("inverse_mean"):
        back = np.clip(model.inverse_mean(means[1:]), start, end)
        formulas["inverse_mean"] = model.mean(back) - means[0]
    for name, claimed in formulas.items():
        if np.abs(claimed - area).max() > 1e-4 * area[-1]:  # the quick integral may be at fault
            area = integrate(model, t[0], t[1:])
        worst = np.argmax(np.abs(claimed - area))
        if abs(claimed[worst] - area[worst]) > 1e-4 * area[-1]:
            raise DataError(
                f"The {name} of {model!r} does not belong to its intensity: from t = {t[0]:g} to "
                f"{t[worst + 1]:g} it implies {claimed[worst]:.6g} events, but the area under the "
                f"intensity is {area[worst]:.6g}. Correct {name}, or delete it to have it computed."
            )


def verify_search(model: Any, start: float, end: float) -> None:
    """Warn if the quick integral that a search relies on is wrong at the estimate."""
    if model._has("mean") or model._has("log_expected"):
        return
    quick, right = (running(m, start, end).total for m in (model._trial(model.params), model))
    if abs(quick - right) > 1e-6 * right:
        warn(
            f"The search took {model!r} to expect {quick:.6g} events, but a closer look finds "
            f"{right:.6g}, so the estimate may be wrong. Give the model its `jumps` and its "
            "`period`, or a method mean(self, t)."
        )


def running(model: Any, start: float, end: float) -> RunningIntegral:
    """Return the integral of the intensity: checked, unless a search is only trying the model."""
    if not model._is_trial:
        return checked_integral(model.intensity, start, end, landmarks(model, start, end))
    marks = np.append(declared(model, start, end), usual_landmarks(model.__class__, start, end))
    return RunningIntegral(model.intensity, start, end, marks, limit=2**13)  # give up on the absurd
