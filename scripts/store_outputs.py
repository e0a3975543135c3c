"""Run lessons from a fresh kernel, and store their outputs in them. Stamp them, and the pages.

python scripts/store_outputs.py [FILE ...]      (all of course/ by default)
"""

import base64
import io
import sys
import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from PIL import Image

from nhpp_lab._exports import KERNEL
from nhpp_lab._notebooks import store_pictures
from nhpp_lab.teaching.course import course_files
from nhpp_lab.teaching.editions import stamped
from nhpp_lab.widgets._core.png import small_png


def store_outputs(path: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(
        notebook, kernel_name="python3", record_timing=False, coalesce_streams=True
    ).execute(cwd=path.parent)
    store_pictures(notebook)
    notebook.metadata = {"kernelspec": KERNEL, "language_info": {"name": "python"}}
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if "image/png" in output.get("data", {}):
                picture = small_png(
                    Image.open(io.BytesIO(base64.b64decode(output.data["image/png"])))
                )
                output.data["image/png"] = base64.b64encode(picture).decode()
    nbformat.write(nbformat.from_dict(notebook), path)


if __name__ == "__main__":
    for path in [*map(Path, sys.argv[1:])] or course_files():
        began = time.perf_counter()
        if path.suffix == ".ipynb":
            store_outputs(path)
        path.write_bytes(stamped(path.name, path.read_bytes()))
        print(f"{path.name}: {time.perf_counter() - began:.1f} s")
