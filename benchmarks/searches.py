"""Population searches beside pyswarms and niapy: 20 individuals, 1,000 generations, one loss."""

import os
import tempfile

import numpy as np
from niapy.algorithms.basic import FlowerPollinationAlgorithm
from niapy.problems import Problem
from niapy.task import Task
from timing import median_seconds, report, row

import nhpp_lab as nl

T, Y = nl.load("tandem").cumulative()
LOW, HIGH = np.array([0.0, 0.0]), np.array([1000.0, 1.0])


def loss(points: np.ndarray) -> np.ndarray:
    return ((Y + points[..., :1] * np.expm1(-points[..., 1:] * T)) ** 2).mean(axis=-1)


class Tandem(Problem):
    def _evaluate(self, x: np.ndarray) -> np.ndarray:
        return loss(x)


def ours(name: str, runs: int) -> float:
    return nl.search.minimize(loss, np.c_[LOW, HIGH], optimizer=name, runs=runs, rng=0).value.min()


def pyswarms_run() -> float:
    from pyswarms.single import GlobalBestPSO

    swarm = GlobalBestPSO(20, 2, {"c1": 1, "c2": 1, "w": 0.9}, (LOW, HIGH), {"w": "lin_variation"})
    return swarm.optimize(loss, 1000, verbose=False)[0]


def niapy_run() -> float:
    task = Task(problem=Tandem(2, LOW, HIGH), max_iters=1000)
    return FlowerPollinationAlgorithm(population_size=20, p=0.8).run(task)[1]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)  # pyswarms leaves a log file where it runs
        entries = [("pso", "pyswarms", pyswarms_run), ("fpa", "niapy", niapy_run)]
        for name, package, peer in entries:
            assert np.isclose(ours(name, 5), min(peer() for _ in range(5)), rtol=1e-2)
            report(f"One {name} run; {package}", lambda n=name: ours(n, 1), peer)
            many, ten = median_seconds(
                lambda n=name: ours(n, 100), lambda p=peer: [p() for _ in range(10)], rounds=3
            )
            row(f"100 {name} runs; ten times 10 of {package}", many, 10 * ten)
