"""Read the stored lessons."""

import json
import re

import pytest

from nhpp_lab.teaching.cells import made, used
from tests.helpers import LESSONS

every_lesson = pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)


def read(path):
    notebook = json.loads(path.read_text(encoding="utf-8"))
    for cell in notebook["cells"]:
        cell["text"], cell["tags"] = "".join(cell["source"]), cell["metadata"].get("tags", [])
    return notebook


def prose(path):
    return "\n\n".join(c["text"] for c in read(path)["cells"] if c["cell_type"] == "markdown")


def needed_for(cells, wanted):
    """Return the positions of the code cells that some others depend on, with those themselves.

    `wanted` gives a cell's code if it is one of those. The rest only print or draw for the reader,
    and it is nbval that runs them.
    """
    needed, names = [], set()
    for position, cell in reversed(list(enumerate(cells))):
        code = wanted(cell)
        if not code and cell["cell_type"] == "code":
            is_needed = made(cell["text"]) & names or re.search(
                "^(import|from) ", cell["text"], re.M
            )
            code = cell["text"] if is_needed else ""
        if code:
            needed.insert(0, position)
            names = (names - made(code)) | used(code)
    return needed
