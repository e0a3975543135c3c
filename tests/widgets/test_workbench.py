import html
import re

import nbformat
import numpy as np
import pytest

import nhpp_lab as nl
from tests.reading.answers import outcome, rows_of
from tests.reading.forms import write
from tests.reading.test_read_inputs import CASES, INPUTS

NASTY = ["<b>x</b>", "$a_$", "=1+1", 'it\'s "so"\\']


def upload(widget, name, content, size=None):
    """Send what the view sends."""
    message = {"name": name, "size": size or len(content)}
    widget.controls["upload"]._handle_custom_msg(message, [memoryview(content)])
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
    return values


@pytest.mark.parametrize("name", ["mosul_power", "tandem", "valve_seats"])
def test_the_notebook_gives_the_same_numbers(name):
    widget = nl.widgets.Workbench(nl.load(name))
    values = run_notebook(widget)
    assert values[1].sentences == widget.result.sentences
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
    assert "<b>x" not in widget._report.value + widget._image.status
    assert run_notebook(widget)[0] == widget.data == widget.result.data
    assert name in widget.data.names
    assert list(widget.downloads) == ["report.html", "analysis.ipynb"]
    assert f"<td>{html.escape(name, quote=False)}</td>" in widget.downloads["report.html"].decode()


def test_a_bad_file_leaves_nothing_stale_and_can_be_corrected(tmp_path):
    widget = nl.widgets.Workbench()
    widget.controls["paste"].value = "3\n1\n4\n1\n5\n9"
    assert (widget.result, widget.downloads, widget._report.value) == (None, {}, "")
    assert "what each row is" in widget.status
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
        (nl.Events([], 5), "Answer", "No event was observed"),
        (nl.Events([2], 5), "Answer", "With only 1 event"),
        (nl.Counts([7]), "Checks", "too few data"),
        (nl.load("old_faithful"), "Checks", "does not fit"),
        (nl.load("musa_sys1"), "Trend", "is falling"),
    ],
)
def test_it_is_honest(data, step, words):
    widget = nl.widgets.Workbench(data)
    assert words in widget.result.sentences[step]
    assert words in widget._report.value + widget._answer.value


def test_a_model_with_no_estimate_is_not_replaced_by_another():
    result = nl.analyse(nl.load("mosul_power"), model=nl.GoelOkumoto, rng=0)
    assert (result.fit, result.forecast) == (None, None)
    assert "no finite estimate" in result.sentences["Fit"]


def shown(widget):
    """Return the role above each column, the words beside the table, and the buttons' words."""
    view = widget._file
    words = " ".join(x.value for x in view._side.children if x not in view.buttons)
    words = html.unescape(re.sub("<.*?>", "", words))
    return [menu.label for menu in view.roles], words, [x.description for x in view.buttons]


def opened(name):
    widget = nl.widgets.Workbench()
    upload(widget, name, (INPUTS / name).read_bytes())
    return widget


def test_the_file_is_shown_with_its_roles_and_one_sentence():
    widget = opened("visits_per_day.csv")
    assert shown(widget) == (["interval", "count"], "388 events in 10 days of observation.", [])
    assert "nl.read(&#x27;visits_per_day.csv&#x27;)" in widget._file._call.value
    assert "nl.read('visits_per_day.csv')" in widget.code

    widget.controls["paste"].value = "<i>Log</i>\n\ntime,<b>\n1,$a$\n2,y\nTotal,"
    time, other = (box.children[1].value for box in widget._file._columns.children[1:])
    assert shown(widget)[0] == ["time of event", "left out"]
    assert (time.count("nhpp-grey"), other.count("nhpp-grey")) == (0, 3)
    assert "&lt;b&gt;" in other
    assert "&lt;i&gt;Log" in widget._file._above.value
    widget.controls["example"].value = "coal"
    assert widget._file.box.layout.display == "none"


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_every_question_can_be_answered_with_its_buttons(name):
    widget = opened(name)
    for _ in range(3):
        if points := widget._form.attempt.points:
            assert str(points[0])[:20] in widget.status
            widget._file.buttons[0].click()
    assert (widget.error, widget._form.attempt.points) == (None, [])
    assert (widget.result is None) == (name == "rate_table.csv")
    assert outcome(INPUTS / name, **widget._form.options())[0] == widget._form.attempt.data


