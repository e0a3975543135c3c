"""Widgets for lessons 03, 04 and 16: simulators, and a study made with them."""

from typing import Any

import numpy as np

from nhpp_lab._checks import Seed, as_number
from nhpp_lab._results import show
from nhpp_lab.data import Events
from nhpp_lab.estimation.closed_forms import shortcuts
from nhpp_lab.estimation.recipe import Recipe
from nhpp_lab.models import DelayedS, Homogeneous, Model, PowerLaw
from nhpp_lab.plots.curves import rate_grid, time_grid
from nhpp_lab.plots.style import BLUE, GREY, INK, RED, rate_label
from nhpp_lab.simulation import simulate, thin
from nhpp_lab.simulation.envelope import envelope
from nhpp_lab.studies import study
from nhpp_lab.widgets.controls import choice, counter, ladder, slider, switch
from nhpp_lab.widgets.model_widget import AnyModel, ModelWidget
from nhpp_lab.widgets.panel import Panel

HUMP = DelayedS(a=30, b=0.5)


class Inversion(ModelWidget):
    """Points of a unit-rate process, carried across to m(t) and down to the time axis.

    A point u becomes the event t = m⁻¹(u). `result` holds the `Events`. See lesson 03.

    Parameters
    ----------
    model : model class, model or None
        A family, or a model whose values the sliders start from. None offers the built-in families.
    end : float
        The end of the window.
    rng : int
        The first seed. "New sample" moves on to the next.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> print(nl.widgets.Inversion(nl.PowerLaw(alpha=1, beta=2), end=5).status)
    23 unit-rate points lie below m(5) = 25.
    Point 3 is at u = 6.757, and lands at t = 2.599.
    """

    def __init__(self, model: AnyModel = None, *, end: float = 10.0, rng: Seed = 1) -> None:
        controls = {
            "carried": counter("points carried", 3, 0, 60),
            "method": choice("method", ["inversion", "order_statistics"]),
        }
        super().__init__(model, controls, end=as_number(end, "end", above=0), rng=rng)

    def compute(self) -> Events:
        return simulate(self.model, end=self.end, method=self["method"], rng=self.seed)

    def script(self) -> str:
        options = f"end={self.end}, method={self['method']!r}, rng={self.seed}"
        return f"result = nl.simulate({self.model_code}, {options})"

    def draw(self, events: Events, mean: Panel, rate: Panel) -> None:
        """Draw the points' way through m(t), and the events so far under λ(t)."""
        model, grid, t = self.model, time_grid(0, self.end), events.times[: self["carried"]]
        u, left = model.mean(t), -0.03 * self.end
        mean.frame("time, t", "unit-rate clock, u", x=(2 * left, self.end))
        mean.line(grid, model.mean(grid), lw=2, label="m(t)")
        mean.points(
            left, model.mean(events.times[:2000]), marker=">", color=RED, label="unit-rate points"
        )
        mean.segments(
            np.r_[u * 0 + left, t], np.r_[u, u], np.r_[t, t], np.r_[u, u * 0], color=GREY, lw=0.8
        )
        mean.points(t, 0, marker="|", markersize=14, color=INK)
        grid = rate_grid(0, self.end)
        rate.frame("time, t", rate_label(""), x=(0, self.end))
        rate.line(grid, model.intensity(grid), label="intensity λ(t)")
        rate.points(t, 0, marker="|", markersize=18, color=INK, label="events so far")

    def describe(self, events: Events) -> str:
        total = show(self.model.mean(self.end))
        text = f"{len(events)} unit-rate points lie below m({self.end:g}) = {total}."
        count = min(self["carried"], len(events))
        if count:
            t = events.times[count - 1]
            text += f"\nPoint {count} is at u = {self.model.mean(t):.4g}, and lands at t = {t:.4g}."
        return text


