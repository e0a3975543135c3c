"""A rate that changes: the intensity, the mean function, the change of clock and arrival times."""

from typing import Any

import numpy as np
import scipy

from nhpp_lab._checks import Array, Seed, as_count, as_instance, as_number
from nhpp_lab._results import counted, show
from nhpp_lab.data import Events
from nhpp_lab.data.code import code_of
from nhpp_lab.errors import DataError
from nhpp_lab.models import RateTable
from nhpp_lab.plots.curves import time_grid
from nhpp_lab.plots.style import GREEN, GREY, INK, RED, rate_label
from nhpp_lab.simulation import simulate
from nhpp_lab.widgets._core.model_widget import AnyModel, ModelWidget
from nhpp_lab.widgets._core.panel import Panel
from nhpp_lab.widgets._core.widget import Headline, Widget
from nhpp_lab.widgets.controls import button, counter, slider

STEPS = 100  # of a rate that is drawn freehand
PATHS = 2000
LAST_ARRIVAL = 10**6  # far more events than a curve drawn here can expect
MIDDLES = (np.arange(STEPS) + 0.5) / STEPS  # of the steps, as proportions of the window


class DrawingWidget(Widget):
    """A rate that the reader draws freehand, from time 0 to `end` and up to `highest`.

    `shape` is the first drawing: the height of each step, as a proportion of `highest`.
    """

    def __init__(
        self, controls: dict[str, Any], end: float, highest: float, shape: Array, rng: Seed
    ) -> None:
        self.end = as_number(end, "end", above=0)
        self._highest = as_number(highest, "highest", above=0)
        if self.end * self._highest > 1e5:
            raise DataError(
                f"A rate of {highest:g} until {end:g} is too many events to draw. Keep "
                "highest × end at 100,000 or less."
            )
        self._edges = self.end * np.arange(STEPS + 1) / STEPS
        self._first_rates = self._rounded(self._highest * shape)
        self._rates = self._first_rates.copy()
        controls = controls | {"clear": button("Clear", lambda: self._rates.fill(0))}
        hint = "Draw your rate on the first panel, with the mouse or a finger."
        super().__init__(controls, rng=rng, hint=hint, reset=True)

    def _rounded(self, rates: Any) -> Array:
        return np.round(rates, 3 - int(np.floor(np.log10(self._highest)))).clip(0) + 0.0

    def _reset(self) -> None:
        self._rates[:] = self._first_rates
        super()._reset()

    def _stroke(self, t: Array, rate: Array) -> None:
        """Set each step that the pen has crossed, even between two of its reports."""
        steps = (t / self.end * STEPS).astype(int).clip(0, STEPS - 1)
        for a, b, at_a, at_b in zip(steps, steps[1:], rate, rate[1:], strict=False):
            crossed = np.linspace(b, a, abs(b - a) + 1).round().astype(int)
            self._rates[crossed] = self._rounded(np.linspace(at_b, at_a, len(crossed)))

    def _drawing(self) -> RateTable:
        return RateTable(self._edges.copy(), self._rates.copy())

    def _drawing_code(self) -> str:
        return f"nl.RateTable({self._edges.tolist()}, {self._rates.tolist()})"

    def _draw_rate(self, panel: Panel, times: Array) -> None:
        """Draw the rate over the times of some events, and offer the pen."""
        t, rate = np.repeat(self._edges, 2)[1:-1], np.repeat(self._rates, 2)
        panel.frame("time", rate_label(""), x=(0, self.end), y=(0, self._highest))
        panel.area(t, 0, rate, alpha=0.15)
        panel.line(t, rate, clip_on=False, label="your rate")
        panel.rug(times)
        panel.pointer("the rate: hold Shift and use the arrow keys to draw", stroke=self._stroke)


