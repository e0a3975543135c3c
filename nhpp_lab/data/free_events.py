"""The events whose place in the window was left to chance."""

from typing import NamedTuple

import numpy as np

from nhpp_lab._checks import Array, Integers
from nhpp_lab.data.base import Data
from nhpp_lab.data.events import Events
from nhpp_lab.data.fleet import Fleet
from nhpp_lab.errors import DataError


class FreeEvents(NamedTuple):
    """For each such event: its time, its system's window and position, and its place in `times`."""

    times: Array
    starts: Array
    ends: Array
    owners: Integers
    places: Integers

    @property
    def positions(self) -> Array:
        """How far through its window each event is, from 0 to 1."""
        return (self.times - self.starts) / (self.ends - self.starts)


def free_events(data: Data, who: str) -> FreeEvents:
    """Return all events but those at which watching stopped, which had to be at the very end."""
    if not isinstance(data, Events | Fleet):
        raise DataError(
            f"{who} needs the time of each event, and counts do not have that. Choose a method "
            "that has a form for counts."
        )
    sizes = data.sizes if isinstance(data, Fleet) else np.array([len(data)])
    is_free = np.ones(data.n_events, bool)
    is_free[np.cumsum(sizes)[np.atleast_1d(data.stopped_at_event)] - 1] = False
    owners = np.repeat(np.arange(len(sizes)), sizes)[is_free]
    starts, ends = data._windows()
    return FreeEvents(
        data.times[is_free], starts[owners], ends[owners], owners, np.flatnonzero(is_free)
    )
