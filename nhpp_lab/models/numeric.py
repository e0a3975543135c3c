"""The mean and its inverse, for a model that has no formula for them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from nhpp_lab._checks import Array
from nhpp_lab.errors import DataError
from nhpp_lab.models.quadrature import RunningIntegral

FOREVER = 1e30  # in any unit, far past the end of any data


def integrate(model: Any, start: Any, end: Any) -> Array:
    """Return the integral of the intensity from `start` to `end`, which may be arrays."""
    start, end = np.broadcast_arrays(start, end)
    endless = np.isinf(end)
    if endless.any():
        rest = integrate(model, start, np.where(endless, start, end))
        if is_bounded(model):
            return np.where(endless, integrate(model, start, np.maximum(start, FOREVER)), rest)
        return np.where(endless, np.inf, rest)
    if not (end > start).any():
        return np.zeros(end.shape)
    running = _running(model, float(start.min()), float(end.max()))
    return np.maximum(running(end) - running(start), 0.0)


def invert(model: Any, start: float, m: Array) -> Array:
    """Return the first times by which `m` events are expected after `start`."""
    wanted = np.max(m, initial=0.0, where=np.isfinite(m))
    width = 1e-6 * start or 1.0
    while width > 1e-300 and model.expected(start + width / 4, start=start) > wanted:
        width /= 4
    while width < FOREVER and model.expected(start + width, start=start) < wanted:
        width *= 4

    mean: Callable[[Array], Array] = (
        (lambda t: model.expected(t, start=start))
        if model._has("mean")
        else _running(model, start, start + width)
    )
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


def is_bounded(model: Any) -> bool:
    """Is the total number of events finite? It is if λ(t) dies away faster than 1/t."""
    if model._built_in:
        with np.errstate(all="ignore"):
            return bool(model._trial(model.params).mean(np.array(np.inf)) < np.inf)
    model.intensity([0.5, 1.0])  # through its guard, which explains a slip in the formula
    trial = model._trial(model.params)
    late = np.geomspace(FOREVER / 10, FOREVER, 64)
    with np.errstate(all="ignore"):
        early_size, late_size = (
            np.nan_to_num(t * trial.intensity(t)).max() for t in (late**0.5, late)
        )
    return bool(late_size <= early_size / 2)


def verify(model: Any, start: float, end: float) -> None:
    """Check that a user's intensity is valid on a window, and that their mean belongs to it."""
    if model._built_in:
        return
    t = np.linspace(start, end, 8)[1:]
    area = integrate(model, start, t)
    formulas = {"mean": model.expected(t, start=start) if model._has("mean") else area}
    if model._has("inverse_mean"):
        back = np.clip(model.inverse_mean(model.mean(t)), start, end)
        formulas["inverse_mean"] = integrate(model, start, back)
    for name, claimed in formulas.items():
        worst = np.argmax(np.abs(claimed - area))
        if abs(claimed[worst] - area[worst]) > 1e-4 * area[-1]:
            raise DataError(
                f"The {name} of {model!r} does not belong to its intensity: from t = {start:g} to "
                f"{t[worst]:g} it implies {claimed[worst]:.6g} events, but the area under the "
                f"intensity is {area[worst]:.6g}. Correct {name}, or delete it to have it computed."
            )


def _running(model: Any, start: float, end: float) -> RunningIntegral:
    # A search may try absurd values; it should give up on those quickly.
    return RunningIntegral(model.intensity, start, end, 2**13 if model._is_trial else 2**19)
