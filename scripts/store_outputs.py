"""Run lessons from a fresh kernel, and store their outputs in them.

python scripts/store_outputs.py [NOTEBOOK ...]      (all of course/ by default)
"""

import base64
import sys
import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient

from nhpp_lab._exports import KERNEL
from nhpp_lab._notebooks import drop_live_views
from nhpp_lab.widgets.png import small_png


def store_outputs(path: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(
        notebook, kernel_name="python3", record_timing=False, coalesce_streams=True
    ).execute(cwd=path.parent)
    drop_live_views(notebook)
    notebook.metadata = {"kernelspec": KERNEL, "language_info": {"name": "python"}}
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if "image/png" in output.get("data", {}):
                picture = small_png(base64.b64decode(output.data["image/png"]))
                output.data["image/png"] = base64.b64encode(picture).decode()
    nbformat.write(nbformat.from_dict(notebook), path)


if __name__ == "__main__":
    course = Path(__file__).parents[1] / "course"
    for path in map(Path, sys.argv[1:] or sorted(course.glob("*.ipynb"))):
        began = time.perf_counter()
        store_outputs(path)
        print(f"{path.name}: {time.perf_counter() - began:.1f} s")
