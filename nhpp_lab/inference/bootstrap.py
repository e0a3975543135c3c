"""The parametric bootstrap: simulate from the fitted model, and fit again. See lesson 08."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nhpp_lab._checks import Array, Seed, as_count, as_rng
from nhpp_lab.data import Counts, Data, Events, Fleet
from nhpp_lab.errors import NoEstimateError, TooFewEventsError, warn
from nhpp_lab.estimation import Fit
from nhpp_lab.estimation.closed_forms import Samples, closed_form, has_closed_form, shortcut
from nhpp_lab.estimation.coordinates import Coordinates
from nhpp_lab.estimation.lines import best_line
from nhpp_lab.estimation.objective import Objective
from nhpp_lab.models import Linear, Model, numeric
from nhpp_lab.search.local import descend, newton, settle
from nhpp_lab.simulation import simulate

BATCH_EVENTS = 500_000


@dataclass(frozen=True)
class Refits:
    """The parameters that were fitted to many samples.

    A sample with no finite estimate is not dropped, which would make every interval too short.
    It has `ran_off`, and its parameters are a point far out on the way to their limit.
    """

    family: type[Model]
    params: dict[str, Array]
    ran_off: NDArray[np.bool_]

    @classmethod
    def of(cls, fit: Fit) -> "Refits":
        """Return the fit itself, as a single row."""
        params = {name: np.array([value]) for name, value in fit.params.items()}
        return cls(type(fit.model), params, np.array([False]))

    def each(self, quantity: Callable[..., Any], *arrays: Array) -> Array:
        """Return a row of `quantity(model, ...)` for each refit, given its own row of `arrays`."""
        with np.errstate(all="ignore"):
            if self.family._built_in:
                return quantity(
                    self.family._trial({k: v[:, None] for k, v in self.params.items()}), *arrays
                )
            rows = []
            for i in range(len(self.ran_off)):
                model = self.family._trial({name: v[i] for name, v in self.params.items()})
                rows.append(np.atleast_1d(quantity(model, *(array[i] for array in arrays))))
            return np.array(rows)

    def percentiles(self, values: Array, tail: float, limits: Any = None) -> Array:
        """Return the middle of `values`. An end that falls on a run-off becomes one of `limits`."""
        rank = max(int(tail * (len(values) + 1)), 1) - 1
        ends = np.argsort(values, axis=0)[[rank, -1 - rank]]
        found = np.take_along_axis(values, ends, axis=0)
        if limits is None or not self.ran_off.any():
            return found
        proper = (
            np.quantile(values[~self.ran_off], [0.01, 0.99])
            if not self.ran_off.all()
            else [np.inf, -np.inf]
        )
        is_beyond = np.array([found[0] < proper[0], found[1] > proper[1]])
        return np.where(self.ran_off[ends] & is_beyond, np.reshape(limits, found.shape), found)


def between(model: Model, start: Any, t: Any) -> Array:
    """Return m(t) − m(start) for a model that checks nothing, and may hold many parameters."""
    return np.where(t > start, np.exp(model._log_between(start, t)), 0.0)


def bootstrap(fit: Fit, replications: int, rng: Seed) -> Refits:
    """Refit samples that were drawn from the fit, and watched as the data were."""
    replications = as_count(replications, "replications", at_least=20)
    generator, size = as_rng(rng), max(1, BATCH_EVENTS // fit.data.n_events)
    parts = [
        refit(fit, _draw(fit, min(size, replications - i), generator))
        for i in range(0, replications, size)
    ]
    params = {name: np.concatenate([part.params[name] for part in parts]) for name in fit.params}
    usable = ~np.isnan(next(iter(params.values())))
    if usable.mean() < 0.5:
        raise TooFewEventsError(
            "Most bootstrap samples have too few events to fit. Collect more data."
        )
    if usable.mean() < 0.99:
        warn(f"{np.sum(~usable)} of {replications} samples had too few events, and were left out.")
    ran_off = np.concatenate([part.ran_off for part in parts])
    return Refits(type(fit.model), {name: v[usable] for name, v in params.items()}, ran_off[usable])


def _draw(fit: Fit, size: int, rng: np.random.Generator) -> Iterable[Data]:
    """Return samples like the data. Samples of one system come as a Fleet."""
    model, data = fit.model, fit.data
    if isinstance(data, Counts):
        rows = rng.poisson(model.expected(data.ends, start=data.edges[:-1]), (size, len(data)))
        return like_counts(data, rows)

    # A model with a finite total may never reach the nth event, so it stops at the same time.
    by_count = getattr(data, "stopped_at_event", False)
    by_count = by_count & (np.any(by_count) and not numeric.is_bounded(model))
    if isinstance(data, Fleet):
        return (_like_fleet(model, data, by_count, rng) for _ in range(size))
    stop: Any = {"events": data.n_events} if by_count else {"end": data.end}
    return simulate(model, start=data.start, paths=size, rng=rng, **stop)


def _like_fleet(model: Model, fleet: Fleet, by_count: Any, rng: np.random.Generator) -> Fleet:
    """Draw all systems at once, by order statistics on the model's clock."""
    lengths = model.expected(fleet.ends, start=fleet.starts)
    sizes = np.where(by_count, fleet.sizes, rng.poisson(lengths))
    lengths = np.where(by_count, rng.gamma(fleet.sizes), lengths)
    owners, last = np.repeat(np.arange(len(fleet)), sizes), np.cumsum(sizes)[by_count] - 1
    shares = sorted_shares(owners, 1, rng)[0]
    shares /= np.bincount(owners[last], shares[last] - 1, len(fleet))[owners] + 1  # the nth is at 1
    entries = model.expected(fleet.starts, start=fleet.start)
    times = model._inverse_after(fleet.start, entries[owners] + shares * lengths[owners])
    ends = fleet.ends.copy()
    ends[by_count] = times[last]
    windows = {"starts": fleet.starts, "ends": ends, "stopped_at_event": by_count}
    return Fleet._unchecked(
        times=np.clip(times, fleet.starts[owners], ends[owners]), sizes=sizes, **windows
    )


