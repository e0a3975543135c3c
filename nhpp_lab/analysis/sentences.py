"""The findings of `analyse`, in words. Each function returns what it has to say, or nothing."""

import numpy as np
import pandas as pd

from nhpp_lab._checks import Array, Integers
from nhpp_lab._results import counted
from nhpp_lab.analysis import words
from nhpp_lab.analysis.calendar import Cycle, calendar_periods, wall_clock
from nhpp_lab.analysis.checks import LEVEL, Checks
from nhpp_lab.analysis.findings import Findings, Interval
from nhpp_lab.data import Data
from nhpp_lab.estimation import Fit
from nhpp_lab.inference.exact import compare_rates, rate_interval
from nhpp_lab.inference.forecast import Forecast
from nhpp_lab.models import ChangePoint

FEW = 20  # events, below which the checks can find only gross faults
LIKELY, SURE = 0.5, 0.95  # the probabilities at which a sentence says "probably", and drops it
MOST_NAMED = 3  # rate ratios that the answer gives one by one
PARTS = {"daily": 24, "weekly": 7, "yearly": 12, "": 12}  # in which a cycle is described
CALENDAR_PARTS = {"daily": "from %H:00 to %H:59", "weekly": "on %As", "yearly": "in %B"}
BASELINES = {
    "Homogeneous": "a constant",
    "LogLinear": "a log-linear trend",
    "PowerLaw": "a power law",
    "ChangePoint": "a step",
}

METHOD = (
    "The model is a log-Gaussian Cox process, also called a dynamic Poisson regression. The "
    "logarithm of the rate is the sum of a baseline, any cycles, the effects of any covariates, a "
    "normal frailty for each system of a fleet, and a wandering level, which is a stationary AR(1) "
    "series. Event times are counted in bins, and counts may be negative binomial. Laplace's "
    "approximation gives the evidence for each baseline and each value of the hyperparameters, and "
    "the models are averaged by their posterior probabilities. The rates, the trend, the rate "
    "ratios and the forecast come from one set of draws from that posterior. It assumes that the "
    "future is made in the same way as the past. References: Rue, Martino and Chopin (2009), "
    "Approximate Bayesian inference for latent Gaussian models by using integrated nested Laplace "
    "approximations, Journal of the Royal Statistical Society B 71, 319–392; Durbin and Koopman, "
    "Time Series Analysis by State Space Methods."
)


def record(data: Data) -> str:
    spans, count = data.spans, counted(data.n_events, "event")
    if spans.n_systems > 1:
        count += f" in {spans.n_systems:,} systems"
    window = f"observed from {data.show_time(data.start)} to {data.show_time(data.end)}"
    if not data.calendar:
        window = f"{window} {data.unit}".strip()
    if not data.ordered:
        window = f"in {counted(len(spans.count), 'row')} with no order of time"
    elif holes := len(data.unwatched):
        window += f", apart from {counted(holes, 'hole')}"
    if words.has_exposure(data):
        total = words.number(spans.time_watched(data.end), 3)
        return f"{count}, {window}. Their total exposure (exposure × time) is {total}."
    return f"{count}, {window}."


def without_a_model(data: Data, level: float) -> str:
    """Give the exact limits of the mean rate."""
    confidence = f"with {100 * level:g}% confidence, if these data are a Poisson process"
    if not data.n_events:
        bound = words.number(rate_interval(data, level=level, side="upper").upper)
        return f"No event was observed. The mean rate is under {bound} {words.per(data)}, {confidence}."
    found = rate_interval(data, level=level)
    _, lower, upper = words.numbers(found.estimate, found.lower, found.upper)
    return f"The mean rate is from {lower} to {upper} {words.per(data)}, {confidence}."


def stated(found: Interval, unit: str, level: float) -> str:
    """Return "0.051 events per day (95% interval 0.036 to 0.071)"."""
    estimate, lower, upper = words.numbers(*found)
    return f"{estimate} {unit} ({100 * level:g}% interval {lower} to {upper})"


def effects(findings: Findings, level: float) -> tuple[str, dict[str, Interval]]:
    """Describe the rate ratios, and return them too. A group with no events gets exact limits."""
    data, covariates = findings.posterior.cells.data, findings.posterior.covariates
    ratios, sentences = findings.rate_ratios(), {}
    for name, ratio in ratios.items():
        column, note = covariates.owners[name], ""
        levels = covariates.levels[column]
        groups = (name[len(column) + 1 : -1], levels[0]) if levels else (1, 0)
        if levels or set(data.spans.covariates[column]) == {0, 1}:
            subject = f"With {column} = {groups[0]}, the rate is"
            unit = f"times that with {column} = {groups[1]}"
            one, other = (data.where(**{column: value}) for value in groups)
            if bool(one.n_events) != bool(other.n_events):
                exact = compare_rates(one, other, level=level)
                ratios[name] = ratio = Interval(exact.estimate, exact.lower, exact.upper)
                note = (
                    f" That is {one.n_events:,} against {counted(other.n_events, 'event')}. The "
                    "limits are exact for Poisson counts, and the p-value for equal rates is "
                    f"{words.pvalue(exact.pvalue)}."
                )
        else:
            subject, unit = f"For each further unit of {column}, the rate is", "times as high"
        if ratio.lower <= 1 <= ratio.upper:
            note += f" So the data show no clear effect of {column}."
        sentences[name] = f"{subject} {stated(ratio, unit, level)}.{note}"
    if len(sentences) <= MOST_NAMED:
        return " ".join(sentences.values()), ratios
    clear = [covariates.owners[k] for k, x in ratios.items() if not x.lower <= 1 <= x.upper]
    which = words.listed(dict.fromkeys(clear)) or "none of the covariates"
    return f"The rate clearly differs with {which}: see the rate ratios under Fit.", ratios


