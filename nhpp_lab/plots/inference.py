"""Bands, residuals, forecasts and Newton's steps."""

import numpy as np
from matplotlib.axes import Axes

from nhpp_lab._checks import Array, as_choice
from nhpp_lab.errors import DataError
from nhpp_lab.estimation.newton import NewtonSteps
from nhpp_lab.inference.forecasts import Forecast
from nhpp_lab.inference.rescaling import Residuals
from nhpp_lab.inference.uncertainty import Band
from nhpp_lab.plots.dispatch import draw
from nhpp_lab.plots.style import BLUE, GREY, INK, RED, time_label


def quantile_pairs(residuals: Residuals, show: str) -> tuple[Array, Array]:
    """Return what the sorted times or gaps should be, and what they are."""
    values = np.sort(getattr(residuals, show))
    shares = (np.arange(len(values)) + 0.5) / len(values)
    return shares if show == "times" else -np.log1p(-shares), values


LABELS = {
    "times": ("uniform quantile", "rescaled time"),
    "gaps": ("exponential quantile", "rescaled gap"),
}


@draw.register
def _band(band: Band, ax: Axes) -> None:
    draw(band.fit, ax, show=band.curve)
    table, label = band.table, f"{100 * band.level:g}% band"
    ax.fill_between(
        table["time"], table["lower"], table["upper"], color=BLUE, alpha=0.2, lw=0, label=label
    )
    ax.set_xlim(right=max(band.fit.data.end, table["time"].max()))


@draw.register
def _residuals(residuals: Residuals, ax: Axes, *, show: str = "times") -> None:
    if len(residuals.pearson):
        ax.axhspan(-2, 2, color=GREY, alpha=0.15, lw=0)
        ax.axhline(0, color=GREY, lw=0.8)
        ax.plot(residuals.fit.data.cumulative()[0], residuals.pearson, "o", color=INK, markersize=4)
        ax.set(xlabel=time_label(residuals.fit.data.unit), ylabel="Pearson residual")
        return
    ax.plot(
        *quantile_pairs(residuals, as_choice(show, LABELS, "view")), "o", color=INK, markersize=3
    )
    ax.axline((0, 0), slope=1, color=BLUE)
    ax.set(xlabel=LABELS[show][0], ylabel=LABELS[show][1])


@draw.register
def _forecast(forecast: Forecast, ax: Axes) -> None:
    model, data = forecast.fit.model, forecast.fit.data
    if data.spans.n_systems > 1 or forecast.start > data.end:
        raise DataError(
            "Only a forecast that carries one system's record on can be drawn. Print it."
        )
    draw(forecast.fit, ax)
    t = np.linspace(data.end, forecast.until, 100)
    ax.plot(t, data.n_events + model.expected(t, start=data.end), "--", color=RED, label="forecast")
    ends = data.n_events + np.array([forecast.lower, forecast.upper])
    ax.plot(
        [t[-1]] * 2, ends, "_-", color=RED, lw=2, ms=10, label=f"{100 * forecast.level:g}% interval"
    )
    ax.set_xlim(right=data.start + 1.03 * (t[-1] - data.start))


@draw.register
def _newton(steps: NewtonSteps, ax: Axes) -> None:
    ax.semilogy(steps.table["step"], steps.table["slope"].abs().clip(1e-16), "o-", color=BLUE)
    ax.set(xlabel="step", ylabel="size of the slope", xticks=steps.table["step"])
