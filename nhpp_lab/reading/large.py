"""A shortcut for large files: pandas splits them, and converts what leaves no doubt."""

import io
import itertools
import re
import warnings
from typing import Any

import numpy as np

from nhpp_lab._lazy import pd
from nhpp_lab.reading.numbers import marks_in
from nhpp_lab.reading.table import Rows, Table

_NUMBER = re.compile(r"-?(0|[1-9]\d*)([.,]\d+)?([eE][+-]?\d+)?")
_DATE = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.\d+)?)?)?")


def columns(content: bytes, table: Table, skipped: int, sample: Rows) -> list[Any]:
    """Return the columns after the `skipped` rows. If they are irregular, raise ValueError."""
    samples = list(itertools.zip_longest(*sample, fillvalue=""))
    marks = marks_in([cell for row in sample for cell in row if _NUMBER.fullmatch(cell)])
    mark = table.options.decimal or ("," if marks == {","} and table.delimiter != "," else ".")
    is_sure = marks == {mark} or bool(table.options.decimal)
    kinds = [_kind(cells, mark, is_sure or table.delimiter in ("", ",")) for cells in samples]
    if "M" in kinds and (b"now" in content or b"today" in content):  # pandas takes them for dates
        kinds = [kind.replace("M", "O") for kind in kinds]
    if table.delimiter == " " and not set(kinds) <= {"i", "f"}:
        raise ValueError("A cell may hold a space.")
    found = _split(content, table.delimiter, skipped, kinds, mark)
    # Whole numbers at first, and then 1.234, may be a thousand and more.
    changed = [
        cells.dtype.kind != kind or (kind == "M" and np.isnat(cells).any())
        for cells, kind in zip(found, kinds, strict=True)
    ]
    if any(changed):
        kinds = ["O" if x else kind for x, kind in zip(changed, kinds, strict=True)]
        found = _split(content, table.delimiter, skipped, kinds, mark)
    return found


def _split(content: bytes, delimiter: str, skipped: int, kinds: list[str], mark: str) -> list[Any]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of a column that changes its kind, which we look for
        warnings.simplefilter("error", pd.errors.ParserWarning)
        try:
            frame = pd.read_csv(
                io.BytesIO(content),
                sep={"": "\x1f", " ": r"\s+"}.get(delimiter, delimiter),
                decimal=mark,
                names=range(len(kinds)),
                index_col=False,
                skiprows=skipped,
                dtype={i: object for i, kind in enumerate(kinds) if kind == "O"},
                parse_dates=[i for i, kind in enumerate(kinds) if kind == "M"],
                date_format="ISO8601",
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
            )
        except (Warning, AttributeError) as doubt:  # the second, in pandas 2.2, of mixed offsets
            raise ValueError(doubt) from None
    found = [frame[i].to_numpy() for i in frame]
    is_padded = any(kind == "O" for kind in kinds) and any(x in content for x in (b" ", b"\t"))
    return [
        np.array(list(map(str.strip, cells)), object) if is_padded and kind == "O" else cells
        for cells, kind in zip(found, kinds, strict=True)
    ]


def _kind(cells: Any, mark: str, trusts_mark: bool) -> str:
    """Return NumPy's letter for what the cells plainly are; "O" if they need a closer look."""
    if all(map(_DATE.fullmatch, cells)):
        return "M"
    if not all(map(_NUMBER.fullmatch, cells)):
        return "O"
    if "".join(cells).isdigit():
        return "i"
    is_usual = trusts_mark and all(mark in cell for cell in cells)
    return "f" if is_usual or marks_in(cells) == {mark} else "O"
