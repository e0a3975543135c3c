"""Notebooks as files: their cells, and what they keep when they are saved or handed out."""

import json
from typing import Any

from nhpp_lab.errors import DataError

WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"


def drop_live_views(notebook: dict[str, Any]) -> None:
    """Remove each live view that has a picture beside it.

    A live view belongs to one kernel. Saved and reopened it says "model not found", and hides the
    picture. The views of other packages' widgets have no picture to fall back on, and stay.
    """
    others = False
    for cell in notebook.get("cells", []):
        if "outputs" in cell:  # a progress bar that was wiped leaves an empty display
            cell["outputs"] = [output for output in cell["outputs"] if output.get("data") != {}]
        for output in cell.get("outputs", []):
            data = output.get("data", {})
            if "image/png" in data:
                data.pop(WIDGET_VIEW, None)
            others |= WIDGET_VIEW in data
    if not others:
        notebook.get("metadata", {}).pop("widgets", None)


def pre_save_hook(model: dict[str, Any], **_: Any) -> None:
    """Jupyter's server calls this with every file that it is about to save."""
    if model.get("type") == "notebook" and isinstance(model.get("content"), dict):
        drop_live_views(model["content"])


def cells_of(content: bytes, name: str) -> list[dict[str, Any]]:
    """Return the cells in a notebook's file, each with its source as one text."""
    try:
        cells = [
            cell | {"source": "".join(cell["source"])} for cell in json.loads(content)["cells"]
        ]
        if all(type(word) is str for cell in cells for word in [cell["cell_type"], *tags(cell)]):
            return cells
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        pass
    raise DataError(
        f"{name} is damaged, or is not a notebook. Open it in JupyterLab and save it again, or "
        "restore it from .ipynb_checkpoints."
    )


def tags(cell: dict[str, Any]) -> list[str]:
    return cell["metadata"].get("tags", [])


def as_file(notebook: dict[str, Any]) -> bytes:
    """Return a notebook's file, laid out as Jupyter writes it."""
    return (json.dumps(notebook, indent=1, ensure_ascii=False, sort_keys=True) + "\n").encode()


def without_solutions(content: bytes) -> bytes:
    """Return a notebook's file without the cells that are tagged `solution`."""
    notebook = json.loads(content)
    return as_file(
        notebook | {"cells": [c for c in notebook["cells"] if "solution" not in tags(c)]}
    )
