"""What `analyse` chooses: the covariates and cycles to use, and the best simple fit."""

import contextlib

import numpy as np
import pandas as pd
import scipy

from nhpp_lab._checks import Array
from nhpp_lab.analysis import words
from nhpp_lab.analysis.calendar import SAME, Cycle, calendar_periods, name_of, times_covered
from nhpp_lab.analysis.cells import PIECES, observed_cells, shortest_period
from nhpp_lab.analysis.findings import Findings
from nhpp_lab.analysis.laplace import Settings
from nhpp_lab.analysis.latent import LatentModel, clear_cycles
from nhpp_lab.data import Data
from nhpp_lab.errors import DataError, NoEstimateError
from nhpp_lab.estimation import Fit
from nhpp_lab.estimation.covariates import Covariates, check_estimable, choose_covariates
from nhpp_lab.estimation.fit import attempt, run
from nhpp_lab.estimation.spec import FitSpec
from nhpp_lab.inference.goodness_of_fit import strongest_cycle
from nhpp_lab.models import ChangePoint, Homogeneous, LogLinear, Model, Periodic, PiecewiseConstant

FEW_VALUES = 4  # up to which a column is taken to mark groups
# The gain in log evidence that a cycle needs: about a test at 5% if it was given, and else at 0.2%.
GIVEN, UNASKED = 1.5, 4.0
SCREEN = 0.01  # the p-value of a Poisson test, above which a cycle that nobody named is not fitted
RARE = 0.1  # events in a cycle, below which it evens out, and matters only with dates to name
MOST_HARMONICS, EXPLAINED = 3, 0.95  # a simple fit has enough for this part of a cycle's variance


def usable_covariates(data: Data) -> tuple[list[str], list[str], list[str]]:
    """Return the covariates to use, those that a simple fit can use, and why others are left out.

    People hand over whole tables. Of two columns that say the same, the first is kept.
    """
    used: list[str] = []
    fittable: list[str] = []
    notes = []
    for name, column in data.spans.covariates.items():
        try:
            _check_informative(data, column)
            with contextlib.suppress(NoEstimateError):  # a prior can hold a group with no events
                _check_estimable(data, [*used, name])
        except DataError as reason:
            notes.append(f"The covariate {name!r} is left out. {reason}")
            continue
        used.append(name)
        with contextlib.suppress(NoEstimateError):
            _check_estimable(data, [*fittable, name])
            fittable.append(name)
    return used, fittable, notes


def _check_estimable(data: Data, names: list[str]) -> None:
    covariates = choose_covariates(data, names)
    check_estimable(covariates, data.spans, covariates.names, has_level=True)


def _check_informative(data: Data, column: Array | pd.Categorical) -> None:
    """Refuse a column that only repeats the counts, the time or the rows' names."""
    spans = data.spans
    values = column if isinstance(column, np.ndarray) else column.codes
    size, is_steady = len(np.unique(values)), spans._is_steady(values)
    if size == 1:
        raise DataError("It is constant.")
    if not isinstance(column, np.ndarray):
        units, what = (spans.n_systems, "systems") if is_steady else (len(values), "rows")
        if size > max(units / 2, FEW_VALUES) and (data.ordered or len(spans.covariates) > 1):
            raise DataError(f"With {size} categories for {units} {what}, it only names them.")
    elif np.array_equal(values, spans.count):
        raise DataError("It repeats the counts.")
    elif size > FEW_VALUES and data.ordered and not is_steady and np.isfinite(values).all():
        correlation = np.corrcoef(values / abs(values).max(), spans.start + spans.stop)[0, 1]
        if abs(correlation) > 0.999:
            raise DataError("It only counts the time, so its effect is the trend.")


def choose_cycles(
    data: Data, covariates: Covariates, periods: list[float], dispersion: float
) -> tuple[list[Cycle], Settings, list[str]]:
    """Return the clear cycles, their priors, and why a given period is not among them.

    The candidates are the given periods and the calendar's; failing those, the periodogram's peak.
    """
    window, shortest = data.end - data.start, shortest_period(data)
    candidates: list[Cycle] = []
    notes = {}
    for period in periods:
        name = f"The period {words.short(period)}"
        if period > window:
            notes[period] = f"{name} is longer than the record, so it is left out."
        elif period < shortest:
            notes[period] = f"{name} is too short to follow in this record, so it is left out."
        else:
            notes[period] = f"{name} was tried, and shows no clear cycle."
            candidates.append(Cycle(period, name_of(data, period), GIVEN))
    is_calendar_time = data.calendar or data.spans.n_systems == 1  # or else it is age
    for name, period in calendar_periods(data).items() if data.ordered and is_calendar_time else ():
        if shortest <= period <= window / 1.9 and _may_show(data, period, PIECES[name]):
            candidates.append(Cycle(period, name, UNASKED))

    def clear(cycles: list[Cycle]) -> tuple[list[Cycle], Settings]:
        if not cycles:
            return [], {}
        return clear_cycles(LatentModel(observed_cells(data, cycles), covariates, dispersion))

    distinct = {cycle.name or cycle.period: cycle for cycle in reversed(candidates)}
    found, settings = clear(sorted(distinct.values()))
    if data.ordered and not found:
        found, settings = clear(_searched(data, shortest))
    unused = [x for x in notes if all(abs(x / cycle.period - 1) >= SAME for cycle in found)]
    return found, settings, [notes[period] for period in unused]


