"""The findings of `analyse`, in words. Each function returns what it has to say, or nothing."""

import numpy as np
import pandas as pd

from nhpp_lab._checks import Array, Integers
from nhpp_lab._results import counted
from nhpp_lab.analysis import words
from nhpp_lab.analysis.calendar import Cycle
from nhpp_lab.analysis.checks import LEVEL, Checks
from nhpp_lab.analysis.findings import Findings, Interval
from nhpp_lab.data import Data
from nhpp_lab.estimation import Fit
from nhpp_lab.inference.exact import compare_rates, rate_interval
from nhpp_lab.inference.forecast import Forecast
from nhpp_lab.models import ChangePoint

FEW = 20  # events, below which the checks can find only gross faults
MANY = 300  # events, above which they are arrivals, and hardly the failures of one machine
POSSIBLE, LIKELY, SURE = 0.25, 0.5, 0.95  # where "may" and "probably" begin, and where they end
MOST_NAMED = 3  # rate ratios that the answer gives one by one
PARTS = {"daily": 24, "weekly": 7, "yearly": 12, "": 12}  # in which a cycle is described
CALENDAR_PARTS = {"daily": "from %H:00 to %H:59", "weekly": "on %As", "yearly": "in %B"}
SMALLER = {"daily": (24, "hours"), "weekly": (7, "days"), "yearly": (12, "months")}
PAST = {"rising": "risen", "falling": "fallen"}
BASELINES = {
    "Homogeneous": "a constant",
    "LogLinear": "a log-linear trend",
    "PowerLaw": "a power law",
    "ChangePoint": "a step",
}

