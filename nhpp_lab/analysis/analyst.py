"""`analyse`: each step from data to a forecast, with a sentence on what it means. Lesson 19."""

import contextlib
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from nhpp_lab._checks import Seed, as_number, as_rng
from nhpp_lab._lazy import pd
from nhpp_lab._progress import task
from nhpp_lab._results import Result, as_html, as_text, show
from nhpp_lab.analysis import words
from nhpp_lab.analysis.candidates import Candidate
from nhpp_lab.analysis.departures import LEVEL, SHORT_CYCLE, Departure, departure
from nhpp_lab.analysis.outlook import future_for
from nhpp_lab.analysis.seasons import coming_holes
from nhpp_lab.analysis.survey import Survey
from nhpp_lab.data import Data, as_data
from nhpp_lab.errors import DataError, NoEstimateError, ResultWarning
from nhpp_lab.estimation import Fit, diagnosis, fit
from nhpp_lab.inference.checking import FAULTS, goodness_of_fit
from nhpp_lab.inference.comparison import ranked
from nhpp_lab.inference.dispersion import dispersion, frailty_test
from nhpp_lab.inference.forecasts import Forecast, as_until, expected_of
from nhpp_lab.inference.future import ends_of, future_of
from nhpp_lab.inference.rates import rate_interval
from nhpp_lab.inference.trend import trend_test
from nhpp_lab.inference.uncertainty import Band, band, intervals
from nhpp_lab.models import Homogeneous, Model, as_family

REFUSALS = (DataError, NoEstimateError)


@dataclass(frozen=True, repr=False, eq=False)
class Analysis(Result):
    """`sentences` and `tables` hold each step's finding, by name, after the "Answer".

    `trend` is "rising", "falling" or None, and `dispersion` is how many times more than Poisson
    counts long counts vary.
    `fit`, `forecast` and `bands` are None or empty if the data could not support them. `calls`
    lists the plain calls that were made, as code that starts from the name `data`.
    """

    data: Data
    sentences: dict[str, str] = field(default_factory=dict)
    tables: dict[str, "pd.DataFrame"] = field(default_factory=dict)
    calls: dict[str, list[str]] = field(default_factory=dict)
    bands: dict[str, Band] = field(default_factory=dict)
    fit: Fit | None = None
    forecast: Forecast | None = None
    trend: str | None = None
    dispersion: float = 1.0

    def __repr__(self) -> str:
        return "\n".join(f"{step}: {sentence}" for step, sentence in self.sentences.items())

    def _repr_html_(self) -> str:
        parts = []
        for step, sentence in self.sentences.items():
            parts.append(f"<p><b>{step}.</b> {as_text(sentence)}</p>")
            if step in self.tables:
                parts.append(as_html(self.tables[step]))
        return "".join(parts)


@task("Analysing")
def analyse(
    data: Data,
    *,
    model: type[Model] | None = None,
    until: float | None = None,
    period: float | None = None,
    rng: Seed = None,
) -> Analysis:
    """Say what the rate does, what to expect, and how far to trust that.

    It tries smooth trends, a step and cycles, with the data's covariates and with frailty where
    that is needed. It then checks the best of them. The trend and the forecast allow for extra
    variance, and the forecast for the model having been chosen. Each step says in words what it
    found, or why the data cannot support it. See lesson 19.

    Parameters
    ----------
    data : Events, Counts or Fleet
        What to analyse.
    model : a model class, optional
        The family to fit and to forecast from. By default, the simplest of those whose AIC is
        within 2 of the best.
    until : float, optional
        When the forecast ends, on the data's clock. By default a quarter of the window past its
        end. Each system of a fleet is run on from its own end.
    period : float, optional
        The length of a cycle to try, in the data's unit of time. It also looks for one itself, and
        tries the day, the week and the year if the data's `unit` is one of the calendar.
    rng : int or numpy.random.Generator, optional
        The seed, for the steps that simulate.

    Returns
    -------
    Analysis
        It shows as a report. `sentences` and `tables` hold each step's finding, by name, and
        `calls` the plain calls behind them. `trend` is "rising", "falling" or None. `dispersion` is
        the extra variance that was allowed for: 1 for a Poisson process. `fit`, `forecast` and `bands` are None or empty if
        the data could not support them.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> report = nl.analyse(nl.load("tandem"), rng=1)
    >>> list(report.sentences)
    ['Answer', 'Data', 'Trend', 'Models', 'Fit', 'Checks', 'Forecast']
    >>> report.fit.model
    LogLinear(alpha=2.515, beta=-0.1099)
    """
    diagnosis.check_origin(as_data(data), Homogeneous)
    reach = data.end + (data.end - data.start) / 4
    until = as_until(float(f"{reach:.15g}") if until is None else until, ends_of(data).min())
    family = None if model is None else as_family(model)
    if period is not None:
        period = as_number(period, "period", above=0)
        diagnosis.check_order(data, "A cycle")
    seed = rng if isinstance(rng, int) else int(as_rng(rng).integers(2**31))
    return _Analyst(data, family, period, seed).run(until)


