"""Data, models and fits: running totals and rates against time."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from nhpp_lab._checks import Array, as_choice, as_number
from nhpp_lab.data import Data
from nhpp_lab.estimation import Fit
from nhpp_lab.models import Model
from nhpp_lab.plots.dispatch import draw
from nhpp_lab.plots.style import CURVES, GREY, INK, plain, rate_label, time_label

VIEWS = ["mean", "intensity", "duane"]
MOST_PATHS = 50


def time_grid(start: float, end: float, points: int = 400) -> Array:
    """Return times for a curve of m(t): even steps, and finer ones where a power law is steep."""
    return start + (end - start) * np.union1d(np.linspace(0, 1, points), [1e-4, 3e-4, 1e-3])


def rate_grid(start: float, end: float, points: int = 400) -> Array:
    """Return times for a curve of λ(t). It stays clear of time 0, where λ may be infinite."""
    return np.linspace(max(start, end / 200), end, points)


def staircase(data: Any) -> tuple[Array, Array]:
    """Return the corners of the running total; for a fleet, per system that was being watched."""
    spans: Any = getattr(data, "spans", data)  # data, or their table
    t, totals = spans.cumulative()
    watched = spans.watched(t)
    y = np.cumsum(np.diff(totals, prepend=0) / np.where(watched > 0, watched, 1))
    return np.r_[spans.start.min(), t, spans.stop.max()], np.r_[0, y, y[-1] if len(y) else 0]


def staircases(data: Data, most: int) -> tuple[Array, Array]:
    """Return the staircases of the first few systems as one line, with NaN between them."""
    systems = map(data.spans.of_system, range(min(data.spans.n_systems, most)))
    points = np.vstack([np.vstack([np.c_[staircase(own)], [np.nan, np.nan]]) for own in systems])
    return points[:, 0], points[:, 1]


def observed_rate(data: Data) -> tuple[Array, Array]:
    """Return the edges of some intervals, and the events per unit of time watched in each."""
    spans = data.spans
    if spans.times is None:
        edges = np.union1d(spans.start, spans.stop)
        seen = np.histogram((spans.start + spans.stop) / 2, edges, weights=spans.count)[0]
    else:
        edges = np.linspace(data.start, data.end, int(np.clip(data.n_events**0.5, 3, 60)) + 1)
        seen = np.histogram(spans.times, edges)[0]
    watched = np.diff(spans.time_watched(edges))
    return edges, seen / np.where(watched > 0, watched, np.inf)


@draw.register
def _data(data: Data, ax: Axes, *, show: str = "mean", label: str | None = None) -> None:
    as_choice(show, VIEWS, "view")
    earlier = sum(artist.get_gid() == "data" for artist in ax.get_children())
    colour, dashes = ([(INK, "-"), *CURVES[1:]])[earlier % len(CURVES)]
    label, times, is_fleet = plain(label or "observed"), data.spans.times, data.spans.n_systems > 1
    if show == "intensity":
        edges, rates = observed_rate(data)
        ax.stairs(rates, edges, fill=True, color=colour, alpha=0.2, label=label, gid="data")
        if times is not None and not is_fleet and len(times) <= 500:
            ax.plot(times, np.zeros(len(times)), "|", color=colour, markersize=12)
        ax.set_ylabel(rate_label(data.unit))
        ax.margins(y=0.3)  # room for the legend
    elif show == "duane":
        t, y = (values[1:-1] for values in staircase(data))
        t, y = (t - data.start)[(t > data.start) & (y > 0)], y[(t > data.start) & (y > 0)]
        ax.loglog(t, t / y, "o", color=colour, markersize=3.5, label=label, gid="data")
        ax.set(xlabel=f"{time_label(data.unit)} watched", ylabel="time per event so far")
        return
    elif times is None:
        ax.plot(*data.cumulative(), "o", color=colour, markersize=3.5, label=label, gid="data")
        ax.update_datalim([(data.start, 0)])
        ax.set_ylabel("events so far")
    else:
        if is_fleet:
            ax.step(*staircases(data, MOST_PATHS), where="post", color=GREY, lw=0.6, alpha=0.5)
            label += ", mean per system"
        ax.step(
            *staircase(data), where="post", color=colour, ls=dashes, lw=1.3, label=label, gid="data"
        )
        ax.set_ylabel("events so far")
    ax.set_xlabel(time_label(data.unit))
    ax.set_xlim(data.start if not earlier else None, max(data.end, ax.dataLim.x1))
    if data.name and not ax.get_title(loc="left"):
        ax.set_title(plain(data.name), loc="left", fontsize="medium")


@draw.register
def _model(
    model: Model,
    ax: Axes,
    *,
    show: str = "mean",
    start: float | None = None,
    end: float | None = None,
    label: str | None = None,
) -> None:
    left, right = ax.dataLim.intervalx if ax.has_data() else (0.0, 10.0)
    if start is None:
        start = 0.0 if left <= right / 200 or show == "duane" else left
    start = as_number(start, "start", at_least=0)
    end = as_number(right if end is None else end, "end", above=start)
    if as_choice(show, VIEWS, "view") == "mean":
        t = time_grid(start, end)
        y, ylabel = model.expected(t, start=start), "expected events so far"
    elif show == "duane":
        t = np.geomspace(left if left > 0 else (end - start) / 1000, end - start, 200)
        y, ylabel = t / model.expected(start + t, start=start), "time per event so far"
        ax.set(xscale="log", yscale="log")
    else:
        t = rate_grid(start, end, 2000)
        y, ylabel = model.intensity(t), rate_label("")
    colour, dashes = CURVES[sum(line.get_gid() == "model" for line in ax.lines) % len(CURVES)]
    ax.plot(t, y, color=colour, linestyle=dashes, label=plain(label or repr(model)), gid="model")
    if show != "duane":
        ax.update_datalim([(start, 0)])
    ax.set(xlabel=ax.get_xlabel() or time_label(""), ylabel=ax.get_ylabel() or ylabel)


@draw.register
def _fit(fit: Fit, ax: Axes, *, show: str = "mean", label: str | None = None) -> None:
    draw_fitted(fit.model, fit.data, ax, show, label)


def draw_fitted(model: Model, data: Data, ax: Axes, show: str, label: str | None) -> None:
    """Draw a model over the window of its data, and those data unless some are there."""
    if not any(artist.get_gid() == "data" for artist in ax.get_children()):
        _data(data, ax, show=show)
    _model(model, ax, show=show, start=data.start, end=data.end, label=label)
