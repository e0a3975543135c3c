"""Particle swarm optimisation. See lesson 11."""

from dataclasses import dataclass

import numpy as np

from nhpp_lab.search.population import Population
from nhpp_lab.search.settings import Search, setting


@dataclass(frozen=True, kw_only=True)
class PSO(Search):
    """Particle swarm: v ← θv + c₁r(own best − x) + c₂r(swarm best − x), and then x ← x + v.

    Each r is uniform on (0, 1). A particle bounces off a wall. See lesson 11.

    Parameters
    ----------
    first_inertia, last_inertia : float
        θ goes linearly between them, as in the Badush paper. Both 1 is the Mosul paper's form.
    c1, c2 : float
        The pulls toward a particle's own best point, and toward the swarm's.
    speed_cap : float
        Limits each coordinate of v to this share of the box's width; 0 means no cap.
    individuals, generations, patience, keep_populations, first_box
        As in `Search`.

    Examples
    --------
    >>> from nhpp_lab.search import PSO, minimize
    >>> search = PSO(generations=100)
    >>> minimize(lambda p: (p[:, 0] - 1) ** 2, [(-5, 5)], optimizer=search, rng=1).x.round(2)
    array([1.])
    """

    first_inertia: float = setting(0.9, 0, 2, slider=(0, 1))
    last_inertia: float = setting(0.4, 0, 2, slider=(0, 1))
    c1: float = setting(1.0, 0, slider=(0, 3))
    c2: float = setting(1.0, 0, slider=(0, 3))
    speed_cap: float = setting(0.0, 0, slider=(0, 1))

    def begin(self, population: Population) -> None:
        super().begin(population)
        memory = population.memory
        memory.v, memory.own, memory.own_loss = 0 * population.x, population.x, population.loss

    def step(self, population: Population) -> None:
        x, memory, width = population.x, population.memory, population.high - population.low
        inertia = (
            self.first_inertia + (self.last_inertia - self.first_inertia) * population.progress
        )
        r1, r2 = population.rng.random((2, *x.shape))  # one for each coordinate
        v = (
            inertia * memory.v
            + self.c1 * r1 * (memory.own - x)
            + self.c2 * r2 * (population.best - x)
        )
        if self.speed_cap:
            v = np.clip(v, -self.speed_cap * width, self.speed_cap * width)
        x, turned = population.bounce(x + v)
        population.x, memory.v, population.loss = x, np.where(turned, -v, v), population.evaluate(x)
        is_better = population.loss < memory.own_loss
        memory.own = np.where(is_better[..., None], x, memory.own)
        memory.own_loss = np.minimum(population.loss, memory.own_loss)
