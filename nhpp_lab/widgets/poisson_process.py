"""What a Poisson process is: its counts, its paths and its waiting times."""

import contextlib
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from nhpp_lab._checks import Array, Seed, as_instance, as_number
from nhpp_lab._results import counted, show
from nhpp_lab.data import Events, Fleet
from nhpp_lab.data.code import code_of
from nhpp_lab.errors import DataError, warn
from nhpp_lab.estimation import fit
from nhpp_lab.inference import goodness_of_fit, trend_test
from nhpp_lab.models import Homogeneous
from nhpp_lab.plots.curves import staircases
from nhpp_lab.plots.style import BLUE, GREY, INK, RED, time_label
from nhpp_lab.simulation import flip_coins, simulate
from nhpp_lab.simulation.coins import slot_chances
from nhpp_lab.widgets._core.interaction import Stopwatch
from nhpp_lab.widgets._core.model_widget import AnyModel, ModelWidget
from nhpp_lab.widgets._core.panel import Panel
from nhpp_lab.widgets._core.sliders import nearest
from nhpp_lab.widgets._core.widget import Headline, Latest, Widget
from nhpp_lab.widgets.controls import button, ladder, slider

MOST_PATHS = 20  # that are drawn
FEWEST_TAPS = 10  # for a verdict


class CoinFlips(ModelWidget):
    """One coin for each slot of time, and how near the number of heads is to a Poisson count.

    Try ever more slots, and watch the bars settle on the dots. A coin gives one head at most, so
    a high rate pushes the number of slots up.

    `result` is that of `flip_coins`. See lesson 01.

    Parameters
    ----------
    model : model class, Model or None
        A family, or a model whose values the sliders start from. None offers the built-in families.
    end : float
        The end of the window.
    rng : int
        The first seed. "New sample" moves on to the next.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> w = nl.widgets.CoinFlips()
    >>> w.controls["slots"].value = 1000
    >>> print(w.status.splitlines()[0])
    Distance from the Poisson distribution: 0.001
    """

    _MOSAIC = (0, 0, 1, 1, 1)

    def __init__(self, model: AnyModel = Homogeneous, *, end: float = 2.0, rng: Seed = 1) -> None:
        slots = ladder("slots", 10, [5, 10, 20, 50, 100, 200, 500, 1000])
        hint = "Add slots, and watch the bars of the coins come close to the Poisson dots."
        super().__init__(model, {"slots": slots}, end=end, rng=rng, hint=hint, reset=True)

    def _settle_controls(self) -> None:
        super()._settle_controls()
        slots, asked = self.controls["slots"], self["slots"]
        for rung in slots.options[slots.index :]:
            with contextlib.suppress(DataError):
                slot_chances(self.model, np.linspace(0, self.end, rung + 1))
                slots.value = rung
                break
        if slots.value != asked:
            warn(f"A coin gives one head at most, so {asked} slots are too few for this rate.")

    def compute(self) -> Any:
        return flip_coins(self.model, end=self.end, slots=self["slots"], rng=self.seed)

    def script(self) -> str:
        options = f"end={self.end}, slots={self['slots']}, rng={self.seed}"
        return f"result = nl.flip_coins({self.model_code}, {options})"

    def draw(self, flips: Any, row: Panel, totals: Panel) -> None:
        """Draw one row of coins, and the distribution of the number of heads."""
        width = flips.heads.edges[1]
        middles = flips.heads.edges[1:] - width / 2
        row.frame("time", "chance of heads ÷ length of slot", x=(0, self.end))
        fill = 0.92 if len(middles) <= 50 else 1
        row.bars(
            middles, flips.chances / width, width=fill * width, color=GREY, alpha=0.3, label="slots"
        )
        row.points(
            middles[flips.heads.counts == 1], 0, marker="^", ms=9, clip_on=False, label="heads"
        )
        k = np.flatnonzero(flips.poisson > 2e-4)
        top = (0, 1.05) if flips.pmf.max() > 0.5 else None
        totals.frame("number of heads, k", "probability", y=top, whole="x")
        totals.bars(k, flips.pmf[k], label="coins")
        totals.points(k, flips.poisson[k], color=RED, ms=5, label="Poisson")

    def headline(self, flips: Any) -> Headline:
        return "Distance from the Poisson distribution", f"{flips.distance:.3g}"

    def describe(self, flips: Any) -> str:
        p = flips.chances
        chance = " to ".join(dict.fromkeys([f"{p.min():.2g}", f"{p.max():.2g}"]))
        return (
            f"A coin's chance is {chance}, and this row has {counted(flips.heads.n_events, 'head')}"
            f". Over all rows the number has mean {p.sum():.4g} and variance "
            f"{round(p @ (1 - p), 9):.4g}."
        )


