"""A fit's objective as a function on a box, for the population searches."""

import math
from collections.abc import Callable

import numpy as np

from nhpp_lab._checks import Array
from nhpp_lab.estimation.objective import Objective
from nhpp_lab.models import Model


def on_points(objective: Objective) -> Callable[[Array], Array]:
    """Return the loss as a function of rows of parameters. The scale is searched like the rest."""
    names = list(objective.family.parameters)
    return lambda points: objective(dict(zip(names, points.T, strict=True)))


def search_box(objective: Objective, optimum: Model) -> Array:
    """Return a (low, high) row for each parameter: the user's bounds, or a range from the data.

    A range of ours that would shut the optimum out is widened, so that a search can succeed.
    """
    data, rows = objective.data, []
    starts, ends = data._windows()
    rate, width = data.n_events / (ends - starts).sum(), data.end - data.start
    for name, parameter in objective.family.parameters.items():
        best, (low, high) = optimum.params[name], objective.limits(name)
        centre, reach = 0.0, 10 * max(abs(parameter.typical), abs(best), 1e-300)
        if parameter.role == "log_scale":
            centre, reach = math.log(rate), 10
        elif parameter.unit == "1/time":
            reach = 20 / width
        elif optimum._built_in and parameter.role:
            reach = 10 * rate * (width if len(optimum.params) > 1 else 1)
        elif optimum._built_in and parameter.unit:
            reach = 100 if name == "c" else 5
        elif optimum._built_in:  # a line's height or slope
            reach = 4 * rate / (width if name == "beta" else 1)
        reach = max(reach, 2 * abs(best - centre))
        low = low if math.isfinite(low) else min(centre - reach, high - reach)
        high = high if math.isfinite(high) else max(centre + reach, low + reach)
        margin = min(1e-12 * (high - low), (best - low) / 2, (high - best) / 2) or 1e-12 * (
            high - low
        )
        rows.append(
            [
                low + margin * (not parameter._allows(low)),
                high - margin * (not parameter._allows(high)),
            ]
        )
    return np.array(rows)
