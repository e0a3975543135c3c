"""What holds for every exercise, including those of lessons yet to come."""

import dataclasses
import sys
import warnings

import numpy as np
import pandas as pd
import pytest

from nhpp_lab.errors import warn
from nhpp_lab.exercises import _exercises

EXERCISES = dict(_exercises())


def every(names):
    return pytest.mark.parametrize("exercise", [EXERCISES[name] for name in names], ids=names)


every_exercise = every(list(EXERCISES))
every_function = every([name for name, exercise in EXERCISES.items() if exercise.cases])


def mark(exercise, function, change=lambda value: value):
    """Hand in what `function` computes, after `change`."""
    plain = dataclasses.replace(exercise, adapt=None)
    return plain.mark(
        (lambda *case: change(function(*case))) if plain.cases else change(function())
    )


def to_digits(digits):
    return np.vectorize(lambda x: float(f"{x:.{digits}g}"), otypes=[float])


def roundings(exercise):
    """Each way of rounding that the question allows, and none at all."""
    if exercise.digits:
        return [np.asarray, *map(to_digits, range(exercise.digits, 11))]
    return [np.asarray] if exercise.cases else [np.asarray, np.round]


@every_exercise
def test_the_right_answer_is_accepted_however_far_it_may_be_rounded(exercise):
    for right in (exercise.right, *exercise.also):
        for rounding in roundings(exercise):
            assert mark(exercise, right, rounding).status == "right"


@every_exercise
def test_each_known_mistake_is_refused_and_named_even_when_rounded(exercise):
    assert exercise.mistakes
    for message, mistake in exercise.mistakes.items():
        for rounding in roundings(exercise):
            assert mark(exercise, mistake, rounding).message == f"Not yet. {message}"


@every_function
@pytest.mark.parametrize("decimals", [3, 4])
def test_a_function_may_round_to_three_or_four_decimals(exercise, decimals):
    assert mark(exercise, exercise.right, lambda x: np.round(x, decimals)).status == "right"


@every_exercise
def test_an_answer_that_is_a_little_off_is_refused(exercise):
    for sign in (-1, 1):
        factor = 1 + sign * (exercise.tolerance + (0.0003 if exercise.cases else 0.0173))
        verdict = mark(exercise, exercise.right, lambda x, by=factor: by * np.asarray(x))
        assert verdict.status == "wrong"


@every_exercise
def test_a_whole_number_is_asked_for_only_where_the_answer_is_one(exercise):
    assert exercise.precision != "Give a whole number." or np.all(np.mod(exercise.right(), 1) == 0)


class Unprintable(Exception):
    def __repr__(self):
        raise RuntimeError

    __str__ = __repr__


def fail(error):
    raise error


ODD = [
    *["text", "0.47", b"1", True, np.True_, np.nan, np.inf, 1j, 10**5000, {}, {1}, [], pd.NA],
    *[[1, [2, 3]], [None], np.ones((7, 9)), pd.Series([1.0] * 11), pd.DataFrame({"a": ["x"]})],
    *[pd.Timestamp(0), iter([1]), Unprintable(), [10**5000], 1e308, -1e-320],
]


@every_exercise
def test_no_input_makes_a_check_raise_or_warn(exercise):
    functions = [
        *[lambda *case, value=value: value for value in [*ODD, None]],
        *[lambda *case: 1 / 0, lambda *case: sys.exit(), lambda *case: fail(Unprintable())],
        *[
            lambda: 1,
            lambda *case: np.log(-1),
            lambda *case: warn("a result of ours, in the learner's function"),
            lambda *case: np.log(0),
            dict,
        ],
    ]
    with warnings.catch_warnings(record=True, action="always") as leaked:
        verdicts = [exercise.mark(answer) for answer in ODD + functions]
    assert not leaked
    assert {verdict.status for verdict in verdicts} == {"wrong"}
    assert max(len(verdict.message) for verdict in verdicts) < 900
    assert {exercise.mark(blank).status for blank in (None, ..., (..., ...))} == {"blank"}
