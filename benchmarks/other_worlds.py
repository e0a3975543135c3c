"""Records like those of `worlds`, from other laws. Nothing in `analyse` was tuned on these."""

from functools import partial
from typing import Any

import numpy as np
from worlds import END, GRID, UNTIL, World, cells, constant, draw, record, step


def two_steps(rng: Any, n: int, ratio: float, intervals: int = 0) -> World:
    rates = ratio ** np.cumsum([0, *rng.choice([-1.0, 1.0], 2)])
    return record(
        draw(rates[np.searchsorted(np.sort(rng.uniform(15, 85, 2)), GRID)], n, rng), intervals
    )


def cycle(rng: Any, n: int, form: str, cycles: float, intervals: int = 0) -> World:
    phase = (GRID / END * cycles + rng.random()) % 1
    shapes = {
        "square": np.where(phase < 0.4, 4.0, 1.0),
        "peaked": np.exp(2 * np.sin(2 * np.pi * phase)),
        "saw": 0.3 + phase,
    }
    return record(draw(shapes[form], n, rng), intervals)


def wild_counts(rng: Any, intervals: int, mean: float, law: str) -> World:
    """Each interval's multiplier is lognormal, or is 0 a third of the time, or follows the last."""
    noise = rng.normal(size=intervals * 5 // 4)
    for i in range(1, len(noise)) if law == "correlated" else ():
        noise[i] = 0.4 * noise[i - 1] + 0.84**0.5 * noise[i]
    factors = 1.5 * (noise > -0.43) if law == "zeros" else np.exp(0.6 * noise - 0.18)
    counts = rng.poisson(mean * factors)
    return World(int(counts[intervals:].sum()), counts=counts[:intervals])


def bunches(rng: Any, n: int, law: str) -> World:
    """Batches at one instant, bursts on both sides of a centre, or gamma gaps of shape 0.4."""
    if law == "gamma gaps":
        times = np.cumsum(rng.gamma(0.4, END / n / 0.4, 4 * n)) - END / 2
    else:
        centres = rng.uniform(-5, UNTIL + 5, rng.poisson(n / 3 * (UNTIL + 10) / END))
        times = np.repeat(centres, rng.geometric(1 / 3, len(centres)))
        times = times + rng.normal(0, 0.4, len(times)) * (law == "bursts")
    return record(np.sort(times[times > 0]))


def machines(rng: Any, systems: int, each: float, law: str, growth: float = 1.0) -> World:
    """The rate grows by the factor `growth` over the window. If it does, the watching is brief."""
    found, future = [], 0
    for _ in range(systems):
        own = {
            "lognormal": rng.lognormal(-0.32, 0.8),
            "lemons": 5.0 if rng.random() < 0.15 else 0.5,
        }
        end = rng.uniform(10 if growth > 1 else 60, END)
        start = end - 8 if growth > 1 else 0.0
        total = own.get(law, 1.0) * each * END / (end - start)
        times = draw(growth ** (GRID / END), total, rng)
        found.append((times[(times > start) & (times <= end)], start, end))
        future += int(np.sum(times > end))
    return World(future, found)


def curve(rng: Any, n: int, form: str, intervals: int = 0) -> World:
    x = GRID / END
    shapes = {
        "logistic": 1 + 3 / (1 + np.exp(5 - 10 * x)),
        "square": 1 + 3 * x**2,
        "log": 1 + np.log1p(20 * x),
    }
    return record(draw(shapes[form], n, rng), intervals)


KINDS: dict[str, tuple[Any, dict[str, Any]]] = {
    "a constant rate, again": (
        None,
        cells(constant, {"n": 40}, {"n": 300}, {"n": 70, "intervals": 24}),
    ),
    "late or double steps": (
        "",
        cells(partial(step, between=(80, 95)), {"n": 150, "ratio": 3}, {"n": 600, "ratio": 2})
        | cells(two_steps, {"n": 300, "ratio": 2}),
    ),
    "cycles of other shapes": (
        None,
        cells(
            cycle,
            {"n": 300, "form": "square", "cycles": 5.3},
            {"n": 200, "form": "peaked", "cycles": 2.6},
            {"n": 600, "form": "saw", "cycles": 4, "intervals": 48},
        ),
    ),
    "counts of other laws": (
        None,
        cells(
            wild_counts,
            {"intervals": 36, "mean": 15, "law": "lognormal"},
            {"intervals": 60, "mean": 6, "law": "zeros"},
            {"intervals": 60, "mean": 10, "law": "correlated"},
        ),
    ),
    "other clusters": (
        None,
        cells(
            bunches,
            {"n": 150, "law": "batches"},
            {"n": 300, "law": "bursts"},
            {"n": 120, "law": "gamma gaps"},
        ),
    ),
    "machines of other laws": (
        None,
        cells(
            machines,
            {"systems": 3, "each": 40, "law": "lognormal"},
            {"systems": 15, "each": 8, "law": "lognormal"},
            {"systems": 40, "each": 4, "law": "lemons"},
        ),
    ),
    "a fleet that ages exponentially": (
        "rising",
        cells(
            machines,
            {"systems": 40, "each": 2, "law": "alike", "growth": 8},
            {"systems": 80, "each": 3, "law": "lognormal", "growth": 8},
        ),
    ),
    "a rise outside our families": (
        "rising",
        cells(
            curve,
            {"n": 150, "form": "logistic"},
            {"n": 200, "form": "square"},
            {"n": 400, "form": "log", "intervals": 20},
        ),
    ),
}
