"""Profile likelihood intervals: hold one quantity, and refit the rest. See lesson 08."""

import numpy as np
import scipy

from nhpp_lab._checks import Array
from nhpp_lab.estimation.result import Fit
from nhpp_lab.estimation.spec import Quantity


def profile_interval(
    fit: Fit, quantity: Quantity, tail: float, is_modified: bool = False, factor: float = 1.0
) -> Array:
    """The interval holds every θ whose drop, ℓ_p(θ̂) − ℓ_p(θ), is at most z²/2: 1.92 for 95%.

    ℓ_p(θ) is the best log-likelihood that the other parameters can reach while θ is held. The drop
    is then half a χ²₁ variable, by Wilks's theorem. For the time of a jump that theorem fails, and
    the limit for twice the drop is 7.35 in place of 3.84 (Siegmund, 1987; Hansen, 2000).
    The drop is multiplied by `factor`, to allow for overdispersion or a small sample.
    """
    drop = scipy.special.ndtri(tail) ** 2 / 2
    if quantity.name in fit.spec.properties.jump_times:
        drop = -np.log(1 - np.sqrt(1 - 2 * tail))
    likelihood = fit.likelihood.modified if is_modified else fit.likelihood
    return likelihood.profile(quantity, drop * factor)
