"""Laplace's approximation for a negative binomial regression whose effects have a normal prior.

Newton's method finds the posterior mode. The normal distribution with the Hessian there stands in
for the posterior, and its integral is the evidence. The first effects have a tridiagonal precision,
and no row has two of them. So a banded Cholesky factor and a Schur complement make each step linear
in their number. The hyperparameters are summed over on a grid, from its highest point outward.
See Rue, Martino and Chopin (2009).
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
import scipy

from nhpp_lab._checks import Array, Rng

Sparse: TypeAlias = "scipy.sparse.csr_array"
Settings: TypeAlias = dict[str, float]

MOST_ITERATIONS, MOST_HALVINGS = 100, 30
TOLERANCE = 0.01  # of twice the gain in log density that one more step promises
NARROW = 16  # columns, up to which a dense matrix is quicker than a sparse one


class Prior(NamedTuple):
    """The effects are `scale`·z, so a scale of 0 removes one. z is normal, with mean 0.

    Its precision is `band` for the first effects (the diagonal, and the one below it), and `dense`
    for the rest. `log_determinant` is that of the whole.
    """

    scale: Array
    band: Array
    dense: Array
    log_determinant: float

    def precision_times(self, z: Array) -> Array:
        diagonal, below = self.band
        first = z[: len(diagonal)]
        product = diagonal * first
        product[1:] += below[:-1] * first[:-1]
        product[:-1] += below[:-1] * first[1:]
        return np.concatenate([product, self.dense @ z[len(diagonal) :]])


class Cholesky(NamedTuple):
    """The factor L of a Hessian L·Lᵀ, in blocks: [[band, 0], [crossᵀ, dense]]."""

    band: Array
    cross: Array
    dense: Array

    def solve(self, b: Array) -> Array:
        """Return L⁻¹b."""
        size = len(self.cross)
        first = scipy.linalg.lapack.dtbtrs(self.band, b[:size], uplo="L")[0]
        rest = scipy.linalg.lapack.dtrtrs(self.dense, b[size:] - self.cross.T @ first, lower=1)[0]
        return np.concatenate([first, rest])

    def solve_transposed(self, b: Array) -> Array:
        """Return L⁻ᵀb. If b is standard normal, that has the inverse Hessian as its covariance."""
        size = len(self.cross)
        rest = scipy.linalg.lapack.dtrtrs(self.dense, b[size:], lower=1, trans=1)[0]
        first = scipy.linalg.lapack.dtbtrs(self.band, b[:size] - self.cross @ rest, "L", "T")[0]
        return np.concatenate([first, rest])


class Mode(NamedTuple):
    """The `effects` at the posterior mode, the log `evidence`, and the Hessian's `factor`."""

    effects: Array
    evidence: float
    factor: Cholesky


