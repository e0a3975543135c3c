"""How an answer is marked: against the right one, and then against the usual mistakes."""

import copy
import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

import numpy as np

from nhpp_lab._checks import Array, as_count, as_number, takes
from nhpp_lab._results import as_text
from nhpp_lab.errors import DataError, collect_warnings
from nhpp_lab.exercises.values import as_numbers, brief, fault, is_rounding, shape_in_words

_WORDS = ["one", "two", "three", "four", "five", "six", "seven", "eight", "nine"]
_LOOKS = {  # a sign, and a colour of the plots as red, green and blue
    "right": ("✓", "0,158,115"),
    "wrong": ("✗", "213,94,0"),
    "blank": ("…", "114,119,128"),
}


@dataclass(frozen=True, repr=False)
class Verdict:
    """What a check found."""

    status: Literal["right", "wrong", "blank"]
    message: str

    def __repr__(self) -> str:
        return f"{_LOOKS[self.status][0]} {self.message}"

    def _repr_html_(self) -> str:
        """The tint is translucent and the words keep the theme's colour, so any theme suits."""
        sign, rgb = _LOOKS[self.status]
        box = (
            f"border-left:5px solid rgb({rgb}); background-color:rgba({rgb},0.13); padding:6px 12px"
        )
        mark = f'<b style="color:rgb({rgb}); font-size:130%">{sign}</b>'
        return f'<p style="{box}">{mark} {as_text(self.message)}</p>'


BLANK = Verdict("blank", "Not answered yet.")


@dataclass(frozen=True)
class Exercise:
    """A question with a known answer, and the mistakes that it can name.

    The answer is a number, a tuple of numbers or, if there are `cases`, a function. Give the
    exercise to `check` in place of a name. Lesson 00 shows what a learner sees.

    Parameters
    ----------
    right : number, tuple or function
        The answer, or a function that computes it from the arguments of a case.
    mistakes : dict, optional
        Each key is what the learner is told, and its value is the wrong answer, in the same form.
    cases : list of tuples, optional
        The arguments with which the learner's function is called. Choose them so that every
        mistake gives other values than `right` does.
    digits : int or None
        An answer may be rounded to this many significant digits, or more. With None it must be
        exact. A number may also be off by 0.5% (0.05% with 4 digits), for rounding along the way.
    also : list, optional
        Other answers that are right, in the same form as `right`.
    tolerance : float
        The relative error that is allowed, as for the result of a simulation.
    adapt : function, optional
        Turns an answer of another sort, such as a model class, into a function of a case.

    Examples
    --------
    >>> import math
    >>> import nhpp_lab as nl
    >>> quiet = nl.exercises.Exercise(math.exp(-1.5), {"That is the mean count.": 1.5}, digits=2)
    >>> nl.exercises.check(quiet, 1.5)
    ✗ Not yet. That is the mean count.
    >>> nl.exercises.check(quiet, 0.22)
    ✓ Right.
    """

    right: Any
    mistakes: Mapping[str, Any] = field(default_factory=dict)
    cases: Sequence[tuple[object, ...]] = ()
    _: KW_ONLY
    digits: int | None = 3
    also: Sequence[Any] = ()
    tolerance: float = 0.0
    adapt: Callable[[Any], Callable[..., Any]] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.mistakes, Mapping) or any(type(k) is not str for k in self.mistakes):
            raise DataError("Give the mistakes as {'what to tell the learner': wrong_answer}.")
        is_list = isinstance(self.cases, list | tuple)
        if not is_list or any(type(case) is not tuple for case in self.cases):
            raise DataError("Give the cases as a list of tuples, such as [(2, 5)] or [(2,), (7,)].")
        if not isinstance(self.also, list | tuple):
            raise DataError("Give `also` as a list of the other right answers.")
        as_number(self.tolerance, "tolerance", at_least=0)
        if self.digits is not None:
            remedy = "Ask for at most 9, or give None for all."
            as_count(self.digits, "digits", at_most=len(_WORDS), remedy=remedy)

    @property
    def precision(self) -> str:
        """The sentence with which the question says how many digits it wants."""
        if self.digits is None:
            return "" if self.cases else "Give a whole number."
        noun = "digit" if self.digits == 1 else "digits"
        digits = f"{_WORDS[self.digits - 1]} significant {noun}"
        if self.cases:
            return f"No rounding is needed, but {digits} will pass."
        return f"Give {digits}."

    def mark(self, answer: object) -> Verdict:
        """Return the verdict on an answer, as `check` does."""
        if answer is None:
            return Verdict("blank", "Not answered yet: the check was given None.")
        if _is_blank(answer):
            return BLANK
        with collect_warnings(), np.errstate(all="ignore"):
            return self._mark_function(answer) if self.cases else self._mark_number(answer)

    def _mark_number(self, answer: object) -> Verdict:
        given = as_numbers(answer)
        right = _evaluate(self.right, ())
        found = fault(answer, right)
        if found:
            wanted = shape_in_words(right.shape)
            return Verdict("wrong", f"This check needs {wanted}, and got {found}.")
        assert given is not None
        return self._recognise([given]) or _not_yet(self._about_number(given, right))

    def _mark_function(self, answer: object) -> Verdict:
        if not callable(answer):
            return Verdict(
                "wrong", "This check needs your function or class itself, with no brackets."
            )
        given = []
        for case in self.cases:
            try:
                given.append(_run(self.adapt(answer) if self.adapt else answer, case))
            except KeyboardInterrupt:
                raise
            except BaseException as error:  # even exit() must not end Run All
                return _about_error(error, answer, case)
        if all(value is None for value in given):
            return Verdict("wrong", "Your function has no return.")
        if all(map(_is_blank, given)):
            return BLANK
        return self._recognise(given) or _not_yet(self._about_function(given))

    def _recognise(self, given: list[Any]) -> Verdict | None:
        """The verdict on a right answer or a known mistake, given its value in each case."""
        pairs = list(zip(given, self.cases or [()], strict=True))
        for right in (self.right, *self.also):
            if all(self._close(value, _evaluate(right, case)) for value, case in pairs):
                inputs = f", on all {len(pairs)} inputs" if self.cases else ""
                return Verdict("right", f"Right{inputs}.")
        close = self._close if self.digits or self.cases else _rounds_either_way
        for message, mistake in self.mistakes.items():
            if all(close(value, _evaluate(mistake, case)) for value, case in pairs):
                return _not_yet(message)
        return None

    def _close(self, value: object, wanted: Array) -> bool:
        given = as_numbers(value)
        if given is None or given.shape != wanted.shape:
            return False
        if self.cases:
            slack = 1e-5
        elif not self.digits:
            slack = 1e-9
        else:  # a number worked by hand was rounded along the way
            slack = 5 * 0.1 ** max(self.digits, 3)
        near = np.isclose(given, wanted, self.tolerance or slack, 1e-12, equal_nan=True)
        return bool(np.all(near | is_rounding(given, wanted, self.digits)))

    def _about_number(self, given: Array, right: Array) -> str:
        if self._close(given / 100, right) and np.all(abs(right) <= 1):
            return "Give it as a fraction, not as a percentage."
        if self._close(1 - given, right) and np.all((right > 0) & (right < 1)):
            return "That is the probability of the opposite."
        if np.all(is_rounding(given, right, 1)):
            return f"That is close, but rounded too far. {self.precision}"
        if self.digits is None and np.any(given % 1):
            return f"You have {brief(given)}. {self.precision}"
        return f"You have {brief(given)}. Go through the steps again, and see any hint."

    def _about_function(self, given: list[Any]) -> str:
        rights = [_evaluate(self.right, case) for case in self.cases]
        first = [self._close(*pair) for pair in zip(given, rights, strict=True)].index(False)
        value, right = given[first], rights[first]
        called = _describe_call(self.cases[first])
        found = fault(value, right)
        if found:
            return f"{called} gives {found}. It should give {shape_in_words(right.shape)}."
        if self.digits and np.all(is_rounding(np.asarray(value, dtype=float), right, 1)):
            return f"{called} gives {brief(value)}, which is rounded too far. {self.precision}"
        return f"{called} gives {brief(value)}. Work that case by hand, and see any hint."


