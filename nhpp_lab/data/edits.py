"""Copies of data with one event added, removed or moved. The data that came in never change."""

from dataclasses import replace
from typing import Any

import numpy as np

from nhpp_lab._checks import Array
from nhpp_lab.data.base import Data
from nhpp_lab.errors import DataError

STAYS = "An event at which observation ended marks the end of the window, and stays."


def free_times(data: Data) -> Array:
    """Return the time of each event, or the end of each interval; NaN for what cannot be moved.

    An event at which observation ended belongs to the window.
    """
    table = data.all_spans
    if table.times is None:
        return np.where(table.exposure > 0, table.stop, np.nan)
    return np.where(table.is_free, table.times, np.nan)


def recounted(data: Data, row: int, more: int) -> Data:
    """Return counts with some more events in one interval, or fewer."""
    count = data.all_spans.count.copy()
    count[row] = max(count[row] + more, 0)
    return _with(data, count=count)


def moved(data: Data, event: int, t: float) -> tuple[Data, int]:
    """Return the data with an event as near to `t` as its span allows, and its new index."""
    table = data.all_spans
    row, times = table.row[event], table.times.copy()
    times[event] = _inside(table, row, t)
    order = np.lexsort((times, table.row))
    return _with(data, times=times[order]), int(np.flatnonzero(order == event)[0])


def added(data: Data, t: float) -> Data:
    """Return the data with one more event. In a fleet, the first system observed then gets it."""
    table = data.all_spans
    rows = np.flatnonzero((table.start <= t) & (t <= table.stop) & (table.exposure > 0))
    if not len(rows):
        raise DataError(f"Nothing was observed at time {t:.4g}, so no event can go there.")
    if table.times is None:
        return recounted(data, rows[0], 1)
    t, (first, last) = _inside(table, rows[0], t), table.offsets[rows[0] : rows[0] + 2]
    times = np.insert(table.times, first + np.searchsorted(table.times[first:last], t), t)
    return _with(data, times=times, count=table.count + (np.arange(len(table.count)) == rows[0]))


def removed(data: Data, t: float) -> Data:
    """Return the data without the event that is nearest to `t`."""
    table = data.all_spans
    middles = np.where(table.count > 0, (table.start + table.stop) / 2, np.nan)
    apart = np.abs((middles if table.times is None else table.times) - t)
    if np.isnan(apart).all():
        raise DataError("There is no event left to remove.")
    i = int(np.nanargmin(apart))
    if table.times is None:
        return recounted(data, i, -1)
    if not table.is_free[i]:
        raise DataError(STAYS)
    count = table.count - (np.arange(len(table.count)) == table.row[i])
    return _with(data, times=np.delete(table.times, i), count=count)


def tidy_time(t: float, data: Data) -> float:
    """Round a time to the digits that a pointer can mean."""
    return round(t, 3 - round(np.log10(data.end - data.start)))


def _inside(table: Any, row: int, t: float) -> float:
    margin = (table.stop[row] - table.start[row]) / 1e4  # a power law has no rate at time 0
    return float(np.clip(t, table.start[row] + margin, table.stop[row] - margin))


def _with(data: Data, **columns: Any) -> Data:
    labels = data._labels(np.ones(data.all_spans.n_systems, bool))
    return data._view(replace(data.all_spans, **columns), data.unit, data.name, **labels)
