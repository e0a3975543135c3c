"""The running integral of a function, at many points at once.

SciPy's `quad` integrates to one point at a time, and can step over a narrow peak. Here the range is
cut into panels, each is halved until halving no longer changes its area, and the areas are added.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from nhpp_lab._checks import Array
from nhpp_lab.errors import DataError

# Lobatto's seven-point rule on (0, 1). It looks at both ends of a panel, so it misses no jump.
_LEGENDRE = np.polynomial.Legendre.basis(6)
_POINTS = np.concatenate([[-1.0], _LEGENDRE.deriv().roots().real, [1.0]])
_NODES, _WEIGHTS = (_POINTS + 1) / 2, 1 / (42 * _LEGENDRE(_POINTS) ** 2)


def panel_areas(f: Callable[[Array], Array], left: Array, right: Array) -> Array:
    """Return the integral of `f` over each panel, by that rule."""
    width = right - left
    if len(width) > 10_000:  # one node at a time needs less memory
        return width * sum(w * f(left + x * width) for x, w in zip(_NODES, _WEIGHTS, strict=True))
    t = left[:, None] + width[:, None] * _NODES
    return width * (np.broadcast_to(f(t.ravel()), t.size).reshape(t.shape) @ _WEIGHTS)


class RunningIntegral:
    """The integral of `f` from `start` to any time up to `end`. `f` may be infinite at 0.

    The first look at `f` has no gap wider than 1/2000 of the range, and takes in any `peaks`.
    """

    def __init__(
        self, f: Callable[[Array], Array], start: float, end: float, limit: int, peaks: Any = ()
    ) -> None:
        self.f, self.start = f, start
        first = start or max(min(end, 1.0) * 2.0**-50, 1e-300)
        doublings = 2.0 ** np.arange(np.ceil(np.log2(first)), np.log2(end))
        edges = np.unique(np.r_[np.linspace(first, end, 257), doublings, peaks].clip(first, end))
        lefts, areas = self._refine(edges[:-1], edges[1:], limit)
        order = np.argsort(lefts)
        head = 0.0 if start else self._near_zero(np.array([first]))[0]
        self.lefts = lefts[order]
        self.before = np.cumsum(np.concatenate([[head], areas[order]]))

    def __call__(self, t: Array) -> Array:
        flat = np.ravel(t)
        panel = np.searchsorted(self.lefts, flat, side="right") - 1
        total = np.zeros(flat.shape)
        inside = panel >= 0
        panel = panel[inside]
        total[inside] = self.before[panel] + panel_areas(self.f, self.lefts[panel], flat[inside])
        tiny = ~inside & (flat > self.start)
        if tiny.any():
            total[tiny] = self._near_zero(flat[tiny])
        return total.reshape(np.shape(t))

    def _refine(self, left: Array, right: Array, limit: int) -> tuple[Array, Array]:
        whole = panel_areas(self.f, left, right)
        tolerance = 1e-14 * whole.sum()
        lefts, areas = [], []
        while 0 < len(left) <= limit:
            middle = (left + right) / 2
            first, second = panel_areas(self.f, left, middle), panel_areas(self.f, middle, right)
            rough = np.abs(first + second - whole) > tolerance + 1e-12 * whole
            rough &= right - left > 1e-14 * right
            lefts.append(left[~rough])
            areas.append((first + second)[~rough])
            left, right = np.r_[left[rough], middle[rough]], np.r_[middle[rough], right[rough]]
            whole = np.r_[first[rough], second[rough]]
        if len(left):
            raise DataError(
                f"The intensity changes too often before t = {right.max():.6g} to be integrated "
                "numerically. Give the model a method mean(self, t)."
            )
        return np.concatenate(lefts), np.concatenate(areas)

    def _near_zero(self, t: Array) -> Array:
        """Very near 0, f is close to some c·t^(power − 1), whose integral is t·f(t)/power."""
        height = self.f(t) * np.ones_like(t)
        with np.errstate(all="ignore"):
            power = np.nan_to_num(1 + np.log2(height / self.f(t / 2)), nan=1.0, neginf=1.0)
        if (power < 1e-9).any():
            raise DataError(
                "The intensity grows like 1/t or faster as t nears 0, so it expects infinitely "
                "many events there. Change it, or start the window after 0."
            )
        return t * height / power
