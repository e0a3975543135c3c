"""`simulate`: model × method × stopping rule."""

from typing import Any

from nhpp_lab._checks import Seed, as_choice, as_rng
from nhpp_lab.models import Model
from nhpp_lab.simulation.inversion import inversion
from nhpp_lab.simulation.plan import as_plan


def simulate(
    model: Model,
    *,
    end: float | None = None,
    events: int | None = None,
    start: float = 0.0,
    method: str = "auto",
    paths: int | None = None,
    rng: Seed = None,
) -> Any:
    """Draw events from a model.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> len(nl.simulate(nl.PowerLaw(alpha=2, beta=0.5), events=5, rng=1))
    5
    """
    plan = as_plan(model, start, end, events, paths)
    as_choice(method, ["auto", "inversion"], "method")
    times, sizes = inversion(plan, as_rng(rng))
    return plan.as_events(times) if paths is None else plan.as_fleet(times, sizes)
