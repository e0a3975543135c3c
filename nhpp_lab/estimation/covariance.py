"""Standard errors from the observed information, and the delta method. See lesson 22."""

from collections.abc import Callable

import numpy as np

from nhpp_lab._checks import Array, Real
from nhpp_lab.errors import NoEstimateError
from nhpp_lab.estimation.frailty import VARIANCE
from nhpp_lab.estimation.objective import ParameterTransform
from nhpp_lab.estimation.spec import ParameterDraws, Quantity
from nhpp_lab.search.local import STEP, is_positive_definite

WIDE_STEP = 5e-4  # for a Hessian that is reported, and so must have little rounding error


class Covariance:
    """The inverse of the observed information, which is the Hessian of −ℓ at the estimate.

    It is found in the coordinates of the search, where no unit or origin can make it hard to
    invert. `root` has independent steps as its rows, each one standard error long. A frailty
    variance that is estimated as 0 is held there.
    """

    @np.errstate(all="ignore")
    def __init__(self, space: ParameterTransform, peak: Array) -> None:
        is_held = space.among([VARIANCE]) & (peak == 0)
        box = space.holding(is_held, peak)
        free = np.flatnonzero(~is_held)
        hessian = space.derivatives(peak, box, WIDE_STEP)[2][free][:, free]
        is_smooth = not len(space.jumps)
        if not space.is_linear[free].all():
            coarse = space.derivatives(peak, box, 2 * WIDE_STEP)[2][free][:, free]
            # At a corner, the Hessian depends on the step that measures it.
            is_smooth &= np.allclose(hessian.diagonal(), coarse.diagonal(), 0.3, 0)
            hessian += (hessian - coarse) / 3  # Richardson extrapolation
        is_peak = is_positive_definite(hessian - np.diag(1e-6 * space.is_shape[free]))
        is_on_edge = space.on_bounds(peak, 2 * WIDE_STEP)[:, space.is_shape].any()
        is_on_edge |= space.on_bounds(peak)[:, free].any()
        if is_on_edge or not (is_smooth and is_peak):
            raise NoEstimateError(
                f"No standard errors: {'on a limit' if is_on_edge else 'no smooth peak'}. This "
                f"{space.objective.spec.family.__name__} estimate is on a bound or the edge of its "
                "range, or the likelihood is flat or jumps there. Use intervals(fit), or hold a "
                "parameter with fixed=."
            )
        self.root = np.linalg.inv(np.linalg.cholesky(hessian * space.loss_scale))
        names = [space.names[i] for i in free]
        self.coordinate_errors = dict(zip(names, np.linalg.norm(self.root, axis=0), strict=True))
        steps = STEP * np.eye(len(peak))[free]
        self._neighbours = space.draws(np.vstack([peak + steps, peak - steps, peak]))

    @np.errstate(all="ignore")
    def changes(self, function: Callable[[ParameterDraws], Array]) -> Array:
        """The delta method: return how a function of the parameters changes with each step."""
        values = function(self._neighbours)
        ahead, behind = np.split(values[:-1], 2)
        return self.root @ np.nan_to_num(ahead - behind) / (2 * STEP)

    def standard_error(self, quantity: Quantity) -> Array:
        """Return the standard error of a quantity, on the scale of its link."""
        return np.hypot.reduce(self.changes(quantity.function), initial=0.0)

    @np.errstate(all="ignore")
    def wald(self, quantity: Quantity, estimate: ParameterDraws, z: Real) -> Array:
        """Return Wald's limits: the estimate ± z standard errors, on the scale of the link."""
        margin = z * self.standard_error(quantity)
        centre = quantity.function(estimate)[0]
        return quantity.unlinked(np.array([centre - margin, centre + margin]))
