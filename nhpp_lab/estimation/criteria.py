"""What a fit minimises.

A criterion works in two steps. `terms` evaluates the model, in logarithms; `loss` turns the terms
into one number, as if the intensity were multiplied by e^shift. `best_shift` is the shift that
makes the loss least, which is how a fit solves for a model's scale. If the model's parameters are
columns of values, there is a row of terms and a loss for each.
"""

from typing import Any

import numpy as np
import scipy

from nhpp_lab._checks import Array
from nhpp_lab.data import Counts, Data, Events, Fleet
from nhpp_lab.models import Model


class Criterion:
    """The base of the criteria. With `after`, only what was seen later than that time counts."""

    size: float  # about how large a change of the loss is when the model changes a lot
    points: int  # at how many times a model is evaluated
    width: int  # how many terms there are
    smooth = True

    def __init__(self, data: Data, after: float = -np.inf) -> None:
        raise NotImplementedError

    def terms(self, model: Model) -> Array:
        raise NotImplementedError

    def best_shift(self, terms: Array) -> Array:
        raise NotImplementedError

    def loss(self, terms: Array, shift: Any) -> Array:
        raise NotImplementedError

    def __call__(self, model: Model) -> float:
        with np.errstate(all="ignore"):
            return float(self.loss(self.terms(model), 0.0))


class Likelihood(Criterion):
    """Minus the log-likelihood. See lesson 05.

    Events: Σ ln λ(tᵢ) − (m(T) − m(s)). Counts: Σ (kⱼ ln Δmⱼ − Δmⱼ − ln kⱼ!). A fleet: the sum.
    """

    width = 2

    def __init__(self, data: Data, after: float = -np.inf) -> None:
        self.constant = 0.0
        self.counts = None
        if isinstance(data, Counts):
            later = data.ends > after
            after = data.edges[later.argmax()]
            used = later & (data.counts > 0)
            self.lefts, self.times = data.edges[:-1][used], data.ends[used]
            self.counts = data.counts[used].astype(float)
            self.constant = scipy.special.gammaln(self.counts + 1).sum()
        elif isinstance(data, Events | Fleet):
            self.times = data.times[data.times > after]
        self.n = len(self.times) if self.counts is None else self.counts.sum()
        starts, ends = data._windows()
        self.starts, self.ends = np.maximum(starts, after)[ends > after], ends[ends > after]
        self.size, self.points = max(self.n, 1), len(self.times) + len(self.ends)

    def terms(self, model: Model) -> Array:
        """Return the sum over the events, and the logarithm of the expected total."""
        if self.counts is None:
            seen = model._log_intensity(self.times).sum(axis=-1)
        else:
            seen = model._log_between(self.lefts, self.times) @ self.counts
        total = np.logaddexp.reduce(model._log_between(self.starts, self.ends), axis=-1)
        return np.array([seen, total]).T

    def best_shift(self, terms: Array) -> Array:
        return np.log(self.n) - terms[..., 1]  # so that the model expects n events

    def loss(self, terms: Array, shift: Any) -> Array:
        return np.exp(terms[..., 1] + shift) - terms[..., 0] - self.n * shift + self.constant


class _Cumulative(Criterion):
    """Compares the running total yᵢ with μᵢ = m(tᵢ) − m(s), whose logarithms are the terms.

    For a fleet both are totals over all its systems.
    """

    size = 1.0
    keeps_zeros = False

    def __init__(self, data: Data, after: float = -np.inf) -> None:
        t, y = data.cumulative()
        used = (t > after) & ((y > 0) | self.keeps_zeros)
        self.start, self.t, self.y = data.start, t[used], y[used]
        self.edges = None
        self.points = self.width = len(self.t)
        if isinstance(data, Fleet):
            self.edges = np.unique(np.concatenate([self.t, data.starts, data.ends]))
            self.watched = data._watched(self.edges[1:])
            self.places = np.searchsorted(self.edges, self.t) - 1
            self.points = len(self.edges)

    def terms(self, model: Model) -> Array:
        if self.edges is None:
            log_mean = model._log_between(self.start, self.t)
        else:
            pieces = np.log(self.watched) + model._log_between(self.edges[:-1], self.edges[1:])
            log_mean = np.logaddexp.accumulate(pieces, axis=-1)[..., self.places]
        return np.where(self.t > self.start, log_mean, -np.inf)

    @staticmethod
    def _shifted(terms: Array, shift: Any) -> Array:
        return terms + np.asarray(shift)[..., None]


class LeastSquares(_Cumulative):
    """The mean of (yᵢ − μᵢ)², which is the mean squared error. See lesson 06."""

    keeps_zeros = True

    def __init__(self, data: Data, after: float = -np.inf) -> None:
        super().__init__(data, after)
        self.size = max(data.n_events, 1)

    def best_shift(self, terms: Array) -> Array:
        last = terms[..., -1]
        shape = np.exp(self._shifted(terms, -last))  # ends at 1, so that nothing overflows
        return np.log(shape @ self.y / (shape**2).sum(axis=-1)) - last

    def loss(self, terms: Array, shift: Any) -> Array:
        return ((self.y - np.exp(self._shifted(terms, shift))) ** 2).mean(axis=-1)


class LogLeastSquares(_Cumulative):
    """The mean of (ln yᵢ − ln μᵢ)². For the power law its minimum is Duane's line."""

    def best_shift(self, terms: Array) -> Array:
        return (np.log(self.y) - terms).mean(axis=-1)

    def loss(self, terms: Array, shift: Any) -> Array:
        return ((np.log(self.y) - self._shifted(terms, shift)) ** 2).mean(axis=-1)


class MaximumPercentageError(_Cumulative):
    """The largest of |yᵢ − μᵢ| / yᵢ."""

    smooth = False

    def best_shift(self, terms: Array) -> Array:
        ratios = terms - np.log(self.y)  # the worst error above must equal the worst one below
        return np.log(2) - np.logaddexp(ratios.max(axis=-1), ratios.min(axis=-1))

    def loss(self, terms: Array, shift: Any) -> Array:
        return np.abs(1 - np.exp(self._shifted(terms, shift)) / self.y).max(axis=-1)


CRITERIA: dict[str, type[Criterion]] = {
    "likelihood": Likelihood,
    "least_squares": LeastSquares,
    "log_least_squares": LogLeastSquares,
    "mpe": MaximumPercentageError,
}
