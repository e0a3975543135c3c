"""The events of several systems, each watched in its own window."""

import operator
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nhpp_lab._checks import Array, Integers, as_choice, as_instance, as_number
from nhpp_lab.data.base import Data
from nhpp_lab.data.events import Events
from nhpp_lab.errors import DataError


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Fleet(Data):
    """Independent systems that share one model. `len()` is the number of systems.

    `fleet[i]` is the `Events` of the system at position i, and `fleet["name"]` finds one by name.
    `times` holds all the events, system after system; `sizes`, `starts` and `ends` have one entry
    for each system.

    Parameters
    ----------
    systems : list or dict of Events
        The keys of a dict become the systems' `names`, as text.
    name : str
        A label for plots and tables.

    Examples
    --------
    >>> fleet = Fleet({"north": Events([3, 8], end=10), "south": Events([], end=6)})
    >>> fleet.sizes.tolist(), fleet["south"].end
    ([2, 0], 6.0)
    """

    times: Array
    sizes: Integers
    starts: Array
    ends: Array
    stopped_at_event: NDArray[np.bool_]
    names: tuple[str, ...]
    unit: str
    name: str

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
        self._fill(
            times=np.concatenate([member.times for member in members]),
            sizes=np.array([len(member) for member in members]),
            starts=np.array([member.start for member in members]),
            ends=np.array([member.end for member in members]),
            stopped_at_event=np.array([member.stopped_at_event for member in members]),
            names=names if any(names) else (),
            unit=units.pop() if units else "",
            name=str(name),
        )

    def _fill(self, **fields: Any) -> None:
        self._store(**{"names": ()} | fields)
        self._store(start=float(self.starts.min()), end=float(self.ends.max()))
        self._store(n_events=len(self.times), _last=np.cumsum(self.sizes))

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
        last = vars(self)["_last"][i]
        return Events(
            self.times[last - self.sizes[i] : last],
            None if self.stopped_at_event[i] else self.ends[i],
            start=self.starts[i],
            unit=self.unit,
            name=self.names[i] if self.names else "",
        )

    def __iter__(self) -> Iterator[Events]:
        return (self[i] for i in range(len(self)))

    def until(self, t: float) -> "Fleet":
        """Return the fleet as it stood at time `t`, without the systems not yet watched."""
        t = as_number(t, "t", above=self.start)
        seen, entered = self.times <= t, self.starts < t
        seen &= np.repeat(entered, self.sizes)
        return Fleet._unchecked(
            times=self.times[seen],
            sizes=np.bincount(self._owners()[seen], minlength=len(self))[entered],
            starts=self.starts[entered],
            ends=np.minimum(self.ends[entered], t),
            stopped_at_event=(self.stopped_at_event & (self.ends <= t))[entered],
            names=tuple(name for name, kept in zip(self.names, entered, strict=False) if kept),
            unit=self.unit,
            name=self.name,
        )

    def cumulative(self) -> tuple[Array, Array]:
        """Return the event times of all systems in order, and the fleet's count at each."""
        return np.sort(self.times), np.arange(1.0, self.n_events + 1)

    def _owners(self) -> Integers:
        """Return the position of the system that each of `times` belongs to."""
        return np.repeat(np.arange(len(self)), self.sizes)

    def _watched(self, t: Array) -> Integers:
        return watched_at(t, self.starts, self.ends)

    def _windows(self) -> tuple[Array, Array]:
        return self.starts, self.ends

    def _rows(self) -> dict[str, Any]:
        return self._summary(systems=len(self))

    def _literal(self) -> str:
        members = ", ".join(member._literal() for member in self)
        return f"nl.Fleet([{members}], name={self.name!r})"


def watched_at(t: Array, starts: Array, ends: Array) -> Integers:
    """Return how many systems have start < t <= end."""
    return np.searchsorted(np.sort(starts), t) - np.searchsorted(np.sort(ends), t)
