"""Fitting a model: by hand, by its likelihood, by other criteria, and by Newton's method."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy

from nhpp_lab._checks import Array, as_instance
from nhpp_lab._results import counted, show
from nhpp_lab.data import Data, Events, as_data, edits, load
from nhpp_lab.data.code import code_of
from nhpp_lab.errors import DataError
from nhpp_lab.estimation import fit, newton_steps, score
from nhpp_lab.estimation.fit import attempt
from nhpp_lab.estimation.newton import score_and_derivative
from nhpp_lab.estimation.running_totals import CRITERIA, RunningTotals
from nhpp_lab.estimation.spec import FitSpec
from nhpp_lab.models import LogLinear, Model, PowerLaw
from nhpp_lab.models.guard import trial
from nhpp_lab.plots.curves import as_watched, observed_rate, rate_grid, staircase, time_grid
from nhpp_lab.plots.maps import on_grid
from nhpp_lab.plots.style import CURVES, GREY, INK, RED, plain, time_label
from nhpp_lab.widgets._core.model_widget import AnyModel, ModelWidget
from nhpp_lab.widgets._core.panel import BLUES, Panel
from nhpp_lab.widgets._core.sliders import is_moved_by_user, move_to, nearest, place_of, value_at
from nhpp_lab.widgets._core.widget import Headline, Latest, Widget
from nhpp_lab.widgets.controls import button, choice, counter, slider, switch

GRIPS = (0.4, 1.0)  # where the handles of a curve first are, as proportions of the window
DROPS = (0.5, 2, 8, 32, 128)  # below the peak, where the shades of the map end


class FitByHand(ModelWidget):
    """Drag a model's curve onto data, and watch the log-likelihood.

    Drag the two handles on the curve, and the sliders follow. Try to beat your own score, and then
    press "Best fit". While "keep the total" is ticked, dragging a slider of the shape turns the
    curve about its end, as the scale follows. A value that a program sets moves nothing else.

    `result` is the `score` of the sliders' model. See lessons 00 and 05.

    Parameters
    ----------
    data : Events, Counts or Fleet, optional
        By default the stops of the Mosul power station.
    model : model class, Model or None
        A family, or a model whose values the sliders start from. None offers the built-in families.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> w = nl.widgets.FitByHand()
    >>> w.controls["best_fit"].click()
    >>> w.model
    PowerLaw(alpha=0.04076, beta=1.034)
    """

    def __init__(self, data: Data | None = None, model: AnyModel = PowerLaw) -> None:
        self.data = load("mosul_power") if data is None else as_data(data)
        self._top = 1.4 * staircase(self.data)[1][-1] or 1
        self._top_rate = 1.4 * observed_rate(self.data)[1].max() or 1 / (
            self.data.end - self.data.start
        )
        self._grips = list(GRIPS)
        controls = self._more_controls() | {
            "keep_total": switch("keep the total", True),
            "best_fit": button("Best fit", self._best_fit),
        }
        super().__init__(model, controls, data=self.data, hint=self._instruction(), reset=True)

    def _instruction(self) -> str:
        return "Drag the rings, and bring the model as near to the observed events as you can."

    def _more_controls(self) -> dict[str, Any]:
        return {}

    def _best_fit(self, criterion: str = "likelihood") -> None:
        for name, value in fit(self.data, self.family, criterion=criterion).params.items():
            move_to(self._parameter_sliders[name], value)

    def _reset(self) -> None:
        self._grips = list(GRIPS)
        super()._reset()

    def _settle_controls(self) -> None:
        super()._settle_controls()
        self._scale = FitSpec(self.family).scale
        self.controls["keep_total"].disabled = not self._scale or len(self._names) < 2

    def _changed(self, control: Any) -> None:
        shape = [x for name, x in self._parameter_sliders.items() if name != self._scale]
        is_turned = control in shape and is_moved_by_user(control) and self.result is not None
        if is_turned and self._scale and self["keep_total"]:
            self._refresh(self._keep_total, by_user=True)
        else:
            super()._changed(control)

    def _keep_total(self) -> None:
        sliders = self._parameter_sliders
        before = self.family(**{name: self._sound_values[s] for name, s in sliders.items()})
        kept, total = (self.data.spans.means(model).sum() for model in (before, self.model))
        scale = FitSpec(self.family).parameters[self._scale]
        if 0 < total < np.inf and 0 < kept < np.inf:
            control = sliders[self._scale]
            shift = scale.to_log_factor(control.value) + np.log(kept) - np.log(total)
            control.value = value_at(
                control, place_of(control, float(scale.from_log_factor(shift)))
            )

    def compute(self) -> Any:
        return score(self.model, self.data)

    def _heights(self, params: dict[str, float]) -> Array:
        """Return the height of a curve at each handle, as a share of the panel."""
        with np.errstate(all="ignore"):
            return as_watched(trial(self.family, params), self.data, self._grip_times) / self._top

    @property
    def _grip_times(self) -> Array:
        return self.data.start + (self.data.end - self.data.start) * np.array(self._grips)

    def _drag(self, grip: int, t: float, height: float) -> None:
        """The curve follows the dragged handle. It keeps to the other too, if the family can."""
        low, high = (self._grips[0] + 0.05, 1) if grip else (0.05, self._grips[1] - 0.05)
        self._grips[grip] = np.clip(
            (t - self.data.start) / (self.data.end - self.data.start), low, high
        )
        wanted, weights = self._heights(self.model.params).clip(0, 1e6), np.ones(2)
        wanted[grip], weights[grip] = height / self._top, 30
        sliders = self._parameter_sliders
        for name, value in _through(sliders, self._heights, wanted, weights).items():
            sliders[name].value = value

    def script(self) -> str:
        return f"result = nl.score({self.model_code}, {code_of(self.data)})"

    def draw(self, result: Any, total: Panel, rate: Panel) -> None:
        """Draw the model's mean and its intensity, each over the data."""
        self._draw_total(total)
        times, heights = self._grip_times, self._top * self._heights(self.model.params)
        for grip, label in enumerate(["the curve's early point", "the curve's late point"]):
            if len(self._names) > 1 - grip:  # one parameter can follow only one handle
                total.handle(times[grip], heights[grip], label, move=partial(self._drag, grip))
        t = rate_grid(self.data.start, self.data.end)
        rate.observed(self.data, "intensity", top=self._top_rate)
        rate.line(t, self.model.intensity(t), label="intensity λ(t)")

    def _draw_total(self, panel: Panel) -> None:
        t = time_grid(self.data.start, self.data.end)
        panel.observed(self.data, top=self._top)
        panel.line(t, as_watched(self.model, self.data, t), lw=2.5, label="model")

    def headline(self, result: Any) -> Headline:
        return "Log-likelihood (higher is better)", show(result.loglik)

    def describe(self, result: Any) -> str:
        expected = float(f"{self.data.spans.means(self.model).sum():.4g}")
        return f"The model expects {expected:,.10g} events, against {self.data.n_events:,} seen."


