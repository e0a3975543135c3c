"""A fit in plain words, for the answer that opens the report."""

from typing import Any

import numpy as np

from nhpp_lab._results import show
from nhpp_lab.analysis.departures import Departure
from nhpp_lab.analysis.report import Analysis
from nhpp_lab.analysis.seasons import name_of
from nhpp_lab.analysis.survey import Survey
from nhpp_lab.data import Data
from nhpp_lab.estimation import Fit
from nhpp_lab.inference.forecasts import Forecast
from nhpp_lab.inference.rates import rate_interval

FEW = 20  # events, below which the tests can find only gross faults


def answer(found: Analysis, survey: Survey, departure: Departure | None) -> str:
    """Return three or four sentences: what the rate does, what to expect, how far to trust that."""
    fit, data, chosen = found.fit, found.data, survey.chosen()
    if not (fit and chosen):
        rate = rate_interval(data)
        return (
            f"{f'{chosen.title} cannot' if chosen else 'No model can'} be fitted to these data, so "
            f"there is no forecast. Their average rate is between {about(rate.lower)} and "
            f"{about(rate.upper)} events {per(data)}, if they are a Poisson process. The steps "
            "below say what is lacking."
        )
    table = found.tables.get("Fit")
    limits = (
        {}
        if table is None
        else {k: x for k, *x in table[["parameter", "lower", "upper"]].to_numpy()}
    )
    aside = [f"there is {cycle_of(data, survey.aside)}, which evens out"] if survey.aside else []
    unused = [repr(k) for k, why in survey.fitter.left_out.items() if "is constant" not in why]
    aside += [f"we could not use {listed(unused)} (see Data), which may explain this"] * bool(
        unused
    )
    effects = "; and ".join([*effects_of(fit, limits), *aside])
    outlook = outlook_of(found.forecast) if found.forecast else "There is no forecast: see below."
    if not data.ordered:
        outlook = (
            "To see what a new group should expect, give its exposure and covariates to forecast."
        )
    is_clear = bool(found.trend or (chosen.fit and survey.gain(chosen) > 10))
    course = course_of(fit, chosen.kind, found.trend, is_clear)
    if survey.is_bathtub:
        course = _bathtub(survey.fuller().fit)  # type: ignore[union-attr]
    elif data.ordered and fit._effects and _change(fit):
        course = f"With the covariates allowed for, t{course[1:]}"
    parts = [f"{course}.", f"Also, {effects}." * bool(effects)]
    return " ".join(filter(None, [*parts, outlook, trust_in(found, departure)]))


def outlook_of(ahead: Forecast) -> str:
    data, given = ahead.fit.data, f", with {ahead.note}" * bool(ahead.note)
    whose = " from all systems together, each run on" if data.spans.n_systems > 1 else " from now"
    upper = f"{ahead.upper:,.0f}" if ahead.upper < np.inf else "any number"
    return (
        f"Expect about {about(ahead.estimate)} more events{whose} to {moment(data, ahead.until)}"
        f"{given}; with 95% probability from {ahead.lower:,.0f} to {upper}."
    )


def trust_in(found: Analysis, departure: Departure | None) -> str:
    """Return one sentence on how far the report can be trusted."""
    data, ahead = found.data, found.forecast
    if departure:
        return (
            f"No model here fits in full: {departure.seen}"
            + f", so {departure.trust}" * bool(ahead)
            + "."
        )
    if "Checks" not in found.tables:
        return "The model could not be checked, so take all this as rough."
    if ahead and ahead.until - data.end > data.end - data.start:
        return (
            "The model passes its checks, but this looks further ahead than the data look back, so "
            "it rests mostly on the formula."
        )
    if data.n_events < FEW:
        return (
            "The model passes its checks, but with so few events they could find only gross faults."
        )
    if ahead and ahead.upper > 3 * (ahead.estimate + 3):
        return "The model passes its checks, but the data leave room for far more than it expects."
    return (
        "The model passes its checks"
        + ", so that should hold if nothing changes" * bool(ahead)
        + "."
    )


def extent_of(data: Data) -> str:
    systems, holes = data.spans.n_systems, len(data.unwatched)
    count = f"{data.n_events:,} event{'s' * (data.n_events != 1)}"
    count += f" in {systems} systems" * (systems > 1)
    if not data.ordered:
        return f"{count}, in {len(data.spans.count)} rows with exposure and no order of time."
    window = f"from {show(data.start)} to {show(data.end)} {data.unit}".strip()
    return (
        f"{count}, watched {window}"
        + f", apart from {holes} hole{'s' * (holes > 1)}" * bool(holes)
        + "."
    )


def formula_of(fit: Fit) -> str:
    model, data = fit.model, fit.data
    name = repr(model) if len(model.params) <= 4 else type(model).__name__
    if period := getattr(model, "period", 0):
        unseen = " The hours that were never watched are held at 0." * bool(fit.fixed)
        return f"{name}, with a period of {show(float(period))}.{unseen}"
    whose = "Its baseline rate" if fit._effects and fit._effects.names else "Its rate"
    held = " The step's time is held where a scan put it." * bool(fit.fixed)
    rate = f"{show(model.intensity(data.end))} events {per(data)}"
    return f"{name}. {whose}{' at the end' * data.ordered} is {rate}.{held}"


def listed(items: Any) -> str:
    """Return "a, b and c"."""
    *rest, last = list(items) or [""]
    return f"{', '.join(rest)} and {last}" if rest else last


def about(x: Any) -> str:
    """Write a number to the two or three digits that a reader can use."""
    return (
        f"{x:,.0f}"
        if 99.5 <= abs(x) < 1e12
        else f"{float(f'{x:.3g}' if x >= 10 else f'{x:.2g}'):g}"
    )


