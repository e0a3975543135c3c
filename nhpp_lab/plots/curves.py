"""Data, models and fits: running totals and rates against time."""

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from nhpp_lab._checks import Array, as_choice, as_number
from nhpp_lab.data import Data, Spans
from nhpp_lab.estimation import Fit
from nhpp_lab.models import Model
from nhpp_lab.models.base import Curve
from nhpp_lab.plots.dispatch import draw
from nhpp_lab.plots.style import (
    GREY,
    INK,
    mtbf_label,
    next_style,
    plain,
    rate_label,
    time_label,
    top_of_view,
)

VIEWS = ["mean", "intensity", "mtbf", "duane"]
MOST_PATHS = 50
_FITTED_DATA: WeakKeyDictionary[Axes, list[Data]] = WeakKeyDictionary()  # drawn with their fits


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
    watched = spans.systems_at_risk(t)
    y = np.cumsum(np.diff(totals, prepend=0) / np.where(watched > 0, watched, 1))
    return np.r_[spans.start.min(), t, spans.stop.max()], np.r_[0, y, y[-1] if len(y) else 0]


def is_plain(data: Data, spans: Spans | None = None) -> bool:
    """Is the running total of the data to be compared with m(t) itself?"""
    return bool(((spans or data.spans).exposure == 1).all()) and not data.unwatched


def as_watched(model: Curve, data: Data, t: Array, spans: Spans | None = None) -> Array:
    """Return the running total that a model expects of the data, as `staircase` draws it.

    It stands still in a hole, and follows the exposure of `spans`: by default the data's own.
    """
    if is_plain(data, spans):
        return model.expected(t, start=data.start)
    spans = spans or data.spans
    edges = np.unique(np.concatenate([spans.start, spans.stop, t]))
    units = spans.watched(edges[1:]) / np.maximum(spans.systems_at_risk(edges[1:]), 1)
    steps = units * model.expected(edges[1:], start=edges[:-1])
    return np.interp(t, edges, np.append(0, np.cumsum(steps)))


def rate_as_watched(fit: Fit, t: Array) -> Array:
    """Return a fit's rate for a unit of exposure, with the covariates that the data had then."""
    if not fit.spec.covariates.names:
        return fit.curve.intensity(t)
    units = fit.data.spans.watched(t)
    return fit.curve.intensity(t) * fit.spans.watched(t) / np.where(units > 0, units, np.nan)


def shade(ax: Axes, holes: Any) -> None:
    """Hatch the stretches of time that were not watched, once."""
    if len(holes) and not any(artist.get_gid() == "holes" for artist in ax.collections):
        boxes = [[(a, 0), (a, 1), (b, 1), (b, 0)] for a, b in holes]
        style: Any = {"facecolor": (INK, 0.1), "edgecolor": (INK, 0.35), "hatch": "///", "lw": 0}
        shading = PolyCollection(boxes, label="not observed", gid="holes", zorder=0, **style)
        shading.set_transform(ax.get_xaxis_transform())
        ax.add_collection(shading, autolim=False)


def shade_limits(
    ax: Axes, t: Array, estimate: Array, lower: Array, upper: Array, colour: str, label: str
) -> None:
    """Shade a band. The legend names a band at one level once, however many there are."""
    is_named = label in ax.get_legend_handles_labels()[1]
    top = top_of_view(estimate, upper)
    if (upper > top).any():  # the band runs off the top, since an infinite one cannot be drawn
        ax.set_ylim(0, max(top, ax.dataLim.y1))
        upper = np.minimum(upper, 100 * top)
    ax.fill_between(
        t, lower, upper, color=colour, alpha=0.18, lw=0, label="" if is_named else label
    )


def staircases(data: Data, most: int) -> tuple[Array, Array]:
    """Return the staircases of the first few systems as one line, with NaN between them."""
    x: list[Any] = []
    y: list[Any] = []
    for own in map(data.spans.of_system, range(min(data.spans.n_systems, most))):
        t, totals = own.cumulative()
        x += [own.start[:1], t, [own.stop[-1], np.nan]]
        y += [[0], totals, [own.count.sum(), np.nan]]
    return np.concatenate(x), np.concatenate(y)


def observed_rate(data: Data) -> tuple[Array, Array]:
    """Return the edges of some intervals, and the events per unit of time watched in each."""
    spans = data.spans
    if spans.times is None:
        edges = np.union1d(spans.start, spans.stop)
        seen = np.diff(spans.events_by(edges))
    else:
        edges = np.linspace(data.start, data.end, int(np.clip(data.n_events**0.5, 3, 60)) + 1)
        edges = np.union1d(edges, spans.holes) if len(spans.holes) < 60 else edges
        seen = np.histogram(spans.times, edges)[0]
    watched = np.diff(spans.time_watched(edges))
    return edges, seen / np.where(watched > 0, watched, np.inf)


def rate_label_of(data: Data) -> str:
    """Return the label of an axis of the data's rate."""
    return rate_label(data.unit) + ", per exposure" * bool((data.spans.exposure != 1).any())


