"""The picture of an analysis: the data, the fitted rate with its band, and the forecast."""

import io

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nhpp_lab._checks import Array
from nhpp_lab.analysis import words
from nhpp_lab.analysis.report import Analysis
from nhpp_lab.data import Data
from nhpp_lab.plots.curves import observed_rate, shade
from nhpp_lab.plots.dispatch import draw, plot
from nhpp_lab.plots.style import BLUE, GREY, GUIDE, INK, RED, colour_words, plain, time_label

MOST_TICKS, MOST_HOLES = 500, 60  # that are drawn one by one
FEWEST_EVENTS = 5  # in a stretch of the outline, for its observed rate to be worth a point


def picture(report: Analysis) -> bytes:
    """Return the picture as a PNG file. No window opens, and pyplot is not used."""
    figure, file = Figure((11, 4.6), 150, layout="constrained"), io.BytesIO()
    ax = plot(report, figure.subplots())
    colour_words(ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=5, frameon=False))
    figure.savefig(file, format="png")
    return file.getvalue()


@draw.register
def draw_report(report: Analysis, ax: Axes) -> None:
    data, outline = report.data, report.outline
    past, future = (outline[outline["is_future"] == x] for x in (False, True))
    band = f"{100 * report.level:g}% band"
    highest = draw_observed(data, past, ax)
    if data.ordered:
        _draw_rate(past, ax, BLUE, "fitted rate", band)
    else:
        rows = past["stop"]
        ax.locator_params(axis="x", integer=True)
        ax.vlines(rows, past["lower"], past["upper"], BLUE, alpha=0.3, lw=4, label=band)
        ax.plot(rows, past["estimate"], "_", color=BLUE, ms=10, label="fitted rate", gid="model")
    if ahead := report.forecast:
        estimate, lower, upper = words.counts(ahead.estimate, ahead.lower, ahead.upper)
        label = f"forecast: {estimate} events ({lower} to {upper})"
        _draw_rate(future, ax, RED, label)
        ax.axvline(data.end, color=GREY, lw=0.8, gid=GUIDE)
        ax.set_xlim(data.start, max(ahead.until, data.end))
    highest = max(highest, past["upper"].max())
    top = np.clip(outline["upper"].max(), highest, 1.5 * highest)  # a far one would flatten all
    xlabel = time_label(data.unit) if data.ordered else "row"
    ax.set(xlabel=xlabel, ylabel=plain(words.per(data)), ylim=(0, 1.15 * top))


def draw_observed(data: Data, outline: pd.DataFrame, ax: Axes) -> float:
    """Draw the rate that was seen in each stretch of an outline, or longer ones. Return its top."""
    spans, colour = data.spans, INK
    if spans.times is None or data.n_events > FEWEST_EVENTS * len(outline):
        start, stop = outline["start"].to_numpy(), outline["stop"].to_numpy()
        seen = spans.events_by(stop) - spans.events_by(start)
        exposure = spans.time_watched(stop) - spans.time_watched(start)
        rates = seen / np.where(exposure > 0, exposure, np.nan)
        t, size = (start + stop) / 2 if data.ordered else stop, 4 if len(stop) < 300 else 1.5
        ax.plot(t, rates, "o", color=colour, ms=size, alpha=0.7, label="observed", gid="data")
    else:
        edges, rates = observed_rate(data)
        ax.stairs(rates, edges, fill=True, color=colour, alpha=0.18, label="observed", gid="data")
        if 0 < data.n_events <= MOST_TICKS:
            heights, bottom = np.full(data.n_events, 0.02), ax.get_xaxis_transform()
            ax.plot(spans.times, heights, "|", color=colour, transform=bottom, gid=GUIDE)
    if data.ordered and len(data.unwatched) <= MOST_HOLES:
        shade(ax, data.unwatched)
    return float(np.nanmax(rates))


def _draw_rate(rows: pd.DataFrame, ax: Axes, colour: str, label: str, band: str = "") -> None:
    """Draw a rate and its band through the middles of some stretches, and break it at each hole."""
    start, stop, *limits = rows[["start", "stop", "estimate", "lower", "upper"]].to_numpy().T
    breaks = np.flatnonzero(start[1:] - stop[:-1] > (stop - start)[1:] / 2) + 1
    pieces: list[Array] = [np.empty((4, 0))]
    for run in filter(len, np.split(np.arange(len(rows)), breaks)):
        t = np.r_[start[run[0]], (start[run] + stop[run]) / 2, stop[run[-1]]]
        heights = np.take(limits, np.r_[run[0], run, run[-1]], axis=1)
        pieces += [np.vstack([t, heights]), np.full((4, 1), np.nan)]
    t, estimate, lower, upper = np.hstack(pieces)
    width = 1.8 if len(rows) < 300 else 1
    dashes, gid = ("-", "model") if band else ("--", "forecast")
    ax.plot(t, estimate, color=colour, ls=dashes, lw=width, label=label, gid=gid)
    ax.fill_between(t, lower, upper, color=colour, alpha=0.2, lw=0, label=band)
