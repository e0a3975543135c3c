"""Run a term as a lecturer does: our command, and then nbgrader's own."""

import csv
import random
import secrets
import shutil
import subprocess
import sys
from unittest import mock

import nbformat

from nhpp_lab import cli


def assign(term, what, *options):
    seeded = random.Random(str(what)[:7])
    with mock.patch.multiple(secrets, randbelow=seeded.randrange, randbits=seeded.getrandbits):
        assert cli.main(["assignment", str(what), str(term), *map(str, options)]) == 0


def nbgrader(term, *arguments):
    command = [sys.executable, "-m", "nbgrader", *arguments]
    return subprocess.run(command, cwd=term, capture_output=True, text=True)


def read(term, step, name):
    return nbformat.read(term / step / name / f"{name}.ipynb", 4)


def by_id(notebook):
    return {cell.metadata.nbgrader.grade_id: cell for cell in notebook.cells}


def worked(term, name):
    """Return the source's answers in code, by the id of their cells."""
    cells = by_id(read(term, "source", name))
    return {key: cell.source for key, cell in cells.items() if key.startswith("answer")}


def hand_in(term, student, name, answers):
    """Submit the released assignment, with some of its cells written over."""
    folder = shutil.copytree(term / "release" / name, term / "submitted" / student / name)
    notebook = read(term, "release", name)
    for key, source in answers.items():
        by_id(notebook)[key].source = source
    nbformat.write(notebook, folder / f"{name}.ipynb")


def exported(term):
    """Return each score in nbgrader's export, by student and assignment."""
    assert nbgrader(term, "export").returncode == 0
    with (term / "grades.csv").open(encoding="utf-8") as file:
        return {(r["student_id"], r["assignment"]): float(r["score"]) for r in csv.DictReader(file)}


def everything(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}