def cycles(findings: Findings, level: float) -> tuple[str, pd.DataFrame]:
    """Name each cycle and its highest and lowest parts, and tabulate the mean rate in every part."""
    cells = findings.posterior.cells
    data, sentences, tables = cells.data, [], []
    for cycle in cells.cycles:
        group, names = _parts(data, cycle, cells.middle[findings.observed])
        found = findings.interval(findings.mean_rates(group))
        high, low = np.argmax(found.estimate), np.argmin(found.estimate)
        highest = stated(Interval(*np.transpose(found)[high]), words.per(data), level)
        lowest = words.numbers(*np.transpose(found)[low])[0]
        if found.estimate[low] < found.estimate[high] / 200:
            lowest = "almost 0"
        sentences.append(
            f"There is a {words.cycle(data, cycle)}: the mean rate is highest {names[high]}, at "
            f"{highest}, and lowest {names[low]}, at {lowest}."
        )
        labels = {"cycle": words.cycle(data, cycle), "when": names}
        tables.append(pd.DataFrame(labels | found._asdict()))
    return " ".join(sentences), pd.concat(tables, ignore_index=True)


def _parts(data: Data, cycle: Cycle, t: Array) -> tuple[Integers, list[str]]:
    """Return the part of a cycle in which each time lies, and the name of each part that has any."""
    if data.calendar and cycle.name:
        dates = data.calendar.to_dates(t)
        keys = {"daily": dates.hour, "weekly": dates.day_of_week, "yearly": dates.month}
        _, first, group = np.unique(keys[cycle.name], return_index=True, return_inverse=True)
        return group, list(dates[first].strftime(CALENDAR_PARTS[cycle.name]))
    parts = cycle.pieces if cycle.pieces <= 24 and data.spans.times is None else PARTS[cycle.name]
    found, group = np.unique(
        cycle._replace(pieces=parts, anchor=0.0).piece(t), return_inverse=True
    )
    edges = cycle.period / parts * np.c_[found, found + 1]
    return group, [f"from {a:.4g} to {b:.4g} {words.units(data)} into it" for a, b in edges]


def present_rate(findings: Findings, now: Interval, level: float) -> str:
    """Give the rate at the end, and its reciprocal where that is the more natural figure."""
    cells = findings.posterior.cells
    data, unit = cells.data, words.per(cells.data)
    if not data.ordered:
        return f"Over all rows, the rate is {stated(now, unit, level)}."
    subject = "The rate is now"
    if findings.is_fleet:
        subject = f"At {words.moment(data, data.end)}, the mean rate of one system is"
    if cells.cycles:
        over = "the observed part of a cycle" if data.unwatched else "a cycle"
        return f"{subject} {stated(now, unit, level)}, averaged over {over}."
    sentence = f"{subject} {stated(now, unit, level)}."
    if now.estimate >= 1 and data.spans.times is None:
        return sentence
    mtbf, lower, upper = words.numbers(1 / now.estimate, 1 / now.upper, 1 / now.lower)
    unit = "units of exposure" if words.has_exposure(data) else words.units(data)
    return f"{sentence} That is a mean time between events (MTBF) of {mtbf} {unit} ({lower} to {upper})."


