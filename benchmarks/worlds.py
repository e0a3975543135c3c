"""Records with a known future, for measuring `analyse`. The generators use NumPy alone.

Each returns a `World`: what was seen up to time 100, and the number of events from then to 125.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

END, UNTIL = 100.0, 125.0
GRID = np.linspace(0, UNTIL, 5001)


class World(NamedTuple):
    """`systems` has (times, start, end) for each; or else `counts` has those of equal intervals."""

    future: int
    systems: Any = None
    counts: Any = None


def as_data(world: World, nl: Any) -> Any:
    """Wrap a record for the package, which is passed in."""
    if world.counts is not None:
        return nl.Counts(world.counts, np.linspace(0, END, len(world.counts) + 1)[1:])
    systems = [nl.Events(times, end, start=start) for times, start, end in world.systems]
    return systems[0] if len(systems) == 1 else nl.Fleet(systems)


def draw(shape: Any, n: float, rng: Any) -> Any:
    """Draw events whose rate follows `shape` on the grid, so that n are expected by the end."""
    mean = np.append(0, np.cumsum((shape[1:] + shape[:-1]) / 2))
    mean *= n / np.interp(END, GRID, mean)
    return np.sort(np.interp(rng.uniform(0, mean[-1], rng.poisson(mean[-1])), mean, GRID))


def record(times: Any, intervals: int = 0) -> World:
    past, future = times[times <= END], int(np.sum((times > END) & (times <= UNTIL)))
    if intervals:
        return World(future, counts=np.histogram(past, intervals, (0, END))[0])
    return World(future, [(past, 0.0, END)])


def constant(rng: Any, n: int, intervals: int = 0) -> World:
    return record(draw(1 + 0 * GRID, n, rng), intervals)


def trend(rng: Any, n: int, ratio: float, form: str = "exponential", intervals: int = 0) -> World:
    """The rate ends `ratio` times as high as it began; for a power law, `ratio` is β."""
    shapes = {
        "exponential": ratio ** (GRID / END),
        "linear": np.maximum(1 + (ratio - 1) * GRID / END, 0),
        "power": np.maximum(GRID, GRID[1]) ** (ratio - 1),
    }
    return record(draw(shapes[form], n, rng), intervals)


def step(rng: Any, n: int, ratio: float, intervals: int = 0, between: Any = (20, 85)) -> World:
    """The rate steps up or down by `ratio`, anywhere `between` two times."""
    after = ratio ** rng.choice([-1.0, 1.0])
    return record(draw(np.where(rng.uniform(*between) < GRID, after, 1.0), n, rng), intervals)


def seasons(rng: Any, n: int, swing: float, intervals: int = 0) -> World:
    """A sine wave of any phase, with 3 to 12 cycles in the window. Its period is not told."""
    wave = np.sin(2 * np.pi * (GRID / END * rng.uniform(3, 12) + rng.random()))
    return record(draw(1 + swing * wave, n, rng), intervals)


def overdispersed(rng: Any, intervals: int, mean: float, variance: float) -> World:
    """Each interval's rate has a gamma multiplier of that variance."""
    counts = rng.poisson(mean * rng.gamma(1 / variance, variance, intervals * 5 // 4))
    return World(int(counts[intervals:].sum()), counts=counts[:intervals])


def clusters(rng: Any, n: int, size: float, lag: float) -> World:
    """Each parent has a Poisson number of children, who follow after exponential lags."""
    parents = rng.uniform(-END, UNTIL, rng.poisson(n / size * (END + UNTIL) / END))
    children = np.repeat(parents, rng.poisson(size - 1, len(parents)))
    times = np.sort(np.append(parents, children + rng.exponential(lag, len(children))))
    return record(times[times > 0])


def cascades(rng: Any, n: int, branching: float, lag: float) -> World:
    """Every event triggers more: a Hawkes process."""
    times = last = rng.uniform(-END, UNTIL, rng.poisson(n * (1 - branching) * (END + UNTIL) / END))
    while len(last):
        last = np.repeat(last, rng.poisson(branching, len(last)))
        times = np.append(times, last := last + rng.exponential(lag, len(last)))
    return record(np.sort(times[times > 0]))


def fleet(
    rng: Any, systems: int, each: float, variance: float, beta: float = 1.0, watched: float = 0.0
) -> World:
    """Machines with gamma multipliers and power laws, that expect about `each` events.

    Each is watched from new up to an age of 30 to 100; or for the time `watched`, at any age.
    """
    found, future = [], 0
    for _ in range(systems):
        end = rng.uniform(watched or 30, END)
        start, own = (
            end - watched if watched else 0.0,
            rng.gamma(1 / variance, variance) if variance else 1,
        )
        total = own * each * END / (watched or 65) * (UNTIL / END) ** beta
        times = np.sort(UNTIL * rng.random(rng.poisson(total)) ** (1 / beta))
        found.append((times[(times > start) & (times <= end)], start, end))
        future += int(np.sum(times > end))
    return World(future, found)


def wandering(rng: Any, intervals: int, mean: float, spread: float, rho: float) -> World:
    """The logarithm of each interval's rate is a stationary AR(1) series."""
    level = rng.normal(0, spread, intervals * 5 // 4)
    for i in range(1, len(level)):
        level[i] = rho * level[i - 1] + (1 - rho**2) ** 0.5 * level[i]
    counts = rng.poisson(mean * np.exp(level))
    return World(int(counts[intervals:].sum()), counts=counts[:intervals])


def cells(world: Callable[..., World], *settings: dict[str, Any]) -> dict[str, Any]:
    return {", ".join(f"{k} {x}" for k, x in s.items()): partial(world, **s) for s in settings}


# For each kind: the true trend (None if there is none, "" if it is not judged), and its settings.
KINDS: dict[str, tuple[Any, dict[str, Any]]] = {
    "a constant rate": (
        None,
        cells(
            constant,
            {"n": 20},
            {"n": 100},
            {"n": 1000},
            {"n": 100, "intervals": 12},
            {"n": 1000, "intervals": 40},
        ),
    ),
    "a rate that steps": (
        "",
        cells(
            step,
            {"n": 50, "ratio": 3},
            {"n": 200, "ratio": 1.5},
            {"n": 200, "ratio": 3},
            {"n": 1000, "ratio": 1.5},
            {"n": 500, "ratio": 2, "intervals": 40},
        ),
    ),
    "seasons": (
        None,
        cells(
            seasons,
            {"n": 60, "swing": 0.9},
            {"n": 200, "swing": 0.4},
            {"n": 200, "swing": 0.9},
            {"n": 1000, "swing": 0.6},
            {"n": 2000, "swing": 0.6, "intervals": 60},
        ),
    ),
    "overdispersed counts": (
        None,
        cells(
            overdispersed,
            {"intervals": 12, "mean": 20, "variance": 0.2},
            {"intervals": 24, "mean": 5, "variance": 0.2},
            {"intervals": 40, "mean": 10, "variance": 0.5},
            {"intervals": 200, "mean": 100, "variance": 0.1},
        ),
    ),
    "events in clusters": (
        None,
        cells(
            clusters,
            {"n": 60, "size": 3, "lag": 0.2},
            {"n": 200, "size": 2, "lag": 1},
            {"n": 200, "size": 6, "lag": 0.5},
            {"n": 1000, "size": 4, "lag": 0.1},
        )
        | cells(
            cascades,
            {"n": 200, "branching": 0.5, "lag": 0.5},
            {"n": 500, "branching": 0.7, "lag": 0.2},
        ),
    ),
    "machines that differ": (
        None,
        cells(
            fleet,
            {"systems": 5, "each": 20, "variance": 0.5},
            {"systems": 20, "each": 5, "variance": 0.3},
            {"systems": 20, "each": 15, "variance": 1},
            {"systems": 100, "each": 2, "variance": 1},
            {"systems": 30, "each": 5, "variance": 0.7, "watched": 10},
        ),
    ),
    "a staggered fleet that ages": (
        "rising",
        cells(
            fleet,
            {"systems": 30, "each": 3, "variance": 0, "beta": 2, "watched": 10},
            {"systems": 100, "each": 1, "variance": 0, "beta": 2.5, "watched": 5},
            {"systems": 80, "each": 4, "variance": 0.3, "beta": 2, "watched": 10},
        ),
    ),
    "a rising rate": (
        "rising",
        cells(
            trend,
            {"n": 50, "ratio": 2, "form": "power"},
            {"n": 150, "ratio": 3},
            {"n": 400, "ratio": 2, "form": "linear"},
            {"n": 200, "ratio": 3, "intervals": 20},
        ),
    ),
    "a falling rate": (
        "falling",
        cells(trend, {"n": 100, "ratio": 0.6, "form": "power"}, {"n": 100, "ratio": 0.2}),
    ),
    "a faint trend": ("", cells(trend, {"n": 100, "ratio": 1.6}, {"n": 1000, "ratio": 0.8})),
    "a rate that wanders": (
        None,
        cells(
            wandering,
            {"intervals": 60, "mean": 10, "spread": 0.4, "rho": 0.8},
            {"intervals": 120, "mean": 20, "spread": 0.3, "rho": 0.9},
            {"intervals": 120, "mean": 50, "spread": 0.4, "rho": 0.97},
        ),
    ),
}
