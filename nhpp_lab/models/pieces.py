"""The arithmetic of a rate that is constant between edges: m and m⁻¹ come from running totals."""

from functools import cached_property
from typing import Any

import numpy as np

from nhpp_lab._checks import Array, Integers, as_vector, refuse
from nhpp_lab.errors import DataError


def as_edges(edges: Any) -> Array:
    """Check the times at which the first piece begins, and each piece ends."""
    edges = as_vector(edges, "edges")
    refuse(edges < 0, edges, "edges", "cannot be negative", "A model starts at time 0.")
    is_early = np.append(False, edges[1:] <= edges[:-1])
    refuse(is_early, edges, "edges", "must rise at every step", "Put them in order.")
    return edges


class Pieces:
    """A piece holds its right edge. The outer rates carry on, unless the pieces `repeat`.

    `rates` may have a row for each of many models.
    """

    def __init__(self, edges: Any, rates: Array, repeat: bool) -> None:
        self.edges, self.rates, self.repeat = np.array(edges), rates, repeat
        self.period = self.edges[-1] - self.edges[0]
        self.edges[0] *= repeat
        areas = np.cumsum(rates * np.diff(self.edges), axis=-1)
        self.levels = np.concatenate([0 * areas[..., :1], areas], axis=-1)  # m at each edge

    def locate(self, t: Any) -> tuple[Any, Any, Integers]:
        """Return how many whole cycles are past, the same moment in the first, and its piece."""
        turns: Any = 0.0
        if self.repeat:
            turns = np.ceil((t - self.edges[0]) / self.period) - 1
            t = np.where(np.isinf(t), self.edges[-1], t - turns * self.period)
        return turns, t, np.searchsorted(self.edges[1:-1], t)

    def intensity(self, t: Any) -> Array:
        return _pick(self.rates, self.locate(t)[2])

    def area(self, start: Any, t: Any) -> Array:
        """Add the rest of the first piece, the whole pieces between, and a part of the last."""
        (before, a, i), (turns, b, j) = self.locate(start), self.locate(t)
        first, last = _pick(self.rates, i), _pick(self.rates, j)
        whole = _pick(self.levels, j) - _pick(self.levels, i + 1)
        if self.repeat:
            whole = whole + _times(_pick(self.levels, np.full_like(j, -1)), turns - before)
        ends = first * (self.edges[i + 1] - a) + _times(last, b - self.edges[j])
        is_within = (i == j) & (before == turns)
        return np.maximum(np.where(is_within, _times(first, t - start), whole + ends), 0.0)

    def inverse(self, m: Array) -> Array:
        """Return the first time by which `m` events are expected. It is never where λ is 0."""
        total, (levels, times) = self.levels[-1], self._corners
        if self.repeat and total:
            # Count from the start of the cycle that holds time 0.
            turn = self.locate(0.0)[0]
            level = m + (total - self.area(0.0, self.edges[-1] + turn * self.period))
            turns = np.ceil(level / total) - 1
            t = np.interp(turns * total - level, levels, times) + (turns + turn) * self.period
            return np.where(np.isinf(m), np.inf, np.where(m > 0, t, 0.0))
        t = np.interp(-m, levels, times)
        if np.max(m, initial=0) > total:
            t = np.where(m > total, self.edges[-1] + (m - total) / self.rates[-1], t)
        return t if np.min(m, initial=1) > 0 else np.where(m > 0, t, 0.0)

    @cached_property
    def _corners(self) -> tuple[Array, Array]:
        """−m and t at both ends of each busy piece. Read backward, a tie gives its first time."""
        busy = np.flatnonzero(self.rates)
        levels = np.c_[self.levels[busy], self.levels[busy + 1]].ravel()
        times = np.c_[self.edges[busy] * (1 + 1e-15), self.edges[busy + 1]].ravel()
        return (-levels[::-1], times[::-1].copy()) if len(busy) else (np.zeros(1), np.zeros(1))

    def both_sides(self, start: float, end: float) -> Array:
        """Return a time just before and just after each jump from `start` to `end`."""
        edges = self.edges
        if self.repeat:
            first, last = self.locate(np.array([start, end]))[0]
            if (last - first) * len(edges) > 1e7:
                raise DataError("That is over ten million pieces to thin. Use method='inversion'.")
            edges = np.add.outer(np.arange(first, last + 1) * self.period, edges[1:]).ravel()
        return np.r_[edges * (1 - 4e-15), edges * (1 + 4e-15) + 1e-15 * self.period * self.repeat]


def _pick(table: Array, place: Any) -> Array:
    return table[place] if table.ndim == 1 else np.take_along_axis(table, np.atleast_2d(place), 1)


def _times(rate: Any, length: Any) -> Array:
    """A rate of 0 gives nothing, even in an endless time."""
    return np.where(rate > 0, rate * length, 0.0)