def _through(
    sliders: dict[str, Any],
    heights: Callable[[dict[str, float]], Array],
    wanted: Array,
    weights: Array,
) -> dict[str, float]:
    """Return values within the sliders' ranges whose `heights` are `wanted`, or nearest to that.

    Where many values would do, they are those that move the sliders least.
    """
    low, high, now = np.array([(s.min, s.max, place_of(s, s.value)) for s in sliders.values()]).T
    start = ((now - low) / (high - low)).clip(0, 1)

    def values(shares: Array) -> dict[str, float]:
        places = (low + shares * (high - low)).tolist()
        return {k: value_at(s, x) for (k, s), x in zip(sliders.items(), places, strict=True)}

    def misses(shares: Array) -> Array:
        try:
            found = np.nan_to_num(heights(values(shares)), nan=1e9).clip(0, 1e9)
        except DataError:  # such as a rate below 0
            found = np.full(len(wanted), 1e9)
        return np.r_[weights * np.log((found + 0.05) / (wanted + 0.05)), 1e-3 * (shares - start)]

    options = {"bounds": (0, 1), "method": "dogbox", "ftol": 1e-4, "gtol": 1e-4, "max_nfev": 40}
    return values(scipy.optimize.least_squares(misses, start, **options).x)


class LikelihoodSurface(FitByHand):
    """The log-likelihood as a map over two parameters, beside the curve for the marked point.

    Drag the point over the map, and try to walk along its ridge. While "keep the total" is ticked,
    a slider of the shape does that for you. For a model with more parameters the map is a slice,
    and for one with one it is a curve.

    `result` is the `score` of the sliders' model. See lesson 05.

    Parameters
    ----------
    data : Events, Counts or Fleet, optional
        By default the stops of the Mosul power station.
    model : model class, Model or None
        A family, or a model whose values the sliders start from. None offers the built-in families.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> w = nl.widgets.LikelihoodSurface(model=nl.PowerLaw(alpha=0.05, beta=1))
    >>> print(w.status)
    Log-likelihood (higher is better): -155.08
    That is 0.03 below the peak. The model expects 38.25 events, against 39 seen.
    """

    __init__ = FitByHand.__init__  # or help() on an early Python 3.11 shows no arguments
    _zoom = True

    def _instruction(self) -> str:
        return "Drag your point over the map. The shades say how far it is below the peak."

    def draw(self, result: Any, surface: Panel, total: Panel) -> None:  # type: ignore[override]
        """Mark the sliders' point on the map, and draw its curve over the data."""
        params = self.model.params
        names = list(params)[:2][::-1]  # the scale comes first, and goes on the vertical axis
        held = {name: value for name, value in params.items() if name not in names}
        keys: list[Any] = [self._names[name] for name in names]

        def jump(*point: float) -> None:
            for key, x in zip(keys, point, strict=False):
                self.controls[key].value = nearest(self.controls[key], x)

        surface.backdrop((self.family, held), lambda _: self._draw_map(surface, names, held))
        x, y, *_ = *(params[name] for name in names), result.loglik
        surface.points(x, y, color=RED, ms=6, label="your point")
        surface.pointer("the map", drag=jump)
        surface.handle(keys[0], keys[1] if len(keys) == 2 else y, "the point on the map")
        self._draw_total(total)

    def _draw_map(self, panel: Panel, names: list[str], held: dict[str, float]) -> None:
        sliders, spec = (
            [self._parameter_sliders[x] for x in names],
            FitSpec(self.family, fixed=held),
        )
        is_quick = spec.properties.takes_arrays and not held and self.data.n_events < 2000
        frame: dict[str, Any] = {}
        grids = []
        for axis, control in zip("xy", sliders, strict=False):
            places = np.linspace(control.min, control.max, 140 if is_quick else 50)
            grids.append([value_at(control, place) for place in places])
            frame[axis] = grids[-1][0], grids[-1][-1]
            frame[f"{axis}label"] = plain(control.description)
            frame[f"{axis}scale"] = "log" if hasattr(control, "base") else "linear"
        loglik = -on_grid(self.data, spec, dict(zip(names, map(np.array, grids), strict=True)))
        peak = self._best.loglik if self._best else np.max(loglik, initial=-1e9)
        if len(names) == 1:
            panel.frame(ylabel="log-likelihood", y=(peak - 12, peak + 1), **frame)
            panel.ax.plot(grids[0], loglik, color=INK, label="log-likelihood")
        else:
            panel.frame(**frame)
            panel.ax.contourf(
                *grids, np.minimum(peak - loglik.T, 1e6), [-1e9, *DROPS], colors=BLUES
            )
            for drop, colour in zip(DROPS, BLUES, strict=True):
                panel.ax.fill([], [], color=colour, lw=0, label=f"≤ {drop:g}")
        if self._best:
            x, y, *_ = *(self._best.params[name] for name in names), peak
            panel.ax.plot(x, y, "*", color=INK, mfc="white", ms=13, label="peak")

    def describe(self, result: Any) -> str:
        if self._best is None:
            where = "This likelihood has no peak."
        elif np.isfinite(result.loglik):
            where = f"That is {max(self._best.loglik - result.loglik, 0):.2f} below the peak."
        else:
            where = "This model could not have given these data."
        return f"{where} {super().describe(result)}"