class DrawIntensity(DrawingWidget):
    """Draw any rate freehand, and see its mean function and the events that it gives.

    Try a narrow spike, a stretch at 0, and two shapes with the same area. With the keyboard, the
    arrows move a cursor, and draw while Shift is held.

    `result` is the drawing as a `RateTable` of 100 steps: a model, to simulate from, to `score`, or
    to give to another widget. Its last rate goes on after `end`. `events` is the sample on show.
    See lesson 02.

    Parameters
    ----------
    end : float
        The end of the window.
    highest : float
        The rate at the top of the panel.
    rng : int
        The first seed. "New sample" moves on to the next.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> w = nl.widgets.DrawIntensity()
    >>> nl.simulate(w.result, end=10, rng=1) == w.events
    True
    """

    _FORMULA = r"The mean is the area under the rate: $m(t) = \int_0^t \lambda(u)\,du$."

    def __init__(self, *, end: float = 10.0, highest: float = 10.0, rng: Seed = 1) -> None:
        first, second = np.exp(-np.square([(MIDDLES - 0.25) / 0.1, (MIDDLES - 0.7) / 0.14]))
        super().__init__({}, end, highest, 0.05 + 0.7 * first + 0.4 * second, rng)

    def compute(self) -> RateTable:
        model = self._drawing()
        self.events = simulate(model, end=self.end, rng=self.seed)
        return model

    def script(self) -> str:
        return f"result = {self._drawing_code()}"

    def draw(self, model: RateTable, rate: Panel, total: Panel) -> None:
        """Draw the rate over its events, and their running total beside m(t)."""
        self._draw_rate(rate, self.events.times)
        total.mean(model, self.end)
        total.count(self.events.times, self.end, "events")

    def headline(self, model: RateTable) -> Headline:
        return f"Area under your rate, m({self.end:g})", show(float(f"{model.mean(self.end):.3g}"))

    def describe(self, model: RateTable) -> str:
        spread = show(float(f"{model.mean(self.end) ** 0.5:.2g}"))
        return (
            f"The count has that mean, and a standard deviation of {spread}. This sample has "
            f"{counted(len(self.events), 'event')}."
        )


class ModelExplorer(ModelWidget):
    """The intensity beside the mean: an area under the one is a rise of the other.

    Drag s and t on either panel. Try two intervals of one length, early and late, in each family.

    `result` is m(t) − m(s) = ∫ₛᵗ λ, the expected number of events from s to t. See lesson 02.

    Parameters
    ----------
    model : model class, Model or None
        A family, or a model whose values the sliders start from. None offers the built-in families.
    end : float
        The end of the window.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> nl.widgets.ModelExplorer(nl.Homogeneous(rate=2))
    ModelExplorer: Expected events from 2 to 5: 6
    The probability of none is 0.00248.
    """

    def __init__(self, model: AnyModel = None, *, end: float = 10.0) -> None:
        end = as_number(end, "end", above=0)
        controls = {
            "from": slider("from s", end / 5, 0, end),
            "to": slider("to t", end / 2, 0, end),
        }
        hint = (
            "Drag the rings. The area under the intensity λ(t), from s to t, is the rise of m(t)."
        )
        super().__init__(model, controls, end=end, hint=hint, reset=True)

    @property
    def _interval(self) -> list[float]:
        return sorted([self["from"], self["to"]])

    def compute(self) -> float:
        s, t = self._interval
        return self.model.expected(t, start=s)

    def script(self) -> str:
        s, t = self._interval
        return f"result = {self.model_code}.expected({t}, start={s})"

    def draw(self, expected: float, rate: Panel, mean: Panel) -> None:
        """Draw the area under λ from s to t, and the rise of m."""
        model, (s, t) = self.model, self._interval
        inside = np.linspace(s, t, 200).clip(self.end / 200)
        rate.intensity(model, self.end)
        rate.area(inside, 0, model.intensity(inside), color=RED, label="area")
        rate.upright(self["from"], GREEN, ls="--", label="from s")
        rate.upright(self["to"], INK, label="to t")
        low, high = model.mean([s, t])
        mean.mean(model, self.end)
        mean.line([s, s, t], [0, low, low], color=GREY, lw=1.3, ls=":")
        mean.line(t, [low, high], color=RED, lw=4, solid_capstyle="butt", label="rise")
        rate.handle("from", 0, "s, under the intensity")
        rate.handle("to", 0, "t, under the intensity")
        mean.handle("from", model.mean(self["from"]), "s, on the mean")
        mean.handle("to", model.mean(self["to"]), "t, on the mean")

    def headline(self, expected: float) -> Headline:
        s, t = self._interval
        return f"Expected events from {show(s)} to {show(t)}", show(expected)

    def describe(self, expected: float) -> str:
        return f"The probability of none is {np.exp(-expected):.3g}."


