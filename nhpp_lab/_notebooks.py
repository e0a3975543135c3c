"""What a notebook should keep when it is saved, or handed out."""

import json
from typing import Any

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


def without_solutions(content: bytes) -> bytes:
    """Return a notebook's file without the cells that are tagged `solution`."""
    notebook = json.loads(content)
    cells = notebook["cells"]
    notebook["cells"] = [c for c in cells if "solution" not in c["metadata"].get("tags", [])]
    return (json.dumps(notebook, indent=1, ensure_ascii=False) + "\n").encode()
