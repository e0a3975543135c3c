"""The ranges of a model's sliders: from its declarations, or to suit some data."""

import itertools
import math
from typing import Any

import numpy as np

from nhpp_lab.data import Data
from nhpp_lab.errors import NoEstimateError
from nhpp_lab.estimation import Fit
from nhpp_lab.estimation.fit import objective_of
from nhpp_lab.estimation.model_properties import properties_of
from nhpp_lab.estimation.objective import LEVEL
from nhpp_lab.estimation.spec import LOG_FACTOR, FitSpec
from nhpp_lab.models import Model, Parameter

Ranges = dict[str, tuple[float, float, float]]  # for each parameter: its value, low and high


def declared(family: type[Model], end: float = 10.0) -> Ranges:
    """Return the ranges that a family declares. A rate follows the length of the window."""
    ranges = {}
    for name, parameter in family.parameters.items():
        power = {"1/time": 1, "time": -1}.get(parameter.unit or "", 0)
        factor = ((parameter.window or end) / end) ** power
        low, high = parameter.slider or _around(parameter, parameter.typical)
        ranges[name] = (parameter.typical * factor, low * factor, high * factor)
    return ranges


def for_data(family: type[Model], data: Data, best: Fit | None, *, zoom: bool) -> Ranges:
    """Return ranges that hold every likely fit, and values that are near one but not on it.

    They reach four standard errors each way. Without `zoom` they are kept as wide as for 40 events,
    so that a slider always moves the curve visibly.
    """
    ranges = declared(family, data.end - data.start)
    spec = FitSpec(family)
    objective = objective_of(data, spec)
    wald = _wald_ranges(best, 4 * (1 if zoom else max(1, data.n_events / 40) ** 0.5))
    if wald:
        ranges = wald
    elif best:
        ranges = {
            name: _holding(family.parameters[name], ranges[name], x)
            for name, x in best.params.items()
        }
    if spec.scale and not objective.restated and data.n_events:
        # Start with the curve a little low, and reach every scale that another slider may call for.
        corners = np.array(list(itertools.product(*(ranges[name] for name in objective.shape[:5]))))
        values = {name: np.full(len(corners), ranges[name][0]) for name in objective.shape}
        values |= dict(zip(objective.shape, corners.T, strict=False))
        values[LEVEL] = np.zeros(len(corners))
        scales = objective.to_draws(values).values[LOG_FACTOR][np.isfinite(objective(values))]
        is_log = spec.parameters[spec.scale].role == "log_scale"
        scales = scales if is_log else np.clip(scales, -667, 667)
        if len(scales):
            back: Any = float if is_log else math.exp
            low, high = wald[objective.scale][1:] if wald else (math.inf, -math.inf)
            low, high = min(low, back(scales.min() - 0.7)), max(high, back(scales.max() + 0.7))
            ranges[objective.scale] = (
                float(f"{back(scales[0] - 0.3):.{6 if is_log else 2}g}"),
                low,
                high,
            )
    return ranges


def _wald_ranges(best: Fit | None, width: float) -> Ranges:
    if best is None:
        return {}
    try:
        covariance = best.covariance
    except NoEstimateError:
        return {}
    ranges = {}
    for name, estimate in best.params.items():
        quantity = best.quantity(name)
        low, high = covariance.wald(quantity, best.draw, width).tolist()
        parameter = properties_of(type(best.model)).parameters[name]  # type: ignore[arg-type]
        if parameter.range[0] == 0 and not parameter.role:  # a wild error would cramp the slider
            low, high = max(low, estimate / 30), min(high, estimate * 30)
        value = min(
            float(covariance.wald(quantity, best.draw, 0.4 * width)[1]), (estimate + high) / 2
        )
        if not (parameter.allows(np.array([low, high])).all() and low < high):
            return {}
        digits = 1 - math.floor(math.log10(high - value))
        ranges[name] = (round(value, digits), low, high)
    return ranges


def _holding(parameter: Parameter, old: Any, estimate: float) -> tuple[float, float, float]:
    low, high = _around(parameter, estimate) if estimate else old[1:]
    return old[0] if old[1] <= estimate <= old[2] else high, min(low, old[1]), max(high, old[2])


def _around(parameter: Parameter, value: float) -> tuple[float, float]:
    """Return a range around `value` that the parameter allows."""
    low, high = parameter.range
    reach = 2 * abs(value) or 1.0
    if not math.isfinite(high - low):
        low, high = max(low, value - reach), min(high, value + reach)
    if not parameter.allows(low):
        low += (value - low) / 10
    if not parameter.allows(high):
        high -= (high - value) / 10
    return low, high
