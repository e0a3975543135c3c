"""Making a process from another: inversion, thinning and splitting."""

from typing import Any

import numpy as np

from nhpp_lab._checks import Seed, as_number
from nhpp_lab._results import counted, show
from nhpp_lab.data import Events
from nhpp_lab.models import DelayedS, Linear, Model
from nhpp_lab.plots.curves import rate_grid
from nhpp_lab.plots.style import GREEN, GREY, INK, RED
from nhpp_lab.simulation import simulate, thin
from nhpp_lab.simulation.envelope import envelope
from nhpp_lab.widgets._core.model_widget import AnyModel, ModelWidget
from nhpp_lab.widgets._core.panel import Panel
from nhpp_lab.widgets._core.widget import Headline, Widget
from nhpp_lab.widgets.controls import choice, counter, slider, switch

HUMP = DelayedS(a=30, b=0.5)
MOST_POINTS = 3000  # of each kind, that are drawn
STREAM, YEARS = Linear(20, 40), 500
TOTALS = {  # as `script` writes them
    "Poisson": f"rng.poisson(40, {YEARS})",
    "fixed": f"np.full({YEARS}, 40)",
    "mixed": f"rng.poisson(40 * rng.gamma(10, 0.1, {YEARS}))",
}
A: dict[str, Any] = {"marker": "^", "ms": 5}
B: dict[str, Any] = {"color": RED, "marker": "s", "ms": 3.5}


class Inversion(ModelWidget):
    """Points of a unit-rate process, carried across to m(t) and down to the time axis.

    A point u becomes the event t = m⁻¹(u). Drag a point of your own up the vertical axis at a
    steady speed, and see where its landing place lingers.

    `result` holds the `Events`. See lesson 03.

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
    >>> print(nl.widgets.Inversion(nl.PowerLaw(alpha=1, beta=2), end=5).status)
    Time at which your point lands, from u = 15: 3.873
    Below m(5) = 25 the sample has 23 points. Point 3 is at u = 6.757, and lands at t = 2.599.
    """

    def __init__(self, model: AnyModel = None, *, end: float = 10.0, rng: Seed = 1) -> None:
        controls = {
            "carried": counter("points carried", 3, 0, 60),
            "point": counter("your point (% of the way up)", 60, 0, 100),
            "method": choice("method", ["inversion", "order_statistics"]),
        }
        hint = "Drag the ring up and down: your point goes across to m(t), and drops to a time."
        folded = ["point", "method"]
        super().__init__(model, controls, end=end, rng=rng, hint=hint, reset=True, folded=folded)

    def _own_point(self) -> tuple[float, float]:
        u = self.model.mean(self.end) * self["point"] / 100
        return u, min(self.model.inverse_mean(u), self.end)

    def _lift(self, _: float, u: float) -> None:
        self.controls["point"].value = round(100 * u / (self.model.mean(self.end) or 1))

    def compute(self) -> Events:
        return simulate(self.model, end=self.end, method=self["method"], rng=self.seed)

    def script(self) -> str:
        options = f"end={self.end}, method={self['method']!r}, rng={self.seed}"
        return f"result = nl.simulate({self.model_code}, {options})"

    def draw(self, events: Events, mean: Panel, rate: Panel) -> None:
        """Draw the points' way through m(t), and the events so far under λ(t)."""
        model, t, left = self.model, events.times[: self["carried"]], -0.03 * self.end
        u, (height, landing) = model.mean(t), self._own_point()
        mean.mean(model, self.end)
        mean.frame("time", "unit-rate clock, u", x=(2 * left, self.end))
        points = model.mean(events.times[:MOST_POINTS])
        mean.points(left, points, marker=">", color=RED, label="unit-rate points")
        mean.segments(left, u, t, u, color=GREY, lw=0.8)
        mean.segments(t, u, t, 0, color=GREY, lw=0.8)
        mean.rug(t, "")
        mean.line([left, landing, landing], [height, height, 0], color=GREEN, label="your point")
        step = model.mean(self.end) / 100
        mean.handle(left, height, "your point", move=self._lift, along="y", step=step)
        rate.intensity(model, self.end)
        rate.rug(t)
        rate.upright(landing, GREEN)

    def headline(self, events: Events) -> Headline:
        u, t = self._own_point()
        return f"Time at which your point lands, from u = {u:.4g}", f"{t:.4g}"

    def describe(self, events: Events) -> str:
        total = show(self.model.mean(self.end))
        text = f"Below m({self.end:g}) = {total} the sample has {counted(len(events), 'point')}."
        if count := min(self["carried"], len(events)):
            t = events.times[count - 1]
            text += f" Point {count} is at u = {self.model.mean(t):.4g}, and lands at t = {t:.4g}."
        return text