def peak(findings: Findings, level: float) -> str:
    """Describe a level that rises to one clear peak, and falls to under half of it."""
    cells, rows = findings.posterior.cells, findings.knots
    levels = findings.levels(rows)
    middle = np.median(levels, axis=1)
    top = np.argmax(middle)
    high = np.flatnonzero(middle > middle[top] / 2)
    is_single = high[0] > 0 and high[-1] < len(rows) - 1 and np.ptp(high) < len(high)
    ends = np.maximum(levels[: max(high[0] // 2, 1)].mean(axis=0), levels[-1])
    if not is_single or np.mean(levels[top] > 2 * ends) < SURE:
        return ""
    when = words.moment(cells.data, cells.middle[rows[top]], cells.length[rows[top]])
    height = stated(findings.interval(levels[top]), words.per(cells.data), level)
    return f"The rate has one clear peak, near {when}, at {height}."


def trend(findings: Findings, direction: str | None, fit: Fit, level: float) -> str:
    """Say which way the baseline goes, how, and by how much."""
    cells, rows, drawn = findings.posterior.cells, findings.knots, findings.posterior.drawn
    data, chances = cells.data, findings.trend()
    lead = "At equal covariates, the" if findings.posterior.covariates.names else "The"
    if not direction:
        likelier = max(["rising", "falling"], key=chances.__getitem__)
        found = f"{lead} rate shows no clear trend"
        if chances[likelier] > LIKELY / 2:
            found += f", though it may be {likelier} (probability {words.percent(chances[likelier])})"
        wanders = findings.probability("wandering")
        if wanders > LIKELY:
            return f"{found}. It {_probably(wanders)}wanders: it stays high or low for a while."
        return f"{found}."
    probably, times = _probably(chances[direction]), drawn["time"].dropna()
    if len(times) > LIKELY * len(drawn):
        time = fit.params["time"] if fit.spec.family is ChangePoint else times.median()
        edges = np.searchsorted(cells.middle[rows], [times.min(), times.max()])
        change = findings.change(rows[: max(edges[0], 1)], rows[min(edges[1], len(rows) - 1) :])
        when = words.moment(data, time, (data.end - data.start) / 300)
        way = "up" if direction == "rising" else "down"
        return (
            f"{lead} rate {_probably(len(times) / len(drawn))}stepped {way} near {when}, to "
            f"{stated(change, 'times its earlier level', level)}."
        )
    tenth = max(len(rows) // 10, 1)
    change = stated(findings.change(rows[:tenth], rows[-tenth:]), "times its early level", level)
    found = f"{lead} rate is {probably}{direction}: at the end of the record it is {change}."
    if len(times) > LIKELY / 3 * len(drawn):
        found += " The data do not settle whether it changed steadily or in one step."
    return found


def _probably(probability: float) -> str:
    return "probably " if probability < SURE else ""


def models(findings: Findings) -> tuple[str, pd.DataFrame]:
    """Give the probability of each baseline, and of each of the other terms."""
    found = findings.posterior.models
    names = found["family"].map(lambda family: family.__name__)
    table = found.groupby(names.rename("model"))["probability"].sum()
    table = table.sort_values(ascending=False, kind="stable")
    shares = [f"{BASELINES.get(k, k)} ({words.percent(x)})" for k, x in table.items() if x >= 0.05]
    terms = {"the counts are overdispersed": "overdispersion"}
    if findings.posterior.cells.data.ordered:
        terms["the level wanders"] = "wandering"
    if findings.is_fleet:
        terms["the systems differ"] = "frailty"
    chances = [f"{words.percent(findings.probability(x))} that {k}" for k, x in terms.items()]
    sentence = f"The probability is {words.listed(chances)}. Every interval allows for that."
    if len(table) > 1:
        sentence = f"The most probable baselines: {words.listed(shares)}. {sentence}"
    return sentence, table.reset_index()


def estimates(data: Data, fit: Fit, has_ratios: bool) -> str:
    """Say what the table of estimates holds, and which simple fit to go on with."""
    found = f"The rate is in {words.per(data)}."
    if has_ratios:
        found += " The other rows are rate ratios: associations, which need not be causes."
    return f"{found} The best simple model, for further work, is {fit.spec.family.__name__}."


def verdict(data: Data, checks: Checks) -> str:
    if checks.fault:
        return f"{checks.fault} {checks.advice}"
    if checks.table.empty:
        return "There are too few data to check the model."
    found = f"No check rejects the model at the {LEVEL:.0%} level."
    if data.n_events < FEW:
        return f"{found} With so few events, they could find only gross faults."
    return f"{found} That does not prove it right."


def outlook(ahead: Forecast) -> str:
    data = ahead.fit.data
    start, until = (words.moment(data, t) for t in (ahead.start, ahead.until))
    estimate, lower, upper = words.numbers(ahead.estimate, ahead.lower, ahead.upper, are_counts=True)
    stretch = f"From {start} to {until}"
    if data.spans.n_systems > 1:
        since = f"from {start}" if ahead.start == data.end else "from its own end"
        stretch = f"If each system runs {since} to {until}"
    interval = f"{100 * ahead.level:g}% prediction interval {lower} to {upper}"
    found = f"{stretch}, expect about {estimate} events ({interval}).".replace("about almost 0", "almost no")
    if ahead.note:
        found += f" That is with {ahead.note}."
    if ahead.until - data.end > data.end - data.start:
        found += " It looks further ahead than the data look back, so it rests on the model's form."
    return found


def open_time(data: Data, holes: Array, edges: Array, is_usual: bool) -> str:
    """Say how much of the forecast's stretch is open."""
    if not len(holes) and not data.unwatched:
        return ""
    whole = edges[-1] - edges[0]
    covered = whole - np.sum(holes[:, 1] - holes[:, 0])
    amount = f"{round(covered, 1):,g} open {words.units(data)} of {round(whole, 1):,g}"
    if not len(holes):
        return "no holes, since those of the past follow no pattern"
    return f"{amount}, by the usual pattern of opening" if is_usual else amount
