"""The fit of a rate that jumps at a time which is itself a parameter.

The loss then jumps whenever that time passes an event, so its slope is no guide. The optimum lies
at an event, taken from the left or from the right: try those, and fit the rest at each.
"""

import heapq
import itertools

import numpy as np

from nhpp_lab._checks import Array, Integers
from nhpp_lab.estimation.coordinates import Coordinates
from nhpp_lab.search.local import Descent, descend, hold, settle

SIDE = 1e-11  # a share of its time that is just to one side of an event


def optimum_with_jumps(space: Coordinates, margin: bool = False) -> Descent:
    """Scan each time in turn until none moves, and then test the other parameters as usual.

    The best jump may leave no event on one side, for a rate that may not be 0. It then gets a
    `margin` of one event at each end.
    """
    best, is_smooth = Descent(space.start, np.inf), space.objective.criterion.is_smooth
    for axis in space.jumps * (1 if len(space.jumps) == 1 else 3):
        points, values = scan(space, axis, best.point, margin=margin)
        for i in np.argsort(values)[:3]:  # with counts, or a curved rate, it may lie in between
            box = pinned(space, points[i])
            box[:, axis] = points[[max(i - 1, 0), min(i + 1, len(points) - 1)], axis]
            between = descend(space.loss, points[i], box) if _may_lie_between(space) else best
            best = min(best, Descent(points[i], values[i]), between, key=lambda x: x.value)
    best = settle(space.loss, best, pinned(space, best.point), space.is_wall, is_smooth)
    return optimum_with_jumps(space, True) if best.runaway and not margin else best


def scan(
    space: Coordinates, axis: int, start: Array, within: float = 0.0, margin: bool = False
) -> tuple[Array, Array]:
    """Return a point and its loss for each place of a jump that may be `within` this of the best.

    Fit a few places in full. Between two of them, try every place with their parameters, unless
    both are too bad for chance to make up the difference. Then fit the promising ones in full.
    """
    places, size = _places(space, axis, start, margin), space.objective.size
    points, values = np.tile(start, (len(places), 1)), np.full(len(places), np.inf)
    points[:, axis], is_fitted = places, np.zeros(len(places), bool)

    def borrow(rows: Integers, source: int) -> None:
        tried = np.where(np.arange(len(start)) == axis, points[rows], points[source])
        losses = space.loss(tried)
        is_better = losses < values[rows]
        points[rows[is_better]], values[rows[is_better]] = tried[is_better], losses[is_better]

    def fit_at(i: int, *sources: int) -> None:
        for source in sources:
            borrow(np.array([i]), source)
        if np.isinf(values[i]):  # a rate of 0 that now has events gives no slope, so step off it
            low, high = space.walls_at(points[i])
            points[i] = np.clip(points[i] + low - high, *pinned(space, points[i]))
        found = hold(
            space.loss, points[i], pinned(space, points[i]), space.objective.criterion.is_smooth
        )
        points[i], values[i], is_fitted[i] = found.point, found.value, True

    last = len(places) - 1
    near = np.minimum([0, 1, 2, 4, 8, 16], last)  # near an end the other parameters change fast
    anchors = np.unique(np.r_[near, last - near, np.arange(9) * last // 8]).tolist()
    for before, i in itertools.pairwise([0, *anchors]):
        fit_at(i, i, before)
    gaps = sorted((min(values[i], values[j]), i, j) for i, j in itertools.pairwise(anchors))
    per_place = max(space.objective.data.n_events / len(places), 0.5)
    while gaps:
        value, i, j = heapq.heappop(gaps)
        if j - i < 2 or (value - values.min()) * size > within + 6 * ((j - i) * per_place) ** 0.5:
            continue
        if j - i > 32:
            fit_at(middle := (i + j) // 2, i, j)
            for pair in ([i, middle], [middle, j]):
                heapq.heappush(gaps, (values[pair].min(), *pair))
        else:
            borrow(np.arange(i + 1, j), i)
            borrow(np.arange(i + 1, j), j)
    for i in np.argsort(values)[: 200 if within else 20].tolist():
        if not is_fitted[i] and (values[i] - values.min()) * size < within + 1:
            fit_at(i)
    return points, values


def pinned(space: Coordinates, point: Array) -> Array:
    """Return the box of a search that leaves the jumps where they are at `point`."""
    box = space.box.copy()
    box[:, space.jumps] = point[space.jumps]
    return box


def _may_lie_between(space: Coordinates) -> bool:
    return space.objective.data.spans.times is None or not space.objective.criterion.is_smooth


def _places(space: Coordinates, axis: int, start: Array, margin: bool) -> Array:
    """Return the coordinates of both sides of each event, or of the ends and middles of counts.

    Leave out the ends of the window, and the other jumps. An event alone in an instant has an
    infinite rate, and so an infinite likelihood. A family that scans its own step keeps to the
    range of that scan, unless the time has bounds.
    """
    data, name = space.objective.data, space.objective.shape[axis]
    spans, (low, high) = data.spans, space.objective.limits(name)
    recipe = space.objective.recipe
    if name not in recipe.bounds and (own := recipe.family.scan_step(spans)):
        low, high = own.times[[0, -1]]
    if spans.times is None:
        t = np.union1d(spans.stop, (spans.start + spans.stop) / 2)
    else:
        t = np.outer(np.unique(spans.times), [1 - SIDE, 1 + SIDE]).ravel()[margin : -margin or None]
    others = [
        x[0]
        for k, x in space.values(start[None]).items()
        if k in space.objective.traits.jump_times and k != name
    ]
    t = t[~np.isclose(t[:, None], [data.start, data.end, *others], 10 * SIDE, 0).any(axis=1)]
    limits = np.array([x for x in (low, high) if data.start < x < data.end])
    z = space.axes[name].coordinate(np.union1d(t[(t > low) & (t < high)], limits))
    return z[np.isfinite(z)] if np.isfinite(z).any() else start[[axis]]
