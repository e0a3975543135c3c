"""`analyse`: from data to an answer, a forecast and a report. See lesson 19."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from nhpp_lab._checks import Array, Rng, Seed, as_number, as_rng, as_tail
from nhpp_lab._progress import progress
from nhpp_lab.analysis import latent, sentences, words
from nhpp_lab.analysis.calendar import merged, ticks, usual_holes
from nhpp_lab.analysis.cells import observed_cells, with_future
from nhpp_lab.analysis.checks import LEVEL, check
from nhpp_lab.analysis.choices import choose_cycles, simple_fit, usable_covariates
from nhpp_lab.analysis.findings import Findings, Interval
from nhpp_lab.analysis.report import Analysis
from nhpp_lab.data import Data, as_data
from nhpp_lab.data.dates import SECONDS, Time
from nhpp_lab.data.watching import as_holes
from nhpp_lab.estimation import Fit, validation
from nhpp_lab.estimation.covariates import choose_covariates
from nhpp_lab.estimation.fit import attempt
from nhpp_lab.inference.exact import rate_interval
from nhpp_lab.inference.forecast import Forecast, step_edges
from nhpp_lab.inference.future import as_until, future_of
from nhpp_lab.models import ChangePoint, Homogeneous, Model, as_family
from nhpp_lab.models.base import family_code

TREND_PROBABILITY = 0.5  # more probable than a constant baseline and the other direction together


def analyse(
    data: Data,
    *,
    model: type[Model] | None = None,
    until: Time | None = None,
    period: float | Sequence[float] | None = None,
    step: float | None = None,
    unwatched: ArrayLike | None = None,
    level: float = 0.95,
    rng: Seed = None,
) -> Analysis:
    """Say what the rate is and does, what to expect, and how far to trust that.

    It fits a log-Gaussian Cox process: a baseline, cycles, the data's covariates, a wandering
    level, overdispersion and a fleet's frailty. The baseline may be a constant, a trend, a step or
    a growth curve. One set of posterior draws gives every estimate and interval. See lesson 19.

    Parameters
    ----------
    data : Events, Counts or Fleet
        What to analyse.
    model : a model class, optional
        The only baseline to use. By default several are weighed by their evidence.
    until : float or date, optional
        When the forecast ends, on the data's clock. By default a quarter of the window past its
        end. Each system of a fleet runs on from its own end.
    period : float or list of floats, optional
        The length of each cycle to try, in the data's unit of time. The day, the week and the year
        are also tried if that unit is one of the calendar. If none is clear, it looks for another.
    step : float, optional
        Give `forecast.table` a row for each stretch of this length. With dates, steps of a day or
        less follow the clock, so the first may be shorter. By default a fleet has a row for each
        system.
    unwatched : list of pairs of times or dates, optional
        Stretches of the future whose events will not count, such as holidays. The hours that were
        usually not observed are left out anyway.
    level : float
        The probability of each interval, as a fraction.
    rng : int or numpy.random.Generator, optional
        The seed of the draws.

    Returns
    -------
    Analysis
        It shows as a report. `to_html(path)` saves that as one page, and `plot` draws it. `rate`
        is a table of the rate over time, with its limits. `trend` is "rising", "falling" or None.
        `forecast` is the count to come, and `fit` the best simple fit; each is None if the data
        cannot support it. `sentences` and `tables` hold each step's finding, by name.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> report = nl.analyse(nl.load("tandem"), until=24, step=2, rng=1)
    >>> report.trend, list(report.rate)
    ('falling', ['time', 'estimate', 'lower', 'upper'])
    >>> report.forecast.table.round()
    """
    validation.check_origin(as_data(data), Homogeneous)
    tail, level = as_tail(level), float(level)
    family = None if model is None else as_family(model)
    periods = _as_periods(data, period)
    seed = rng if isinstance(rng, int) else int(as_rng(rng).integers(2**31))
    generator = as_rng(seed)
    asked = {"until": until, "step": step, "unwatched": unwatched}
    is_asked = any(value is not None for value in asked.values())
    if is_asked:
        validation.check_order(data, "This forecast")
    edges = _as_edges(data, until, step)
    usual = usual_holes(data, periods, edges[0], edges[-1]) if data.ordered else np.empty((0, 2))
    given = as_holes(unwatched, edges[0], edges[-1], data.calendar)
    holes = merged(np.vstack([usual, given]))

    used, fittable, left_out = usable_covariates(data)
    described = " ".join([sentences.record(data), *left_out])
    own, refusal = attempt(data, family, covariates=fittable) if family else (None, "")
    if refusal or not data.n_events:
        return _without_a_model(data, level, seed, described, refusal)

    with progress("Analysing", total=3) as bar:
        covariates = choose_covariates(data, used)
        cycles, settings, unused = choose_cycles(data, covariates, periods, own)
        cells = observed_cells(data, cycles, own)
        cells = with_future(cells, edges, holes) if data.ordered else cells
        bar.update()
        whole = latent.LatentModel(cells, covariates)
        rivals = latent.baselines(whole, settings, own)
        findings = Findings(latent.posterior(whole, rivals, settings, generator), tail)
        bar.update()
        fit, fit_call = simple_fit(findings, fittable, family)
        ahead = None
        if data.ordered:
            note = sentences.open_time(data, holes, edges, is_usual=bool(len(usual)))
            ahead = _forecast(findings, fit, edges, step is not None, holes, note, generator)
        checks = check(findings, generator)

    # Each step's sentence and table.
    text = {"Answer": "", "Data": described}
    tables = {"Data": _systems(data)} if findings.is_fleet else {}
    effects, rows = sentences.effects(findings, level)
    now = findings.interval(findings.present_rate())
    shape, direction = "", None
    if cycles:
        shape, tables["Cycles"] = sentences.cycles(findings, level)
    if cycles or unused:
        text["Cycles"] = " ".join([shape, *unused]).strip()
    if data.ordered:
        chances = findings.trend()
        needed = 1 - tail if family else TREND_PROBABILITY  # one family has no constant beside it
        direction = next((x for x in ("rising", "falling") if chances[x] > needed), None)
        text["Trend"] = sentences.trend(findings, direction, fit, level)
        tables["Trend"] = pd.DataFrame(chances.items(), columns=["trend", "probability"])
    text["Models"], tables["Models"] = sentences.models(findings)
    text["Fit"] = sentences.estimates(data, fit, bool(rows))
    rows = {"rate now" if data.ordered else "mean rate": now} | rows
    tables["Fit"] = pd.DataFrame([{"parameter": k} | x._asdict() for k, x in rows.items()])
    text["Checks"], tables["Checks"] = sentences.verdict(data, checks), checks.table
    if ahead:
        text["Forecast"], tables["Forecast"] = sentences.outlook(ahead), _with_systems(ahead)
    text["Method"] = sentences.METHOD

    peak = sentences.peak(findings, level) if data.ordered else ""
    answer = [effects, shape, peak, sentences.present_rate(findings, now, level)]
    answer.append("" if peak else text.get("Trend", ""))
    answer.append(text["Forecast"] if is_asked else "")
    text["Answer"] = " ".join(filter(None, [*answer, checks.fault]))

    options = {"until": edges[-1].item() if data.ordered else None, "period": periods or None}
    options |= {"step": step, "unwatched": given.tolist() or None, "level": level, "rng": seed}
    arguments = [f"model={family_code(family)}"] if family else []
    arguments += [f"{name}={value!r}" for name, value in options.items() if value is not None]
    calls = {
        "Answer": [f"report = nl.analyse(data, {', '.join(arguments)})\nreport", "ax = nl.plot(report)"],
        "Fit": [f"fit = {fit_call}\nfit"],
        "Forecast": ["report.forecast"] if ahead else [],
    }
    rates = data.with_dates(findings.rate_table(), date="time")
    past, future = rates[: len(findings.observed)], rates[len(findings.observed) :]
    dispersion = findings.dispersion()
    return Analysis(data, level, seed, past, text, tables, calls, fit, ahead, future, direction, dispersion)


def _as_periods(data: Data, period: object) -> list[float]:
    if period is None:
        return []
    validation.check_order(data, "A cycle")
    given = period if isinstance(period, list | tuple | np.ndarray) else [period]
    return [as_number(x, "period", above=0) for x in given]


def _as_edges(data: Data, until: Time | None, step: float | None) -> Array:
    """Return when the forecast begins, and when each of its steps ends."""
    start, window = float(data.all_spans.ends.min()), data.end - data.start
    if until is None:
        reach = data.end + window / 4
        if data.spans.times is None:  # whole intervals
            width = np.median(data.spans.stop - data.spans.start)
            reach = data.end + width * np.ceil(window / 4 / width - 1e-9)
        if data.calendar:
            reach = data.calendar.rounded(reach, window / 20)
        until = float(f"{reach:.15g}")
    until = as_until(until, start, data)
    if step is None:
        return np.array([start, until])
    edges = step_edges(start, until, step)
    if data.calendar:
        in_a_day = SECONDS["days"] / SECONDS[data.calendar.unit] / float(step)
        if np.isclose(in_a_day, max(round(in_a_day), 1)):
            return np.r_[start, ticks(data, start, until, float(step)), until]
    return edges


def _forecast(
    findings: Findings, fit: Fit, edges: Array, by_step: bool, holes: Array, note: str, rng: Rng
) -> Forecast:
    cells, start, until = findings.posterior.cells, edges[0].item(), edges[-1].item()
    data = cells.data
    if findings.is_fleet and not by_step:
        part, names = cells.system[cells.future], pd.Index(data.system_names, name="system")
        table = pd.DataFrame({"start": data.all_spans.ends.clip(max=until), "until": until}, names)
    else:
        part = np.searchsorted(edges, cells.middle[cells.future]) - 1
        table = pd.DataFrame({"start": edges[:-1], "until": edges[1:]})
    total, parts, none = findings.predict(part, len(table), rng)
    future = future_of(fit, start, until, unwatched=holes)
    note = words.listed(filter(None, [note, future.note]))
    shown = table.assign(**parts._asdict()) if findings.is_fleet or by_step else None
    level = 1 - 2 * findings.tail
    return Forecast(fit, start, until, *map(float, total), none, level, note, future, shown)


def _with_systems(ahead: Forecast) -> pd.DataFrame:
    if ahead.parts is None:
        return ahead.table.assign(chance_of_none=ahead.chance_of_none)
    return ahead.table.reset_index(drop=ahead.table.index.name is None)


def _systems(data: Data) -> pd.DataFrame:
    spans = data.spans
    window = {"start": spans.start[spans.firsts], "end": spans.ends}
    table = {"system": data.system_names} | window | {"events": spans.by_system(spans.count)}
    return data.with_dates(pd.DataFrame(table), start="start", end="end")


def _without_a_model(data: Data, level: float, seed: int, described: str, refusal: str) -> Analysis:
    """Report the exact limits of the mean rate, if there is no event or the given model fails."""
    found = rate_interval(data, level=level)
    limits = Interval(found.estimate, found.lower, found.upper)._asdict()
    rate = data.with_dates(pd.DataFrame({"time": [data.start, data.end]} | limits), date="time")
    text = {"Answer": sentences.without_a_model(data, level), "Data": described}
    if data.n_events:
        text["Answer"] = f"This model cannot be fitted, so there is no forecast. {text['Answer']}"
        text["Fit"] = refusal
    return Analysis(data, level, seed, rate, text, calls={"Answer": ["nl.rate_interval(data)"]})
