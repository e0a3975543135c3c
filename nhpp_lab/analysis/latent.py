"""The log-Gaussian Cox model: a rate that has a baseline and cycles, and may wander.

Cell j, with the exposure wⱼ, has a negative binomial count with the variance μⱼ + vμⱼ², and

    ln μⱼ = ln wⱼ + baseline(tⱼ) + cycles(tⱼ) + γ·xⱼ + frailty(system) + u(tⱼ).

Every term has a normal prior. The wandering level u is a stationary AR(1) series with the standard
deviation σ, whose correlation falls by the factor e over its range. Its slope may wander too, as in
a damped local linear trend. A cycle is a sum of harmonics. The posterior is a mixture over the
baselines, over those forms of u and none, and over a grid of the hyperparameters. `laplace.py`
gives the weight and the draws of each.
"""

import functools
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from nhpp_lab._checks import Array, Integers, Rng
from nhpp_lab.analysis.calendar import Cycle
from nhpp_lab.analysis.cells import Cells
from nhpp_lab.analysis.laplace import Axis, Grid, Mode, Prior, Regression, Settings, Sparse
from nhpp_lab.data import Counts
from nhpp_lab.errors import NoEstimateError
from nhpp_lab.estimation import Fit
from nhpp_lab.estimation.covariates import Covariates
from nhpp_lab.estimation.fit import attempt
from nhpp_lab.models import (
    ChangePoint,
    DelayedS,
    Homogeneous,
    InflectionS,
    LogLinear,
    Model,
    MusaOkumoto,
    PowerLaw,
)
from nhpp_lab.models.change_point import MARGIN
from nhpp_lab.models.guard import as_trial

# Prior weights: of each baseline, and of each form of u. A constant comes first, so that a steady
# record gets a forecast nearly as narrow as its own family's. They were set on simulated records.
CONSTANT, STEP, GROWTH = 0.55, 0.15, 0.05
TRENDS = {LogLinear: 0.2, PowerLaw: 0.05}
FORMS = {"none": 0.65, "level": 0.2, "level and slope": 0.15}
NO_OVERDISPERSION, NO_FRAILTY = 0.7, 0.5
# Prior standard deviations, on the scale of ln μ. A shape or a covariate has the spread 1.
LEVEL_SD, TREND_SD, STEP_SD, SHAPE_SD, COVARIATE_SD = 10.0, 0.6, 1.2, 2.0, 2.5
# σ and the frailty's spread are exponential, with this mean. The others are lognormal, with this
# median and spread: the range as a part of the window, what a wandering slope does to ln μ over the
# window, and v, to whose median 1/μ is added.
SPREAD = 0.5
RANGE, SLOPE, OVERDISPERSION = (0.3, 1.0), (0.7, 1.5), (0.04, 2.0)
BENDS, DAMPING = 20, 0.1  # changes of slope in a window, and the part of it over which one fades
DECAYS = np.array([0.0, 2, 4, 6])  # harmonic h has a prior variance proportional to h^−decay

RATIO = 1.6  # between neighbouring standard deviations on the grid
WINDOW = np.log(200)  # Occam's window: the grid is explored down to this far below its top
STEP_TIMES = 8  # that stand for the posterior of a step's time
MOST_ROWS = 4000  # beyond which intervals that share every effect are pooled
ABSENT = dict.fromkeys(["wandering", "range", "slope", "frailty"], 0.0)
BATCHES, MOST_DRAWS, MOST_NUMBERS = 100, 4000, 10**7


class Baseline(NamedTuple):
    """`offset` + `columns` @ β in each cell, where each β has the prior standard deviation `sd`."""

    family: type[Model]
    probability: float
    columns: Array
    sd: float = 0.0
    offset: Array | float = 0.0
    time: float = np.nan  # of a step
    scan: pd.Series | None = None  # for a step: the probability of each time, by quasi-likelihood