class SamplePaths(ModelWidget):
    """Simulated paths, and their counts at one time against the Poisson distribution.

    N(t) has mean and variance m(t). Drag the time line, and watch the counts spread out. Then try
    one path alone.

    `result` is the `Fleet` of paths, up to the chosen time. See lessons 01 and 02.

    Parameters
    ----------
    model : model class, Model or None
        A family, or a model whose values the sliders start from. None offers the built-in families.
    end : float
        The end of the window.
    rng : int
        The first seed. "New sample" moves on to the next.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> print(nl.widgets.SamplePaths(nl.Homogeneous(rate=2)).status)
    Variance of the counts: 10.05
    At t = 5 the counts have mean 9.944. In theory, the mean and the variance are both m(t) = 10.
    """

    def __init__(self, model: AnyModel = None, *, end: float = 10.0, rng: Seed = 1) -> None:
        end = as_number(end, "end", above=0)
        controls = {
            "t": slider("count at t", end / 2, end / 50, end),
            "paths": ladder("paths", 1000, [1, 5, 20, 50, 200, 1000]),
        }
        self._simulate = Latest(lambda model, n, seed: simulate(model, end=end, paths=n, rng=seed))
        hint = "Drag the time line, and watch the counts spread out."
        super().__init__(model, controls, end=end, rng=rng, hint=hint, reset=True)

    def compute(self) -> Fleet:
        if self.model.mean(self.end) * self["paths"] > 5e6:
            raise DataError("That is too many events to draw. Use a lower rate or fewer paths.")
        self._all = self._simulate(self.model, self["paths"], self.seed)
        return self._all.until(self["t"])

    def script(self) -> str:
        options = f"end={self.end}, paths={self['paths']}, rng={self.seed}"
        return f"result = nl.simulate({self.model_code}, {options}).until({self['t']})"

    def draw(self, fleet: Fleet, paths: Panel, counts: Panel) -> None:
        """Draw some of the paths, and the counts of all of them at the chosen time."""
        t, sizes = self["t"], fleet.sizes
        label = f"paths (up to {MOST_PATHS})"
        paths.steps(*staircases(self._all, MOST_PATHS), color=GREY, lw=0.7, label=label)
        paths.mean(self.model, self.end)
        paths.upright(t, label="time line")
        paths.points(t, sizes[:MOST_PATHS])
        paths.handle("t", 0, "the time line")

        law = self.model.count_distribution(t)
        low, high = min(law.ppf(0.001), sizes.min()), max(law.isf(0.001), sizes.max())
        k = np.arange(low, high + 2)
        counts.frame("count at time t, k", "share of paths", whole="x")
        counts.histogram(sizes, k - 0.5, 1 / len(fleet), label="counts")
        counts.points(k, law.pmf(k), color=RED, ms=5, label="Poisson(m(t))")

    def headline(self, fleet: Fleet) -> Headline:
        if len(fleet) == 1:
            return "Count of the one path", str(fleet.n_events)
        return "Variance of the counts", f"{fleet.sizes.var(ddof=1):.4g}"

    def describe(self, fleet: Fleet) -> str:
        return (
            f"At t = {show(self['t'])} the counts have mean {fleet.sizes.mean():.4g}. In theory, "
            f"the mean and the variance are both m(t) = {show(self.model.mean(self['t']))}."
        )


