"""What Events, Counts and Fleet have in common."""

from dataclasses import fields
from typing import Any, Self, cast

import numpy as np

from nhpp_lab._checks import Array, as_instance
from nhpp_lab._results import Result, show


class Data(Result):
    """Events seen between the times `start` and `end`. `unit` and `name` only label output."""

    start: float
    end: float
    n_events: int
    unit: str
    name: str
    reading: str = ""  # how `read` understood the file, if the data came from one
    _loaded_as: str | None = None  # the name of a bundled set

    def until(self, t: float) -> "Data":
        """Return the data as they stood at time `t`."""
        raise NotImplementedError

    def cumulative(self) -> tuple[Array, Array]:
        """Return the times at which the running total of events is known, and those totals."""
        raise NotImplementedError

    def _windows(self) -> tuple[Array, Array]:
        """Return when watching began and ended, for each system."""
        return np.array([self.start]), np.array([self.end])

    def _exposure(self, left: float, right: float) -> float:
        """Return how much time was watched between two times, over all systems."""
        starts, ends = self._windows()
        return float((np.clip(ends, left, right) - np.clip(starts, left, right)).sum())

    def _literal(self) -> str:
        """Return the call that builds these data from their numbers."""
        raise NotImplementedError

    def _code(self) -> str:
        """Return the shortest call that gives these data."""
        return f"nl.load({self._loaded_as!r})" if self._loaded_as else self._literal()

    def _options(self) -> str:
        """Return the arguments, other than the defaults, that end a call in `_literal`."""
        options = {"start": self.start, "unit": self.unit, "name": self.name}
        return "".join(f", {key}={value!r}" for key, value in options.items() if value)

    @classmethod
    def _unchecked(cls, **fields: Any) -> Self:
        """Build data from fields that are known to be valid, with no check, copy or sort."""
        data = cls.__new__(cls)
        data._fill(**{"unit": "", "name": ""} | fields)
        return data

    def _fill(self, **fields: Any) -> None:
        """Store the fields, and whatever follows from them."""
        raise NotImplementedError

    def _store(self, **values: Any) -> None:
        """Fill in the frozen fields, and lock the arrays among them."""
        vars(self).update(values)
        for value in values.values():
            if type(value) is np.ndarray:
                value.setflags(write=False)

    def _summary(self, **details: Any) -> dict[str, Any]:
        window = f"{show(self.start)} to {show(self.end)} {self.unit}".strip()
        named = {"name": self.name} if self.name else {}
        origin = {"reading": self.reading} if self.reading else {}
        return named | {"events": self.n_events, "watched": window} | details | origin

    def __eq__(self, other: Any) -> bool:
        return type(self) is type(other) and all(
            np.array_equal(getattr(self, field.name), getattr(other, field.name))
            for field in fields(cast(Any, self))
        )


def as_data(data: Any) -> Data:
    """Return `data` if it is one of the three kinds."""
    remedy = "Wrap the numbers in Events(times), Events.from_gaps(gaps) or Counts(counts)."
    if hasattr(data, "criterion"):
        remedy = "Pass its data, fit.data."
    return as_instance(data, Data, "data", remedy)
