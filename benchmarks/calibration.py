"""How often each 95% interval covers the truth, and each 5% test rejects it. For coverage.md.

python benchmarks/calibration.py [SHARE] [SCENE ...]     (a share of the data sets; some scenes)
"""

import sys
import warnings
import zlib
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import nhpp_lab as nl

SIZES, STOPS, END = (5, 10, 40, 200), ("end", "count"), 10.0
PIECES = nl.PiecewiseConstant.family(edges=[0, 3, 6, 10])
CYCLE = nl.Periodic.family(period=2.5)
TRENDS = ["laplace", "mil_hdbk_189", "lewis_robinson", "anderson_darling", "likelihood_ratio"]
Checks = Iterator[tuple[str, Callable[[], Any]]]


class Step(nl.Model):
    """A user's model with a jump."""

    before = nl.Parameter(1.0, above=0)
    after = nl.Parameter(1.0, above=0)
    time = nl.Parameter(5.0, above=0, unit="time")

    def intensity(self, t: Any) -> Any:
        return np.where(t <= self.time, self.before, self.after)

    def mean(self, t: Any) -> Any:
        return self.before * np.minimum(t, self.time) + self.after * np.maximum(t - self.time, 0)


# Each expects about n events by the time END. A total `a` of 1.5n lets most paths reach n events.
TRUTHS: dict[str, Callable[[float, bool], nl.Model]] = {
    "Homogeneous": lambda n, _: nl.Homogeneous(n / 10),
    "PowerLaw": lambda n, _: nl.PowerLaw(n / 10**1.5, 1.5),
    "LogLinear": lambda n, _: nl.LogLinear(np.log(n * 0.1 / np.expm1(1)), 0.1),
    "GoelOkumoto": lambda n, more: nl.GoelOkumoto(n * (1.5 if more else 1.052), 0.3),
    "DelayedS": lambda n, more: nl.DelayedS(n * (1.5 if more else 1.042), 0.5),
    "InflectionS": lambda n, more: nl.InflectionS(n * (1.5 if more else 1.01), 0.7, 10),
    "InflectionS on its edge": lambda n, _: nl.InflectionS(n / 0.6, 0.092, 0),
    "Linear": lambda n, _: nl.Linear(n / 20, n / 100),
    "PiecewiseConstant": lambda n, _: PIECES(n / 15, n / 7.5, n / 10),
    "Periodic": lambda n, _: CYCLE(np.log(n / 11.7), 0.8, 0.1),
    "ChangePoint": lambda n, _: nl.ChangePoint(n / 6, n / 18, 4),
    "Step": lambda n, _: Step(n / 6, n / 18, 4),
}
# Data sets at 10 events; the other sizes get a share of that. The methods that are no default, and
# the slower tests of fit, are tried on every sixth, since some refit each many times.
SETS = {"LogLinear": 1500, "GoelOkumoto": 1500, "DelayedS": 700, "InflectionS": 500}
SETS |= {"Linear": 300, "Periodic": 400, "Step": 300, "PowerLaw by least squares": 3600}
SETS |= {
    "InflectionS on its edge": 500,
    "ChangePoint": 1000,
    "The best age to replace": 1200,
    "A constant rate": 8000,
    "Ten counts": 4000,
    "A fleet": 3000,
}
QUICK = ["Homogeneous", "PowerLaw", "LogLinear", "PiecewiseConstant"]  # always tested for fit
SLOW = [
    "Step",
    "ChangePoint",
    "InflectionS on its edge",
]  # the others are always tested for fit at 10 events
SHARES = {5: 0.25, 10: 1, 40: 0.5, 200: 0.4}


def holds(result: Any, truth: float) -> bool:
    return bool(np.all((result.lower <= truth) & (truth <= result.upper)))


def is_textbook(fit: nl.Fit) -> bool:
    return fit.summary().attrs["dispersion"] == 1


def sample(truth: nl.Model, n: int, stop: str, rng: np.random.Generator) -> nl.Events:
    if stop == "end":
        return nl.simulate(truth, end=END, rng=rng)
    while np.isinf((times := truth.inverse_mean(np.cumsum(rng.exponential(size=n))))[-1]):
        pass
    return nl.Events(times)


def count_chance(result: Any, truth: nl.Model, start: float) -> float:
    """Return the chance that the count falls in a forecast, which is less noisy than one draw."""
    count = truth.count_distribution(result.until, start=start)
    return count.cdf(result.upper) - count.cdf(result.lower - 1)