@draw.register
def _data(data: Data, ax: Axes, *, show: str = "mean", label: str | None = None) -> None:
    as_choice(show, VIEWS, "view")
    earlier = sum(artist.get_gid() == "data" for artist in ax.get_children())
    colour, dashes = next_style(ax, "data", INK)
    label, times, is_fleet = plain(label or "observed"), data.spans.times, data.spans.n_systems > 1
    shade(ax, data.unwatched if show != "duane" and data.ordered else [])
    if show == "intensity":
        edges, rates = observed_rate(data)
        ax.stairs(rates, edges, fill=True, color=colour, alpha=0.2, label=label, gid="data")
        if times is not None and not is_fleet and len(times) <= 500:
            ax.plot(times, np.zeros(len(times)), "|", color=colour, markersize=12)
        ax.set_ylabel(rate_label_of(data))
        ax.margins(y=0.3)  # room for the legend
    elif show == "mtbf":
        edges, rates = observed_rate(data)
        middles = (edges[:-1] + edges[1:]) / 2
        seen = rates > 0
        ax.plot(middles[seen], 1 / rates[seen], "o", color=colour, ms=3.5, label=label, gid="data")
        ax.set_ylabel(mtbf_label(data.unit))
    elif show == "duane":
        t, y = (values[1:-1] for values in staircase(data))
        t, y = (t - data.start)[(t > data.start) & (y > 0)], y[(t > data.start) & (y > 0)]
        ax.loglog(t, t / y, "o", color=colour, markersize=3.5, label=label, gid="data")
        ax.set(xlabel=f"{time_label(data.unit)} watched", ylabel="time per event so far")
        return
    elif times is None:
        t, y = (values[1:-1] for values in staircase(data))
        label, size = label + ", mean per system" * is_fleet, 3.5 if len(t) < 150 else 1.5
        ax.plot(t, y, "o", color=colour, markersize=size, label=label, gid="data")
        ax.update_datalim([(data.start, 0)])
        ax.set_ylabel("events so far")
    else:
        if is_fleet:
            paths = staircases(data, MOST_PATHS)
            ax.step(*paths, where="post", color=colour if earlier else GREY, lw=0.6, alpha=0.4)
            label += ", mean per system"
        ax.step(
            *staircase(data), where="post", color=colour, ls=dashes, lw=1.3, label=label, gid="data"
        )
        ax.set_ylabel("events so far")
    ax.set_xlabel(time_label(data.unit) if data.ordered else "row")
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
        if show == "mtbf":
            y, ylabel = 1 / np.where(y > 0, y, np.nan), mtbf_label("")
    _curve(ax, t, y, label or _name(model))
    if show != "duane":
        ax.update_datalim([(start, 0)])
    ax.set(xlabel=ax.get_xlabel() or time_label(""), ylabel=ax.get_ylabel() or ylabel)


def draw_data_of(fit: Fit, ax: Axes, show: str, label: str | None = None) -> None:
    """Draw a fit's data, unless the axes have them already, or have data of the user's choice."""
    fitted = _FITTED_DATA.setdefault(ax, [])
    shown = sum(artist.get_gid() == "data" for artist in ax.get_children())
    if not shown:  # the axes may have been cleared
        fitted.clear()
    if shown == len(fitted) and not any(data is fit.data or data == fit.data for data in fitted):
        _data(fit.data, ax, show=show, label=f"observed, {label}" if label and shown else None)
        fitted.append(fit.data)


def draw_fit(fit: Fit, ax: Axes, show: str = "mean", label: str | None = None) -> None:
    """Draw a fit over its data, as a running total, a rate or a Duane plot."""
    draw_data_of(fit, ax, show, label)
    model, data, spans = fit.curve, fit.data, fit.spans
    has_covariates = bool(fit.spec.covariates.names)
    is_simple = is_plain(data, spans) or (show == "intensity" and not has_covariates)
    if is_simple and not model.log_factor:
        _model(model.model, ax, show=show, start=data.start, end=data.end, label=label)
        return
    t = np.union1d(time_grid(data.start, data.end, 2000), spans.stop[:2000])[1:]
    y = rate_as_watched(fit, t) if show == "intensity" else as_watched(model, data, t, spans)
    if show == "duane":
        shown = (y > 0) & (t >= spans.known_times().min(initial=data.end))
        t, y = (t - data.start)[shown], (t - data.start)[shown] / y[shown]
    is_held = len(fit.params) == len(fit.spec.parameters)  # in a float
    name = _name(fit.model) if is_held else fit.spec.family.__name__
    _curve(ax, t, y, label or (f"{name}, with the covariates" if has_covariates else name))


def _name(model: Model) -> str:
    return repr(model) if len(model.params) <= 5 else type(model).__name__


def _curve(ax: Axes, t: Array, y: Array, label: str) -> None:
    colour, dashes = next_style(ax, "model")
    ax.plot(t, y, color=colour, linestyle=dashes, label=plain(label), gid="model")
