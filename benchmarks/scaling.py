"""Time and memory of every fit, test and simulator, at 10⁴, 10⁵ and 10⁶ events."""

import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import nhpp_lab as nl

STEPS = nl.PiecewiseConstant.family(edges=[0, 3, 10])
CYCLE = nl.Periodic.family(period=2.5)
TREND_TESTS = ["laplace", "mil_hdbk_189", "lewis_robinson", "anderson_darling", "likelihood_ratio"]


def jobs(n: int) -> Iterator[tuple[str, Callable[[], object]]]:
    truths = [
        nl.Homogeneous(n / 10),
        nl.PowerLaw(n / 100, 2),
        nl.LogLinear(np.log(n / 17), 0.1),
        nl.GoelOkumoto(n, 0.4),
        nl.DelayedS(n, 0.7),
        nl.InflectionS(n, 0.9, 20),
        nl.Linear(n / 20, n / 100),
        STEPS(n / 6, n / 14),
        CYCLE(np.log(n / 12.7), 1, 0),
    ]
    for truth in truths:
        yield (
            f"fit, {type(truth).__name__}",
            partial(nl.fit, nl.simulate(truth, end=10, rng=0), type(truth)),
        )
    power, data = truths[1], nl.simulate(truths[1], end=10, rng=0)
    for criterion in ("least_squares", "log_least_squares", "mpe"):
        yield f"fit by {criterion}", partial(nl.fit, data, nl.PowerLaw, criterion=criterion)
    for method in ("inversion", "order_statistics", "thinning"):
        yield f"simulate by {method}", partial(nl.simulate, power, end=10, method=method, rng=0)
    yield "simulate Periodic", partial(nl.simulate, truths[-1], end=10, rng=0)
    for method in TREND_TESTS:
        yield f"trend test, {method}", partial(nl.trend_test, data, method=method)
    fit, few = nl.fit(data, nl.PowerLaw), {"replications": 20, "rng": 0}
    for method in ("cramer_von_mises", "gaps"):
        yield f"test of fit, {method}", partial(nl.goodness_of_fit, fit, method=method, **few)
    yield "profile intervals", partial(nl.intervals, fit, method="profile")
    yield "forecast", partial(nl.forecast, fit, until=11, **few)
    yield "posterior", partial(nl.posterior, data, nl.PowerLaw)
    yield "piecewise mean", partial(nl.piecewise_mean, data)
    yield "kernel intensity", partial(nl.kernel_intensity, data)
    fleet = nl.simulate(nl.PowerLaw(0.2, 2), end=10, paths=n // 20, rng=0)
    pooled = nl.fit(fleet, nl.PowerLaw)
    yield "fleet: fit", partial(nl.fit, fleet, nl.PowerLaw)
    yield "fleet: mean cumulative function", partial(nl.mean_cumulative, fleet)
    yield "fleet: common β", partial(nl.common_beta_test, fleet)
    yield "fleet: Lewis–Robinson", partial(nl.trend_test, fleet, method="lewis_robinson")
    yield "fleet: test of fit", partial(nl.goodness_of_fit, pooled, **few)
    yield "fleet: forecast", partial(nl.forecast, pooled, until=11, **few)


def measure(job: Callable[[], object]) -> tuple[float, float]:
    """Return the least time of a few runs, and the most memory that one of them allocated."""
    times: list[float] = []
    while len(times) < 5 and sum(times) < 1:
        began = time.perf_counter()
        job()
        times.append(time.perf_counter() - began)
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(times), peak / 1e6


def main() -> None:
    found: dict[str, list[tuple[float, float]]] = {}
    for n in (10**4, 10**5, 10**6):
        for name, job in jobs(n):
            found.setdefault(name, []).append(measure(job))
    print(
        "\n| Work | ms at 10⁴ | at 10⁵ | at 10⁶ | MB at 10⁴ | at 10⁵ | at 10⁶ |\n"
        + "|---" * 7
        + "|"
    )
    for name, rows in found.items():
        times, sizes = zip(*rows, strict=True)
        cells = [*(1e3 * seconds for seconds in times), *sizes]
        print("|", " | ".join([name, *(format(float(f"{x:.2g}"), ",g") for x in cells)]), "|")


if __name__ == "__main__":
    main()
