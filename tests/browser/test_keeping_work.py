"""A student's answers, drawings and taps outlive Ctrl+S, Shift+Enter and the server itself."""

import base64
import io
import time
import uuid

import nbformat
import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from nhpp_lab.widgets._core.png import ABOVE, BELOW
from tests.browser import lab

pytestmark = lab.MARKS
IMPORT = "import nhpp_lab as nl\n"


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("learner")


@pytest.fixture(scope="module")
def window():
    with lab.browser_page() as page:
        yield page


@pytest.fixture(scope="module")
def address(home):
    with lab.launcher(home) as url:
        yield url


@pytest.fixture
def page(window, address):
    if not window.url.startswith(address.partition("/lab")[0]):
        lab.enter(window, address)
    yield window
    lab.close(window)


def pixels(image):
    """Return how much ink there is at each pixel."""
    content = base64.b64decode(image.get_attribute("src").partition(",")[2])
    return np.asarray(Image.open(io.BytesIO(content)).convert("RGBA"), float)[..., 3]


def stroke(page, target):
    """Drag across the top of a target, and let go."""
    target.scroll_into_view_if_needed()
    box = target.bounding_box()
    page.mouse.move(box["x"] + 5, box["y"] + 0.1 * box["height"])
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] - 5, box["y"] + 0.3 * box["height"], steps=10)
    page.mouse.up()


def save(page, path):
    """Press Ctrl+S, and wait until the file has been written."""
    before, deadline = path.stat().st_mtime_ns, time.monotonic() + 30
    page.keyboard.press("Control+s")
    while path.stat().st_mtime_ns == before:
        assert time.monotonic() < deadline, "Ctrl+S saved nothing."
        page.wait_for_timeout(50)
    page.wait_for_function("!jupyterapp.shell.currentWidget.context.model.dirty")


def test_an_answer_and_a_drawing_are_there_after_the_server_restarts(window, tmp_path):
    page = window
    with lab.launcher(tmp_path) as url:
        lab.enter(page, url)
        cells = f"{IMPORT}nl.widgets.DrawIntensity()", "answer = 0."
        notebook = lab.open_cells(page, tmp_path, "mine", *cells)
        widget = notebook.locator(".nhpp-widget")
        lab.wait_for_rest(widget)
        stock = pixels(widget.locator("img"))
        notebook.locator(".cm-content").last.click()
        page.keyboard.press("End")
        page.keyboard.type("7341")
        stroke(page, widget.get_by_role("application"))
        save(page, tmp_path / "nhpp-course/mine.ipynb")  # at once, with the kernel still drawing
        lab.wait_for_rest(widget)
        drawn, words = pixels(widget.locator("img")), widget.get_by_role("status").inner_text()
        lab.close(page)
    with lab.launcher(tmp_path) as url:
        lab.enter(page, url)
        lab.command(page, "docmanager:open", path="mine.ipynb")
        notebook = lab.in_front(page)
        expect(notebook).to_contain_text("answer = 0.7341")
        expect(notebook).to_contain_text(words)
        reopened = pixels(notebook.locator(".jp-RenderedImage img"))
        assert np.mean(abs(stock - drawn) > 40) > 0.005
        assert abs(reopened[ABOVE:-BELOW] - drawn).max() <= 40  # a stored picture has few colours
        expect(notebook).not_to_contain_text("model not found")
        lab.close(page)
    page.goto("about:blank")


def test_a_users_own_analysis_is_what_is_saved(page, home):
    widget = lab.open_cells(page, home, "own", f"{IMPORT}nl.widgets.Workbench()")
    with page.expect_file_chooser() as chooser:
        widget.get_by_role("button", name="Upload").click()
    content = b"gap\n" + b"3\n1\n4\n1\n5\n9\n2\n6\n" * 2
    chooser.value.set_files({"name": "<i>pump.csv", "mimeType": "text/csv", "buffer": content})
    expect(widget.get_by_role("status")).to_contain_text("<i>pump.csv: 16 events")
    save(page, path := home / "nhpp-course/own.ipynb")
    picture, words = nbformat.read(path, 4).cells[0].outputs
    assert "pump.csv: 16 events" in picture.data["text/plain"]
    assert "&lt;i&gt;pump.csv" in words.data["text/html"]
    assert "<b>Answer.</b>" in words.data["text/html"]


