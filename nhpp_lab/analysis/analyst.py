"""`analyse`: each step from data to a forecast, with a sentence on what it means. Lesson 19."""

import contextlib
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from nhpp_lab._checks import Seed, as_rng
from nhpp_lab._lazy import pd
from nhpp_lab._progress import task
from nhpp_lab._results import Result, as_html, as_text, show
from nhpp_lab.data import Data, as_data
from nhpp_lab.errors import DataError, NoEstimateError, ResultWarning
from nhpp_lab.estimation import Fit, diagnosis, fit
from nhpp_lab.inference.checking import goodness_of_fit
from nhpp_lab.inference.comparison import compare
from nhpp_lab.inference.forecasts import Forecast, as_until, forecast
from nhpp_lab.inference.rates import rate_interval
from nhpp_lab.inference.rescaling import residuals
from nhpp_lab.inference.trend import trend_test
from nhpp_lab.inference.uncertainty import Band, band, intervals
from nhpp_lab.models import BUILT_IN, Homogeneous, Model, as_family

FEW = 20  # events, below which the tests can find only gross faults


@dataclass(frozen=True, repr=False, eq=False)
class Analysis(Result):
    """`sentences` and `tables` hold each step's finding, by name.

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
    data: Data, *, model: type[Model] | None = None, until: float | None = None, rng: Seed = None
) -> Analysis:
    """Test for a trend, rank the models, fit one, check it, and forecast.

    Each step says in words what it found. A step that the data cannot support says why. See
    lesson 19.

    Parameters
    ----------
    data : Events, Counts or Fleet
        What to analyse.
    model : a model class, optional
        The family to fit. By default, the simplest of those in `compare` whose AIC is within 2 of
        the best.
    until : float, optional
        When the forecast ends, on the data's clock. By default a quarter of the window past its
        end.
    rng : int or numpy.random.Generator, optional
        The seed, for the steps that simulate.

    Returns
    -------
    Analysis
        It shows as a report. `sentences` and `tables` hold each step's finding, by name, and
        `calls` the plain calls that it made. `fit`, `forecast` and `bands` are None or empty if
        the data could not support them.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> report = nl.analyse(nl.load("tandem"), rng=1)
    >>> list(report.sentences)
    ['Data', 'Trend', 'Models', 'Fit', 'Checks', 'Forecast']
    >>> report.fit.model
    LogLinear(alpha=2.515, beta=-0.1099)
    """
    diagnosis.check_origin(as_data(data), Homogeneous)
    reach = data.end + (data.end - data.start) / 4
    until = as_until(float(f"{reach:.15g}") if until is None else until, data.spans.ends.min())
    family = None if model is None else as_family(model)
    seed = rng if isinstance(rng, int) else int(as_rng(rng).integers(2**31))
    return _Analyst(data, seed).run(family, until)


class _Analyst:
    """Takes the steps in order, and writes down what each finds."""

    def __init__(self, data: Data, seed: int) -> None:
        self.data, self.found = data, Analysis(data)
        # A large sample makes each replication slow, and leaves little doubt for them to measure.
        self.random = {"replications": 199 if data.n_events <= 20_000 else 39, "rng": seed}
        self.random_code = ", ".join(f"{name}={value}" for name, value in self.random.items())
        self.step, self.is_rejected = "", False
        self.is_counted, self.is_fleet = data.spans.times is None, data.spans.n_systems > 1

    def run(self, family: type[Model] | None, until: float) -> Analysis:
        fitted = ahead = None
        with self.taking("Data"):
            self.describe()
        with self.taking("Trend"):
            self.test_trend()
        with self.taking("Models"):
            family = self.rank(family)
        if family:
            with self.taking("Fit"):
                fitted = fit(self.data, family)
                self.report(fitted)
        if fitted:
            with self.taking("Checks"):
                self.check(fitted)
            with self.taking("Forecast"):
                ahead = self.look_ahead(fitted, until)
        return replace(self.found, fit=fitted, forecast=ahead)

    @contextlib.contextmanager
    def taking(self, step: str) -> Iterator[None]:
        """Put a step's refusals and cautions into its sentence."""
        self.step = step
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ResultWarning)
            try:
                yield
            except (DataError, NoEstimateError) as refusal:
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
        among = f" in {spans.n_systems} systems" if self.is_fleet else ""
        window = f"from {show(data.start)} to {show(data.end)} {data.unit}".strip()
        self.say(f"{data.n_events:,} event{'s' * (data.n_events != 1)}{among}, watched {window}.")
        if data.n_events < FEW:
            self.say(
                "That is few: the tests below will miss all but gross effects, and the intervals "
                "are rough."
            )
        if not data.n_events:
            bound = rate_interval(data, side="upper").upper
            self.say(
                f"A constant rate is under {show(bound)} with 95% confidence: see rate_interval."
            )
        if self.is_fleet:
            names = np.take(getattr(data, "names", ()) or range(spans.n_systems), spans.system)
            self.record(
                {"system": names, "start": spans.start, "end": spans.stop, "events": spans.count}
            )

    def test_trend(self) -> None:
        second = "likelihood_ratio" if self.is_counted else "anderson_darling"
        tests = {"laplace": trend_test(self.data)}
        with contextlib.suppress(DataError, NoEstimateError):
            tests[second] = trend_test(self.data, method=second)
        self.record(_rows(tests), *(f"nl.trend_test(data, method={name!r})" for name in tests))
        laplace = tests["laplace"]
        if laplace.pvalue < 0.05:
            way = "rise" if laplace.statistic > 0 else "fall"
            self.say(f"The rate seems to {way}: a constant Poisson rate seldom gives such a lean.")
        elif min(test.pvalue for test in tests.values()) < 0.05:
            self.say("There is no clear steady trend, but the second test doubts a constant rate.")
        else:
            self.say("There is no clear trend. That does not prove the rate to be constant.")

    def rank(self, asked: type[Model] | None) -> type[Model] | None:
        families = list(dict.fromkeys([*BUILT_IN, asked or Homogeneous]))
        table, codes = compare(self.data, families), [f._family_code() for f in families]
        listed = f", [{', '.join(codes)}]" if len(families) > len(BUILT_IN) else ""
        columns = ["model", "parameters", "aic", "delta_aic", "reason"]
        self.record(table[columns], f"nl.compare(data{listed})")
        close = table[table["delta_aic"] <= 2]
        if close.empty:
            self.say("No model can be fitted to these data; the table says why.")
            return asked
        best, *rivals = close["model"]
        self.say(f"{best} has the lowest AIC.")
        if rivals:
            self.say(f"The data can hardly tell it from {', '.join(rivals)}, within 2 of it.")
        if missing := table["aic"].isna().sum():
            self.say(f"{missing} of the {len(table)} had no estimate.")
        if asked:
            self.say(f"We go on with {asked.__name__}, as you asked.")
            return asked
        name = close.sort_values("parameters", kind="stable")["model"].iloc[0]
        self.say(f"We go on with {name}, the simplest of these." if name != best else "")
        return families[codes.index(f"nl.{name}")]

    def report(self, fitted: Fit) -> None:
        model, data = fitted.model, self.data
        now, per = model.intensity(data.end), data.unit.removesuffix("s") or "unit of time"
        each = ", for each system" * self.is_fleet
        self.say(f"{model!r}. Its rate at the end is {show(now)} events per {per}{each}.")
        self.found.calls[self.step] = [f"fit = nl.fit(data, {model._family_code()})\nfit"]
        table = intervals(fitted).rename_axis(columns=None).reset_index()
        self.record(table, "nl.intervals(fit)")
        self.say("The intervals and bands are at 95%, and assume that this model is right.")
        if np.isinf(table[["lower", "upper"]]).any(axis=None):
            self.say("An infinite limit means that the data set none on that side.")
        for curve in ("mean", "intensity"):
            self.found.bands[curve] = band(fitted, curve=curve, **self.random)  # type: ignore[arg-type]
            call = f"ax = nl.plot(nl.band(fit, curve={curve!r}, {self.random_code}))"
            self.found.calls[self.step].append(call)

    def check(self, fitted: Fit) -> None:
        gaps = residuals(fitted).gaps
        way = "uneven" if len(gaps) and gaps.std() > gaps.mean() else "regular"
        faults = {
            "deviance": "the counts stray from it more than Poisson counts would",
            "cramer_von_mises": "the curve has the wrong shape",
            "gaps": f"the gaps are too {way} for a Poisson process",
        }
        methods = ["deviance"] if self.is_counted else ["cramer_von_mises", "gaps"]
        tests = {m: goodness_of_fit(fitted, method=m, **self.random) for m in methods}  # type: ignore[arg-type]
        calls = [f"nl.goodness_of_fit(fit, method={m!r}, {self.random_code})" for m in methods]
        self.record(_rows(tests), *calls, "ax = nl.plot(nl.residuals(fit))")
        failed = [faults[method] for method, test in tests.items() if test.pvalue <= 0.05]
        self.is_rejected = bool(failed)
        if failed:
            self.say(f"This model does not fit: {', and '.join(failed)}.")
            self.say(tests["gaps"].note if faults["gaps"] in failed else "")
            self.say("Try another. If none passes, the events may not be a Poisson process at all.")
        else:
            self.say("The checks find no fault with this model. That does not prove it right.")

    def look_ahead(self, fitted: Fit, until: float) -> Forecast:
        ahead = forecast(fitted, until=until, **self.random)  # type: ignore[arg-type]
        names = ["until", "estimate", "lower", "upper", "chance_of_none"]
        call = f"nl.forecast(fit, until={until!r}, {self.random_code})"
        self.record([{name: getattr(ahead, name) for name in names}], call)
        whose = "all systems together, each run on" if self.is_fleet else "from now"
        self.say(
            f"Expect {ahead.estimate:,.1f} more events, {whose} to time {show(until)}; with 95% "
            f"probability from {ahead.lower:,.0f} to {ahead.upper:,.0f}, if nothing changes."
        )
        if self.is_rejected:
            self.say("The model failed a check, so do not rely on this.")
        elif "Checks" not in self.found.tables:
            self.say("The model could not be checked.")
        if until - self.data.end > self.data.end - self.data.start:
            self.say(
                "It looks further ahead than the data look back, so it rests mostly on the formula."
            )
        return ahead


def _rows(tests: dict[str, Any]) -> list[dict[str, Any]]:
    return [{"test": t.name, "statistic": t.statistic, "pvalue": t.pvalue} for t in tests.values()]
