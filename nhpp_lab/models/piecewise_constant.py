"""A rate that is constant between given times."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from nhpp_lab._checks import Array, as_vector, refuse
from nhpp_lab.data import Spans
from nhpp_lab.errors import DataError, NoEstimateError
from nhpp_lab.models.base import Model
from nhpp_lab.models.family import with_settings
from nhpp_lab.models.parameter import Parameter

MOST_PIECES = 100


class PiecewiseConstant(Model):
    """A rate that is constant in each interval between given edges.

    An interval holds its right end. The first rate reaches back to time 0, and the last goes on.
    First make the class for the edges with `PiecewiseConstant.family`; then fit it, or give it
    values. See lesson 17.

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
    def family(cls, *, edges: ArrayLike) -> Any:
        """Return the model class for these edges: where the first piece begins, and each ends."""
        edges = as_vector(edges, "edges")
        if not 2 <= len(edges) <= MOST_PIECES + 1:
            raise DataError(
                f"There are {len(edges)} edges. Give 2 to {MOST_PIECES + 1}, with both ends of the "
                "window: edges=[0, 40, 100] makes two pieces."
            )
        refuse(edges < 0, edges, "edges", "cannot be negative", "A model starts at time 0.")
        is_early = np.diff(edges, prepend=-1) <= 0
        refuse(is_early, edges, "edges", "must rise at every step", "Put them in order.")
        rate = Parameter(2.0, at_least=0, unit="1/time", window=10, slider=(0, 10))
        rates = {f"rate_{i}": rate for i in range(1, len(edges))}
        return with_settings(cls, {"edges": tuple(edges.tolist())}, rates)

    @classmethod
    def _pieces(cls) -> Array:
        """Return where each piece begins and ends, in rows."""
        return np.c_[[0, *cls.edges[1:-1]], [*cls.edges[1:-1], np.inf]]

    def intensity(self, t: Any) -> Any:
        piece, rates = np.searchsorted(self.edges[1:-1], t), self._rates()
        return (
            rates[piece] if rates.ndim == 1 else np.take_along_axis(rates, np.atleast_2d(piece), 1)
        )

    def mean(self, t: Any) -> Any:
        return self._area(0.0, t)

    def inverse_mean(self, m: Any) -> Any:
        lefts, rates = self._pieces()[:, 0], self._rates()
        levels = self._area(0.0, lefts)
        piece = np.searchsorted(levels[1:], m)
        return np.where(m > 0, lefts[piece] + (m - levels[piece]) / rates[piece], 0.0)

    @classmethod
    def closed_form(cls, spans: Spans) -> dict[str, Any] | None:
        """Each rate is its piece's events over its time watched."""
        return {name: n / time for name, (n, time) in (cls.tallies(spans) or {}).items()} or None

    @classmethod
    def tallies(cls, spans: Spans) -> dict[str, tuple[float, float]] | None:
        """Return each piece's events and its time watched, unless a count is in two pieces."""
        edges, (times, totals) = np.append(cls._pieces()[:, 0], np.inf), spans.cumulative()
        watched = np.diff(spans.time_watched(edges))
        if not watched.all():
            i = int(watched.argmin())
            raise NoEstimateError(
                f"Nothing was watched from {cls.edges[i]:g} to {cls.edges[i + 1]:g}, so "
                f"rate_{i + 1} has no estimate. Choose edges within the window, "
                f"{spans.start.min():g} to {spans.stop.max():g}."
            )
        if spans.times is None and not np.isin(edges[1:-1], spans.stop).all():
            return None
        seen = np.diff(np.append(0, totals)[np.searchsorted(times, edges[1:], "right")], prepend=0)
        return dict(zip(cls.parameters, zip(seen, watched, strict=True), strict=True))

    @classmethod
    def starting_values(cls, start: float, end: float) -> dict[str, Array]:
        """Try constant rates of every size."""
        return dict.fromkeys(cls.parameters, np.geomspace(1, 1e9, 20) / (end - start))

    def _rates(self) -> Array:
        """Return the rates as a row; or, for many models at once, a row for each."""
        return np.hstack(np.broadcast_arrays(*self.params.values()))

    def _area(self, start: Any, t: Any) -> Any:
        return sum(
            np.where(rate > 0, rate * np.maximum(np.minimum(t, b) - np.maximum(start, a), 0), 0.0)
            for rate, (a, b) in zip(self.params.values(), self._pieces(), strict=True)
        )

    def log_expected(self, t: Any, start: Any) -> Any:
        return np.log(self._area(start, t))

    def local_maxima(self, start: float, end: float) -> Any:
        return np.r_[self.edges, np.nextafter(self.edges, np.inf)]  # both sides of each jump
