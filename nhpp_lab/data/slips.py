"""Valid numbers that were probably meant as something else. Each gets a warning, and is kept."""

from typing import Any

import numpy as np

from nhpp_lab._checks import Array
from nhpp_lab.data.spans import Spans
from nhpp_lab.errors import warn


def doubt_times(times: Array, start: float, end: float | None) -> None:
    """Gaps come in no order. With an end, they also add up to no more than the window."""
    steps = np.diff(times)
    if len(times) < 4 or min(np.mean(steps < 0), np.mean(steps > 0)) < 0.2:
        return
    if _are_spread_like_times(times) if end is None else times.sum() > (end - start) * (1 + 1e-9):
        return
    warn(
        "The times are in no order, so they may be the gaps between events. If so, use "
        "Events.from_gaps(gaps). If they are times, sort them, and this warning will stop."
    )


def _are_spread_like_times(values: Array) -> bool:
    """Are they 100 times likelier as uniform times from 0 than as exponential gaps?"""
    log_ratio = len(values) * (1 + np.log(values.mean() / values.max()))
    is_mostly_tied = len(np.unique(values)) < 0.7 * len(values)
    return log_ratio > np.log(100) and values.min() < values.max() / 4 and not is_mostly_tied


def doubt_gaps(gaps: Array) -> None:
    """Seven gaps at a constant rate come in rising order once in 5,040 records."""
    if len(gaps) >= 7 and (gaps[1:] >= gaps[:-1]).all() and len(np.unique(gaps)) >= 7:
        warn(
            "Each gap is at least as long as the one before, so they may be the times of the "
            "events. If so, use Events(times). Gaps must be in the order in which they happened."
        )


def doubt_counts(counts: Any) -> None:
    """Running totals never fall, and their steps look more like Poisson counts than they do."""
    if (counts[1:] < counts[:-1]).any():
        return
    counts = counts[counts > 0]
    steps = np.diff(counts, prepend=0)
    rises = np.count_nonzero(steps)
    needed = 3 - rises / 3  # a long run with no fall is suspect in itself
    if rises >= 5 and _log_chance(steps, np.inf) - _log_chance(counts, 1.5) > needed:
        warn(
            "The counts never fall, so they may be running totals. If so, use "
            "Counts.from_cumulative(totals), or read(..., kind='cumulative'). If each is the count "
            "of its own interval, all is well."
        )


def _log_chance(counts: Array, most: float) -> float:
    """Return about the log-likelihood of counts around a curve tᵃ·eᵇᵗ, up to a constant.

    2√k is nearly normal. Its variance is 1 for Poisson counts, and up to `most` for real ones.
    """
    roots, t = 2 * np.sqrt(counts + 3 / 8), np.arange(len(counts)) + 0.45
    terms = np.c_[np.ones_like(t), np.log(t), t]
    logs = terms @ np.linalg.lstsq(terms * roots[:, None], np.log(roots) * roots)[0]
    squares = ((roots - np.exp(np.minimum(logs, 50))) ** 2).mean()
    variance = np.clip(squares, 1, most)
    return -np.log(roots * variance**0.5).sum() - len(counts) * squares / variance / 2


def doubt_ends(fleet: Spans) -> None:
    """Systems seldom all stop at an event, unless each was run up to the same number of them."""
    count = fleet.by_system(fleet.count)
    is_planned = (count == count[0]).all() and max(count[0], len(count)) >= 5
    if len(count) > 1 and fleet.all_at_events and not is_planned:
        warn(
            "Every system ends at its last event. If watching went on after it, give each its "
            "own Events(times, end=...). Without those quiet stretches the rate comes out too "
            "high, and the fit and the trend test can point opposite ways."
        )