@dataclass(frozen=True, eq=False)
class Posterior:
    """Draws of ln(rate) in every cell: `design` @ `effects`, with a column for each draw.

    `terms` says which term each effect belongs to. `models` has the family, the hyperparameters
    and the probability of each model that was weighed, and `drawn` has the row of each draw's.
    """

    cells: Cells
    covariates: Covariates
    dispersion: float
    baselines: list[Baseline]
    design: Sparse
    terms: np.ndarray
    effects: Array
    models: pd.DataFrame
    drawn: pd.DataFrame

    def log_rate(self, rows: Integers, *terms: str, draws: int | None = None) -> Array:
        """Return the sum of some terms, or of all, in some cells, for the first `draws`."""
        is_used = np.isin(self.terms, terms or self.terms)
        return self.design[rows][:, is_used] @ self.effects[is_used, :draws]


class LatentModel:
    """The terms that all baselines share, and the priors of the hyperparameters.

    Counts that are too regular are quasi-Poisson: they are divided by their `dispersion`.
    """

    def __init__(self, cells: Cells, covariates: Covariates, dispersion: float = 1.0) -> None:
        self.cells, self.covariates, self.dispersion = cells, covariates, dispersion
        self.bends = _bends(cells)
        past, systems = cells.past, cells.data.spans.n_systems
        random = {"wandering": _indicators(cells.knot, len(cells.knots))}
        if systems > 1:
            random["frailty"] = _indicators(cells.system, systems)
        terms = dict(sorted(random.items(), key=lambda term: -term[1].shape[1]))
        terms["level"] = scipy.sparse.csr_array(np.ones((len(cells.start), 1)))
        x = covariates.x[:, cells.row].T if covariates.names else np.empty((len(cells.start), 0))
        terms["covariates"] = scipy.sparse.csr_array(x)
        for i, (cycle, piece) in enumerate(zip(cells.cycles, cells.pieces, strict=True)):
            terms[f"cycle {i}"] = _indicators(piece, cycle.pieces)
        self.sizes = {name: columns.shape[1] for name, columns in terms.items()}
        self.design = scipy.sparse.hstack(list(terms.values()), format="csr")

        # Cells that share every effect but the baseline have a negative binomial sum.
        group = past
        if cells.data.spans.times is not None or len(past) > MOST_ROWS:
            keys = pd.DataFrame(np.c_[cells.system, cells.knot, *cells.pieces, x][past])
            group = keys.groupby(list(keys)).ngroup().to_numpy()
        pool = _indicators(group, group.max() + 1).T.tocsr()
        exposure = pool @ cells.exposure[past]
        self.count, self.exposure = pool @ cells.count / dispersion, exposure / dispersion
        self.size = pool @ cells.length[past] / cells.width
        self.average = (pool * cells.exposure[past] / exposure[:, None]).tocsr()
        self.pooled = self.average @ self.design[past]
        self.crude = np.log(self.count.sum() / self.exposure.sum())

    def axes(self, form: str) -> dict[str, Axis]:
        """Return the grid. Each axis begins where its term first adds to the Poisson variation."""
        cells, events = self.cells, self.count.sum()
        window, least = cells.data.end - cells.data.start, min(events**-0.5, 0.3)
        axes = {}
        if form != "none":
            axes["wandering"] = _exponential(_ladder(least, 5))
            ranges = _ladder(window / np.sum(cells.knots <= cells.data.end), 4 * window, RATIO**2)
            axes["range"] = _lognormal(ranges, RANGE[0] * window, RANGE[1])
        if form == "level and slope":
            axes["slope"] = _lognormal(_ladder(5 * least, 30, RATIO**2), *SLOPE)
        mean = events / self.size.sum()
        ratio = np.exp(np.clip(4 / len(self.count) ** 0.5, 0.1, 0.7))  # finer for more counts
        variances = (_ladder(ratio, 300 + 30 * mean, ratio) - 1) / mean
        median, spread = OVERDISPERSION
        axes["overdispersion"] = _lognormal(variances, median + 1 / mean, spread, NO_OVERDISPERSION)
        if systems := self.sizes.get("frailty"):
            ratio = np.exp(np.clip(3 / systems**0.5, 0.1, np.log(RATIO)))
            spreads = _ladder(min((systems / events) ** 0.5 / 3, 0.3), 5, ratio)
            axes["frailty"] = _exponential(spreads, NO_FRAILTY)
        return axes

    def prior(self, settings: Settings, baseline: Baseline) -> Prior:
        """Return the prior of all the effects, for one value of the hyperparameters."""
        sizes = self.sizes | {"slope": self.bends.shape[1] if "slope" in settings else 0}
        sizes["baseline"] = baseline.columns.shape[1]
        spreads = np.array(list(self.covariates.spreads.values()))
        scales = {"level": LEVEL_SD, "covariates": COVARIATE_SD / spreads, "baseline": baseline.sd}
        scales |= settings
        scale = np.concatenate([np.full(size, scales.get(k, 0.0)) for k, size in sizes.items()])
        band, log_determinant = _ar1_precision(self.cells.knots, settings.get("range", 0))

        first, *others = sizes
        dense, at = np.eye(len(scale) - sizes[first]), 0
        for name in others:
            block = dense[at : at + sizes[name], at : at + sizes[name]]
            at += sizes[name]
            if name == "wandering":
                block[:] = np.diag(band[0]) + np.diag(band[1, :-1], 1) + np.diag(band[1, :-1], -1)
            elif name.startswith("cycle"):
                block[:], more = _cycle_precision(sizes[name], settings.get(f"{name} decay", 0))
                log_determinant += more
        if first == "frailty":
            band = np.array([np.ones(sizes[first]), np.zeros(sizes[first])])
        return Prior(scale, band, dense, log_determinant)

    def shape(self, settings: Settings) -> Array:
        """Return each count's negative binomial shape. A vast one makes it a Poisson count."""
        if variance := settings["overdispersion"]:
            return self.size / variance
        return np.full(len(self.count), 1e8 * (self.count.max() + 1))

    def regression(self, baseline: Baseline, has_slope: bool) -> Regression:
        past = self.cells.past
        offset = np.broadcast_to(baseline.offset, len(self.cells.start))[past]
        offset = np.log(self.exposure) + self.crude + self.average @ offset
        columns = np.c_[self.bends, baseline.columns] if has_slope else baseline.columns
        design = scipy.sparse.hstack([self.pooled, self.average @ columns[past]], format="csr")
        return Regression(self.count, offset, design, next(iter(self.sizes.values())))

    def grid(self, baseline: Baseline, axes: dict[str, Axis], fixed: Settings) -> Grid:
        regression = self.regression(baseline, "slope" in axes)

        def solve(settings: Settings, start: Array) -> Mode:
            settings = fixed | settings
            return regression.mode(self.prior(settings, baseline), self.shape(settings), start)

        return Grid(axes, solve, np.zeros(regression.design.shape[1]))