class WaitingTime(Widget):
    """The wait that is left after some time has passed with no event, beside a fresh wait.

    At a constant rate λ the two are alike: P(gap > s + x | gap > s) = exp(−λx). Drag the time
    waited, and see whether the curves separate. Then try `nl.load("old_faithful")`, where they do.

    `result` holds the waits that are left. See lesson 01.

    Parameters
    ----------
    data : Events, optional
        By default 2,000 simulated events of rate 1.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> w = nl.widgets.WaitingTime()
    >>> w.controls["waited"].value = 1
    >>> print(f"{w.result.mean():.1f} more to go, on average")
    1.0 more to go, on average
    """

    _FORMULA = r"At a constant rate $\lambda$, $P(\text{further wait} > x) = e^{-\lambda x}$."

    def __init__(self, data: Events | None = None) -> None:
        if data is None:
            data = simulate(Homogeneous(rate=1), events=2000, rng=1)
        self.data = as_instance(data, Events, "event times", "Give an Events object.")
        self._gaps = gaps = self.data.gaps
        if len(gaps) < 2 or not gaps.any():
            raise DataError(f"There are {len(data)} events, too few to compare waits. Give more.")
        longest, self._top = np.quantile(gaps[gaps > 0], [0.9, 0.995]).tolist()
        waited = slider("waited so far", 0, 0, 0.99 * longest)
        waited.value = nearest(waited, float(f"{0.99 * longest / 2:.1g}"))
        hint = "Drag the time waited. Do the two curves, after waiting and a fresh wait, separate?"
        super().__init__({"waited": waited}, hint=hint, reset=True)

    def compute(self) -> Array:
        return self._gaps[self._gaps > self["waited"]] - self["waited"]

    def script(self) -> str:
        waited = self["waited"]
        return f"gaps = {code_of(self.data)}.gaps\nresult = gaps[gaps > {waited}] - {waited}"

    def draw(self, left: Array, gaps: Panel, survival: Panel) -> None:
        """Draw a histogram of the gaps, and the survival curves of both waits."""
        unit, window = time_label(self.data.unit).removeprefix("time"), (0, self._top)
        edges, x = np.linspace(*window, 31), np.linspace(*window, 300)
        gaps.frame(f"gap between events{unit}", "number of gaps", x=window)
        gaps.histogram(self._gaps, edges, color=GREY, alpha=0.3, label="already over")
        gaps.histogram(left + self["waited"], edges, alpha=0.9, label="still possible")
        gaps.upright(self["waited"], label="time waited")
        gaps.handle("waited", 0)

        after, fresh = (
            1 - np.searchsorted(np.sort(w), x, "right") / len(w) for w in (left, self._gaps)
        )
        survival.frame(
            f"further wait, x{unit}", "share that last longer than x", x=window, y=(0, 1.02)
        )
        survival.line(x, after, label="after waiting")
        survival.line(x, fresh, color=INK, ls="--", label="fresh wait")

    def headline(self, left: Array) -> Headline:
        waited, fresh = show(self["waited"]), self._gaps.mean()
        label = f"Mean time still to go after waiting {waited} (a fresh wait takes {fresh:.3g})"
        return label, f"{left.mean():.3g}"

    def describe(self, left: Array) -> str:
        return f"That is from {len(left):,} of the {counted(len(self._gaps), 'gap')}."


