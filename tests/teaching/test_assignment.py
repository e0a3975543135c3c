"""Each lesson's assignment, a lecturer's own notebooks, and bad input to the command."""

import ast
import contextlib
import io
import re
import sys

import nbformat
import pytest
from matplotlib import pyplot
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

import nhpp_lab as nl
from tests.course import notebooks
from tests.helpers import LESSONS
from tests.teaching.term import assign, by_id, everything, hand_in, nbgrader, read


@pytest.fixture(scope="module")
def term(tmp_path_factory):
    term = tmp_path_factory.mktemp("term")
    for path in LESSONS:
        assign(term, path.name[:2])
    assert nbgrader(term, "generate_assignment", "*", "--no-db").returncode == 0
    return term


def passed(cells):
    """Run the cells here, and return for each test whether nbgrader would give it its marks."""
    names, results = {"__name__": "__main__"}, []
    for cell in cells:
        if cell.cell_type == "code" and not cell.metadata.nbgrader.grade:
            exec(cell.source, names)
        elif cell.cell_type == "code":
            with contextlib.redirect_stderr(io.StringIO()) as stderr:
                try:
                    exec(cell.source, names)
                    results.append(not stderr.getvalue())
                except AssertionError:
                    results.append(False)
    pyplot.close("all")
    return results


def tagged(path, tag):
    return [cell["text"] for cell in notebooks.read(path)["cells"] if tag in cell["tags"]]


@pytest.mark.assignments
@notebooks.every_lesson
def test_the_source_gets_every_mark_and_the_blank_gets_none(term, path):
    source, release = (
        read(term, step, f"lesson_{path.name[:2]}") for step in ("source", "release")
    )
    nbformat.validate(source)
    checked, questions = len(tagged(path, "exercise")), len(tagged(path, "solution"))
    assert passed(source.cells) == [True] * checked
    assert passed(release.cells) == [True] * checked  # for a student, Run All goes on
    pairs = zip(source.cells, release.cells, strict=True)
    blank = [hidden if hidden.metadata.nbgrader.grade else shown for hidden, shown in pairs]
    assert passed(blank) == [False] * checked
    assert sum(cell.metadata.nbgrader.get("points", 0) for cell in source.cells) == 2 * questions


@pytest.mark.assignments
@notebooks.every_lesson
def test_the_release_has_every_question_and_no_solution_or_hidden_test(term, path):
    source, release = (
        read(term, step, f"lesson_{path.name[:2]}") for step in ("source", "release")
    )
    text = "\n".join(cell.source for cell in release.cells)
    assert not re.search(r"Solution|SOLUTION|HIDDEN|grade\(.*rng=", text)
    assert re.findall(r"^### \d\. .*", text, re.M) == re.findall(
        r"^### \d\. .*", notebooks.prose(path).split("## Exercises")[1], re.M
    )
    lesson = "\n".join(
        c["text"] for c in notebooks.read(path)["cells"] if c["tags"] != ["solution"]
    )
    for solution in tagged(path, "solution"):
        own_lines = [line for line in solution.splitlines() if line.strip() not in lesson]
        assert not [line for line in own_lines if line in text.splitlines()]
    guides = [cell.source for key, cell in by_id(source).items() if key.startswith("written")]
    assert all(len(g) > 50 and any(g in s for s in tagged(path, "solution")) for g in guides)


@pytest.mark.assignments
@notebooks.every_lesson
def test_an_assignment_has_the_variables_and_theorems_that_its_questions_name(term, path):
    def stored(cells):
        trees = [ast.parse(code) for code in cells]
        bound = [node for tree in trees for line in tree.body for node in ast.walk(line)]
        return {n.id for n in bound if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}

    cells = read(term, "release", f"lesson_{path.name[:2]}").cells
    prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    given = "\n".join(cell.source for cell in cells if cell.cell_type == "code")
    lesson = [cell["text"] for cell in notebooks.read(path)["cells"] if cell["cell_type"] == "code"]
    named = set(re.findall(r"`(?:len\()?([a-z_]{4,})[`.)]", prose)) & stored(lesson)
    generic = {"fit", "level", "times", "edges"}  # as in "`level` leaves out", of an option
    assert not [name for name in named - generic if not re.search(rf"\b{name}\b", given)]
    questions = prose.split("## Questions")[1]
    for label in re.findall(r"\d+\.\d+", " ".join(re.findall(r"Theorems? [\d. and]+", questions))):
        assert f"> **Theorem {label} " in prose


