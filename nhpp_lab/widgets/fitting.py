"""Widgets for lessons 00 and 05: fitting a model by hand, and by its likelihood."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from nhpp_lab._results import show
from nhpp_lab.data import Data, as_data, load
from nhpp_lab.estimation import fit, score
from nhpp_lab.estimation.objective import Objective
from nhpp_lab.estimation.recipe import Recipe
from nhpp_lab.models import PowerLaw
from nhpp_lab.plots import plot
from nhpp_lab.plots.curves import as_watched, observed_rate, rate_grid, staircase, time_grid
from nhpp_lab.plots.maps import on_grid
from nhpp_lab.plots.style import INK, RED, plain, rate_label, time_label
from nhpp_lab.widgets.controls import button
from nhpp_lab.widgets.model_widget import AnyModel, ModelWidget
from nhpp_lab.widgets.panel import Panel
from nhpp_lab.widgets.scripts import code_of


class FitByHand(ModelWidget):
    """Drag a model's curve onto data, and watch the log-likelihood.

    `result` is the `score` of the sliders' model. See lessons 00 and 05.

    Parameters
    ----------
    data : Events, Counts or Fleet, optional
        By default the stops of the Mosul power station.
    model : model class, model or None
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
        self._total = staircase(self.data)[1][-1]
        self._highest_rate = observed_rate(self.data)[1].max()
        controls = self._more_controls() | {"best_fit": button("Best fit", self._best_fit)}
        super().__init__(model, controls, data=self.data)

    def _more_controls(self) -> dict[str, Any]:
        return {}

    def _best_fit(self) -> None:
        self._move_to(fit(self.data, self.family).model)

    def compute(self) -> Any:
        return score(self.model, self.data)

    def script(self) -> str:
        return f"result = nl.score({self.model_code}, {code_of(self.data)})"

    def draw(self, result: Any, total: Panel, rate: Panel) -> None:
        """Draw the model's mean and its intensity, each over the data."""
        data, t = self.data, rate_grid(self.data.start, self.data.end)
        self._draw_total(total)
        rate.backdrop("data", lambda ax: plot(data, ax, show="intensity"))
        top = 1.4 * self._highest_rate or 1 / (data.end - data.start)
        rate.frame(
            time_label(data.unit), rate_label(data.unit), x=(data.start, data.end), y=(0, top)
        )
        rate.line(t, self.model.intensity(t), lw=2, label="model, λ(t)")

    def _draw_total(self, panel: Panel) -> None:
        data, t = self.data, time_grid(self.data.start, self.data.end)
        panel.backdrop("data", lambda ax: plot(data, ax))
        panel.frame(
            time_label(data.unit),
            "events so far",
            x=(data.start, data.end),
            y=(0, 1.4 * self._total or 1),
        )
        panel.line(t, as_watched(self.model, data, t), lw=2, label="model, m(t)")

    def describe(self, result: Any) -> str:
        spans = self.data.spans
        expected = self.model.expected(spans.stop, start=spans.start) @ spans.exposure
        return (
            f"{self.model!r} expects {expected:.4g} events; {self.data.n_events} were seen.\n"
            f"Log-likelihood: {show(result.loglik)} (higher is better)"
        )


class LikelihoodSurface(FitByHand):
    """The log-likelihood as a map over two parameters, beside the curve for the marked point.

    For a model with more parameters the map is a slice, and for one with one it is a curve.
    `result` is the `score` of the sliders' model. See lesson 05.

    Parameters
    ----------
    data : Events, Counts or Fleet, optional
        By default the stops of the Mosul power station.
    model : model class, model or None
        A family, or a model whose values the sliders start from. None offers the built-in families.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> w = nl.widgets.LikelihoodSurface(model=nl.PowerLaw(alpha=0.05, beta=1))
    >>> print(w.status.splitlines()[-1])
    Log-likelihood: -155.08 (higher is better), 0.03 below the peak
    """

    _zoom = True
    _DROPS = (128, 32, 8, 2, 0.5)

    def draw(self, result: Any, surface: Panel, total: Panel) -> None:  # type: ignore[override]
        """Mark the sliders' point on the map, and draw its curve over the data."""
        params = self.model.params
        names = list(params)[:2][::-1]  # the scale comes first, and goes on the vertical axis
        held = {name: value for name, value in params.items() if name not in names}
        surface.backdrop((self.family, held), lambda ax: self._map(ax, surface, names, held))
        height = params[names[1]] if len(names) == 2 else result.loglik
        surface.points(
            params[names[0]], height, color=RED, markersize=8, mec="white", label="sliders"
        )
        self._draw_total(total)

    def _map(self, ax: Axes, panel: Panel, names: list[str], held: dict[str, float]) -> None:
        sliders = [self.controls[self._names[name]] for name in names]
        scales = ["log" if hasattr(slider, "base") else "linear" for slider in sliders]
        objective = Objective(self.data, Recipe(self.family, fixed=held))
        is_quick = objective.traits.takes_arrays and not held and self.data.n_events < 2000
        points = 140 if is_quick else 50
        grids = [
            (np.logspace if scale == "log" else np.linspace)(slider.min, slider.max, points)
            for slider, scale in zip(sliders, scales, strict=True)
        ]
        loglik = -on_grid(objective, dict(zip(names, grids, strict=True)))
        best = self._best
        peak = best.loglik if best else np.max(loglik, initial=-1e9)
        labels = [plain(slider.description) for slider in sliders]
        x = (grids[0][0], grids[0][-1])
        if len(names) == 1:
            ax.plot(grids[0], loglik, color=INK)
            panel.frame(labels[0], "log-likelihood", x=x, y=(peak - 12, peak + 1), xscale=scales[0])
        else:
            panel.frame(
                *labels, x=x, y=(grids[1][0], grids[1][-1]), xscale=scales[0], yscale=scales[1]
            )
            drop, levels = np.minimum(peak - loglik.T, 1e6), [-1e9, *sorted(self._DROPS)]
            ax.contourf(
                *grids, drop, levels, colors=["#08306b", "#2171b5", "#6baed6", "#c6dbef", "#eef5fc"]
            )
        if best:
            height = best.params[names[1]] if len(names) == 2 else peak
            ax.plot(best.params[names[0]], height, "*", color="white", mec=INK, ms=11, label="peak")

    def describe(self, result: Any) -> str:
        best, text = self._best, super().describe(result)
        if best is None:
            return f"{text}. This likelihood has no peak."
        return f"{text}, {max(best.loglik - result.loglik, 0):.2f} below the peak"
