import os
import subprocess
import sys

import nbformat
import pytest

from nhpp_lab import cli
from tests.helpers import LESSONS


def test_the_course_is_copied_to_the_default_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli.main(["course", "--copy-only"]) == 0
    copied = {path.name for path in (tmp_path / "nhpp-course").iterdir()}
    assert copied == {"README.md", "GLOSSARY.md", "FORMULAS.md", "READING.md"} | {
        path.name for path in LESSONS
    }


def test_a_second_run_adds_what_is_missing_and_overwrites_nothing(tmp_path, capsys):
    folder = tmp_path / "my course" / "دورة"
    cli.main(["course", str(folder), "--copy-only"])
    edited, deleted, linked = (folder / path.name for path in LESSONS[:3])
    edited.write_text("my work")
    deleted.unlink()
    linked.unlink()
    linked.symlink_to(tmp_path / "elsewhere")
    cli.main(["course", "--copy-only", str(folder)])
    assert edited.read_text() == "my work"
    assert deleted.read_bytes() == LESSONS[1].read_bytes()
    assert not (tmp_path / "elsewhere").exists()
    assert "1 files added" in capsys.readouterr().out


def test_a_folder_that_cannot_be_made_is_explained(tmp_path, capsys):
    (tmp_path / "file").touch()
    assert cli.main(["course", str(tmp_path / "file"), "--copy-only"]) == 1
    assert "Name a folder" in capsys.readouterr().err


def test_without_jupyterlab_it_says_what_to_install(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "jupyterlab", None)
    assert cli.main(["course", str(tmp_path)]) == 1
    assert "pip install jupyterlab" in capsys.readouterr().err


def test_a_handout_holds_no_solution_and_is_otherwise_the_lesson_that_nbval_runs(tmp_path):
    assert cli.main(["course", str(tmp_path), "--copy-only", "--without-solutions"]) == 0
    for path in LESSONS:
        whole, handout = (nbformat.read(x, as_version=4) for x in (path, tmp_path / path.name))
        nbformat.validate(handout)
        removed = [cell for cell in whole.cells if cell not in handout.cells]
        assert len(removed) >= 4
        assert all(c.cell_type == "markdown" and "<summary>Solution" in c.source for c in removed)
        assert "<summary>Solution" not in str(handout)
        assert handout.cells == [cell for cell in whole.cells if cell not in removed]


def test_a_handout_over_lessons_that_have_solutions_fails_and_keeps_them(tmp_path, capsys):
    cli.main(["course", str(tmp_path), "--copy-only"])
    assert cli.main(["course", str(tmp_path), "--copy-only", "--without-solutions"]) == 1
    assert "hold solutions" in capsys.readouterr().err
    assert (tmp_path / LESSONS[0].name).read_bytes() == LESSONS[0].read_bytes()


@pytest.mark.parametrize("inside", [".", "data"])
def test_run_inside_the_course_it_makes_no_second_one(tmp_path, monkeypatch, capsys, inside):
    cli.main(["course", str(folder := tmp_path / "module"), "--copy-only"])
    (folder / inside).mkdir(exist_ok=True)
    monkeypatch.chdir(folder / inside)
    assert cli.main(["course", "--copy-only"]) == 0
    assert f"{folder}: 0 files added" in capsys.readouterr().out
    assert not list(tmp_path.rglob("nhpp-course"))


def test_a_downloaded_lesson_does_not_make_its_folder_the_course(tmp_path, monkeypatch):
    (tmp_path / LESSONS[5].name).write_bytes(LESSONS[5].read_bytes())
    monkeypatch.chdir(tmp_path)
    cli.main(["course", "--copy-only"])
    assert {path.name for path in tmp_path.iterdir()} == {LESSONS[5].name, "nhpp-course"}


def run(folder, *arguments, **variables):
    command = [sys.executable, "-m", "nhpp_lab", *arguments]
    done = subprocess.run(command, cwd=folder, env=os.environ | variables, capture_output=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_jupyterlabs_help_is_shown_and_nothing_is_copied(tmp_path):
    assert b"--no-browser" in run(tmp_path, "course", "--", "--help")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("arguments", [["course", "--copy-only"], ["assignment", "05"]])
def test_an_arabic_folder_on_a_western_console(tmp_path, arguments):
    assert rb"\u062f" in run(tmp_path, *arguments, "دورة", PYTHONIOENCODING="cp1252")
    assert list((tmp_path / "دورة").rglob("*05*.ipynb"))


def test_on_a_hub_it_starts_no_second_server(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("JUPYTERHUB_USER", "s1041")
    assert cli.main(["course", str(tmp_path)]) == 0
    assert "file browser" in capsys.readouterr().out
