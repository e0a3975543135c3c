"""Fits, bands, residuals, forecasts and Newton's steps."""

from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes

from nhpp_lab._checks import Array, as_choice
from nhpp_lab.data import Data
from nhpp_lab.errors import DataError
from nhpp_lab.estimation import Fit
from nhpp_lab.estimation.cells import expected_by
from nhpp_lab.estimation.newton import NewtonSteps
from nhpp_lab.inference.forecast import Forecast
from nhpp_lab.inference.future import Future
from nhpp_lab.inference.intervals import Band, band
from nhpp_lab.inference.residuals import Residuals
from nhpp_lab.plots.curves import VIEWS, draw_data_of, draw_fit, is_plain, shade, shade_limits
from nhpp_lab.plots.dispatch import draw
from nhpp_lab.plots.style import (
    BLUE,
    GREY,
    GUIDE,
    INK,
    RED,
    mtbf_label,
    next_style,
    plain,
    rate_label,
    time_label,
)

PAST_STEPS = 30  # at least, if there are so many, before a forecast's own
MOST_TICKS = 40


def quantile_pairs(residuals: Residuals, show: str) -> tuple[Array, Array]:
    """Return what the sorted times or gaps should be, and what they are."""
    values = np.sort(getattr(residuals, show))
    shares = (np.arange(len(values)) + 0.5) / len(values)
    return shares if show == "times" else -np.log1p(-shares), values


LABELS = {
    "times": ("uniform quantile", "rescaled time"),
    "gaps": ("exponential quantile", "rescaled gap"),
}
ENVELOPE = "95% envelope"


def has_envelope(residuals: Residuals, show: str) -> bool:
    """Are there such values, and is it known how far they may stray?"""
    return len(getattr(residuals, show)) > 0 and not residuals.why_no_envelope(show)


def shows_data(band: Band) -> bool:
    """Is the band's curve the one that the data should follow?"""
    fit = band.fit
    return is_plain(fit.data, fit.spans) or (band.curve != "mean" and not fit.spec.covariates.names)


@draw.register
def _fit(fit: Fit, ax: Axes, *, show: str = "mean", label: str | None = None) -> None:
    if as_choice(show, VIEWS, "view") == "mtbf":
        _band(band(fit, curve="mtbf"), ax, label=label)
    else:
        draw_fit(fit, ax, show, label)


@draw.register
def _band(band: Band, ax: Axes, *, label: str | None = None) -> None:
    fit, data = band.fit, band.fit.data
    table = band.table.sort_values("time")
    t, estimate, lower, upper = table[["time", "estimate", "lower", "upper"]].to_numpy().T
    colour, dashes = next_style(ax, "model")
    if shows_data(band) and band.curve != "mtbf":
        draw_fit(fit, ax, band.curve, label)
        if t[-1] > data.end:
            ax.plot(t[t >= data.end], estimate[t >= data.end], color=colour, ls=dashes)
    else:
        name = fit.spec.family.__name__
        if shows_data(band):
            draw_data_of(fit, ax, band.curve, label)
        else:  # the band is for one unit of the baseline, observed all the time; the data are not
            baseline = fit.spec.covariates.describe_baseline()
            name = f"one unit with {baseline}" if baseline else "one unit, at the baseline"
        ax.plot(t, estimate, color=colour, ls=dashes, label=plain(label or name), gid="model")
        shade(ax, data.unwatched)
        names = {"intensity": rate_label(data.unit), "mtbf": mtbf_label(data.unit)}
        ax.set(xlabel=time_label(data.unit), ylabel=names.get(band.curve, "expected events so far"))
        ax.update_datalim([(data.start, 0)])
    limits = _limits_label(f"{100 * band.level:g}% band", band.is_widened)
    shade_limits(ax, t, estimate, lower, upper, colour, limits)
    ax.set_xlim(min(data.start, ax.dataLim.x0), max(data.end, ax.dataLim.x1))


def _limits_label(label: str, is_widened: bool) -> str:
    return f"{label}, with overdispersion" if is_widened else label


def interval_places(data: Data) -> Array:
    """Return where to mark each interval: at the number that ends it, or the date that names it."""
    spans = data.spans
    return spans.start if data.calendar else spans.stop


@draw.register
def _residuals(residuals: Residuals, ax: Axes, *, show: str = "times") -> None:
    colour, _ = next_style(ax, "data", INK)
    if len(residuals.pearson):
        ax.axhspan(-2, 2, color=GREY, alpha=0.15, lw=0, gid=GUIDE)
        ax.axhline(0, color=GREY, lw=0.8, gid=GUIDE)
        data, size = residuals.fit.data, 4 if len(residuals.pearson) < 500 else 1
        ax.plot(
            interval_places(data), residuals.pearson, "o", color=colour, markersize=size, gid="data"
        )
        shade(ax, data.unwatched if data.ordered else [])
        ax.set(xlabel=time_label(data.unit) if data.ordered else "row", ylabel="Pearson residual")
        return
    pairs = quantile_pairs(residuals, as_choice(show, LABELS, "view"))
    ax.plot(*pairs, "o", color=colour, markersize=3, gid="data")
    ax.axline((0, 0), slope=1, color=BLUE, gid=GUIDE)
    if has_envelope(residuals, show):
        envelope = residuals.envelope(show)
        ax.fill_between(*envelope, color=BLUE, alpha=0.2, lw=0, label=ENVELOPE, gid=GUIDE)
    ax.set(xlabel=LABELS[show][0], ylabel=LABELS[show][1])