@pytest.mark.parametrize("last_click", [None, "button:text('Stop now')", "[role=status]"])
def test_shift_enter_after_tapping_runs_the_next_cell_with_the_taps(page, home, last_click):
    cells = f"{IMPORT}taps = nl.widgets.TapEvents()\ntaps", "print(len(taps.result), 'taps')"
    notebook = lab.open_cells(page, home, str(uuid.uuid4()), *cells)
    expect(notebook.locator(".jp-OutputArea").last).to_have_text("0 taps")
    for _ in range(6):
        notebook.get_by_role("application").click()
    if last_click:
        notebook.locator(last_click).click()
    page.keyboard.press("Shift+Enter")
    expect(notebook.locator(".jp-OutputArea").nth(1)).to_have_text("5 taps")
    expect(notebook.locator(".jp-InputPrompt").first).to_have_text("[1]:")


def test_shift_enter_in_the_last_cell_adds_a_cell_and_presses_no_button(page, home):
    notebook = lab.open_cells(page, home, "last", f"{IMPORT}w = nl.widgets.DrawIntensity()\nw")
    stroke(page, notebook.get_by_role("application"))
    notebook.get_by_role("button", name="Reset").focus()
    lab.wait_for_rest(notebook)
    drawn = lab.ask(page, "w.result.mean(10)")
    page.keyboard.press("Shift+Enter")
    expect(notebook.locator(".jp-Cell")).to_have_count(2)
    assert lab.ask(page, "w.result.mean(10)") == drawn


def test_a_handle_takes_its_arrows_and_leaves_other_keys_to_the_notebook(page, home):
    notebook = lab.open_cells(page, home, "keys", f"{IMPORT}w = nl.widgets.FitByHand()\nw", "1")
    status, handle = notebook.get_by_role("status"), notebook.get_by_role("application").last
    before = status.inner_text()
    handle.click()
    page.keyboard.press("ArrowDown")
    expect(status).not_to_have_text(before)
    expect(handle).to_be_focused()
    page.keyboard.press("b")
    expect(notebook.locator(".jp-Cell")).to_have_count(3)


@pytest.mark.parametrize(
    ("typed", "key"), [("1.5", "Shift+Enter"), ("1,5", "Enter"), ("1.5", "Tab")]
)
def test_a_typed_number_is_taken_however_it_is_left(page, home, typed, key):
    cells = f"{IMPORT}w = nl.widgets.FitByHand()\nw", "1"
    notebook = lab.open_cells(page, home, str(uuid.uuid4()), *cells)
    notebook.get_by_role("textbox", name="value of β").click()
    page.keyboard.type(typed)
    page.keyboard.press(key)
    expect(notebook.locator(".nhpp-headline")).not_to_contain_text("-157.96")
    assert lab.ask(page, "w['beta']") == 1.5
    next_count = "[3]:" if key == "Shift+Enter" else "[2]:"
    expect(notebook.locator(".jp-InputPrompt").nth(1)).to_have_text(next_count)


def test_a_click_in_a_widgets_code_lets_shift_enter_run_its_cell_again(page, home):
    notebook = lab.open_cells(page, home, "again", f"{IMPORT}nl.widgets.FitByHand()", "1")
    notebook.get_by_role("button", name="Best fit").click()
    notebook.locator(".cm-content").first.click()
    page.keyboard.press("Shift+Enter")
    expect(notebook.locator(".jp-InputPrompt").first).to_have_text("[3]:")


@pytest.mark.parametrize("ending", ["shutdown()", "restartKernel()"])
def test_a_widget_whose_kernel_has_gone_says_that_it_is_a_still_picture(page, home, ending):
    notebook = lab.open_cells(page, home, str(uuid.uuid4()), f"{IMPORT}nl.widgets.FitByHand()")
    widget = notebook.locator(".nhpp-widget")
    lab.wait_for_rest(widget)
    page.evaluate(f"jupyterapp.shell.currentWidget.sessionContext.{ending}.then(() => 0)")
    says = (
        "(x) => getComputedStyle(x, '::before').content.includes('Run this cell to make it live')"
    )
    page.wait_for_function(says, arg=widget.element_handle())
    icons = "(all) => all.filter((x) => getComputedStyle(x, '::before').display != 'none').length"
    assert widget.locator(".jupyter-widgets-disconnected").evaluate_all(icons) == 0
    expect(widget.locator(".nhpp-handle")).to_have_count(2)
    expect(widget.locator(".nhpp-headline")).to_contain_text("-157.96")
