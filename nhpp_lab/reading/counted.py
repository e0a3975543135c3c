"""From a table to Counts, or to a Fleet of them."""

from dataclasses import replace
from typing import Any

import numpy as np

from nhpp_lab._checks import Array
from nhpp_lab.data.counts import Counts
from nhpp_lab.data.fleet import Fleet
from nhpp_lab.data.spans import Spans
from nhpp_lab.errors import DataError
from nhpp_lab.reading import shapes
from nhpp_lab.reading.doubts import Doubt, answer
from nhpp_lab.reading.intervals import read_intervals
from nhpp_lab.reading.labels import MISSING_ANSWERS, Intervals
from nhpp_lab.reading.readings import as_kind
from nhpp_lab.reading.request import Request, is_missing
from nhpp_lab.reading.sources import MOST_ROWS, check_limit
from nhpp_lab.reading.systems import keys
from nhpp_lab.reading.table import each


def read_counts(r: Request) -> Counts | Fleet:
    """Return the counts in `r.main`: as a Fleet if a column names several systems."""
    roles = r.roles
    if r.options.flag is None:
        roles.flag = None
    if (
        roles.system
        and r.options.system is None
        and (roles.system.cells == roles.system.cells[0]).all()
    ):
        roles.system = None
    if not blanks(r).any():
        r.drop_bare_total()
    intervals = read_intervals(r)
    _doubt_the_rest(r, intervals)
    is_blank = blanks(r)
    counts, owners = _counts(r, intervals, is_blank), intervals.systems.owners
    exposure = r.exposure()
    if roles.exposure:
        roles.exposure.cannot_read(
            (exposure == 0) & (counts > 0), "leaves no time for its count", "Correct it."
        )
    if is_blank.any() and r.options.missing == "unwatched":
        exposure = exposure * ~is_blank
    spans = Spans(
        owners,
        intervals.lefts,
        intervals.rights,
        counts,
        np.zeros(len(counts), bool),
        exposure,
        None,
        r.covariates(),
    )
    spans = _with_absent_rows(r, spans, intervals)
    clock = roles.ends or roles.starts
    is_grouped = any(
        c.holds == "text" and c is not roles.order and c is not roles.system
        for c in r.table.columns
    )
    labels: dict[str, Any] = {}
    if not clock and is_grouped and (roles.exposure or roles.covariates):
        labels["ordered"] = False
        r.note("No column gives the time, so the rows are taken to be in no order.")
    unit = r.unit_of(clock or roles.exposure) or r.main.unit
    if not intervals.systems.names:
        return Counts._view(spans, unit, **labels)
    r.note(
        f"Column {roles.system.label} names the systems."
        if roles.system
        else "Each row is a system."
    )
    return Fleet._view(spans, unit, names=tuple(intervals.systems.names), **labels)


def blanks(r: Request) -> Any:
    """Return which rows have no value. The caller must say what that means."""
    cells = r.main.cells
    if cells.dtype != object or r.kind == "cumulative":
        return np.False_
    return each(is_missing, cells, bool)


def values_with_zeros(r: Request, is_blank: Any) -> Array:
    """Return the numbers in `r.main`, with 0 in the rows that have none."""
    if is_blank.any():
        if r.options.missing is None:
            r.main.cannot_read(
                is_blank, "is not a number", "What of that interval?", *MISSING_ANSWERS
            )
        meaning = "0" if r.options.missing == "zero" else "unwatched"
        r.note(f"Rows with no value are taken as {meaning}: {is_blank.sum()}.")
        r.main.cells = np.where(is_blank, 0, r.main.cells)
    return r.numbers(r.main)


def _counts(r: Request, intervals: Intervals, is_blank: Any) -> Any:
    main, systems = r.main, intervals.systems
    values = main.cells if main.cells.dtype.kind == "i" else None
    numbers = values_with_zeros(r, is_blank)
    if values is None:
        texts = [x for x in shapes.words(main) if "." in x or "," in x][:1]
        ways = [answer("that sign groups thousands", decimal=",."["," in x]) for x in texts]
        ways.append(as_kind(r.roles, main, "rates"))
        main.cannot_read(
            (numbers != np.floor(numbers)) | (numbers > 1e15),
            "is not a whole number",
            "Give numbers of events.",
            *ways,
        )
    values = numbers.astype(np.int64)
    is_own = systems.owners[1:] == systems.owners[:-1] if systems.names else True
    if r.kind == "cumulative":
        before = np.append(0, values[:-1])
        firsts = np.flatnonzero(np.append(True, ~is_own)) if systems.names else [0]
        before[firsts] = 0 if r.baseline is None else r.baseline[systems.owners[firsts]]
        values = values - before
        main.refuse(
            values < 0,
            "is lower than the total before it",
            "",
            answer("these are counts per interval", kind="counts"),
        )
    elif (
        r.options.kind is None
        and not r.roles.exposure
        and not ((values[1:] < values[:-1]) & is_own).any()
    ):
        _doubt_totals(r, np.count_nonzero((values[1:] > values[:-1]) & is_own))
    return values


