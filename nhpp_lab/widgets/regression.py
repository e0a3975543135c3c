"""Rates that differ between groups or between times: a rate ratio, and a change point."""

from typing import Any

import numpy as np

from nhpp_lab._checks import Array
from nhpp_lab._results import one_unit, show
from nhpp_lab.data import Data, as_data, load
from nhpp_lab.data.code import code_of
from nhpp_lab.errors import DataError, NoEstimateError
from nhpp_lab.estimation import Fit, fit
from nhpp_lab.estimation.fit import attempt
from nhpp_lab.models import ChangePoint, Homogeneous, LogLinear
from nhpp_lab.models.change_point import MARGIN
from nhpp_lab.plots.curves import (
    as_watched,
    observed_rate,
    rate_as_watched,
    rate_label_of,
    time_grid,
)
from nhpp_lab.plots.style import GREEN, GREY, INK, RED, plain, time_label
from nhpp_lab.widgets._core.panel import Panel
from nhpp_lab.widgets._core.sliders import move_to, nearest
from nhpp_lab.widgets._core.widget import Headline, Latest, Widget
from nhpp_lab.widgets.controls import button, slider


class RateRatio(Widget):
    """A covariate's rate ratio, when the slope of a log-linear trend is held where you put it.

    Drag the end of the baseline down, and see how much of the effect the trend explains. The two
    intervals are Wald's at 95%, as in `Fit.summary`.

    `result` is the `Fit` with the slope held. See lesson 25.

    Parameters
    ----------
    data : Events, Counts or Fleet, optional
        Data with covariates. By default the deaths of van drivers.
    covariate : str
        Its name. Of several categories, the second is compared with the first.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> w = nl.widgets.RateRatio()
    >>> round(w.result.params["law"], 4)
    -0.6167
    >>> w.controls["best"].click()
    >>> round(w.result.params["law"], 4)
    -0.2696
    """

    _FORMULA = (
        r"$\lambda(t) = \exp(\alpha + \beta t + \gamma x)$. The slope $\beta$ is held, and the "
        r"rate ratio is $e^\gamma$."
    )

    def __init__(self, data: Data | None = None, covariate: str = "law") -> None:
        self.data: Data = load("van_deaths") if data is None else as_data(data)
        self.covariate, self._latest = covariate, Latest(self._survey)
        self._t = np.linspace(self.data.spans.start.min(), self.data.spans.stop.max(), 1000)[1:]
        betas = self._range_of_slopes()
        self._period, self._per = _period(self.data.unit, abs(betas).max())
        controls = {
            "slope": slider("slope (%)", 0, *self._percent(betas)),
            "best": button("Fit the slope", self._fit_slope),
        }
        hint = (
            "Drag the end of the baseline down, and see how much of the effect the trend explains."
        )
        super().__init__(controls, hint=hint, reset=True)

    def _range_of_slopes(self) -> Array:
        """Return a range that holds both 0 and the estimate, with five standard errors to spare."""
        best = attempt(self.data, LogLinear, covariates=[self.covariate])[0]
        try:
            beta, se = (best.params["beta"], best.se["beta"]) if best else (0, 1 / self.data.end)
        except (DataError, NoEstimateError):
            beta, se = 0, 1 / self.data.end
        return np.array([min(beta, 0) - 5 * se, max(beta, 0) + 5 * se])

    def _percent(self, beta: Any) -> Any:
        return 100 * np.expm1(beta * self._period)

    def _beta(self, percent: float) -> float:
        return float(np.log1p(percent / 100) / self._period)

    def _held(self, percent: float) -> Fit:
        fixed = {"beta": self._beta(percent)}
        return fit(self.data, LogLinear, fixed=fixed, covariates=[self.covariate])

    def _survey(self) -> None:
        """Work out what the slider does not change: the two intervals, and the curve."""
        self._best = fit(self.data, LogLinear, covariates=[self.covariate])
        self._name, control = self._best.spec.covariates.names[0], self.controls["slope"]
        columns = ["ratio_lower", "rate_ratio", "ratio_upper"]
        self._limits = [
            x.summary().loc[self._name, columns].to_numpy(float)
            for x in (self._held(0), self._best)
        ]
        self._slopes = np.linspace(control.min, control.max, 21)
        fits = [self._held(slope) for slope in self._slopes]
        self._ratios = np.exp([x.params[self._name] for x in fits])
        self._ends = np.array([x.model.intensity(self._t[-1]) for x in fits])

    def _fit_slope(self) -> None:
        if self.result is not None:
            self.controls["slope"].value = self._percent(self._best.params["beta"])

    def _move_end(self, _: float, rate: float) -> None:
        order = np.argsort(self._ends)
        slope = np.interp(rate, self._ends[order], self._slopes[order])
        self.controls["slope"].value = nearest(self.controls["slope"], slope)

    def compute(self) -> Fit:
        self._latest()
        return self._held(self["slope"])

    def script(self) -> str:
        return (
            f"data, names = {code_of(self.data)}, [{self.covariate!r}]\n"
            "best = nl.fit(data, nl.LogLinear, covariates=names)\n"
            f"held = {{'beta': {self._beta(self['slope'])}}}\n"
            "result = nl.fit(data, nl.LogLinear, fixed=held, covariates=names)"
        )

    def draw(self, held: Fit, rates: Panel, ratios: Panel) -> None:
        """Draw the fit over the data, and the rate ratio against the slope."""
        t, baseline = self._t, held.model.intensity(self._t)
        rates.observed(
            self.data, "intensity", top=1.08 * max(observed_rate(self.data)[1].max(), *self._ends)
        )
        rates.line(t, baseline, color=RED, ls="--", label="baseline")
        rates.line(t, rate_as_watched(held, t), label="fitted mean")
        rates.handle(t[-1], baseline[-1], "the end of the baseline", move=self._move_end, along="y")

        slopes, (flat, free) = self._slopes, self._limits
        best = self._percent(self._best.params["beta"])
        ratios.frame(f"slope held (% {plain(self._per)})", "rate ratio", x=(slopes[0], slopes[-1]))
        ratios.line(slopes, 1, color=GREY, lw=1.3, ls=":", label="no effect")
        ratios.line(slopes, self._ratios, label="rate ratio")
        ratios.line(0, flat[::2], color=INK, marker="s", ms=4, label="no trend")
        ratios.line(best, free[::2], color=GREEN, marker="D", ms=4, label="fitted trend")
        ratios.handle("slope", np.exp(held.params[self._name]), "the slope")

    def headline(self, held: Fit) -> Headline:
        label = (
            f"The rate ratio for “{self._name}”, at a slope of {self['slope']:z.3g}% {self._per}"
        )
        return label, f"{np.exp(held.params[self._name]):.3f}"

    def describe(self, held: Fit) -> str:
        flat, free = ("{1:.3f} ({0:.3f} to {2:.3f})".format(*limits) for limits in self._limits)
        return (
            f"The log-likelihood is {show(held.loglik)}, which is "
            f"{self._best.loglik - held.loglik:z.2f} below the best.\nWith 95% intervals: no trend "
            f"gives {flat}, and the fitted trend, {self._percent(self._best.params['beta']):z.3g}%"
            f", gives {free}."
        )


