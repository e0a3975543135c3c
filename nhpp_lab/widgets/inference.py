"""Widgets for lessons 08 and 09: coverage, and residuals."""

from typing import Any

import numpy as np

from nhpp_lab._checks import Array, Seed
from nhpp_lab._results import show
from nhpp_lab.data import Events, Fleet, as_data, load
from nhpp_lab.errors import DataError
from nhpp_lab.estimation import fit
from nhpp_lab.inference import intervals, residuals
from nhpp_lab.models import Homogeneous, PowerLaw
from nhpp_lab.models.base import family_code
from nhpp_lab.plots.curves import staircase, time_grid
from nhpp_lab.plots.inference import LABELS, quantile_pairs
from nhpp_lab.plots.style import GREY, INK, RED
from nhpp_lab.simulation import simulate
from nhpp_lab.widgets.base import Widget
from nhpp_lab.widgets.captions import formula_of
from nhpp_lab.widgets.controls import choice, ladder
from nhpp_lab.widgets.model_widget import families
from nhpp_lab.widgets.overlays import draw_quantiles, ring
from nhpp_lab.widgets.panel import Panel
from nhpp_lab.widgets.scripts import code_of


class Coverage(Widget):
    """A hundred samples from one power law, and the interval for β that each one gives.

    The true β is 1.5. Point at an interval to see the sample behind it, and try to tell the misses
    by their samples alone. Then try more events, and the other methods.

    `result` has a row for each sample: the estimate, and its lower and upper limits. See lesson 08.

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
    _FORMULA = "The truth is the power law m(t) = t^(1.5), so β = 1.5."

    def __init__(self, *, rng: Seed = 1) -> None:
        controls = {
            "method": choice(
                "method", ["exact", "wald", "profile", "modified_profile", "bootstrap"]
            ),
            "events": ladder("events in a sample", 10, [3, 5, 10, 20, 40, 200]),
            "level": ladder("confidence level", 0.95, [0.5, 0.8, 0.9, 0.95, 0.99]),
        }
        hint = "Point at an interval, to see the sample that gave it."
        self._fits: list[Any] = []
        self._shown = 0
        super().__init__(controls, rng=rng, live=False, hint=hint, reset=True)

    def _options(self) -> dict[str, Any]:
        return {
            "level": self["level"],
            "method": self["method"],
            "dispersion": 1,  # the samples are Poisson, and the textbook's methods are on trial
            "parameters": "beta",
            "replications": 399,
        }

    def compute(self) -> Array:
        rng = np.random.default_rng(self.seed)
        samples = simulate(PowerLaw(1, self._BETA), events=self["events"], paths=100, rng=rng)
        self._fits = [fit(sample, PowerLaw) for sample in samples]
        return np.vstack([intervals(one, rng=rng, **self._options()) for one in self._fits])

    def script(self) -> str:
        return (
            f"import numpy as np\n\nrng = np.random.default_rng({self.seed})\n"
            f"model = nl.PowerLaw(1, {self._BETA})\n"
            f"samples = nl.simulate(model, events={self['events']}, paths=100, rng=rng)\n"
            f"options = {self._options()}\n"
            "fits = [nl.fit(sample, nl.PowerLaw) for sample in samples]\n"
            "result = np.vstack([nl.intervals(fit, rng=rng, **options) for fit in fits])"
        )

    def _misses(self, result: Array) -> Any:
        return (result[:, 1] > self._BETA) | (result[:, 2] < self._BETA)

    def draw(self, result: Array, panel: Panel, sample: Panel) -> None:
        """Draw each interval, and mark those that miss. Beside them, draw one of the samples."""
        (estimate, lower, upper), i, missed = result.T, np.arange(1, 101), self._misses(result)
        is_wide = lower.min() > 0 and upper.max() > 12
        panel.frame("sample", "β", x=(0, 101), yscale="log" if is_wide else "linear")
        for rows, style in (
            (~missed, {"color": GREY, "lw": 1.2, "label": "covers"}),
            (missed, {"color": RED, "lw": 2.5, "label": "misses"}),
        ):
            panel.segments(i[rows], lower[rows], i[rows], upper[rows], **style)
        panel.points(i, estimate, color=INK, markersize=2, label="estimate")
        panel.line([0, 101], self._BETA, label="true β")
        picked = panel.pick(i, label="the intervals")
        self._shown = k = int(missed.argmax()) if picked is None else picked
        ring(panel, i[k], estimate[k])
        own = self._fits[k]
        t, n = time_grid(0, own.data.end, 100), own.data.n_events
        sample.frame("time ÷ that of the last event", "events so far", x=(0, 1), whole="y")
        corners, heights = staircase(own.data)
        sample.steps(corners / t[-1], heights, color=INK, label="this sample")
        sample.line(t / t[-1], own.model.mean(t), color=RED, ls="--", label="its fit")
        sample.line(t / t[-1], n * (t / t[-1]) ** self._BETA, label="true shape")

    def describe(self, result: Array) -> str:
        high, low = np.sum(result[:, 1] > self._BETA), np.sum(result[:, 2] < self._BETA)
        width, k = np.median(result[:, 2] - result[:, 1]), self._shown
        return (
            f"{100 - high - low} of 100 intervals cover the truth, with {high} too high and {low} "
            f"too low. The median width is {width:.3g}.\nSample {k + 1} gives β = "
            f"{result[k, 0]:.3g}, from {result[k, 1]:.3g} to {result[k, 2]:.3g}, and "
            f"{'misses' if self._misses(result)[k] else 'covers'}."
        )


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
    >>> print(w.status.splitlines()[-1])
    The rescaled gaps have mean 0.987 and standard deviation 1.05.
    """

    _picked: int | None = None

    def __init__(self, data: Events | Fleet | None = None, model: Any = Homogeneous) -> None:
        self.data = load("musa_sys1") if data is None else as_data(data)
        if self.data.spans.times is None:
            raise DataError("This widget needs event times. For counts, use plot(residuals(fit)).")
        hint = "Point at an event, and find it in the other panel."
        super().__init__({"family": families(model)}, hint=hint)

    def _formula_words(self) -> str:
        return formula_of(self["family"])

    def compute(self) -> Any:
        return residuals(fit(self.data, self["family"]))

    def script(self) -> str:
        return f"result = nl.residuals(nl.fit({code_of(self.data)}, {family_code(self['family'])}))"

    def draw(self, result: Any, *panels: Panel) -> None:
        """Draw quantile plots of the rescaled times and of the rescaled gaps."""
        for panel, name in zip(panels, LABELS, strict=True):
            draw_quantiles(panel, result, name)
            has_one = self.data.spans.is_free if name == "times" else slice(None)
            x, y = np.full((2, self.data.n_events), np.nan)  # in the order of the events
            y[has_one] = values = getattr(result, name)
            x[has_one] = quantile_pairs(result, name)[0][values.argsort(kind="stable").argsort()]
            self._picked = i = panel.pick(x, y, label=f"the rescaled {name}")
            if i is not None:
                ring(panel, x[i], y[i])

    def describe(self, result: Any) -> str:
        text = (
            f"{result.fit.model!r}, with AIC {show(result.fit.aic)}.\nThe rescaled gaps have mean "
            f"{result.gaps.mean():.3g} and standard deviation {result.gaps.std():.3g}."
        )
        text += f"\n{result.why_no_envelope('gaps')}".rstrip()
        if (i := self._picked) is not None:
            t, gap = self.data.spans.times[i], result.gaps[i]
            text += f"\nEvent {i + 1} is at time {show(t)}, after a rescaled gap of {gap:.3g}."
        return text
