"""The `nhpp-lab` command, as the releases showed it."""

import subprocess
import sys
import tomllib
from importlib.metadata import version

import pytest

import nhpp_lab as nl
from tests.released.observe import HERE

pytestmark = pytest.mark.released
PROJECT = tomllib.loads((HERE.parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]


@pytest.fixture
def command(tmp_path):
    module, function = PROJECT["scripts"]["nhpp-lab"].split(":")
    script = f"import sys; from {module} import {function}; sys.exit({function}())"

    def run(*arguments, status=0):
        line = [sys.executable, "-c", script, *arguments]
        done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, timeout=120)
        assert done.returncode == status, done.stderr
        return done.stdout

    return run


def has_solutions(folder):
    return any(b"<summary>Solution" in path.read_bytes() for path in folder.glob("*.ipynb"))


def test_version_and_help(command):
    assert command("--version").strip() == nl.__version__
    assert "course" in command("--help")
    assert "--copy-only" in command("course", "-h")


def test_copy_only_fills_the_default_folder_and_overwrites_nothing(command, tmp_path):
    folder = tmp_path / "nhpp-course"
    folder.mkdir()
    (folder / "00_start_here.ipynb").write_text("my work")
    command("course", "--copy-only")
    assert (folder / "00_start_here.ipynb").read_text() == "my work"
    assert len(list(folder.glob("*.ipynb"))) >= 20
    assert has_solutions(folder)
    command("course", "--copy-only", "--without-solutions", status=1)


def test_a_handout_goes_to_the_folder_that_is_named(command, tmp_path):
    command("course", "handout", "--without-solutions", "--copy-only")
    assert len(list((tmp_path / "handout").glob("*.ipynb"))) >= 20
    assert not has_solutions(tmp_path / "handout")


def test_options_after_two_dashes_go_to_jupyterlab(command):
    # The server answers --version and exits, so nothing listens on a port.
    printed = command("course", "--", "--version").split()
    assert printed[-1] in (version("jupyterlab"), version("jupyter_server"))


def test_the_extras_are_still_there():
    assert {"course", "teach", "test", "docs"} <= PROJECT["optional-dependencies"].keys()
