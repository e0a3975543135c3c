"""Long work shows a bar, which leaves nothing behind."""

import re
import time

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient

import nhpp_lab as nl
from nhpp_lab import _progress
from nhpp_lab._notebooks import store_pictures
from tests.helpers import Wave

NTDS = nl.fit(nl.load("ntds"), nl.DelayedS)


@pytest.fixture
def _at_once(monkeypatch):
    monkeypatch.setattr(_progress, "DELAY", 0)
    monkeypatch.setattr(_progress, "PAUSE", 0)
    monkeypatch.setattr(_progress, "_is_wanted", True)


@pytest.mark.usefixtures("_at_once")
@pytest.mark.parametrize(
    ("name", "work"),
    [
        ("Fitting", lambda: nl.fit(NTDS.data, nl.InflectionS)),
        ("Intervals", lambda: nl.intervals(NTDS, method="bootstrap", replications=20)),
        ("Forecast", lambda: nl.forecast(NTDS, until=300)),
        ("Test of fit", lambda: nl.goodness_of_fit(NTDS, replications=19)),
        ("Comparing", lambda: nl.compare(NTDS.data)),
        ("Simulating", lambda: nl.simulate(Wave(5, 0.5), end=10)),
        ("Running", lambda: nl.study(nl.PowerLaw(1, 2), events=5, replications=10)),
        ("Searching", lambda: nl.search.minimize(lambda p: p[:, 0], [(0, 1)])),
    ],
)
def test_there_is_one_bar_which_is_wiped_and_can_be_switched_off(capsys, name, work):
    work()
    *lines, blank, rest = capsys.readouterr().err.split("\r")[1:]
    assert {line.split(":")[0] for line in lines} == {name}
    assert (blank.strip(), rest) == ("", "")
    assert len(blank) >= max(map(len, lines))
    assert nl.show_progress(False) is True
    work()
    assert capsys.readouterr().err == ""


@pytest.mark.usefixtures("_at_once")
def test_a_loop_inside_another_moves_the_bar_within_its_step(capsys):
    with _progress.task("Work"):
        for size in _progress.steps([4, 8], [4, 8]):
            list(_progress.steps(range(size // 2)))
    counts = [int(n) for n in re.findall(r"(\d+)/12 ", capsys.readouterr().err)]
    assert counts == [2, 4, 4, 6, 8, 10, 12, 12]


def test_quick_work_shows_nothing(capsys, monkeypatch):
    monkeypatch.setattr(_progress, "_is_wanted", True)
    monkeypatch.setattr(time, "perf_counter", lambda: 0.0)
    nl.forecast(NTDS, until=300)
    assert capsys.readouterr().err == ""


@pytest.mark.usefixtures("_at_once")
def test_an_interrupt_stops_the_work_and_the_next_call_has_its_own_bar(capsys):
    calls = []

    def criterion(model, data):
        if len(calls) == 50:
            raise KeyboardInterrupt
        calls.append(model)
        return np.float64(len(calls))

    with pytest.raises(KeyboardInterrupt):
        nl.fit(NTDS.data, nl.PowerLaw, criterion=criterion)
    assert capsys.readouterr().err.endswith(" \r")
    nl.forecast(NTDS, until=300)
    assert "Forecast:" in capsys.readouterr().err


def test_a_notebook_shows_the_bar_and_stores_none_of_it():
    code = """
import time, nhpp_lab as nl
nl.show_progress()
def slow(data):
    time.sleep(0.02)
    return {"rate": 1}
study = nl.study(nl.Homogeneous(1), events=5, estimators=[slow], replications=200)
"""
    notebook, shown = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)]), []

    class Client(NotebookClient):
        def process_message(self, message, *where):
            shown.append(message["content"].get("data", {}).get("text/plain", ""))
            return super().process_message(message, *where)

    Client(notebook, kernel_name="python3").execute()
    assert any("100/200" in text for text in shown)
    assert [output.get("data") for output in notebook.cells[0].outputs] == [{}]
    store_pictures(notebook)
    assert notebook.cells[0].outputs == []
