"""The past and the future, cut into cells in which the rate is taken to be constant."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nhpp_lab._checks import Array, Integers, check_limit
from nhpp_lab.analysis.calendar import Cycle, ticks, wall_clock
from nhpp_lab.data import Data, Spans
from nhpp_lab.inference.jitter import between_visits, resolution

FEWEST_BINS, MOST_BINS = 60, 400  # for event times with no cycle; between those, 2√n
MOST_CELLS = 200_000  # that event times, or the future, are cut into
FLEET_CELLS, FEWEST_FLEET_BINS = 20_000, 6  # a large fleet has fewer bins
MOST_KNOTS = 600  # values of the wandering level in the past
DENSE_KNOTS = 40  # the same in a fleet that has more systems than this
CYCLIC_KNOTS = (20, 120)  # the same for event times with a cycle; between those, n/10
KNOTS_BY_PIECES = 40_000  # the largest product of the two, which sets the work of a fit
FUTURE_BINS = 1000  # beyond which the future has wider cells than the past
PIECES = {"daily": 24, "weekly": 7, "yearly": 48, "": 24}  # for event times
MOST_PIECES = {"daily": 96, "weekly": 168, "yearly": 53, "": 168}


@dataclass(frozen=True, eq=False)
class Cells:
    """A cell is (`start`, `stop`] of a `system`, with the covariates of a `row` of the spans.

    The observed cells come first, and have a `count`. `width` is the length of a usual one, and
    event times were cut at `edges`. The wandering level is constant between `knots`.
    """

    data: Data
    start: Array
    stop: Array
    row: Integers
    count: Integers
    width: float
    edges: Array
    knots: Array
    cycles: Sequence[Cycle]

    @property
    def past(self) -> Integers:
        return np.arange(len(self.count))

    @property
    def future(self) -> Integers:
        return np.arange(len(self.count), len(self.start))

    @cached_property
    def middle(self) -> Array:
        return (self.start + self.stop) / 2

    @cached_property
    def length(self) -> Array:
        return self.stop - self.start

    @cached_property
    def system(self) -> Integers:
        return self.data.spans.system[self.row]

    @cached_property
    def exposure(self) -> Array:
        """Units at work × time."""
        return self.data.spans.exposure[self.row] * self.length

    @cached_property
    def knot(self) -> Integers:
        return np.searchsorted(self.knots[:-1], self.middle)

    @cached_property
    def pieces(self) -> list[Integers]:
        """Each cell's place in each cycle."""
        wall = wall_clock(self.data, self.middle)
        return [cycle.piece(wall) for cycle in self.cycles]


def shortest_period(data: Data) -> float:
    """Return the period below which a cycle cannot be seen, or would take too many cells."""
    spans = data.spans
    if spans.times is None:
        return 1.9 * float(np.median(spans.stop - spans.start))
    return max(1.9 * resolution(data), 24 * np.sum(spans.stop - spans.start) / MOST_CELLS)


