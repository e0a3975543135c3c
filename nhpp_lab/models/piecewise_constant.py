"""A rate that is constant between given times."""

from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from nhpp_lab._checks import Array
from nhpp_lab.data import Spans
from nhpp_lab.errors import DataError, NoEstimateError
from nhpp_lab.models.base import Model
from nhpp_lab.models.family import with_settings
from nhpp_lab.models.parameter import Parameter
from nhpp_lab.models.pieces import Pieces, as_edges

MOST_PIECES = 200


class Stepwise(Model):
    """What `PiecewiseConstant` and `RateTable` share. The arithmetic is in `pieces.py`."""

    repeat: ClassVar[bool] = False
    _pieces: Pieces

    @property
    def period(self) -> float:
        """The length of the cycle, or 0 if the pieces do not repeat."""
        return float(self._pieces.period * self.repeat)

    def intensity(self, t: Any) -> Any:
        return self._pieces.intensity(t)

    def mean(self, t: Any) -> Any:
        return self._pieces.area(0.0, t)

    def inverse_mean(self, m: Any) -> Any:
        return self._pieces.inverse(m)

    def log_expected(self, t: Any, start: Any) -> Any:
        return np.log(self._pieces.area(start, t))

    def local_maxima(self, start: float, end: float) -> Any:
        return self._pieces.both_sides(start, end)


class PiecewiseConstant(Stepwise):
    """A rate that is constant in each interval between given edges.

    An interval holds its right end. The first rate reaches back to time 0, and the last goes on,
    unless they repeat. First make the class for the edges with `PiecewiseConstant.family`; then fit
    it, or give it values. See lesson 17.

    Parameters
    ----------
    rate_1, rate_2, ... : float
        The rate in each interval. At least 0.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> family = nl.PiecewiseConstant.family(edges=[0, 2, 5])
    >>> family(rate_1=3, rate_2=1).mean(4)
    8.0
    """

    edges: ClassVar[tuple[float, ...]]

    @classmethod
    def family(cls, *, edges: ArrayLike, repeat: bool = False) -> Any:
        """Return the model class for these edges.

        Parameters
        ----------
        edges : array_like
            Where the first piece begins, and where each ends.
        repeat : bool
            If True the pieces are one cycle, from the first edge to the last: [0, 8, 20, 24] makes
            three rates for every day.
        """
        edges = as_edges(edges)
        if not 2 <= len(edges) <= MOST_PIECES + 1:
            raise DataError(
                f"There are {len(edges)} edges. Give 2 to {MOST_PIECES + 1}, with both ends of the "
                "window: edges=[0, 40, 100] makes two pieces. For known rates use RateTable."
            )
        rate = Parameter(2.0, at_least=0, unit="1/time", window=10, slider=(0, 10))
        rates = {f"rate_{i}": rate for i in range(1, len(edges))}
        settings = {"edges": tuple(edges.tolist())} | ({"repeat": True} if repeat else {})
        return with_settings(cls, settings, rates)

    @cached_property
    def _pieces(self) -> Pieces:  # type: ignore[override]
        rates = np.hstack(np.broadcast_arrays(*self.params.values()))  # for many models, in rows
        return Pieces(self.edges, rates, self.repeat)

    @classmethod
    def closed_form(cls, spans: Spans) -> dict[str, Any] | None:
        """Each rate is its piece's events over its time watched."""
        tallies = cls.tallies(spans) or {}
        return {name: np.divide(n, time) for name, (n, time) in tallies.items()} or None

    @classmethod
    def tallies(cls, spans: Spans) -> dict[str, tuple[float, float]] | None:
        """Return each piece's events and its time watched, unless a count is in two pieces."""
        size = len(cls.parameters)
        pieces = Pieces(cls.edges, np.ones(size), cls.repeat)
        watched, slack = cls._watched(spans), 1e-9 * (spans.stop - spans.start)
        if spans.times is None:
            first, last = pieces.locate(spans.start + slack), pieces.locate(spans.stop - slack)
            if np.any((first[0] != last[0]) | (first[2] != last[2])):
                return None
            seen = np.bincount(last[2], spans.count, size)
        else:
            seen = np.bincount(pieces.locate(spans.times)[2], minlength=size).astype(float)
        return dict(zip(cls.parameters, zip(seen, watched, strict=True), strict=True))

    @classmethod
    def check_estimable(cls, spans: Spans, free: list[str]) -> None:
        """A rate that is to be estimated must have been watched."""
        for i in np.flatnonzero((cls._watched(spans) == 0) & np.isin([*cls.parameters], free))[:1]:
            window = f"the window, {spans.start.min():g} to {spans.stop.max():g}"
            raise NoEstimateError(
                f"Nothing was watched from {cls.edges[i]:g} to {cls.edges[i + 1]:g}"
                f"{' of any cycle' * cls.repeat}, so rate_{i + 1} has no estimate. Choose edges "
                f"within {'what was watched' if cls.repeat else window}, or give that rate, as "
                f"in fixed={{'rate_{i + 1}': 0}}."
            )

    @classmethod
    def starting_values(cls, start: float, end: float) -> dict[str, Array]:
        """Try constant rates of every size."""
        return dict.fromkeys(cls.parameters, np.geomspace(1, 1e9, 20) / (end - start))

    @classmethod
    def _watched(cls, spans: Spans) -> Array:
        """Return the time watched in each piece: what a span's stop has passed, less its start."""
        size, units = len(cls.parameters), np.append(spans.exposure, -spans.exposure)
        pieces = Pieces(cls.edges, np.ones(size), cls.repeat)
        turns, t, piece = pieces.locate(np.append(spans.stop, spans.start))
        passed = np.append(np.cumsum(np.bincount(piece, units, size)[:0:-1])[::-1], 0)
        begun = np.bincount(piece, units * (t - pieces.edges[piece]), size)
        time = (passed + np.sum(units * turns)) * np.diff(pieces.edges) + begun
        return np.where(time > 1e-11 * time.sum(), time, 0.0)