def test_a_role_is_corrected_and_the_others_stay():
    widget = opened("start_stop.csv")
    whole, roles = widget.data, ["system", "start of observation", "event or stop", "event or not"]
    assert shown(widget)[0] == roles
    widget._file.roles[1].label = "left out"
    assert shown(widget)[0] == [roles[0], "left out", *roles[2:]]
    assert widget.result.data.spans.start.tolist() == [0, 0]
    widget._file.roles[1].label = "start of observation"
    assert widget.result.data == whole

    widget.controls["paste"].value = "week,faults,staff,shift\n1,3,2,a\n2,5,4,b\n3,5,1,a\n4,19,1,b"
    assert widget.result is None
    for i, label in [(2, "exposure"), (3, "covariate"), (1, "running total")]:
        widget._file.roles[i].label = label
    expected = nl.Counts(
        [3, 2, 0, 14], exposure=[2, 4, 1, 1], covariates={"shift": list("abab")}, unit="weeks"
    )
    assert widget.result.data == run_notebook(widget)[0] == expected
    widget.controls["forget"].click()
    assert shown(widget)[0] == ["interval", "count", "left out", "left out"]
    assert "No role is known for column 'staff', 'shift'" in shown(widget)[1]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["start_stop.csv", "weekday.csv", "quakes.csv", "tickets.csv"])
def test_no_choice_of_roles_breaks_it(name):
    widget, rng = opened(name), np.random.default_rng(0)
    for _ in range(25):
        menus = [menu for menu in widget._file.roles if not menu.disabled]
        menu = menus[rng.integers(len(menus))]
        menu.index = int(rng.integers(len(menu.options)))
        assert widget.error is None, widget.status


def test_a_new_model_or_horizon_does_not_read_the_file_again(tmp_path):
    (path := tmp_path / "log.csv").write_text("time\n5\n2\n7\n1")
    widget = nl.widgets.Workbench()
    widget.controls["path"].value = str(path)
    data = widget.data
    path.unlink()
    widget.controls["family"].value = nl.PowerLaw
    widget.controls["until"].value = "9"
    assert (widget.data is data, widget.result.forecast.until) == (True, 9)
    assert "was in no order" in widget.status  # the warning stays too
    widget.controls["kind"].value = "times"
    assert "no file" in widget.status


def test_all_open_points_stand_beside_the_table_and_the_boxes_take_dates():
    widget = opened("press_checks.csv")
    roles, words, buttons = shown(widget)
    assert roles == ["time of event", "system", "left out", "marks the events"]
    assert re.search("1. No role is known.*2. When did observation begin", words)
    assert (widget.result, widget._answer.value) == (None, "")
    assert buttons[0] == "Our guess is right"
    widget._file.buttons[0].click()
    assert widget["where"] == "Downtime: Press_Failure"
    typed = {
        "start": "2024-03-01",
        "end": "2024-03-21",
        "since": "2024-03-03",
        "until": "2024-04-01",
    }
    for box, text in typed.items():
        widget.controls[box].value = text
    assert (widget.data.n_events, widget.result.data.start) == (12, 2)
    assert "to Mon 2024-04-01" in widget._answer.value
    assert repr(run_notebook(widget)[-1]) == repr(widget.result.forecast)
    assert widget.figure.axes[0].get_xlabel() == "date"
    widget._answered({"where": None})
    widget.controls["where"].value = "Downtime: No_Press_Failure"
    assert widget.data.n_events == 26
    widget.controls["until"].value = "2025"
    assert "Is that the year 2025" in widget.status


def test_a_handle_writes_a_date():
    widget = nl.widgets.Workbench(
        nl.Events([9, 80, 200, 310], 400, unit="days", origin="2024-01-01")
    )
    widget._drag("until", 500.3, 0)
    assert widget["until"] == "2025-05-15"


def test_a_file_that_is_too_large_is_refused_and_no_other_answer_stays():
    widget = nl.widgets.Workbench()
    upload(widget, "large.csv", b"", size=widget.controls["upload"].limit + 10**6)
    assert "large.csv: The file has 11.0 MB, and an upload can have 10 MB" in widget.status
    assert (widget.result, widget._answer.value, widget.downloads) == (None, "", {})


@pytest.mark.parametrize("origin", [None, "2024-01-01"])
def test_the_reports_table_of_systems_is_read_with_no_question(origin):
    windows = {"A": ([9], 31, 0), "B": ([20, 60], 68, 14), "C": ([], 50, 3)}
    labels = {"unit": "days", "origin": origin}
    fleet = nl.Fleet({x: nl.Events(t, b, start=a, **labels) for x, (t, b, a) in windows.items()})
    again = nl.read(nl.analyse(fleet, rng=0).tables["Data"])
    assert rows_of(again).tolist() == rows_of(fleet).tolist()
    assert again.origin == fleet.origin