def observed_cells(data: Data, cycles: Sequence[Cycle]) -> Cells:
    """Take counts as they are. Put event times into bins that are fine enough for each cycle."""
    spans = replace(data.spans, covariates={"row": np.arange(len(data.spans.count))})
    most: float = MOST_KNOTS if spans.n_systems <= DENSE_KNOTS else DENSE_KNOTS
    if spans.times is None:
        width, anchor = float(np.median(spans.stop - spans.start)), data.end
        edges = np.unique(spans.stop)
    else:
        bins = np.clip(2 * data.n_events**0.5, FEWEST_BINS, MOST_BINS)
        bins = int(min(bins, most, max(FLEET_CELLS / spans.n_systems, FEWEST_FLEET_BINS)))
        width, anchor = (data.end - data.start) / bins, data.start
        if cycles:
            piece = min(cycle.period / PIECES[cycle.name] for cycle in cycles)
            width = piece / np.ceil(piece / width)
            anchor = -wall_clock(data, np.zeros(1))[0]  # midnight
            most = min(most, np.clip(data.n_events / 10, *CYCLIC_KNOTS))
        if not cycles and (spread := between_visits(data, np.random.default_rng(0))):
            spans = replace(spans, times=spread.times)
        elif step := resolution(data):  # a rounded time stands for a step, which no bin may split
            width, anchor = step * max(round(width / step), 1), spans.times[0]
            is_rounded_up = not data.calendar and spans.times.max() == data.end
            times = spans.times + (-step if is_rounded_up else step) / 2
            spans = replace(spans, times=times.clip(spans.start[spans.row], spans.stop[spans.row]))
        edges = ticks(data, data.start, data.end, width, _on_wall_clock(data, anchor))
        edges = np.append(edges, data.end)
        spans = spans.cut(edges)
    cycles = [_in_pieces(cycle, width, _on_wall_clock(data, anchor)) for cycle in cycles]
    most = min(most, KNOTS_BY_PIECES / (1 + sum(cycle.pieces for cycle in cycles)))
    knots = edges[:: -int(1 + len(edges) // (most + 2))][::-1]
    row = spans.covariates["row"]
    return Cells(data, spans.start, spans.stop, row, spans.count, width, edges, knots, cycles)


def _on_wall_clock(data: Data, t: float) -> float:
    return wall_clock(data, np.array([t])).item()


def _in_pieces(cycle: Cycle, width: float, anchor: float) -> Cycle:
    """Give a cycle a piece for each cell, or for each few, if whole cells fill it."""
    cells, most = cycle.period / width, MOST_PIECES[cycle.name]
    pieces = min(most, 53)
    if abs(cells - round(cells)) < 1e-3 * cells:
        pieces = max(k for k in range(1, most + 1) if round(cells) % k == 0)
    if pieces < min(cells, 24) - 0.5:
        pieces = most
    return cycle._replace(pieces=pieces, anchor=anchor % width)


def with_future(cells: Cells, edges: Array, holes: Array) -> Cells:
    """Run each system on from its end to the last of `edges`, cut at each, and without `holes`."""
    data, until = cells.data, edges[-1]
    past = data.spans
    starts = np.minimum(data.all_spans.ends, until)
    bins = min(FUTURE_BINS, max(FLEET_CELLS / past.n_systems, FEWEST_FLEET_BINS))
    pieces = [cycle.period / cycle.pieces for cycle in cells.cycles]
    width = max(cells.width, min([(until - edges[0]) / bins, *pieces]))
    remedy = "Give an earlier until=, or a longer step=."
    size = np.sum(until - starts) / min(width, np.diff(edges).max())
    check_limit(size, "The number of intervals to forecast", 2 * MOST_CELLS, remedy)

    anchor = cells.cycles[0].anchor if pieces else _on_wall_clock(data, cells.knots[-1])
    cuts = np.concatenate([ticks(data, edges[0], until, width, anchor), edges, holes.ravel()])
    spans = Spans.windows(starts, 0 * starts + until, 0 * past.lasts, starts < 0, np.empty(0))
    spans = spans.take(starts < until).cut(np.unique(cuts))
    is_open = np.searchsorted(holes.ravel(), (spans.start + spans.stop) / 2) % 2 == 0
    spans = spans.take(is_open & (spans.stop - spans.start > 1e-6 * width))

    # The knots go on as in the past, and further apart if they would outnumber those.
    spacing = np.median(np.diff(cells.knots, prepend=data.start))
    spacing = max(spacing, (until - data.end) / max(len(cells.knots) / 2, DENSE_KNOTS))
    knots = data.end + spacing * np.arange(1, (until - data.end) / spacing + 1)
    return replace(
        cells,
        start=np.append(cells.start, spans.start),
        stop=np.append(cells.stop, spans.stop),
        row=np.append(cells.row, past.lasts[spans.system]),
        knots=np.append(cells.knots, knots),
    )
