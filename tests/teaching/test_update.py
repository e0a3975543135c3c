"""`nhpp-lab course --update`, on the course as release 0.1.0 copied it, and on a later release."""

import json
import os
import shutil
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

from nhpp_lab import _files, cli
from nhpp_lab.teaching import course
from nhpp_lab.teaching.editions import stamped
from tests.helpers import LESSONS, ROOT

OLD = ROOT / "tests/released/v0_1_0/course"
NEW = {path.name: path.read_bytes() for path in course.course_files()}
FIRST, SECOND, THIRD = (path.name for path in LESSONS[:3])


@pytest.fixture
def old(tmp_path):
    return shutil.copytree(OLD, tmp_path / "my course")


@pytest.fixture
def run(capsys):
    def run(folder, *flags, status=0):
        assert cli.main(["course", str(folder), *flags]) == status
        return "".join(capsys.readouterr())

    return run


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def solved_lessons(folder):
    lessons = sorted(folder.glob("*.ipynb"))
    return [path.name for path in lessons if b"<summary>Solution" in path.read_bytes()]


def beside(name, ending="_new"):
    return name.replace(".", f"{ending}.")


def change(path, edit):
    notebook = nbformat.read(path, 4)
    edit(notebook.cells)
    nbformat.write(notebook, path)
    return path.read_bytes()


def answer(cells):
    starter = next(cell for cell in cells if "exercise" in cell.metadata.get("tags", []))
    starter.source = starter.source.replace("...", "0.5", 1)


def as_handout(path):
    def drop(cells):
        cells[:] = [cell for cell in cells if "solution" not in cell.metadata.get("tags", [])]

    change(path, drop)


@pytest.mark.parametrize("name", NEW)
def test_each_file_of_the_course_has_its_stamp(name):
    assert stamped(name, NEW[name]) == NEW[name], f"Run scripts/store_outputs.py course/{name}"


def test_one_lesson_edited_one_only_run_and_one_deleted(old, run):
    notebook = nbformat.read(old / FIRST, 4)
    NotebookClient(notebook, kernel_name="python3").execute(cwd=old)
    nbformat.write(notebook, old / FIRST)
    assert (old / FIRST).read_bytes() != (OLD / FIRST).read_bytes()
    mine = change(old / SECOND, answer)
    (old / THIRD).unlink()
    (old / "notes.ipynb").write_text("mine")

    said = run(old, "--update")
    assert contents(old) == NEW | {
        SECOND: mine,
        beside(SECOND): NEW[SECOND],
        "notes.ipynb": b"mine",
    }
    assert f"Replaced {FIRST}" in said
    assert f"Kept {SECOND}, which you had changed. The new one is {beside(SECOND)}." in said
    assert f"Added {THIRD}" in said
    assert "11 files added, 19 replaced, 1 left as they were" in said

    before = contents(old)
    assert "0 files added, 0 replaced" in run(old, "--update")
    assert "newer" not in run(old, "--copy-only")
    assert contents(old) == before


def test_without_the_flag_it_only_says_that_there_are_newer_lessons(old, run):
    said = run(old, "--copy-only")
    assert "newer versions of 21 of those. To get them, add --update." in said
    assert contents(old) == NEW | contents(OLD)


def as_editors_leave_it(cells):
    for number, cell in enumerate(cells):
        cell.id, cell.source = f"id-{number}", cell.source.replace("\n", "\r\n") + "\n"
        cell.metadata.update(scrolled=True, editable=True, slideshow={"slide_type": ""}, id="x")
        cell.metadata.setdefault("tags", [])
        if cell.cell_type == "code":
            cell.update(outputs=[], execution_count=None)
    cells.append(nbformat.v4.new_code_cell())  # Shift+Enter in the last cell makes one


def test_what_editors_and_windows_do_to_a_file_is_no_change(old, run):
    change(old / FIRST, as_editors_leave_it)
    for name in (SECOND, "README.md"):
        (old / name).write_bytes(
            b"\xef\xbb\xbf" + (old / name).read_bytes().replace(b"\n", b"\r\n")
        )
    run(old, "--update")
    assert contents(old) == NEW


@pytest.mark.parametrize(
    "edit",
    [
        lambda cells: cells.append(nbformat.v4.new_markdown_cell("Ask about this.")),
        lambda cells: cells.pop(3),
        lambda cells: cells.insert(1, cells.pop(2)),
        lambda cells: cells[0].update(cell_type="raw"),
        lambda cells: cells[1].update(source=" " + cells[1].source),
        lambda cells: cells[1].metadata.update(tags=["week-1"]),
        lambda cells: cells[1].metadata.update(editable=False),
        lambda cells: cells[1].metadata.update(slideshow={"slide_type": "slide"}),
    ],
)
def test_any_edit_is_kept(old, run, edit):
    mine = change(old / FIRST, edit)
    run(old, "--update")
    assert contents(old) == NEW | {FIRST: mine, beside(FIRST): NEW[FIRST]}


