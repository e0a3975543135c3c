"""What Events, Counts and Fleet have in common: each builds a table of spans, and shows it."""

from dataclasses import fields
from typing import Any, ClassVar, Self, cast

import numpy as np

from nhpp_lab._checks import Array, as_instance, as_number
from nhpp_lab._results import Result, show
from nhpp_lab.data.spans import Spans
from nhpp_lab.errors import DataError


class Data(Result):
    """The base of the three kinds of data: events seen between the times `start` and `end`.

    The methods of the package read the table `spans`, and so serve all three kinds alike. `unit`
    and `name` only label output.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> isinstance(nl.load("tandem"), nl.data.Data)
    True
    """

    spans: Spans
    start: float
    end: float
    n_events: int
    unit: str
    name: str
    _ARRAYS: ClassVar[tuple[str, ...]]  # the fields to lock
    _fields: Any  # a method: this kind's own names for the parts of a table
    reading: str = ""  # how `read` understood the file, if the data came from one
    _loaded_as: str | None = None  # the name of a bundled set

    def until(self, t: float) -> Self:
        """Return the data as they stood at time `t`.

        Counts keep the intervals that had ended, and a fleet the systems that had been watched.
        """
        if as_number(t, "t", above=self.start) >= self.end:
            return self
        spans = self.spans.between(-np.inf, t)
        if not len(spans.stop):
            raise DataError(f"No interval has ended by t={t:g}. Give a later time.")
        return self._view(spans, self.unit, self.name)

    def cumulative(self) -> tuple[Array, Array]:
        """Return the times at which the running total of events is known, and those totals.

        Those are the times of the events or, for counts, the ends of the intervals. A fleet's
        total is over all its systems.
        """
        return self.spans.cumulative()

    @classmethod
    def _view(cls, spans: Spans, unit: str = "", name: str = "", **labels: Any) -> Self:
        """Show a table that is known to be valid, with no check, copy or sort."""
        return cls.__new__(cls)._show(spans, unit, name, **labels)

    def _show(self, spans: Spans, unit: Any, name: Any, **labels: Any) -> Self:
        """Fill in the frozen fields from the table, and lock the arrays among them."""
        state = vars(self)
        state.update(self._fields(spans), spans=spans, unit=str(unit), name=str(name), **labels)
        for key in self._ARRAYS:
            state[key].setflags(write=False)
        return self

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
    """Check that an argument is one of the three kinds of data.

    Parameters
    ----------
    data : Events, Counts or Fleet
        Anything else raises a `DataError` that says what to pass. Nothing is converted.

    Returns
    -------
    Events, Counts or Fleet
        `data` itself.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> stops = nl.Events([2, 4, 7], end=10)
    >>> nl.data.as_data(stops) is stops
    True
    """
    if isinstance(data, Data):
        return data
    remedy = "Wrap the numbers in Events(times), Events.from_gaps(gaps) or Counts(counts)."
    remedy = "Pass its data, fit.data." if hasattr(data, "criterion") else remedy
    return as_instance(data, Data, "data", remedy)
