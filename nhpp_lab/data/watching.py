"""Validation of the observation scheme: holes, exposure and covariates."""

import itertools
import numbers
import re
import reprlib
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from nhpp_lab._checks import Array, as_floats, as_vector, refuse
from nhpp_lab.data.dates import Calendar, as_times
from nhpp_lab.data.spans import Spans
from nhpp_lab.errors import DataError, warn

BLANKS = {"na", "n/a", "#n/a", "nan", "null", "none", "missing", "?", "-", "."}


def as_holes(
    unwatched: object, start: float, end: float, calendar: Calendar | None = None
) -> Array:
    """Return a (from, to) row for each hole, in order, and cut to the window."""
    if unwatched is None:
        return np.empty((0, 2))
    example = "Give a list of pairs, as in unwatched=[(10, 20)]."
    times = as_times(unwatched, "unwatched", calendar, end)
    try:
        holes = as_floats(times, "unwatched")
    except DataError:
        holes = np.empty(1)
    if holes.size and (holes.shape[-1:] != (2,) or holes.ndim > 2 or np.isnan(holes).any()):
        raise DataError(f"unwatched is {reprlib.repr(unwatched)}. {example}")
    holes = holes.reshape(-1, 2)
    holes = holes[np.argsort(holes[:, 0])]
    empty = holes[holes[:, 0] >= holes[:, 1]]
    if len(empty):
        a, b = calendar.labels(empty[0]) if calendar else (f"{t:g}" for t in empty[0])
        raise DataError(f"The hole ({a}, {b}) does not end after it begins. {example}")
    overlaps = holes[1:, 0] < holes[:-1, 1]
    if overlaps.any():
        i = overlaps.argmax()
        (a, b), (c, d) = holes[i], holes[i + 1]
        raise DataError(
            f"The holes ({a:g}, {b:g}) and ({c:g}, {d:g}) overlap. Join them into one, "
            f"({a:g}, {max(b, d):g})."
        )
    is_outside = (holes[:, 1] <= start) | (holes[:, 0] >= end)
    if is_outside.any():
        a, b = holes[is_outside][0]
        warn(
            f"The hole ({a:g}, {b:g}) is outside the window, {start:g} to {end:g}, and changes "
            "nothing. Check that it is on the same clock as the events."
        )
    return holes[~is_outside].clip(start, end)


def as_exposure(exposure: object, rows: int, what: str) -> Array:
    """Return an exposure for each row, from one number or from a list."""
    values = as_floats(1.0 if exposure is None else exposure, "exposure")
    values = as_vector(values if values.ndim else np.full(rows, values), "exposure")
    if len(values) != rows:
        raise DataError(
            f"There are {rows} {what}s but {len(values)} exposures. Give one for each {what}."
        )
    remedy = "It is how many units were at work: give 0 if there were none."
    refuse(values < 0, values, "exposure", "cannot be negative", remedy)
    return values


def as_covariates(covariates: object, rows: int, what: str) -> dict[str, Any]:
    """Return each column as numbers, or as a pandas Categorical. A scalar applies to all rows."""
    if covariates is None:
        return {}
    if isinstance(covariates, pd.Series) and covariates.name is not None:
        covariates = covariates.to_frame()
    if not isinstance(covariates, Mapping | pd.DataFrame):
        raise DataError(
            f"Cannot use {type(covariates).__name__} as covariates. Give a DataFrame with a row "
            f"for each {what}, or a dict of columns, as in {{'treated': [0, 1, 1]}}."
        )
    columns = {}
    for name, values in covariates.items():
        if np.ndim(values) == 0:
            values = [values] * rows
        if np.shape(values) != (rows,):
            raise DataError(
                f"The covariate {name!r} has {np.size(values)} values, for {rows} {what}s. Give "
                f"one for each {what}."
            )
        if str(name) in columns:
            raise DataError(f"Two covariates are called {name!r}. Rename one of them.")
        columns[str(name)] = as_column(values)
    return columns


def by_name(table: object, names: tuple[str, ...]) -> object:
    """Put a table's rows in the order of a fleet's systems, whose `names` may be empty.

    An index must hold their names. Only pandas' default index, 0, 1, 2, ..., stands for position.
    """
    if isinstance(table, Mapping):
        return {key: by_name(column, names) for key, column in table.items()}
    if not isinstance(table, pd.DataFrame | pd.Series):
        return table
    labels = list(map(_as_id, table.index))
    wanted = list(map(_as_id, names))
    if labels == wanted:
        return table
    is_default = table.index.name is None and table.index.equals(pd.RangeIndex(len(table)))
    by_position = "To match the rows by position, use reset_index(drop=True)."
    if is_default and sorted(labels) == sorted(wanted):
        raise DataError(
            f"The systems are named {reprlib.repr(wanted)}, so the table's index 0, 1, ... could "
            "be names or positions. For names, use rename_axis('system'). For positions, give "
            "each column as a list."
        )
    rows, systems = Counter(labels), Counter(wanted)
    unmatched = [name for name in wanted if rows[name] != 1 or systems[name] != 1]
    if wanted and not unmatched:
        return table.set_axis(labels).loc[wanted]
    if is_default:
        return table
    if not any(wanted):
        raise DataError(
            f"The table's index is {reprlib.repr(labels)}, but the systems have no names. Give "
            f"them as a dict, by name. {by_position}"
        )
    raise DataError(
        f"The table needs one row for each system's name, which fails for {unmatched[:3]}. Its "
        f"index is {reprlib.repr(labels)}. Correct the index or the names. {by_position}"
    )