METHOD = (
    "The analysis tries several ways in which the rate could change, and averages over them by how "
    "well each explains the data. "
    "The model is a log-Gaussian Cox process, also called a dynamic Poisson regression. The "
    "logarithm of the rate is the sum of a baseline, any cycles, the effects of any covariates, a "
    "frailty for each system of a fleet, and a wandering level. That level is a stationary AR(1) "
    "series, whose slope may wander too. Event times are counted in bins. Counts are Poisson or "
    "negative binomial, or quasi-Poisson if they are too regular. Laplace's approximation gives "
    "the evidence for each baseline and each value of the hyperparameters, and the models are "
    "averaged by their posterior probabilities. The rates, the trend, the rate ratios and the "
    "forecast come from one set of draws from that posterior, so the intervals are Bayesian. The "
    "forecast assumes that the future arises in the same way as the past. References: H. Rue, "
    "S. Martino and N. Chopin (2009), Approximate Bayesian inference for latent Gaussian models "
    "by using integrated nested Laplace approximations, Journal of the Royal Statistical Society "
    "B 71, 319–392; J. Durbin and S. J. Koopman, Time Series Analysis by State Space Methods."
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
        total = words.number(float(spans.time_watched(data.end)), 3)
        return f"{count}, {window}. The total exposure (exposure × time) is {total}."
    return f"{count}, {window}."


def without_a_model(data: Data, level: float) -> str:
    """Give the exact limits of the mean rate."""
    unit = f"{words.per(data)}, with {100 * level:g}% confidence, for a Poisson process"
    if not data.n_events:
        bound = words.number(rate_interval(data, level=level, side="upper").upper)
        return f"No event was observed. The mean rate is under {bound} {unit}."
    found = rate_interval(data, level=level)
    _, lower, upper = words.numbers(found.estimate, found.lower, found.upper)
    return f"The mean rate is from {lower} to {upper} {unit}."


def _stated(findings: Findings, found: Interval, unit: str = "") -> str:
    """Return "0.051 events per day (95% interval 0.036 to 0.071)"."""
    estimate, lower, upper = words.numbers(*found)
    unit = unit or words.per(findings.data)
    return f"{estimate} {unit} ({100 * findings.level:g}% interval {lower} to {upper})"


def effects(findings: Findings) -> tuple[str, dict[str, Interval]]:
    """Describe the rate ratios, and return them too. A group with no events gets exact limits."""
    data, covariates = findings.data, findings.posterior.covariates
    ratios, sentences, clear = {}, [], {}
    for name, ratio in findings.rate_ratios().items():
        column, note = covariates.owners[name], ""
        levels = covariates.levels[column]
        subject, unit = f"For each further unit of {column}", "times as high"
        if levels or set(data.spans.covariates[column]) == {0, 1}:
            values = [name[len(column) + 1 : -1], levels[0]] if levels else [1, 0]
            one, other = (data.where(**{column: value}) for value in values)
            if one.n_events and not other.n_events:  # so that the ratio is finite
                one, other, values = other, one, values[::-1]
                name = f"{column}[{values[0]}] over {column}[{values[1]}]"
            subject, unit = (
                f"With {column} = {values[0]}",
                f"times that with {column} = {values[1]}",
            )
            if other.n_events and not one.n_events:
                exact = compare_rates(one, other, level=findings.level)
                ratio = Interval(exact.estimate, exact.lower, exact.upper)
                note = (
                    f" That is 0 against {counted(other.n_events, 'event')}. These limits are "
                    "exact for Poisson counts, and the p-value for equal rates is "
                    f"{words.pvalue(exact.pvalue)}."
                )
        ratios[name] = ratio
        if ratio.excludes(1):
            clear[column] = True
        else:
            note += " So there is no clear difference."
        sentences.append(f"{subject}, the rate is {_stated(findings, ratio, unit)}.{note}")
    if len(sentences) <= MOST_NAMED:
        return " ".join(sentences), ratios
    which = words.listed(clear) or "none of the covariates"
    return f"The rate clearly differs with {which}: see the rate ratios under Fit.", ratios


def cycles(findings: Findings) -> tuple[str, pd.DataFrame]:
    """Name each cycle and its highest and lowest parts, and tabulate the rate in every part."""
    cells, data, rows = findings.posterior.cells, findings.data, findings.observed
    sentences, tables = [], []
    for cycle in cells.cycles:
        group, names = _parts(data, cycle, cells.middle[rows])
        found = np.transpose(findings.mean_rates(group))
        high, low = np.argmax(found[:, 0]), np.argmin(found[:, 0])
        highest = _stated(findings, Interval(*found[high]))
        lowest = words.numbers(*found[low])[0]
        if found[low, 0] < found[high, 0] / 200:
            lowest = "almost 0"
        sentences.append(
            f"There is a {words.cycle(data, cycle)}. Over the record, the fitted rate is highest "
            f"{names[high]}, at {highest}, and lowest {names[low]}, at {lowest}."
        )
        labels = pd.DataFrame({"cycle": words.cycle(data, cycle), "when": names})
        tables.append(labels.join(pd.DataFrame(found, columns=Interval._fields)))
    return " ".join(sentences), pd.concat(tables, ignore_index=True)


def _parts(data: Data, cycle: Cycle, t: Array) -> tuple[Integers, list[str]]:
    """Return the part of a cycle in which each time lies, and the names of those parts."""
    if data.calendar and cycle.name:
        dates = data.calendar.to_dates(t)
        keys = {"daily": dates.hour, "weekly": dates.day_of_week, "yearly": dates.month}
        _, first, group = np.unique(keys[cycle.name], return_index=True, return_inverse=True)
        return group, list(dates[first].strftime(CALENDAR_PARTS[cycle.name]))
    parts = PARTS[cycle.name]
    if data.spans.times is None and (cycle.pieces <= 24 or not cycle.name):
        parts = cycle.pieces
    pieces = cycle._replace(pieces=parts, anchor=0.0).piece(t)
    found, group = np.unique(pieces, return_inverse=True)
    edges, unit = cycle.period / parts * np.c_[found, found + 1], words.units(data)
    if cycle.name:  # in the calendar's next smaller unit, whichever the data have
        size, unit = SMALLER[cycle.name]
        edges *= size / cycle.period
    return group, [f"from {words.short(a)} to {words.short(b)} {unit} into it" for a, b in edges]


def present_rate(findings: Findings, now: Interval) -> str:
    """Give the rate at the end, and its reciprocal where that is the more natural figure."""
    data, rate = findings.data, _stated(findings, now)
    if not data.ordered:
        return f"Over all rows, the rate is {rate}."
    whose = "the mean rate of one system" if findings.is_fleet else "the mean rate"
    if cycles := findings.posterior.cells.cycles:
        observed = "the observed part of " if data.unwatched else ""
        last = words.cycle(data, max(cycles))
        return f"Over {observed}the last {last}, {whose} was {rate}."
    subject = "The rate is now"
    if findings.is_fleet:
        end, reached = words.moment(data, data.end), int(np.sum(data.spans.ends == data.end))
        if reached < data.spans.n_systems / 2:
            end += f", which {counted(reached, 'system')} reached"
        subject = f"At the end ({end}), {whose} is"
    if now.estimate >= 1 and (data.spans.times is None or data.n_events > MANY):
        return f"{subject} {rate}."
    mtbf, lower, upper = words.numbers(1 / now.estimate, 1 / now.upper, 1 / now.lower)
    unit = "units of exposure" if words.has_exposure(data) else words.units(data)
    return (
        f"{subject} {rate}. At that rate, the mean time between events (MTBF) is {mtbf} {unit} "
        f"({lower} to {upper})."
    )


def peak(findings: Findings) -> str:
    """Describe a level that rises to one clear peak, from under half of it, and falls as far."""
    cells, rows = findings.posterior.cells, findings.observed
    if cells.cycles:
        return ""
    levels = findings.rates[: len(rows)]
    middle = np.median(levels, axis=1)
    top = np.argmax(middle)
    high = np.flatnonzero(middle > middle[top] / 2)
    if high[0] == 0 or high[-1] == len(rows) - 1 or np.ptp(high) >= len(high):
        return ""
    sides = np.maximum(levels[: high[0]].mean(axis=0), levels[high[-1] + 1 :].mean(axis=0))
    if np.mean(levels[top] > 2 * sides) < SURE:
        return ""
    spans = cells.data.spans.between(cells.stop[rows[high[0] - 1]], cells.stop[rows[high[-1]]])
    centre = spans.total_time() / max(spans.count.sum(), 1)  # the mean time of the events there
    when = words.moment(cells.data, centre, cells.length[rows[top]])
    height = _stated(findings, findings.interval(levels[top]))
    return f"The rate has one clear peak, near {when}, at {height}."


def trend(findings: Findings, direction: str | None, fit: Fit) -> str:
    """Say how the level has changed, and whether that is a trend, a step or only wandering."""
    rows, chances, times = findings.knots, findings.trend, findings.posterior.drawn["time"]
    rate = "At equal covariates, the rate" if findings.posterior.covariates.names else "The rate"
    stepped = times.notna().mean()
    step = _step(findings, direction, fit) if direction and stepped > POSSIBLE else ""
    if step and stepped > LIKELY:
        before = np.sum(findings.posterior.cells.middle[rows] < times.median())
        change = findings.change(*np.split(rows, [np.clip(before, 1, len(rows) - 1)]))
        size = _stated(findings, change, "times its earlier level")
        if stepped > SURE:
            return f"{rate} {step}, to {size}."
        doubt = f"The probability is {words.percent(stepped)} that the change was one step."
        return f"{rate} probably {step}, to {size}. {doubt}"

    tenth = max(len(rows) // 10, 1)
    change = findings.change(rows[:tenth], rows[-tenth:])
    ended = f"it ends the record at {_stated(findings, change, 'times its level at the start')}"
    likelier = max(["rising", "falling"], key=chances.__getitem__)
    probability = words.percent(chances[likelier])
    if direction:
        verb, way = "is", direction
        if stepped > LIKELY * chances[direction]:  # a step is over
            verb, way = "has", PAST[direction]
        found = f"{rate} {verb} {way}: {ended}."
        if not change.excludes(1):
            found = f"{rate} {verb} probably {way} (probability {probability}): {ended}."
        elif chances[direction] < SURE:
            found += f" The probability is {probability} that the change is a lasting one."
        return f"{found} It may have {step}." if step else found
    found = f"{rate} shows no clear trend"
    if chances[likelier] > POSSIBLE:
        found += f", though it may be {likelier} (probability {probability})"
    if (wanders := findings.probability("wandering")) > LIKELY:
        verb = "wanders" if wanders > SURE else "probably wanders"
        found += f". It {verb}, staying high or low for a while"
        if change.excludes(1):
            found += f", and {ended}"
    return f"{found}."


def _step(findings: Findings, direction: str, fit: Fit) -> str:
    data, time = findings.data, findings.step_time()
    if fit.spec.family is ChangePoint and not time.excludes(fit.params["time"]):
        time = time._replace(estimate=fit.params["time"])  # to the event, and not to the bin
    best, first, last = (words.moment(data, t, (data.end - data.start) / 300) for t in time)
    way = "up" if direction == "rising" else "down"
    return f"stepped {way} near {best} (between {first} and {last})"


def models(findings: Findings) -> tuple[str, pd.DataFrame]:
    """Give the probability of each baseline, and of each of the other terms."""
    found = findings.posterior.models
    names = found["family"].map(lambda family: family.__name__).rename("model")
    table = found.groupby(names)["probability"].sum().sort_values(ascending=False, kind="stable")
    terms = {"the counts are overdispersed": "overdispersion"}
    if findings.data.ordered:
        terms["the level wanders"] = "wandering"
    if findings.is_fleet:
        terms["the systems differ"] = "frailty"
    chances = [f"{words.percent(findings.probability(x))} that {k}" for k, x in terms.items()]
    sentence = f"The probability is {words.listed(chances)}. The intervals allow for all that."
    if len(table) > 1:
        best = BASELINES.get(table.index[0], f"the growth curve {table.index[0]}")
        share = words.percent(table.iloc[0])
        sentence = f"The most probable baseline is {best} ({share}). {sentence}"
    return sentence, table.reset_index()


def estimates(findings: Findings, fit: Fit) -> str:
    """Say what the table of estimates holds, and which simple fit to go on with."""
    levels = findings.posterior.covariates.levels
    found = f"The rate is in {words.per(findings.data)}."
    if levels:
        found += " The other rows are rate ratios, which show association and not cause."
    if first := [f"{name} = {values[0]}" for name, values in levels.items() if values]:
        found += f" Categories are compared with {words.listed(first)}."
    name = fit.spec.family.__name__
    if fit.spec.covariates.names:
        name += ", with the covariates"
    return f"{found} For further work, the best simple model with no wandering is {name}."


def caution(data: Data, checks: Checks) -> str:
    """Say what a reader of the answer must know about how far to trust it."""
    if checks.dispersion < 1:
        ratio = words.percent(checks.dispersion**0.5)
        return f"{checks.fault} So the intervals are about {ratio} as wide as Poisson ones."
    if not checks.fault and data.n_events < FEW:
        return f"With only {counted(data.n_events, 'event')}, all this is rough."
    return checks.fault


def verdict(data: Data, checks: Checks) -> str:
    if checks.fault:
        return f"{caution(data, checks)} {checks.advice}"
    if checks.table.empty:
        return "There are too few data to check the model."
    found = f"No check rejects the model at the {LEVEL:.0%} level."
    if data.n_events < FEW:
        return f"{found} With so few events, they could find only gross faults."
    return f"{found} That does not prove it right."


def outlook(ahead: Forecast) -> str:
    data = ahead.fit.data
    start, until = (words.moment(data, t) for t in (ahead.start, ahead.until))
    stretch = f"From {start} to {until}"
    if data.spans.n_systems > 1:
        since = start if ahead.start == data.end else "its own end"
        stretch = f"If each system runs from {since} to {until}"
    estimate, lower, upper = words.counts(ahead.estimate, ahead.lower, ahead.upper)
    amount = f"about {estimate}" if ahead.estimate > words.FEWEST else "almost no"
    interval = f"{100 * ahead.level:g}% prediction interval {lower} to {upper}"
    found = f"{stretch}, expect {amount} events ({interval})."
    if ahead.note:
        found += f" That is with {ahead.note}."
    if ahead.until - data.end > 1.5 * (data.end - data.start):
        found += " It looks much further ahead than the data look back, so it is a guess."
    return found


def open_time(data: Data, holes: Array, edges: Array, causes: list[str]) -> str:
    """Say how much of the forecast's stretch is open."""
    if not len(holes):
        return "no holes, as the past ones follow no pattern" if data.unwatched else ""
    whole = edges[-1] - edges[0]
    covered = whole - np.sum(holes[:, 1] - holes[:, 0])
    amount = f"{words.short(covered)} open {words.units(data)} of {words.short(whole)}"
    return f"{amount}, after {words.listed(causes)}"
