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
    unrun: dict[str, Any] = {"execution_count": None, "outputs": []}
    listed = [
        {"cell_type": kind, "id": f"cell-{i}", "metadata": {}, "source": source}
        | (unrun if kind == "code" else {})
        for i, (kind, source) in enumerate(cells)
    ]
    notebook = {"cells": listed, "metadata": {"kernelspec": KERNEL}}
    return json.dumps(notebook | {"nbformat": 4, "nbformat_minor": 5}, indent=1).encode()