def _indicators(index: Integers, size: int) -> Sparse:
    rows = len(index)
    return scipy.sparse.csr_array((np.ones(rows), index, np.arange(rows + 1)), (rows, size))


def _ladder(low: float, high: float, ratio: float = RATIO) -> Array:
    return np.exp(np.arange(np.log(low), np.log(high), np.log(ratio)))


def _exponential(values: Array, zero: float = 0.0) -> Axis:
    return Axis.of(values, lambda x: np.exp(-x / SPREAD), zero)


def _lognormal(values: Array, median: float, spread: float, zero: float = 0.0) -> Axis:
    return Axis.of(values, lambda x: scipy.special.ndtr(np.log(median / x) / spread), zero)


def _bends(cells: Cells) -> Array:
    """Return what each change of slope, past or to come, does to ln μ in every cell."""
    start, end = cells.data.start, cells.data.end
    if cells.data.spans.n_systems > 1:
        return np.empty((len(cells.start), 0))
    t = (cells.middle[:, None] - start) / (end - start)
    reach = max(t.max(), 1)
    later = np.linspace(1, reach, int(min(np.ceil(BENDS * (reach - 1)), BENDS)) + 1)
    times = np.append(np.arange(BENDS) / BENDS, later)
    return -np.expm1(-np.maximum(t - times[:-1], 0) / DAMPING) * np.sqrt(np.diff(times))