def _as_id(label: object) -> str:
    """Return an id as text, without the ".0" that pandas adds if its column has a blank."""
    return re.sub(r"^(-?\d+)\.0$", r"\1", str(label).strip())


def check_same_order(**arguments: Any) -> None:
    """Refuse pandas columns that label the same rows, but hold them in different orders."""
    indexes = {}
    for name, argument in arguments.items():
        columns = argument.items() if isinstance(argument, Mapping) else [(name, argument)]
        for label, column in columns:
            if hasattr(column, "iloc"):
                indexes[label] = column.index
    for (name, index), (other, other_index) in itertools.combinations(indexes.items(), 2):
        if not index.equals(other_index) and set(index) == set(other_index):
            raise DataError(
                f"The rows of {name} and of {other} have the same labels in different orders. "
                "Sort both in the same way, or use to_numpy() to match them by position."
            )


def as_column(values: object) -> Any:
    """Return floats, or categories for text: in alphabetical order, unless already categorical."""
    column = pd.Series(values, copy=False)
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.array.rename_categories(str).copy()
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf":
        return np.array(column, float)
    if column.dtype.kind in "biuf" or all(isinstance(x, numbers.Real) for x in column.dropna()):
        return column.to_numpy(float, copy=True, na_value=np.nan)
    text = column.map(lambda x: str(x).strip() or None, na_action="ignore")
    is_blank = text.isna() | text.map(lambda x: str(x).lower() in BLANKS)
    if is_blank.any() and pd.to_numeric(text[~is_blank], errors="coerce").notna().all():
        return pd.to_numeric(text.mask(is_blank)).to_numpy(float)  # numbers, with some missing
    return pd.Categorical(text.astype(object))


def joined_columns(tables: list[Spans]) -> dict[str, Any]:
    """Return the covariates of several tables, one after the other."""
    columns = {}
    for name in dict.fromkeys(name for table in tables for name in table.covariates):
        parts = [t.covariates.get(name, np.full(len(t.count), np.nan)) for t in tables]
        columns[name] = as_column(pd.concat(map(pd.Series, parts)))
    return columns


def events_table(
    times: Array, start: Array, stop: Array, exposure: Array, columns: dict[str, Any]
) -> Spans:
    """Put each event in the span that holds it. One on the edge of a hole counts as observed."""
    _check_some_exposure(exposure)
    observed = np.flatnonzero(exposure)
    row = observed[np.searchsorted(stop[observed], times).clip(max=len(observed) - 1)]
    in_holes = times[(times < start[row]) | (times > stop[row])]
    if len(in_holes):
        raise DataError(
            f"The event at {in_holes[0]:.15g} falls in a hole, when nothing was observed or the "
            "exposure was 0. Correct its time or the hole, or leave the event out."
        )
    rows = len(stop)
    count = np.bincount(row, minlength=rows)
    at_event = np.zeros(rows, bool)
    return Spans(np.zeros(rows, int), start, stop, count, at_event, exposure, times, columns)


def without_holes(counts: Spans, holes: Array) -> Spans:
    """Trim each interval to its observed part. A hole in its middle reduces its exposure."""
    start, stop, exposure = counts.start, counts.stop, counts.exposure
    if len(holes):
        edges = holes.ravel()
        slack = 1e-9 * (stop - start)  # 3 × 0.1 is not quite 0.3
        first, last = np.searchsorted(edges, [start + slack, stop - slack])  # odd inside a hole
        is_lost = (first == last) & (first % 2 == 1)
        start = np.where(~is_lost & (first % 2 == 1), edges[first.clip(max=len(edges) - 1)], start)
        stop = np.where(~is_lost & (last % 2 == 1), edges[last - 1], stop)
        lost = np.append(0, np.cumsum(np.diff(holes)))
        inside = np.where(is_lost, 0, lost[last // 2] - lost[(first + 1) // 2])
        proportion = np.where(is_lost, 0, 1 - inside / np.maximum(stop - start, 1e-300))
        exposure = np.where(proportion > 1e-9, exposure * proportion, 0.0)
    _check_some_exposure(exposure)
    impossible = (exposure == 0) & (counts.count > 0)
    if impossible.any():
        i = impossible.argmax()
        if counts.exposure[i]:
            cause, remedy = "lies in a hole", "the hole, or ends="
        else:
            cause, remedy = "has an exposure of 0", "the exposure, or leave the row out"
        raise DataError(
            f"counts[{i}] is {counts.count[i]}, but its interval, {counts.start[i]:g} to "
            f"{counts.stop[i]:g}, {cause}, so nothing could be seen. Correct the count, {remedy}."
        )
    return replace(counts, start=start, stop=stop, exposure=exposure)


def _check_some_exposure(exposure: Array) -> None:
    if not exposure.any():
        raise DataError(
            "Nothing was observed: the holes cover the whole window, or every exposure is 0. "
            "unwatched= lists the times that were not observed, and not those that were."
        )
