"""Looking ahead from a fit: a forecast against held-out data, and the best age to replace."""

from functools import partial
from typing import Any

import numpy as np

from nhpp_lab._checks import Seed, as_number
from nhpp_lab._results import one_unit
from nhpp_lab.data import Counts, Data, Events, as_data, load
from nhpp_lab.data.code import code_of
from nhpp_lab.errors import DataError
from nhpp_lab.estimation import Fit, fit
from nhpp_lab.inference import forecast
from nhpp_lab.inference.forecast import Forecast
from nhpp_lab.inference.replacement import Replacement, cost_per_time, replacement_age
from nhpp_lab.inference.sampling import draw_parameters
from nhpp_lab.models import GoelOkumoto, PowerLaw
from nhpp_lab.models.base import family_code
from nhpp_lab.plots.curves import as_watched, time_grid
from nhpp_lab.plots.inference import running_on
from nhpp_lab.plots.style import GREEN, GREY, INK, RED, plain, time_label
from nhpp_lab.widgets._core.model_widget import families, family_of
from nhpp_lab.widgets._core.panel import Panel
from nhpp_lab.widgets._core.view import formula_of
from nhpp_lab.widgets._core.widget import Headline, Latest, Widget
from nhpp_lab.widgets.controls import counter, slider

FORECAST: dict[str, Any] = {"color": RED, "ls": "--", "label": "forecast"}
INTERVAL: dict[str, Any] = {"color": RED, "lw": 3, "marker": "_", "ms": 12, "label": "95% interval"}
FARTHEST = 40  # the oldest age on offer, as a multiple of the oldest that was observed


