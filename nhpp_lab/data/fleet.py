"""The events of several systems, each watched in its own window."""

import itertools
import operator
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from nhpp_lab._checks import Array, Flags, Integers, as_choice, as_instance, as_number
from nhpp_lab.data.base import Data
from nhpp_lab.data.events import Events
from nhpp_lab.data.slips import doubt_ends
from nhpp_lab.data.spans import Spans
from nhpp_lab.errors import DataError


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Fleet(Data):
    """Independent systems that share one model, each watched in its own window.

    `len()` is the number of systems. `fleet[i]` is the `Events` of the system at position i, and
    `fleet["name"]` finds one by name. `times` holds all the events, system after system; `sizes`,
    `starts` and `ends` have one entry for each system. See lesson 17.

    Parameters
    ----------
    systems : list or dict of Events
        The keys of a dict become the systems' `names`, as text.
    name : str
        A label for plots and tables.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> fleet = nl.Fleet({"north": nl.Events([3, 8], end=10), "south": nl.Events([], end=6)})
    >>> fleet.sizes.tolist(), fleet["south"].end
    ([2, 0], 6.0)
    """

    times: Array
    sizes: Integers
    starts: Array
    ends: Array
    stopped_at_event: Flags
    names: tuple[str, ...]
    unit: str
    name: str
    _ARRAYS = ("times", "sizes", "starts", "ends", "stopped_at_event")

    def __init__(self, systems: Iterable[Events] | Mapping[Any, Events], *, name: str = "") -> None:
        remedy = "Give a list or a dict with one Events(times, end=...) for each system."
        if not isinstance(systems, Iterable):
            raise DataError(f"Cannot use {type(systems).__name__} as a fleet. {remedy}")
        listed = systems.values() if isinstance(systems, Mapping) else systems
        members = [as_instance(member, Events, "a system", remedy) for member in listed]
        if not members:
            raise DataError(f"A fleet needs at least one system. {remedy}")
        units = {member.unit for member in members} - {""}
        if len(units) > 1:
            raise DataError(f"The systems have different units, {sorted(units)}. Convert to one.")
        keys = systems if isinstance(systems, Mapping) else [member.name for member in members]
        names = tuple(map(str, keys))
        rows = [(m.start, m.end, m.n_events, m.stopped_at_event) for m in members]
        start, end, n, at_event = map(np.array, zip(*rows, strict=True))
        spans = Spans.windows(start, end, n, at_event, np.concatenate([m.times for m in members]))
        self._show(spans, units.pop() if units else "", name, names=names if any(names) else ())
        doubt_ends(spans)

    def _fields(self, spans: Spans) -> dict[str, Any]:
        return {
            "times": spans.times,
            "sizes": spans.count,
            "starts": spans.start,
            "ends": spans.stop,
            "stopped_at_event": spans.stopped_at_event,
            "names": (),
            "start": float(spans.start.min()),
            "end": float(spans.stop.max()),
            "n_events": len(spans.times),
        }

    def __len__(self) -> int:
        return len(self.sizes)

    def __getitem__(self, key: int | str) -> Events:
        if isinstance(key, str):
            key = self.names.index(as_choice(key, self.names, "system"))
        i = operator.index(key)
        if not -len(self) <= i < len(self):
            raise IndexError(
                f"There is no position {i} in a fleet of {len(self)}. To find a system by its "
                f"name, give the name as text: fleet['{i}']."
            )
        name = self.names[i] if self.names else ""
        return Events._view(self.spans.of_system(i % len(self)), self.unit, name)

    def __iter__(self) -> Iterator[Events]:
        return (self[i] for i in range(len(self)))

    def until(self, t: float) -> "Fleet":
        """Return the fleet as it stood at time `t`, without the systems not yet watched."""
        t = as_number(t, "t", above=self.start)
        names = tuple(itertools.compress(self.names, self.starts < t))
        return self._view(self.spans.between(-np.inf, t), self.unit, self.name, names=names)

    def _rows(self) -> dict[str, Any]:
        return self._summary(systems=len(self))
