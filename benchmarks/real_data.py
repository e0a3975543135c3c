"""Regression beside statsmodels, a long table of rates beside a constant one, and `analyse`."""

import numpy as np
import pandas as pd
import statsmodels.api as sm
import worlds
from timing import median_seconds, report

import nhpp_lab as nl


def regression(rng: np.random.Generator) -> None:
    """Each side starts from the table, and ends with the estimates and their standard errors."""
    table = pd.DataFrame(rng.normal(size=(100_000, 10)), columns=list("abcdefghij"))
    exposure = rng.uniform(0.5, 2, len(table))
    counts = rng.poisson(exposure * np.exp(0.5 + table @ np.linspace(-0.2, 0.2, 10)))

    def ours() -> list[float]:
        data = nl.Counts(counts, exposure=exposure, covariates=table)
        return list(nl.fit(data, nl.Homogeneous, covariates=list(table)).se.values())

    def glm() -> np.ndarray:
        return (
            sm.GLM(counts, sm.add_constant(table), sm.families.Poisson(), exposure=exposure)
            .fit()
            .bse
        )

    def newton() -> np.ndarray:
        return sm.Poisson(counts, sm.add_constant(table), exposure=exposure).fit(disp=False).bse

    for name, peer in {"GLM": glm, "Poisson": newton}.items():
        assert np.allclose(ours()[1:], peer()[1:], rtol=1e-5)
        report(f"Poisson regression, 10⁵ rows and 10 covariates; statsmodels' `{name}`", ours, peer)


def tables(rng: np.random.Generator) -> None:
    rates = rng.exponential(1, 100_000) * (rng.random(100_000) < 0.8)
    for repeat, end in [(False, 100_000), (True, 400_000)]:
        table = nl.RateTable(np.arange(100_001), rates * 1e6 / rates.mean() / end, repeat)
        report(
            f"10⁶ events from a {'repeating ' * repeat}`RateTable` of 10⁵ rates; our constant rate",
            lambda table=table, end=end: nl.simulate(table, end=end, rng=0),
            lambda end=end: nl.simulate(nl.Homogeneous(1e6 / end), end=end, rng=0),
        )


def analyses(rng: np.random.Generator) -> None:
    for n in (200, 100_000):
        records = {
            "constant": worlds.constant(rng, n),
            "trend": worlds.trend(rng, n, 3),
            "step": worlds.step(rng, n, 3),
            "seasons": worlds.seasons(rng, n, 0.9),
            "clusters": worlds.clusters(rng, n, 4, 50 / n),
            "fleet": worlds.fleet(rng, n // 10, 10, 0.5, 1.5),
        }
        data = [worlds.as_data(world, nl) for world in records.values()]
        seconds = median_seconds(*(lambda x=x: nl.analyse(x, rng=0) for x in data), rounds=3)
        times = ", ".join(f"{name} {x:.1f}" for name, x in zip(records, seconds, strict=True))
        print(f"`analyse` on about {n:,} events, in seconds: {times}.")


if __name__ == "__main__":
    for part in (regression, tables, analyses):
        part(np.random.default_rng(0))
