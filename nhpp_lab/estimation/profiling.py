"""Finding where a profile log-likelihood has dropped by a given amount. See lesson 08.

The profile of a quantity is the best ℓ that the parameters can reach while the quantity is held.
Its limits are the least and the greatest value that it takes where ℓ is within `drop` of its peak.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np
import scipy

from nhpp_lab._checks import Array, Flags
from nhpp_lab.estimation.objective import LEVEL, ParameterTransform
from nhpp_lab.estimation.optimize import scan_jump
from nhpp_lab.search.local import (
    Loss,
    descend,
    finite_differences,
    gradient,
    is_positive_definite,
    movable,
    regularize,
)

STIFFNESS = 100  # a penalty holds a quantity this many times as firmly as the data do
FLAT = 2e-5  # a change in ℓ over a whole step that counts as none
WIDEST_FACTOR = 20.0  # in logarithms; the profile of a product with a wider one is ill-conditioned
MOST_PLACES = 12  # of a jump, at which a limit is sought


class ProfileSolver:
    """The limits of any quantity, given as a function of points, for one likelihood and drop.

    The likelihood may have several ridges. `others` are points from which to look for them.
    """

    def __init__(self, space: ParameterTransform, peak: Array, others: Array, drop: float) -> None:
        self.space = space
        self.others = others
        self.drop = drop
        self.least = space.loss(peak[None])[0]
        self.start = space.start if self.fall(space.start[None])[0] < drop else peak
        self.scans = {i: scan_jump(space, i, peak, drop) for i in space.jumps.tolist()}

    def fall(self, points: Array) -> Array:
        """Return how far ℓ is below its peak at each point."""
        falls = (self.space.loss(points) - self.least) * self.space.loss_scale
        return np.clip(falls, 0, 1e6 * max(self.drop, 1))

    @np.errstate(all="ignore")
    def limits(self, quantity: Loss, additive: Flags) -> Array:
        """Return the lower and the upper limit. A side that the data do not limit is infinite.

        `additive` marks a coordinate that adds to the quantity, if there is one.
        """
        return np.array([self._limit(quantity, additive, side, self.start) for side in (-1, 1)])

    @np.errstate(all="ignore")
    def product_limits(self, signed: Loss, log_factor: Loss) -> Array:
        """Return the limits of signed·exp(log_factor), whose factor may span many powers of ten.

        Each limit has the sign of that limit of `signed`, and its size is found as a logarithm. If
        the factor is hardly known, multiply the limits of the two instead, which can only widen.
        """
        space, level = self.space, self.space.among([LEVEL])
        limits = self.limits(signed, space.among([]))
        log_factors = self.limits(log_factor, space.among([]))
        if np.ptp(log_factors) > WIDEST_FACTOR:
            products = np.where(limits == 0, 0, np.outer(np.exp(log_factors), limits))
            return np.array([products.min(), products.max()])
        if self.scans:  # a rate beside a jump has one sign
            return self.limits(lambda x: signed(x) * np.exp(log_factor(x)), space.among([]))
        for i, side in enumerate((-1, 1)):
            if not 0 < abs(limits[i]) < np.inf:
                continue
            sign, start = int(np.sign(limits[i])), self.start
            if sign * signed(start[None])[0] <= 0:  # begin from a point that has this sign
                weight = STIFFNESS / limits[i] ** 2 / space.loss_scale
                halfway = _Penalized(space, signed, limits[i] / 2, weight)
                start = descend(halfway, start, space.box).point

            def log_size(points: Array, sign: int = sign) -> Array:
                return np.log(sign * signed(points)) + log_factor(points)

            limits[i] = sign * np.exp(self._limit(log_size, level, side * sign, start))
        return limits

    def _limit(self, quantity: Loss, additive: Flags, side: int, start: Array) -> float:
        """Return the farthest limit that is found with any jumps held at each of some places."""
        space = self.space

        def reach(start: Array, box: Array) -> float:
            limit = self._venzon_moolgavkar(quantity, side, start, box)
            if limit is None or self._is_passed(quantity, additive, limit, box):
                limit = self._trace(quantity, additive, side, start, box)
            return side * limit

        starts = self._starts(quantity, side) if self.scans else start[None]
        found = [reach(point, space.holding(space.jumps, point)) for point in starts]
        best = starts[np.argmax(found)]
        found += [reach(best, box) for box in self._boxes_beside(best)]
        return side * max(found)

    def _boxes_beside(self, point: Array) -> Iterator[Array]:
        """For counts, ℓ is smooth between two places of a jump. Let it move to each neighbour."""
        if self.space.objective.data.spans.times is not None:
            return
        for axis, (points, _) in self.scans.items():
            places, here = points[:, axis], point[axis]
            for neighbour in (*places[places < here][-1:], *places[places > here][:1]):
                box = self.space.holding(self.space.jumps, point)
                box[:, axis] = sorted([here, neighbour])
                yield box

    def _is_passed(self, quantity: Loss, additive: Flags, limit: float, box: Array) -> bool:
        """Does another ridge of the likelihood reach beyond this limit?"""
        if self.space.is_shape.sum() < 2 or not len(self.others):
            return False
        rivals = _moved(self.others, quantity, limit, additive, box)
        return bool(self.fall(rivals).min() < self.drop - 1e-6)

    def _venzon_moolgavkar(
        self, quantity: Loss, side: int, point: Array, box: Array
    ) -> float | None:
        """Newton's method for a limit (Venzon and Moolgavkar, 1988). Return None if it fails.

        At a limit the loss equals the target, and ∇loss = multiplier·∇quantity (Lagrange). Each
        step solves those equations for the quadratic that approximates the loss at that point.
        """
        space = self.space
        target = self.least + self.drop / space.loss_scale
        multiplier = 0.0
        for _ in range(20):
            loss, slope, hessian = space.derivatives(point, box)
            _, direction = gradient(quantity, point, box)
            free = movable(point, slope - multiplier * direction, box)
            hessian = hessian[free][:, free]
            if not is_positive_definite(hessian):
                return None
            newton, tangent = np.linalg.solve(hessian, np.c_[-slope, direction][free]).T
            room = target - loss - slope[free] @ newton / 2
            multiplier = side * np.sqrt(2 * max(room, 0) / (direction[free] @ tangent))
            step = newton + multiplier * tangent
            if not np.isfinite(multiplier):
                return None
            point = point.copy()
            point[free] += step / np.abs(step).max(initial=1)
            point = np.clip(point, *box)
            if room > 0 and step @ hessian @ step * space.loss_scale < 1e-8:
                return None if self._is_far(point) else quantity(point[None])[0]
        return None

    def _trace(self, quantity: Loss, additive: Flags, side: int, start: Array, box: Array) -> float:
        """Step along the profile until it has dropped far enough, and then solve for the crossing.

        This is slower, but copes with a limit on the edge of the range, or with none at all.
        """
        space = self.space
        centre, direction = gradient(quantity, start, box)
        _, slope, hessian = space.derivatives(start, box)
        # About one standard error; but less if ℓ is flat, or falls steeply from an edge.
        precision = regularize(
            space.loss_scale * hessian + np.diag(space.loss_scale * slope) ** 2, 1.0
        )
        unit = np.sqrt(direction @ np.linalg.solve(precision, direction))
        if not 0 < unit < np.inf:
            return centre if unit == 0 else side * np.inf
        weight = STIFFNESS / unit**2 / space.loss_scale
        path = _Path(self, quantity, additive, box, weight, {centre: start})

        inner, step = centre, unit
        for _ in range(200):
            outer = inner + side * step
            if path.fall(outer) > self.drop:
                return path.reached(_crossing(path.fall, self.drop, inner, outer))
            if not abs(path.reached(outer) - outer) < step / 2:  # the quantity can go no further
                return side * np.inf if self._is_far(path.point(outer)) else path.reached(outer)
            distance = abs(outer - centre)
            has_fallen = path.fall(outer) > path.fall(centre) + 5 * FLAT
            is_flat = abs(path.fall(outer) - path.fall(inner)) < FLAT
            if has_fallen and is_flat and distance > 5 * unit:
                break  # the profile has levelled off, so there is no limit
            inner = outer
            step = min(2 * step, max(2, 2 * unit, distance / 5))
        return side * np.inf

    def _is_far(self, point: Array) -> bool:
        """Is the point on a side of the box that stands for infinity?"""
        return bool(((np.abs(self.space.box - point) < 1e-6) & ~self.space.is_bound).any())

    def _starts(self, quantity: Loss, side: int) -> Array:
        """Return the best points at those places of a jump whose Wald limits reach farthest."""
        points = np.vstack([self.start, *(points for points, _ in self.scans.values())])
        room = self.drop - self.fall(points)
        points, room = points[room > 0], room[room > 0]
        box = self.space.holding(self.space.jumps, self.start)
        _, direction = gradient(quantity, self.start, box)
        precision = regularize(
            self.space.loss_scale * self.space.derivatives(self.start, box)[2], 1.0
        )
        variance = direction @ np.linalg.solve(precision, direction)
        reach = side * quantity(points) + np.sqrt(2 * room * variance)
        return points[np.argsort(-reach)[:MOST_PLACES]]

    def jump_limits(self, axis: int) -> Array:
        """The times of a jump that pass may lie in many patches. Return limits around them all."""
        points, losses = self.scans[axis]
        falls = (losses - self.least) * self.space.loss_scale
        inside = np.flatnonzero(falls <= max(self.drop, falls.min()))
        limits = np.array([-np.inf, np.inf])
        for side, inner, outer in (0, inside[0], inside[0] - 1), (1, inside[-1], inside[-1] + 1):
            if not 0 <= outer < len(points):
                continue

            def fall_at(z: float, start: Array = points[inner]) -> float:
                box = self.space.holding(self.space.jumps, start)
                box[:, axis] = z
                return self.fall(descend(self.space, start, box).point[None])[0]

            limits[side] = _crossing(fall_at, self.drop, points[inner, axis], points[outer, axis])
        return limits


@dataclass
class _Path:
    """The best points at which a quantity has given values. Each is found from the nearest one."""

    solver: ProfileSolver
    quantity: Loss
    additive: Flags
    box: Array
    weight: float  # of the penalty
    points: dict[float, Array]
    falls: dict[float, float] = field(default_factory=dict)

    def fall(self, goal: float) -> float:
        if goal not in self.falls:
            self.falls[goal] = self.solver.fall(self.point(goal)[None])[0]
        return self.falls[goal]

    def reached(self, goal: float) -> float:
        """Return the value that the quantity really takes there."""
        return self.quantity(self.point(goal)[None])[0]

    def point(self, goal: float) -> Array:
        if goal not in self.points:
            self.points[goal] = self._solve(goal)
        return self.points[goal]

    def _solve(self, goal: float) -> Array:
        """Go on along this ridge, and along another if that starts better."""
        solver, space = self.solver, self.solver.space
        inside = [known for known in self.points if self.fall(known) <= solver.drop]
        nearest = min(inside or self.points, key=lambda known: abs(known - goal))
        starts = np.vstack([self.points[nearest], solver.others])
        starts = _moved(starts, self.quantity, goal, self.additive, self.box)
        penalized = _Penalized(space, self.quantity, goal, self.weight)
        starts = starts[sorted({0, int(penalized.loss(starts).argmin())})]
        if (self.additive & ~space.among([LEVEL])).any():  # a coordinate can simply be held
            descents = [descend(space, x, np.where(self.additive, x, self.box)) for x in starts]
        else:
            descents = [descend(penalized, x, self.box) for x in starts]
        return min(descents, key=lambda descent: descent.value).point


def _moved(points: Array, quantity: Loss, goal: float, additive: Flags, box: Array) -> Array:
    """Change the `additive` coordinate until the quantity equals `goal`, as far as it can go."""
    return np.clip(points + np.outer(np.nan_to_num(goal - quantity(points)), additive), *box)


def _crossing(fall_at: Callable[[float], float], drop: float, inner: float, outer: float) -> float:
    """Solve fall = drop between two values. Its root, the signed root statistic, is near linear."""
    if fall_at(inner) >= drop:
        return inner
    if fall_at(outer) <= drop:
        return outer
    return scipy.optimize.brentq(
        lambda x: fall_at(x) ** 0.5 - drop**0.5, inner, outer, xtol=1e-7 * abs(outer - inner)
    )


@dataclass
class _Penalized:
    """The loss plus the quadratic penalty weight·(quantity − goal)²/2: a `local.Problem`.

    Its minimum misses the goal a little, but lies exactly on the profile.
    """

    space: ParameterTransform
    quantity: Loss
    goal: float
    weight: float

    def __post_init__(self) -> None:
        self.is_smooth = self.space.is_smooth
        self.least_curvature = self.space.least_curvature / 100

    def loss(self, points: Array) -> Array:
        penalty = self.weight * (self.quantity(points) - self.goal) ** 2 / 2
        return np.nan_to_num(self.space.loss(points) + penalty, nan=np.inf, posinf=np.inf)

    def derivatives(self, point: Array, box: Array) -> tuple[float, Array, Array]:
        loss, slope, hessian = self.space.derivatives(point, box)
        value, direction = gradient(self.quantity, point, box)
        force = self.weight * (value - self.goal)
        shape = np.flatnonzero(self.space.is_shape & (box[0] < box[1]))
        hessian += self.weight * np.outer(direction, direction)
        hessian[shape[:, None], shape] += (
            force * finite_differences(self.quantity, point, shape, box)[2]
        )
        return loss + force * (value - self.goal) / 2, slope + force * direction, hessian
