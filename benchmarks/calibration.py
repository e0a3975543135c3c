"""How often each 95% interval covers the truth, and each 5% test rejects it.

python benchmarks/calibration.py [SETS]      (2,000 data sets for each figure by default)
"""

import sys
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import nhpp_lab as nl

SIZES = (10, 40, 200)
Checks = Iterator[tuple[str, Callable[[], Any]]]


def holds(result: Any, truth: float) -> bool:
    return bool(np.all((result.lower <= truth) & (truth <= result.upper)))


def interval_checks(fit: nl.Fit, truth: nl.Model, methods: list[str], boot: Any) -> Checks:
    def covered(method: str) -> dict[str, bool]:
        table = nl.intervals(fit, method=method, **boot)
        return {name: holds(table.loc[name], x) for name, x in truth.params.items()}

    end = fit.data.end
    for method in methods:
        yield f"{method} interval for", partial(covered, method)
    yield "MTBF", lambda: holds(nl.mtbf(fit), 1 / truth.intensity(end))
    future = nl.simulate(truth, start=end, end=1.5 * end, rng=boot["rng"])
    yield "forecast", lambda: holds(nl.forecast(fit, until=1.5 * end, **boot), len(future))


def power_law(n: int, boot: Any, stop: str = "end") -> Checks:
    truth = nl.PowerLaw(n / 10**1.5, 1.5)
    data = nl.simulate(truth, rng=boot["rng"], **{stop: 10 if stop == "end" else n})
    fit = nl.fit(data, nl.PowerLaw)
    yield from interval_checks(fit, truth, ["profile", "wald", "exact", "bootstrap"], boot)
    yield from model_checks(fit, boot)


def model_checks(fit: nl.Fit, boot: Any) -> Checks:
    for method in ("cramer_von_mises", "gaps"):
        test = partial(nl.goodness_of_fit, fit, method=method, **boot)
        yield f"{method} test", lambda test=test: test().pvalue <= 0.05


def log_linear(n: int, boot: Any) -> Checks:
    truth = nl.LogLinear(np.log(n * 0.1 / np.expm1(1)), 0.1)
    fit = nl.fit(nl.simulate(truth, end=10, rng=boot["rng"]), nl.LogLinear)
    yield from interval_checks(fit, truth, ["profile", "wald", "bootstrap"], boot)
    yield from model_checks(fit, boot)
    yield "band for m(T/2)", lambda: holds(nl.band(fit, at=5).table, truth.mean(5))
    rate = truth.intensity(5)
    yield "band for λ(T/2)", lambda: holds(nl.band(fit, curve="intensity", at=5).table, rate)
    wait = nl.simulate(truth, start=10, events=1, rng=boot["rng"]).end - 10
    yield "wait for the next event", lambda: holds(nl.time_to_next(fit, **boot), wait)


def growth(n: int, boot: Any) -> Checks:
    truth = nl.GoelOkumoto(n / -np.expm1(-3), 0.3)
    fit = nl.fit(nl.simulate(truth, end=10, rng=boot["rng"]), nl.GoelOkumoto)
    yield from interval_checks(fit, truth, ["profile", "wald"], boot)
    yield "faults left", lambda: holds(nl.faults_left(fit), truth.expected(np.inf, start=10))
    target = truth.intensity(15)
    yield "time to an intensity", lambda: holds(nl.time_to_intensity(fit, target, **boot), 15)


def constant(n: int, boot: Any, stop: str = "end") -> Checks:
    truth = nl.Homogeneous(n / 10)
    data = nl.simulate(truth, rng=boot["rng"], **{stop: 10 if stop == "end" else n})
    exact = nl.intervals(nl.fit(data, nl.Homogeneous), method="exact")
    yield "exact interval for rate", lambda: holds(exact, truth.rate)
    for method in (
        "laplace",
        "mil_hdbk_189",
        "lewis_robinson",
        "anderson_darling",
        "likelihood_ratio",
    ):
        yield f"{method} test", lambda m=method: nl.trend_test(data, method=m).pvalue <= 0.05


def counts(n: int, boot: Any) -> Checks:
    data = nl.Counts(boot["rng"].poisson(n / 10, 10))
    for method in ("laplace", "likelihood_ratio"):
        yield f"{method} test", lambda m=method: nl.trend_test(data, method=m).pvalue <= 0.05
    test = partial(nl.goodness_of_fit, nl.fit(data, nl.LogLinear), **boot | {"replications": 19})
    yield "deviance test", lambda: test().pvalue <= 0.05


SCENES = {
    "PowerLaw, set end": power_law,
    "PowerLaw, set count": partial(power_law, stop="events"),
    "LogLinear": log_linear,
    "GoelOkumoto": growth,
    "Homogeneous, set end": constant,
    "Homogeneous, set count": partial(constant, stop="events"),
    "Homogeneous, counts": counts,
}


def measure(scene: str, n: int, sets: int) -> pd.Series:
    """Return each check's percentage, over the data sets for which it has an answer."""
    warnings.simplefilter("ignore", nl.ResultWarning)
    boot = {"replications": 199, "rng": np.random.default_rng([list(SCENES).index(scene), n])}
    rows = []
    for _ in range(sets):
        row: dict[str, Any] = {"no estimate": True}
        try:
            for name, check in SCENES[scene](n, boot):
                row["no estimate"] = False
                try:
                    found = check()
                except nl.NoEstimateError:
                    continue
                row |= (
                    {f"{name} {k}": v for k, v in found.items()}
                    if isinstance(found, dict)
                    else {name: found}
                )
        except nl.NoEstimateError:
            pass
        rows.append(row)
    return 100 * pd.DataFrame(rows, dtype=float).mean()


if __name__ == "__main__":
    sets = int(sys.argv[1]) if len(sys.argv) > 1 else 2000
    with ProcessPoolExecutor() as pool:
        jobs = {scene: [pool.submit(measure, scene, n, sets) for n in SIZES] for scene in SCENES}
        print("| Data | Method | 10 events | 40 events | 200 events |\n|---|---|---|---|---|")
        for scene, futures in jobs.items():
            for name, row in pd.concat([future.result() for future in futures], axis=1).iterrows():
                if name != "no estimate" or row.max() >= 0.5:
                    print(
                        f"| {scene} | {name} | {' | '.join(f'{x:.1f}' for x in row)} |", flush=True
                    )
