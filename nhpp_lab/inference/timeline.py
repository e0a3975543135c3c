"""What was seen and what a fit expects, along one line of time, with all systems together."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from nhpp_lab._checks import Array
from nhpp_lab.data import Spans
from nhpp_lab.estimation import Fit
from nhpp_lab.models import Model
from nhpp_lab.models.landmarks import period_of


class Cells(NamedTuple):
    """The `middle` of each stretch, its count, and the mean and variance of that under the fit."""

    middle: Array
    seen: Array
    expected: Array
    variance: Array


def expected_by(model: Model, spans: Spans, t: Array) -> Array:
    """Return the events that all the spans expect up to each time `t`."""
    edges = np.unique(np.concatenate([spans.start, spans.stop, t]))
    units, steps = spans.watched(edges), np.zeros(len(edges))
    at = np.flatnonzero(units)
    steps[at] = units[at] * model.expected(edges[at], start=edges[at - 1])
    return np.cumsum(steps)[np.searchsorted(edges, t)]


def slow_parameters(fit: Fit) -> int:
    """Return how many of the fitted parameters shape the curve at large, and not a cycle."""
    free = fit.model.params.keys() - fit.fixed.keys()
    return 1 + ("trend" in free) if period_of(fit.model) else len(free)


def shares(fit: Fit) -> Array:
    """Return each free event's share of the expected total by its time. They look uniform."""
    spans = fit._own_spans
    clock = expected_by(
        fit.model, spans, np.append(np.sort(spans.times[spans.is_free]), fit.data.end)
    )
    return clock[:-1] / clock[-1]


def in_time(fit: Fit, cells: int) -> Cells:
    """Cut event times into that many cells of equal length. Counts have their own."""
    spans = fit._own_spans
    if spans.times is None:
        edges, means = np.union1d(spans.start, spans.stop), spans.means(fit.model)
        extra = fit._variance * means**2 * (fit.frailty == "interval")
        columns: Any = spans.count, means, extra
        totals = [replace(spans, count=x).events_by(edges) for x in columns]
    else:
        edges = np.linspace(fit.data.start, fit.data.end, cells + 1)
        seen = np.append(0, spans.free("").events_by(edges[1:]))
        totals = [seen, expected_by(fit.model, spans, edges), 0 * edges]
    seen, expected, extra = np.diff(totals)
    is_watched = expected > 1e-14 * expected.sum()
    if fit.frailty != "interval":  # the checks take the total as given
        expected = expected * seen.sum() / expected.sum()
    columns = ((edges[:-1] + edges[1:]) / 2, seen, expected, expected + extra)
    return Cells(*(column[is_watched] for column in columns))


def on_clock(fit: Fit, cells: int) -> Cells:
    """Cut the fit's own clock, from 0 to 1, into at most that many cells of about equal length."""
    if fit.data.spans.times is not None:
        seen, edges = np.histogram(shares(fit), cells, (0, 1))
        expected = np.full(cells, seen.mean())
        return Cells((edges[:-1] + edges[1:]) / 2, seen.astype(float), expected, expected)
    own = in_time(fit, cells)[1:]
    if len(own[1]) > cells:
        group = np.unique((_middles(own[1]) * cells).astype(int), return_inverse=True)[1]
        own = tuple(np.bincount(group, column) for column in own)  # type: ignore[assignment]
    return Cells(_middles(own[1]), *own)


def _middles(expected: Array) -> Array:
    return (np.cumsum(expected) - expected / 2) / expected.sum()