class Criteria(FitByHand):
    """One data set under four criteria, with the errors that the chosen criterion sees.

    Try "Best fit" under each criterion. Then drag one event along the staircase, or one count up
    or down: the right panel shows how far that pulls each criterion's fit, until a control is
    touched. `data` is then a changed copy, and "Reset" brings yours back.

    `result` is the `score` of the sliders' model. See lesson 06.

    Parameters
    ----------
    data : Events, Counts or Fleet, optional
        By default the stops of the Mosul power station.
    model : model class, Model or None
        A family, or a model whose values the sliders start from. None offers the built-in families.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> w = nl.widgets.Criteria()
    >>> w.controls["best_fit"].click()  # by least squares
    >>> print(f"MSE {w.result.mse:.3g}")
    MSE 4.13
    """

    def __init__(self, data: Data | None = None, model: AnyModel = PowerLaw) -> None:
        self._shows_pull = False
        self._before, self._after = Latest(_fitted_totals), Latest(_fitted_totals)
        super().__init__(data, model)

    def _instruction(self) -> str:
        hint = "Drag an event, and see how far the fit of each criterion moves."
        return (
            f"{hint} The event that ended observation stays."
            if self.data.spans.stopped_at_event.any()
            else hint
        )

    def _more_controls(self) -> dict[str, Any]:
        return {"criterion": choice("criterion", list(CRITERIA), "least_squares")}

    def _best_fit(self, criterion: str = "") -> None:
        self._shows_pull = False
        super()._best_fit(self["criterion"])

    def _changed(self, control: Any) -> None:
        self._shows_pull = False
        super()._changed(control)

    def _reset(self) -> None:
        self.data, self._shows_pull = self._suited_to, False  # type: ignore[assignment]
        super()._reset()

    def _pull(self, t: float, height: float) -> None:
        i = self._pointer.picked or 0
        if self.data.spans.times is None:
            self.data = edits.recounted(self.data, i, round(height - self._events()[1][i]))
        else:
            self.data, i = edits.moved(self.data, i, edits.tidy_time(t, self.data))
        self._pointer.picked, self._shows_pull = i, True

    def _events(self) -> tuple[Array, Array]:
        """Return the times that can be moved, with NaN for the others, and the staircase there."""
        times, (corners, heights) = edits.free_times(self.data), staircase(self.data)
        return times, heights[np.searchsorted(corners, times, "right") - 1]

    def draw(self, result: Any, total: Panel, errors: Panel) -> None:
        """Draw the running total; and the errors, or how far a moved event has pulled each fit."""
        self._draw_total(total)
        times, heights = self._events()
        free = np.flatnonzero(~np.isnan(times))
        i = total.pick(times, heights, label="the event to move", drag=self._pull)
        if len(free):
            self._pointer.picked = i = int(free[len(free) // 2]) if i is None else i
            along, step = ("y", 1) if self.data.spans.times is None else ("x", None)
            total.handle(times[i], heights[i], "the event", move=self._pull, along=along, step=step)
        window = self.data.start, self.data.end
        errors.line(window, 0, color=GREY, lw=0.8)
        label = self._draw_pulls(errors) if self._shows_pull else self._draw_errors(errors)
        errors.frame(time_label(self.data.unit), label, x=window)

    def _draw_pulls(self, panel: Panel) -> str:
        """Draw how each criterion's curve has changed, and return the label of the axis."""
        t, before = self._before(self._suited_to, self.family)
        self._pulls = self._after(self.data, self.family)[1] - before
        for name, pull, (colour, dashes) in zip(CRITERIA, self._pulls, CURVES, strict=False):
            panel.line(t, pull, color=colour, ls=dashes, label=name)
        return "change in the fitted m(t)"

    def _draw_errors(self, panel: Panel) -> str:
        """Draw the errors as the criterion sees them, and return the label of the axis."""
        name = self["criterion"]
        seen = RunningTotals("least_squares" if name == "likelihood" else name, self.data.spans)
        with np.errstate(all="ignore"):
            mu = seen.means(self.model)
            label, errors = {
                "log_least_squares": ("ln seen − ln expected", np.log(seen.y / mu)),
                "mpe": ("(seen − expected) / seen", 1 - mu / seen.y),
            }.get(name, ("seen − expected, in events", seen.y - mu))
        worst = abs(errors) >= 0.9999 * abs(errors).max(initial=0)
        panel.points(seen.t, errors, color=INK, clip_on=False, label="errors")
        panel.points(
            seen.t[worst],
            errors[worst],
            color=RED,
            marker="s",
            ms=7,
            clip_on=False,
            label="largest",
        )
        return label

    def _scores(self, result: Any) -> dict[str, Headline]:
        with np.errstate(all="ignore"):
            logs = float(RunningTotals("log_least_squares", self.data.spans).loss(self.model))
        return {
            "likelihood": super().headline(result),
            "least_squares": ("MSE", show(result.mse)),
            "log_least_squares": ("MSE of logarithms", show(logs)),
            "mpe": ("MPE", show(result.mpe)),
        }

    def headline(self, result: Any) -> Headline:
        if not self.data.n_events:
            return super().headline(result)
        return self._scores(result)[self["criterion"]]

    def describe(self, result: Any) -> str:
        if not self.data.n_events:
            return "With no events, the other criteria have no value."
        others = [
            ": ".join(x) for name, x in self._scores(result).items() if name != self["criterion"]
        ]
        text = f"{'; '.join(others)}. {super().describe(result)}"
        if self._shows_pull:
            sizes = zip(CRITERIA, abs(self._pulls).max(axis=1), strict=True)
            moves = ", ".join(
                f"{name} {x:.2f}" if x >= 0 else f"{name} has no fit" for name, x in sizes
            )
            return f"{text}\nThe most that each fit has moved, in events: {moves}."
        if self.data is not self._suited_to:
            return f"{text}\nYou have changed the data. Reset puts them back."
        return text


def _fitted_totals(data: Data, family: type[Model]) -> tuple[Array, Array]:
    """Return some times, and each criterion's fitted total at them: NaN if it has no fit."""
    t = time_grid(data.start, data.end, 100)
    fits = [attempt(data, family, criterion=name)[0] for name in CRITERIA]
    return t, np.array([as_watched(x.model, data, t) if x else t * np.nan for x in fits])


class NewtonSteps(Widget):
    """Newton's method for the log-linear β: each tangent, and the rate that it leads to.

    A step is β ← β − ℓ′(β)/ℓ″(β). Raise the steps one at a time. Then drag the start outward,
    until the tangents overshoot and run away.

    `result` is that of `newton_steps`. See lesson 07.

    Parameters
    ----------
    data : Events, optional
        By default the stops of the Badush mill.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> w = nl.widgets.NewtonSteps()
    >>> w.controls["step"].value = 2
    >>> w
    NewtonSteps: βT after 2 steps: 0.289706
    So β = 0.0022285. From this start it converges in 4 steps.
    """

    _FORMULA = (
        r"$\lambda(t) = \exp(\alpha + \beta t)$. In a window of length $T$, the last rate is "
        r"$e^{\beta T}$ times the first."
    )

    def __init__(self, data: Events | None = None) -> None:
        given = load("badush_mill") if data is None else data
        self.data = as_instance(given, Events, "event times", "Give Events.")
        self._width = self.data.end - self.data.start
        self._reach = 10 + abs(fit(self.data, LogLinear).params["beta"]) * self._width
        controls = {
            "guess": slider("start: first guess of βT", 3.5, -8, 8),
            "step": counter("steps taken", 0, 0, 10),
        }
        hint = "Take the steps one at a time. Then drag the start, until the tangents run away."
        super().__init__(controls, hint=hint, reset=True)

    def compute(self) -> Any:
        return newton_steps(self.data, guess=self["guess"] / self._width)

    def script(self) -> str:
        return (
            f"result = nl.newton_steps({code_of(self.data)}, guess={self['guess'] / self._width})"
        )

    def draw(self, steps: Any, slopes: Panel, rate: Panel) -> None:
        """Draw the slope of ℓ with the tangents so far, and this step's rate over the data."""
        data, width, reach = self.data, self._width, self._reach
        x, size = np.linspace(-reach, reach, 200), len(data) * width
        curve = score_and_derivative(data, x / width)[0] / size
        y = min(curve[-1], 0) - 0.1, max(curve[0], 0) + 0.1
        slopes.frame("βT", "slope of the log-likelihood ÷ nT", x=(-reach, reach), y=y)
        slopes.line(x, 0, color=GREY, lw=0.8)
        slopes.line(x, curve, label="slope")
        beta, g, g_prime = (
            steps.table[["beta", "slope", "curvature"]].to_numpy()[: self["step"] + 1].T
        )
        with np.errstate(all="ignore"):
            at, after = beta * width, ((beta - g / g_prime) * width).clip(-1e4, 1e4)
        slopes.segments(at, 0, at, g / size, color=GREY, lw=1.3, ls=":")
        slopes.segments(at, g / size, after, 0, color=RED, lw=1.3, label="tangents")
        slopes.points(at[-1], g[-1] / size, color=RED, ms=6, label="this step")
        slopes.handle("guess", 0, "the start")

        t = rate_grid(data.start, data.end)
        shape = scipy.special.softmax(beta[-1] * t)
        rate.observed(data, "intensity", top=2 * observed_rate(data)[1].max())
        rate.line(t, shape / shape.mean() * len(data) / width, color=RED, label="this step")

    def headline(self, steps: Any) -> Headline:
        step = min(self["step"], len(steps.table) - 1)
        return f"βT after {counted(step, 'step')}", f"{self._beta(steps) * self._width:.6g}"

    def _beta(self, steps: Any) -> float:
        return steps.table["beta"].to_numpy().take(self["step"], mode="clip")

    def describe(self, steps: Any) -> str:
        fate = (
            f"converges in {counted(len(steps.table) - 1, 'step')}" if steps.model else "runs away"
        )
        return f"So β = {self._beta(steps):.6g}. From this start it {fate}."
