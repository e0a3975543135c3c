"""The general fit: for any family, data and criterion, scan, descend, and test the result."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from nhpp_lab.errors import NoEstimateError
from nhpp_lab.estimation.coordinates import Coordinates, starts
from nhpp_lab.estimation.objective import Objective
from nhpp_lab.models import BUILT_IN
from nhpp_lab.search.local import Descent, descend, newton, settle


def optimum(objective: Objective) -> dict[str, float]:
    """Return the parameters with the least loss, or say why there are none."""
    spaces = _promising(objective)
    first = next(spaces)
    is_tame = objective.family._built_in and objective.criterion.smooth and objective.shape
    if is_tame and (clear := newton(first.loss, first.start, first.box)):
        return first.params(clear.point)
    if is_tame and len(objective.shape) > 2:  # pushing on every axis is slow: trust a clear bowl
        near = descend(first.loss, first.start, first.box).point
        if clear := newton(first.loss, near, first.box, flattest=2e-5):
            return first.params(clear.point)
    space, best = lowest(objective, [first, *spaces])
    best = settle(space.loss, best, space.box, space.is_wall, objective.criterion.smooth)
    name = objective.family.__name__
    if best.runaway:
        axis, direction = best.runaway
        limit = space.limits[int(direction > 0), axis]
        verb = "grows" if direction > 0 else "falls"
        motion = f"{verb} toward {limit:g}" if math.isfinite(limit) else f"{verb} without limit"
        others = [f.__name__ for f in BUILT_IN[:3] if f is not objective.family]
        raise NoEstimateError(
            f"{name} has no finite estimate for these data: the fit never stops improving, or "
            f"stays as good, as {objective.shape[axis]} {motion}. Try another model "
            f"({', '.join(others)}), more data, or bounds= if you know a limit."
        )
    if not best.converged:
        raise NoEstimateError(
            f"The search for {name}'s parameters did not converge. Narrow it with bounds=, or "
            "try a model with fewer parameters."
        )
    return space.params(best.point)


def lowest(objective: Objective, spaces: Sequence[Coordinates] = ()) -> tuple[Coordinates, Descent]:
    """Descend from the most promising starts, and return the lowest point that was reached."""
    descents = [
        (space, descend(space.loss, space.start, space.box, objective.criterion.smooth))
        for space in spaces or _promising(objective)
    ]
    return min(descents, key=lambda pair: pair[1].value)


def _promising(objective: Objective) -> Iterator[Coordinates]:
    scatter = starts(objective)
    losses = objective(scatter)
    ranked = np.unique(losses, return_index=True)[1]  # the same start may occur more than once
    if np.isinf(losses.min()):
        raise NoEstimateError(
            f"{objective.family.__name__} cannot explain these data with any parameters that were "
            "tried: its intensity is 0 where there are events, or negative, or not finite. Check "
            "the formula and its typical values, or try another model."
        )
    tries = 1 if objective.family._built_in and len(scatter) < 2 else 4
    for i in ranked[np.isfinite(losses[ranked])][:tries]:
        yield Coordinates(objective, {name: v[i] for name, v in scatter.items()}, scatter)