def _may_show(data: Data, period: float, pieces: int) -> bool:
    """Test the first three harmonics of the folded record, as Rayleigh's test does the first."""
    spans = data.spans
    if spans.times is None:  # counts need no finer cells, so the full comparison is quick
        return True
    if not data.calendar and data.n_events * period < RARE * (data.end - data.start):
        return False
    cycle = Cycle(period, "", 0.0, 24 * pieces)
    phases = (np.arange(cycle.pieces) + 0.5) * period / cycle.pieces
    chances = times_covered(spans.start, spans.stop, period, phases)
    seen = np.bincount(cycle.piece(spans.times), minlength=cycle.pieces)
    waves = np.fft.rfft(seen - data.n_events * chances / max(chances.sum(), 1))[1:4]
    powers = np.cumsum(abs(waves) ** 2) / data.n_events
    return bool(scipy.special.gammaincc([1, 2, 3], powers).min() < SCREEN)


def _searched(data: Data, shortest: float) -> list[Cycle]:
    """Return the periodogram's peak, if it stands out. It must pay for the periods tried."""
    trend = attempt(data, LogLinear)[0]
    window = data.end - data.start
    with contextlib.suppress(DataError, NoEstimateError):
        _, pvalue, rough = strongest_cycle(trend) if trend else (0, 1, 0)
        if pvalue < SCREEN and rough >= shortest:
            near = window / (window / rough + np.linspace(-0.2, 0.2, 11))
            fits = [attempt(data, Periodic.family(period=x, trend=True))[0] for x in near]
            best = float(near[np.argmax([fit.loglik if fit else -np.inf for fit in fits])])
            tries = np.log(min(data.n_events, window / shortest))
            return [Cycle(float(f"{best:.6g}"), name_of(data, best), GIVEN + tries)]
    return []


def simple_fit(findings: Findings, covariates: list[str], has_trend: bool, own: Fit | None) -> Fit:
    """Return the best fit of one family.

    That is the strongest cycle, if it moves the rate more than the baseline does. Otherwise it is
    the most probable baseline of the models with no wandering level.
    """
    data, models = findings.data, findings.posterior.models
    frailty = "system" if findings.probability("frailty") > 0.5 else None
    simple = models[models["wandering"] == 0].groupby("family", sort=False)["weight"]
    families = simple.agg(scipy.special.logsumexp).sort_values(ascending=False).index
    rivals: list = [(x, {}) for x in families if not (has_trend and x is Homogeneous)]
    if own:
        rivals = [(own.spec.family, {})]
    elif cyclic := _cyclic_family(findings, has_trend):
        rivals.insert(0, cyclic)
    for family, fixed in rivals:
        if family is ChangePoint and (covariates or frailty):  # a search with those is slow
            plain = attempt(data, family)[0]
            fixed = {"time": plain.params["time"]} if plain else {}
        if found := attempt(data, family, fixed=fixed, covariates=covariates, frailty=frailty)[0]:
            return found
    return own or run(FitSpec(Homogeneous), data)


def _cyclic_family(findings: Findings, has_trend: bool) -> tuple[type[Model], dict] | None:
    """Return a rate for each hour or day, held at 0 where none was observed; or else waves."""
    posterior = findings.posterior
    terms = [f"cycle {i}" for i in range(len(posterior.cells.cycles))] + ["baseline"]
    logs = [posterior.log_rate(findings.observed, x, draws=40).mean(axis=1) for x in terms]
    strongest = int(np.argmax(np.var(logs, axis=1)))
    if terms[strongest] == "baseline":
        return None
    cycle = posterior.cells.cycles[strongest]
    if cycle.name in ("daily", "weekly"):
        edges = np.linspace(0, cycle.period, min(PIECES[cycle.name], cycle.pieces) + 1)
        family = PiecewiseConstant.family(edges=np.round(edges, 12), repeat=True)
        if tallies := family.tallies(findings.data.spans):
            return family, {name: 0.0 for name, (_, time) in tallies.items() if not time}
    shape = posterior.effects[posterior.terms == terms[strongest]].mean(axis=1)
    power = np.cumsum(abs(np.fft.rfft(shape)[1:]) ** 2)
    harmonics = min(1 + int(np.sum(power < EXPLAINED * power[-1])), MOST_HARMONICS)
    return Periodic.family(period=cycle.period, harmonics=harmonics, trend=has_trend), {}