def carries_on(forecast: Forecast) -> bool:
    """Does the forecast begin where the record of one system ends?"""
    data = forecast.fit.data
    return data.spans.n_systems == 1 and forecast.start <= data.end and data.ordered


def running_on(forecast: Forecast) -> tuple[Array, Array]:
    """Return times in the future, and the running total that such a forecast expects by each."""
    fit, future = forecast.fit, cast(Future, forecast.future)
    t = np.linspace(fit.data.end, forecast.until, 400)
    spans = future.spans.scaled(np.exp(fit.spec.covariates.log_ratios(fit.values, future.x)))
    more = expected_by(fit.curve, spans, t) if len(spans.stop) else 0 * t
    return t, fit.data.n_events + more * forecast.estimate / (more[-1] or 1)


@draw.register
def _forecast(forecast: Forecast, ax: Axes) -> None:
    data = forecast.fit.data
    colour, dashes = next_style(ax, "forecast", RED)
    interval = _limits_label(f"{100 * forecast.level:g}% interval", forecast.is_widened)
    if forecast.table.index.name == "system" or not data.ordered:
        _draw_rows(forecast, ax, colour, interval)
    elif forecast.parts is not None:
        _draw_steps(forecast, ax, colour, dashes, interval)
    elif carries_on(forecast):
        draw_fit(forecast.fit, ax)
        t, totals = running_on(forecast)
        ax.plot(t, totals, "--", color=colour, label="forecast", gid="forecast")
        ends = data.n_events + np.array([forecast.lower, forecast.upper])
        ax.plot([t[-1]] * 2, ends, "_-", color=colour, lw=2, ms=10, label=interval)
        ax.set_xlim(right=data.start + 1.03 * (ax.dataLim.x1 - data.start))
    else:
        raise DataError(
            "This total does not carry one system's record on, so it has no curve. To draw the "
            "forecast, give it step= or by='system'."
        )


def _draw_steps(forecast: Forecast, ax: Axes, colour: str, dashes: Any, interval: str) -> None:
    """Draw the count in each step, after as many past steps of the same length, or some more."""
    table, data = forecast.table, forecast.fit.data
    edges = np.append(table["start"], forecast.until)
    step = edges[1] - edges[0]
    end = min(forecast.start, data.end)
    steps = min((end - data.start) / step * (1 + 1e-9), max(2 * len(table), PAST_STEPS))
    past = end - step * np.arange(int(steps), -1, -1)
    if len(past) > 1 and not any(x.get_label() == "observed" for x in ax.patches):
        counts = np.diff(data.spans.events_by(past))
        counts[np.diff(data.spans.time_watched(past)) == 0] = np.nan
        ax.stairs(counts, past, fill=True, color=INK, alpha=0.25, label="observed", gid=GUIDE)
    t = np.repeat(edges, 2)[1:-1]
    estimate, lower, upper = np.repeat(
        table[["estimate", "lower", "upper"]].to_numpy().T, 2, axis=1
    )
    ax.plot(t, estimate, color=colour, ls=dashes, label="forecast", gid="forecast")
    shade_limits(ax, t, np.maximum(estimate, 1), lower, upper, colour, interval)
    length = f"{step:g} {plain(data.unit)}".strip()
    ylabel = rate_label(data.unit) if np.isclose(step, 1) else f"events per step of {length}"
    ax.set(xlabel=time_label(data.unit), ylabel=ylabel, xlim=ax.dataLim.intervalx)
    ax.set_ylim(0, 1.25 * ax.get_ylim()[1])  # room for the legend


def _draw_rows(forecast: Forecast, ax: Axes, colour: str, interval: str) -> None:
    """Draw the count of each system, or of each new row."""
    table = forecast.table
    earlier = sum(line.get_gid() == "forecast" for line in ax.lines)
    places = np.arange(len(table))
    x = places + 0.15 * earlier
    ax.plot(x, table["estimate"], "o", color=colour, ms=4, label="forecast", gid="forecast")
    ax.vlines(x, table["lower"], table["upper"], color=colour, alpha=0.6, label=interval)
    ticks = places[:: len(places) // MOST_TICKS + 1]
    ax.set_xticks(ticks, [plain(str(name)) for name in table.index[ticks]], rotation=90)
    ax.set(xlabel=table.index.name or "new row", ylabel="events to come")
    ax.margins(y=0.3)
    ax.set_ylim(bottom=0)


@draw.register
def _newton(steps: NewtonSteps, ax: Axes) -> None:
    colour, dashes = next_style(ax, "model")
    slopes = steps.table["slope"].abs().clip(1e-16)
    ax.semilogy(steps.table["step"], slopes, marker="o", color=colour, ls=dashes, gid="model")
    ax.set(xlabel="step", ylabel="size of the slope", xticks=steps.table["step"])
