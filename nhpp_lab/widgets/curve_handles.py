"""From where the reader wants a curve to go, to the parameters that take it there."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from nhpp_lab._checks import Array
from nhpp_lab.errors import DataError
from nhpp_lab.widgets.sliders import place_of, value_at


def through(
    sliders: dict[str, Any],
    heights: Callable[[dict[str, float]], Array],
    wanted: Array,
    weights: Array,
) -> dict[str, float]:
    """Return values within the sliders' ranges whose `heights` are `wanted`, or nearest to that.

    Where many values would do, they are those that move the sliders least.
    """
    low, high, now = np.array([(s.min, s.max, place_of(s, s.value)) for s in sliders.values()]).T
    start = ((now - low) / (high - low)).clip(0, 1)

    def values(shares: Array) -> dict[str, float]:
        places = (low + shares * (high - low)).tolist()
        return {k: value_at(s, x) for (k, s), x in zip(sliders.items(), places, strict=True)}

    def misses(shares: Array) -> Array:
        try:
            found = np.nan_to_num(heights(values(shares)), nan=1e9).clip(0, 1e9)
        except DataError:  # such as a rate below 0
            found = np.full(len(wanted), 1e9)
        return np.r_[weights * np.log((found + 0.05) / (wanted + 0.05)), 1e-3 * (shares - start)]

    options = {"bounds": (0, 1), "method": "dogbox", "ftol": 1e-4, "gtol": 1e-4, "max_nfev": 40}
    return values(scipy.optimize.least_squares(misses, start, **options).x)