class StretchedClock(ModelWidget):
    """Events on the real clock, and on a clock that is stretched, step by step, into m(t).

    On that clock the events have rate 1. Point at an event in either panel, and follow it as you
    raise the stretch. With data, try a wrong model too.

    `result` holds the clock's reading at each event. See lesson 02.

    Parameters
    ----------
    model : model class, Model or None
        A family, or a model whose values the sliders start from. None offers the built-in families.
    data : Events, optional
        By default the events are simulated from the model.
    end : float
        The end of the window, if there are no `data`.
    rng : int
        The first seed. "New sample" moves on to the next.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> data = nl.Events([1, 2, 3], end=4)
    >>> nl.widgets.StretchedClock(nl.PowerLaw(alpha=1, beta=2), data).result.round(2)
    array([1., 4., 9.])
    """

    _MOSAIC = (0, 0, 1, 1, 1)

    def __init__(
        self,
        model: AnyModel = None,
        data: Events | None = None,
        *,
        end: float = 10.0,
        rng: Seed = 1,
    ) -> None:
        self.data = data
        if data is not None:
            end = as_instance(data, Events, "event times", "Give an Events object.").end
        controls = {"stretch": slider("stretch, from real time to m(t)", 0, 0, 1)}
        seed = rng if data is None else False
        hint = "Raise the stretch. Point at an event, to find it on both clocks."
        super().__init__(model, controls, end=end, data=data, rng=seed, hint=hint, reset=True)

    def compute(self) -> Array:
        if self.data is not None:
            self._events = self.data
        elif self.model.mean(self.end) > 1e5:
            raise DataError("That is too many events to draw. Use a lower rate.")
        else:
            self._events = simulate(self.model, end=self.end, rng=self.seed)
        return self._clock(self._events.times)

    def _clock(self, t: Any) -> Any:
        return self.model.expected(t, start=self._events.start)

    def script(self) -> str:
        drawn = (
            code_of(self.data)
            if self.data is not None
            else f"nl.simulate(model, end={self.end}, rng={self.seed})"
        )
        return (
            f"model = {self.model_code}\nevents = {drawn}\n"
            "result = model.expected(events.times, start=events.start)"
        )

    def _stretched(self, t: Array) -> Array:
        """Return where some times lie in the stretched window, from 0 to 1."""
        real = (t - self._events.start) / (self.end - self._events.start)
        return real + self["stretch"] * (self._clock(t) / (self._clock(self.end) or 1) - real)

    def draw(self, readings: Array, real: Panel, stretched: Panel) -> None:
        """Draw the events under λ(t), and their running total on the stretched clock."""
        events = self._events
        real.intensity(self.model, self.end, start=events.start, unit=events.unit)
        real.rug(events.times)
        real.pick(events.times, label="the events in real time")

        t, places = time_grid(events.start, self.end, 150), self._stretched(events.times)
        tenths = self._stretched(np.linspace(events.start, self.end, 11))
        top = None if self.data is None else (0, 1.4 * len(events) or 1)
        stretched.frame(
            "share of the stretched window", "events so far", x=(0, 1), y=top, whole="y"
        )
        stretched.count(places, 1, "events")
        stretched.line(self._stretched(t), self._clock(t), label="expected")
        stretched.points(
            tenths, 0, marker="^", ms=7, color=RED, clip_on=False, label="tenths of real time"
        )
        self._picked = i = stretched.pick(places, label="the events on the stretched clock")
        if i is not None:
            real.upright(events.times[i])
            stretched.upright(places[i])
            stretched.mark(places[i], i + 1)

    def headline(self, readings: Array) -> Headline:
        return "Length of the window on the clock m(t)", show(self._clock(self.end))

    def describe(self, readings: Array) -> str:
        text = f"With {counted(len(readings), 'event')} there are too few gaps to compare."
        if len(readings) > 1:
            gaps = np.diff(readings, prepend=0)
            text = (
                f"On it, the {len(gaps)} gaps have mean {gaps.mean():.3g} and standard deviation "
                f"{gaps.std(ddof=1):.3g}. For a process of rate 1 both are about 1."
            )
        if (i := self._picked) is not None:
            t = self._events.times[i]
            text += f"\nEvent {i + 1} is at time {show(t)}, when m(t) reads {show(readings[i])}."
        return text


