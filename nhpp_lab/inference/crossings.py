"""The best of all future times, for a rate that may rise and fall any number of times."""

from typing import Any

import numpy as np

from nhpp_lab._checks import Array
from nhpp_lab.estimation.traits import traits_of
from nhpp_lab.inference.refits import Refits
from nhpp_lab.models import Model
from nhpp_lab.models.landmarks import declared, landmarks_and_details, period_of

HORIZON = 1e6  # windows; a time that is later counts as never
BATCH = 20_000  # models at once, each of which has a row of hundreds of times
_UNEVEN = np.arange(1, 257) + np.arange(1, 257) ** 2 * 0.618034 % 1  # so no cycle keeps in step


def last_true(flags: Any) -> Any:
    """Return the place of the last True in each row, or 0 if there is none."""
    return (flags * np.arange(flags.shape[-1])).max(axis=-1)


def unless_cut_off(place: Any, is_lost: Any) -> Any:
    """A choice just before a formula overflows is no best time, so return the last place for it."""
    last = is_lost.shape[-1] - 1
    following = np.minimum(place + 1, last)[..., None]
    return np.where(np.take_along_axis(is_lost, following, -1)[..., 0], last, place)


def best_time(model: Model, window: float, pick: Any, earliest: float, *hints: float) -> float:
    """Return the time that `pick(model, times)` would choose from all times; infinity for never."""
    alone = Refits(type(model), np.array([[*model.params.values()]]), np.array([False]))
    return float(best_times(model, window, alone, pick, earliest, *hints)[0])


def best_times(
    model: Model, window: float, models: Refits, pick: Any, earliest: float, *hints: float
) -> Array:
    """Return the time for each model that `pick(model, times)` would choose from all times.

    Choose from a wide grid. Look around the choice, near and far, for as long as that finds a
    better one. Then narrow it down between its neighbours. `hints` are times not to be missed.
    The `models` are near `model`, and `window` is a length of time that suits it.
    """
    if len(models.table) > BATCH:
        parts = models.split(BATCH)
        return np.concatenate([best_times(model, window, x, pick, earliest, *hints) for x in parts])
    rows, model = np.arange(len(models.table)), model._trial(model.params)
    last, stretch = earliest + HORIZON * window, 2 * (period_of(model) or window)

    def choose(grid: Array) -> Array:
        """Return the chosen time of each row of `grid`, between its two neighbours."""
        place: Any = models.each(pick, grid).ravel()
        best = grid[rows, place][:, None]
        before, after = (grid < best).sum(axis=1) - 1, (grid <= best).sum(axis=1)
        return np.array(
            [grid[rows, before.clip(0)], best[:, 0], grid[rows, after.clip(0, grid.shape[1] - 1)]]
        )

    def peaks(start: float) -> Array:
        """Return the model's peaks and jumps after a time. Many draws cannot afford them all."""
        end = start + 2 * stretch
        with np.errstate(all="ignore"):
            if len(rows) == 1:
                return np.append(landmarks_and_details(model, start, end), hints)
            marks = np.unique(declared(model, start, end))
        return np.append(marks[(marks >= start) & (marks <= end)][:1000], hints)

    wide = earliest + window * np.append(0, np.geomspace(1e-9, HORIZON, 150))
    if traits_of(models.family).is_simple:  # its rate never rises once it has fallen
        low, best, high = choose(
            np.tile(np.union1d(wide, window * _UNEVEN[::4] / 256 + earliest), (len(rows), 1))
        )
    else:
        near = stretch * _UNEVEN / 256
        wide = np.concatenate(
            [wide, earliest + near, last - near, peaks(earliest), peaks(last - 2 * stretch)]
        )
        low, best, high = choose(np.tile(np.unique(wide.clip(earliest, last)), (len(rows), 1)))
        far = stretch * np.geomspace(1, HORIZON, 100) * (1 + _UNEVEN[:100] % 1 / 8)
        around = np.sort(np.r_[-far[::4], -near, 0, near, far])
        for _ in range(100):
            marks = np.tile(peaks(max(best[0] - stretch / 2, earliest)), (len(rows), 1))
            grid = np.sort(np.c_[best[:, None] + around, marks]).clip(earliest, last)
            before, (low, best, high) = best, choose(grid)
            if (abs(best - before) < stretch / 4).all():
                break
    never = best > earliest + HORIZON * window / 2
    for _ in range(7):
        low, best, high = choose(np.sort(np.c_[np.linspace(low, high, 20).T, best]))
    return np.where(never, np.inf, best)