def per(data: Data) -> str:
    """Return the unit of a rate, as in "per day and system"."""
    spans, unit = data.spans, data.unit.removesuffix("s") or "unit of time"
    if (spans.exposure != 1).any():
        return f"per {unit} and unit of exposure" if data.ordered else "per unit of exposure"
    return f"per {unit}" + " and system" * (spans.n_systems > 1)


def moment(data: Data, t: float) -> str:
    return f"time {float(f'{t:.5g}') if t < 1e5 else t:.10g}{f' ({data.unit})' * bool(data.unit)}"


def course_of(fit: Fit, kind: str, trend: str | None, is_clear: bool) -> str:
    """Return one sentence on what the rate does, up to its full stop."""
    data, model, spans = fit.data, fit.model, fit.data.spans
    level = _usual(fit)
    average = f"{about(data.n_events / spans.time_watched(data.end))} events {per(data)}"
    if not data.ordered:
        return f"These rows have no order of time; over them all there are {average}"
    if kind == "step":
        before, after = (about(level * model.params[name]) for name in ("before", "after"))
        way = "down" if model.params["after"] < model.params["before"] else "up"
        when = moment(
            data,
            float(f"{model.params['time']:.3g}")
            if data.start < data.end / 2
            else model.params["time"],
        )
        return (
            f"The rate takes a step {way} near {when}, from {before} to {after} events {per(data)}"
        )
    if kind == "cycle":
        drift = f"and is {trend} overall" if trend else "with no clear trend"
        return f"The rate follows {_cycle(fit, level)}, {drift}"
    if not trend and len(model.params) == 1:
        return f"The rate shows no clear trend, and averages {average}"
    t = np.linspace(data.start, data.end, 201)[1:]
    rates = level * model.intensity(t)
    early, late, top = about(rates[9]), about(rates[-1]), rates.argmax()
    if is_clear and 20 < top < 180 and rates[-1] < 0.8 * rates[top] > rates[9]:
        return (
            f"The rate rose to {about(rates[top])} events {per(data)} near "
            f"{moment(data, float(f'{t[top]:.2g}'))}, and has since fallen to {late}"
        )
    change = f"from about {early} events {per(data)} early on to {late} at the end"
    if len(model.params) == 1:
        return f"The rate seems to be {trend}, though this model holds it at {average}"
    return (
        f"The rate is {trend}, {change}"
        if trend
        else f"The rate shows no clear trend, though the fitted curve goes {change}"
    )


def cycle_of(data: Data, period: float) -> str:
    name = name_of(data, period)
    return (
        f"a {name} cycle" if name else f"a cycle with a period of {period:.4g} {data.unit}".strip()
    )


def _cycle(fit: Fit, level: float) -> str:
    data, period = fit.data, fit.model.period  # type: ignore[attr-defined]
    t = data.end - period + period * (np.arange(1008) + 0.5) / 1008
    rates = level * fit.model.intensity(t)
    is_seen = (rates > 0) | (data.spans.watched(t) > 0)
    low = rates[is_seen].min()
    peak = np.median(t[rates == rates.max()]) % period
    which, when = cycle_of(data, period), f"{about(peak)} {data.unit}".strip()
    least = "almost 0" if 0 < low < rates.max() / 500 else about(low)
    reach = f"between {least} and {about(rates.max())} events {per(data)}"
    return f"{which}, {reach} (highest {when} into each cycle)"


def effects_of(fit: Fit, limits: dict[str, list[float]]) -> list[str]:
    """Return a clause on the covariates, and one on the frailty, if the fit has them."""
    clauses, names = [], fit._effects.names if fit._effects else []
    clear = [name for name in names if name in limits and np.prod(limits[name]) > 0]
    for name in clear if len(clear) <= 2 else ():
        with np.errstate(over="ignore"):
            ratio, low, high = map(about, np.exp([fit.params[name], *limits[name]]))
        is_flag = set(fit._effects.x[names.index(name)]) <= {0, 1}  # type: ignore[union-attr]
        clauses.append(
            f"{'' if is_flag else 'each unit of '}{name} goes with {ratio} times the rate "
            f"(from {low} to {high})"
        )
    if len(clear) > 2:
        columns = dict.fromkeys(name.split("[")[0] for name in clear)
        clauses.append(f"the rate depends on {listed(columns)}, by the ratios under Fit")
    if names and not clear:
        clauses.append(f"there is no clear effect of {listed(fit._effects.levels)}")  # type: ignore[union-attr]
    if fit._variance:
        who = "the systems differ" if fit.frailty == "system" else "the counts have extra variance"
        spread = f"{fit._variance**0.5:.0%} from one {fit.frailty} to the next"
        clauses.append(f"{who}: the rate varies by about {spread}")
    return clauses


def _change(fit: Fit) -> bool:
    """Does a covariate change with time, within a system?"""
    x, spans = fit._effects.x, fit.data.spans  # type: ignore[union-attr]
    return bool((x != x[:, spans.firsts[spans.system]]).any())


def _bathtub(fit: Fit) -> str:
    t = np.linspace(fit.data.start, fit.data.end, 201)
    rates = _usual(fit) * fit.model.intensity(t)
    when = moment(fit.data, float(f"{t[rates.argmin()]:.4g}"))
    low = f"{about(rates.min())} events {per(fit.data)} near {when}"
    return f"The rate fell to about {low}, and has since risen to about {about(rates[-1])}"


def _usual(fit: Fit) -> float:
    """Return the rate of the usual unit in the data, as a multiple of the baseline's."""
    return float(fit._spans.means(fit.model).sum() / fit.data.spans.means(fit.model).sum())


def chance(pvalue: float) -> str:
    return f"p = {pvalue:.2g}" if pvalue >= 1e-4 else "p < 0.0001"
