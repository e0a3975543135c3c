"""What a student's feedback page shows of a test cell. `nbgrader_config.py` names this."""

from typing import Any

from nbformat import NotebookNode
from nbformat.v4 import new_output
from nbgrader.preprocessors import NbGraderPreprocessor
from nbgrader.utils import is_grade, is_solution


class ShowVerdicts(NbGraderPreprocessor):
    """Show each check's verdict, in place of the marking code, its key and its traceback."""

    def preprocess_cell(
        self, cell: NotebookNode, resources: Any, index: int
    ) -> tuple[NotebookNode, Any]:
        if is_grade(cell) and not is_solution(cell) and "exercises.grade(" in cell.source:
            cell.source = "# The check of your answer"
            cell.outputs = [new_output("stream", name="stdout", text=_verdict(cell.outputs))]
        return cell, resources


def _verdict(outputs: list[NotebookNode]) -> str:
    """A test may check twice, on the lesson's inputs and on hidden ones. The last check counts."""
    for error in (output for output in outputs if output.output_type == "error"):
        if error.ename == "AssertionError":
            return f"✗ {error.evalue}"
        return f"✗ Your answer could not be checked. {error.ename}: {error.evalue}".rstrip(": ")
    printed = "".join(output.get("text", "") for output in outputs)
    return printed.strip().rpartition("\n")[2]
