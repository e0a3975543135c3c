"""Start the real launcher, and drive JupyterLab in Chromium."""

import ast
import contextlib
import json
import os
import re
import shutil
import subprocess
import sys
import time
from importlib.metadata import version
from pathlib import Path

import nbformat
import pytest
from playwright.sync_api import expect, sync_playwright

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
IS_LAB_3 = version("jupyterlab").startswith("3.")  # which is where ipywidgets 7 can be shown
PATIENCE = 120_000  # milliseconds
MARKS = [
    pytest.mark.browser,
    pytest.mark.skipif(not (CHROMIUM or os.environ.get("CI")), reason="chromium is not on PATH"),
]

expect.set_options(timeout=PATIENCE)  # no test here is about speed


@contextlib.contextmanager
def launcher(home: Path):
    """Run `nhpp-lab course` in `home`, and yield the address, with its token, that it prints."""
    command = [shutil.which("nhpp-lab", path=Path(sys.executable).parent), "course", "--"]
    command += ["--no-browser", "--LabApp.expose_app_in_browser=True", "--LabApp.news_url=None"]
    command += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    command += ["--LabApp.extension_manager=readonly"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--allow-root")
    folders = {f"JUPYTER_{kind}_DIR": str(home / kind) for kind in ("CONFIG", "DATA", "RUNTIME")}
    # Draw every cell, and not only those on the screen.
    settings = home / "CONFIG/lab/user-settings/@jupyterlab/notebook-extension"
    settings.mkdir(parents=True, exist_ok=True)
    if IS_LAB_3:
        (home / "CONFIG/labconfig").mkdir(exist_ok=True)
        (home / "CONFIG/labconfig/page_config.json").write_text('{"exposeAppInBrowser": true}')
    else:
        (settings / "tracker.jupyterlab-settings").write_text('{"windowingMode": "none"}')
    (settings.parent / "apputils-extension").mkdir(exist_ok=True)
    news = settings.parent / "apputils-extension/notification.jupyterlab-settings"
    news.write_text('{"fetchNews": "false"}')
    log = home / "server.log"
    with log.open("w") as file:
        server = subprocess.Popen(command, cwd=home, env=os.environ | folders, stderr=file)
    try:
        deadline = time.monotonic() + PATIENCE / 1000
        while not (found := re.search(r"http://localhost:\d+/\S*token=\w+", log.read_text())):
            assert server.poll() is None, log.read_text()
            assert time.monotonic() < deadline, log.read_text()
            time.sleep(0.2)
        yield found[0]
    finally:
        server.terminate()
        server.wait(30)


@contextlib.contextmanager
def browser_page(**options):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        page = browser.new_page(viewport={"width": 1300, "height": 1000}, **options)
        page.set_default_timeout(PATIENCE)
        yield page
        browser.close()


def command(page, name, **options):
    page.evaluate("([n, o]) => jupyterapp.commands.execute(n, o).then(() => 0)", [name, options])


def wait_for_kernel(page):
    page.wait_for_function(
        "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status == 'idle'"
    )


def enter(page, address):
    """Go to the launcher's address, and wait until its first lesson is in front."""
    page.goto(address)
    path = "window.jupyterapp?.shell.currentWidget?.context?.path"
    page.wait_for_function(f"{path} == '00_start_here.ipynb'")
    wait_for_kernel(page)


def in_front(page):
    """Return the element of the notebook in front. Others may be open behind it."""
    return page.locator(f"[id='{page.evaluate('jupyterapp.shell.currentWidget.id')}']")


def run_all(page):
    """Run the notebook in front, wait for its last cell, and return its element."""
    wait_for_kernel(page)
    command(page, "notebook:clear-all-cell-outputs")
    command(page, "notebook:run-all-cells")
    notebook = in_front(page)
    last = notebook.locator(".jp-CodeCell .jp-InputPrompt").last
    expect(last).to_have_text(re.compile(r"\[\d+\]"))
    return notebook


def open_cells(page, home, name, *cells):
    """Write a notebook into the learner's folder, run it, and return its element."""
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
    nbformat.write(notebook, Path(home, "nhpp-course", f"{name}.ipynb"))
    command(page, "docmanager:open", path=f"{name}.ipynb")
    return run_all(page)


def ask(page, expression):
    """Return the value of an expression in the kernel of the notebook in front, through JSON."""
    script = """async (code) => {
        const kernel = jupyterapp.shell.currentWidget.sessionContext.session.kernel;
        const request = {code: "import json", silent: true, user_expressions: {x: code}};
        return (await kernel.requestExecute(request).done).content.user_expressions.x;
    }"""
    reply = page.evaluate(script, f"json.dumps({expression})")
    assert reply["status"] == "ok", reply
    return json.loads(ast.literal_eval(reply["data"]["text/plain"]))


def close(page):
    """Stop the kernel of every open notebook, and close it with no questions."""
    page.evaluate("""async () => {
        for (const panel of [...jupyterapp.shell.widgets("main")].filter((x) => x.sessionContext)) {
            await panel.sessionContext.shutdown();
            panel.dispose();
        }
    }""")


def wait_for_rest(widget):
    """Wait until the kernel has answered all that the widget's view had to say."""
    expect(widget.locator(".nhpp-view")).to_have_attribute("aria-busy", "false")


def drag(page, widget, slider, pixels):
    handle = widget.locator(".noUi-handle").nth(slider)
    handle.hover()
    box = handle.bounding_box()
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] / 2 + pixels, box["y"] + box["height"] / 2, steps=5)
    page.mouse.up()
