"""The particle swarms of the Mosul and Badush papers, with the settings they list. Lesson 11."""

from dataclasses import dataclass

from nhpp_lab.search.particle_swarm import PSO
from nhpp_lab.search.population import Population
from nhpp_lab.search.settings import MOST_GENERATIONS, setting


@dataclass(frozen=True, kw_only=True)
class BadushPSO(PSO):
    """The Badush paper's `PSO`, "pso_badush": θ from 0.9 to 0.4, for at most 25 generations.

    Every particle starts at the velocity V, and the swarm stops once it has gathered at its best
    point. Both are our readings: the paper lists V = 0.6 and 0.8 without saying what V is, and
    stops on convergence. See lesson 11.

    Parameters
    ----------
    velocity : float
        V: each coordinate of the first v, in that coordinate's own units. Try 0.8 too.
    tolerance : float
        It has converged when every particle is nearer to the best than this share of the box's
        width, in each coordinate. 0 means never.
    first_inertia, last_inertia, c1, c2, speed_cap
        As in `PSO`.
    individuals, generations, patience, keep_populations, first_box
        As in `Search`.

    Examples
    --------
    >>> from nhpp_lab.search import BadushPSO, minimize
    >>> search = BadushPSO(velocity=0.8, generations=100)
    >>> found = minimize(lambda p: (p[:, 0] - 1) ** 2, [(-5, 5)], optimizer=search, rng=1)
    >>> found.x.round(2), found.converged
    (array([1.]), True)
    """

    generations: int = setting(25, 0, MOST_GENERATIONS)
    velocity: float = setting(0.6, -1e100, 1e100, slider=(0, 1))
    tolerance: float = setting(1e-3, 0, 1)

    _listed_as = "pso_badush"
    _can_converge = True

    def begin(self, population: Population) -> None:
        super().begin(population)
        population.memory.v += self.velocity

    def step(self, population: Population) -> None:
        super().step(population)
        distance = abs(population.x - population.best) / (population.high - population.low)
        population.stopped |= distance.max(axis=(1, 2)) < self.tolerance

    def _reason(self, population: Population) -> str:
        runs, done = len(population.stopped), population.stopped.sum()
        if runs > 1:
            return f"{done} of {runs} runs converged within {self.generations} generations"
        if done:
            return f"converged in generation {population.generation}"
        return f"ran out of its {self.generations} generations before it converged"


@dataclass(frozen=True, kw_only=True)
class MosulPSO(BadushPSO):
    """The Mosul paper's `PSO`, "pso_mosul": θ = 1, for at most 100 generations.

    Nothing slows its particles, so they seldom gather. See lesson 11.

    Parameters
    ----------
    velocity, tolerance
        Our readings of V and of the stop on convergence, as in `BadushPSO`.
    first_inertia, last_inertia, c1, c2, speed_cap
        As in `PSO`.
    individuals, generations, patience, keep_populations, first_box
        As in `Search`.

    Examples
    --------
    >>> from nhpp_lab.search import MosulPSO, minimize
    >>> minimize(lambda p: (p[:, 0] - 1) ** 2, [(-5, 5)], optimizer=MosulPSO(), rng=1).reason
    'ran out of its 100 generations before it converged'
    """

    generations: int = setting(100, 0, MOST_GENERATIONS)
    first_inertia: float = setting(1.0, 0, 2, slider=(0, 1))
    last_inertia: float = setting(1.0, 0, 2, slider=(0, 1))

    _listed_as = "pso_mosul"