class Thinning(ModelWidget):
    """Candidates under a bound, kept or dropped one at a time.

    Candidates come at the rate P, and one at time t is kept with probability λ(t)/P. Drag the
    bound up, and then down below the peak. Try deciding the candidates one at a time.

    `result` is that of `thin`. See lesson 04.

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
    >>> w = nl.widgets.Thinning()
    >>> print(w.result.kept.sum(), "kept of", len(w.result.candidates))
    25 kept of 64
    """

    _FORMULA = r"A candidate at time $t$ is kept with probability $\lambda(t)/P$."

    def __init__(self, model: AnyModel = HUMP, *, end: float = 10.0, rng: Seed = 1) -> None:
        end = as_number(end, "end", above=0)
        peak, first = 5.5, 7.0
        if isinstance(model, Model):  # the first bound is round, and drops a fair share
            peak = float(f"{model.intensity(rate_grid(0, end)).max() or 1:.2g}")
            least = max(1.05 * peak, 1.5 * model.mean(end) / end)
            unit = 10.0 ** np.floor(np.log10(least))
            first = max(float(f"{1.25 * peak:.1g}"), float(f"{np.ceil(least / unit) * unit:.1g}"))
        controls = {
            "bound": slider("bound P", first, peak / 5, 5 * peak),
            "decided": counter("candidates decided (%)", 100, 0, 100),
            "staircase": switch("use a staircase bound instead"),
        }
        hint = "Drag the bound up, and then down below the peak of the intensity λ(t)."
        super().__init__(model, controls, end=end, rng=rng, hint=hint, reset=True)

    def _settle_controls(self) -> None:
        super()._settle_controls()
        self.controls["bound"].disabled = self["staircase"]

    @property
    def _bound(self) -> float | None:
        return None if self["staircase"] else self["bound"]

    def compute(self) -> Any:
        return thin(self.model, end=self.end, bound=self._bound, allow_loss=True, rng=self.seed)

    def script(self) -> str:
        options = f"end={self.end}, bound={self._bound}, allow_loss=True, rng={self.seed}"
        return f"result = nl.thin({self.model_code}, {options})"

    def _decided(self, path: Any) -> int:
        return round(len(path.candidates) * self["decided"] / 100)

    def draw(self, path: Any, darts: Panel, total: Panel) -> None:
        """Draw the candidates under the bound, and the running total of those kept."""
        n, cover = self._decided(path), envelope(self.model, 0, self.end, self._bound)
        points, kept = np.c_[path.candidates, path.marks][:n], path.kept[:n]
        darts.intensity(self.model, self.end)
        darts.steps(
            cover.edges, np.r_[cover.heights, cover.heights[-1]], color=RED, ls="--", label="bound"
        )
        darts.points(*points[kept][:MOST_POINTS].T, color=GREEN, ms=5, label="kept", clip=True)
        darts.points(
            *points[~kept][:MOST_POINTS].T, marker="x", color=INK, label="dropped", clip=True
        )
        darts.rug(path.candidates[n:], "waiting", GREY)
        if self._bound:
            darts.include(0, 1.3 * self._bound)  # room to drag it higher
            darts.handle(0.85 * self.end, "bound", "the bound")
        now = self.end if n == len(path.candidates) else points[:, 0].max(initial=0)
        total.mean(self.model, self.end)
        total.count(points[kept, 0], now, "kept", GREEN)

    def headline(self, path: Any) -> Headline:
        n = self._decided(path)
        return "Candidates kept", f"{path.kept[:n].sum():,} of {n:,}"

    def describe(self, path: Any) -> str:
        n, said = self._decided(path), []
        if n < len(path.candidates):
            said.append(f"Still waiting: {len(path.candidates) - n}.")
        if n:
            t, fate = path.candidates[n - 1], "kept" if path.kept[n - 1] else "dropped"
            chance = min(self.model.intensity(t) / path.bounds[n - 1], 1)
            said.append(f"The latest, at t = {t:.3g}, had a chance of {chance:.2f} and was {fate}.")
        if self["staircase"]:
            said.append("The staircase hugs the curve, so it wastes few candidates, or none.")
        if path.lost:
            said.append(f"The bound is too low: a path loses {path.lost:.3g} events on average.")
        return " ".join(said)


