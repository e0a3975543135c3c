"""What lecturers and students keep from a release: class data, analyses and lessons."""

import json
import shutil

import pandas as pd
import pytest

import nhpp_lab as nl
from tests.released.observe import cases, evaluate, run_cell


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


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
    evaluate(release, f"nl.class_data({old}, folder='again')")
    assert student_files(tmp_path / "again") == student_files(stored)
    was, now = read_key(stored), read_key("again")
    for table in (was, now):  # the order of tied families is an accident of rounding
        table["lowest_aic"] = [sorted(names.split(" = ")) for names in table["lowest_aic"]]
    pd.testing.assert_frame_equal(now[list(was)], was, rtol=1e-5, atol=1e-12)


@cases("classes.json")
def test_a_student_can_join_a_stored_class(release, key, old, tmp_path):
    stored = release / "class_data" / key
    folder = shutil.copytree(stored, tmp_path / "class")
    evaluate(release, f"nl.class_data(['late'] + {old}, folder='class')")
    assert student_files(folder).items() > student_files(stored).items()
    assert (folder / "answers.csv").read_bytes() == (stored / "answers.csv").read_bytes()
    assert (folder / "answers-2.csv").exists()


@cases("workbench.json")
@pytest.mark.filterwarnings("ignore:With .* events, these limits")
def test_a_downloaded_notebook_runs(release, key, old):
    names = {"__name__": "__main__"}
    for cell in json.loads(old)["cells"]:
        if cell["cell_type"] == "code":
            run_cell(cell["source"], names)
    assert isinstance(names["fit"], nl.Fit)


@cases("lessons.json")
@pytest.mark.filterwarnings("ignore:With .* events, these limits")
def test_a_lesson_runs_and_its_solutions_are_marked_right(release, key, old):
    names, pending, marked = {"__name__": "__main__"}, None, 0
    for cell in old:
        if "code" in cell:
            run_cell(cell["code"], names)
        elif "exercise" in cell:
            assert run_cell(cell["exercise"], names).status == "blank"
            pending = cell["exercise"].splitlines()[-1]
        else:
            for block in cell["solution"]:
                run_cell(block, names)
            if pending:
                verdict = run_cell(pending, names)
                assert verdict.status == "right", (pending, verdict)
                pending, marked = None, marked + 1
    assert marked == sum("exercise" in cell for cell in old) >= 2
