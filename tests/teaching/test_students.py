import pandas as pd
import pytest

import nhpp_lab as nl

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
    for students, message in ((["A b", "a-B"], "share the file"), ("abc", "list"), ([], "list")):
        with pytest.raises(nl.DataError, match=message):
            nl.class_data(students, tmp_path, rng=1)