KEY = "import nhpp_lab as nl\nkey = nl.exercises.Exercise(4)"
STARTER = "x = ...\nnl.exercises.check(key, x)"


def own(folder, *cells):
    """Write a notebook of code cells, each a source or a pair of a source and its tag."""
    pairs = [(cell,) if isinstance(cell, str) else cell for cell in cells]
    cells = [new_code_cell(source, metadata={"tags": tags}) for source, *tags in pairs]
    nbformat.write(new_notebook(cells=cells), folder / "own.ipynb")
    return folder / "own.ipynb"


def test_a_key_neither_answers_for_a_blank_nor_costs_marks_by_what_it_prints(tmp_path):
    key = f"{KEY}\nimport sys\nx = 4\nprint('careful', file=sys.stderr)"
    assign(tmp_path, own(tmp_path, key, (STARTER, "exercise"), ("x = 2 + 2", "solution")))
    cells = read(tmp_path, "source", "own").cells
    assert passed(cells) == [True]
    cells[1].source = "x = ..."
    assert passed(cells) == [False]


def test_a_students_variables_cannot_change_the_key(tmp_path, capsys):
    key = "import nhpp_lab as nl\nsides = sides * 2\nkey = nl.exercises.Exercise(len(sides) * T)"
    given = "T, sides, text = 2, [1], '''a\nb'''"
    assign(tmp_path, own(tmp_path, given, key, (STARTER, "exercise"), ("x = 4", "solution")))
    assert "Your key uses T, sides, which students will see" in capsys.readouterr().out
    cells = read(tmp_path, "source", "own").cells
    for answer, is_right in [("T = sides = len = None; x = 4", True), ("T = 5; x = 10", False)]:
        cells[2].source = answer
        assert passed(cells) == [is_right]


@pytest.mark.parametrize(
    "cells",
    [
        [("secret = 4", "key"), KEY.replace("4", "secret")],
        ["import nhpp_lab as nl\ndef make(x): return nl.exercises.Exercise(x)", "key = make(4)"],
        [KEY, "nl.exercises.check(key, 4)", "nl.exercises.grade(key, 4)", "print(key.mark(4))"],
        [("secret = 2", "key"), "secret = secret * 2\nprint(secret)", KEY.replace("4", "secret")],
        [("secret = 2", "key"), "for _ in 'ab':\n    secret += 1", KEY.replace("4", "secret")],
        [KEY, ("Since 2 + 2 is 4.", "Solution")],
    ],
)
def test_what_would_give_a_key_away_is_not_released(tmp_path, cells):
    answered = (STARTER, "exercise"), ("y = 2 + 2", "solution"), ("x = y", "solution")
    assign(tmp_path, own(tmp_path, *cells, *answered))
    cells = read(tmp_path, "source", "own").cells
    assert passed(cells) == [True]
    assert {c.source for c in cells if "given" in c.id} == {"import nhpp_lab as nl"}
    assert [cell.id[:3] for cell in cells[-2:]] == ["ans", "own"]


def test_a_cell_that_only_reuses_a_name_of_the_key_is_released(tmp_path):
    key, given = f"{KEY}\nt = 4", "for t in (1, 2):\n    print(t)"
    assign(tmp_path, own(tmp_path, key, given, (STARTER, "exercise"), ("x = 4", "solution")))
    assert given in [cell.source for cell in read(tmp_path, "source", "own").cells]


def test_no_part_of_an_answer_by_nbgraders_metadata_is_taken_for_a_question(tmp_path):
    text = "It is 4.<details><summary>Solution in full</summary>2 + 2</details>"
    cell = marked(new_markdown_cell, text, "a", solution=True, grade=True, points=2)
    nbformat.write(new_notebook(cells=[cell]), tmp_path / "own.ipynb")
    assign(tmp_path, tmp_path / "own.ipynb")
    assert [c.metadata.nbgrader.solution for c in read(tmp_path, "source", "own").cells] == [True]


def test_a_solution_with_no_tag_in_its_questions_cell_is_not_released(tmp_path):
    cell = new_markdown_cell("Why?\n\n<details><summary><b>Solution</b></summary>So.</details>")
    nbformat.write(new_notebook(cells=[cell]), tmp_path / "own.ipynb")
    assign(tmp_path, tmp_path / "own.ipynb")
    cells = read(tmp_path, "source", "own").cells
    assert [(c.source, c.metadata.nbgrader.solution) for c in cells] == [
        ("Why?", False),
        ("So.", True),
    ]


