"""Newton's method for the log-linear model, with every step kept. See lesson 07."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from nhpp_lab._checks import Array, as_instance, as_number
from nhpp_lab._results import TableResult
from nhpp_lab.data import Events
from nhpp_lab.estimation import diagnosis
from nhpp_lab.estimation.closed_forms import tilted_moments
from nhpp_lab.models import LogLinear

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False, eq=False)
class NewtonSteps(TableResult):
    """A row for each step: `beta`, and the `slope` and `curvature` of the log-likelihood there.

    `model` is the estimate, or None if the steps ran away.
    """

    table: "pd.DataFrame"
    model: LogLinear | None

    def _title(self) -> str:
        return f"Newton's method {'converged' if self.model else 'did NOT converge'}"


def slope_and_curvature(data: Events, beta: Any) -> tuple[Array, Array]:
    """Return the first two derivatives in β of the log-likelihood, given the number of events."""
    width = data.end - data.start
    with np.errstate(all="ignore"):
        mean, variance = tilted_moments(np.asarray(beta * width, float))
    return (data.times - data.start).sum() - len(data) * width * mean, -len(
        data
    ) * width**2 * variance


def newton_steps(data: Events, *, guess: float = 0.0) -> NewtonSteps:
    """Solve for the log-linear β by plain Newton steps from `guess`, to show how they go.

    From a poor guess they overshoot and run away. `fit` starts from one that always works.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> nl.newton_steps(nl.load("badush_mill")).model
    LogLinear(alpha=-1.018, beta=0.001824)
    """
    import pandas as pd

    data = as_instance(data, Events, "event times", "Give Events; for other data use fit.")
    diagnosis.check_enough(data, LogLinear)
    beta, width = as_number(guess, "guess"), data.end - data.start
    rows, model = [], None
    for step in range(50):
        slope, curvature = map(float, slope_and_curvature(data, beta))
        rows.append({"step": step, "beta": beta, "slope": slope, "curvature": curvature})
        if abs(beta) * width > 1e6:
            break
        if abs(slope / curvature) * width < 1e-7:
            with np.errstate(all="ignore"):
                log_total = LogLinear(0, beta)._log_between(data.start, data.end)
            model = LogLinear(np.log(len(data)) - log_total, beta)
            break
        beta -= slope / curvature
    return NewtonSteps(pd.DataFrame(rows), model)
