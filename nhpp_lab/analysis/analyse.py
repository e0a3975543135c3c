"""`analyse`: from data to an answer, a forecast and a report. See lesson 19."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from nhpp_lab._checks import Array, Rng, Seed, as_number, as_rng, as_tail
from nhpp_lab._progress import progress
from nhpp_lab.analysis import latent, sentences, words
from nhpp_lab.analysis.calendar import merged, ticks, usual_holes
from nhpp_lab.analysis.cells import observed_cells, with_future
from nhpp_lab.analysis.checks import Checks, check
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
from nhpp_lab.models import Homogeneous, Model, as_family
from nhpp_lab.models.base import family_code
from nhpp_lab.models.numeric import period_of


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
        The only baseline to use, and the family of `fit`. By default several are weighed by their
        evidence. A family with a period gives that cycle instead of a baseline.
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
    >>> report.forecast.table["until"].tolist()
    [22.0, 24.0]
    """
    validation.check_origin(as_data(data), Homogeneous)
    as_tail(level)
    level = float(level)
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

    covariates = choose_covariates(data, used)
    baseline = own
    if own and period_of(own.model):  # a cycle is a term of its own, beside the usual baselines
        periods, baseline = [*periods, period_of(own.model)], None

    def weigh(dispersion: float) -> tuple[Findings, list[str]]:
        cycles, settings, unused = choose_cycles(data, covariates, periods, dispersion)
        cells = observed_cells(data, cycles)
        cells = with_future(cells, edges, holes) if data.ordered else cells
        whole = latent.LatentModel(cells, covariates, dispersion)
        rivals = latent.baselines(whole, settings, baseline)
        return Findings(latent.posterior(whole, rivals, settings, generator), level), unused

    with progress("Analysing", total=2) as bar:
        findings, unused = weigh(1.0)
        checks = check(findings, generator)
        bar.update()
        if checks.dispersion < 1:
            findings, unused = weigh(checks.dispersion)
        direction = _direction(findings, is_given=bool(baseline))
        fit = simple_fit(findings, fittable, bool(direction), own)
        ahead = None
        if data.ordered:
            causes = {"the usual closed times": usual, "the holes that you gave": given}
            note = sentences.open_time(data, holes, edges, [k for k in causes if len(causes[k])])
            ahead = _forecast(findings, fit, edges, step is not None, holes, note, generator)

    text, tables = _steps(findings, fit, direction, checks, unused)
    text = {"Answer": "", "Data": described} | text
    if ahead:
        text["Forecast"], tables["Forecast"] = sentences.outlook(ahead), _forecast_table(ahead)
    answer = [text.pop("Findings"), text["Forecast"] if is_asked else ""]
    text["Answer"] = " ".join(filter(None, [*answer, sentences.caution(data, checks)]))
    text["Method"] = sentences.METHOD

    options = {"until": edges[-1].item() if is_asked else None, "period": periods}
    options |= {"step": step, "unwatched": given.tolist(), "level": level, "rng": seed}
    calls = _calls(fit, family, options)
    rate = data.with_dates(findings.rate_table(), date="time")
    results = (fit, ahead, direction, findings.dispersion())
    return Analysis(data, level, seed, rate, findings.outline(), text, tables, calls, *results)


def _calls(fit: Fit, family: type[Model] | None, options: dict) -> dict[str, list[str]]:
    """Return the code that gives the report and the simple fit again."""

    def keywords(given: dict) -> str:
        return "".join(f", {name}={x!r}" for name, x in given.items() if x or x == 0)

    model = f", model={family_code(family)}" if family else ""
    report = f"report = nl.analyse(data{model}{keywords(options)})\nreport"
    effects = {"covariates": list(fit.spec.covariates.levels), "frailty": fit.frailty}
    arguments = family_code(fit.spec.family) + keywords({"fixed": fit.fixed} | effects)
    return {
        "Answer": [report, "ax = nl.plot(report)"],
        "Fit": [f"fit = nl.fit(data, {arguments})\nfit"],
        "Forecast": ["report.forecast"] if fit.data.ordered else [],
    }


def _direction(findings: Findings, is_given: bool) -> str | None:
    """A trend must be more probable than not. A given family has no constant as its rival."""
    needed = (1 + findings.level) / 2 if is_given else 0.5
    return next((x for x in ("rising", "falling") if findings.trend[x] > needed), None)


def _steps(
    findings: Findings, fit: Fit, direction: str | None, checks: Checks, unused: list[str]
) -> tuple[dict[str, str], dict[str, pd.DataFrame]]:
    """Return each step's sentence and table. "Findings" opens the answer."""
    data, text = findings.data, {}
    tables = {"Data": _systems(data)} if findings.is_fleet else {}
    effects, ratios = sentences.effects(findings)
    now = findings.present_rate()
    cycles, peak = "", ""
    if findings.posterior.cells.cycles:
        cycles, tables["Cycles"] = sentences.cycles(findings)
    if cycles or unused:
        text["Cycles"] = " ".join([cycles, *unused]).strip()
    if data.ordered:
        peak = sentences.peak(findings)
        text["Trend"] = f"{peak} {sentences.trend(findings, direction, fit)}".strip()
        tables["Trend"] = pd.DataFrame(findings.trend.items(), columns=["trend", "probability"])
    text["Models"], tables["Models"] = sentences.models(findings)
    text["Fit"] = sentences.estimates(findings, fit)
    rows = [("rate now" if data.ordered else "mean rate", now), *ratios.items()]
    tables["Fit"] = pd.DataFrame([{"parameter": name} | x._asdict() for name, x in rows])
    text["Checks"], tables["Checks"] = sentences.verdict(data, checks), checks.table
    lead = [effects, cycles, peak, sentences.present_rate(findings, now)]
    text["Findings"] = " ".join(filter(None, [*lead, "" if peak else text.get("Trend")]))
    return text, tables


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
    estimate, lower, upper = map(float, total)
    return Forecast(
        fit, start, until, estimate, lower, upper, none, findings.level, note, future, shown
    )


def _forecast_table(ahead: Forecast) -> pd.DataFrame:
    if ahead.parts is None:
        return ahead.table.assign(chance_of_none=ahead.chance_of_none)
    return ahead.table.reset_index(drop=ahead.table.index.name is None)


def _systems(data: Data) -> pd.DataFrame:
    spans = data.spans
    window = {"start": spans.start[spans.firsts], "end": spans.ends}
    table = {"system": data.system_names} | window | {"events": spans.by_system(spans.count)}
    return data.with_dates(pd.DataFrame(table), start="start", end="end")


def _without_a_model(data: Data, level: float, seed: int, described: str, refusal: str) -> Analysis:
    """Report the exact limits of the mean rate: there is no event, or the given model fails."""
    found = rate_interval(data, level=level)
    limits = Interval(found.estimate, found.lower, found.upper)._asdict()
    rate = data.with_dates(pd.DataFrame({"time": [data.start, data.end]} | limits), date="time")
    text = {"Answer": sentences.without_a_model(data, level), "Data": described}
    if data.n_events:
        text["Answer"] = f"This model cannot be fitted, so there is no forecast. {text['Answer']}"
        text["Fit"] = refusal
    outline = pd.DataFrame([{"start": data.start, "stop": data.end, "is_future": False} | limits])
    calls = {"Answer": ["nl.rate_interval(data)"]}
    return Analysis(data, level, seed, rate, outline, text, calls=calls)
