"""A fit's objective as a function on a box, for the population searches."""

from collections.abc import Callable

import numpy as np

from nhpp_lab._checks import Array
from nhpp_lab.estimation.objective import Objective


def on_points(objective: Objective) -> Callable[[Array], Array]:
    """Return the loss as a function of rows of parameters. The scale is searched like the rest."""
    names = objective.recipe.free
    return lambda points: objective(dict(zip(names, points.T, strict=True)))


def search_box(objective: Objective, optimum: dict[str, float]) -> Array:
    """Return a (low, high) row for each parameter: the user's bounds, or a range from the data.

    A range of ours that would shut the optimum out is widened, so that a search can succeed.
    """
    data, rows = objective.data, []
    rate, width = data.n_events / float(data.spans.time_watched(data.end)), data.end - data.start
    for name in objective.recipe.free:
        best, (low, high) = optimum[name], objective.limits(name)
        parameter = objective.recipe.parameters[name]
        centre, reach = 0.0, 10 * max(abs(parameter.typical), abs(best), 1e-300)
        if parameter.reach:
            reach = parameter.reach(rate, width) if callable(parameter.reach) else parameter.reach
        elif parameter.role == "log_scale":
            centre, reach = np.log(rate), 10
        elif parameter.unit == "1/time":
            reach = 20 / width
        reach = max(reach, 2 * abs(best - centre))
        low = low if np.isfinite(low) else min(centre - reach, high - reach)
        high = high if np.isfinite(high) else max(centre + reach, low + reach)
        sliver = 1e-12 * (high - low)  # keeps the search off a limit that may not be touched
        margin = min(sliver, (best - low) / 2, (high - best) / 2) or sliver
        low += 0 if parameter._allows(low) else margin
        high -= 0 if parameter._allows(high) else margin
        rows.append((low, high))
    return np.array(rows)