def sorted_shares(owners: Any, rows: int, rng: np.random.Generator) -> Array:
    """Return rows of uniform numbers, each sorted within the stretch of one owner."""
    return np.sort(owners + rng.random((rows, len(owners)))) - owners


def like_counts(data: Counts, rows: Any) -> Iterator[Counts]:
    """Return each row of counts in the intervals of `data`."""
    return (Counts._unchecked(counts=row, ends=data.ends, start=data.start) for row in rows)


def refit(fit: Fit, samples: Iterable[Data]) -> Refits:
    """Fit each sample as `fit` was made. One with too few events gets NaN."""
    family, is_plain = type(fit.model), fit.criterion == "likelihood" and not fit.bounds
    if (
        is_plain
        and isinstance(fit.data, Events)
        and isinstance(samples, Fleet)
        and has_closed_form(family, samples.start)
    ):
        params = closed_form(
            family, Samples(samples.times, samples.sizes, samples.start, samples.ends)
        )
        ran_off = np.isnan(next(iter(params.values())))
        for i in np.flatnonzero(ran_off).tolist():
            for name, value in _descend(fit, samples[i])[0].items():
                params[name][i] = value
        return Refits(family, params, ran_off)
    found = [_descend(fit, sample) for sample in samples]
    params = {name: np.array([values[name] for values, _ in found]) for name in fit.params}
    return Refits(family, params, np.array([ran_off for _, ran_off in found]))


def _descend(fit: Fit, sample: Data) -> tuple[dict[str, float], bool]:
    """Fit one sample, starting from the model that made it."""
    if sample.n_events < len(fit.params):
        return dict.fromkeys(fit.params, np.nan), False
    if (
        fit.criterion == "likelihood"
        and not fit.bounds
        and (params := shortcut(type(fit.model), sample))
    ):
        return params, False
    if type(fit.model) is Linear and not fit.bounds:
        with contextlib.suppress(NoEstimateError):
            return best_line(sample, fit.criterion), False
    objective = Objective(sample, type(fit.model), fit.criterion, fit.bounds)
    space, smooth = Coordinates(objective, fit.params, {}), objective.criterion.smooth
    may_leap = fit.model._built_in and smooth and objective.shape
    if may_leap and (clear := newton(space.loss, space.start, space.box)):
        return space.params(clear.point), False
    best = descend(space.loss, space.start, space.box, smooth)
    if np.abs(best.point - space.start).max(initial=0) > 6:
        best = settle(space.loss, best, space.box, space.is_wall, smooth)
    return space.params(best.point), best.runaway is not None
