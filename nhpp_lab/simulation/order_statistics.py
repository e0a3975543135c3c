"""Order statistics: draw the count first, and then that many sorted points. See lesson 03."""

import numpy as np

from nhpp_lab._checks import Array, Integers
from nhpp_lab.simulation.plan import Plan


def order_statistics(plan: Plan, rng: np.random.Generator) -> tuple[Array, Integers]:
    """Return the times of all paths, one path after the other, and the size of each."""
    sizes = (
        np.full(plan.paths, plan.events) if plan.events else rng.poisson(plan.expected, plan.paths)
    )
    points = rng.random((plan.paths, sizes.max()))
    used = np.arange(sizes.max()) < sizes[:, None]
    points[~used] = 1.0  # the spare places of a short path sort to its end
    if plan.stops_at_event:  # the nth reading is a gamma variable, and the others fall before it
        points[:, -1] = 1.0
        length = rng.gamma(plan.events, size=(plan.paths, 1))
    else:
        length = np.array(plan.expected)
    points.sort(axis=1)
    points *= length
    return plan.to_times(points[used]), sizes