def _ar1_precision(times: Array, range_: float) -> tuple[Array, float]:
    """Return the two bands of the precision of a series with variance 1, and its ln determinant."""
    rho = np.exp(-np.diff(times) / range_) if range_ else 0 * times[1:]
    precision = 1 / np.maximum(1 - rho**2, 1e-9)  # of each value, given the one before
    band = np.zeros((2, len(times)))
    band[0, 0] = 1
    band[0, 1:] = precision
    band[0, :-1] += rho**2 * precision
    band[1, :-1] = -rho * precision
    return band, np.log(precision).sum()


@functools.lru_cache(maxsize=32)
def _cycle_precision(pieces: int, decay: float) -> tuple[Array, float]:
    """The same for a sum of harmonics, whose precision is circulant. Their mean is about 0."""
    harmonic = np.minimum(np.arange(pieces), np.arange(pieces, 0, -1.0))
    harmonic[0] = pieces
    variances = harmonic**-decay
    variances *= pieces / variances.sum()
    return scipy.linalg.circulant(np.fft.ifft(1 / variances).real), -np.log(variances).sum()


# The cycles. Their priors are estimated once, beside a trend and a wandering level.


def clear_cycles(model: LatentModel) -> tuple[list[Cycle], Settings]:
    """Return the cycles that raise the evidence by what they need to, and their priors."""
    cycles = {f"cycle {i}": cycle for i, cycle in enumerate(model.cells.cycles)}
    spreads = _ladder(min(model.count.sum() ** -0.5, 0.1), 12)
    axes = model.axes("level")
    for name in cycles:
        axes[name] = Axis(spreads, 0 * spreads, int(np.searchsorted(spreads, 0.3)))
        axes[f"{name} decay"] = Axis(DECAYS, 0 * DECAYS, 1)
    line = _trend(model.cells, LogLinear, model.cells.middle)
    full = model.grid(line, axes, {})
    settings = full.climb({})
    for name in reversed([*cycles]):
        fewer = {key: axis for key, axis in axes.items() if not key.startswith(name)}
        without = model.grid(line, fewer, {})
        found = without.climb(settings)
        if full.height - without.height < cycles[name].needed:
            axes, full, settings = fewer, without, found
            del cycles[name]
    priors: Settings = {}
    for i, name in enumerate(cycles):  # number the rest afresh
        priors |= {f"cycle {i}": settings[name], f"cycle {i} decay": settings[f"{name} decay"]}
    return list(cycles.values()), priors


# The baselines.


def constant(cells: Cells) -> Baseline:
    return Baseline(Homogeneous, CONSTANT, np.empty((len(cells.start), 0)))


