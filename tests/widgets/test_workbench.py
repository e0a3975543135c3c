import csv
import datetime as dt
import io

import nbformat
import pytest
from matplotlib import pyplot

import nhpp_lab as nl
from tests.helpers import MyPower, restricted
from tests.reading.forms import write

NASTY = ["<b>x</b>", "$a_$", "=1+1", 'it\'s "so"\\']


def upload(widget, name, content):
    file = {"name": name, "type": "", "size": len(content), "content": memoryview(content)}
    widget.controls["upload"].value = (file | {"last_modified": dt.datetime.now(dt.UTC)},)
    assert widget.error is None


def run_notebook(widget):
    """Run the downloaded notebook, and return the value of each cell's last line."""
    notebook, names, values = nbformat.reads(widget.downloads["analysis.ipynb"].decode(), 4), {}, []
    nbformat.validate(notebook)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            *lines, last = cell.source.splitlines()
            exec("\n".join([*lines, f"_ = {last}"]), names)
            values.append(names["_"])
    pyplot.close("all")
    return values


@pytest.mark.parametrize("name", ["mosul_power", "tandem", "valve_seats"])
def test_the_notebook_gives_the_same_numbers(name):
    widget = nl.widgets.Workbench(nl.load(name))
    values, tables = run_notebook(widget), widget.result.tables
    pvalues = [x.pvalue for x in values if hasattr(x, "pvalue") and x.name != "Frailty test"]
    assert pvalues == [*tables["Trend"]["pvalue"], *tables["Checks"]["pvalue"]]
    assert repr(values[-1]) == repr(widget.result.forecast)
    assert widget.result.fit in [value for value in values if isinstance(value, nl.Fit)]


@pytest.mark.parametrize("name", NASTY)
@pytest.mark.filterwarnings("ignore:.*too few events")
def test_names_stay_text(name):
    rows = [[name, t, 1] for t in (1, 4, 5, 7)] + [[name, 9, 0], ["B", 3, 1], ["B", 8, 0]]
    widget = nl.widgets.Workbench()
    upload(widget, name, write(["engine", "hours", "event"], rows))
    widget.controls["unit"].value = name
    assert widget.error is None
    assert "<b>x" not in widget._report.value + widget._line.value
    assert run_notebook(widget)[0] == widget.data == widget.result.data
    assert name in widget.data.names
    cells = [
        cell
        for row in csv.reader(io.StringIO(widget.downloads["data.csv"].decode()))
        for cell in row
    ]
    assert cells.count("'=1+1" if name == "=1+1" else name) == 3


def test_a_bad_file_leaves_nothing_stale_and_can_be_corrected(tmp_path):
    widget = nl.widgets.Workbench()
    widget.controls["paste"].value = "3\n1\n4\n1\n5\n9"
    assert (widget.result, widget.downloads, widget._report.value) == (None, {}, "")
    assert "What is each row?" in widget.status
    widget.controls["kind"].value = "gaps"
    widget.controls["end"].value = "30,5"
    assert widget.result.data == nl.Events([3, 4, 8, 9, 14, 23], 30.5)
    widget.controls["until"].value = "soon"
    assert (widget.result, widget.error) == (None, None)

    (tmp_path / "next.csv").write_text("time\n2\n40")
    widget.controls["path"].value = f'"{tmp_path / "next.csv"}"'
    assert widget.result.data == nl.Events([2, 40])  # the last file's corrections are gone
    assert run_notebook(widget)[0] == widget.data
    widget.controls["path"].value = str(tmp_path / "none.csv")
    assert "no file" in widget.status
    widget.controls["example"].value = "coal"
    assert widget.result.data == nl.load("coal")


@pytest.mark.parametrize(
    ("data", "step", "words"),
    [
        (nl.Events([], 5), "Models", "No model can be fitted"),
        (nl.Events([2], 5), "Data", "That is few"),
        (nl.Events([2], 5), "Forecast", "could not be checked"),
        (nl.Counts([7]), "Trend", "No answer"),
        (nl.load("old_faithful"), "Checks", "does not fit"),
        (nl.load("old_faithful"), "Forecast", "too regular"),
        (nl.load("musa_sys1"), "Trend", "seems to fall"),
        (nl.load("badush_mill"), "Checks", "rounded"),
    ],
)
def test_it_is_honest(data, step, words):
    widget = nl.widgets.Workbench(data)
    assert words in widget.result.sentences[step]
    assert words in widget._report.value + widget.status


def test_clustered_earthquakes_are_rejected():
    assert "does not fit" in nl.analyse(restricted("japan_quakes"), rng=0).sentences["Checks"]


def test_a_model_with_no_estimate_is_not_replaced_by_another():
    result = nl.analyse(nl.load("mosul_power"), model=nl.GoelOkumoto, rng=0)
    assert (result.fit, result.forecast) == (None, None)
    assert "no finite estimate" in result.sentences["Fit"]
    assert "MyPower" in nl.analyse(nl.Events([], 5), model=MyPower).calls["Models"][0]
