"""Profile likelihood: hold one quantity, refit the rest, and see how far the peak is. Lesson 08."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from nhpp_lab._checks import Array
from nhpp_lab.estimation import Fit
from nhpp_lab.estimation.coordinates import Coordinates, starts
from nhpp_lab.estimation.objective import Objective
from nhpp_lab.models import Model
from nhpp_lab.search.local import Loss, descend


class Profile:
    """The values whose best log-likelihood is within χ²₁/2 of the peak."""

    def __init__(self, fit: Fit, tail: float) -> None:
        self.fit, self.allowed = fit, scipy.special.ndtri(tail) ** 2 / 2
        self.objective = Objective(fit.data, type(fit.model), bounds=fit.bounds)
        scatter = starts(self.objective) if fit.model._built_in else {}
        self.space = Coordinates(self.objective, fit.params, scatter)
        # Each refit begins at the best of these points, to which its own answer is added.
        self.points = self.space.start[None]
        if scatter:
            columns = [axis.coordinate(scatter[name]) for name, axis in self.space.axes.items()]
            self.points = np.vstack([self.points, np.column_stack(columns)])

    def parameter(self, name: str) -> Array:
        """Return the lower and upper limit of a parameter."""
        limits = np.array(self.objective.limits(name))
        if name == self.objective.scale:
            if self.fit.model.parameters[name].role == "log_scale":
                return np.clip(self.log_quantity(lambda model: getattr(model, name)), *limits)
            logs = self.log_quantity(lambda model: np.log(getattr(model, name)))
            with np.errstate(over="ignore"):
                return np.clip(np.exp(logs), *limits)
        i = self.objective.shape.index(name)

        def drop(z: float) -> float:
            box = self.space.box.copy()
            box[:, i] = z
            return self._drop(self.space.loss, box)

        z = self._walk(drop, self.space.start[i], self.space.box[:, i])
        return np.where(np.isinf(z), limits, self.space.axes[name].value(z))

    def log_quantity(self, log_of: Callable[[Model], Any]) -> Array:
        """Return limits for the logarithm of anything that is proportional to the model's scale."""

        def drop(x: float) -> float:
            def loss(points: Array) -> Array:
                held = self.objective.holding(self.space.values(points), log_of, x)
                return held / self.objective.criterion.size

            return self._drop(loss, self.space.box)

        with np.errstate(all="ignore"):
            centre = float(np.max(log_of(self.fit.model._trial(self.fit.params))))
        return self._walk(drop, centre, np.array([-np.inf, np.inf]))

    def _drop(self, loss: Loss, box: Array) -> float:
        points = np.clip(self.points, *box)
        found = descend(
            loss, points[np.argmin(loss(points))] if (box[0] < box[1]).any() else points[0], box
        )
        self.points = np.vstack([self.points, found.point])
        return min(self.fit.loglik + found.value * self.objective.criterion.size, 1e6)

    def _walk(self, drop: Callable[[float], float], centre: float, edges: Array) -> Array:
        """Step outward until the drop is too large, or until it levels off and never will be."""
        limits = []
        for direction, edge in zip((-1, 1), edges, strict=True):
            inner, step, last = centre, 2 / math.sqrt(self.fit.data.n_events), 0.0
            while True:
                outer = float(np.clip(inner + direction * step, *edges))
                fall = drop(outer)
                if fall > self.allowed:
                    root = scipy.optimize.brentq(
                        lambda x: drop(x) - self.allowed, inner, outer, xtol=1e-8
                    )
                    limits.append(root)
                    break
                is_level = abs(fall - last) < 1e-5 * step and abs(outer - centre) > 5
                if outer == edge or is_level or abs(outer - centre) > 1e9:
                    limits.append(direction * math.inf)
                    break
                inner, last, step = outer, fall, min(2 * step, max(2, abs(outer - centre) / 5))
        return np.array(limits)
