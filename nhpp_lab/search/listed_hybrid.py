"""The hybrid as the flower-pollination study lists it. See lesson 13."""

from dataclasses import dataclass

import numpy as np

from nhpp_lab.errors import DataError
from nhpp_lab.search.listed_genetic import ListedRGA, blend
from nhpp_lab.search.listed_pollination import ListedFPA, pollinate_in_turn
from nhpp_lab.search.population import Population
from nhpp_lab.search.settings import MOST_WAIT, setting


@dataclass(frozen=True, kw_only=True)
class ListedHFPA(ListedFPA, ListedRGA):
    """`HFPA` as the study lists it, "hfpa_listed": `ListedRGA`, and then `ListedFPA`.

    The stall is tested only at every tenth generation. The genetic phase lasts for at most
    `generations`, and the flowers then get as many again. See lesson 13.

    Parameters
    ----------
    tolerance, stall : float and int
        Every `stall` generations, hand over if the best has fallen by under `tolerance` since the
        last test. `stall` is 10⁹ at most.
    root : bool, optional
        Test the square root of the loss, since the study's loss is the RMSE. By default a fit or a
        race by least squares does so, and nothing else. The values reported are never roots.
    crossover, switch, scale, index
        As in `ListedRGA` and `FPA`.
    individuals, generations, patience, keep_populations, first_box
        As in `Search`.

    Examples
    --------
    >>> from nhpp_lab.search import ListedHFPA, minimize
    >>> search = ListedHFPA(generations=50)
    >>> found = minimize(lambda p: (p[:, 0] - 1) ** 2, [(-5, 5)], optimizer=search, rng=1)
    >>> found.handover % 10, len(found.history) - 1 - found.handover
    (0, 50)
    """

    tolerance: float = setting(1e-4, 0)
    stall: int = setting(10, 1, MOST_WAIT, slider=(1, 30))
    root: bool | None = None

    _listed_as = "hfpa_listed"
    _phases = 2

    def begin(self, population: Population) -> None:
        super().begin(population)
        population.memory.tested = population.best_loss
        population.memory.handover = np.zeros(len(population.x), int)

    def step(self, population: Population) -> None:
        memory, g = population.memory, population.generation
        breeding = memory.handover == 0  # each run hands over in its own time
        if not breeding.all():
            pollinate_in_turn(self, population, ~breeding[:, None] if breeding.any() else None)
        if breeding.any():
            children, where = blend(self, population), breeding[:, None]
            population.move(children, population.evaluate(children, where), where)
            memory.trial[breeding] = children[breeding]

        if g % self.stall == 0:
            before, now = np.array([memory.tested, population.best_loss])
            fall = np.sqrt(before) - np.sqrt(now) if self.root else before - now
            memory.handover[breeding & ~(fall >= self.tolerance)] = g
            memory.tested = now
        if g == self.generations:
            memory.handover[memory.handover == 0] = g
        population.stopped = (memory.handover > 0) & (g >= memory.handover + self.generations)

    def _reason(self, population: Population) -> str:
        return f"all {self.generations} generations after the hand-over were made"

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.root, bool | None):
            raise DataError(f"ListedHFPA's root is {self.root!r}. Give True or False.")