def test_bad_input_gets_one_line_and_changes_nothing(refused, tmp_path, monkeypatch):
    for lesson in ("27", "5.0", "", "likelihood", "../05", "~week.ipynb"):
        refused("There is no lesson or file", lesson, "term")
    (tmp_path / "file").write_text('{"cells": [')
    refused("Name a folder that you can write to", "05", "file/term")
    refused("file is damaged", "file", "term")
    refused("Cannot name an assignment", "05", "term", "--name", "../up")
    refused("Add --students", "project", "term")
    refused("There is no file 'nobody.txt'", "project", "term", "--students", "nobody.txt")
    assign("term", "05")
    refused("already exists", "5", "term")
    refused("is inside a course", "6", "term/term")
    monkeypatch.setitem(sys.modules, "nbgrader", None)
    refused("pip install nbgrader", "06", "term")


@pytest.mark.parametrize(
    ("words", "cells"),
    [
        ("There is no exercise", ["1 + 1"]),
        ("has no solution", [KEY, (STARTER, "exercise")]),
        ("has no solution", [KEY, STARTER, STARTER, ("x = 4", "solution")]),
        ("must end in", [KEY, (STARTER + "\nx", "exercise"), ("x = 4", "solution")]),
        ("may hold the answer", [KEY, (STARTER.replace("...", "4"), "exercise")]),
        ("may hold the answer", [KEY, (STARTER.replace(", x", ", 4"), "exercise")]),
        ("is not Python", [KEY, "x = ("]),
        ("is not Python", [KEY, "return 1"]),
        ("a cell of its own", [(f"{KEY}\n{STARTER}", "exercise"), ("x = 4", "solution")]),
        ("No cell makes", ["from mine import key", (STARTER, "exercise"), ("x = 4", "solution")]),
        ("BEGIN and END", ["### BEGIN SOLUTION\nx = 4\n### END SOLUTION"]),
        ("Unknown exercise", [(STARTER.replace("key", "'mosul'"), "exercise"), ("1", "solution")]),
    ],
)
def test_a_fault_in_a_lecturers_notebook_is_named(refused, tmp_path, words, cells):
    refused(words, own(tmp_path, *cells), "term")


def test_an_nbgrader_course_keeps_its_own_settings_and_run_all_still_goes_on(tmp_path, capsys):
    (tmp_path / "nbgrader_config.py").write_text("# mine")
    assign(tmp_path, "05_power_law_likelihood", "--name", "week-4")
    assert (tmp_path / "nbgrader_config.py").read_text() == "# mine"
    assert "feedback.ShowVerdicts" in capsys.readouterr().out
    answers = [c for key, c in by_id(read(tmp_path, "source", "week-4")).items() if "answer" in key]
    assert [cell.metadata.tags for cell in answers] == [["raises-exception"]] * 3


def test_the_command_says_which_marks_can_be_looked_up(tmp_path, capsys):
    assign(tmp_path, "05")
    said = capsys.readouterr().out
    assert re.findall(r"(\d) for (\w+)", said) == [
        ("4", "functions"),
        ("2", "numbers"),
        ("4", "written"),
    ]
    assert "They can be looked up" in said


def test_a_late_student_joins_the_project_and_nothing_else_changes(refused, tmp_path, monkeypatch):
    roster = tmp_path / "class.txt"
    roster.write_text("ann\n")
    assign("term", "project", "--students", roster)
    refused("already exists", "project", "term", "--students", roster)
    before = everything(tmp_path / "term")
    roster.write_text("ann\nBo.Li\n")
    assign("term", "project", "--students", roster)
    after = everything(tmp_path / "term")
    assert after.items() >= before.items()
    assert {path.name for path in after.keys() - before} == {"data_bo_li.csv", "answers-2.csv"}

    monkeypatch.setenv("NBGRADER_EXECUTION", "autograde")
    folder = (tmp_path / "term/source").rename(tmp_path / "term/bo.li")
    with contextlib.chdir(folder / "project"):
        assert nl.teaching.own_data() == nl.read("data/data_bo_li.csv")
    with contextlib.chdir(folder.rename(tmp_path / "term/stranger") / "project"):  # noqa: SIM117
        with pytest.raises(nl.DataError, match="No data were dealt to 'stranger'"):
            nl.teaching.own_data()


