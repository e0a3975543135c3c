"""Widgets for lessons 08 to 10: coverage, residuals, and a forecast from a moving cut."""

from typing import Any

import numpy as np

from nhpp_lab._checks import Array, Seed
from nhpp_lab._results import show
from nhpp_lab.data import Counts, Data, Events, Fleet, as_data, load
from nhpp_lab.errors import DataError
from nhpp_lab.estimation import fit
from nhpp_lab.inference import forecast, intervals, residuals
from nhpp_lab.models import BUILT_IN, GoelOkumoto, Homogeneous, PowerLaw
from nhpp_lab.plots import plot
from nhpp_lab.plots.curves import as_watched, time_grid
from nhpp_lab.plots.inference import LABELS, quantile_pairs, running_on
from nhpp_lab.plots.style import GREY, INK, RED, time_label
from nhpp_lab.simulation import simulate
from nhpp_lab.widgets.base import Widget
from nhpp_lab.widgets.controls import choice, counter, ladder
from nhpp_lab.widgets.model_widget import family_of
from nhpp_lab.widgets.panel import Panel
from nhpp_lab.widgets.scripts import code_of


def _families(first: Any) -> Any:
    """Return a list of the built-in families and the user's own, set to `first`."""
    first = family_of(first)
    return choice("model", {family.__name__: family for family in (*BUILT_IN, first)}, first)


class Coverage(Widget):
    """A hundred samples from one power law, and the interval for β that each one gives.

    The true β is 1.5. `result` has a row for each sample: the estimate, and its lower and upper
    limits. See lesson 08.

    Parameters
    ----------
    rng : int
        The first seed. "New sample" moves on to the next.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> estimate, lower, upper = nl.widgets.Coverage().result.T
    >>> print(((lower < 1.5) & (1.5 < upper)).sum(), "of 100 cover the truth")
    93 of 100 cover the truth
    """

    _BETA = 1.5

    def __init__(self, *, rng: Seed = 1) -> None:
        controls = {
            "method": choice(
                "method", ["exact", "wald", "profile", "modified_profile", "bootstrap"]
            ),
            "events": ladder("events", 10, [3, 5, 10, 20, 40, 200]),
            "level": ladder("level", 0.95, [0.5, 0.8, 0.9, 0.95, 0.99]),
        }
        super().__init__(controls, panels=1, rng=rng, live=False)

    def _options(self) -> dict[str, Any]:
        return {
            "level": self["level"],
            "method": self["method"],
            "parameters": "beta",
            "replications": 399,
        }

    def compute(self) -> Array:
        rng = np.random.default_rng(self.seed)
        samples = simulate(PowerLaw(1, self._BETA), events=self["events"], paths=100, rng=rng)
        return np.vstack([intervals(fit(s, PowerLaw), rng=rng, **self._options()) for s in samples])

    def script(self) -> str:
        return (
            f"import numpy as np\n\nrng = np.random.default_rng({self.seed})\n"
            f"model = nl.PowerLaw(1, {self._BETA})\n"
            f"samples = nl.simulate(model, events={self['events']}, paths=100, rng=rng)\n"
            f"options = {self._options()}\n"
            "fits = [nl.fit(sample, nl.PowerLaw) for sample in samples]\n"
            "result = np.vstack([nl.intervals(fit, rng=rng, **options) for fit in fits])"
        )

    def draw(self, result: Array, panel: Panel) -> None:
        """Draw each interval, and mark those that miss."""
        (estimate, lower, upper), i = result.T, np.arange(1, 101)
        missed = (lower > self._BETA) | (upper < self._BETA)
        panel.frame("sample", "β", x=(0, 101), y=(0, 6))
        panel.segments(
            i[~missed], lower[~missed], i[~missed], upper[~missed], color=GREY, label="covers"
        )
        panel.segments(
            i[missed], lower[missed], i[missed], upper[missed], color=RED, lw=3, label="misses"
        )
        panel.points(i, estimate, color=INK, markersize=2)
        panel.line([0, 101], self._BETA, label="true β")

    def describe(self, result: Array) -> str:
        high, low = np.sum(result[:, 1] > self._BETA), np.sum(result[:, 2] < self._BETA)
        width = np.median(result[:, 2] - result[:, 1])
        return (
            f"{100 - high - low} of 100 intervals cover the truth; {high} are too high and {low} "
            f"too low. The median width is {width:.3g}."
        )


