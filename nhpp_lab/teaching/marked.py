"""Turn a lesson's cells into a source notebook for nbgrader, which knows nothing of our tags.

- A starter and its solution become an answer cell, and its check becomes a test cell.
- A solution with no starter is a written answer. It stays in the source as the marker's guide.
- A cell that makes an `Exercise` holds a right answer, so it moves into the hidden tests.
"""

import ast
import re
import textwrap
from dataclasses import dataclass, field
from typing import Any

from nhpp_lab._exports import KERNEL
from nhpp_lab._notebooks import as_file, tags
from nhpp_lab.errors import DataError
from nhpp_lab.exercises import _find

POINTS = 2
Cell = dict[str, Any]
_IMPORT = re.compile(r"^(?:import .*|from \S+ import (?:\([^)]*\)|.*))$", re.M)
_CHECK = re.compile(r"(?s:(.*))^((?:\w+\.)*exercises\.)check(\((?s:.*))", re.M)
# The key's names must not replace the student's, and a warning from it must not cost them marks.
_OWN_TEST = """\
def _mark(_answer):
    import contextlib, io
    with contextlib.redirect_stderr(io.StringIO()):
{key}
    {package}grade({exercise}, _answer)

_mark({answer})"""


@dataclass
class Paper:
    """The cells so far, and the kind of each question: function, number, own, personal, written."""

    seed: int
    cells: list[Cell] = field(default_factory=list)
    kinds: list[str] = field(default_factory=list)
    keys: list[str] = field(default_factory=list)

    def add(self, kind: str, source: str, name: str = "", **roles: bool) -> None:
        name = name or f"given_{len(self.cells)}"
        marks = {"schema_version": 3, "grade_id": name, "grade": False, "solution": False} | roles
        marks |= {"locked": not marks["solution"]} | ({"points": POINTS} if marks["grade"] else {})
        cell = {"cell_type": kind, "id": name, "source": source, "metadata": {"nbgrader": marks}}
        self.cells.append(
            cell | ({"execution_count": None, "outputs": []} if kind == "code" else {})
        )

    def add_written(self, guide: str) -> None:
        self.kinds.append("written")
        self.add("markdown", guide, f"written_{len(self.kinds)}", grade=True, solution=True)

    def add_checked(self, starter: str, solution: str) -> None:
        code, package, exercise, answer = _split(starter)
        grade = f"{package}grade({exercise}, {answer}"
        if exercise[0] not in "'\"":
            if not self.keys:
                raise DataError(
                    f"No cell makes the Exercise {exercise}. Add one above its starter."
                )
            key = textwrap.indent("\n\n".join(self.keys), 8 * " ")
            kind = "personal" if "own_data(" in key else "own"
            shown = "# This cell marks your answer, after you hand it in."
            hidden = _OWN_TEST.format(key=key, package=package, exercise=exercise, answer=answer)
        else:
            kind = "function" if _find(ast.literal_eval(exercise)).cases else "number"
            shown = f"{grade}, practice=True)"
            hidden = f"{grade}, rng={self.seed})" if kind == "function" else f"{grade})"
        self.kinds.append(kind)
        worked = "\n".join([code, "", "### BEGIN SOLUTION", solution, "### END SOLUTION"])
        self.add("code", worked, f"answer_{len(self.kinds)}", solution=True)
        # In a course of the lecturer's own making, nbgrader's stub raises. Run All must go on.
        self.cells[-1]["metadata"]["tags"] = ["raises-exception"]
        test = "\n".join([shown, "### BEGIN HIDDEN TESTS", hidden, "### END HIDDEN TESTS"])
        self.add("code", test, f"{kind}_{len(self.kinds)}", grade=True)

    def as_file(self) -> bytes:
        metadata = {"kernelspec": KERNEL, "language_info": {"name": "python"}}
        return as_file(
            {"cells": self.cells, "metadata": metadata, "nbformat": 4, "nbformat_minor": 5}
        )


def as_paper(cells: list[Cell], seed: int) -> Paper:
    """Return the paper that sets a lesson's exercises. `seed` draws the hidden inputs."""
    paper, starter = Paper(seed), None
    for cell in cells:
        kind, source = cell["cell_type"], cell["source"].strip("\n")
        if is_solution(cell) and starter is not None:
            paper.add_checked(starter, _code_in(cell, starter))
            starter = None
        elif is_solution(cell):
            paper.add_written(f"```python\n{source}\n```" if kind == "code" else _unfolded(source))
        elif kind == "code" and ("exercise" in tags(cell) or "exercises.check(" in source):
            _refuse_unsolved(starter)
            starter = source
        elif kind == "code" and _makes_exercise(source):
            paper.keys.append(source)
            if imports := [line for line in _IMPORT.findall(source) if "Exercise" not in line]:
                paper.add("code", "\n".join(imports))
        elif source.strip():
            paper.add(kind, source)
            if "attachments" in cell:
                paper.cells[-1]["attachments"] = cell["attachments"]
    _refuse_unsolved(starter)
    if not paper.kinds:
        raise DataError("There is no exercise. Tag each starter `exercise`, and its `solution`.")
    return paper


def is_solution(cell: Cell) -> bool:
    """One whose tag was forgotten must not be released either."""
    return "solution" in tags(cell) or "<summary>Solution" in cell["source"]


def _makes_exercise(source: str) -> bool:
    return re.search(r"\bExercise\s*\(", source) is not None


def _unfolded(source: str) -> str:
    return re.sub(r"\A<details>\s*<summary>.*?</summary>|</details>\s*\Z", "", source).strip()


def _code_in(solution: Cell, starter: str) -> str:
    text = solution["source"].replace("\r\n", "\n")
    code = (
        [text]
        if solution["cell_type"] == "code"
        else re.findall(r"```python\n(.*?)```", text, re.S)
    )
    if not code:
        raise DataError(f"The solution to {_first_line(starter)} has no ```python block. Add one.")
    return "\n".join(code).strip("\n")


def _split(starter: str) -> tuple[str, str, str, str]:
    """Return a starter's code, and from its check: `nl.exercises.`, the exercise and the answer."""
    if _makes_exercise(starter):
        raise DataError(
            f"The starter {_first_line(starter)} would show its right answer. Make the Exercise in "
            "a cell of its own."
        )
    try:
        code, package, rest = _CHECK.fullmatch(starter).groups()  # type: ignore[union-attr]
        call: Any = ast.parse(text := f"check{rest}", mode="eval").body
        exercise, answer = (str(ast.get_source_segment(text, part)) for part in call.args)
    except (AttributeError, SyntaxError, ValueError):
        raise DataError(
            f"The starter {_first_line(starter)} must end in nl.exercises.check(exercise, answer)."
        ) from None
    return code.rstrip(), package, exercise, answer


def _refuse_unsolved(starter: str | None) -> None:
    if starter is not None:
        raise DataError(
            f"The starter {_first_line(starter)} has no solution. Put one after it, in a cell that "
            "is tagged `solution`."
        )


def _first_line(source: str) -> str:
    return repr(source.strip().partition("\n")[0][:60])