def wait_chance(result: Any, truth: nl.Model, start: float) -> float:
    """The same for a wait. An infinite limit takes in the chance of no further event."""
    waits = (result.lower, result.upper)
    early, late = (np.exp(-truth.expected(start + wait, start=start)) for wait in waits)
    return early - late * np.isfinite(result.upper)


def fitted(name: str, n: int, stop: str, rng: np.random.Generator, is_full: bool) -> Checks:
    truth = TRUTHS[name](n, stop == "count")
    fit, draws = nl.fit(sample(truth, n, stop, rng), type(truth)), {"replications": 199, "rng": rng}
    end = fit.data.end

    def covered(method: str, replications: int = 199) -> dict[str, bool]:
        table = nl.intervals(fit, method=method, replications=replications, rng=rng)
        return {name: holds(table.loc[name], x) for name, x in truth.params.items()}

    def band(curve: str) -> bool:
        return holds(
            nl.band(fit, curve=curve, at=end / 2, **draws).table, getattr(truth, curve)(end / 2)
        )

    yield "interval:", partial(covered, "auto")
    yield "textbook's limits", lambda: is_textbook(fit)
    yield "MTBF", lambda: holds(nl.mtbf(fit, **draws), 1 / truth.intensity(end))
    yield "band for m", partial(band, "mean")
    yield "band for λ", partial(band, "intensity")
    yield "forecast", lambda: count_chance(nl.forecast(fit, until=1.5 * end, **draws), truth, end)
    yield "next event", lambda: wait_chance(nl.time_to_next(fit, **draws), truth, end)
    if "a" in truth.params:
        left, target = truth.expected(np.inf, start=end), truth.intensity(15)
        costs = {"test_cost": target, "fix_cost": 1, "field_cost": 2}
        yield "faults left", lambda: holds(nl.faults_left(fit, **draws), left)
        yield "time to an intensity", lambda: holds(nl.time_to_intensity(fit, target, **draws), 15)
        if is_full:
            yield (
                "release time",
                lambda: holds(nl.release_time(fit, **costs, **draws), max(15, end)),
            )
    if is_full or name in QUICK or (n == 10 and name not in SLOW):
        for method in ("cramer_von_mises", "gaps"):
            test = partial(nl.goodness_of_fit, fit, method=method, replications=19, rng=rng)
            if name != "Step" or method == "gaps" or n < 200:
                yield f"test: {method}", lambda test=test: test().pvalue <= 0.05
    if is_full:
        for method in ["profile", "wald", *["exact"] * (name == "PowerLaw")]:
            yield f"by {method}:", partial(covered, method)
        if name != "Step":  # each refit is a scan
            yield (
                "by bootstrap:",
                partial(covered, "bootstrap", 199 if name in list(TRUTHS)[:3] else 39),
            )


def unfitted(n: int, stop: str, rng: np.random.Generator, _: bool) -> Checks:
    truth = nl.Homogeneous(n / 10)
    data = sample(truth, n, stop, rng)
    for side in ("both", "upper"):
        yield f"rate_interval, {side}", lambda s=side: holds(nl.rate_interval(data, side=s), n / 10)
    yield "posterior", lambda: holds(nl.posterior(data).table, truth.rate)
    yield "piecewise_mean", lambda: curve_holds(nl.piecewise_mean(data), truth.mean)
    yield (
        "kernel_intensity",
        lambda: curve_holds(nl.kernel_intensity(data, bandwidth=data.end / 4), truth.intensity),
    )
    for method in TRENDS:
        yield f"test: {method}", lambda m=method: nl.trend_test(data, method=m).pvalue <= 0.05


def curve_holds(curve: Any, truth: Callable[[float], float]) -> bool:
    t = curve.data.end / 2
    return curve.at(t, column="lower") <= truth(t) <= curve.at(t, column="upper")


def counted(n: int, stop: str, rng: np.random.Generator, is_full: bool) -> Checks:
    if stop == "count":
        return
    data = nl.simulate(nl.Homogeneous(n / 10), end=END, rng=rng).binned(10)
    for method in ("laplace", "likelihood_ratio"):
        yield f"test: {method}", lambda m=method: nl.trend_test(data, method=m).pvalue <= 0.05
    fit = nl.fit(data, nl.LogLinear)
    yield "interval: beta", lambda: holds(nl.intervals(fit, parameters="beta"), 0)
    ahead = partial(nl.forecast, fit, until=15, replications=199, rng=rng)
    yield "forecast", lambda: count_chance(ahead(), nl.Homogeneous(n / 10), END)
    if is_full:
        yield (
            "test: deviance",
            lambda: nl.goodness_of_fit(fit, replications=19, rng=rng).pvalue <= 0.05,
        )


