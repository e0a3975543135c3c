"""Where a deterministic fit starts, and the coordinates in which it moves.

Both come from the data's own window and count, so a fit does not depend on the unit of time.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy

from nhpp_lab._checks import Array
from nhpp_lab.data import Data
from nhpp_lab.estimation.objective import Objective
from nhpp_lab.models import Parameter

REACH = 15.0  # a search goes this far past its starts: a factor of three million


def natural_size(parameter: Parameter, data: Data) -> float | None:
    """Return the size that a parameter's unit suggests for these data, if it has a unit."""
    sizes = {"none": 1.0, "time": data.end, "1/time": 1 / (data.end - data.start)}
    return sizes.get(parameter.unit or "")


def starts(objective: Objective) -> dict[str, Array]:
    """Return a fixed, wide scatter of values for the parameters that must be searched."""
    data, family = objective.data, objective.family
    values = family._starts(data.start, data.end)
    if not values:
        count = 24 if family._built_in and len(objective.shape) == 1 else 600
        rng = np.random.default_rng(0)
        values = {
            name: _scatter(family.parameters[name], data, count, rng) for name in objective.shape
        }
    for name, scatter in values.items():
        low, high = objective.limits(name)
        if name in objective.bounds and math.isfinite(high - low):
            even = np.linspace(low, high, len(scatter) + 2)[1:-1]
            scatter = np.where((scatter > low) & (scatter < high), scatter, even)
        values[name] = np.clip(scatter, low, high)
    return values


def _scatter(parameter: Parameter, data: Data, count: int, rng: np.random.Generator) -> Array:
    share = (rng.permutation(count) + 0.5) / count
    low, high = parameter._range
    width = data.end - data.start
    size: Any = natural_size(parameter, data)
    spread = 4.0
    if size is None:  # the unit is not known, so try every size that the data suggest
        typical, n = abs(parameter.typical) or 1.0, data.n_events
        size, spread = (
            rng.choice([typical, 1, 1 / width, width, n, n / width, n / width**2], count),
            2.0,
        )
    if math.isfinite(high - low):
        values = low + (high - low) * share
    elif math.isfinite(low) or math.isfinite(high):
        distance = size * np.exp(spread * (2 * share - 1))
        values = low + distance if math.isfinite(low) else high - distance
    else:
        values = size * np.sinh(spread * (2 * share - 1))
    if parameter.unit in ("time", None):  # it may be a moment in the window
        values[::4] = data.start + width * share[::4]
    if parameter.unit is None:
        values[rng.random(count) < 0.2] = values[0] = parameter.typical
    return np.where(parameter._allows(values), values, parameter.typical)


class Axis:
    """Maps one parameter to a coordinate z that is free to take any value.

    A limit that the parameter may not touch moves to infinity: for b > 0, z is ln b. Without such
    a limit z is an inverse hyperbolic sine, which is linear near 0 and logarithmic far from it.
    """

    def __init__(self, parameter: Parameter, size: float, centre: float = 0.0) -> None:
        self.low, self.high, self.size, self.centre = parameter.above, parameter.below, size, centre

    def value(self, z: Any) -> Any:
        if math.isfinite(self.high - self.low):
            return self.low + (self.high - self.low) * scipy.special.expit(z)
        if math.isfinite(self.low):
            return self.low + self.size * np.exp(z)
        if math.isfinite(self.high):
            return self.high - self.size * np.exp(-z)
        return self.centre + self.size * np.sinh(z)

    def coordinate(self, value: Any) -> Any:
        with np.errstate(all="ignore"):
            if math.isfinite(self.high - self.low):
                return scipy.special.logit((value - self.low) / (self.high - self.low))
            if math.isfinite(self.low):
                return np.log((value - self.low) / self.size)
            if math.isfinite(self.high):
                return -np.log((self.high - value) / self.size)
            return np.arcsinh((value - self.centre) / self.size)


class Coordinates:
    """The axes of a search that begins at the values `start`, and the box that it stays in."""

    def __init__(
        self, objective: Objective, start: Mapping[str, float], scatter: Mapping[str, Array]
    ) -> None:
        self.objective = objective
        self.axes = {name: self._axis(name, start) for name in objective.shape}
        self.start = np.array([axis.coordinate(start[name]) for name, axis in self.axes.items()])
        self.limits = np.array([objective.limits(name) for name in self.axes]).reshape(-1, 2).T
        self.box, self.is_wall = np.empty_like(self.limits), np.empty(self.limits.shape, bool)
        for i, (name, axis) in enumerate(self.axes.items()):
            z = axis.coordinate(np.append(scatter.get(name, []), start[name]))
            walls = axis.coordinate(self.limits[:, i])
            self.is_wall[:, i] = np.isfinite(walls)
            self.box[:, i] = np.where(self.is_wall[:, i], walls, [z.min() - REACH, z.max() + REACH])

    def _axis(self, name: str, start: Mapping[str, float]) -> Axis:
        parameter = self.objective.family.parameters[name]
        size = natural_size(parameter, self.objective.data)
        if size is not None:
            return Axis(parameter, size)
        if math.isfinite(parameter.above) or math.isfinite(parameter.below):
            return Axis(
                parameter, min(start[name] - parameter.above, parameter.below - start[name])
            )
        # No unit and no limit to measure from: find the step that makes a difference to the loss.
        steps = np.append(0, 10.0 ** np.arange(-30, 31))
        values = {key: np.full(len(steps), start[key]) for key in self.objective.shape}
        loss = self.objective(values | {name: start[name] + steps}) / self.objective.criterion.size
        matters = np.abs(loss - loss[0]) > 0.05
        return Axis(parameter, steps[matters.argmax()] / 3 or 1.0, start[name])

    def values(self, points: Array) -> dict[str, Array]:
        """Return the parameters at each row of `points`."""
        with np.errstate(over="ignore"):
            return {
                name: axis.value(points[:, i]) for i, (name, axis) in enumerate(self.axes.items())
            }

    def loss(self, points: Array) -> Array:
        """Return the loss at each row of `points`, on a scale of about 1."""
        return self.objective(self.values(points)) / self.objective.criterion.size

    def params(self, point: Array) -> dict[str, float]:
        """Return all parameters at `point`. One that is on a wall gets the wall's exact value."""
        values = self.values(point[None])
        for side, i in np.argwhere(self.is_wall & (np.abs(self.box - point) < 1e-9)):
            values[self.objective.shape[i]] = self.limits[side, i : i + 1]
        return {name: float(v[0]) for name, v in self.objective.solve(values)[1].items()}