class ResidualPlots(Widget):
    """The rescaled times and gaps of a fit, against what they should be if the model is right.

    Under the true model the gaps m(tᵢ) − m(tᵢ₋₁) are exponential, with mean and standard
    deviation 1. `result` is that of `residuals`. See lesson 09.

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
    >>> print(w.status.splitlines()[-1])
    The rescaled gaps have mean 0.987 and standard deviation 1.05.
    """

    def __init__(self, data: Events | Fleet | None = None, model: Any = Homogeneous) -> None:
        self.data = load("musa_sys1") if data is None else as_data(data)
        if self.data.spans.times is None:
            raise DataError("This widget needs event times. For counts, use plot(residuals(fit)).")
        super().__init__({"family": _families(model)})

    def compute(self) -> Any:
        return residuals(fit(self.data, self["family"]))

    def script(self) -> str:
        return (
            f"result = nl.residuals(nl.fit({code_of(self.data)}, {self['family']._family_code()}))"
        )

    def draw(self, result: Any, *panels: Panel) -> None:
        """Draw quantile plots of the rescaled times and of the rescaled gaps."""
        for panel, (name, labels) in zip(panels, LABELS.items(), strict=True):
            x, y = quantile_pairs(result, name)
            panel.frame(*labels)
            panel.points(x, y, color=INK, markersize=3, label="data")
            panel.line([0, x.max(initial=0)], [0, x.max(initial=0)], label="if the model is right")

    def describe(self, result: Any) -> str:
        return (
            f"{result.fit.model!r}, with AIC {show(result.fit.aic)}.\nThe rescaled gaps have mean "
            f"{result.gaps.mean():.3g} and standard deviation {result.gaps.std():.3g}."
        )


class MovingCut(Widget):
    """Fit the data up to a cut, forecast the rest, and compare that with what happened.

    `result` is that of `forecast`, from the cut to the end of the data. See lesson 10.

    Parameters
    ----------
    data : Events or Counts, optional
        By default the Tandem faults.
    model : model class
        The family that is fitted first. A list offers the others.
    rng : int
        The first seed. "New sample" moves on to the next.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> w = nl.widgets.MovingCut()
    >>> print(f"{w.result.estimate:.0f} more faults after week {w.result.start:g}")
    20 more faults after week 14
    """

    def __init__(
        self, data: Counts | Events | None = None, model: Any = GoelOkumoto, *, rng: Seed = 1
    ) -> None:
        self.data: Data = load("tandem") if data is None else as_data(data)
        if self.data.spans.n_systems > 1:
            raise DataError("This widget needs one system's record. Give Events or Counts.")
        if np.ptp(self.data.spans.exposure):
            raise DataError("This widget needs a steady exposure. Use forecast(fit, exposure=...).")
        controls = {"family": _families(model), "cut": counter("known (%)", 70, 20, 95)}
        super().__init__(controls, panels=1, rng=rng, live=False)

    @property
    def _cut(self) -> float:
        return self.data.start + (self.data.end - self.data.start) * self["cut"] / 100

    def compute(self) -> Any:
        known = fit(self.data.until(self._cut), self["family"])
        holes = self._holes_after(known.data.end)
        return forecast(
            known, until=self.data.end, unwatched=holes, replications=199, rng=self.seed
        )

    def _holes_after(self, t: float) -> list[tuple[float, float]]:
        return [hole for hole in self.data.unwatched if hole[1] > t]

    def script(self) -> str:
        holes = self._holes_after(self.data.until(self._cut).end) if self.data.unwatched else []
        ahead = f"until={self.data.end}" + f", unwatched={holes}" * bool(holes)
        return (
            f"data = {code_of(self.data)}\n"
            f"known = nl.fit(data.until({self._cut}), {self['family']._family_code()})\n"
            f"result = nl.forecast(known, {ahead}, replications=199, rng={self.seed})"
        )

    def draw(self, result: Any, panel: Panel) -> None:
        """Draw the data, the fit up to the cut, and the forecast beyond it."""
        data, known, model = self.data, result.fit.data, result.fit.model
        panel.backdrop("data", lambda ax: plot(data, ax))
        right, top = data.start + 1.03 * (data.end - data.start), 1.7 * data.n_events
        panel.frame(time_label(data.unit), "events so far", x=(data.start, right), y=(0, top))
        panel.area([known.end, right], 0, top, color=GREY, alpha=0.15)
        past = time_grid(data.start, known.end)
        panel.line(past, as_watched(model, known, past), label="fit")
        panel.line(*running_on(result), color=RED, ls="--", label="forecast")
        ends = np.minimum(known.n_events + np.array([result.lower, result.upper]), 2 * top)
        panel.line(
            [data.end] * 2,
            ends,
            color=RED,
            lw=3,
            alpha=0.5,
            marker="_",
            ms=12,
            label="95% interval",
        )

    def describe(self, result: Any) -> str:
        return (
            f"{result.fit.model!r} forecasts {result.estimate:.3g} more events after time "
            f"{result.start:g} (95%: {result.lower:g} to {result.upper:g}). "
            f"There were {self.data.n_events - result.fit.data.n_events}."
        )