class Thinning(ModelWidget):
    """Candidates under a bound, kept or dropped one at a time.

    Candidates come at the rate P, and one at time t is kept with probability λ(t)/P. `result` is
    that of `thin`. See lesson 04.

    Parameters
    ----------
    model : model class, model or None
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

    def __init__(self, model: AnyModel = HUMP, *, end: float = 10.0, rng: Seed = 1) -> None:
        end = as_number(end, "end", above=0)
        peak = 5.5
        if isinstance(model, Model):
            peak = float(f"{model.intensity(rate_grid(0, end)).max() or 1:.2g}")
        controls = {
            "bound": slider("bound P", float(f"{1.25 * peak:.1g}"), peak / 5, 5 * peak),
            "decided": counter("decided (%)", 100, 0, 100),
            "staircase": switch("use a staircase bound instead"),
        }
        super().__init__(model, controls, end=end, rng=rng)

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
        model, grid, n = self.model, rate_grid(0, self.end), self._decided(path)
        t, marks, kept = path.candidates[:n], path.marks[:n], path.kept[:n]
        cover = envelope(model, 0, self.end, self._bound)
        darts.frame("time", rate_label(""), x=(0, self.end))
        darts.line(grid, model.intensity(grid), label="λ(t)")
        darts.steps(
            cover.edges, np.r_[cover.heights, cover.heights[-1]], color=RED, ls="--", label="bound"
        )
        darts.points(t[kept][:3000], marks[kept][:3000], color=INK, label="kept", clip=True)
        darts.points(
            t[~kept][:3000], marks[~kept][:3000], marker="x", color=GREY, label="dropped", clip=True
        )
        darts.points(path.candidates[n : n + 3000], 0, marker="|", markersize=12, color=GREY)
        grid = time_grid(0, self.end)
        total.frame("time", "events so far", x=(0, self.end), whole="y")
        total.line(grid, model.mean(grid), label="m(t)")
        now = self.end if n == len(path.candidates) else np.max(t, initial=0)
        total.steps(
            np.r_[0, t[kept], now],
            np.r_[np.arange(kept.sum() + 1), kept.sum()],
            color=INK,
            label="kept",
        )

    def describe(self, path: Any) -> str:
        n = self._decided(path)
        text = f"Kept {path.kept[:n].sum()} of {n} candidates."
        if n < len(path.candidates):
            text += f" {len(path.candidates) - n} more are waiting."
        if n:
            t, chance = (
                path.candidates[n - 1],
                self.model.intensity(path.candidates[n - 1]) / path.bounds[n - 1],
            )
            fate = "kept" if path.kept[n - 1] else "dropped"
            text += (
                f" The latest, at t = {t:.3g}, had a chance of {min(chance, 1):.2f} and was {fate}."
            )
        if path.lost:
            text += f"\nThe bound is too low: a path loses {path.lost:.3g} events on average."
        return text


class MonteCarlo(ModelWidget):
    """A study of two estimates of λ(t), with error bars: the true family's, and a constant rate.

    The bars reach two Monte Carlo standard errors each way. `result` is that of `study`.
    See lesson 16.

    Parameters
    ----------
    model : model class, model or None
        A family, or a model whose values the sliders start from. None offers the built-in families.
    end : float
        The end of the window.
    rng : int
        The first seed. "New sample" moves on to the next.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> table = nl.widgets.MonteCarlo().result.table
    >>> table.query("quantity == 'intensity(1)'")[["estimator", "mse"]].round(1)
         estimator  mse
    2  true family  0.2
    7     constant  0.8
    """

    def __init__(self, model: AnyModel = PowerLaw, *, end: float = 10.0, rng: Seed = 1) -> None:
        family = type(model) if isinstance(model, Model) else model
        samples = simulate(Homogeneous(1), end=10, paths=2, rng=0).spans
        is_quick = family is not None and shortcuts(Recipe(family), samples) is not None
        rungs = [30, 100, 300, 1000, 3000] if is_quick else [10, 30, 100]
        end = as_number(end, "end", above=0)
        self._at = [float(f"{end * share:.3g}") for share in (0.1, 0.3, 0.5, 0.7, 0.9)]
        super().__init__(
            model,
            {"replications": ladder("replications", 1000 if is_quick else 10, rungs)},
            end=end,
            rng=rng,
            live=is_quick,
        )

    def _options(self) -> dict[str, Any]:
        return {
            "end": self.end,
            "at": self._at,
            "replications": self["replications"],
            "rng": self.seed,
        }

    def compute(self) -> Any:
        estimators = {"true family": self.family, "constant": Homogeneous}
        return study(self.model, estimators=estimators, progress=False, **self._options())

    def script(self) -> str:
        options = ", ".join(f"{name}={value}" for name, value in self._options().items())
        return (
            f"family = {self.family._family_code()}\n"
            'estimators = {"true family": family, "constant": nl.Homogeneous}\n'
            f"result = nl.study({self.model_code}, estimators=estimators, {options})"
        )

    def draw(self, result: Any, biases: Panel, errors: Panel) -> None:
        """Draw both estimates' bias and mean squared error, at five times."""
        biases.frame("time, t", "bias of the estimate of λ(t)", x=(0, self.end))
        errors.frame("time, t", "mean squared error", x=(0, self.end))
        biases.line([0, self.end], 0, color=GREY, lw=0.8)
        table = result.table[result.table["quantity"].str.startswith("intensity(")]
        for shift, name, colour, marker in (
            (-1, "true family", BLUE, "o"),
            (1, "constant", RED, "s"),
        ):
            rows = table[table["estimator"] == name]
            t = np.array(self._at) + shift * self.end / 100
            used = np.maximum(result.replications - rows["failed"] - 1, 1)
            for panel, y, error in (
                (biases, rows["bias"], np.sqrt(rows["variance"] / used)),
                (errors, rows["mse"], rows["mcse"]),
            ):
                panel.segments(t, y - 2 * error, t, y + 2 * error, color=colour)
                panel.points(t, y, color=colour, marker=marker, label=name)

    def describe(self, result: Any) -> str:
        rows = result.table[result.table["quantity"] == f"intensity({self._at[-1]:.15g})"]
        parts = (f"{row.estimator} {row.mse:.3g} ± {2 * row.mcse:.2g}" for row in rows.itertuples())
        return (
            f"MSE at t = {self._at[-1]:g}, ± two Monte Carlo standard errors: {', '.join(parts)}.\n"
            f"A sample has {result.samples['mean_events'][0]:.3g} events on average; "
            f"{rows['failed'].iloc[0]} of {result.replications} gave the true family no estimate."
        )
