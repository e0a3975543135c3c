"""Checking a model: the power of a trend test, residuals, and overdispersion."""

from typing import Any

import numpy as np
import scipy

from nhpp_lab._checks import Array, Seed, as_number
from nhpp_lab._results import show
from nhpp_lab.data import Events, Fleet, as_data, load
from nhpp_lab.data.code import code_of
from nhpp_lab.errors import DataError
from nhpp_lab.estimation import fit
from nhpp_lab.inference import residuals, trend_test
from nhpp_lab.inference.residuals import Residuals
from nhpp_lab.models import Homogeneous, LogLinear
from nhpp_lab.models.base import family_code
from nhpp_lab.plots.inference import ENVELOPE, LABELS, has_envelope, quantile_pairs
from nhpp_lab.plots.style import GREY, INK, RED
from nhpp_lab.simulation import simulate
from nhpp_lab.widgets._core.model_widget import families
from nhpp_lab.widgets._core.panel import Panel
from nhpp_lab.widgets._core.view import formula_of
from nhpp_lab.widgets._core.widget import Headline, Widget
from nhpp_lab.widgets.controls import ladder

SAMPLES = 400
MEANS = [2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000]
VARIANCES = [0, *(float(f"{x}e-{k}") for x in (1, 1.5, 2, 3, 5, 7) for k in (1, 2, 3, 4)), 1]
EDGE = 6e-5  # where v = 0 stands on a logarithmic axis
REACH = 8  # of the axis of counts, in Poisson standard deviations


class TrendPower(Widget):
    """The Laplace statistic of 400 samples with a trend, beside its distribution with none.

    The samples are log-linear. Try a ratio of 1, to see the false alarms. Then double the rate,
    and find how many events it takes to notice. The interval for the rejection rate is Wilson's.

    `result` has a row for each sample: its statistic and its p-value. See lesson 07.

    Parameters
    ----------
    rng : int
        The first seed. "New sample" moves on to the next.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> w = nl.widgets.TrendPower()
    >>> w.controls["ratio"].value = 3  # the rate triples over the window
    >>> print(w.status)
    Tests that reject a constant rate: 52.2%
    That is from 400 samples. Its 95% interval is 47.4% to 57.1%.
    """

    _FORMULA = (
        r"$\lambda(t) = \exp(\alpha + \beta t)$. With $\bar t$ the mean event time, the statistic "
        r"is $z = (\bar t - T/2) \big/ (T/\sqrt{12n})$."
    )

    def __init__(self, *, rng: Seed = 1) -> None:
        controls = {
            "ratio": ladder("last rate ÷ first rate", 1, [0.1, 0.2, 0.5, 1, 1.5, 2, 3, 5, 10]),
            "events": ladder("events in a sample, n", 40, [5, 10, 20, 40, 100, 200, 500]),
        }
        hint = "Give the rate a trend, and see how many samples move beyond the 5% limits."
        super().__init__(controls, rng=rng, live=False, hint=hint, reset=True)

    def compute(self) -> Array:
        model = LogLinear(0, np.log(self["ratio"]))
        samples = simulate(model, end=1, events=self["events"], paths=SAMPLES, rng=self.seed)
        tests = (trend_test(sample, method="laplace") for sample in samples)
        return np.array([(test.statistic, test.pvalue) for test in tests])

    def script(self) -> str:
        return (
            f"import numpy as np\n\nmodel = nl.LogLinear(0, np.log({self['ratio']}))\n"
            f"samples = nl.simulate(model, end=1, events={self['events']}, paths={SAMPLES}, "
            f"rng={self.seed})\n"
            "tests = [nl.trend_test(sample, method='laplace') for sample in samples]\n"
            "result = np.array([(test.statistic, test.pvalue) for test in tests])"
        )

    def draw(self, result: Array, scores: Panel, pvalues: Panel) -> None:
        """Draw histograms of the statistics and of the p-values."""
        z, p = result.T
        x, reach = np.linspace(-4, 4, 100), 7.0 if abs(z).max() < 6.5 else 19.0
        scores.frame("Laplace z", "density", x=(-reach, reach), y=(0, 0.65))
        scores.histogram(z, np.arange(-20, 20, 0.4), 1 / SAMPLES / 0.4, label="samples")
        scores.line(x, scipy.stats.norm.pdf(x), color=INK, label="with no trend")
        scores.upright([-1.96, 1.96], ls="--", label="5% limits")
        pvalues.frame("p-value", "share of samples", x=(0, 1))
        pvalues.histogram(p, np.linspace(0, 1, 21), 1 / SAMPLES, label="samples")
        pvalues.line([0, 1], 0.05, color=INK, label="with no trend")

    def headline(self, result: Array) -> Headline:
        return "Tests that reject a constant rate", f"{np.mean(result[:, 1] < 0.05):.1%}"

    def describe(self, result: Array) -> str:
        rejections = int(np.sum(result[:, 1] < 0.05))
        low, high = scipy.stats.binomtest(rejections, SAMPLES).proportion_ci(method="wilson")
        return f"That is from {SAMPLES} samples. Its 95% interval is {low:.1%} to {high:.1%}."