class ArrivalTimes(DrawingWidget):
    """Draw any rate, and see the density of the nth arrival over 2,000 simulated ones.

    Try a flat rate, which gives a gamma density. Then raise n, until most of the density's area is
    missing: that is the chance of fewer than n events in the window.

    `result` has the time of the nth event, for each of the 2,000 paths that had one by time 10.
    `model` is the drawing, as a `RateTable`. See lesson 20.

    Parameters
    ----------
    n : int
        Which arrival to show first: 1,000,000 at most.
    rng : int
        The first seed. "New sample" moves on to the next.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> w = nl.widgets.ArrivalTimes(n=1)
    >>> round(w.model.mean(10), 1), bool(w.result.min() > 0.5)
    (5.6, True)
    """

    _FORMULA = r"The $n$th arrival has the density $\lambda(t)\,m(t)^{n-1}e^{-m(t)}/(n-1)!$"
    _MOSAIC = (0, 1)

    def __init__(self, n: int = 3, *, rng: Seed = 1) -> None:
        n = as_count(n, "n", at_most=LAST_ARRIVAL, remedy="Choose an earlier arrival.")
        first, second = np.sin(np.pi * ((MIDDLES - np.c_[[0.05, 0.6]]) / 0.35).clip(0, 1)) ** 2
        shape = (1.8 * first + 1.4 * second) / 3
        super().__init__({"n": counter("arrival, n", n, 1, 15)}, 10, 3, shape, rng)

    def compute(self) -> Array:
        self.model = self._drawing()
        spans = simulate(self.model, end=self.end, paths=PATHS, rng=self.seed).spans
        self._shown = spans.times[spans.offsets[-2] :]  # the last path
        return spans.times[spans.offsets[:-1][spans.count >= self["n"]] + self["n"] - 1]

    def script(self) -> str:
        return (
            f"import numpy as np\n\nn, model = {self['n']}, {self._drawing_code()}\n"
            f"paths = nl.simulate(model, end={self.end}, paths={PATHS}, rng={self.seed})\n"
            "result = np.array([path.times[n - 1] for path in paths if len(path) >= n])"
        )

    def _median(self) -> float:
        """On the clock m(t), the nth arrival is Gamma(n)."""
        return self.model.inverse_mean(scipy.special.gammaincinv(self["n"], 0.5))

    def draw(self, arrivals: Array, rate: Panel, density: Panel) -> None:
        """Draw the rate with one path's events, and the density over a histogram."""
        model, n = self.model, self["n"]
        self._draw_rate(rate, self._shown)
        rate.mark(self._shown[n - 1 : n], 0, "the nth")
        edges, t = self._edges[::2], (np.arange(1000) + 0.5) * self.end / 1000
        density.frame("time of the nth arrival", "density", x=(0, self.end))
        weight = 1 / PATHS / edges[1]  # of all paths, so that both areas fall short of 1
        density.histogram(arrivals, edges, weight, color=GREY, alpha=0.35, label="simulated")
        formula = model.intensity(t) * scipy.stats.poisson.pmf(n - 1, model.mean(t))
        density.line(t, formula, color=GREEN, label="formula")
        density.upright(min(self._median(), 2 * self.end), ls="--", label="median")

    def headline(self, arrivals: Array) -> Headline:
        median = self._median()
        number = f"{median:.2f}" if median <= self.end else f"over {self.end:g}"
        return f"Median time of arrival {self['n']}", number

    def describe(self, arrivals: Array) -> str:
        area = self.model.mean(self.end)
        never = scipy.stats.poisson.cdf(self["n"] - 1, area)
        return (
            f"m({self.end:g}) = {area:.2f}. The chance that it never comes in the window is "
            f"{never:.1%}, the density's missing area. It did not come in "
            f"{1 - len(arrivals) / PATHS:.1%} of {PATHS:,} paths."
        )
