"""The unbiased estimate of the power law's β."""

import numpy as np

from nhpp_lab.data import Data, as_data
from nhpp_lab.errors import NO_EVENTS, DataError, NoEstimateError, TooFewEventsError
from nhpp_lab.estimation import diagnosis
from nhpp_lab.estimation.recipe import Recipe
from nhpp_lab.models import PowerLaw


def unbiased_beta(data: Data) -> float:
    """Estimate the power law's β by (k − 1) / Σ ln(T/tᵢ), which is right on average.

    k counts the events, leaving out one at which watching stopped. For one system this is the
    likelihood estimate times (n − 1)/n, or times (n − 2)/n if it stopped at an event. See
    lesson 05.

    Parameters
    ----------
    data : Events or Fleet
        Watched from time 0, with k at least 2. In a fleet each event has its own system's T.

    Returns
    -------
    float
        The estimate of β.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> round(nl.unbiased_beta(nl.load("mosul_power")), 4)
    0.9807
    """
    events = as_data(data).spans.free("The unbiased β")
    diagnosis.check_windows(data, "The unbiased β")
    if events.spread(events.start).any():
        raise DataError("The unbiased β needs systems that were watched from time 0. Use fit.")
    if len(events.times) < 2:
        raise TooFewEventsError(
            f"The unbiased β needs 2 events before the end of watching, and there are "
            f"{len(events.times)}. Collect more data. {NO_EVENTS}"
        )
    diagnosis.check_origin(data, PowerLaw)
    diagnosis.check_first_event(data, Recipe(PowerLaw))
    total = np.log(events.spread(events.stop) / events.times).sum()
    if total == 0:
        raise NoEstimateError(
            "All events are at the end of watching, so β is infinite. Check end=."
        )
    return float((len(events.times) - 1) / total)
