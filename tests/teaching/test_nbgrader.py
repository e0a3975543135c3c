"""A class's submissions, through real nbgrader from the release to the exported marks."""

import html
import re
import shutil

import nbformat
import pytest
from nbgrader.api import Gradebook

import nhpp_lab as nl
from tests.helpers import ROOT
from tests.teaching.term import assign, by_id, exported, hand_in, nbgrader, read, worked

pytestmark = pytest.mark.assignments

# It knows the right values for the inputs that the lesson's check shows, and nothing else.
MEMORISED = """
def power_law_estimates(times, end):
    return {10: (0.47, 0.80), 4.5: (0.28, 1.8)}[end]
"""
NOISY = """
import sys, warnings
def log_linear_loglik(alpha, beta, times, end):
    print("here", file=sys.stderr), warnings.warn("careful"), np.log(0)
    return np.sum(alpha + beta * times) - np.exp(alpha) * np.expm1(beta * end) / beta
"""


def manuals_lesson():
    """The lesson that the manual tells a lecturer to write, from the manual's own cells."""
    page = (ROOT / "docs/assignments.md").read_text(encoding="utf-8")
    key, starter, solution = re.findall(r"```python\n(.*?)```", page.split("## Your own")[1], re.S)[
        :3
    ]
    code = nbformat.v4.new_code_cell
    tagged = [code(starter, metadata={"tags": ["exercise"]})]
    tagged += [code(solution, metadata={"tags": ["solution"]})]
    return nbformat.v4.new_notebook(cells=[code(key), *tagged])


@pytest.fixture(scope="module")
def term(tmp_path_factory):
    home = tmp_path_factory.mktemp("lecturer")
    term = home / "الفصل 1"
    (home / "class.txt").write_text("right\nblank\nhalf\n")
    nbformat.write(manuals_lesson(), home / "week 3.ipynb")
    assign(term, "05")
    assign(term, "project", "--students", home / "class.txt")
    assign(term, home / "week 3.ipynb")
    assert nbgrader(term, "generate_assignment", "*").returncode == 0

    right = worked(term, "lesson_05")
    endless = "import time\ndef log_linear_loglik(*case):\n    while True: time.sleep(0.01)"
    for student, answers in {
        "blank": {},
        "right": right | {"answer_3": NOISY, "written_2": "It is n/T."},
        "half": {"answer_1": MEMORISED, "answer_3": right["answer_3"], "answer_4": "per_hour = 9"},
        "crashing": right | {"answer_1": "1 / 0", "answer_4": "per_hour = ("},
        "dead": right | {"answer_3": "import os; os._exit(1)"},
        "endless": right | {"answer_3": endless},
    }.items():
        hand_in(term, student, "lesson_05", answers)

    project = worked(term, "project")
    reading = 'data = nl.read("data/data_right.csv")\nrate = len(data) / data.end'
    hand_in(term, "right", "project", project | {"answer_1": reading})
    hand_in(term, "half", "project", project | {"answer_1": reading})  # a classmate's notebook
    hand_in(term, "blank", "project", {})
    forged = term / "submitted/half/project/data"
    shutil.copy(forged / "data_right.csv", forged / "data_half.csv")
    hand_in(term, "right", "week_3", worked(term, "week_3"))
    hand_in(term, "half", "week_3", {"answer_1": "mean = lambda a, b, t: a * b * t ** (b - 1)"})
    return term


@pytest.fixture(scope="module")
def marks(term):
    marking = nbgrader(term, "autograde", "*", "--Execute.timeout=15")
    assert re.findall(r"error processing assignment '\w+' for student '(\w+)'", marking.stderr) == [
        "dead"
    ]
    return exported(term)


def test_each_submission_gets_the_marks_that_it_deserves(marks):
    scores = {student: score for (student, name), score in marks.items() if name == "lesson_05"}
    assert scores == {"blank": 0, "right": 6, "half": 2, "crashing": 2, "endless": 4, "dead": 0}


def test_the_memorised_answer_passed_the_check_that_students_see():
    exec(MEMORISED, names := {})
    assert nl.exercises.check("power_law_estimates", names["power_law_estimates"]).status == "right"


def test_only_a_written_answer_that_was_given_waits_for_the_marker(term, marks):
    with Gradebook(f"sqlite:///{term}/gradebook.db") as book:
        waiting = [
            (student, grade.name)
            for student in ("blank", "right")
            for grade in book.find_submission_notebook("lesson_05", "lesson_05", student).grades
            if grade.needs_manual_grade
        ]
    assert waiting == [("right", "written_2")]


def test_a_project_is_marked_against_the_students_own_key(term, marks):
    assert (marks["right", "project"], marks["blank", "project"]) == (8, 0)
    assert marks["half", "project"] == 0
    restored = term / "autograded/half/project/data/data_half.csv"
    assert restored.read_bytes() == (term / "keys/project/students/data_half.csv").read_bytes()


def test_no_key_lies_beside_a_source_or_in_a_release(term):
    for step in ("source", "release"):
        names = {path.name for path in (term / step).rglob("*") if path.is_file()}
        notebooks = {"lesson_05.ipynb", "project.ipynb", "week_3.ipynb"}
        assert names == notebooks | {"data_right.csv", "data_blank.csv", "data_half.csv"}
    for name in ("project", "week_3"):
        text = "\n".join(cell.source for cell in read(term, "release", name).cells)
        assert not re.search(r"Exercise|own_data|Marker|chi2|\*\*beta", text)


def test_the_manuals_exercise_is_marked_and_its_mistake_is_named_in_the_feedback(term, marks):
    assert (marks["right", "week_3"], marks["half", "week_3"]) == (2, 0)
    assert nbgrader(term, "generate_feedback", "*", "--student", "half").returncode == 0
    assert len(list((term / "feedback/half").glob("*/*.html"))) == 3
    page = (term / "feedback/half/week_3/week_3.html").read_text(encoding="utf-8")
    assert "Not yet. That is the intensity" in page


def test_feedback_has_the_question_the_answer_and_the_verdict_and_no_marking_code(term, marks):
    def words(student, name):
        assert nbgrader(term, "generate_feedback", name, "--student", student).returncode == 0
        page = (term / "feedback" / student / name / f"{name}.html").read_text(encoding="utf-8")
        return html.unescape(re.sub("<[^>]*>", "", page.partition("<body>")[2]))

    project = words("half", "project")
    assert "Is there a trend?" in project
    assert 'nl.read("data/data_right.csv")' in project
    assert project.count("✗ Not yet.") == 4
    lesson = words("crashing", "lesson_05")
    assert "✗ Your answer could not be checked. NameError" in lesson
    assert lesson.count("✓ Right") == 1
    assert not re.search(r"Exercise\(|grade\(|exec\(|HIDDEN|AssertionError", project + lesson)


def test_the_manuals_exercise_works_in_a_lesson():
    key, starter, solution = (cell.source for cell in manuals_lesson().cells)
    assert (
        len((key + starter).strip().replace("\n\n\n", "\n").replace("\n\n", "\n").split("\n")) <= 10
    )
    exec(key + starter, names := {})
    check = starter.strip().splitlines()[-1]
    assert eval(check, names).status == "blank"
    exec(solution, names)
    assert eval(check, names).status == "right"


def test_the_feedback_on_a_crash_says_what_went_wrong(term, marks):
    test = by_id(read(term, "autograded/crashing", "lesson_05"))["function_1"]
    assert test.outputs[0].ename == "NameError"
