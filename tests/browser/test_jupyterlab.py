import re
import shutil
import urllib.error
import urllib.request
import uuid

import nbformat
import pytest
from nbclient import NotebookClient
from playwright.sync_api import expect

import nhpp_lab as nl
from nhpp_lab._notebooks import WIDGET_VIEW
from nhpp_lab.teaching.editions import edition
from tests.browser import lab
from tests.helpers import LESSONS
from tests.reading.forms import write
from tests.reading.test_read_inputs import INPUTS

pytestmark = lab.MARKS


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("learner")


@pytest.fixture(scope="module")
def address(home):
    with lab.launcher(home) as url:
        yield url


@pytest.fixture(scope="module")
def window(address):
    assert lab.CHROMIUM, "CI must install chromium"
    with lab.browser_page() as page:
        page.goto(address)
        lab.wait_for_kernel(page)
        yield page


@pytest.fixture
def page(window):
    """A test that fails must not leave its notebook to the next."""
    yield window
    lab.close(window)


def run_lesson(page, home, lesson):
    """Open a fresh copy of a lesson, and run it in a kernel of its own."""
    name = f"{uuid.uuid4()}.ipynb"
    shutil.copy(lesson, home / "nhpp-course" / name)
    lab.command(page, "docmanager:open", path=name)
    return lab.run_all(page)


def test_the_server_wants_its_token(address):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with pytest.raises(urllib.error.HTTPError, match="403"):
        direct.open(address.split("/lab")[0] + "/api/contents")


def test_a_learner_runs_lesson_00_drags_a_slider_and_saves(page, home):
    notebook = lab.run_all(page)
    expect(notebook.locator("h1")).to_contain_text("Start here")
    widget = notebook.locator(".nhpp-widget")
    status, image = widget.locator(".nhpp-headline"), widget.locator("img")
    expect(status).to_contain_text("Log-likelihood (higher is better) -157.96")
    image.scroll_into_view_if_needed()
    before = image.screenshot()

    lab.drag(page, widget, slider=1, pixels=-40)
    expect(status).not_to_contain_text("-157.96")
    assert image.screenshot() != before
    widget.get_by_role("button", name="Best fit").click()
    page.wait_for_timeout(1000)  # time for the browser to round the sliders and report that
    expect(widget.get_by_role("textbox", name="value of β")).to_have_text("1.034")
    expect(widget.get_by_role("status")).to_contain_text("expects 39 events")

    saved = home / "nhpp-course" / LESSONS[0].name
    lab.command(page, "docmanager:save")
    text = saved.read_text(encoding="utf-8")
    assert text != LESSONS[0].read_text(encoding="utf-8")
    assert WIDGET_VIEW not in text
    assert edition(saved.name, text.encode()).is_unchanged  # so that an update would replace it
    lab.close(page)
    lab.command(page, "docmanager:open", path=saved.name)
    lab.wait_for_kernel(page)
    notebook = lab.in_front(page)
    expect(notebook.locator(".jp-RenderedImage img")).to_have_count(text.count('"image/png": "'))
    expect(notebook).not_to_contain_text("model not found")


def test_a_student_uploads_files_and_takes_the_analysis_away(page, home):
    widget = run_lesson(page, home, LESSONS[19]).locator(".nhpp-widget").last
    status = widget.get_by_role("status")

    def upload(name, content):
        with page.expect_file_chooser() as chooser:
            widget.get_by_role("button", name="Upload").click()
        chooser.value.set_files({"name": name, "mimeType": "text/plain", "buffer": content})
        expect(status).to_contain_text(name)

    gaps = (nl.load("ntds").gaps / 2).tolist()
    rows = [[i, gap] for i, gap in enumerate(gaps, 1)]
    upload("<b>$a_$.csv", write(["no", "gap (days)"], rows, delimiter=";", marks=","))
    expect(status).to_contain_text("26 events, observed from 0 to 125 days")
    halved = nl.Events.from_gaps(gaps, unit="days")
    expect(widget).to_contain_text(nl.analyse(halved, rng=1).sentences["Answer"])
    expect(widget).to_contain_text("up to 100 MB")

    upload("broken.csv", b"gap\n1\ntwo\n3")
    expect(status).to_contain_text("Row 3, column 'gap': 'two' is not a number")
    expect(widget).not_to_contain_text("Answer.")
    expect(widget.get_by_role("link")).to_have_count(0)

    upload("large.csv", b"gap,notes\n" + (b"1," + b"x" * 100_000 + b"\n") * 120 + b"oops,x")
    expect(status).to_contain_text("Row 122")

    huge = home / "huge.csv"
    with huge.open("wb") as file:
        file.truncate(101 * 10**6)
    with page.expect_file_chooser() as chooser:
        widget.get_by_role("button", name="Upload").click()
    chooser.value.set_files(huge)
    expect(status).to_contain_text("The file has 101.0 MB, and an upload can have 100 MB")
    huge.unlink()

    upload(
        "book.xlsx",
        write(["week", "faults"], enumerate(nl.load("tandem").counts.tolist(), 1), workbook="xlsx"),
    )
    expect(status).to_contain_text("100 events, observed from 0 to 20 weeks")
    with page.expect_download() as download:
        widget.get_by_role("link", name="analysis.ipynb").click()
    notebook = nbformat.read(download.value.path(), as_version=4)
    NotebookClient(notebook).execute(cwd=home)
    last = notebook.cells[-1].outputs[0].data["text/plain"]
    lower, upper = re.search(r"lower=(\d+), upper=(\d+)", last).groups()
    widget.get_by_text("Tables, checks and method").click()
    limits = widget.get_by_text(f"prediction interval {lower} to {upper})")
    expect(limits.filter(visible=True)).to_have_count(2)  # in the headline, and in the report
    with page.expect_download() as download:
        widget.get_by_role("link", name="report.html").click()
    assert f"prediction interval {lower} to {upper})" in download.value.path().read_text("utf-8")


