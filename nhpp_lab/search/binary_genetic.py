"""Genetic algorithms on strings of bits: our reading of two names that a paper cites. Lesson 13."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from nhpp_lab._checks import Array
from nhpp_lab.search.population import Population, check_memory
from nhpp_lab.search.settings import MOST_WAIT, Search, probability, setting


@dataclass(frozen=True, kw_only=True)
class CGA(Search):
    """The classical genetic algorithm, on strings of bits.

    Roulette selection on 1/loss, one-point crossover, bit-flip mutation; the best is kept.
    See lesson 13.

    Parameters
    ----------
    bits : int
        Each coordinate is a whole number of this many binary digits, spread evenly over its range.
        From 2 to 52, which is as many as a float holds.
    crossover, mutation : float
        The probabilities that a pair swaps tails, and that a bit flips.
    individuals, generations, patience, keep_populations, first_box
        As in `Search`.

    Examples
    --------
    >>> from nhpp_lab.search import CGA, minimize
    >>> search = CGA(bits=16)
    >>> minimize(lambda p: (p[:, 0] - 1) ** 2, [(-5, 5)], optimizer=search, rng=1).x.round(2)
    array([1.])
    """

    bits: int = setting(20, 2, 52, slider=(2, 30))
    crossover: float = probability(0.8)
    mutation: float = setting(0.02, 0, 1, slider=(0, 0.5))

    def begin(self, population: Population) -> None:
        runs, size, coordinates = population.x.shape
        check_memory(population.x.size * self.bits, "coordinates × bits")
        genes = population.rng.random((runs, size, coordinates * self.bits)) < 0.5
        if self.first_box is not None:  # spell out the places that were given
            shares = (population.x - population.low) / (population.high - population.low)
            whole = np.rint(shares * (2**self.bits - 1)).astype(np.int64)
            genes = (whole[..., None] >> np.arange(self.bits)[::-1] & 1).reshape(genes.shape) > 0
        self._settle(population, genes)

    def step(self, population: Population) -> None:
        rng, old = population.rng, population.memory.genes
        runs, size, length = old.shape
        genes = population.pick(old, population.roulette(self._fitness(population.loss)))

        first, second = slice(0, size - 1, 2), slice(1, size, 2)
        cut = rng.integers(1, length, (runs, size // 2, 1))
        swap = (np.arange(length) >= cut) & (rng.random(cut.shape) < self.crossover)
        a, b = genes[:, first], genes[:, second]
        genes[:, first], genes[:, second] = np.where(swap, b, a), np.where(swap, a, b)

        genes ^= rng.random(genes.shape) < self._flip_chances(population, length)
        genes[:, :1] = population.pick(old, population.loss.argmin(axis=1)[:, None])
        self._settle(population, genes)

    def _fitness(self, loss: Array) -> Array:
        least = loss.min(axis=1, keepdims=True)
        return np.nan_to_num(np.where(least > 0, least / loss, 1 / (1 + loss - least)))

    def _flip_chances(self, population: Population, length: int) -> Any:
        return self.mutation

    def _settle(self, population: Population, genes: Any) -> None:
        """Decode the genes, and evaluate them."""
        whole = genes.reshape(*population.x.shape, self.bits) @ 2.0 ** np.arange(self.bits)[::-1]
        population.x = population.low + (population.high - population.low) * whole / (
            2**self.bits - 1
        )
        population.memory.genes, population.loss = genes, population.evaluate(population.x)


@dataclass(frozen=True, kw_only=True)
class MGA(CGA):
    """The modified genetic algorithm: `CGA` with three changes.

    Fitness is rescaled to the rank, so that it still tells close rivals apart. A coordinate's last
    bit flips `bits` times as often as its first. And a stalled search restarts. See lesson 13.

    Parameters
    ----------
    stall : int
        After this many generations with no improvement, all but the best become random strings.
        The limit is 10⁹.
    bits, crossover, mutation
        As in `CGA`.
    individuals, generations, patience, keep_populations, first_box
        As in `Search`.

    Examples
    --------
    >>> from nhpp_lab.search import MGA, minimize
    >>> search = MGA(generations=200)
    >>> minimize(lambda p: (p[:, 0] - 1) ** 2, [(-5, 5)], optimizer=search, rng=1).x.round(2)
    array([1.])
    """

    stall: int = setting(50, 1, MOST_WAIT, slider=(1, 60))

    def begin(self, population: Population) -> None:
        super().begin(population)
        population.memory.idle = np.zeros(len(population.x), int)

    def step(self, population: Population) -> None:
        before, idle = population.best_loss, population.memory.idle
        super().step(population)
        population.memory.idle = np.where(
            (population.best_loss < before) | (idle >= self.stall), 0, idle + 1
        )

    def _fitness(self, loss: Array) -> Array:
        return 1.0 + (loss[:, None, :] > loss[:, :, None]).sum(axis=2)  # 1 + how many it beats

    def _flip_chances(self, population: Population, length: int) -> Any:
        weights = 2 * (np.arange(length) % self.bits + 1) / (self.bits + 1)  # their mean is 1
        stalled = population.memory.idle[:, None, None] >= self.stall
        return np.where(stalled, 0.5, self.mutation * weights)  # a fair flip makes any bit random