class MovingCut(Widget):
    """Fit the data up to a cut, forecast the rest, and compare that with what happened.

    Drag the cut: the curve follows at once, and the interval when you let go. Try to find the cuts
    from which the forecast holds, for each model. The cut stops where the model has no fit.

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
        self._width = self.data.end - self.data.start
        controls = {"family": families(model), "cut": counter("cut (% of the window)", 70, 20, 95)}
        hint = "Drag the cut. The fit sees the data before it, and makes a forecast of the rest."
        super().__init__(controls, panels=1, rng=rng, live=False, hint=hint, reset=True)
        self.controls["cut"].continuous_update = self._image.waits = True

    def _formula_html(self) -> str:
        return formula_of(self["family"])

    def _move_cut(self, t: float, _: float) -> None:
        self.controls["cut"].value = round(100 * (t - self.data.start) / self._width)

    @property
    def _cut(self) -> float:
        return self.data.start + self._width * self["cut"] / 100

    def _known(self) -> Fit:
        return fit(self.data.until(self._cut), self["family"])

    def _options(self) -> dict[str, Any]:
        options = {"until": self.data.end, "replications": 199, "rng": self.seed}
        holes = [hole for hole in self.data.unwatched if hole[1] > self.data.until(self._cut).end]
        return options | {"unwatched": holes} if holes else options

    def compute(self) -> Forecast:
        return forecast(self._known(), **self._options())

    def script(self) -> str:
        return (
            f"data = {code_of(self.data)}\n"
            f"known = nl.fit(data.until({self._cut}), {family_code(self['family'])})\n"
            f"result = nl.forecast(known, **{self._options()})"
        )

    def draw(self, ahead: Forecast, panel: Panel) -> None:
        """Draw the data, the fit up to the cut, and the forecast beyond it."""
        self._draw_fit(ahead.fit, panel)
        (t, totals), seen = running_on(ahead), ahead.fit.data.n_events
        ceiling = 8 * seen + 8  # to show more would flatten the data
        panel.line(t, np.where(totals < ceiling, totals, np.nan), **FORECAST)
        ends = np.minimum([seen + ahead.lower, seen + ahead.upper], ceiling)
        panel.line(ahead.until, ends, **INTERVAL)
        if ends[1] == ceiling:
            panel.points(ahead.until, ceiling, color=RED, marker="^", ms=9, label="and far beyond")

    def _draw_fit(self, known: Fit, panel: Panel) -> None:
        data, past = self.data, time_grid(self.data.start, known.data.end)
        panel.observed(data, end=data.end + 0.03 * self._width)
        panel.include(data.end, 1.55 * data.n_events)
        panel.stretch(known.data.end, data.end, "held out")
        panel.line(past, as_watched(known.model, known.data, past), label="fit")
        panel.upright(self._cut, GREY)
        panel.handle(
            self._cut, 0, "the cut", move=self._move_cut, along="x", step=self._width / 100
        )

    def _draw_preview(self, panel: Panel) -> str:  # type: ignore[override]
        known = self._or_undo(self._known, by_user=True)
        self._draw_fit(known, panel)
        t = np.linspace(known.data.end, self.data.end, 200)
        more = as_watched(known.model, self.data, t)
        panel.line(t, known.data.n_events + more - more[0], clip=True, **FORECAST)
        panel.line([], [], **INTERVAL)  # so that the legend stays as it is
        return f"The fit is {known.model!r}. Let go for the interval."

    def headline(self, ahead: Forecast) -> Headline:
        later = self.data.n_events - ahead.fit.data.n_events
        return f"Events in the forecast (the true number was {later:,})", f"{ahead.estimate:,.1f}"

    def describe(self, result: Forecast) -> str:
        limits = f"{result.lower:g} to {result.upper:g}"
        return (
            f"After time {result.start:g}, the 95% interval is {limits}. "
            f"The fit is {result.fit.model!r}."
        )


class ReplacementCost(Widget):
    """The cost per unit of time against the age of replacement, with a fit's uncertainty.

    Drag the age to each side of the best, and see how little the cost rises. Then try a dearer
    replacement, which takes the best age beyond those that were observed.

    `result` is that of `replacement_age`, with costs in units of one repair. See lesson 23.

    Parameters
    ----------
    data : Events, Counts or Fleet, optional
        Its time must be the system's age. By default the valve seats.
    model : model class
        The family that is fitted.
    ratio : float
        The cost of a replacement, over that of a repair.
    rng : int
        The first seed. "New sample" moves on to the next, which draws the other fits again.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> round(nl.widgets.ReplacementCost().result.estimate)
    554
    """

    _FORMULA = r"$C(T) = (c + m(T))/T$, where a repair costs 1 and a replacement costs $c$."

    def __init__(
        self, data: Data | None = None, model: Any = PowerLaw, ratio: float = 0.4, *, rng: Seed = 1
    ) -> None:
        self.data: Data = load("valve_seats") if data is None else as_data(data)
        self.family, end = family_of(model), self.data.end
        self._fit = Latest(partial(fit, self.data, self.family))
        self._draws = Latest(lambda seed: draw_parameters(self._fit(), 20, seed)[0])
        self._latest = Latest(
            lambda c, seed: replacement_age(self._fit(), repair=1, replace=c, rng=seed)
        )
        controls = {
            "ratio": slider(
                "replace ÷ repair", as_number(ratio, "ratio", above=0), 0.1, 20, log=True
            ),
            "age": slider("age, T", float(f"{end / 4:.2g}"), end / 20, FARTHEST * end, log=True),
        }
        hint = "Drag the age along the total cost, to each side of the best age."
        super().__init__(controls, panels=1, rng=rng, hint=hint, reset=True)
        self._image.waits = True

    def compute(self) -> Replacement:
        return self._latest(self["ratio"], self.seed)

    def _is_slow(self) -> bool:
        return self["ratio"] != self.result.replace

    def _draw_preview(self, panel: Panel) -> str:  # type: ignore[override]
        best = replacement_age(self._fit().model, repair=1, replace=self["ratio"])
        self.draw(best, panel)
        return f"The best age is {_age(best.estimate)}. Let go for its interval."

    def script(self) -> str:
        return (
            f"fit = nl.fit({code_of(self.data)}, {family_code(self.family)})\n"
            f"result = nl.replacement_age(fit, repair=1, replace={self['ratio']}, rng={self.seed})"
        )

    def draw(self, best: Replacement, panel: Panel) -> None:
        """Draw the cost and its two parts, over the costs of other models that the data allow."""
        end, age, ratio, unit = self.data.end, self["age"], self["ratio"], plain(self.data.unit)
        middle = min(best.estimate, FARTHEST * end) if best.estimate < np.inf else end
        reach, top = max(1.8 * end, 1.8 * middle, age), 2 * best.cost_at(middle)
        t = np.geomspace(min(middle, age) / 50, 8 * reach, 250)

        def curve(ages: Any, costs: Any, **style: Any) -> None:
            panel.line(ages, np.minimum(costs, 1e3 * top), clip=True, **style)

        label = time_label(self.data.unit).replace("time", "age of replacement", 1)
        panel.frame(label, f"cost per {one_unit(unit)}, in repairs")
        panel.include(reach, top)
        panel.stretch(end, t[-1], "ages not observed")
        others = self._draws(self.seed).each(lambda model: cost_per_time(model, t, 1, ratio))
        broken = np.c_[others, np.full(len(others), np.nan)].ravel()
        curve(
            np.resize(np.append(t, np.nan), len(broken)),
            broken,
            lw=0.6,
            alpha=0.3,
            label="other fits",
        )
        curve(t, best.cost_at(t), lw=2.5, label="total cost")
        curve(t, ratio / t, color=GREEN, lw=1.5, ls="--", label="replacements")
        curve(t, best.model.mean(t) / t, color=INK, lw=1.5, ls="-.", label="repairs")
        low, at, high = np.minimum([best.lower, best.estimate, best.upper], 2 * t[-1])
        panel.upright(at, ls=":", label="best age")
        on_axis: Any = {"transform": panel.ax.get_xaxis_transform(), "clip": True, "marker": "|"}
        panel.line([low, high], 0.04, **INTERVAL | on_axis)
        panel.upright(age, GREY)
        panel.handle("age", min(float(best.cost_at(age)), 1e3 * top), "the age")

    def headline(self, best: Replacement) -> Headline:
        age, cost = _age(self["age"]), best.cost_at(self["age"])
        if best.estimate == np.inf:
            return f"Cost per {one_unit(self.data.unit)}, if replaced at age {age}", f"{cost:.3g}"
        ratio = cost / best.cost
        extra = f"{ratio - 1:z.1%}" if ratio < 11 else f"{ratio - 1:.3g} times the least"
        return f"Extra cost of replacing at age {age}", extra

    def describe(self, best: Replacement) -> str:
        unit, limits = self.data.unit, f"95% interval {_age(best.lower)} to {_age(best.upper)}"
        here = (
            f"At this age the cost is {best.cost_at(self['age']):.3g} repairs per {one_unit(unit)}."
        )
        if best.lower == np.inf:
            return f"{here} Under {best.model!r} it is best never to replace."
        if best.estimate == np.inf:
            return f"{here} Under {best.model!r} it is best never to replace ({limits})."
        age = f"{_age(best.estimate)} {unit}".strip()
        return f"{here} The best age is {age} ({limits}), and costs {best.cost:.3g}."


def _age(age: float) -> str:
    if age == np.inf:
        return "never"
    return f"{age:,.0f}" if 100 <= age < 1e9 else f"{age:.3g}"
