import os

import pandas as pd
import pytest

import nhpp_lab as nl
from nhpp_lab._exports import as_csv

CLASS = ["s1", "../s2", "طالب 3", "=1+1", *range(8)]


def test_each_file_gives_the_answers_in_the_key(tmp_path):
    key = nl.class_data(CLASS, tmp_path, rng=2**70)
    files = sorted((tmp_path / "students").iterdir())
    assert len({path.read_bytes() for path in files}) == len(CLASS)
    for row in key.to_dict("records"):
        data = nl.read(tmp_path / "students" / row["file"])
        fit = nl.fit(data, getattr(nl, row["model"]))
        assert fit.params == {name: row[f"fitted_{name}"] for name in fit.params}
        assert (len(data), nl.trend_test(data).statistic) == (row["events"], row["laplace_z"])
        truth = type(fit.model)(*(row[f"true_{name}"] for name in fit.params))
        assert 59 < truth.mean(data.end) < 121
    assert pd.read_csv(tmp_path / "answers.csv")["student"][3] == "'=1+1"


def test_a_late_student_changes_nothing_and_nothing_is_overwritten(tmp_path):
    first = nl.class_data(["a", "b"], tmp_path, rng=1)
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.csv")}
    second = nl.class_data(["late", "b", "a"], tmp_path, rng=1)
    assert second["loglik"].tolist()[1:] == first["loglik"].tolist()[::-1]
    with pytest.raises(nl.DataError, match="other data"):
        nl.class_data(["new", "a"], tmp_path, rng=2)
    assert all(path.read_bytes() == content for path, content in before.items())
    assert {p.name for p in set(tmp_path.rglob("*.csv")) - set(before)} == {
        "answers-2.csv",
        "data_late.csv",
    }


def test_the_lecturers_own_model_and_bad_lists(tmp_path):
    key = nl.class_data(["a"], tmp_path, rng=1, models=[nl.Homogeneous(1e-9)], end=5)
    assert "needs" in key["note"][0]
    assert nl.read(tmp_path / "students" / "data_a.csv") == nl.Events([], 5)
    for students, message in (
        (["A b", "a-B"], "share the file"),
        ("abc", "list"),
        ([], "list"),
        (30, "list"),
    ):
        with pytest.raises(nl.DataError, match=message):
            nl.class_data(students, tmp_path, rng=1)


def scaled(key, factor):
    return key.assign(**{name: key[name] * factor for name in key.select_dtypes(float)})


def test_a_key_that_differs_in_its_last_digits_is_the_same_key(tmp_path):
    key, path = nl.class_data(CLASS, tmp_path, rng=1), tmp_path / "answers.csv"
    path.write_bytes(older := as_csv(scaled(key, 1 + 9e-6)))
    os.utime(path, (0, 0))
    pd.testing.assert_frame_equal(nl.class_data(CLASS, tmp_path, rng=1), key)
    assert list(tmp_path.glob("*.csv")) == [path]
    assert (path.read_bytes(), path.stat().st_mtime) == (older, 0)


@pytest.mark.parametrize(
    "other",
    [
        lambda key: as_csv(scaled(key, 1 + 2e-5)),
        lambda key: as_csv(key.assign(student=["20260001", "20260003"])),
        lambda key: as_csv(key.assign(model="Linear")),
        lambda key: as_csv(key.assign(loglik=None)),
        lambda key: as_csv(key.assign(mark=7)),
        lambda key: as_csv(key.rename(columns={"loglik": "aic"})),
        lambda key: as_csv(key[:1]),
        lambda key: b"",
        lambda key: b"\xff\xfe\0",
    ],
    ids=["numbers", "student", "text", "blank", "column", "header", "row", "empty", "binary"],
)
def test_any_other_key_is_kept_and_the_new_one_is_saved_beside_it_once(tmp_path, other):
    students = [20260001, 20260002]
    key = nl.class_data(students, tmp_path, rng=1)
    (tmp_path / "answers.csv").write_bytes(other(key))
    for _ in range(2):
        nl.class_data(students, tmp_path, rng=1)
    saved = {path.name: path.read_bytes() for path in tmp_path.glob("*.csv")}
    assert saved == {"answers.csv": other(key), "answers-2.csv": as_csv(key)}


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.rglob("*.csv")}


def test_an_id_gives_the_same_files_as_a_number_or_as_text_on_any_platform(tmp_path, monkeypatch):
    nl.class_data(["1041"], tmp_path / "text", rng=5)
    monkeypatch.setattr(os, "linesep", "\r\n")
    for number, ids in enumerate([[1041], [1041.0], pd.Series([1041], dtype="float32").values]):
        nl.class_data(ids, tmp_path / str(number), rng=5)
        assert files_in(tmp_path / str(number)) == files_in(tmp_path / "text")


def test_a_class_that_was_stored_on_windows_keeps_its_files(tmp_path):
    stored = nl.class_data(["1041"], tmp_path, rng=5)
    for path in tmp_path.rglob("*.csv"):
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    before = files_in(tmp_path)
    pd.testing.assert_frame_equal(nl.class_data(["1041"], tmp_path, rng=5), stored)
    assert files_in(tmp_path) == before


def test_the_number_1041_0_is_student_1041_whatever_the_folder_holds(tmp_path):
    nl.class_data(["1041.0"], tmp_path, rng=5)
    before = files_in(tmp_path)
    assert nl.class_data([1041.0], tmp_path, rng=5)["file"].tolist() == ["data_1041.csv"]
    assert files_in(tmp_path).items() > before.items()
