"""How an answer is marked: against the right one, and then against the usual mistakes."""

import copy
import numbers
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from nhpp_lab._results import as_text


@dataclass(frozen=True, repr=False)
class Verdict:
    """What a check found."""

    status: Literal["right", "wrong", "blank"]
    message: str

    def __repr__(self) -> str:
        return {"right": "✓ ", "wrong": "✗ ", "blank": "… "}[self.status] + self.message

    def _repr_html_(self) -> str:
        return f"<p>{as_text(repr(self))}</p>"


BLANK = Verdict("blank", "Not answered yet.")


@dataclass(frozen=True)
class Exercise:
    """An exercise whose answer is a number or, if it has `cases`, a function.

    `right` and each of the `mistakes` compute an answer from the arguments of a case. A mistake's
    key is what the learner is told. `adapt` turns an answer of another sort into such a function.
    """

    right: Callable[..., Any]
    mistakes: Mapping[str, Any] = field(default_factory=dict)
    cases: Sequence[tuple[Any, ...]] = ()
    tolerance: float = 0.0  # by default, three digits for a number and six for a function
    adapt: Callable[[Any], Callable[..., Any]] | None = None

    def mark(self, answer: Any) -> Verdict:
        if answer is None or answer is ...:
            return BLANK
        if callable(answer) != bool(self.cases):
            wanted = "your function or class itself, with no brackets" if self.cases else "a number"
            return Verdict("wrong", f"This check needs {wanted}.")
        cases, given = self.cases or [()], []
        for case in cases:
            try:
                function = self.adapt(answer) if self.adapt else answer
                given.append(_run(function, case) if self.cases else answer)
            except Exception as error:
                if "ellipsis" in str(error):  # a blank was left in the middle of the starter
                    return BLANK
                tip = " Use np.log and the like, not math." if "0-dimensional" in str(error) else ""
                return Verdict("wrong", f"{_on(case)} raised {type(error).__name__}: {error}.{tip}")
        if all(_is_blank(value) for value in given):
            return (
                BLANK if given[0] is not None else Verdict("wrong", "Your function has no return.")
            )

        def agreement(reference: Callable[..., Any]) -> list[bool]:
            return [self._close(x, _run(reference, c)) for x, c in zip(given, cases, strict=True)]

        agrees = agreement(self.right)
        if all(agrees):
            return Verdict(
                "right", f"Right, on all {len(cases)} inputs." if self.cases else "Right."
            )
        for message, mistake in self.mistakes.items():
            if all(agreement(mistake)):
                return Verdict("wrong", f"Not yet. {message}")
        first = agrees.index(False)
        if self.cases:
            found = f"{_on(cases[first])} gives {_brief(given[first])}"
            return Verdict("wrong", f"Not yet. {found}. Work that case by hand, and see the hint.")
        return Verdict("wrong", f"Not yet. {self._about_number(answer)}")

    def _about_number(self, answer: Any) -> str:
        if not isinstance(answer, numbers.Real):
            return f"This check needs a single number, and got {type(answer).__name__}."
        right = self.right()
        if self._close(float(answer) / 100, right):
            return "Give it as a fraction, not as a percentage."
        if 0 < right < 1 and self._close(1 - float(answer), right):
            return "That is the chance of the opposite."
        if answer in (float(f"{right:.2g}"), float(f"{right:.1g}")):
            return "That is close, but keep three digits or more."
        return f"You have {float(answer):.4g}. Go through the steps again, and see the hint."

    def _close(self, given: Any, wanted: Any) -> bool:
        try:
            given, wanted = np.asarray(given, dtype=float), np.asarray(wanted, dtype=float)
        except (TypeError, ValueError):
            return False
        tolerance = self.tolerance or (1e-6 if self.cases else 5e-3)
        return given.shape == wanted.shape and np.allclose(given, wanted, tolerance, 1e-12)


def _run(function: Callable[..., Any], case: tuple[Any, ...]) -> Any:
    arguments = copy.deepcopy(case)
    with np.errstate(all="ignore"):
        value = function(*arguments)
    for used, given in zip(arguments, case, strict=True):
        if isinstance(given, np.ndarray) and not np.array_equal(used, given):
            raise ValueError("it changed an array that it was given. Work on a .copy()")
    return value


def _is_blank(value: Any) -> bool:
    return (
        value is None or value is ... or (isinstance(value, tuple) and any(x is ... for x in value))
    )


def _on(case: tuple[Any, ...]) -> str:
    return f"Called with ({', '.join(map(_brief, case))}), your code"


def _brief(value: Any) -> str:
    if isinstance(value, tuple):
        return f"({', '.join(map(_brief, value))})"
    if isinstance(value, float | np.ndarray):
        four_digits: Any = {"float_kind": "{:.4g}".format}
        return np.array2string(
            np.asarray(value), threshold=8, separator=", ", formatter=four_digits
        )
    return repr(value)