class MergeAndSplit(Widget):
    """Mark each event of a year as A, with chance p(t), or else as B. Are the two counts related?

    Drag the ends of p(t): with a Poisson total the counts stay uncorrelated. Then try a total that
    is "fixed" at 40, and one that is "mixed": each year's rate is multiplied by a gamma variable of
    mean 1 and variance 0.1.

    `result` has a row for each of 500 years: its counts of A and of B. The first is the year on
    show. See lesson 21.

    Parameters
    ----------
    rng : int
        The first seed. "New sample" moves on to the next.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> w = nl.widgets.MergeAndSplit()
    >>> w.controls["total"].value = "fixed"
    >>> set(w.result.sum(axis=1).tolist())
    {40}
    """

    _FORMULA = (
        r"$\lambda(t) = 20 + 40t$, so a year expects 40 events. Kind A has the rate "
        r"$p(t)\,\lambda(t)$, and kind B has the rest."
    )
    _MOSAIC = ((0, 2), (1, 2))

    def __init__(self, *, rng: Seed = 1) -> None:
        controls = {
            "first": slider("p at the start", 0.8, 0, 1),
            "last": slider("p at the end", 0.2, 0, 1),
            "total": choice("the year's total", list(TOTALS)),
        }
        hint = "Drag either end of p(t). Can you make the cloud of years tilt?"
        super().__init__(controls, rng=rng, hint=hint, reset=True)

    def _chance(self, t: Any) -> Any:
        return self["first"] + (self["last"] - self["first"]) * t

    def compute(self) -> Any:
        rng = np.random.default_rng(self.seed)
        factors = rng.gamma(10, 0.1, YEARS) if self["total"] == "mixed" else np.ones(YEARS)
        totals = np.full(YEARS, 40) if self["total"] == "fixed" else rng.poisson(40 * factors)
        t = STREAM.inverse_mean(40 * rng.random(totals.sum()))
        u, year = rng.random(len(t)), np.repeat(np.arange(YEARS), totals.astype(np.intp))
        self._first_year = t[year == 0], u[year == 0]
        a = np.bincount(year[u < self._chance(t)], minlength=YEARS)
        return np.c_[a, totals - a]

    def script(self) -> str:
        return (
            f"import numpy as np\n\nrng = np.random.default_rng({self.seed})\n"
            f"first, last = {self['first']}, {self['last']}\n"
            f"totals = {TOTALS[self['total']]}\n"
            f"t = {STREAM._code()}.inverse_mean(40 * rng.random(totals.sum()))\n"
            "is_a = rng.random(len(t)) < first + (last - first) * t\n"
            "a = np.array([year.sum() for year in np.split(is_a, totals.cumsum()[:-1])])\n"
            "result = np.c_[a, totals - a]"
        )

    def draw(self, counts: Any, marks: Panel, rates: Panel, years: Panel) -> None:
        """Draw one year's marks, its streams over their rates, and the counts of all years."""
        (times, u), t = self._first_year, np.linspace(0, 1, 100)
        is_a, p, rate = u < self._chance(times), self._chance(t), STREAM.intensity(t)
        window = (-0.04, 1.04)
        marks.frame("time (years)", "each event's draw", x=window, y=window)
        marks.line(t, p, color=GREEN, label="p(t)")
        marks.points(times[is_a], u[is_a], label="kind A", **A)
        marks.points(times[~is_a], u[~is_a], label="kind B", **B)
        marks.handle(0, "first", "p at the start")
        marks.handle(1, "last", "p at the end")

        rates.frame("time (years)", "events per year", x=window, y=(0, 95))
        rates.line(t, rate, color=INK, label="λ")
        rates.line(t, p * rate, ls="--", label="pλ")
        rates.line(t, (1 - p) * rate, color=RED, ls=":", label="(1 − p)λ")
        rates.points(times, 89, color=INK, marker="|", ms=7, label="merged")
        rates.points(times[is_a], 78, **A)
        rates.points(times[~is_a], 68, **B)

        both = 0, max(60, 20 * (counts.max() // 20 + 1))
        years.frame("count of A", "count of B", x=both, y=both, whole="xy")
        years.points(*counts.T, color=INK, alpha=0.45, mew=0, clip_on=False, label="500 years")
        years.mark(counts[0, 0], counts[0, 1], "this year")

    def headline(self, counts: Any) -> Headline:
        if not counts.std(axis=0).all():
            return "One count never varies, so there is no correlation", "none"
        return "Correlation of the two counts", f"{np.corrcoef(counts.T)[0, 1]:z.2f}"

    def describe(self, counts: Any) -> str:
        expected = 40 * self._chance(7 / 12)  # p is a line, and 7/12 is the mean time of an event
        means, variances = counts.mean(axis=0), counts.var(axis=0, ddof=1)
        return (
            f"For independent counts it is usually within ±{2 / YEARS**0.5:.2f}. A year expects "
            f"{expected:.1f} of A and {40 - expected:z.1f} of B. Over {YEARS} years, kind A has "
            f"mean {means[0]:.1f} and variance {variances[0]:.1f}; kind B has mean {means[1]:.1f} "
            f"and variance {variances[1]:.1f}."
        )