@pytest.mark.parametrize(
    "damage",
    [b"", b"[]", b"\xff\x00", NEW[FIRST][:999], b'{"cells": [1]}', b'{"cells": [], "metadata": 1}'],
    ids=range(6),
)
def test_a_damaged_lesson_is_kept_and_named(old, run, damage):
    (old / FIRST).write_bytes(damage)
    assert f"Kept {FIRST}, which cannot be read." in run(old, "--update")
    assert contents(old) == NEW | {FIRST: damage, beside(FIRST): NEW[FIRST]}


def test_a_lecturers_settings_for_slides_are_an_edit(old, run):
    notebook = json.loads((old / FIRST).read_bytes())
    notebook["metadata"]["rise"] = {"theme": "sky"}
    (old / FIRST).write_text(json.dumps(notebook))
    assert f"Kept {FIRST}" in run(old, "--update")


def test_a_link_and_a_file_in_the_way_are_left_alone(old, run, tmp_path):
    shared = (old / FIRST).rename(tmp_path / "shared.ipynb")
    (old / FIRST).symlink_to(shared)
    (old / beside(FIRST)).write_text("mine")
    run(old, "--update")
    assert (old / FIRST).is_symlink()
    assert shared.read_bytes() == (OLD / FIRST).read_bytes()
    assert (old / beside(FIRST)).read_text() == "mine"
    assert (old / beside(FIRST, "_new2")).read_bytes() == NEW[FIRST]


@pytest.mark.parametrize("flags", [["--update"], ["--copy-only"]])
def test_a_handout_stays_without_solutions(old, run, flags):
    for path in old.glob("*.ipynb"):
        as_handout(path)
    change(old / SECOND, answer)
    (old / THIRD).unlink()
    said = run(old, *flags)
    assert len(list(old.glob("*.ipynb"))) == len(LESSONS) + ("--update" in flags)
    assert solved_lessons(old) == []
    assert ("19 replaced" in said) == ("--update" in flags)


def test_one_lesson_without_solutions_does_not_make_a_handout(old, run):
    as_handout(old / FIRST)
    run(old, "--update")
    assert solved_lessons(old) == [path.name for path in LESSONS[1:]]


@pytest.mark.parametrize("flags", [[], ["--without-solutions"]])
def test_a_later_release_updates_a_copy_of_this_one(tmp_path, run, monkeypatch, flags):
    folder, later = tmp_path / "copy", shutil.copytree(ROOT / "course", tmp_path / "later")
    run(folder, "--copy-only", *flags)
    mine = {name: change(folder / name, answer) for name in (SECOND, THIRD)}
    (folder / "GLOSSARY.md").write_bytes(glossary := NEW["GLOSSARY.md"] + b"My own term.")
    assert "newer" not in run(folder, "--copy-only")

    monkeypatch.setattr(course, "bundled", lambda _: later)
    for correction in (" Mended.", " Again."):
        for name in (FIRST, SECOND, "README.md"):
            content = (later / name).read_bytes().replace(b"# ", f"#{correction} ".encode(), 1)
            (later / name).write_bytes(stamped(name, content))
        assert "newer versions of 3 " in run(folder, "--copy-only")
        run(folder, "--update")
        now = contents(folder)
        assert now.keys() == {*NEW, beside(SECOND)}
        assert all(correction.encode() in now[n] for n in (FIRST, beside(SECOND), "README.md"))
        assert now.items() >= (mine | {"GLOSSARY.md": glossary}).items()
    assert bool(solved_lessons(folder)) == (not flags)


@pytest.mark.parametrize(("failure", "status"), [(KeyboardInterrupt, 130), (OSError, 1)])
def test_an_interrupted_update_leaves_every_lesson_whole(old, run, monkeypatch, failure, status):
    synced = []

    def fail_on_the_fifth(descriptor):
        synced.append(descriptor)
        if len(synced) == 5:
            os.ftruncate(descriptor, 100)
            raise failure(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", fail_on_the_fifth)
    assert run(old, "--update", status=status).count("nhpp-lab:") == 1
    assert contents(old) == contents(OLD) | {path.name: NEW[path.name] for path in LESSONS[:4]}
    run(old, "--update")
    assert contents(old) == NEW


def test_a_lesson_that_is_saved_during_the_update_is_not_replaced(old):
    step = course.plan(old, hide_solutions=False)[0]
    mine = change(old / FIRST, answer)
    with pytest.raises(FileExistsError):
        step.take()
    with pytest.raises(FileExistsError):
        _files.write_whole(old / FIRST, b"new")
    assert contents(old) == contents(OLD) | {FIRST: mine}


def test_the_table_of_old_fingerprints_covers_the_whole_release():
    table = json.loads(Path(course.__file__).with_name("unstamped.json").read_bytes())
    assert table.keys() == contents(OLD).keys()