class ResidualPlots(Widget):
    """The rescaled times and gaps of a fit, against what they should be if the model is right.

    Under the true model the gaps m(tᵢ) − m(tᵢ₋₁) are exponential, with mean and standard
    deviation 1. Each point then has a chance of 95% to lie in the envelope; neighbours leave it
    together. Try each model, and point at a stray event to find it in the other panel.

    `result` is that of `residuals`. See lesson 09.

    Parameters
    ----------
    data : Events or Fleet, optional
        By default the failures of Musa's System 1.
    model : model class
        The family that is fitted first. A list offers the others.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> w = nl.widgets.ResidualPlots(model=nl.PowerLaw)
    >>> print(f"mean {w.result.gaps.mean():.3f}, sd {w.result.gaps.std():.2f}")
    mean 0.987, sd 1.05
    """

    _MOSAIC = (0, 1)

    def __init__(self, data: Events | Fleet | None = None, model: Any = Homogeneous) -> None:
        self.data = load("musa_sys1") if data is None else as_data(data)
        if self.data.spans.times is None:
            raise DataError("This widget needs event times. For counts, use plot(residuals(fit)).")
        hint = (
            "Try each model. Point at an event far from the ideal, to find it in the other panel."
        )
        super().__init__({"family": families(model)}, hint=hint)

    def _formula_html(self) -> str:
        return formula_of(self["family"])

    def compute(self) -> Any:
        return residuals(fit(self.data, self["family"]))

    def script(self) -> str:
        return f"result = nl.residuals(nl.fit({code_of(self.data)}, {family_code(self['family'])}))"

    def draw(self, result: Residuals, *panels: Panel) -> None:
        """Draw quantile plots of the rescaled times and of the rescaled gaps, in an envelope."""
        for panel, name in zip(panels, LABELS, strict=True):
            ideal, seen = quantile_pairs(result, name)
            line, limits = [0, ideal.max(initial=0)], (0, 1) if name == "times" else None
            some = (
                np.unique(np.searchsorted(ideal, np.linspace(0, line[1], 2000)))
                if len(ideal) > 2000
                else ...
            )
            panel.frame(*LABELS[name], x=limits, y=limits)
            if has_envelope(result, name):
                panel.area(*result.envelope(name), label=ENVELOPE)
            panel.line(line, line, lw=1.5, label="ideal")
            panel.points(ideal[some], seen[some], color=INK, ms=3, clip_on=False, label="data")

            has_one = self.data.spans.is_free if name == "times" else slice(None)
            x, y = np.full((2, self.data.n_events), np.nan)  # in the order of the events
            y[has_one] = values = getattr(result, name)
            x[has_one] = ideal[values.argsort(kind="stable").argsort()]
            self._picked = i = panel.pick(x, y, label=f"the rescaled {name}")
            if i is not None:
                panel.mark(x[i], y[i])

    def headline(self, result: Residuals) -> Headline:
        return "AIC of this model (lower is better)", show(result.fit.aic)

    def describe(self, result: Residuals) -> str:
        text = (
            f"The rescaled gaps have mean {result.gaps.mean():.3g} and standard deviation "
            f"{result.gaps.std():.3g}, under {result.fit.model!r}. {result.why_no_envelope('gaps')}"
        ).rstrip()
        if (i := self._picked) is not None:
            t, gap = self.data.spans.times[i], result.gaps[i]
            text += f"\nEvent {i + 1} is at time {show(t)}, after a rescaled gap of {gap:.3g}."
        return text