def _evaluate(answer: object, case: tuple[object, ...]) -> Array:
    """Evaluate one of the exercise's own answers. An error here is the author's, so it raises."""
    if callable(answer) and not takes(answer, len(case)):
        raise DataError(
            f"The exercise is faulty: one of its functions cannot take {len(case)} arguments. "
            "Give cases=[...], each a tuple of the arguments."
        )
    value = _run(answer, case) if callable(answer) else answer
    numbers = as_numbers(value)
    if numbers is None:
        raise DataError(f"The exercise is faulty: its answers must be numbers, not {brief(value)}.")
    return numbers


def _rounds_either_way(given: Array, wanted: Array) -> bool:
    return given.shape == np.shape(wanted) and bool(np.all(abs(given - wanted) < 1))


def _run(function: Callable[..., object], case: tuple[Any, ...]) -> object:
    arguments = copy.deepcopy(case)
    value = function(*arguments)
    for used, given in zip(arguments, case, strict=True):
        if isinstance(given, np.ndarray) and not np.array_equal(used, given):
            raise ValueError("it changed an array that it was given. Work on a .copy()")
    return value


def _about_error(error: BaseException, answer: object, case: tuple[object, ...]) -> Verdict:
    text = brief(error, str)
    if "ellipsis" in text or isinstance(error, NotImplementedError):  # a blank was left in
        return BLANK
    if inspect.isfunction(answer) and "argument" in text:
        try:
            inspect.signature(answer).bind(*case)
        except TypeError:
            wanted = "1 argument" if len(case) == 1 else f"{len(case)} arguments"
            return Verdict("wrong", f"Your function must take {wanted}, as the starter does.")
    tip = " Use np.log and the like, not math." if "0-dimensional" in text else ""
    raised = f"{type(error).__name__}: {text}".rstrip(": .")
    return Verdict("wrong", f"{_describe_call(case)} raised {raised}.{tip}")


def _is_blank(value: object) -> bool:
    return value is ... or (isinstance(value, tuple | list) and any(x is ... for x in value))


def _not_yet(message: str) -> Verdict:
    return Verdict("wrong", f"Not yet. {message}")


def _describe_call(case: tuple[object, ...]) -> str:
    return f"Called with ({', '.join(map(brief, case))}), your code"
