"""A shortcut for large, regular files: pandas splits them, and converts what leaves no doubt."""

import io
import itertools
import re
import warnings
from typing import Any

import numpy as np

from nhpp_lab._lazy import pd
from nhpp_lab.reading.numbers import marks_in

_NUMBER = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?")
_DATE = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.\d+)?)?)?")


def columns(text: str, delimiter: str, skipped: int, sample: list[list[str]]) -> list[Any]:
    """Return the columns after the `skipped` rows. If unlike `sample`, raise ValueError."""
    kinds = [_kind(cells) for cells in itertools.zip_longest(*sample, fillvalue="")]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        try:
            frame = pd.read_csv(
                io.BytesIO(text.encode()),
                sep=delimiter or "\x1f",
                names=range(len(kinds)),
                index_col=False,
                skiprows=skipped,
                dtype={i: object for i, kind in enumerate(kinds) if kind == "O"},
                parse_dates=[i for i, kind in enumerate(kinds) if kind == "M"],
                date_format="ISO8601",
                na_filter=False,
                skip_blank_lines=False,
            )
        except Warning as doubt:
            raise ValueError(doubt) from None
    found = [frame[i].to_numpy() for i in frame]
    for cells, kind in zip(found, kinds, strict=True):
        # Whole numbers at first, and then 1.234, may be a thousand and more.
        if cells.dtype.kind != kind or (kind == "M" and np.isnat(cells).any()):
            raise ValueError("A column changes its kind.")
    return [np.array(list(map(str.strip, c)), object) if c.dtype == object else c for c in found]


def _kind(cells: Any) -> str:
    """Return NumPy's letter for what the cells plainly are; "O" if they need a closer look."""
    if all(map(_DATE.fullmatch, cells)):
        return "M"
    if not all(map(_NUMBER.fullmatch, cells)):
        return "O"
    return "i" if "".join(cells).isdigit() else "f" if marks_in(cells) == {"."} else "O"
