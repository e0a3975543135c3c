"""Regression beside statsmodels, a long table of rates beside a constant one, and `analyse`."""

import tracemalloc
from functools import partial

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
    """Time each record beside a Poisson regression with a trend on 10⁵ counts, in statsmodels."""
    design = sm.add_constant(np.linspace(0, 1, 100_000))
    peer = sm.GLM(rng.poisson(5, len(design)), design, sm.families.Poisson()).fit

    def timed(title: str, records: dict[str, nl.data.Data], **options: float) -> None:
        calls = (partial(nl.analyse, data, rng=0, **options) for data in records.values())
        unit, *seconds = median_seconds(peer, *calls, rounds=3)
        times = [f"{k} {x:.1f} ({x / unit:.0f})" for k, x in zip(records, seconds, strict=True)]
        print(f"`analyse` on {title}, in seconds (and in regressions): {', '.join(times)}.")

    for n in (200, 100_000):
        records = {
            "constant": worlds.constant(rng, n),
            "trend": worlds.trend(rng, n, 3),
            "step": worlds.step(rng, n, 3),
            "seasons": worlds.seasons(rng, n, 0.9),
            "clusters": worlds.clusters(rng, n, 4, 50 / n),
            "fleet": worlds.fleet(rng, n // 10, 10, 0.5, 1.5),
        }
        data = {name: worlds.as_data(world, nl) for name, world in records.items()}
        days = np.sort(rng.uniform(0, 700, round(2.4 * n)))
        is_kept = rng.random(len(days)) < np.sin(np.pi * days) ** 2 * np.where(days % 7 > 5, 0.4, 1)
        data["day and week"] = nl.Events(days[is_kept], 700, unit="days", origin="2024-01-01")
        timed(f"about {n:,} events", data)

    def hourly(weeks: int, unit: str = "hours", hour: float = 1.0) -> nl.Counts:
        t = np.arange(168 * weeks)
        means = 20 * np.exp(np.sin(t * np.pi / 12)) * np.where(t % 168 >= 120, 0.4, 1)
        return nl.Counts(
            rng.poisson(means * rng.gamma(20, 0.05, len(t))), (t + 1) * hour, unit=unit
        )

    units = {"seconds": 3600, "hours": 1, "days": 1 / 24, "weeks": 1 / 168}
    timed("ten weeks of hours", {unit: hourly(10, unit, hour) for unit, hour in units.items()})
    timed("ten weeks of hours with period=168", {"no unit": hourly(10, "")}, period=168)
    for weeks in (10, 100, 1000):
        counts = hourly(weeks)
        timed(f"{168 * weeks:,} hours", {"time": counts})
        tracemalloc.start()
        nl.analyse(counts, rng=0)
        print(f"Its peak memory is {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB.")
        tracemalloc.stop()


if __name__ == "__main__":
    for part in (regression, tables, analyses):
        part(np.random.default_rng(0))