class TapEvents(Widget):
    """Tap "at random" for half a minute, and find out whether you are a Poisson process.

    Click or touch the first panel, or go to it with Tab and press the space bar. The first tap
    starts the clock, and is not an event. The browser times the taps, so a slow kernel does not
    blur them. Try again once you know what to imitate. No finger makes gaps under about 0.1 s, so
    keep to a tap a second or so.

    `result` is the `Events`, in seconds, watched for as long as the clock has run. See lesson 01.

    Parameters
    ----------
    seconds : float
        How long to tap for.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> nl.widgets.TapEvents(seconds=20).result
    Events(name=your taps, events=0, watched=0 to 20 seconds, stopped=at a set time)
    """

    _FORMULA = r"At a constant rate $\lambda$, $P(\text{gap} > x) = e^{-\lambda x}$."

    def __init__(self, *, seconds: float = 30.0) -> None:
        self._seconds = as_number(seconds, "seconds", above=0)
        self._presses: list[float] = []  # on the browser's clock; the first starts ours
        self._now = 0.0
        hint = "Tap on the first panel, about once a second, at moments that feel random."
        super().__init__({"stop": button("Stop now", self._stop)}, hint=hint, reset=True)

    @property
    def _is_over(self) -> bool:
        return bool(self._presses) and not self._image.ticking

    def _reset(self) -> None:
        self._presses, self._now = [], 0.0
        super()._reset()

    def _stop(self) -> None:
        self._image.ticking = False

    def _on_tick(self, time: float) -> None:
        self._now = min(max(round(time - self._presses[0], 4), self._now), self._seconds)
        self._image.ticking = bool(self._now < self._seconds)

    def _tap(self, time: float) -> None:
        if not self._is_over:
            self._presses.append(time)
            self._on_tick(time)

    def compute(self) -> Events:
        times = sorted(round(t - self._presses[0], 4) for t in self._presses)
        taps = [t for t in times if 0 < t <= self._seconds]
        return Events(taps, self._now or self._seconds, unit="seconds", name="your taps")

    def script(self) -> str:
        return f"result = {code_of(self.compute())}"

    def _draw_pad(self, ax: Axes) -> None:
        ax.set_facecolor((BLUE, 0.1))
        ax.tick_params(left=False, labelleft=False)
        if not self._presses:
            ax.text(
                0.5,
                0.5,
                "Tap here to start",
                transform=ax.transAxes,
                ha="center",
                color=BLUE,
                size=15,
            )

    def draw(self, taps: Events, rows: Panel, gaps: Panel) -> None:
        """Draw the taps; when they are done, beside as many by chance, and both sets of gaps."""
        rows.backdrop(not self._presses, self._draw_pad)
        rows.frame("time (seconds)", "taps", x=(0, self._seconds), y=(0, 1))
        rows.segments(taps.times, 0.55, taps.times, 0.9, color=RED, label="your taps")
        rows.offer(Stopwatch, "tap here, with the space bar", self._tap)
        if self._image.ticking:
            rows.upright(self._now, GREY)
        x = np.linspace(0, 4, 200)
        gaps.frame("x, in mean gaps", "share of gaps longer than x", x=(0, 4), y=(0, 1.02))
        gaps.line(x, np.exp(-x), ls="--", label="Poisson process")
        gaps.line([0, 1, 1], [1, 1, 0], color=GREY, ls=":", label="metronome")
        if self._is_over and len(taps):
            chance = np.random.default_rng(1).uniform(0, taps.end, len(taps))
            rows.segments(chance, 0.1, chance, 0.45, label="as many by chance")
            lengths = np.r_[0, np.sort(taps.gaps) / taps.gaps.mean()]
            gaps.steps(lengths, np.linspace(1, 0, len(lengths)), color=RED, label="your gaps")

    def headline(self, taps: Events) -> Headline:
        return f"Taps in {self._now:.1f} seconds", str(len(taps))

    def describe(self, taps: Events) -> str:
        if not self._presses:
            return f"Your first tap is not counted. It starts a clock of {self._seconds:g} seconds."
        if not self._is_over:
            return "Keep going."
        if len(taps) < FEWEST_TAPS:
            return f"A verdict needs {FEWEST_TAPS} or more. Press Reset, and try again."
        spread = taps.gaps.std(ddof=1) / taps.gaps.mean()
        return (
            f"{_verdict(taps)}\nThe standard deviation of your gaps is {spread:.2f} times their "
            "mean; for a Poisson process it is about 1."
        )


def _verdict(taps: Events) -> str:
    """There are two tests, so each gets half of the 5%."""
    gaps = goodness_of_fit(fit(taps, Homogeneous), method="gaps", rng=1).pvalue
    trend = trend_test(taps).pvalue
    faults = []
    if gaps < 0.025:
        is_even = np.mean(taps.gaps < taps.gaps.mean() / 2) < 1 - np.exp(-1 / 2)  # few are short
        faults.append("your taps are too even" if is_even else "your taps bunch")
    if trend < 0.025:
        faults.append("your rate changed as you went")
    tests = f"(Test of the gaps: p = {gaps:.2g}. Test of a trend: p = {trend:.2g}.)"
    if faults:
        return f"You are not a Poisson process of constant rate: {', and '.join(faults)}. {tests}"
    return f"These taps could pass for a Poisson process, which does not prove them one. {tests}"
