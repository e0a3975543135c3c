"""Profile likelihood: hold one quantity, refit the rest, and see how far the peak is. Lesson 08."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from nhpp_lab._checks import Array
from nhpp_lab.estimation import Fit
from nhpp_lab.estimation.coordinates import Coordinates
from nhpp_lab.estimation.objective import Objective
from nhpp_lab.estimation.optimum import starts
from nhpp_lab.models import Model, numeric
from nhpp_lab.search.local import Loss, descend

Drop = Callable[[float], float]


def profile_interval(drop: Drop, estimate: float, tail: float, step: float, edges: Any) -> Array:
    """The interval holds every θ whose drop, ℓ_p(θ̂) − ℓ_p(θ), is at most z²/2: 1.92 for 95%.

    ℓ_p(θ) is the best log-likelihood that the other parameters can reach while θ is held.
    """
    allowed = scipy.special.ndtri(tail) ** 2 / 2
    ends = [-np.inf, np.inf]  # a side that never drops so far has no limit
    for side in (0, 1):
        if bracket := _walk(drop, allowed, estimate, step if side else -step, edges[side]):
            ends[side] = scipy.optimize.brentq(lambda x: drop(x) - allowed, *bracket, xtol=1e-8)
    return np.array(ends)


def _walk(drop: Drop, allowed: float, centre: float, step: float, edge: float) -> Any:
    """Step outward, and return the step in which the drop gets too large; None if it levels off."""
    inner, last = centre, 0.0
    while True:
        outer = min(inner + step, edge) if step > 0 else max(inner + step, edge)
        fall, distance = drop(outer), abs(outer - centre)
        if fall > allowed:
            return inner, outer
        is_level = abs(fall - last) < 1e-5 * abs(step) and distance > 5
        if outer == edge or is_level or distance > 1e9:
            return None
        inner, last = outer, fall
        step = np.sign(step) * min(2 * abs(step), max(2, distance / 5))


class Profile:
    """Gives that function the drop of one fit, for a parameter or for another quantity."""

    def __init__(self, fit: Fit, tail: float) -> None:
        self.fit, self.tail, self.step = fit, tail, 2 / np.sqrt(fit.data.n_events or 1)
        self.objective = Objective(fit.data, fit._recipe)
        most = None if self.objective.traits.takes_arrays else 24  # one at a time is slow
        scatter = {name: values[:most] for name, values in starts(self.objective).items()}
        self.space = Coordinates(self.objective, fit.params, scatter)
        # Each refit begins at the best of these points, to which its own answer is added.
        columns = [self.space.axes[name].coordinate(values) for name, values in scatter.items()]
        self.points = np.vstack([self.space.start, *np.transpose(columns)])

    @np.errstate(over="ignore", divide="ignore")
    def parameter(self, name: str) -> Array:
        """Return the lower and upper limit of a parameter."""
        limits, parameter = self.objective.limits(name), self.objective.parameters[name]
        if name == self.objective.scale:
            shifts = self.log_quantity(lambda model: parameter._to_shift(getattr(model, name)))
            return np.clip(parameter._from_shift(shifts), *limits)
        i = self.objective.shape.index(name)

        def drop(z: float) -> float:
            box = self.space.box.copy()
            box[:, i] = z
            return self._drop(self.space.loss, box)

        z = profile_interval(drop, self.space.start[i], self.tail, self.step, self.space.box[:, i])
        return np.where(np.isinf(z), limits, self.space.axes[name].value(z))

    @np.errstate(all="ignore")
    def log_quantity(self, log_of: Callable[[Model], Any]) -> Array:
        """Return limits for the logarithm of anything that is proportional to the model's scale."""

        def drop(x: float) -> float:
            def loss(points: Array) -> Array:  # with the scale that makes log_of(model) equal x
                held = self.objective(self.space.values(points), lambda model: x - log_of(model))
                return held / self.objective.size

            return self._drop(loss, self.space.box)

        centre = float(np.max(log_of(self.fit.model._trial(self.fit.params))))
        return profile_interval(drop, centre, self.tail, self.step, (-np.inf, np.inf))

    def may_be_endless(self) -> bool:
        """Does some parameter's interval reach a model under which the events never run out?"""
        ends = [(name, x) for name in self.objective.shape for x in self.parameter(name)]
        model = self.fit.model
        allowed = ({name: x} for name, x in ends if model.parameters[name]._allows(x))
        return not all(numeric.is_bounded(model.replace(**change)) for change in allowed)

    def _drop(self, loss: Loss, box: Array) -> float:
        points = np.clip(self.points, *box)
        start = points[np.argmin(loss(points))] if (box[0] < box[1]).any() else points[0]
        found = descend(loss, start, box)
        self.points = np.vstack([self.points, found.point])
        return min(self.fit.loglik + found.value * self.objective.size, 1e6)
