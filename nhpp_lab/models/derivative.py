"""The intensity of a model that gives only its mean: λ(t) = m′(t).

The complex step, Im m(t + ih)/h, subtracts nothing, so it keeps all its digits even where the mean
has levelled off. A formula that does not take complex numbers gets a central difference.
"""

import functools
from typing import TYPE_CHECKING

import numpy as np

from nhpp_lab._checks import Array
from nhpp_lab.models.guard import as_trial, trial

if TYPE_CHECKING:
    from nhpp_lab.models.base import Model

COMPLEX_STEP = 1e-20  # as a part of t
REAL_STEP = 1e-5  # about the cube root of a float's precision, which balances the two errors
FAR = 1e20  # a time that stands for infinity


@np.errstate(all="ignore")
def differentiate(model: "Model", t: Array) -> Array:
    """Return the slope of the model's mean at each time."""
    if takes_complex(model.__class__):  # type: ignore[arg-type]
        slope, small = _complex_step, 1e-100
    else:
        slope, small = _central_difference, 1e-3
    is_inside = (t > 0) & (t < np.inf)
    near_end = np.where(t > 0, FAR, small)
    slopes = slope(model, np.where(is_inside, t, near_end))
    if np.all(is_inside):
        return slopes
    # At 0 and at infinity take the limit. It is 0 or infinity if the slope goes on changing.
    nearer = slope(model, np.where(is_inside, t, near_end**1.5))
    growth = nearer / slopes
    has_overflowed = np.isposinf(t) & ~np.isfinite(nearer)
    return np.select([(growth > 1.1) | has_overflowed, growth < 1 / 1.1], [np.inf, 0.0], nearer)


def _complex_step(model: "Model", t: Array) -> Array:
    step = COMPLEX_STEP * t
    formula = type(model).mean.__wrapped__  # type: ignore[attr-defined]
    return np.imag(formula(as_trial(model), t + 1j * step)) / step


def _central_difference(model: "Model", t: Array) -> Array:
    mean = as_trial(model).mean
    late, early = mean(t * (1 + REAL_STEP)), mean(t * (1 - REAL_STEP))
    is_rounding = abs(late - early) < 1e-14 * abs(late)
    return np.where(is_rounding, 0.0, late - early) / (2 * REAL_STEP * t)


@functools.cache
def takes_complex(family: type["Model"]) -> bool:
    """Do the two ways agree on a typical model? `abs`, `math` and most of SciPy fail this."""
    model = trial(family, {name: np.float64(p.typical) for name, p in family.parameters.items()})
    t = np.geomspace(0.013, 1300, 41)
    try:
        found = _complex_step(model, t)
    except Exception:  # whatever went wrong, real numbers are safe
        return False
    usual = _central_difference(model, t)
    is_clear = abs(usual) * t > 1e-4 * abs(model.mean(t))
    return bool(is_clear.any() and np.allclose(found[is_clear], usual[is_clear], 1e-4, 0))
