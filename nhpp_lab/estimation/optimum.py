"""The general fit: for any family, data and criterion, scan, descend, and test the result."""

from collections.abc import Iterator, Sequence

import numpy as np

from nhpp_lab._checks import Array
from nhpp_lab.errors import DataError, NoEstimateError
from nhpp_lab.estimation.coordinates import Coordinates, scatter
from nhpp_lab.estimation.criteria import name_of
from nhpp_lab.estimation.jumps import optimum_with_jumps
from nhpp_lab.estimation.objective import TOTAL, Objective
from nhpp_lab.estimation.recipe import Recipe
from nhpp_lab.estimation.traits import traits_of
from nhpp_lab.models import BUILT_IN
from nhpp_lab.search.local import Descent, descend, newton, settle

JAGGED = (
    "Its rate has jumps that move with the parameters, so there are many local optima. The search "
    "is sure only of one jump, whose time is itself a parameter: hold any others with fixed=."
)


def optimum(objective: Objective) -> dict[str, float]:
    """Return the parameters with the least loss, or say why there are none."""
    if objective.recipe.effects and not objective.shape:  # the regression is all there is to do
        space = Coordinates(objective, {}, {})
        return space.params(space.start)
    spaces = _promising(objective)
    first, is_smooth = next(spaces), objective.criterion.is_smooth
    if not objective.shape:
        return first.params(first.start)
    flattest = 1e-3 if len(objective.shape) <= 2 else 2e-5  # pushing on many axes is slow
    may_leap = is_smooth and _has_one_valley(objective)
    if may_leap and (clear := newton(first.loss, first.start, first.box, flattest)):
        return first.params(clear.point)
    if first.jumps:
        tries = [first] if len(first.jumps) == 1 else [first, *spaces]
        space, best = min(((x, optimum_with_jumps(x)) for x in tries), key=lambda x: x[1].value)
    else:
        space, best = lowest(objective, [first, *spaces])
        best = settle(space.loss, best, space.box, space.is_wall, is_smooth)
    family, reason = objective.recipe.family, _why_endless(space, best)
    if (reason or not best.converged) and is_jagged(objective.recipe):
        raise NoEstimateError(f"The search could not find {family.__name__}'s optimum. {JAGGED}")
    if reason:
        if objective.recipe.effects and objective.recipe.effects.names:
            reason += ", perhaps since a covariate follows time and does the model's work"
        others = ", ".join(f.__name__ for f in BUILT_IN[:3] if f is not family)
        raise NoEstimateError(
            f"{family.__name__} has no finite estimate for these data: {reason}. Try another model "
            f"({others}), more data, or bounds= if you know a limit."
        )
    if not best.converged:
        raise NoEstimateError(
            f"The search for {family.__name__}'s parameters did not converge. Narrow it with "
            "bounds=, or try a model with fewer parameters."
        )
    return space.params(best.point)


def is_jagged(recipe: Recipe) -> bool:
    """Has the loss jumps that a scan of the events cannot be sure to get past?"""
    traits = traits_of(recipe.family)
    if not traits.jump_movers and len(traits.jump_times) < 2:
        return False
    free = set(recipe.free)
    return len(free & set(traits.jump_times)) > 1 or bool(free & set(traits.jump_movers))


def _why_endless(space: Coordinates, best: Descent) -> str:
    """Say why a search that stopped here has reached no optimum, if it has not."""
    if best.runaway:
        axis, direction = best.runaway
        limit = space.limits[int(direction > 0), axis]
        verb = "grows" if direction > 0 else "falls"
        motion = f"{verb} toward {limit:g}" if np.isfinite(limit) else f"{verb} without limit"
        return f"the fit never stops improving, or stays as good, as {[*space.axes][axis]} {motion}"
    steps = 1e-3 * np.eye(len(best.point))
    nearby = space.values(np.clip(best.point + np.vstack([steps, -steps]), *space.box))
    is_at_cliff = np.isnan(space.objective.solve(nearby)[0]).any()
    return "the fit improves until the model, or the criterion, gives NaN" if is_at_cliff else ""


def lowest(objective: Objective, spaces: Sequence[Coordinates] = ()) -> tuple[Coordinates, Descent]:
    """Descend from the most promising starts, and return the lowest point that was reached."""
    descents = [
        (space, descend(space.loss, space.start, space.box, objective.criterion.is_smooth))
        for space in spaces or _promising(objective)
    ]
    return min(descents, key=lambda pair: pair[1].value)


def starts(objective: Objective) -> dict[str, Array]:
    """Return a fixed, wide scatter of values for the parameters that must be searched."""
    data, rng, values = objective.data, np.random.default_rng(0), {}
    given = objective.recipe.family.starting_values(data.start, data.end) or {}
    count = 24 * 5 ** (len(objective.shape) > 1) if _has_one_valley(objective) else 600
    count = max(map(np.size, given.values()), default=count)
    given = given | {TOTAL: np.ones(count)}
    for name in objective.shape:
        sizes = (objective.parameters[name], data.start, data.end, data.n_events, count, rng)
        column = np.resize(given[name], count) if name in given else scatter(*sizes)
        low, high = objective.limits(name)
        if name in objective.recipe.bounds and np.isfinite(high - low):
            even = np.linspace(low, high, count + 2)[1:-1]
            column = np.where((column > low) & (column < high), column, even)
        values[name] = np.clip(column, low, high)
    return values


def _has_one_valley(objective: Objective) -> bool:
    """Is the best of a few starts sure to lead to the optimum?"""
    is_guided = (
        objective.convert or objective.near or objective.recipe.family._has("starting_values")
    )
    is_simple = objective.traits.is_simple and objective.scale
    has_jumps = {*objective.traits.jump_times, *objective.traits.jump_movers} & {*objective.shape}
    return bool(is_guided or is_simple) and not (objective.is_own or has_jumps)


def _promising(objective: Objective) -> Iterator[Coordinates]:
    columns = starts(objective)
    if objective.near:
        within = {
            k: np.clip(objective.near[k], *objective.limits(k))
            for k in objective.near.keys() & columns
        }
        yield Coordinates(objective, within, columns)
        if _has_one_valley(objective):
            return
    losses = objective(columns)
    ranked = np.unique(losses, return_index=True)[1]  # the same start may occur more than once
    if np.isinf(losses.min()) and objective.is_own:
        raise DataError(
            f"The criterion {name_of(objective.recipe.criterion)} gave NaN or infinity for every "
            f"model that was tried. Look in it for 0/0, or the logarithm of 0. {objective.failure}"
        )
    if np.isinf(losses.min()):
        raise NoEstimateError(
            f"{objective.recipe.family.__name__} cannot explain these data with any parameters "
            "that were tried: its intensity is 0 where there are events, or negative, or not "
            "finite. Check the formula, and its typical and fixed values, or try another model."
        )
    tries = 1 if _has_one_valley(objective) and len(columns) < 2 else 4
    tries *= 3 if is_jagged(objective.recipe) else 1
    for i in ranked[np.isfinite(losses[ranked])][:tries]:
        yield Coordinates(objective, {name: v[i] for name, v in columns.items()}, columns)
