"""Which column holds the data, and what kind of data they are."""

import re
from typing import Any

import numpy as np

from nhpp_lab.errors import DataError
from nhpp_lab.reading.locating import same_name
from nhpp_lab.reading.table import HEAD, Column, Table

KINDS = ["counts", "cumulative", "times", "gaps", "dates"]  # in the order in which they are sought
# What a flag says about its row. Under a header such as "censored", yes and no change places.
YES, NO = {"1", "1.0", "1,0", "true", "yes", "y"}, {"0", "0.0", "0,0", "false", "no", "n"}
EVENT = {"event", "failure", "failed", "fail", "f", "repair", "replacement"}
END = {"end", "running", "survived", "censored", "suspended", "suspension", "s"}


def named(table: Table, name: Any, argument: str) -> Column:
    """Return the column that the caller named by its header, or by its position from 0."""
    found = [column for column in table.columns if same_name(column.header, name)]
    found = found or [column for column in table.columns if str(column.position) == str(name)]
    if len(found) != 1:
        problem = "Several columns are" if found else "No column is"
        raise DataError(
            f"{problem} called {name!r}. The file has {table.listing()}. Give {argument}= as one "
            "of these, or as a position, counted from 0."
        )
    return found[0]


def only(columns: list[Column], what: str, argument: str) -> Column | None:
    """Return the one column of a list, or None if it is empty."""
    if len(columns) > 1:
        labels = ", ".join(column.label for column in columns[:20])
        raise DataError(
            f"Several columns could hold {what}: {labels}. Choose one with {argument}=."
        )
    return columns[0] if columns else None


def is_flag(column: Column) -> bool:
    """Does it say, in each row, whether that is an event or the end of watching?"""
    is_named = column.role in ("event", "censored", "end")
    known = EVENT | END | (YES | NO if is_named else set())
    words = [str(cell).lower() for cell in column.cells[:HEAD]]
    is_worded = not column.role and any(len(word) > 1 for word in words)  # F and S may be anything
    return (is_named or is_worded) and 2 * sum(word in known for word in words) > len(words)


def is_numbering(column: Column) -> bool:
    """Does it only number the rows, upward or downward?"""
    try:
        steps = np.diff(column.cells[:HEAD].astype(float))
    except (ValueError, TypeError):
        return False
    return len(steps) > 0 and abs(steps[0]) == 1 and bool((steps == steps[0]).all())


def kind_of(column: Column) -> str:
    """Return the kind that a column's header and cells settle, or ""."""
    if column.holds == "dates":
        return "dates"
    return column.role if column.role in KINDS else ""


def choose(table: Table, kind: str | None, name: Any, others: list[Column]) -> tuple[Column, str]:
    """Return the column of the data and their kind. The `others` have jobs of their own."""
    free = [column for column in table.columns if column not in others]
    values = [column for column in free if column.holds != "text"] or free
    is_fleet = any(map(is_flag, others))
    if name is not None:
        column = named(table, name, "column")
    else:
        events = [c for c in values if c.role not in ("start", "end")] or values
        matches = ([c for c in events if kind_of(c) == k] for k in ([kind] if kind else KINDS))
        found = next(filter(None, matches), [])
        found = [c for c in found if c.role] or found
        if not kind and found and kind_of(found[0]) == "times":  # beside dates it may be anything
            found += [c for c in events if c.holds == "dates"]
        if not found and len(events) > 2 and not any(c.header for c in events):
            raise DataError(
                f"There are {len(events)} columns with no header. Choose one with column=; or, if "
                "they are one list, put it on one line."
            )
        if not found and len(events) > 1:  # set aside what only numbers or times the rows
            events = [c for c in events if c.role != "index" and c.holds != "dates"] or events
            if len(events) == 2 and (is_numbering(events[0]) or kind in ("counts", "cumulative")):
                events = events[1:]
        column = only(found or events or table.columns, "the data", "column")  # type: ignore[assignment]
    if kind == "times" and column.holds == "dates":
        return column, "dates"
    is_year = column.unit == "years" and re.match(r"[12]\d{3}\b", str(column.cells[0]))
    kind = (
        kind
        or kind_of(column)
        or ("times" if column.role == "clock" and (is_fleet or is_year) else "")
    )
    if not kind and column.holds == "text":
        column.refuse([True], "is not a number or a date", "Is this the right file, and column=?")
    if not kind:
        doubt = "its header does not say which" if column.header else "it has no header"
        raise DataError(
            f"Column {column.label} could hold event times, the gaps between events, or counts, "
            f"and {doubt}. Give kind='times', 'gaps', 'counts' or 'cumulative'."
        )
    return column, kind