def test_a_student_corrects_a_reading_with_the_pointer_alone(page, home):
    widget = run_lesson(page, home, LESSONS[19]).locator(".nhpp-widget").last
    file, roles = widget.locator(".nhpp-file"), widget.locator(".nhpp-file select")

    def upload(name):
        with page.expect_file_chooser() as chooser:
            widget.get_by_role("button", name="Upload").click()
        chooser.value.set_files(INPUTS / name)
        expect(widget.get_by_role("status")).to_contain_text(name)

    def expect_analysis_of(data):
        answer = nl.analyse(data, rng=1).sentences["Answer"]
        expect(widget).to_contain_text(f"Answer. {answer}")

    def click_answer(words):
        button = file.get_by_role("button", name=words)
        expect(button).to_be_visible()
        below_the_top = """(button) => button.getBoundingClientRect().bottom
            - button.closest(".nhpp-widget").getBoundingClientRect().top"""
        assert 0 < button.evaluate(below_the_top) < 500  # on one small screen with "Upload"
        clicked = button.element_handle()
        clicked.click()
        clicked.wait_for_element_state("hidden")  # all the buttons are then made anew

    visits = nl.Counts([41, 38, 52, 47, 19, 12, 44, 50, 39, 46], unit="days", origin="2024-03-13")
    upload("visits_per_day.csv")
    expect(file).to_contain_text("388 events in 10 days")
    expect_analysis_of(visits)
    roles.nth(0).select_option(label="time of event")
    click_answer("It can all be left out")
    click_answer("start 2024-03-13, end 2024-03-23")
    expect(file).to_contain_text("10 events in 10 days")
    expect(roles.nth(1)).to_have_value("left out")
    expect(file.locator(".nhpp-grey").first).to_have_text("visits")
    roles.nth(1).select_option(label="count")
    expect(file).to_contain_text("388 events in 10 days")
    expect(file).to_contain_text("kind='counts'")
    expect_analysis_of(visits)

    upload("start_stop.csv")
    expect(file).to_contain_text("3 events of 2 systems, observed for 110")
    roles.nth(1).select_option(label="left out")
    expect(file).to_contain_text("observed for 150")
    roles.nth(1).select_option(label="start of observation")
    expect(file).to_contain_text("observed for 110")
    watched = {
        "A": nl.Events([12, 64], 80, unwatched=[(30, 50)]),
        "B": nl.Events([33], 70, start=20),
    }
    expect_analysis_of(nl.Fleet(watched))

    upload("open_hours.csv")
    expect(widget).not_to_contain_text("Answer.")
    click_answer("It was not observed")
    expect(file).to_contain_text("67 events in 6 hours")
    expect(widget).to_contain_text("Answer.")


@pytest.mark.parametrize("path", LESSONS[1:], ids=lambda path: path.stem)
def test_a_lesson_runs_with_live_widgets_and_rendered_mathematics(page, home, path):
    notebook = run_lesson(page, home, path)
    widgets = notebook.locator(".nhpp-widget")
    made = re.findall(r'^    "(?:\w+ = )?nl\.widgets\.', path.read_text(encoding="utf-8"), re.M)
    expect(widgets).to_have_count(len(made))
    for widget in widgets.all():
        expect(widget.get_by_role("status")).not_to_contain_text("⚠")
    expect(notebook.locator("[data-mime-type$='stderr'], mjx-merror")).to_have_count(0)
    expect(notebook.locator(".jp-RenderedMarkdown", has_text="$")).to_have_count(0)