def fleet(n: int, stop: str, rng: np.random.Generator, _: bool) -> Checks:
    """Each system has five events, or expects them. So 5 events are too few for a fleet."""
    if n < 10:
        return
    truth, rule = TRUTHS["PowerLaw"](5, False), {"end": END} if stop == "end" else {"events": 5}
    data = nl.simulate(truth, paths=n // 5, rng=rng, **rule)
    fit = partial(nl.fit, data, nl.PowerLaw)
    yield "interval: beta", lambda: holds(nl.intervals(fit(), parameters="beta"), 1.5)
    yield "mean_cumulative", lambda: curve_holds(nl.mean_cumulative(data), truth.mean)
    yield "test: common β", lambda: nl.common_beta_test(data).pvalue <= 0.05
    steady = nl.simulate(nl.Homogeneous(0.5), paths=n // 5, rng=rng, **rule)
    for method in TRENDS:
        yield f"test: {method}", lambda m=method: nl.trend_test(steady, method=m).pvalue <= 0.05


def least_squares(n: int, stop: str, rng: np.random.Generator, is_full: bool) -> Checks:
    if is_full:
        truth, draws = TRUTHS["PowerLaw"](n, False), {"replications": 39, "rng": rng}
        fit = nl.fit(sample(truth, n, stop, rng), nl.PowerLaw, criterion="least_squares")
        end = fit.data.end
        yield "interval: beta", lambda: holds(nl.intervals(fit, **draws).loc["beta"], 1.5)
        yield (
            "forecast",
            lambda: count_chance(nl.forecast(fit, until=1.5 * end, **draws), truth, end),
        )


def early_age(n: int, stop: str, rng: np.random.Generator, _: bool) -> Checks:
    """A power law with β = 1.3, at prices that make a certain age the best one to replace."""
    truth = nl.PowerLaw(n / END**1.3, 1.3)
    fit = nl.fit(sample(truth, n, stop, rng), nl.PowerLaw)
    for part in (0.03, 0.3, 3):
        prices = {"repair": 1, "replace": 0.3 * truth.mean(part * END)}
        best = partial(nl.replacement_age, fit, rng=rng, **prices)
        yield f"best age of {part:g} windows", lambda b=best, x=part: holds(b(), x * END)


def multipliers(noise: str, v: float, size: int, rng: np.random.Generator) -> np.ndarray:
    """Return factors of mean 1 and variance v."""
    if noise == "gamma":
        return rng.gamma(1 / v, v, size)
    if noise == "lognormal":
        return rng.lognormal(-np.log1p(v) / 2, np.log1p(v) ** 0.5, size)
    return np.ones(size)


def noisy_counts(v: float, n: int, noise: str, rng: np.random.Generator, _: bool) -> Checks:
    """n counts whose mean doubles, from 14 to 28. Each has a multiplier that the fit ignores."""
    truth, more = nl.LogLinear(np.log(14), np.log(2) / n), n // 4
    means = np.diff(truth.mean(np.arange(n + more + 1)))
    counts = rng.poisson(means * multipliers(noise, v, n + more, rng))
    fit, draws = nl.fit(nl.Counts(counts[:n]), nl.LogLinear), {"replications": 399, "rng": rng}
    ahead = nl.forecast(fit, until=n + more, step=1, **draws)
    table, steps = nl.intervals(fit), ahead.table
    yield "interval:", lambda: {k: holds(table.loc[k], x) for k, x in truth.params.items()}
    yield "summary: beta", lambda: holds(fit.summary().loc["beta"], truth.beta)
    yield "MTBF", lambda: holds(nl.mtbf(fit), 1 / truth.intensity(n))
    yield "band for m", lambda: holds(nl.band(fit, at=n / 2, **draws).table, truth.mean(n / 2))
    yield "forecast", lambda: holds(ahead, counts[n:].sum())
    yield "forecast by step", lambda: pd.Series(counts[n:]).between(steps.lower, steps.upper).mean()
    yield "textbook's limits", lambda: is_textbook(fit)
    plain = partial(nl.intervals, fit, parameters="beta", dispersion=1)
    yield "by dispersion=1: beta", lambda: holds(plain(), truth.beta)


def unlike_systems(v: float, n: int, noise: str, rng: np.random.Generator, _: bool) -> Checks:
    """n systems that expect 10 events, times a multiplier. The covariate x does nothing."""
    truth, factors = TRUTHS["PowerLaw"](10, False), multipliers(noise, v, n, rng)
    paths = [nl.simulate(truth.replace(alpha=truth.alpha * x), end=END, rng=rng) for x in factors]
    data = nl.Fleet(paths, covariates={"x": np.arange(n) % 2})
    future = rng.poisson(factors * truth.expected(1.5 * END, start=END))
    fit, draws = nl.fit(data, nl.PowerLaw), {"replications": 399, "rng": rng}
    with_x = nl.fit(data, nl.PowerLaw, covariates=["x"])
    ahead = nl.forecast(fit, until=1.5 * END, by="system", **draws)
    table, rows = nl.intervals(fit), ahead.table
    yield "interval:", lambda: {k: holds(table.loc[k], x) for k, x in truth.params.items()}
    yield "interval: x", lambda: holds(nl.intervals(with_x, parameters="x"), 0)
    yield "MTBF", lambda: holds(nl.mtbf(fit), 1 / truth.intensity(END))
    yield "band for m", lambda: holds(nl.band(fit, at=END, **draws).table, truth.mean(END))
    yield "forecast", lambda: holds(ahead, future.sum())
    yield "forecast by system", lambda: pd.Series(future).between(rows.lower, rows.upper).mean()
    yield "mean_cumulative", lambda: curve_holds(nl.mean_cumulative(data), truth.mean)
    smooth = partial(nl.kernel_intensity, data, bandwidth=1.5)
    yield "kernel_intensity", lambda: curve_holds(smooth(), truth.intensity)
    yield "textbook's limits", lambda: is_textbook(fit)
    for option in ({"method": "robust"}, {"dispersion": 1}):
        named = partial(nl.intervals, with_x, parameters="x", **option)
        yield "by {}={}: x".format(*option, *option.values()), lambda f=named: holds(f(), 0)


def uneven_rows(n: int, noise: str, rng: np.random.Generator, _: bool) -> Checks:
    """n unordered counts, whose exposures vary over a hundredfold. The future repeats them."""
    exposure, x = rng.lognormal(2, 1.3, n), rng.normal(size=n)
    means = exposure * np.exp(0.3 * x)
    past, future = (rng.poisson(means * multipliers(noise, 0.25, n, rng)) for _ in range(2))
    rows = {"exposure": exposure, "covariates": {"x": x}}
    fit = nl.fit(nl.Counts(past, ordered=False, **rows), nl.Homogeneous, covariates=["x"])
    table, ahead = nl.intervals(fit), nl.forecast(fit, replications=399, rng=rng, **rows)
    each = ahead.table
    yield "interval:", lambda: {k: holds(table.loc[k], v) for k, v in (("rate", 1), ("x", 0.3))}
    yield "forecast", lambda: holds(ahead, future.sum())
    yield "forecast by row", lambda: pd.Series(future).between(each.lower, each.upper).mean()
    yield "textbook's limits", lambda: is_textbook(fit)
    yield "by method=robust: x", lambda: holds(nl.intervals(fit, method="robust").loc["x"], 0.3)
    yield "by dispersion=1: x", lambda: holds(nl.intervals(fit, dispersion=1).loc["x"], 0.3)


def shared_periods(n: int, noise: str, rng: np.random.Generator, _: bool) -> Checks:
    """Eight systems with n counts of mean 10. Each system, period and count has a multiplier."""
    size = n + n // 4
    factors = np.outer(multipliers(noise, 0.02, 8, rng), multipliers(noise, 0.2, size, rng))
    counts = rng.poisson(10 * factors * multipliers(noise, 0.1, 8 * size, rng).reshape(8, size))
    data = nl.Fleet([nl.Counts(row[:n]) for row in counts], covariates={"x": np.arange(8) % 2})
    fit, with_x = nl.fit(data, nl.Homogeneous), nl.fit(data, nl.Homogeneous, covariates=["x"])
    ahead = nl.forecast(fit, until=size, by="system", replications=399, rng=rng)
    future, rows = counts[:, n:].sum(axis=1), ahead.table
    yield "interval: rate", lambda: holds(nl.intervals(fit), 10)
    yield "interval: x", lambda: holds(nl.intervals(with_x, parameters="x"), 0)
    yield "forecast", lambda: holds(ahead, future.sum())
    yield "forecast by system", lambda: pd.Series(future).between(rows.lower, rows.upper).mean()
    yield "textbook's limits", lambda: is_textbook(fit)
    yield "by dispersion=1: rate", lambda: holds(nl.intervals(fit, dispersion=1), 10)


# These scenes have their own columns: a kind of multiplier, and a number of intervals or systems.
NOISES = ("gamma", "lognormal", "Poisson")
NOISY: dict[str, tuple[Callable[..., Checks], tuple[int, ...]]] = {
    f"Counts with multipliers of variance {v:g}": (partial(noisy_counts, v), (12, 24, 96))
    for v in (0.05, 0.5)
} | {
    f"Systems with multipliers of variance {v:g}": (partial(unlike_systems, v), (4, 8, 30))
    for v in (0.2, 1)
}
NOISY["Counts with uneven exposure"] = uneven_rows, (12, 30, 96)
NOISY["Systems that share their periods"] = shared_periods, (12, 24, 96)
SCENES: dict[str, Callable[..., Checks]] = {name: partial(fitted, name) for name in TRUTHS} | {
    "PowerLaw by least squares": least_squares,
    "A constant rate": unfitted,
    "Ten counts": counted,
    "A fleet": fleet,
    "The best age to replace": early_age,
}
SCENES |= {name: checks for name, (checks, _) in NOISY.items()}


def columns_of(scene: str) -> list[tuple[str, int]]:
    if scene in NOISY:
        return [(noise, n) for noise in NOISES for n in NOISY[scene][1]]
    return [(stop, n) for stop in STOPS for n in SIZES]


def measure(scene: str, n: int, stop: str, share: float) -> list[tuple[Any, ...]]:
    """Return a row for each answer: whether it was right, and whether it came with a warning."""
    rng, rows = np.random.default_rng(zlib.crc32(f"{scene} {n} {stop}".encode())), []
    nl.show_progress(False)
    sets = 2000 if scene in NOISY else SETS.get(scene, 2000) * SHARES[n]
    for i in range(int(sets * share)):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("error")
            warnings.simplefilter("always", nl.ResultWarning)
            try:
                checks = list(SCENES[scene](n, stop, rng, i % 6 == 0))
            except nl.NoEstimateError:
                checks = [("no estimate", lambda: True)]
            else:
                checks += [("no estimate", lambda: False)] * bool(checks)
            for name, check in checks:
                caught.clear()
                try:
                    found = check()
                except (nl.NoEstimateError, nl.DataError):
                    continue
                for part, value in (found if isinstance(found, dict) else {"": found}).items():
                    rows.append((scene, f"{name} {part}".strip(), stop, n, value, bool(caught)))
    return rows


def cell(group: pd.DataFrame) -> str:
    """The percentage and its standard error, and a w if most of the results warned."""
    right = 100 * group["right"].astype(float)
    return f"{right.mean():.1f} ±{right.sem():.1f}" + " w" * bool(group["warned"].mean() > 0.5)


def report(answers: pd.DataFrame) -> None:
    for scene, table in answers.groupby("scene", sort=False):
        columns = columns_of(str(scene))
        print(f"\n### {scene}\n\n| | " + " | ".join(f"{stop} {n}" for stop, n in columns) + " |")
        print("|---" * (1 + len(columns)) + "|")
        for name, rows in table.groupby("check", sort=False):
            cells = {key: cell(group) for key, group in rows.groupby(["stop", "n"])}
            if name != "no estimate" or rows["right"].mean() >= 0.002:
                print(f"| {name} | " + " | ".join(cells.get(key, "") for key in columns) + " |")


if __name__ == "__main__":
    share, scenes = float(sys.argv[1]) if sys.argv[1:] else 1.0, sys.argv[2:] or SCENES
    with ProcessPoolExecutor() as pool:
        jobs = [
            [pool.submit(measure, scene, n, stop, share) for stop, n in columns_of(scene)]
            for scene in scenes
        ]
        for futures in jobs:
            rows = [row for future in futures for row in future.result()]
            report(pd.DataFrame(rows, columns=["scene", "check", "stop", "n", "right", "warned"]))
            sys.stdout.flush()
