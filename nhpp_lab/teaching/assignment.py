"""Put an assignment into a folder, and make that folder an nbgrader course."""

import re
import secrets
from dataclasses import dataclass
from pathlib import Path

from nhpp_lab._files import write_whole
from nhpp_lab.errors import DataError
from nhpp_lab.teaching.marked import Paper, as_paper
from nhpp_lab.teaching.project import deal_data, read_roster
from nhpp_lab.teaching.questions import questions

CONFIG = """\
# Settings for nbgrader. Run its commands in this folder.
c = get_config()

c.CourseDirectory.course_id = {course!r}

# What takes the place of a solution. nbgrader's own stub raises an error.
c.ClearSolutions.code_stub = {{"python": "# YOUR CODE HERE, or in place of each ... above"}}

# A cell that runs for longer than this many seconds is interrupted, and marking goes on.
c.Execute.timeout = 30
"""


@dataclass(frozen=True)
class Assignment:
    """What was written. There is no `paper` if the notebook was there, and only students joined."""

    notebook: Path
    paper: Paper | None
    new_students: list[str]
    keys: Path


def write_assignment(what: str, term: Path, name: str | None, roster: Path | None) -> Assignment:
    """Write `term/source/<name>/<name>.ipynb`, and with a roster, a data file for each student.

    nbgrader releases every file beside the notebook, so the key goes to `term/keys/<name>/`.
    """
    usual_name, cells = questions(what)
    name = usual_name if name is None else name
    if not re.fullmatch(r"\w[\w-]*", name):
        raise DataError(f"Cannot name an assignment {name!r}. Use letters, digits, _ and -.")
    paper = as_paper(cells, seed=secrets.randbelow(10**9))
    if roster is None and "personal" in paper.kinds:
        raise DataError("Each student needs data for this. Add --students FILE, with an id a line.")
    students = [] if roster is None else read_roster(roster)
    is_course = [(x / "nbgrader_config.py").exists() for x in (term, term.parent)]
    if is_course == [False, True] and (term.parent / "source").is_dir():
        raise DataError(f"{term} is inside a course. Give {term.parent} for the folder.")

    source, keys = term / "source" / name, term / "keys" / name
    notebook = source / f"{name}.ipynb"
    exists = DataError(f"{source} already exists. Choose another --name, or move that folder away.")
    if source.is_dir() and any(source.iterdir()) and not (students and keys.is_dir()):
        raise exists
    new_students = deal_data(students, keys, source) if students else []
    if notebook.exists() and not new_students:
        raise exists
    source.mkdir(parents=True, exist_ok=True)
    if not (config := term / "nbgrader_config.py").exists():
        write_whole(config, CONFIG.format(course=re.sub(r"\W+", "_", term.name)).encode())
    if notebook.exists():
        return Assignment(notebook, None, new_students, keys)
    write_whole(notebook, paper.as_file())
    return Assignment(notebook, paper, new_students, keys)
