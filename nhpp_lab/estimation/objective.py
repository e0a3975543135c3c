"""Data, a family and a criterion, joined into the one function that a search minimises."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from nhpp_lab._checks import Array, as_choice, as_floats, as_instance
from nhpp_lab.data import Data
from nhpp_lab.errors import DataError
from nhpp_lab.estimation.criteria import CRITERIA
from nhpp_lab.models import Model

Bounds = dict[str, tuple[float, float]]
BLOCK = 200_000  # numbers in one array operation: enough to be quick, few enough to stay small


class Objective:
    """The loss of many parameter values at once."""

    def __init__(
        self,
        data: Data,
        family: type[Model],
        criterion: str = "likelihood",
        bounds: Bounds | None = None,
    ) -> None:
        self.data, self.family, self.bounds = data, family, bounds or {}
        self.criterion, self.evaluations = CRITERIA[criterion](data), 0
        self.scale = next((name for name, p in family.parameters.items() if p.role), None)
        self.shape = [name for name in family.parameters if name != self.scale]

    def __call__(self, values: Mapping[str, Array]) -> Array:
        """Return a loss for each entry of the arrays in `values`; infinity where there is none."""
        return self.solve(values)[0]

    def solve(self, values: Mapping[str, Array]) -> tuple[Array, dict[str, Array]]:
        """Return the losses and all parameters. A scale that is left out takes its best value."""
        with np.errstate(all="ignore"):
            blocks = list(map(self._block, self._blocks(values)))
        loss, scale = blocks[0] if len(blocks) == 1 else map(np.hstack, zip(*blocks, strict=True))
        self.evaluations += len(loss)
        solved = {self.scale: scale} if self.scale else {}
        return np.where(np.isfinite(loss), loss, np.inf), solved | dict(values)

    def holding(
        self, shape: Mapping[str, Array], log_of: Callable[[Model], Any], value: float
    ) -> Array:
        """Return the losses when each row's scale is set so that `log_of(model)` equals `value`."""
        scale = self.scale or ""
        role = self.family.parameters[scale].role
        losses = []
        with np.errstate(all="ignore"):
            for block in self._blocks(shape):
                values = block | {scale: np.array([0.0 if role == "log_scale" else 1.0])}
                shift = value - np.ravel(log_of(self._trial(values)))
                losses.append(self.criterion.loss(self._terms(values), shift))
        loss = np.hstack(losses)
        return np.where(np.isfinite(loss), loss, np.inf)

    def _blocks(self, values: Mapping[str, Array]) -> Iterator[dict[Any, Array]]:
        rows = len(next(iter(values.values()), [0]))
        step = max(1, BLOCK // self.criterion.points) if self.family._built_in else 1
        return ({name: v[i : i + step] for name, v in values.items()} for i in range(0, rows, step))

    def _trial(self, values: dict[str, Array]) -> Model:
        rows = (slice(None), None) if self.family._built_in else 0
        return self.family._trial({name: v[rows] for name, v in values.items()})

    def _block(self, values: dict[str, Array]) -> tuple[Array, Array]:
        if self.scale is None or self.scale in values:
            loss = self.criterion.loss(self._terms(values), 0.0)
            return loss, loss * np.nan
        is_log = self.family.parameters[self.scale].role == "log_scale"
        terms = self._terms(values | {self.scale: np.array([0.0 if is_log else 1.0])})
        limits = np.array(self.limits(self.scale))
        low, high = limits if is_log else np.log(np.maximum(limits, 0))
        shift = np.minimum(np.maximum(self.criterion.best_shift(terms), low), high)
        scale = np.where(shift == low, limits[0], shift if is_log else np.exp(shift))
        return self.criterion.loss(terms, shift), np.where(shift == high, limits[1], scale)

    def _terms(self, values: dict[str, Array]) -> Array:
        model = self._trial(values)
        if self.family._built_in:
            terms = self.criterion.terms(model)
            holds = model._holds_at(self.data.start) & model._holds_at(self.data.end)
            return terms if holds is True else np.where(holds, terms, np.nan)
        try:  # a user's formula may go negative between the events, where no criterion looks
            if not np.any(model.intensity(np.linspace(self.data.start, self.data.end, 257)) < 0):
                return self.criterion.terms(model)[None]
        except (DataError, ArithmeticError):
            pass
        return np.full((1, self.criterion.width), np.nan)

    def on_grid(self, axes: Mapping[str, Array], held: Mapping[str, float]) -> Array:
        """Return the loss at every combination of the values in `axes`, with one axis for each."""
        if self.scale in axes and list(axes)[-1] == self.scale:  # the terms serve for every scale
            is_log = self.family.parameters[self.scale].role == "log_scale"
            shifts = axes[self.scale] if is_log else np.log(axes[self.scale])
            others = {name: values for name, values in axes.items() if name != self.scale}
            fixed = {**held, self.scale: 0.0 if is_log else 1.0}
            rows = []
            with np.errstate(all="ignore"):
                for point in itertools.product(*others.values()):
                    values = dict(zip(others, point, strict=True)) | fixed
                    terms = self._terms({name: np.array([x]) for name, x in values.items()})
                    rows.append(self.criterion.loss(terms, shifts))
            loss = np.reshape(rows, [len(values) for values in axes.values()])
            return np.where(np.isfinite(loss), loss, np.inf)
        mesh = np.meshgrid(*axes.values(), indexing="ij")
        flat = {name: values.ravel() for name, values in zip(axes, mesh, strict=True)}
        return self(flat | {k: np.full(mesh[0].size, x) for k, x in held.items()}).reshape(
            mesh[0].shape
        )

    def limits(self, name: str) -> tuple[float, float]:
        """Return the range of a parameter: the family's, narrowed by the user's bounds."""
        own = self.family.parameters[name]._range
        asked = self.bounds.get(name, own)
        return max(own[0], asked[0]), min(own[1], asked[1])


def as_bounds(bounds: Any, family: type[Model]) -> Bounds:
    """Check the `bounds` of a fit. None, or an infinity, means no bound on that side."""
    if bounds is None:
        return {}
    example = "Write them as in bounds={'a': (0, 1000)}."
    checked = {}
    for name, pair in as_instance(bounds, dict, "bounds", example).items():
        parameter = family.parameters[as_choice(name, family.parameters, "parameter")]
        if np.shape(pair) != (2,):
            raise DataError(f"The bounds of {name} are {pair!r}, not a pair. {example}")
        sides = zip(pair, (-math.inf, math.inf), strict=True)
        low, high = as_floats([free if x is None else x for x, free in sides], "bounds").tolist()
        own = parameter._range
        if not (low < high and low < own[1] and high > own[0]):
            raise DataError(
                f"The bounds of {name}, ({low:g}, {high:g}), leave it no room. Put the lower one "
                f"first, and overlap the model's own range, ({own[0]:g}, {own[1]:g})."
            )
        checked[name] = (low, high)
    return checked