class ExtraVariance(Widget):
    """A count whose rate is multiplied by a gamma variable of mean 1, against a Poisson count.

    Drag the point to raise that variable's variance v, and see how often Poisson's 95% range still
    holds the count. Then try a small v with a large mean.

    `result` is that chance, computed exactly. See lesson 24.

    Parameters
    ----------
    mean : float
        The mean of the count, μ. Above 0, and at most a million.
    variance : float
        The variance of the multiplier, v. From 0 to 100.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> round(nl.widgets.ExtraVariance(mean=50, variance=0).result, 3)
    0.953
    """

    _FORMULA = (
        r"The rate is multiplied by a gamma variable of mean 1 and variance $v$. The count then "
        r"has mean $\mu$ and variance $\mu + v\mu^2$."
    )

    def __init__(self, mean: float = 50, variance: float = 0.05) -> None:
        mean, v = as_number(mean, "mean", above=0), as_number(variance, "variance", at_least=0)
        if mean > 1e6 or v > 100:
            raise DataError(
                f"mean is {mean:g} and variance is {v:g}. Give at most a million and 100 for them."
            )
        controls = {
            "mean": ladder("mean, μ", int(mean) if mean.is_integer() else mean, MEANS),
            "variance": ladder("variance, v", v, VARIANCES),
        }
        hint = "Drag the ring along the coverage curve, and watch the negative binomial spread out."
        super().__init__(controls, hint=hint, reset=True)

    @property
    def _is_poisson(self) -> bool:
        return self["variance"] * self["mean"] < 1e-9

    def _cdf(self, k: Any, v: Any) -> Any:
        """Return P(count ≤ k). A frozen distribution of SciPy's would be slow to make."""
        if np.max(v) * self["mean"] < 1e-9:
            return scipy.stats.poisson.cdf(k, self["mean"])
        return scipy.stats.nbinom.cdf(k, 1 / v, 1 / (1 + v * self["mean"]))

    def _coverage(self, v: Any) -> Any:
        low, high = self._range
        return self._cdf(high, v) - self._cdf(low - 1, v)

    def compute(self) -> float:
        self._range = scipy.stats.poisson.interval(0.95, self["mean"])
        return float(self._coverage(self["variance"]))

    def script(self) -> str:
        count = "poisson(mean)" if self._is_poisson else "nbinom(1 / v, 1 / (1 + v * mean))"
        return (
            f"from scipy import stats\n\nmean, v = {self['mean']}, {self['variance']}\n"
            f"low, high = stats.poisson.interval(0.95, mean)\ncount = stats.{count}\n"
            "result = float(count.cdf(high) - count.cdf(low - 1))"
        )

    def _move_point(self, v: float, _: float) -> None:
        rungs = self.controls["variance"].options
        self.controls["variance"].index = int(abs(np.log(np.maximum(rungs, EDGE) / v)).argmin())

    def draw(self, coverage: float, counts: Panel, curve: Panel) -> None:
        """Draw both distributions, and the coverage of Poisson's range against v.

        The counts are standardised, so that the axes and the Poisson curve stay put at any mean.
        """
        mean, sd, (low, high) = self["mean"], self["mean"] ** 0.5, self._range
        stride = int(sd // 8) + 1  # counts to a bar
        k = np.arange(max(int(mean - REACH * sd), 0) - 1, mean + REACH * sd + stride, stride)
        z, width = (k[1:] - (stride - 1) / 2 - mean) / sd, stride / sd
        mixed, poisson = (np.diff(self._cdf(k, v)) / width for v in (self["variance"], 0))
        top = max(0.5, 1.05 * mixed.max())
        counts.frame("(count − μ) ÷ √μ", "probability × √μ", x=(-REACH, REACH), y=(0, top))
        counts.stretch((low - 0.5 - mean) / sd, (high + 0.5 - mean) / sd, "95% range")
        counts.bars(z, mixed, width=0.85 * width, alpha=0.6, label="negative binomial")
        counts.line(z, poisson, color=RED, lw=1.3, marker="o", ms=2.5, label="Poisson")

        most, at = self.controls["variance"].options[-1], max(self["variance"], EDGE)
        v = np.geomspace(1e-4, most, 120)
        curve.frame(
            "variance of the multiplier, v",
            "coverage (%)",
            x=(EDGE, most),
            y=(0, 102),
            xscale="log",
        )
        curve.line([EDGE, most], 95, color=GREY, lw=1.3, ls="--", label="95%")
        curve.line(v, 100 * self._coverage(v), label="coverage")
        curve.points(
            EDGE, 100 * self._coverage(0), color=INK, marker="s", clip_on=False, label="v = 0"
        )
        curve.handle(
            at, 100 * coverage, "the variance", move=self._move_point, along="x", step=0.35 * at
        )

    def headline(self, coverage: float) -> Headline:
        low, high = self._range
        return f"Counts within the Poisson 95% range, {low:.0f} to {high:.0f}", f"{coverage:.1%}"

    def describe(self, coverage: float) -> str:
        mean, v = self["mean"], self["variance"]
        return f"With μ = {mean:g} and v = {v:g}, variance ÷ mean is {1 + v * mean:.4g}."
