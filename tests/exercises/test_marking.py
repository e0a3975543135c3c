"""What a check says, and answers typed as a learner would type them."""

import math
import re
import sys
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nhpp_lab as nl
from nhpp_lab.exercises import _exercises
from nhpp_lab.exercises.marking import Exercise

check = nl.exercises.check


@pytest.mark.parametrize(
    ("options", "sentence"),
    [
        ({}, "Give three significant digits."),
        ({"digits": 1}, "Give one significant digit."),
        ({"digits": None}, "Give a whole number."),
        (
            {"digits": 4, "cases": [(1,)]},
            "No rounding is needed, but four significant digits will pass.",
        ),
        ({"digits": None, "cases": [(1,)]}, ""),
    ],
)
def test_the_sentence_on_precision(options, sentence):
    assert Exercise(abs, **options).precision == sentence


@given(st.floats(1e-6, 1e9), st.sampled_from([-1, 1]), st.integers(1, 6), st.integers(0, 8))
def test_any_number_may_be_rounded_as_asked_but_not_be_two_units_off(size, sign, digits, more):
    exercise = Exercise(lambda: sign * size, digits=digits)
    assert exercise.mark(sign * float(f"{size:.{digits + more}g}")).status == "right"
    assert exercise.mark(sign * size * (1 + 20 * 0.1**digits)).status == "wrong"


@pytest.mark.parametrize(
    ("name", "right", "wrong"),
    [
        ("software_beta", [0.47, 0.474, 0.476, Fraction(47, 100)], [0.48, 0.5, 0.471]),
        ("coal_dispersion", [1.587, 1.572], [1.59, 1.6, 1.571, 1.58, 1.576, 1.603]),
        ("events_for_power", [1889.4, 1890, 1892], [1871, 1880, 1888, 1900, 1905]),
        ("failures_for_precision", [423, 422.9, 422.99], [421, 422, 424, 425]),
        ("restarts_needed", [17, 17.0, np.int8(17)], [16, 17.05]),
        ("generations_to_settle", [130, 131, 132], [129, 133]),
        ("quiet_third_year", [(0.37, 0.25), [0.368, 0.2466]], [0.37, (0.37, 0.35), (0.25, 0.37)]),
        ("german_pump", [(0.71, 6500)], [0.714, (0.714, 1714.79), (0.714, 7000)]),
    ],
)
def test_typed_answers(name, right, wrong):
    statuses = [check(name, answer).status for answer in right + wrong]
    assert statuses == ["right"] * len(right) + ["wrong"] * len(wrong)


def test_a_tie_may_be_rounded_either_way():
    exercise = Exercise(lambda: 1.25, digits=2)
    assert [exercise.mark(x).status for x in (1.2, 1.3, 1.4)] == ["right", "right", "wrong"]


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (0.632, "opposite"),
        (36.8, "percentage"),
        (0.4, "Give two significant digits"),
        (5, "hint"),
    ],
)
def test_general_mistakes_in_a_number_are_named(answer, message):
    assert message in check(Exercise(math.exp(-1), digits=2), answer).message


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (None, "given None"),
        ("0.47", "a single number, and got the text '0.47'"),
        (True, "True or False"),
        (math.nan, "NaN"),
        (math.inf, "infinity"),
        pytest.param(10**5000, "too large", id="huge"),
        ({}, "type dict"),
        (abs, "a function"),
        (np.ones(3), "got 3 numbers"),
        (pd.Series([0.47]), "in a Series (.item() takes the number out)"),
    ],
)
def test_what_is_not_a_number_is_described(answer, message):
    assert message in check("software_beta", answer).message


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (3, "with no brackets"),
        (lambda times, t: 1 / 0, "raised ZeroDivisionError"),
        (lambda times, t: sys.exit(), "raised SystemExit."),
        (lambda times, t: None, "no return"),
        (lambda times, t: "three", "gives the text 'three'. It should give a single number"),
        (lambda times, t: times <= t, "gives True or False"),
        (lambda times, t: times, "gives 7 numbers"),
        (lambda times, t: times + ..., "Not answered yet"),
        (lambda times: 3, "must take 2 arguments"),
        (lambda times, t: divmod(t), "raised TypeError"),
    ],
)
def test_what_is_wrong_with_a_function_is_described(answer, message):
    assert message in check("count_until", answer).message


def test_a_function_that_rounds_too_far_is_told_so():
    verdict = check("roulette_chances", lambda x: np.round(1 / x / np.sum(1 / x), 1))
    assert verdict.message.endswith("No rounding is needed, but two significant digits will pass.")


@pytest.mark.parametrize("name", ["cvm_distance", "e_bayes_estimate", "power_law_estimates"])
def test_a_function_with_small_values_may_round_to_two_decimals(name):
    assert check(name, lambda *case: np.round(_exercises()[name].right(*case), 2)).status == "right"


def test_a_function_that_changes_its_input_is_told_so():
    def careless(x, partner, j, phi):
        x[j] += phi * (x[j] - partner[j])
        return x

    assert "copy" in check("bee_move", careless).message


def test_a_learner_can_still_interrupt_an_endless_loop():
    def interrupted(times, t):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        check("count_until", interrupted)


@pytest.mark.parametrize("answer", [0.295, 0.29525, 0.296, 0.2957])
def test_two_mistakes_that_give_nearly_one_number_are_both_named(answer):
    message = check("coal_drop", answer).message
    assert "before year 112" in message
    assert "last explosion" in message


def test_the_three_verdicts_differ_in_sign_and_in_colour_and_their_words_stay_text():
    exercise = nl.exercises.Exercise(2.0, {"<i>Half</i> of it.": 1.0})
    shown = [nl.exercises.check(exercise, answer)._repr_html_() for answer in (2.0, 1.0, ...)]
    marks = [re.search(r"color:(rgb\(.*?\)).*?>(.)</b>", html).groups() for html in shown]
    colours, signs = zip(*marks, strict=True)
    assert (len(set(colours)), signs) == (3, ("✓", "✗", "…"))
    assert "&lt;i&gt;Half" in shown[1]