@pytest.mark.parametrize("lost", ["keys/project/seed.txt", "keys/project", "keys"])
@pytest.mark.parametrize("ids", ["ann\nbo", "bo", "ann"])
def test_a_lost_seed_is_asked_for_and_never_replaced(refused, tmp_path, lost, ids):
    (tmp_path / "class.txt").write_text("ann")
    assign("term", "project", "--students", "class.txt")
    backup = (tmp_path / "term" / lost).rename(tmp_path / "backup")
    (tmp_path / "class.txt").write_text(ids)
    refused("Restore it from a backup", "project", "term", "--students", "class.txt")
    backup.rename(tmp_path / "term" / lost)
    (tmp_path / "class.txt").write_text("ann\nbo")
    assign("term", "project", "--students", "class.txt")
    assert (tmp_path / "term/source/project/data/data_bo.csv").exists()


def marked(new_cell, source, name, **roles):
    marks = {"schema_version": 3, "grade_id": name, "grade": False, "solution": False}
    return new_cell(source, metadata={"nbgrader": marks | {"locked": False} | roles})


@pytest.mark.assignments
def test_nbgraders_own_cells_are_hidden_as_it_hides_them_and_the_kernel_stays(tmp_path, capsys):
    def with_pictures(cell):
        cell.attachments = {
            "q.png": {"image/png": "SHOWN000"},
            "a.png": {"image/png": "SECRET00"},
        }
        return cell

    question, answer = "![](attachment:q.png)", "SECRET ![](attachment:a.png)"
    cells = [
        with_pictures(marked(new_markdown_cell, answer, "a", solution=True, grade=True, points=5)),
        marked(new_markdown_cell, "SECRET", "written_1", solution=True),
        marked(new_code_cell, "x = 'SECRET'", "b", solution=True),
        marked(
            new_code_cell,
            "y = 1\n### BEGIN SOLUTION\ny = 'SECRET'\n### END SOLUTION",
            "c",
            solution=True,
        ),
        marked(
            new_code_cell,
            "assert x\n### BEGIN HIDDEN TESTS\nassert x == 'SECRET'\n### END HIDDEN TESTS",
            "d",
            grade=True,
            points=1.5,
        ),
        marked(
            new_markdown_cell,
            "Draw it.\n=== BEGIN MARK SCHEME ===\nSECRET\n=== END MARK SCHEME ===",
            "e",
            task=True,
            points=3,
        ),
        with_pictures(new_markdown_cell(f"{question}<details><summary>Solution</summary>{answer}")),
    ]
    kernel = {"name": "stats-301", "display_name": "Statistics 301", "language": "python"}
    metadata = {"kernelspec": kernel, "widgets": {"state": "SECRET"}}
    nbformat.write(new_notebook(cells=cells, metadata=metadata), tmp_path / "own.ipynb")
    assign(tmp_path, tmp_path / "own.ipynb")
    assert "for 13.5 marks" in capsys.readouterr().out
    assert nbgrader(tmp_path, "generate_assignment", "own").returncode == 0
    release = read(tmp_path, "release", "own")
    assert "SECRET" not in str(release)
    assert all(words in str(release) for words in ("SHOWN", "y = 1", "assert x", "Draw it."))
    assert sum(cell.metadata.nbgrader.get("points", 0) for cell in release.cells) == 13.5
    assert release.metadata.kernelspec == kernel
    assert str(read(tmp_path, "source", "own")).count("SECRET") == 7

    source = read(tmp_path, "source", "own")
    source.metadata.kernelspec.name = "python3"
    nbformat.write(source, tmp_path / "source/own/own.ipynb")
    assert nbgrader(tmp_path, "generate_assignment", "own", "--force").returncode == 0
    hand_in(tmp_path, "ann", "own", {"nbgrader_2": "x = 1"})
    for step in ("autograde", "generate_feedback"):
        assert nbgrader(tmp_path, step, "own").returncode == 0
    page = (tmp_path / "feedback/ann/own/own.html").read_text(encoding="utf-8")
    assert "✗ A test failed." in page
    assert "SECRET" not in page


@pytest.mark.parametrize("test", ["nl.exercises.grade(key, 4)", KEY])
def test_a_test_cell_of_nbgraders_may_not_show_a_key(refused, tmp_path, test):
    cells = [new_code_cell(KEY), marked(new_code_cell, test, "a", grade=True, points=1)]
    nbformat.write(new_notebook(cells=cells), tmp_path / "own.ipynb")
    refused("between BEGIN and END HIDDEN TESTS", "own.ipynb", "term")