def _doubt_totals(r: Request, rises: int) -> None:
    """Counts that never fall may be running totals. Under an unknown header that is as likely."""
    question = "The counts never fall, so they may be running totals."
    totals = answer("each row is a running total", kind="cumulative")
    if r.main.hint != "counts" and rises >= 2:
        raise Doubt(
            question, totals, answer("each row is the count of its own interval", kind="counts")
        )
    if rises >= 4:
        r.table.caution(question, totals)


def _doubt_the_rest(r: Request, intervals: Intervals) -> None:
    """Could a column that is left out change the meaning of the counts?"""
    roles, clock = r.roles, r.roles.ends or r.roles.starts
    for column in roles.free if roles.is_open("exposure") else []:
        if column.hint == "exposure" and column.holds == "numbers":
            raise Doubt(
                f"Column {column.label} may say how much was at risk in each interval.",
                answer("it is the exposure, which multiplies the rate", exposure=column.name),
                answer("that column is to be left out", exposure=False),
            )
    if clock and r.options.kind is None and shapes.is_binary(r.main) and intervals.systems.names:
        if intervals.grid is None and not (
            roles.starts and roles.ends and shapes.is_regular(clock)
        ):
            flag = as_kind(roles, clock, "times")
            flag.words += f", if column {r.main.label} says 1"
            flag.options |= {"flag": r.main.name}
            raise Doubt(
                f"Column {r.main.label} holds only 0 and 1.", flag, as_kind(roles, r.main, "counts")
            )
    for column in (
        keys(roles)
        if roles.is_open("system") and not clock and not (roles.exposure or roles.covariates)
        else []
    ):
        owners = shapes.groups(column)
        if (
            column.holds == "text"
            and column.hint != "detail"
            and 1 < owners.max() + 1 <= len(owners) / 2
        ):
            way = answer(f"column {column.label} names several", system=column.name)
            r.table.caution("All rows are taken as one system, one interval after another.", way)


def _with_absent_rows(r: Request, spans: Spans, intervals: Intervals) -> Spans:
    """Time that has no row is a hole, unless the caller says that nothing happened in it."""
    end, last, missing = intervals.end, spans.stop.max(), r.options.missing
    if end is not None and not np.isclose(end, last, 1e-9, 0) and (end < last or not missing):
        question = f"The last interval ends at time {last:g}, but end= is time {end:g}."
        if end < last:
            raise DataError(f"{question} Leave it out.")
        raise Doubt(f"{question} What of the time after it?", *MISSING_ANSWERS)
    if not spans.exposure.any():
        raise DataError("Nothing was watched: no row has both a count and an exposure above 0.")
    if missing == "unwatched":
        r.note("Time that has no row was not watched.")
    if missing != "zero":
        return spans
    r.note("Time that has no row was watched, and its count is 0.")
    return _filled(r, spans, intervals.grid, intervals.start, max(last, end or 0))


def _filled(r: Request, spans: Spans, grid: Any, start: float, end: float) -> Spans:
    """Return the table with a count of 0 for each absent period of each system."""
    if grid is None:
        grid = np.array([start, end])
    else:
        first, last = grid[1] - grid[0], grid[-1] - grid[-2]
        check_limit(
            (len(grid) + (grid[0] - start) / first + (end - grid[-1]) / last) * spans.n_systems,
            MOST_ROWS,
            "rows",
        )
        before = np.arange(grid[0], start + first / 2, -first)[:0:-1]
        grid = np.r_[before, grid, np.arange(grid[-1], end - last / 2, last)[1:]]
    rows = np.arange(len(spans.count))
    lefts = np.append(start, spans.stop[:-1])
    lefts[spans.firsts] = start
    near = np.r_[rows, spans.lasts]  # the hole before each row, and that after each system
    lefts, rights = np.r_[lefts, spans.ends], np.r_[spans.start, np.full(spans.n_systems, end)]
    is_hole = rights - lefts > 1e-9 * (spans.stop - spans.start)[near]
    for column, values in zip(
        [r.roles.exposure, *r.roles.covariates],
        [spans.exposure, *spans.covariates.values()],
        strict=True,
    ):
        if (
            column
            and is_hole.any()
            and not shapes.is_steady(np.asarray(values).astype(str), spans.system)
        ):
            raise Doubt(
                f"Column {column.label} changes, and is not known where there is no row. Add those rows.",
                MISSING_ANSWERS[0],
            )
    near, nothing = near[is_hole], np.zeros(is_hole.sum(), np.int64)
    holes = spans._take(
        near, start=lefts[is_hole], stop=rights[is_hole], count=nothing, times=np.empty(0)
    )
    holes = replace(holes, system=near).cut(grid)
    source = np.r_[rows, holes.system]
    both = {x: np.r_[getattr(spans, x), getattr(holes, x)] for x in ("start", "stop", "count")}
    order = np.lexsort((both["start"], spans.system[source]))
    return spans._take(source[order], **{name: values[order] for name, values in both.items()})
