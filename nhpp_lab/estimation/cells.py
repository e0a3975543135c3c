"""Observed and expected counts along one line of time, with all the systems superposed."""

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from nhpp_lab._checks import Array
from nhpp_lab.data import Spans
from nhpp_lab.models.base import Curve
from nhpp_lab.models.numeric import period_of

if TYPE_CHECKING:
    from nhpp_lab.estimation.result import Fit


class Cells(NamedTuple):
    """The `middle` of each cell, its count, and the mean and variance of that under the fit."""

    middle: Array
    seen: Array
    expected: Array
    variance: Array


def expected_by(model: Curve, spans: Spans, t: Array) -> Array:
    """Return the events that all the spans expect up to each time `t`."""
    edges = np.unique(np.concatenate([spans.start, spans.stop, t]))
    units = spans.watched(edges)
    at = np.flatnonzero(units)
    steps = np.zeros(len(edges))
    steps[at] = units[at] * model.expected(edges[at], start=edges[at - 1])
    return np.cumsum(steps)[np.searchsorted(edges, t)]


def extra_variances(fit: "Fit", means: Array) -> Array:
    """Return what a frailty by interval adds to the Poisson variance of each count."""
    return fit.variance * means**2 if fit.frailty == "interval" else np.zeros_like(means)


def trend_parameters(fit: "Fit") -> int:
    """Return how many of the fitted parameters shape the curve at large, and not a cycle."""
    if not period_of(fit.curve.model):
        return len(fit.spec.free_in_family)
    return 2 if "trend" in fit.spec.free_in_family else 1


def pooled_times(fit: "Fit") -> Array:
    """Return the rescaled times of all the systems together, from 0 to 1. They look uniform."""
    spans = fit.conditional_spans
    t = np.append(np.sort(spans.times[spans.is_free]), fit.data.end)
    clock = expected_by(fit.curve, spans, t)
    return clock[:-1] / clock[-1]


def in_time(fit: "Fit", cells: int) -> Cells:
    """Cut event times into that many cells of equal length. Counts have their own."""
    spans = fit.conditional_spans
    if spans.times is None:
        edges = np.union1d(spans.start, spans.stop)
        means = spans.means(fit.curve)
        columns: list = [spans.count, means, extra_variances(fit, means)]
        totals = [replace(spans, count=column).events_by(edges) for column in columns]
    else:
        edges = np.linspace(fit.data.start, fit.data.end, cells + 1)
        seen = np.append(0, spans.free("").events_by(edges[1:]))
        totals = [seen, expected_by(fit.curve, spans, edges), 0 * edges]
    seen, expected, extra = np.diff(totals)
    is_observed = expected > 1e-14 * expected.sum()
    if fit.frailty != "interval":  # the checks take the total as given
        expected = expected * seen.sum() / expected.sum()
    middle = (edges[:-1] + edges[1:]) / 2
    return Cells(*np.array([middle, seen, expected, expected + extra])[:, is_observed])


def on_clock(fit: "Fit", cells: int) -> Cells:
    """Cut the fit's own clock, from 0 to 1, into at most that many cells of about equal length."""
    if fit.data.spans.times is not None:
        seen, edges = np.histogram(pooled_times(fit), cells, (0, 1))
        expected = np.full(cells, seen.mean())
        return Cells((edges[:-1] + edges[1:]) / 2, seen.astype(float), expected, expected)
    _, seen, expected, variance = in_time(fit, cells)
    if len(expected) > cells:
        _, group = np.unique((_middles(expected) * cells).astype(int), return_inverse=True)
        seen, expected, variance = (np.bincount(group, x) for x in (seen, expected, variance))
    return Cells(_middles(expected), seen, expected, variance)


def between_events(fit: "Fit", cells: int) -> Cells:
    """Cut as `on_clock` does, but let each cell run on to the next event and all its ties.

    A cell then holds whole days, or whole periods between inspections, so rounding adds no
    variance. Tied times may have been rounded either way, so the two end cells are then dropped.
    """
    u = pooled_times(fit)
    following = np.searchsorted(u, np.arange(1, cells) / cells)
    edges = np.unique(np.r_[0, u[following[following < len(u)]], 1])
    seen = np.diff(np.searchsorted(u, edges[1:], "right"), prepend=0.0)
    kept = slice(1, -1) if (np.diff(u) == 0).any() else slice(None)
    seen, widths = seen[kept], np.diff(edges)[kept]
    expected = widths * seen.sum() / (widths.sum() or 1)
    return Cells(edges[:-1][kept] + widths / 2, seen, expected, expected)


def _middles(expected: Array) -> Array:
    return (np.cumsum(expected) - expected / 2) / expected.sum()
