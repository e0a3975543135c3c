"""What lecturers and students keep from a release: class data, analyses, lessons and terms."""

import json
import re
import shutil

import pandas as pd
import pytest

import nhpp_lab as nl
from nhpp_lab import cli
from nhpp_lab.teaching.assignment import FEEDBACK_SETTING
from tests.course.notebooks import SHOWN_ON_PURPOSE, read
from tests.helpers import ROOT
from tests.released.observe import HERE, RELEASES, cases, run_cell
from tests.teaching.term import assign, everything, exported, hand_in, nbgrader, worked

pytestmark = pytest.mark.released
# These questions of 0.1.0 ask for less than their checks now do. See `docs/releases.md`.
SUPERSEDED = {("v0_1_0", "quiet_third_year"), ("v0_1_0", "german_pump")}


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def sources(path):
    return [cell["source"] for cell in json.loads(path.read_bytes())["cells"]]


def read_key(folder):
    return pd.read_csv(f"{folder}/answers.csv", dtype={"student": str})


def student_files(folder):
    return {path.name: path.read_bytes() for path in (folder / "students").iterdir()}


@cases("classes.json")
def test_each_students_file_gives_the_answers_in_the_key(release, key, old):
    folder = release / "class_data" / key
    rows = read_key(folder).to_dict("records")
    assert {row["file"] for row in rows} == set(student_files(folder))
    for row in rows:
        data = nl.read(folder / "students" / row["file"])
        fit, test = nl.fit(data, getattr(nl, row["model"])), nl.trend_test(data)
        answers = {f"fitted_{name}": value for name, value in fit.params.items()} | {
            "events": len(data),
            "end": data.end,
            "loglik": fit.loglik,
            "laplace_z": test.statistic,
            "laplace_p": test.pvalue,
            "expected_next": fit.model.expected(1.2 * data.end, start=data.end),
        }
        assert answers == pytest.approx({name: row[name] for name in answers}, rel=1e-5)
        assert nl.compare(data)["model"].iloc[0] in row["lowest_aic"].split(" = ")


@cases("classes.json")
def test_the_same_seed_gives_the_same_files_and_key(release, key, old, tmp_path):
    stored = release / "class_data" / key
    eval(f"nl.class_data({old}, folder='again')")
    assert student_files(tmp_path / "again") == student_files(stored)
    was, now = read_key(stored), read_key("again")
    for table in (was, now):  # the order of tied families is an accident of rounding
        table["lowest_aic"] = [sorted(names.split(" = ")) for names in table["lowest_aic"]]
    pd.testing.assert_frame_equal(now[list(was)], was, rtol=1e-5, atol=1e-12)


@cases("classes.json")
def test_a_student_can_join_a_stored_class(release, key, old, tmp_path):
    stored = release / "class_data" / key
    folder = shutil.copytree(stored, tmp_path / "class")
    eval(f"nl.class_data(['late'] + {old}, folder='class')")
    assert student_files(folder).items() > student_files(stored).items()
    assert (folder / "answers.csv").read_bytes() == (stored / "answers.csv").read_bytes()
    assert (folder / "answers-2.csv").exists()


@cases("workbench.json")
def test_a_downloaded_notebook_runs(release, key, old):
    names = {"__name__": "__main__"}
    for cell in json.loads(old)["cells"]:
        if cell["cell_type"] == "code":
            run_cell(cell["source"], names)
    assert isinstance(names["fit"], nl.Fit)


@SHOWN_ON_PURPOSE
@pytest.mark.parametrize(
    "path", sorted(HERE.glob("v*/course/*.ipynb")), ids=lambda x: f"{x.parts[-3]}-{x.stem}"
)
def test_a_lesson_runs_and_its_solutions_are_marked_right(path):
    names, pending, marked = {"__name__": "__main__"}, None, 0
    cells = read(path)["cells"]
    for cell in cells:
        if "exercise" in cell["tags"]:
            assert run_cell(cell["text"], names).status == "blank"
            pending = cell["text"].splitlines()[-1]
        elif cell["cell_type"] == "code":
            run_cell(cell["text"], names)
        elif "solution" in cell["tags"]:
            for block in re.findall(r"```python\n(.*?)```", cell["text"], re.S):
                run_cell(block, names)
            if pending:
                verdict = run_cell(pending, names)
                is_superseded = (path.parts[-3], pending.split('"')[1]) in SUPERSEDED
                assert verdict.status == ("wrong" if is_superseded else "right"), (pending, verdict)
                pending, marked = None, marked + 1
    assert marked == sum("exercise" in cell["tags"] for cell in cells) >= 2


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_a_copy_of_the_course_is_updated_and_an_edited_lesson_is_kept(release, tmp_path):
    folder = shutil.copytree(release / "course", tmp_path / "mine")
    edited = folder / "05_power_law_likelihood.ipynb"
    edited.write_bytes(mine := edited.read_bytes().replace(b"= ...", b"= 0.5", 1))
    assert mine != (release / "course" / edited.name).read_bytes()
    assert cli.main(["course", str(folder), "--update"]) == 0
    assert edited.read_bytes() == mine
    for path in (ROOT / "course").glob("*.*"):
        if path.name == edited.name:
            continue
        old = release / "course" / path.name
        # A lesson whose text is current keeps its outputs, which may be the learner's own.
        is_current = path.suffix == ".ipynb" and old.exists() and sources(old) == sources(path)
        assert (folder / path.name).read_bytes() == (old if is_current else path).read_bytes()


@pytest.fixture
def term(tmp_path):
    return shutil.copytree(HERE / "v0_2_0/term", tmp_path / "term")


def test_a_stored_term_is_still_marked(term):
    for name in ("lesson_05", "project"):
        hand_in(term, "s1041", name, worked(term, name))
        hand_in(term, "s1042", name, {})
    assert nbgrader(term, "autograde", "*").returncode == 0
    assert exported(term) == {
        ("s1041", "lesson_05"): 6,
        ("s1041", "project"): 8,
        ("s1042", "lesson_05"): 0,
        ("s1042", "project"): 0,
    }
    assert FEEDBACK_SETTING in (ROOT / "docs/releases.md").read_text(encoding="utf-8")
    with (term / "nbgrader_config.py").open("a") as settings:
        print(FEEDBACK_SETTING, file=settings)
    assert nbgrader(term, "generate_feedback", "project", "--student", "s1042").returncode == 0
    page = (term / "feedback/s1042/project/project.html").read_text(encoding="utf-8")
    assert page.count("✗ Not answered yet.") == 4
    assert "own_families" not in page


def test_a_stored_seed_gives_the_stored_data_and_a_late_student_can_join(term, tmp_path):
    keys = term / "keys/project"
    nl.class_data(["s1041", "s1042"], "again", rng=int((keys / "seed.txt").read_text()))
    assert student_files(tmp_path / "again") == student_files(keys)
    before = everything(term)
    (tmp_path / "class.txt").write_text("s1041\ns1042\nlate\n")
    assign(term, "project", "--students", "class.txt")
    after = everything(term)
    assert after.items() >= before.items()
    assert {path.name for path in after.keys() - before} == {"data_late.csv", "answers-2.csv"}
