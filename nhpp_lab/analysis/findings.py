"""What the posterior draws say: the rate, its trend, the rate ratios and the forecast."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy

from nhpp_lab._checks import Array, Integers, Rng
from nhpp_lab.analysis.latent import Posterior
from nhpp_lab.data import Data

LEVEL = ("level", "baseline", "wandering", "slope")  # the terms that all systems share, but cycles
CHUNK = 10**6  # cells × draws that are worked on at a time
MOST_NUMBERS, FEWEST_DRAWS = 4 * 10**6, 200  # a long table uses only the first draws
MOST_CYCLES, MOST_STRETCHES = 70, 1500  # that a picture can show
MOST_EXPECTED = 1e15  # in one cell; above that a float skips whole numbers


class Interval(NamedTuple):
    """An estimate and its limits: three numbers, or three arrays."""

    estimate: Any
    lower: Any
    upper: Any

    def excludes(self, value: float) -> bool:
        return not self.lower <= value <= self.upper


@dataclass(frozen=True, eq=False)
class Findings:
    """Summaries of one set of draws. Each interval is central, and has the probability `level`."""

    posterior: Posterior
    level: float

    @property
    def data(self) -> Data:
        return self.posterior.cells.data

    @property
    def is_fleet(self) -> bool:
        return self.data.spans.n_systems > 1

    def interval(self, draws: Array) -> Interval:
        """Return the median of each row of draws, and its limits. A mean has too long a tail."""
        return Interval(*np.quantile(draws, [0.5, *self._tails], axis=-1))

    def probability(self, term: str) -> float:
        """Return the probability that "wandering", "overdispersion" or "frailty" is there."""
        models = self.posterior.models
        return float(models["probability"] @ (models[term] > 0))

    # The rate, for a unit of exposure. For a fleet it is the mean over the systems.

    @cached_property
    def timeline(self) -> Integers:
        """One cell for each stretch of time, observed or to come, in order."""
        cells = self.posterior.cells
        if not self.is_fleet:
            return np.arange(len(cells.start))
        later = cells.future[cells.start[cells.future] >= self.data.end]
        rows = np.append(np.argsort(-cells.length[cells.past], kind="stable"), later)
        bins = (cells.middle[rows] - self.data.end) // cells.width
        return rows[np.unique(bins, return_index=True)[1]]

    @cached_property
    def observed(self) -> Integers:
        """The part of `timeline` that is past."""
        return self.timeline[self.timeline < len(self.posterior.cells.count)]

    @cached_property
    def knots(self) -> Integers:
        """The last observed cell of each value of the wandering level."""
        return self.observed[np.diff(self.posterior.cells.knot[self.observed], append=-1) != 0]

    @cached_property
    def rates(self) -> Array:
        """Draws of the rate along the `timeline`."""
        draws = max(MOST_NUMBERS // len(self.timeline), FEWEST_DRAWS)
        return np.vstack([self._rates(rows, draws) for rows in _chunks(self.timeline, draws)])

    def present_rate(self) -> Interval:
        """Return the last rate, or its mean over the last cycle, or over rows with no order."""
        cells = self.posterior.cells
        if not self.data.ordered:
            return self.interval(self._mean_factor(cells.row))
        period = max((cycle.period for cycle in cells.cycles), default=0)
        t = cells.middle[self.observed]
        last = np.flatnonzero(t >= min(self.data.end - period, t[-1]))
        return self.interval(np.average(self.rates[last], 0, cells.length[self.observed[last]]))

    def mean_rates(self, group: Integers) -> Interval:
        """Return the mean rate in each group of the first cells of the `timeline`."""
        length = self.posterior.cells.length[self.timeline[: len(group)]]
        weights = length / np.bincount(group, length)[group]
        means = scipy.sparse.csr_array((weights, (group, np.arange(len(group)))))
        return self.interval(means @ self.rates[: len(group)])

    def rate_table(self) -> pd.DataFrame:
        time = self.posterior.cells.middle[self.observed]
        return pd.DataFrame({"time": time} | self.interval(self.rates[: len(time)])._asdict())

    def outline(self) -> pd.DataFrame:
        """Return the mean rate in few enough stretches to draw: whole cycles, if those are many."""
        cells, rows, data = self.posterior.cells, self.timeline, self.data
        extent = cells.stop.max() - data.start
        dense = [cycle.period for cycle in cells.cycles if extent > MOST_CYCLES * cycle.period]
        group = np.arange(len(rows))
        if dense or len(rows) > MOST_STRETCHES:
            width = max(dense, default=cells.width)
            width *= np.ceil(extent / width / MOST_STRETCHES)
            first, last = (np.array([0, extent]) + data.start - data.end) // width
            bins = (cells.middle[rows] - data.end) // width
            bins = bins.clip(min(first + 1, -1), max(last - 1, 0))  # a part of a cycle stands out
            group = np.unique(bins, return_inverse=True)[1]
        table = pd.DataFrame({"start": cells.start[rows], "stop": cells.stop[rows]})
        table["is_future"] = rows >= len(cells.count)
        table = table.groupby(group).agg({"start": "min", "stop": "max", "is_future": "any"})
        return table.assign(**self.mean_rates(group)._asdict())

    # Change over time, and the covariates.

    @cached_property
    def trend(self) -> dict[str, float]:
        """The probability of each sign of the baseline's least-squares slope."""
        t = self.posterior.cells.middle[self.knots]
        baseline = self.posterior.log_rate(self.knots, "baseline")
        signs = np.sign((t - t.mean()) @ baseline) * (np.ptp(baseline, axis=0) > 1e-9)
        names = {"rising": 1, "falling": -1, "none": 0}
        return {name: float(np.mean(signs == sign)) for name, sign in names.items()}

    def step_time(self) -> Interval:
        """Return the time of a step, whose limits allow for the stretch on each side of a knot."""
        scan = next(x.scan for x in self.posterior.baselines if x.scan is not None)
        knots = np.append(self.data.start, self.posterior.cells.knots)
        places = np.searchsorted(knots, scan.index[scan.cumsum().searchsorted([0.5, *self._tails])])
        return Interval(*knots[places + np.array([0, -1, 1])])

    def change(self, early: Integers, late: Integers) -> Interval:
        """Return the ratio of the level in some cells to that in others, at equal covariates."""
        before, after = (_exp(self.posterior.log_rate(x, *LEVEL)).mean(0) for x in (early, late))
        return self.interval(after / before)

    def rate_ratios(self) -> dict[str, Interval]:
        ratios = _exp(self.posterior.effects[self.posterior.terms == "covariates"])
        return dict(zip(self.posterior.covariates.names, map(self.interval, ratios), strict=True))

    def dispersion(self) -> float:
        """Return the median ratio of the total's variance to its mean, apart from frailty."""
        cells, drawn = self.posterior.cells, self.posterior.drawn
        reach = (drawn["range"] / (self.data.end - self.data.start)).clip(lower=1e-9)
        correlation = 2 * reach * (1 + reach * np.expm1(-1 / reach))  # the mean over all pairs
        excess = drawn["wandering"] ** 2 * correlation + drawn["slope"] ** 2 / 3
        excess += drawn["overdispersion"] * cells.width / cells.length[cells.past].sum()
        return float(self.posterior.dispersion + self.data.n_events * excess.median())

    # Counts.

    def expected(self, rows: Integers, draws: int, rng: Rng) -> tuple[Array, Array, Array]:
        """Return draws of μ in some cells, of v, and of μ times its gamma multiplier."""
        posterior, cells = self.posterior, self.posterior.cells
        means = cells.exposure[rows, None] * _exp(posterior.log_rate(rows, draws=draws))
        means = np.minimum(means, MOST_EXPECTED)
        v = np.outer(cells.width / cells.length[rows], posterior.drawn["overdispersion"][:draws])
        mixed = means.copy()
        mixed[v > 0] *= rng.gamma(1 / v[v > 0], v[v > 0])
        return means, v, mixed

    def counts(self, means: Array, rng: Rng) -> Array:
        """Draw Poisson counts, or quasi-Poisson ones."""
        unit = self.posterior.dispersion
        return unit * rng.poisson(np.minimum(means / unit, 1000 * MOST_EXPECTED))

    def predict(self, part: Integers, parts: int, rng: Rng) -> tuple[Interval, Interval, float]:
        """Return the count to come, that in the `part` of each cell, and the probability of 0."""
        future = self.posterior.cells.future
        draws = min(len(self.posterior.drawn), max(MOST_NUMBERS // parts, 2 * FEWEST_DRAWS))
        means, mixed = np.zeros((2, parts, draws))
        for i in _chunks(np.arange(len(future)), draws):
            expected, _, multiplied = self.expected(future[i], draws, rng)
            total = scipy.sparse.csr_array((np.ones(len(i)), (part[i], i - i[0])), (parts, len(i)))
            means += total @ expected
            mixed += total @ multiplied
        totals = means.sum(axis=0)
        shares = np.mean(means / totals.clip(1e-300), axis=1)
        estimates = np.median(totals) * shares  # so that they add up
        counts = self.counts(mixed, rng)
        counts = np.vstack([counts, counts.sum(axis=0)]).round()
        lower, upper = np.quantile(counts, self._tails, axis=1, method="inverted_cdf")
        whole = Interval(estimates.sum(), lower[-1], upper[-1])
        return whole, Interval(estimates, lower[:-1], upper[:-1]), float(np.mean(counts[-1] == 0))

    @property
    def _tails(self) -> list[float]:
        return [(1 - self.level) / 2, (1 + self.level) / 2]

    def _rates(self, rows: Integers, draws: int) -> Array:
        if not self.is_fleet:
            return _exp(self.posterior.log_rate(rows, draws=draws))
        cycles = (f"cycle {i}" for i in range(len(self.posterior.cells.cycles)))
        shared = _exp(self.posterior.log_rate(rows, *LEVEL, *cycles, draws=draws))
        return shared * self._mean_system[:draws]

    @cached_property
    def _mean_system(self) -> Array:
        cells = self.posterior.cells
        key = cells.row if self.posterior.covariates.names else cells.system
        return self._mean_factor(key, "covariates", "frailty")

    def _mean_factor(self, key: Integers, *terms: str) -> Array:
        """Average what some terms, which the `key` settles, do to the rate over the record."""
        cells = self.posterior.cells
        group = key[cells.past]
        rows = np.unique(group, return_index=True)[1]
        weights = np.bincount(group, cells.exposure[cells.past])
        chunks = _chunks(np.arange(len(rows)), len(self.posterior.drawn))
        sums = [weights[i] @ _exp(self.posterior.log_rate(rows[i], *terms)) for i in chunks]
        return np.sum(sums, axis=0) / weights.sum()


def _exp(logs: Array) -> Array:
    return np.exp(np.clip(logs, -300, 300))


def _chunks(rows: Integers, draws: int) -> list[Integers]:
    size = max(CHUNK // draws, 1)
    return [rows[i : i + size] for i in range(0, len(rows), size)]
