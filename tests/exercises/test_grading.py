"""`grade`, the inputs of its hidden tests, and a lecturer's own `Exercise`."""

import dataclasses
import re
import sys

import numpy as np
import pytest
from scipy import stats

import nhpp_lab as nl
from nhpp_lab.exercises import Exercise, _exercises, check, grade
from nhpp_lab.exercises.unseen import DRAWS, unseen_cases
from tests.course.notebooks import read
from tests.helpers import LESSONS

FUNCTIONS = [name for name, exercise in _exercises().items() if exercise.cases]


def lessons_solution(name):
    """The function as the lesson's solution writes it, apart from the check's own code."""
    cells = next(c for c in (read(p)["cells"] for p in LESSONS) if f'check("{name}"' in str(c))
    at = next(i for i, cell in enumerate(cells) if f'check("{name}"' in cell["text"])
    code = re.search(r"```python\n(.*?)(\n\n[fp]|```)", cells[at + 1]["text"], re.S)[1]
    exec(code, names := {"np": np, "nl": nl, "stats": stats})
    return names[re.search(r"check\(.*, (\w+)\)", cells[at]["text"])[1]]


def test_each_function_has_hidden_inputs():
    assert sorted(DRAWS) == sorted(FUNCTIONS)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_on_hidden_inputs_a_right_function_passes_and_a_memorised_one_fails(name):
    exercise, rng = _exercises()[name], np.random.default_rng(0)
    cases = [case for _ in range(12) for case in unseen_cases(name, exercise, rng)]
    assert not set(map(repr, cases)) & set(map(repr, exercise.cases))
    assert dataclasses.replace(exercise, cases=cases).mark(lessons_solution(name)).status == "right"

    few = dataclasses.replace(exercise, cases=[*exercise.cases, *cases[:16]], adapt=None)
    for message, mistake in exercise.mistakes.items():
        assert few.mark(mistake).message == f"Not yet. {message}"
    known = {repr(case): exercise.right(*case) for case in exercise.cases}
    assert few.mark(lambda *case: known.get(repr(case), 1.0)).status == "wrong"


def test_practice_raises_only_under_nbgrader(monkeypatch, capsys):
    grade("mosul_rate", 19.6, practice=True)
    assert "days per stop" in capsys.readouterr().out
    monkeypatch.setenv("NBGRADER_EXECUTION", "validate")
    with pytest.raises(AssertionError, match="days per stop"):
        grade("mosul_rate", 19.6, practice=True)


def test_nothing_reaches_stderr(capsys):
    grade("count_until", lambda times, t: print("!", file=sys.stderr) or sum(times <= t))
    assert capsys.readouterr() == ("✓ Right, on all 6 inputs.\n", "")


def test_an_exercise_of_plain_numbers():
    exercise = Exercise((2, 0.5), {"Swap them.": (0.5, 2)}, also=[(2, -0.5)])
    statuses = [check(exercise, x).status for x in [(2, 0.5), [2, -0.5], (2, 0.6), (2, ...)]]
    assert statuses == ["right", "right", "wrong", "blank"]
    assert check(exercise, (0.5, 2)).message == "Not yet. Swap them."


@pytest.mark.parametrize(
    ("words", "options"),
    [
        ("what to tell the learner", {"right": 1, "mistakes": {2: "Too large."}}),
        ("list of tuples", {"right": abs, "cases": [1, 2]}),
        ("digits", {"right": 1, "digits": 0}),
        ("at most 9", {"right": 1, "digits": 12}),
        ("tolerance", {"right": 1, "tolerance": -1}),
        ("other right answers", {"right": 1, "also": 2}),
        ("Give cases=", {"right": lambda t: t}),
        ("must be numbers", {"right": "rising"}),
    ],
)
def test_a_faulty_exercise_blames_itself_and_not_the_learner(words, options):
    with pytest.raises(nl.DataError, match=words):
        check(Exercise(**options), 1)
