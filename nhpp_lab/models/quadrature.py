"""The running integral of a function, at many points at once.

SciPy's `quad` integrates to one point at a time, and can step over a narrow peak. Here the range is
cut into panels, each is halved until halving no longer changes its area, and the areas are added.
A pulse can still hide between the points of a panel, so `checked_integral` looks again, closer.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from nhpp_lab._checks import Array
from nhpp_lab._progress import task, tick
from nhpp_lab.errors import DataError, warn

MOST_PANELS = 2**19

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


@functools.cache
def uneven(count: int) -> Array:
    """Return that many shares from 0 to 1, so spaced that no cycle can keep in step with them."""
    k = np.arange(count, dtype=float)
    return (k + 0.3 * (k * k * 0.618034 % 1)) / count


@task("Integrating")
def checked_integral(
    f: Callable[[Array], Array], start: float, end: float, marks: Any = (), warns: bool = True
) -> "RunningIntegral":
    """Integrate on ever finer panels, until a closer look finds nothing that the last one missed.

    The first two looks leave no gap wider than 1/25,000 of the range.
    """
    last = RunningIntegral(f, start, end, marks)
    for panels in (2**12, 2**14, 2**16, 2**18, MOST_PANELS):
        known = np.append(marks, last.details)
        closer = RunningIntegral(f, start, end, known, panels)
        if len(closer.glimpses):  # halving may lose sight of a pulse, but never of an edge
            closer = RunningIntegral(f, start, end, np.append(known, closer.glimpses), panels)
        if last.matches(closer):
            return last
        closer.details = np.union1d(closer.details, last.details)
        missed, last = abs(1 - last.total / closer.total), closer
    if warns:
        warn(
            f"The intensity has pulses too narrow to be sure of between {start:g} and {end:g}: the "
            f"closest look still changed the expected count by {missed:.2g} of itself. Give the "
            "model its `jumps` or its `period`, or a method mean(self, t)."
        )
    return last


class RunningIntegral:
    """The integral of `f` from `start` to any time up to `end`. `f` may be infinite at 0.

    The first panels are uneven, and have the `marks` among their edges.
    """

    def __init__(
        self,
        f: Callable[[Array], Array],
        start: float,
        end: float,
        marks: Any = (),
        panels: int = 256,
        limit: int = MOST_PANELS,
    ) -> None:
        self.f, self.start, self.panels = f, start, panels
        first = start or max(min(end, 1.0) * 2.0**-50, 1e-300)
        grid = first + (end - first) * uneven(panels)
        doublings = 2.0 ** np.arange(np.ceil(np.log2(first)), np.log2(end))
        edges = np.unique(np.concatenate([grid, doublings, marks, [end]]).clip(first, end))
        lefts, areas, depths = self._refine(edges[:-1], edges[1:], limit + len(edges))
        order = np.argsort(lefts)
        head = 0.0 if start else self._near_zero(np.array([first]))[0]
        self.lefts, self.depths = lefts[order], depths[order]
        self.before = np.cumsum(np.concatenate([[head], areas[order]]))
        self.edges, self.total = edges, self.before[-1]

    @functools.cached_property
    def details(self) -> Array:
        """The edges of each panel that had to be halved, and no less often than its neighbours."""
        depths = np.concatenate([[1], self.depths, [1]])
        deepest = np.flatnonzero(self.depths >= np.maximum(depths[:-2], depths[2:]).clip(1))
        return np.append(self.lefts, self.edges[-1])[np.union1d(deepest, deepest + 1)]

    @property
    def glimpses(self) -> Array:
        """Each time that was looked at in the first panels that proved rough."""
        i = np.unique(np.searchsorted(self.edges, self.lefts[self.depths > 0], side="right"))
        shares = np.concatenate([_NODES, _NODES / 2, (1 + _NODES) / 2])
        return (self.edges[i - 1, None] + np.outer(np.diff(self.edges)[i - 1], shares)).ravel()

    def matches(self, other: "RunningIntegral") -> bool:
        """Do the two agree on the whole area?"""
        return not np.isfinite(self.total) or not abs(self.total - other.total) > 1e-8 * self.total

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

    def _refine(self, left: Array, right: Array, limit: int) -> tuple[Array, Array, Any]:
        """Return where each final panel begins, its area, and how often it was halved."""
        whole = panel_areas(self.f, left, right)
        tolerance = 1e-14 * whole.sum()
        lefts, areas = [left[:0]], [left[:0]]
        while 0 < len(left) <= limit:
            middle = (left + right) / 2
            halves = np.array([left, middle]), np.array([middle, right])
            parts = panel_areas(self.f, *map(np.ravel, halves)).reshape(2, -1)
            rough = np.abs(parts[0] + parts[1] - whole) > tolerance + 1e-12 * whole
            rough &= right - left > 1e-14 * right
            lefts.append(left[~rough])
            areas.append((parts[0] + parts[1])[~rough])
            left, right, whole = (x[:, rough].ravel() for x in (*halves, parts))
            tick()
        if len(left):
            raise DataError(
                f"The intensity changes too often before t = {right.max():.6g} to be integrated "
                "numerically. Give the model a method mean(self, t)."
            )
        depths = np.repeat(np.arange(-1, len(lefts) - 1), [len(level) for level in lefts])
        return np.concatenate(lefts), np.concatenate(areas), depths

    def _near_zero(self, t: Array) -> Array:
        """Very near 0, f is close to some c·t^(power − 1), whose integral is t·f(t)/power."""
        height = self.f(t) * np.ones_like(t)
        with np.errstate(all="ignore"):
            power = 1 + np.log2(height / self.f(t / 2))
            power = np.where(power > -np.inf, power, 1.0)
        if (power < 1e-9).any():
            raise DataError(
                "The intensity grows like 1/t or faster as t nears 0, so it expects infinitely "
                "many events there. Change it, or start the window after 0."
            )
        return t * height / power
