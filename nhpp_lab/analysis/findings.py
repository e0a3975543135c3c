"""What the posterior draws say: the rate, its trend and cycles, the rate ratios and the forecast."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from nhpp_lab._checks import Array, Integers, Rng
from nhpp_lab.analysis.latent import Posterior
from nhpp_lab.data import Data

CHUNK = 2 * 10**6  # cells × draws that are held at a time
MOST_NUMBERS, FEWEST_DRAWS = 10**7, 400  # a long table of rates uses fewer draws
MOST_CYCLES, MOST_STRETCHES = 70, 1500  # that a picture can show
MOST_EXPECTED = 1e15  # in one cell; above that a float skips whole numbers


class Interval(NamedTuple):
    """An estimate and its limits: three numbers, or three arrays."""

    estimate: Array
    lower: Array
    upper: Array

    def excludes(self, value: float) -> bool:
        return not self.lower <= value <= self.upper


class Prediction(NamedTuple):
    """The count to come: in `total`, and in each of some `parts`."""

    total: Interval
    parts: Interval
    chance_of_none: float


@dataclass(frozen=True, eq=False)
class Findings:
    """Summaries of one set of draws. Each interval is central, and has the probability `level`."""

    posterior: Posterior
    level: float

    @property
    def data(self) -> Data:
        return self.posterior.cells.data

    @property
    def _tails(self) -> list[float]:
        return [(1 - self.level) / 2, (1 + self.level) / 2]

    def interval(self, draws: Array) -> Interval:
        """Return the limits and, since a lognormal's mean is ruled by its tail, a winsorized mean."""
        lower, upper = np.quantile(draws, self._tails, axis=-1)
        low, high = np.quantile(draws, [0.01, 0.99], axis=-1, keepdims=True)
        return Interval(draws.clip(low, high).mean(axis=-1).clip(lower, upper), lower, upper)

    def probability(self, term: str) -> float:
        """Return the probability that "wandering", "overdispersion" or "frailty" is there."""
        models = self.posterior.models
        return float(models["probability"] @ (models[term] > 0))

    @cached_property
    def is_fleet(self) -> bool:
        return self.data.spans.n_systems > 1

    @cached_property
    def timeline(self) -> Integers:
        """One cell for each stretch of time, observed or to come, in order."""
        cells = self.posterior.cells
        if not self.is_fleet:
            return np.arange(len(cells.start))
        later = cells.future[cells.start[cells.future] >= cells.data.end]
        rows = np.append(np.argsort(-cells.length[cells.past], kind="stable"), later)
        bins = (cells.middle[rows] - cells.data.end) // cells.width
        return rows[np.unique(bins, return_index=True)[1]]

    @cached_property
    def observed(self) -> Integers:
        """The part of `timeline` that is past."""
        return self.timeline[self.timeline < len(self.posterior.cells.count)]

    def rates(self, rows: Integers, draws: int | None = None) -> Array:
        """Return draws of the rate for a unit of exposure; in a fleet, the mean over its systems."""
        cycles = self.posterior.log_rate(rows, *self._cycles, draws=draws) if self._cycles else 0
        return _exp(self._log_level(rows, draws) + cycles)

    def levels(self, rows: Integers) -> Array:
        """The same, averaged over the cycles."""
        return _exp(self._log_level(rows, None) + self._mean_cycle)

    def present_rate(self) -> Array:
        """Return draws of the last level or, if the rows have no order, of the mean over them."""
        cells = self.posterior.cells
        if cells.data.ordered:
            return self.levels(self.observed[-1:])[0]
        return _exp(self._log_mean([cells.row]))

    def rate_table(self) -> pd.DataFrame:
        """Return the rate and its limits in each stretch of the record."""
        draws = max(MOST_NUMBERS // len(self.observed), FEWEST_DRAWS)
        parts = [self.interval(self.rates(rows, draws)) for rows in _chunks(self.observed, draws)]
        columns = dict(zip(Interval._fields, np.hstack(parts), strict=True))
        return pd.DataFrame({"time": self.posterior.cells.middle[self.observed]} | columns)

    def outline(self) -> pd.DataFrame:
        """Return the mean rate in few enough stretches to draw: whole cycles, if those are many."""
        cells, rows = self.posterior.cells, self.timeline
        extent = cells.stop.max() - self.data.start
        dense = [x.period for x in cells.cycles if extent / x.period > MOST_CYCLES]
        width = max(dense, default=cells.width)
        width *= np.ceil(extent / width / MOST_STRETCHES)
        group = np.arange(len(rows))
        if dense or len(rows) > MOST_STRETCHES:
            bins = (cells.middle[rows] - self.data.end) // width
            if dense:  # a part of a cycle would stand out
                whole = (self.data.start - self.data.end) // width + 1
                bins = bins.clip(
                    min(whole, -1), max((cells.stop.max() - self.data.end) // width - 1, 0)
                )
            group = np.unique(bins, return_inverse=True)[1]
        table = pd.DataFrame({"start": cells.start[rows], "stop": cells.stop[rows]})
        table["is_future"] = rows >= len(cells.count)
        table = table.groupby(group).agg({"start": "min", "stop": "max", "is_future": "any"})
        return table.assign(**self.interval(self.mean_rates(rows, group))._asdict())

    def mean_rates(self, rows: Integers, group: Integers) -> Array:
        """Return draws of the mean rate in each group of some cells."""
        length = self.posterior.cells.length[rows]
        draws = max(MOST_NUMBERS // len(rows), FEWEST_DRAWS)
        weights = length / np.bincount(group, length)[group]
        means = scipy.sparse.csc_array((weights, (group, np.arange(len(rows)))))
        places = _chunks(np.arange(len(rows)), draws)
        return sum(means[:, i] @ self.rates(rows[i], draws) for i in places)

    @cached_property
    def knots(self) -> Integers:
        """The last observed cell of each value of the wandering level."""
        knot = self.posterior.cells.knot[self.observed]
        return self.observed[np.diff(knot, append=-1) != 0]

    def trend(self) -> dict[str, float]:
        """Return the probability that the baseline's least-squares slope has each sign."""
        t = self.posterior.cells.middle[self.knots]
        baseline = self.posterior.log_rate(self.knots, "baseline")
        slopes = (t - t.mean()) @ (baseline - baseline[0])
        is_flat = np.ptp(baseline, axis=0) < 1e-9
        signs = {"rising": slopes > 0, "falling": slopes < 0}
        found = {name: float(np.mean(sign & ~is_flat)) for name, sign in signs.items()}
        return found | {"none": float(is_flat.mean())}

    def change(self, early: Integers, late: Integers) -> Interval:
        """Return the ratio of the level in some cells to that in others, at equal covariates."""
        before, after = (
            _exp(self.posterior.log_rate(rows, "baseline", "wandering", "slope")).mean(axis=0)
            for rows in (early, late)
        )
        return self.ratio(np.log(after / before))

    def ratio(self, logs: Array) -> Interval:
        """Return the median of a ratio, and its limits, from draws of its logarithm."""
        return Interval(*_exp(np.quantile(logs, [0.5, *self._tails])))

    def rate_ratios(self) -> dict[str, Interval]:
        posterior = self.posterior
        effects = posterior.effects[posterior.terms == "covariates"]
        return dict(zip(posterior.covariates.names, map(self.ratio, effects), strict=True))

    def dispersion(self) -> float:
        """Return the median ratio of the variance of the whole record's count to its mean."""
        cells, drawn = self.posterior.cells, self.posterior.drawn
        reach = (drawn["range"] / (cells.data.end - cells.data.start)).clip(lower=1e-9)
        correlation = 2 * reach * (1 + reach * np.expm1(-1 / reach))  # the mean over all pairs
        intervals = cells.length[cells.past].sum() / cells.width
        excess = drawn["overdispersion"] / intervals + drawn["wandering"] ** 2 * correlation
        excess += drawn["slope"] ** 2 / 3  # the variance of a random walk's mean
        return float(self.posterior.dispersion + cells.data.n_events * excess.median())

    def means(self, rows: Integers, draws: int | None = None) -> Array:
        """Return draws of the expected count in some cells."""
        rates = _exp(self.posterior.log_rate(rows, draws=draws))
        return np.minimum(self.posterior.cells.exposure[rows, None] * rates, MOST_EXPECTED)

    def variances(self, rows: Integers, draws: int | None = None) -> Array:
        """Return draws of v in some cells. It is less in a longer cell."""
        cells = self.posterior.cells
        variances = self.posterior.drawn["overdispersion"].to_numpy()[:draws]
        return np.outer(cells.width / cells.length[rows], variances)

    def predict(self, part: Integers, parts: int, rng: Rng) -> Prediction:
        """Simulate the future cells, and add them up by the `part` that each belongs to."""
        future, unit = self.posterior.cells.future, self.posterior.dispersion
        draws = min(self.posterior.effects.shape[1], max(MOST_NUMBERS // parts, FEWEST_DRAWS))
        means, counts = np.zeros((2, parts, draws))
        for i in _chunks(np.arange(len(future)), draws) if len(future) else ():
            total = scipy.sparse.csr_array((np.ones(len(i)), (part[i], i - i[0])), (parts, len(i)))
            expected = self.means(future[i], draws)
            means += total @ expected
            variances = self.variances(future[i], draws)
            counts += unit * (total @ simulate_counts(expected / unit, variances, rng))
        totals = means.sum(axis=0)
        estimate = self.interval(totals).estimate
        shares = np.mean(means * np.minimum(1, np.quantile(totals, 0.99) / totals.clip(1e-300)), 1)
        estimates = estimate * shares / max(shares.sum(), 1e-300)  # so that they add up

        def limits(x: Array) -> Array:
            return np.quantile(x.round(), self._tails, -1, method="inverted_cdf")

        whole = counts.sum(axis=0)
        none = float(np.mean(whole < 0.5))
        return Prediction(
            Interval(estimate, *limits(whole)), Interval(estimates, *limits(counts)), none
        )

    @cached_property
    def _cycles(self) -> list[str]:
        return [f"cycle {i}" for i in range(len(self.posterior.cells.cycles))]

    def _log_level(self, rows: Integers, draws: int | None) -> Array:
        terms = ["level", "baseline", "wandering", "slope"]
        if self.is_fleet:
            return self.posterior.log_rate(rows, *terms, draws=draws) + self._mean_system[:draws]
        return self.posterior.log_rate(rows, *terms, "covariates", draws=draws)

    @cached_property
    def _mean_system(self) -> Array:
        cells = self.posterior.cells
        key = cells.row if self.posterior.covariates.names else cells.system
        return self._log_mean([key], "covariates", "frailty")

    @cached_property
    def _mean_cycle(self) -> Array | float:
        return self._log_mean(self.posterior.cells.pieces, *self._cycles) if self._cycles else 0.0

    def _log_mean(self, keys: list[Integers], *terms: str) -> Array:
        """Average the factor of some terms, which the `keys` settle, over the past exposure."""
        cells = self.posterior.cells
        table = np.transpose(keys)[cells.past]
        _, rows, group = np.unique(table, axis=0, return_index=True, return_inverse=True)
        weights = np.bincount(group.ravel(), cells.exposure[cells.past])
        places = _chunks(np.arange(len(rows)), self.posterior.effects.shape[1])
        sums = [weights[i] @ _exp(self.posterior.log_rate(rows[i], *terms)) for i in places]
        return np.log(np.sum(sums, axis=0) / weights.sum())


def simulate_counts(means: Array, variances: Array, rng: Rng) -> Array:
    """Draw negative binomial counts, as Poisson counts whose means have gamma multipliers."""
    multipliers = np.ones(means.shape)
    is_mixed = variances > 0
    multipliers[is_mixed] = rng.gamma(1 / variances[is_mixed], variances[is_mixed])
    return rng.poisson(np.minimum(means * multipliers, 1000 * MOST_EXPECTED)).astype(float)


def _exp(logs: Array) -> Array:
    return np.exp(np.clip(logs, -300, 300))


def _chunks(rows: Integers, draws: int) -> list[Integers]:
    return np.array_split(rows, min(1 + len(rows) * draws // CHUNK, len(rows)))
