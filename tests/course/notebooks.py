"""Read the stored lessons."""

import json

import pytest

from tests.helpers import LESSONS

every_lesson = pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
# Lessons 11 and 19 catch these warnings, to print them.
SHOWN_ON_PURPOSE = pytest.mark.filterwarnings(
    "always:The search pso_mosul ran out", "always:With 22 events"
)


def read(path):
    notebook = json.loads(path.read_text(encoding="utf-8"))
    for cell in notebook["cells"]:
        cell["text"], cell["tags"] = "".join(cell["source"]), cell["metadata"].get("tags", [])
    return notebook


def prose(path):
    return "\n\n".join(c["text"] for c in read(path)["cells"] if c["cell_type"] == "markdown")
