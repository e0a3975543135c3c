"""Jitter for times that were rounded, whose gaps no Poisson process would give. See lesson 09.

A check first undoes the rounding at random, so that it judges the process and not the record. The
rules for telling what kind of rounding there was are our own.
"""

from dataclasses import replace

import numpy as np

from nhpp_lab._checks import Array, Rng
from nhpp_lab.data import Data, Spans
from nhpp_lab.estimation.fit import estimate
from nhpp_lab.estimation.result import Fit


def resolution(data: Data) -> float:
    """Return the step of a grid on which all the times lie, if it is coarse beside their gaps."""
    if data.spans.times is None or data.n_events < 5:
        return 0.0
    gaps = np.diff(data.spans.known_times())
    differences = np.diff(np.sort(np.append(gaps, 0)))
    step = differences[differences > 1e-9 * data.end].min(initial=np.inf)
    is_coarse = 0.01 * min(gaps.mean(), np.median(gaps)) < step < np.inf
    return step if is_coarse and np.allclose(gaps / step, np.round(gaps / step), 0, 1e-3) else 0.0


def rounding_note(data: Data) -> str:
    """Say so if the times are rounded, or tied, enough to matter to a test of the raw gaps."""
    if data.spans.times is None or data.n_events < 5:
        return ""
    gaps = np.diff(data.spans.known_times())
    step = resolution(data)
    if step * len(gaps) ** 0.5 > 0.25 * gaps.mean():  # or else it is lost in the noise
        return f"The times are rounded to multiples of {step:.4g}, which can sway this test."
    if not step and np.mean(gaps == 0) > 0.02:
        return f"The times have {np.sum(gaps == 0)} ties, which can sway this test."
    return ""


def jittered(fit: Fit, rng: Rng, *, on_gaps: bool) -> tuple[Fit, str]:
    """Return the fit to times that are no longer rounded, if that matters, and a note on it."""
    spans = fit.conditional_spans
    step = resolution(fit.data)
    visits = _shared_dates(spans, step)
    if visits:
        note = f"The systems share {visits} dates, as at inspections; the test allows for that."
        return _refitted(fit, _since_last_visit(fit.data.spans, rng)), note
    if not step:
        return fit, rounding_note(fit.data) if on_gaps else ""
    per_step = step * spans.spread(spans.exposure) * fit.curve.intensity(spans.times)
    has_ties = (np.diff(spans.times) == 0)[np.diff(spans.row) == 0].any()
    is_slight = np.sum(per_step**2) < 0.5
    if is_slight or not (has_ties or (on_gaps and np.mean(per_step) < 0.8)):
        can_sway = on_gaps and not is_slight
        effect = "that can sway this test" if can_sway else "this test is little affected"
        return fit, f"The times are rounded to multiples of {step:.4g}; {effect}."
    move = _spread_out if has_ties else _from_whole_gaps
    note = f"The times are rounded to multiples of {step:.4g}; the test allows for that."
    return _refitted(fit, move(fit.data.spans, step, per_step, rng)), note


def between_visits(data: Data, rng: Rng) -> Spans | None:
    """If a fleet's events were found at shared visits, spread each over the time since the last."""
    is_inspected = _shared_dates(data.spans, resolution(data))
    return _since_last_visit(data.spans, rng) if is_inspected else None


def _refitted(fit: Fit, table: Spans) -> Fit:
    data = fit.data.with_spans(table)
    found = estimate(fit.spec, data, start=fit.values)
    is_proper = np.isfinite(list(found.values.values())).all() and not found.diverged
    return Fit(data, fit.spec, found.values if is_proper else fit.values)


def _shared_dates(spans: Spans, step: float) -> int:
    """Return the number of dates, if many systems share far fewer than chance would give."""
    if spans.n_systems < 5 or spans.times is None or len(spans.times) < 20:
        return 0
    pairs = np.unique(np.c_[spans.times, spans.system[spans.row]], axis=0)  # once for each system
    dates = np.unique(pairs[:, 0])
    step = step or 1e-9 * spans.stop.max()
    # Count the dates that each eighth of the events would take at random, in its own range.
    size = max(len(pairs) // 8, 1)
    room = np.diff(pairs[::size, 0]) / step + 1
    by_chance = np.mean(room * -np.expm1(-size / room)) / size * len(pairs)
    return len(dates) if len(dates) < 0.6 * by_chance else 0


def _since_last_visit(spans: Spans, rng: Rng) -> Spans:
    """Put each event anywhere since the date before."""
    dates = np.append(0, np.unique(spans.times))
    low = np.maximum(dates[np.searchsorted(dates[1:], spans.times)], spans.start[spans.row])
    return _with_times(spans, low + (spans.times - low) * rng.random(len(low)))


def _spread_out(spans: Spans, step: float, per_step: Array, rng: Rng) -> Spans:
    """Put each event anywhere in its step. Those on the ends of a span show which way that is."""
    start, stop = spans.start[spans.row], spans.stop[spans.row]
    first, last = (np.isclose(spans.times, edge, 0, step / 100) for edge in (start, stop))
    # Times that were rounded to the nearest step have only half a step at each end of a span.
    steps_at_ends = np.sum((first | last) / per_step)
    back = 0.0 if first.any() else 1.0  # they were rounded down, or else up
    if first.any() and last.any() and steps_at_ends < 1.5 * len(spans.stop):
        back = 0.5
    stops = spans.stop.copy()
    if back == 0:  # a date stands for the day that it begins, so the last day was observed too
        stops[np.intersect1d(spans.row[last], spans.lasts)] += step
    low = np.maximum(spans.times - back * step, start)
    high = np.minimum(spans.times + (1 - back) * step, stops[spans.row])
    return _with_times(replace(spans, stop=stops), low + (high - low) * rng.random(len(low)))


def _from_whole_gaps(spans: Spans, step: float, per_step: Array, rng: Rng) -> Spans:
    """With one event at most in a step the gaps are geometric: exponential ones, rounded up."""
    p = per_step.clip(1e-9, 0.9)
    start = spans.start[spans.row]
    is_first = np.diff(spans.row, prepend=-1) > 0
    whole = np.where(is_first, spans.times - start, np.diff(spans.times, prepend=0)) / step
    gaps = (np.maximum(whole - 1, 0) * -np.log1p(-p) - np.log1p(-p * rng.random(len(p)))) / p
    since = np.cumsum(gaps)
    since -= (since - gaps)[spans.offsets[spans.row]]
    last = spans.offsets[spans.row + 1] - 1  # the last event of each span stays where it is
    return _with_times(spans, start + since / since[last] * (spans.times[last] - start))


def _with_times(spans: Spans, times: Array) -> Spans:
    times = np.minimum(times[np.lexsort((times, spans.row))], spans.stop[spans.row])
    times[~spans.is_free] = spans.stop[spans.stopped_at_event]
    return replace(spans, times=times)
