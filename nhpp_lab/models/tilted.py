"""The likelihood equation of the log-linear model, on a window that is scaled to (0, 1).

Given their number, the events have a density in proportion to e^(xu), where x = βT. The estimate
is the x whose mean u is that of the data. See lesson 07.
"""

from typing import Any

import numpy as np

from nhpp_lab._checks import Array
from nhpp_lab.data import Spans


def tilted_moments(x: Any) -> tuple[Array, Array]:
    """Return the mean and variance of u: 1/(1 − e^(−x)) − 1/x, and its derivative."""
    mean, variance = -1 / np.expm1(-x) - 1 / x, 1 / (x * x) - 1 / (2 * np.sinh(x / 2)) ** 2
    small, square = abs(x) < 0.02, x * x
    if small.ndim or small:  # there those formulas cancel, and their series take over
        mean = np.where(small, 1 / 2 + x * (1 / 12 - square * (1 / 720 - square / 30240)), mean)
        variance = np.where(small, 1 / 12 - square * (1 / 240 - square / 6048), variance)
    return mean, variance


def tilt(position: Array) -> Array:
    """Return the x whose mean is `position`, by Newton's method from a start that always works."""
    low = np.minimum(position, 1 - position)  # a mirror image has the opposite x
    y = 2 * low - 1
    x = y * (3 - y**2) / (2 * low * (1 - low))  # within 5% of the root
    for _ in range(4):
        mean, variance = tilted_moments(x)
        x = x - (mean - low) / variance
    # Events that are all at the end have no estimate, though rounding may move their mean off 1.
    return np.where(position < 1 - 1e-12, x * np.sign(0.5 - position), np.nan)[()]


def grouped_tilt(spans: Spans) -> Any:
    """Return that x for counts, where each event stands at the tilted mean of its own interval."""
    width, shares = spans.stop[-1] - spans.start[0], spans.count / spans.count.sum()
    widths = np.append((spans.stop - spans.start) / width, 1.0)  # the intervals, and the window
    weights = np.append(shares, -1.0) * widths
    left = shares @ (spans.start - spans.start[0]) / width
    x = 12 * (left + weights.sum() / 2)  # a first step, from x = 0
    for _ in range(8):
        mean, variance = tilted_moments(x * widths)
        step = (left + weights @ mean) / (weights @ (widths * variance))
        x -= step
        if abs(step) < 1e-6 * abs(x):  # the error that is left is about the square of that
            return x
    return np.nan
