"""Inversion: draw a process of rate 1, and carry its points through m⁻¹. See lesson 03."""

import numpy as np

from nhpp_lab._checks import Array, Integers
from nhpp_lab.simulation.plan import Plan


def inversion(plan: Plan, rng: np.random.Generator) -> tuple[Array, Integers]:
    """Return the times of all paths, one path after the other, and the size of each."""
    if not plan.events:
        readings, sizes = unit_rate_until(plan.expected, plan.paths, rng)
        return plan.to_times(readings), sizes
    if plan.stops_at_event:
        readings = _arrivals(plan.paths, plan.events, rng)
    else:  # n points in a set length are the first n of n + 1 arrivals, stretched to that length
        arrivals = _arrivals(plan.paths, plan.events + 1, rng)
        readings = arrivals[:, :-1] / arrivals[:, -1:] * plan.expected
    return plan.to_times(readings.ravel()), np.full(plan.paths, plan.events)


def unit_rate_until(length: float, paths: int, rng: np.random.Generator) -> tuple[Array, Integers]:
    """Return the points of processes of rate 1 on (0, length), and how many each has."""
    margin = int(5 * length**0.5) + 3
    arrivals = _arrivals(paths, int(length) + margin, rng)
    while arrivals[:, -1].min() < length:  # rare: some path needs still more
        arrivals = np.hstack([arrivals, arrivals[:, -1:] + _arrivals(paths, margin, rng)])
    if paths == 1:
        size = np.searchsorted(arrivals[0], length)
        return arrivals[0, :size], np.array([size])
    inside = arrivals < length
    return arrivals[inside], inside.sum(axis=1)


def _arrivals(paths: int, count: int, rng: np.random.Generator) -> Array:
    """Return a row for each path. With one seed, a longer row begins as the shorter one does."""
    gaps = rng.standard_exponential((count, paths))
    return np.cumsum(gaps, axis=0, out=gaps).T