class _Analyst:
    """Takes the steps in order, and writes down what each finds."""

    def __init__(self, data: Data, asked: Any, period: float | None, seed: int) -> None:
        self.data, self.found, self.period = data, Analysis(data, {"Answer": ""}), period
        self.rng, self.step = as_rng(seed), ""
        self.survey = Survey(data, asked, period, self.rng)
        self.random: Any = {"replications": 199, "rng": seed}
        self.random_code = ", ".join(f"{name}={value}" for name, value in self.random.items())
        self.is_counted, self.is_fleet = data.spans.times is None, data.spans.n_systems > 1
        self.departure: Departure | None = None

    def run(self, until: float) -> Analysis:
        chosen = self.survey.chosen()
        with self.taking("Data"):
            self.describe()
        with self.taking("Trend"):
            self.test_trend()
        with self.taking("Models"):
            self.rank(chosen)
        if chosen:
            with self.taking("Fit"):
                self.report(self.fit(chosen))
        if fitted := self.found.fit:
            with self.taking("Checks"):
                self.check(fitted)
            with self.taking("Forecast"):
                self.look_ahead(fitted, until)
        self.found.sentences["Answer"] = words.answer(self.found, self.survey, self.departure)
        return replace(self.found, dispersion=self.survey.extra.typical)

    @contextlib.contextmanager
    def taking(self, step: str) -> Iterator[None]:
        """Put a step's refusals and cautions into its sentence."""
        self.step = step
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ResultWarning)
            try:
                yield
            except REFUSALS as refusal:
                self.say(f"No answer. {refusal}")
        self.say(*dict.fromkeys(str(warning.message) for warning in caught))

    def say(self, *sentences: str) -> None:
        earlier = self.found.sentences.get(self.step, "")
        self.found.sentences[self.step] = " ".join(filter(None, [earlier, *sentences]))

    def record(self, table: Any, *calls: str) -> None:
        self.found.tables[self.step] = pd.DataFrame(table)
        self.found.calls.setdefault(self.step, []).extend(calls)

    def describe(self) -> None:
        data, spans = self.data, self.data.spans
        self.say(words.extent_of(data))
        if data.n_events < words.FEW:
            self.say(
                "That is few: the tests below will miss all but gross effects, and the intervals "
                "are rough."
            )
        if not data.n_events:
            bound = rate_interval(data, side="upper").upper
            self.say(
                f"A constant rate is under {show(bound)} with 95% confidence: see rate_interval."
            )
        for name, reason in self.survey.fitter.left_out.items():
            self.say(f"We leave out the covariate {name!r}. {reason}")
        if self.is_fleet:
            names = getattr(data, "names", ()) or range(spans.n_systems)
            window = {"start": spans.start[spans.firsts], "end": spans.ends}
            self.record({"system": names} | window | {"events": spans.by_system(spans.count)})

    def test_trend(self) -> None:
        first = (
            "laplace"
            if len(self.data.spans.count) > self.data.spans.n_systems * self.is_counted
            else "pooled"
        )
        second = "likelihood_ratio" if self.is_counted else "anderson_darling"
        tests = {first: trend_test(self.data, method=first)}
        with contextlib.suppress(*REFUSALS):
            tests[second] = trend_test(self.data, method=second)
        self.record(_rows(tests), *(f"nl.trend_test(data, method={name!r})" for name in tests))
        z, pvalue, heeded = self.survey.trend()
        allowing = f"Allowing for {words.listed(heeded)}, p = {pvalue:.2g}."
        chosen = self.survey.chosen()
        if chosen and chosen.kind == "step" and pvalue >= 0.05:
            z, pvalue = chosen.fit.params["after"] - chosen.fit.params["before"], 0.0
            allowing = f"That is one step; as a steady trend it is not clear. {allowing}"
        if pvalue < 0.05:
            self.found = replace(self.found, trend="rising" if z > 0 else "falling")
            self.say(f"The rate seems to {'rise' if z > 0 else 'fall'}.", allowing)
        else:
            self.say("There is no clear trend.", allowing, "That does not prove the rate constant.")
        self.say("The tests in the table make no such allowance." * (first == "laplace"))

    def rank(self, chosen: Candidate | None) -> None:
        survey, listed = self.survey, self.survey.listed()
        rows = [
            [
                x.name,
                *(
                    (len(x.fit._recipe.free), x.fit.loglik, x.fit.aic, x.fit.bic)
                    if x.fit
                    else (len(x.family.parameters), *[np.nan] * 3)
                ),
                x.reason,
            ]
            for x in listed
        ]
        table = ranked(rows)[["model", "parameters", "aic", "delta_aic", "reason"]]
        families = ", ".join(x.family._family_code() for x in listed)
        options = _options(covariates=survey.fitter.covariates, frailty=survey.fitter.frailty)
        self.record(table, f"nl.compare(data, [{families}]{options})")
        if not survey.fitted:
            self.say("No model can be fitted to these data; the table says why.")
            return
        best, *rivals = dict.fromkeys(x.title for x in survey.close())
        if best == next(x.title for x in listed if x.name == table["model"].iloc[0]):
            self.say(f"{best} has the lowest AIC.")
        else:
            self.say(
                f"{best} does best, once we allow for extra variance, and for the search for a "
                "step's time or a period. The AIC in the table does not."
            )
        if rivals:
            self.say(f"The data can hardly tell it from {words.listed(rivals)}.")
        if missing := table["aic"].isna().sum():
            self.say(f"{missing} of the {len(table)} had no estimate.")
        if self.period and not any(x.kind == "cycle" for x in survey.close()):
            self.say(f"The data show no clear cycle with a period of {self.period:g}.")
        if chosen and (survey.asked or chosen.title != best):
            why = "as you asked" if survey.asked else "the simplest of these"
            self.say(f"We go on with {chosen.title}, {why}.")

    def fit(self, chosen: Candidate) -> Fit:
        """Fit it in the open. Counts that vary too much for it get a frailty by interval."""
        fitter = self.survey.fitter
        fixed = chosen.fit.fixed if chosen.fit else {}
        options: Any = {"fixed": fixed, "covariates": fitter.covariates, "frailty": fitter.frailty}
        fitted = fit(self.data, chosen.family, **options)
        if (
            self.is_counted
            and not fitter.frailty
            and len(fitted._recipe.free) - len(fitted.effects) <= 24
        ):
            with contextlib.suppress(*REFUSALS):
                ratio, pvalue, _ = dispersion(fitted)
                if ratio > 1 and pvalue < 0.1:
                    options |= {"frailty": "interval"}
                    if chosen.kind == "step":
                        options |= {"fixed": {"time": fitted.params["time"]}}
                    frail = fit(self.data, chosen.family, **options)
                    fitted = frail if frailty_test(frail).pvalue < 0.05 else fitted
        options = _options(fixed=fitted.fixed, covariates=fitter.covariates, frailty=fitted.frailty)
        self.found.calls[self.step] = [
            f"fit = nl.fit(data, {chosen.family._family_code()}{options})\nfit"
        ]
        self.found = replace(self.found, fit=fitted)
        return fitted

    def report(self, fitted: Fit) -> None:
        self.say(words.formula_of(fitted))
        if fitted.frailty:
            pvalue = frailty_test(fitted).pvalue
            self.say(
                f"Each {fitted.frailty} has its own multiplier: that frailty is needed (p = {pvalue:.2g})."
            )
            self.found.calls[self.step].append("nl.frailty_test(fit)")
        most = 2 if fitted._effects else 3
        is_wide = len(fitted.model.params) - len(fitted.fixed) > most and not fitted._tallies
        try:  # a profile over many parameters is slow
            method = "wald" if is_wide and fitted._curvature else "auto"
        except NoEstimateError:
            method = "auto"
        table = intervals(fitted, method=method).rename_axis(columns=None)
        if names := fitted._effects.names if fitted._effects else []:
            with np.errstate(over="ignore"):
                table[["rate_ratio", "ratio_lower", "ratio_upper"]] = np.exp(table.loc[names])
        self.record(
            table.reset_index(), f"nl.intervals(fit{_options(method=method * (method != 'auto'))})"
        )
        self.say("The intervals and bands are at 95%, and assume that this model is right.")
        if np.isinf(table[["lower", "upper"]]).any(axis=None):
            self.say("An infinite limit means that the data set none on that side.")
        times, at = None, ""
        if hasattr(fitted.model, "period"):  # 100 points cannot follow a cycle
            ends = self.data.start, self.data.end
            times, at = (
                np.linspace(*ends, 1500),
                f"at=np.linspace({ends[0]!r}, {ends[1]!r}, 1500), ",
            )
        for curve in ("mean", "intensity") if self.data.ordered else ():
            self.found.bands[curve] = band(fitted, curve=curve, at=times, **self.random)
            call = f"ax = nl.plot(nl.band(fit, curve={curve!r}, {at}{self.random_code}))"
            self.found.calls[self.step].append(call)

    def check(self, fitted: Fit) -> None:
        tests, calls, extra = {}, [], self.survey.extra
        for method, replications in _checks_for(fitted).items():
            with contextlib.suppress(*REFUSALS):
                options = self.random | {"method": method, "replications": replications}
                tests[method] = goodness_of_fit(fitted, **options)
                calls.append(f"nl.goodness_of_fit(fit{_options(**options)})")
        if not tests:
            raise NoEstimateError("There are too few events, or intervals, to check the model.")
        self.record(_rows(tests), *calls, "ax = nl.plot(nl.residuals(fit))")
        self.departure = departure(fitted, tests, extra, self.survey.fuller())
        if self.departure and self.survey.aside and not extra.chance_of_swell > 0.9:
            self.departure = SHORT_CYCLE
        if self.departure:
            self.say(f"This model does not fit: {self.departure.seen}.", self.departure.holds)
        else:
            self.say(
                f"The checks find no fault with this model; with so many, we count a p-value up to "
                f"{LEVEL:g} as one. That does not prove it right."
            )
        if extra.is_evident:
            self.say(
                f"Over long stretches the counts have about {words.about(extra.typical)} times the variance of Poisson counts."
            )
            if self.departure:
                self.say("So the intervals under Fit are too narrow.")
        self.say(
            "The times are rounded, and the checks allow for that."
            * any("allows for that" in t.note for t in tests.values())
        )

    def look_ahead(self, fitted: Fit, until: float) -> None:
        data, survey = self.data, self.survey
        start = float(ends_of(data).min())
        holes = coming_holes(data, until, getattr(fitted.model, "period", 0) or 0)
        future = future_of(fitted, start, until, unwatched=holes)
        coming = partial(future_of, start=start, until=until, unwatched=holes)
        lower, upper, none = survey.limits(coming, 0.025, self.rng)
        estimate = expected_of(fitted, future)
        if fuller := survey.fuller():
            estimate = expected_of(fuller.fit, future_for(fuller, coming))
        limits = min(lower, np.floor(estimate) + 1), max(upper, np.floor(estimate))
        notes = [future.note] * bool(future.note) + ["the holes in the watching recurring"] * bool(
            len(holes)
        )
        note = f"with {words.listed(notes)}" * bool(notes)
        ahead = Forecast(fitted, start, until, estimate, *limits, none, 0.95, note, future)
        self.found = replace(self.found, forecast=ahead)
        names = ["until", "estimate", "lower", "upper", "chance_of_none"]
        asked = f", model={survey.asked._family_code()}" if survey.asked else ""
        self.record(
            [{name: getattr(ahead, name) for name in names}],
            f"nl.forecast(fit, until={until!r}{_options(unwatched=holes.tolist())}, {self.random_code})  # from this model alone",
            f"nl.analyse(data{asked}, until={until!r}{_options(period=self.period)}, rng={self.random['rng']}).forecast",
        )
        self.say(words.outlook_of(ahead))
        weights = dict.fromkeys((x.title for x, _ in survey.weights()), 0.0)
        for candidate, weight in survey.weights():
            weights[candidate.title] += weight
        if len(weights) > 1:
            shares = sorted(weights.items(), key=lambda pair: -pair[1])
            self.say(
                f"The range weighs several models: {words.listed([f'{k} ({w:.0%})' for k, w in shares])}."
            )
        self.say("It allows for the doubt in the parameters, and for extra variance.")
        self.say(words.trust_in(self.found, self.departure))


def _checks_for(fit: Fit) -> dict[str, int]:
    """Return each check and its replications. Those that refit are cut down where that is slow."""
    spans, quick = fit.data.spans, dict.fromkeys(FAULTS, 199)
    is_slow = fit._effects or len(fit.params) > 3 or hasattr(fit.model, "period")
    if spans.times is None:
        return quick if is_slow or len(spans.count) > 2000 else {"deviance": 199} | quick
    if not is_slow and len(spans.times) <= 2000:
        return {"cramer_von_mises": 199, "gaps": 199} | quick
    return {"gaps": 99} | quick if len(spans.times) <= 20_000 and len(fit.params) <= 7 else quick


def _options(**options: Any) -> str:
    return "".join(f", {name}={value!r}" for name, value in options.items() if value or value == 0)


def _rows(tests: dict[str, Any]) -> list[dict[str, Any]]:
    return [{"test": t.name, "statistic": t.statistic, "pvalue": t.pvalue} for t in tests.values()]