class Regression:
    """Each `count` is negative binomial, with the mean μ = exp(`offset` + `design` @ effects).

    The first `banded` columns are indicators. A count with the shape r has the variance μ + μ²/r.
    """

    def __init__(self, count: Array, offset: Array, design: Sparse, banded: int) -> None:
        self.count, self.offset, self.design = count, offset, design
        self._transposed = design.T.tocsr()
        self._rest = design[:, banded:]
        if self._rest.shape[1] <= NARROW:
            self._rest = self._rest.toarray()

    @np.errstate(all="ignore")
    def mode(self, prior: Prior, shape: Array, start: Array, shift: Array | float = 0.0) -> Mode:
        """Run Newton's method from `start`, with `shift` added to the offset."""
        count, offset = self.count, self.offset + shift - np.log(shape)

        def log_density(z: Array) -> tuple[float, Array]:
            odds = np.exp(offset + self.design @ (prior.scale * z))  # μ/r
            loglik = -count @ np.log1p(1 / odds.clip(1e-300)) - shape @ np.log1p(odds)
            return loglik - z @ prior.precision_times(z) / 2, odds

        z = start / np.where(prior.scale > 0, prior.scale, np.inf)
        density, odds = log_density(z)
        for _ in range(MOST_ITERATIONS):
            residuals = (count - shape * odds) / (1 + odds)
            factor = self._factor(prior, (count + shape) * odds / (1 + odds) ** 2)
            gradient = prior.scale * (self._transposed @ residuals) - prior.precision_times(z)
            half_step = factor.solve(gradient)
            step = factor.solve_transposed(half_step)
            if half_step @ half_step < TOLERANCE:
                z = z + step
                break
            for length in 0.5 ** np.arange(MOST_HALVINGS):
                found = log_density(z + length * step)
                if found[0] > density:
                    break
            else:  # rounding error hides any further gain
                break
            z = z + length * step
            density, odds = found
        constant = -np.sum(scipy.special.betaln(shape, count + 1) + np.log(count + shape))
        log_determinant = np.log(factor.band[0]).sum() + np.log(factor.dense.diagonal()).sum()
        evidence = density + constant + prior.log_determinant / 2 - log_determinant
        return Mode(prior.scale * z, evidence, factor)

    def draw(self, prior: Prior, shape: Array, start: Array, size: int, rng: Rng) -> Array:
        """Return `size` draws of the effects, as columns, in antithetic pairs.

        The posterior is skewed, so its mean is not its mode. With s² the variance of ln μ, the mode
        for an offset that is larger by s²(1 − μ/r)/(1 + μ/r)/2 is the mean, to first order. Without
        that, the rate would be too high wherever events are few.
        """
        mode = self.mode(prior, shape, start)
        noise = rng.standard_normal((len(start), size // 2))
        errors = prior.scale[:, None] * mode.factor.solve_transposed(noise)
        variance = np.mean((self.design @ errors[:, :200]) ** 2, axis=1)
        log_odds = self.offset + self.design @ mode.effects - np.log(shape)
        shift = -np.tanh(log_odds / 2) * variance / 2
        mean = self.mode(prior, shape, mode.effects, shift).effects
        return mean[:, None] + np.hstack([errors, -errors])

    def _factor(self, prior: Prior, weights: Array) -> Cholesky:
        """Factor the Hessian: the prior's precision, plus designᵀ·diag(weights)·design."""
        size, scale = prior.band.shape[1], prior.scale
        information = self._transposed @ (self._rest * weights[:, None])
        if scipy.sparse.issparse(information):
            information = information.toarray()
        information *= scale[:, None]
        information *= scale[size:]
        band = prior.band.copy()
        band[0] += scale[:size] ** 2 * (self._transposed @ weights)[:size]
        band = scipy.linalg.cholesky_banded(band, lower=True, check_finite=False)
        cross = scipy.linalg.lapack.dtbtrs(band, information[:size], uplo="L")[0]
        schur = prior.dense + information[size:] - cross.T @ cross
        return Cholesky(band, cross, np.linalg.cholesky(schur))


class Axis(NamedTuple):
    """The `values` of a hyperparameter, their log `prior` probabilities, and where to begin."""

    values: Array
    prior: Array
    usual: int

    @classmethod
    def of(cls, values: Array, survival: Callable[[Array], Array], zero: float = 0.0) -> "Axis":
        """Give each value the probability near it, by the prior's survival function.

        With the probability `zero`, the value is 0 instead.
        """
        above = np.r_[1, survival(np.sqrt(values[1:] * values[:-1])), 0]
        mass = np.maximum(-np.diff(above), 1e-15)
        usual = int(np.argmax(mass))
        if zero:
            return cls(np.append(0, values), np.log(np.append(zero, (1 - zero) * mass)), usual + 1)
        return cls(values, np.log(mass), usual)


class Grid:
    """The points of a grid of hyperparameters that have been visited.

    `solve(settings, start)` gives the mode at one of them. `weights` holds the logarithm of
    prior × evidence, and `effects` the mode, by each point's tuple of places on the axes.
    """

    def __init__(self, axes: dict[str, Axis], solve: Callable[..., Mode], start: Array) -> None:
        self.axes, self.solve, self._start = axes, solve, start
        self.weights: dict[tuple, float] = {}
        self.effects: dict[tuple, Array] = {}
        self._last = np.array([len(axis.values) - 1 for axis in axes.values()])
        along = np.eye(len(axes), dtype=int)
        ridge = along[:2].sum(axis=0)  # the first two trade against each other
        self._moves = [*along, *-along, ridge, -ridge]

    @property
    def best(self) -> tuple:
        return max(self.weights, key=self.weights.__getitem__)

    @property
    def height(self) -> float:
        return self.weights[self.best]

    def settings(self, point: tuple) -> Settings:
        return {name: self.axes[name].values[i] for name, i in zip(self.axes, point, strict=True)}

    def visit(self, near: Settings) -> None:
        """Visit the point that is nearest to some settings."""
        places = [
            np.argmin(abs(axis.values - near[name])) if name in near else axis.usual
            for name, axis in self.axes.items()
        ]
        self._visit(np.array(places), self._start)

    def climb(self, near: Settings) -> Settings:
        """Find the highest point by pattern search, from some settings. Return its own."""
        self.visit(near)
        best = None
        while best != self.best:
            best = self.best
            for move in self._moves:
                stride = 1
                while self._improves(stride * move):
                    stride *= 2
            for i, axis in enumerate(self.axes.values()):  # 0 has a probability of its own
                if axis.values[0] == 0:
                    self._improves(self._moves[i] * (-self.best[i] or axis.usual))
        return self.settings(self.best)

    def spread(self, lowest: float) -> None:
        """Visit the neighbours of every point whose log weight is above `lowest`."""
        done: set[tuple] = set()
        while due := [x for x, weight in self.weights.items() if weight > lowest and x not in done]:
            done.update(due)
            for point, move in itertools.product(due, self._moves):
                self._visit(point + move, self.effects[point])

    def _improves(self, move: np.ndarray) -> bool:
        best = self.best
        self._visit(best + move, self.effects[best])
        return self.best != best

    def _visit(self, places: np.ndarray, start: Array) -> None:
        point = tuple(places.clip(0, self._last).tolist())
        if point in self.weights:
            return
        prior = sum(axis.prior[i] for axis, i in zip(self.axes.values(), point, strict=True))
        try:
            effects, evidence, _ = self.solve(self.settings(point), start)
        except np.linalg.LinAlgError:  # counts near 10¹⁵ leave the Hessian with no digits
            effects, evidence = start, -np.inf
        self.weights[point] = prior + evidence if np.isfinite(evidence) else -np.inf
        self.effects[point] = effects