def baselines(model: LatentModel, cycles: Settings, own: Fit | None = None) -> list[Baseline]:
    """Return a constant, the two trends, a step, and a growth curve if the rate falls toward 0.

    Or else return the user's `own` family alone.
    """
    cells = model.cells
    found = [constant(cells)]
    totals = _totals(model, cycles) if cells.data.ordered else None
    if own:
        steps = (
            _steps(cells, totals) if totals is not None and own.spec.family is ChangePoint else []
        )
        return steps or [linearized(cells, own, 1.0)]
    if totals is None:
        return found
    found.append(_trend(cells, LogLinear, cells.middle))
    power_law = attempt(totals, PowerLaw)[0]
    if power_law and abs(power_law.params["beta"] - 1) > 1e-6:
        found.append(_trend(cells, PowerLaw, _log_rate(power_law.model, cells)))
    found += _steps(cells, totals)
    late = totals.since(totals.spans.start[len(totals.spans.start) * 4 // 5])
    if _crude_rate(late) < _crude_rate(totals) / 2:
        fits = (attempt(totals, family)[0] for family in (MusaOkumoto, DelayedS, InflectionS))
        if best := min(filter(None, fits), key=lambda fit: fit.bic, default=None):
            found.append(linearized(cells, best, GROWTH))
    return found


def _crude_rate(counts: Counts) -> float:
    return counts.n_events / counts.spans.time_watched(counts.end)


def _totals(model: LatentModel, cycles: Settings) -> Counts | None:
    """Return the count between knots, with what a constant baseline expects as its exposure."""
    cells, past = model.cells, model.cells.past
    settings = cycles | {"overdispersion": 0.0, "frailty": SPREAD}
    grid = model.grid(constant(cells), model.axes("none"), cycles)
    effects = grid.solve(settings, np.zeros(model.design.shape[1])).effects
    means = cells.exposure[past] * np.exp(model.design[past] @ effects)
    seen, expected = (np.bincount(cells.knot[past], x) for x in (cells.count, means))
    if np.count_nonzero(expected) < 2:
        return None
    ends = cells.knots[: len(seen)]
    exposure = expected / np.diff(ends, prepend=cells.data.start)
    return Counts(seen, ends, start=cells.data.start, exposure=exposure / exposure.max())


def _trend(cells: Cells, family: type[Model], shape: Array) -> Baseline:
    """Return a multiple of one shape: of t for the log-linear trend, and ln t for the power law."""
    return Baseline(family, TRENDS[family], _standardized(cells, shape[:, None]), TREND_SD)


def _standardized(cells: Cells, columns: Array) -> Array:
    """Return orthonormal combinations of some columns: over the time observed, and of mean 0."""
    past, weights = cells.past, cells.length[cells.past] / cells.length[cells.past].sum()
    centred = columns - weights @ columns[past]
    centred /= np.sqrt(weights @ columns[past] ** 2) + 1e-300
    values, vectors = np.linalg.eigh(centred[past].T * weights @ centred[past])
    is_kept = values > 1e-14
    return centred @ (vectors[:, is_kept] / np.sqrt(values[is_kept]))


def _log_rate(model: Model, cells: Cells) -> Array:
    with np.errstate(all="ignore"):
        logs = model.log_expected(cells.stop, cells.start) - np.log(cells.length)
    return np.fmax(logs, np.nanmax(logs[cells.past]) - 50)  # a rate of 0 has no logarithm


def linearized(cells: Cells, fit: Fit, probability: float) -> Baseline:
    """Return a fitted curve, and how its logarithm changes with each parameter."""
    model, family = fit.model, fit.spec.family
    centre = _log_rate(model, cells)
    jumps = fit.spec.properties.jump_times
    names = [k for k in fit.spec.free_in_family if k not in jumps]
    changes = np.zeros((len(centre), len(names)))
    for i, name in enumerate(names):
        value = model.params[name]
        changes[:, i] = _log_rate(as_trial(model, **{name: value * 1.0001 or 1e-8}), cells) - centre
    past = cells.past
    offset = centre - np.log(np.average(np.exp(centre[past]), weights=cells.exposure[past]))
    return Baseline(family, probability, _standardized(cells, changes), SHAPE_SD, offset)


@np.errstate(all="ignore")
def _steps(cells: Cells, totals: Counts) -> list[Baseline]:
    """Return steps at a few times, by importance sampling from a quasi-Poisson scan of all times.

    The time has a uniform prior, with a margin at each end.
    """
    spans, n = totals.spans, totals.n_events
    expected = spans.exposure * (spans.stop - spans.start)
    expected *= n / expected.sum()
    before, share = np.cumsum(spans.count), np.cumsum(expected) / n
    places = np.flatnonzero(abs(share - 0.5) <= 0.5 - MARGIN)
    places = places[(places > 0) & (places < len(share) - 2)]
    if not len(places):
        return []
    k, mean = before[places], n * share[places]
    gain = scipy.special.rel_entr(k, mean) + scipy.special.rel_entr(n - k, n - mean)
    residuals = (spans.count - expected) / np.sqrt(expected)
    dispersion = max(np.mean(np.diff(residuals) ** 2) / 2, 1)  # a step hardly touches differences
    proposal = scipy.special.softmax(gain / dispersion)
    picks = np.searchsorted(np.cumsum(proposal), (np.arange(STEP_TIMES) + 0.5) / STEP_TIMES)
    scan, found = pd.Series(proposal, spans.stop[places]), []
    for pick, repeats in Counter(picks).most_common():
        place = places[pick]
        after = np.append(np.zeros(place + 1), np.ones(len(share) - place - 1))
        if np.ptp(picks) <= 1:  # so sharp a step must be placed inside a stretch, by its count
            rates = (k[pick] + 0.5) / mean[pick], (n - k[pick] + 0.5) / (n - mean[pick])
            beside = slice(place, place + 2)
            logs = np.log((spans.count + 0.5) / expected / rates[0]) / np.log(rates[1] / rates[0])
            after[beside] = np.nan_to_num(logs[beside]).clip(0, 1)
        column = after[np.searchsorted(spans.stop[:-1], cells.middle), None] - 0.5
        probability = STEP * repeats / STEP_TIMES / (len(places) * proposal[pick])
        found.append(
            Baseline(ChangePoint, probability, column, STEP_SD, 0.0, scan.index[pick], scan)
        )
    return found


# The posterior.


def _weigh(
    model: LatentModel, rivals: list[Baseline], cycles: Settings
) -> tuple[pd.DataFrame, list[tuple[int, Settings, Array]]]:
    """Weigh each baseline with each form of u.

    Return a row for each model that was visited; and its baseline's place, settings and mode.
    """
    cells = model.cells
    settings: Settings = {}
    grids: list[tuple[int, float, Grid]] = []
    for form, share in FORMS.items():
        axes = model.axes(form)
        for i, baseline in enumerate(rivals):
            can_bend = model.bends.size and baseline.family in (Homogeneous, LogLinear)
            if form == "none" or (cells.data.ordered and (form == "level" or can_bend)):
                grid = model.grid(baseline, axes, cycles)
                if i and baseline.family is rivals[i - 1].family:  # one more time for the step
                    grid.visit(settings)
                else:
                    settings = grid.climb(settings)
                grids.append((i, np.log(share * baseline.probability), grid))
    top = max(prior + grid.height for _, prior, grid in grids)
    if not np.isfinite(top):
        raise NoEstimateError("These counts are too large to weigh the models. Use nl.fit.")

    rows, modes = [], []
    for i, prior, grid in grids:
        grid.spread(top - WINDOW - prior)
        labels = {"family": rivals[i].family, "time": rivals[i].time}
        for point, weight in grid.weights.items():
            settings = grid.settings(point)
            rows.append(labels | ABSENT | settings | {"weight": prior + weight})
            modes.append((i, cycles | settings, grid.effects[point]))
    models = pd.DataFrame(rows)
    models["probability"] = scipy.special.softmax(models["weight"])
    return models, modes


def posterior(model: LatentModel, rivals: list[Baseline], cycles: Settings, rng: Rng) -> Posterior:
    """Draw from the mixture of the models, in proportion to their probabilities."""
    cells = model.cells
    models, modes = _weigh(model, rivals, cycles)

    # Each baseline has its own columns, after one for its offset. Other baselines' effects are 0.
    blocks = [np.c_[np.full(len(x.columns), model.crude + x.offset), x.columns] for x in rivals]
    design = scipy.sparse.hstack([model.design, np.hstack([model.bends, *blocks])], format="csr")
    owners = np.repeat(np.arange(len(blocks)), [block.shape[1] for block in blocks])
    sizes = model.sizes | {"slope": model.bends.shape[1], "baseline": len(owners)}
    terms = np.repeat(list(sizes), list(sizes.values()))

    levels = (np.arange(BATCHES) + 0.5) / BATCHES
    picks = np.searchsorted(models["probability"].cumsum(), levels)  # systematic resampling
    draws = min(MOST_DRAWS, MOST_NUMBERS / max(len(terms), len(cells.future)))
    picks = np.repeat(picks, 2 * max(int(draws / BATCHES / 2), 3))
    picks = rng.permutation(picks)  # so that the first few draws are a sample too
    effects = np.zeros((len(terms), len(picks)))
    regression = functools.cache(lambda i, has_slope: model.regression(rivals[i], has_slope))
    for pick in np.unique(picks):
        i, settings, start = modes[pick]
        columns = np.flatnonzero(picks == pick)
        offset, *own = len(terms) - len(owners) + np.flatnonzero(owners == i)
        places = [*range(len(start) - len(own)), *own]
        given = model.prior(settings, rivals[i]), model.shape(settings), start
        found = regression(i, "slope" in settings).draw(*given, len(columns), rng)
        effects[np.ix_(places, columns)] = found
        effects[offset, columns] = 1
    drawn = models.iloc[picks]
    return Posterior(
        cells, model.covariates, model.dispersion, rivals, design, terms, effects, models, drawn
    )
