"""The likelihood equations of `Periodic`, whose ln λ(t) is a sum of θ·x(t) over its parameters.

x(t) is 1 for the level, t for the trend, and a cosine or a sine for the rest. See lesson 26.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from nhpp_lab._checks import Array, repeat
from nhpp_lab._progress import task, tick
from nhpp_lab.data import Spans

CHUNK = 4096  # rows at a time, so that the memory does not grow with the data
_RULES = {n: np.polynomial.legendre.leggauss(n) for n in (3, 8)}


@task("Fitting")
def solve(family: Any, spans: Spans) -> dict[str, float] | None:
    """Newton's method: θ ← θ + (the curvature of −ℓ)⁻¹ · (the slope of ℓ), from a constant rate.

    Return None unless it ends on a clear peak. The general search then finds it, or says why not.
    """
    middle, width = (spans.start.min() + spans.stop.max()) / 2, spans.stop.max() - spans.start.min()
    rows = spans if spans.times is None else _pooled(spans)
    pieces = np.ceil((rows.stop - rows.start) / family.period * 16 * family.harmonics)
    if pieces.sum() > max(2e4, 20 * len(pieces)):  # the model's own table is then quicker
        return None

    def x(t: Array) -> Array:
        return _terms(family, t, (t - middle) / width)

    chunks = (
        [] if spans.times is None else np.array_split(spans.times, 1 + len(spans.times) // CHUNK)
    )
    seen, theta = sum(x(t).sum(axis=1) for t in chunks), np.zeros(len(family.parameters))
    theta[0] = np.log(spans.count.sum() / (spans.exposure @ (spans.stop - spans.start)))

    def at_nodes() -> Iterator[tuple[Any, ...]]:
        return ((k, x(t), w, firsts) for k, t, w, firsts in _nodes(family, rows, pieces))

    kept = list(at_nodes()) if pieces.sum() <= 2e4 else None  # the same at every step
    for _ in range(30):
        slope, curvature = seen, 0.0
        for count, terms, weights, firsts in kept or at_nodes():
            expected = weights * np.exp(theta @ terms)  # the events that each node stands for
            if spans.times is None:  # a counted event has the mean x of its interval
                means = np.add.reduceat(expected, firsts)
                terms, expected = np.add.reduceat(terms * expected, firsts, axis=1) / means, means
                slope = slope + terms @ count
            slope, curvature = slope - terms @ expected, curvature + (terms * expected) @ terms.T
            tick()
        if not np.isfinite(curvature).all() or np.linalg.cond(curvature) > 1e6:
            return None
        step = np.linalg.solve(curvature, slope)
        theta += step / max(1, abs(step).max())
        if abs(step).max() < 1e-8:
            found = dict(zip(family.parameters, theta.tolist(), strict=True))
            trend = found.get("trend", 0.0) / width
            found |= {"level": found["level"] - trend * middle, "trend": trend}
            return found if abs(theta[1:]).sum() < 12 else None  # or else the nodes are too few
    return None


def most_told_apart(family: Any, spans: Spans, free: list[str]) -> int:
    """Return the most harmonics whose means over the counts' intervals are independent."""
    middle, width = (spans.start + spans.stop) / 2, spans.stop - spans.start
    orders = np.array([int(name[-1]) if "_" in name else 0 for name in family.parameters])
    triangle: Any = np.empty((0, len(orders)))
    for i in range(0, len(width), CHUNK):
        t, blur = (
            middle[i : i + CHUNK],
            np.sinc(np.outer(orders, width[i : i + CHUNK] / family.period)),
        )
        columns = blur * _terms(family, t, (t - middle.mean()) / width.sum())
        triangle = np.linalg.qr(np.vstack([triangle, columns.T]), mode="r")
    for k in range(family.harmonics, 0, -1):
        used = (
            triangle[:, (orders <= k) & np.isin(list(family.parameters), free)] / len(width) ** 0.5
        )
        # Calendar months differ a little in length, which is not enough to show a sixth harmonic.
        is_borderline = abs(2 * k * width / family.period - 1).max() < 0.1
        if np.linalg.matrix_rank(used, 0.05 if is_borderline else 1e-9) == used.shape[1]:
            return k
    return 0


def cosines_and_sines(turns: Any) -> Iterator[tuple[Any, Any]]:
    """Yield those of 2π·turns, of twice that, and so on, by the formulas for a sum of angles."""
    cos, sin = first = np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)
    while True:
        yield cos, sin
        cos, sin = cos * first[0] - sin * first[1], sin * first[0] + cos * first[1]


def gauss(waves: float) -> tuple[Array, Array]:
    """Return Gauss's nodes and weights on (0, 1): enough for a stretch of this many waves."""
    nodes, weights = _RULES[3 if waves < 5e-3 else 8]
    return (1 + nodes) / 2, weights / 2


def _terms(family: Any, t: Array, trend: Array) -> Array:
    """Return x(t), with a row for each parameter."""
    rows = [np.ones_like(t), trend][: 1 + ("trend" in family.parameters)]
    for _, pair in zip(range(family.harmonics), cosines_and_sines(t / family.period), strict=False):
        rows += pair
    return np.array(rows)


def _pooled(spans: Spans) -> Spans:
    """Return the time that was watched, with no overlap: a fleet needs only one integral."""
    edges = np.union1d(spans.start, spans.stop)
    units = spans.watched(edges[1:])
    none = np.zeros(len(units), int)
    return Spans(none, edges[:-1], edges[1:], none, none > 0, units, None, {})._take(units > 0)


def _nodes(family: Any, spans: Spans, pieces: Array) -> Iterator[tuple[Any, ...]]:
    """For a chunk of rows, yield the counts, the nodes and weights, and each row's first node."""
    width = (spans.stop - spans.start) / pieces
    nodes, weights = gauss(width.max() / family.period * family.harmonics)
    for rows in np.array_split(
        np.arange(len(pieces)), min(len(pieces), 1 + int(pieces.sum()) // CHUNK)
    ):
        row, firsts = repeat(rows, pieces[rows]), np.cumsum(pieces[rows]) - pieces[rows]
        place = np.arange(len(row)) - repeat(firsts, pieces[rows])
        t = spans.start[row, None] + width[row, None] * (place[:, None] + nodes)
        shares = np.outer(spans.exposure[row] * width[row], weights)
        yield spans.count[rows], t.ravel(), shares.ravel(), (len(nodes) * firsts).astype(np.intp)
