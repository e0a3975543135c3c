"""What a save keeps of a notebook's widgets. `tests/browser` does it in JupyterLab."""

import copy
import json
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_notebook, new_output

from nhpp_lab._notebooks import OURS, WIDGET_VIEW, store_pictures
from tests.helpers import ROOT

LIVE = {WIDGET_VIEW: {"model_id": "a"}, "image/png": "x"}


def notebook_with(*outputs):
    cell = new_code_cell("import nhpp_lab, ipympl", outputs=list(outputs))
    return new_notebook(cells=[cell], metadata={"widgets": {}})


def test_the_outputs_of_other_packages_stay_as_they_are():
    theirs = [new_output("display_data", x) for x in (LIVE, {WIDGET_VIEW: {"model_id": "b"}}, {})]
    ours = new_output("display_data", dict(LIVE), metadata={OURS: {}})
    notebook = notebook_with(*copy.deepcopy(theirs), ours)
    store_pictures(notebook)
    assert notebook.cells[0].outputs == [*theirs, new_output("display_data", {"image/png": "x"})]
    assert "widgets" in notebook.metadata


@pytest.mark.parametrize("is_ours", [False, True])
def test_the_widgets_state_goes_only_with_the_last_of_our_views(is_ours):
    ours = [new_output("display_data", dict(LIVE), metadata={OURS: {}})] if is_ours else []
    notebook = notebook_with(*ours)
    store_pictures(notebook)
    assert ("widgets" in notebook.metadata) != is_ours


def test_each_display_of_a_widget_is_saved_as_it_is_now():
    cells = [
        "import nhpp_lab as nl\nw = nl.widgets.ModelExplorer(nl.Homogeneous(2))\nw",
        "display(w, nl.widgets.ModelExplorer(nl.Homogeneous(2)))",
        "w.controls['rate'].value = 3\nw._on_message(None, {'kind': 'snapshot', 'id': '1'})",
    ]
    notebook = new_notebook(cells=list(map(new_code_cell, cells)))
    NotebookClient(notebook, kernel_name="python3").execute()
    store_pictures(notebook)
    nbformat.validate(notebook)
    (first, words), (second, _, untouched) = (cell.outputs for cell in notebook.cells[:2])
    assert first["data"] == second["data"]
    assert first["data"]["image/png"] != untouched["data"]["image/png"]
    assert "none is 0.000123." in words["data"]["text/html"]  # e⁻⁹
    assert "from 2 to 5: 6\n" in untouched["data"]["text/plain"]
    assert WIDGET_VIEW not in json.dumps(notebook)
    assert OURS not in json.dumps([cell.outputs for cell in notebook.cells])


SAVE = f"""
from jupyter_server.serverapp import ServerApp
server = ServerApp(root_dir=".", port=0)
server.initialize([], new_httpserver=False)
output = {{"data": {LIVE!r}, "metadata": {{{OURS!r}: {{}}}}}}
model = {{"type": "notebook", "content": {{"cells": [{{"outputs": [output]}}]}}}}
server.contents_manager.run_pre_save_hooks(model, "a")
print({WIDGET_VIEW!r} in output["data"])
"""


def test_any_server_has_the_hook_and_the_manuals_command_switches_it_off(tmp_path):
    """Our file is copied beside the one that Jupyter writes, which is how they lie in a venv."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    shared = project["tool"]["hatch"]["build"]["targets"]["wheel"]["shared-data"]
    ((source, installed),) = shared.items()
    environment = os.environ | {"JUPYTER_CONFIG_DIR": str(tmp_path), "JUPYTER_PREFER_ENV_PATH": "0"}

    def run(*arguments):
        options = {"cwd": tmp_path, "env": environment, "text": True}
        return subprocess.check_output([sys.executable, *arguments], **options).strip()

    assert run("-c", SAVE) == "False"
    (tmp_path / "jupyter_server_config.d").mkdir()
    shutil.copy(ROOT / source, tmp_path / "jupyter_server_config.d" / Path(installed).name)
    run("-m", "jupyter_server", "extension", "disable", "--user", "nhpp_lab._server")
    assert run("-c", SAVE) == "True"