def _period(unit: str, steepest: float) -> tuple[float, str]:
    """Return a length of time over which the slopes make readable percentages, and its name."""
    if unit == "months" and 0.01 < 12 * steepest < 1:
        return 12, "a year"
    period = 1.0
    if unit == "months" or not 0.01 < steepest < 1:
        period = 10.0 ** np.floor(np.log10(0.5 / steepest))
    if period == 1:
        return period, f"per {one_unit(unit)}"
    return period, f"per {period:g} {unit or 'units of time'}"


class ChangePointScan(Widget):
    """Two rates, fitted on each side of a time that you choose, and what that gains over one rate.

    Drag the change to the top of the scan. The times within 7.35 of the top make a 95%
    confidence set in large samples; those within 3.84, as χ² would have it, are too few.

    `result` is the `Fit` of `ChangePoint` with its time held. See lesson 26.

    Parameters
    ----------
    data : Events, Counts or Fleet, optional
        By default the explosions in coal mines.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> w = nl.widgets.ChangePointScan()
    >>> w.controls["best"].click()
    >>> w.result.model
    ChangePoint(before=3.181, after=0.9163, time=38.99)
    """

    _FORMULA = (
        r"Each rate is its events over its time. The gain is "
        r"$2(\ell_\text{two rates} - \ell_\text{one rate})$."
    )
    _MOSAIC = (0, 0, 1, 1, 1)

    def __init__(self, data: Data | None = None) -> None:
        self.data: Data = load("coal") if data is None else as_data(data)
        self._latest, self._scan = Latest(self._survey), ChangePoint.scan_step(self.data.spans)
        self._width = self.data.end - self.data.start
        low, high = self.data.start + self._width * np.array([MARGIN, 1 - MARGIN])
        if self._scan and np.ptp(self._scan.times):
            low, high = self._scan.times[[0, -1]]
        time = slider("time of change", (low + high) / 2, low, high)
        time.value = nearest(time, low + 0.645 * (high - low))
        time.step /= 10
        controls = {"time": time, "best": button("Best time", self._go_to_best)}
        hint = "Drag the change along either time axis. It settles on any peak of the gain nearby."
        super().__init__(controls, hint=hint, reset=True)

    def _survey(self) -> None:
        self._best, self._steady = fit(self.data, ChangePoint), fit(self.data, Homogeneous)
        if not self._scan:
            raise DataError(
                "These data cannot be scanned. Count every system in the same intervals, or give "
                "the times of the events."
            )
        self._gains = self._gain(self._best) + 2 * (self._scan.loglik - self._scan.loglik.max())
        self._times = self._scan.times

    def _gain(self, step: Fit) -> float:
        return 2 * (step.loglik - self._steady.loglik)

    def _go_to_best(self) -> None:
        if self.result is not None:
            move_to(self.controls["time"], self._best.params["time"])

    def _drag(self, t: float, _: float) -> None:
        """A peak is far narrower than a pixel, so take the highest gain within a few pixels."""
        is_near = abs(self._times - t) < self._width / 125  # less than an arrow key's step
        if is_near.any():
            move_to(
                self.controls["time"], self._times[is_near][self._gains[is_near].argmax()].item()
            )
        else:
            self.controls["time"].value = nearest(self.controls["time"], t)

    def compute(self) -> Fit:
        self._latest()
        return fit(self.data, ChangePoint, fixed={"time": self["time"]})

    def script(self) -> str:
        return (
            f"data = {code_of(self.data)}\nbest = nl.fit(data, nl.ChangePoint)\n"
            f"result = nl.fit(data, nl.ChangePoint, fixed={{'time': {self['time']}}})"
        )

    def draw(self, held: Fit, totals: Panel, scan: Panel) -> None:
        """Draw both fits over the data, and the gain at every time."""
        data, time, top = self.data, self["time"], self._gain(self._best)
        window, t = (data.start, data.end), np.union1d(time_grid(data.start, data.end), time)
        totals.observed(data)
        totals.line(
            t, as_watched(self._steady.model, data, t), color=GREY, ls=":", label="one rate"
        )
        totals.line(t, as_watched(held.model, data, t), label="two rates")
        totals.upright(time)
        totals.handle(time, 0, "the change, under the mean", move=self._drag, along="x")

        label = time_label(data.unit).replace("time", "time of change", 1)
        scan.frame(label, "gain: twice the rise in ℓ", x=window, y=(0, 1.08 * max(top, 1)))
        scan.stretch(data.start, self._times[0], "margins")
        scan.stretch(self._times[-1], data.end)
        scan.upright(time, label="change")
        scan.line(window, top - 3.84, color=INK, lw=1.2, ls=":", label="3.84 below the top")
        scan.line(window, top - 7.35, color=GREEN, lw=1.2, ls="--", label="7.35 below the top")
        scan.line(self._times, self._gains, lw=1.4, label="gain")
        scan.points(time, self._gain(held), color=RED)
        scan.handle(time, 0, "the change, under the scan", move=self._drag, along="x")

    def headline(self, held: Fit) -> Headline:
        return f"The gain, with the change at {self['time']:.5g}", f"{self._gain(held):z.2f}"

    def describe(self, held: Fit) -> str:
        before, after, _ = held.params.values()
        per = rate_label_of(self.data).replace(r"\$", "$")
        return (
            f"The rate goes from {before:.3g} to {after:.3g} {per}. The best gain is "
            f"{self._gain(self._best):z.2f}, at {self._best.params['time']:.5g}."
        )
