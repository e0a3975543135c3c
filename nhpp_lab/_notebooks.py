"""Notebooks as files: their cells, and what they keep when they are saved or handed out."""

import json
import sys
from typing import Any

from nhpp_lab.errors import DataError

WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"
OURS = "nhpp_lab"  # the key that marks our outputs, in their metadata


def in_kernel() -> bool:
    """Is this a notebook's kernel, whose displays can be updated?"""
    ipython = sys.modules.get("IPython")
    return bool(ipython) and hasattr(ipython.get_ipython(), "kernel")  # type: ignore[union-attr]


def store_pictures(notebook: dict[str, Any]) -> None:
    """Put the latest picture and words of each of our widgets in place of its live view.

    A live view belongs to one kernel. Saved and reopened it says "model not found", and hides the
    picture. To update the view's own output would make it flicker and lose the focus, so a widget
    updates a snapshot in the metadata of an empty output. Other packages' outputs stay as they are.
    """
    cells = [cell for cell in notebook.get("cells", []) if "outputs" in cell]
    outputs = [output for cell in cells for output in cell["outputs"]]
    marks = [output["metadata"][OURS] for output in outputs if _is_ours(output)]
    others = [output for output in outputs if not _is_ours(output)]
    snapshots = {mark["model_id"]: mark for mark in marks if "model_id" in mark}
    for cell in cells:
        cell["outputs"] = [new for old in cell["outputs"] for new in _stored(old, snapshots)]
    if marks and not any(WIDGET_VIEW in output.get("data", {}) for output in others):
        notebook.get("metadata", {}).pop("widgets", None)


def _is_ours(output: dict[str, Any]) -> bool:
    return OURS in output.get("metadata", {})


def _stored(output: dict[str, Any], snapshots: dict[str, Any]) -> list[dict[str, Any]]:
    """Return what is saved for one output."""
    if not _is_ours(output):
        return [output]
    if not output["data"]:  # a snapshot, or a progress bar that was wiped
        return []
    view = output["data"].pop(WIDGET_VIEW, {})
    del output["metadata"][OURS]
    if not (snapshot := snapshots.get(view.get("model_id"))):
        return [output]
    picture = output | {"data": snapshot["data"], "metadata": snapshot["metadata"]}
    words = {
        "output_type": "display_data",
        "data": {"text/html": snapshot["words"]},
        "metadata": {},
    }
    return [picture, words]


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
