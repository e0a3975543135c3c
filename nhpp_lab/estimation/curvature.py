"""Standard errors, from how sharply the log-likelihood falls away from its peak. See lesson 08."""

from collections.abc import Callable
from typing import Any

import numpy as np

from nhpp_lab._checks import Array
from nhpp_lab.errors import NoEstimateError
from nhpp_lab.estimation.coordinates import Axis, Coordinates
from nhpp_lab.estimation.fitting import Fit
from nhpp_lab.estimation.objective import Objective
from nhpp_lab.models import Model

STEP = 3e-4


class Curvature:
    """The likelihood around a fit, in the free coordinates of its search.

    A scale is replaced by the logarithm of the expected total. That has variance 1/n and is
    uncorrelated with the rest, so no unit of time can make the matrix hard to invert.
    """

    def __init__(self, fit: Fit) -> None:
        self.fit, self.objective = fit, Objective(fit.data, type(fit.model))
        self.space = space = Coordinates(self.objective, fit.params, {})
        steps = STEP * np.eye(len(space.start))
        corners = [
            space.start + a * i + b * j
            for i in steps
            for j in steps
            for a in (1, -1)
            for b in (1, -1)
        ]
        information = np.zeros((0, 0))
        if corners:
            loss = self.objective(space.values(np.array(corners))).reshape(*steps.shape, 4)
            with np.errstate(invalid="ignore"):
                information = loss @ [1, -1, -1, 1] / (4 * STEP**2)
        on_edge = (np.abs(space.box - space.start) < 2 * STEP).any() or not np.isfinite(
            information
        ).all()
        if on_edge or (np.linalg.eigvalsh(information) < 1e-6 * fit.data.n_events).any():
            raise NoEstimateError(
                f"{fit.model!r} has no standard errors: the estimate is on the edge of its range, "
                "or the likelihood is flat there. Use the profile likelihood or the bootstrap."
            )
        self.covariance = np.linalg.inv(information)

    def standard_error(self, quantity: Callable[[Model], Any]) -> Array:
        """Return the standard error of a function of the model, by the delta method."""

        def slope(step: Array, shift: float) -> Array:
            with np.errstate(all="ignore"):
                ahead, behind = (quantity(self._model(k * step, k * shift)) for k in (1, -1))
                return np.asarray(ahead - behind) / (2 * STEP)

        still = np.zeros(len(self.covariance))
        variance = slope(still, STEP) ** 2 / self.fit.data.n_events
        if len(still):
            slopes = np.array([slope(step, 0.0) for step in STEP * np.eye(len(still))])
            variance = variance + np.einsum("i...,ij,j...->...", slopes, self.covariance, slopes)
        return np.sqrt(variance)

    def limits(self, name: str, width: float) -> tuple[float, float]:
        """Return the values `width` standard errors either side of an estimate.

        The errors are taken on a scale that keeps both inside the parameter's range.
        """
        parameter, estimate = self.objective.family.parameters[name], self.fit.params[name]
        low, high = parameter._range
        there: Any = np.asarray
        back: Any = np.asarray
        if np.isfinite(low) or np.isfinite(high):
            axis = Axis(type(parameter)(estimate, above=low, below=high), 1.0)
            there, back = axis.coordinate, axis.value
        error = self.standard_error(lambda model: there(getattr(model, name)))
        with np.errstate(over="ignore"):
            lower, upper = back(there(estimate) + width * error * np.array([-1, 1]))
        return float(lower), float(upper)

    def _model(self, step: Array, shift: float) -> Model:
        params, scale = self.space.params(self.space.start + step), self.objective.scale
        if scale and self.objective.family.parameters[scale].role == "log_scale":
            params[scale] += shift
        elif scale:
            params[scale] *= np.exp(shift)
        return self.objective.family._trial(params)
