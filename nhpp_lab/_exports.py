"""Files to take away. A user's text stays text in each."""

import json
import re
from typing import Any

KERNEL = {"name": "python3", "display_name": "Python 3 (ipykernel)", "language": "python"}
# Where a formula could begin. A spreadsheet that splits on another sign ignores our quotes.
_LIVE = re.compile(r'(?:^|[;\t\n])(?=[\s"]*[-=+@－＝＋＠])')


def as_csv(table: Any) -> bytes:
    """Return a DataFrame as CSV, in which a spreadsheet will run no cell as a formula."""

    def defused(cell: Any) -> Any:
        if not isinstance(cell, str):
            return cell
        return _LIVE.sub(r"\g<0>'", re.sub(r"\r\n?", "\n", cell))  # a bare return is not quoted

    text = table.map(defused).rename(columns=defused).to_csv(index=False, lineterminator="\n")
    return text.encode("utf-8-sig")


def as_notebook(cells: list[tuple[str, str]]) -> bytes:
    """Return a notebook with these cells, each a type ("markdown" or "code") and its source."""
    listed = [new_cell(kind, source, f"cell-{i}") for i, (kind, source) in enumerate(cells)]
    return json.dumps(new_notebook(listed), indent=1).encode()


def new_cell(kind: str, source: str, name: str = "", **metadata: Any) -> dict[str, Any]:
    """Return a cell that has not been run."""
    cell = {"cell_type": kind, "id": name, "metadata": metadata, "source": source}
    return cell | ({"execution_count": None, "outputs": []} if kind == "code" else {})


def new_notebook(cells: list[dict[str, Any]], **metadata: Any) -> dict[str, Any]:
    metadata = {"kernelspec": KERNEL} | metadata
    return {"cells": cells, "metadata": metadata, "nbformat": 4, "nbformat_minor": 5}
