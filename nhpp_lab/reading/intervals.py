"""The interval that each row of counts or rates stands for."""

from typing import Any

import numpy as np

from nhpp_lab._checks import as_number
from nhpp_lab._lazy import pd
from nhpp_lab.reading import shapes
from nhpp_lab.reading.assembling import from_stamps, stamp_of
from nhpp_lab.reading.clock import given_time
from nhpp_lab.reading.dates import MONTHS
from nhpp_lab.reading.doubts import Answer, Doubt, answer
from nhpp_lab.reading.headers import is_side
from nhpp_lab.reading.labels import MISSING_ANSWERS, Intervals, from_labels
from nhpp_lab.reading.readings import as_kind
from nhpp_lab.reading.request import Request
from nhpp_lab.reading.roles import only
from nhpp_lab.reading.systems import Systems, adopt_system, find_systems, system_answers
from nhpp_lab.reading.table import Column


def read_intervals(r: Request) -> Intervals:
    """Put the rows in order of system and of time, and return their intervals."""
    _find_clock(r)
    roles = r.roles
    if not (clock := roles.ends or roles.starts):
        return _equal_intervals(r)
    systems = find_systems(roles)
    labels = _labels(r, clock, systems)
    if (order := systems.order(labels)) is not None or _repeats(systems, labels).any():
        systems, labels = _sort_rows(r, clock, systems, labels, order)
    if roles.starts and roles.ends:
        return _from_both_sides(r, systems, _labels(r, roles.starts, systems), labels)
    return from_labels(r, clock, systems, labels)


def _find_clock(r: Request) -> None:
    """Take the column that says when each interval was, or the two that say from when to when."""
    roles = r.roles
    free = [c for c in roles.free if c.holds != "text" and c.hint != "detail"]
    for a, b in ((a, b) for a in [roles.starts, *free] for b in [roles.ends, *free] if a and b):
        is_open = all(
            c is getattr(roles, x) or roles.is_open(x) for c, x in ((a, "starts"), (b, "ends"))
        )
        is_named = (
            is_side(a.header, "start") and is_side(b.header, "end") or a.position == b.position
        )
        if (
            is_open
            and shapes.is_pair(a, b)
            and (is_named and a.hint != "end" or shapes.is_chain(a, b) and len(a.cells) > 2)
        ):
            roles.starts, roles.ends = a, b
            return
    if roles.starts or not roles.is_open("ends"):
        return
    named = [c for c in free if c.hint in ("times", "clock") and c.holds == "numbers"]
    dated = [c for c in free if c.holds == "dates"]
    unknown = [c for c in free if not c.hint and c.holds == "numbers"]
    preferred = [
        [c for c in free if c.hint == "end"],
        [
            c
            for c in named
            if not dated
            or shapes.is_in_order(shapes.peek(c), shapes.groups(roles.system, len(c.cells)))
        ],
        dated,
        [c for c in free if c.hint == "start" and roles.is_open("starts")],
        [c for c in unknown if shapes.is_years(c) and shapes.is_regular(c)],
        [
            c
            for c in unknown
            if shapes.is_regular(c)
            and not any(shapes.is_key(c, x) and x.position > c.position for x in unknown)
        ],
        [
            c
            for c in unknown
            if c.position < r.main.position
            or len(roles.table.columns) == 2
            and shapes.is_in_order(shapes.peek(c))
        ],
    ]
    try:
        clock = only(next(filter(None, preferred), []), "the time of each interval", "ends")
    except Doubt as doubt:
        doubt.answers += [way for c in named for way in _not_a_clock(r, c)[:1]]
        raise
    roles.starts, roles.ends = (clock, None) if clock and clock.hint == "start" else (None, clock)
    for column in named if clock in dated and roles.is_open("exposure") else []:
        if column.unit and not shapes.is_regular(column):
            column.hint = "exposure"  # such as the hours that were run in each month


def _not_a_clock(r: Request, column: Column) -> list[Answer]:
    """Return the other things that a column beside the counts could be."""
    words = f"column {column.label} holds the exposure, such as the time in service"
    texts = [c.name for c in r.roles.free if c.holds == "text"]
    more = {"covariates": texts} if texts and r.options.covariates is None else {}
    return [
        *[answer(words, exposure=column.name, **more)] * (column.holds == "numbers"),
        answer(
            "the rows are equal intervals of one series, oldest first", ends=False, system=False
        ),
    ]


def _labels(r: Request, column: Column, systems: Systems) -> Any:
    is_far = stamp_of(column) and shapes.known(column).min() > 10 * np.ptp(shapes.known(column))
    if is_far and not isinstance(r.options.start, int | float) and column.unit in ("", "days"):
        from_stamps(column)
    if column.holds == "dates" or column.hint == "dates":
        return r.calendar.column(column, systems.owners)
    return r.numbers(column)


def _repeats(systems: Systems, labels: Any) -> Any:
    """Of rows that are in order, return which have the system and the label of the one before."""
    is_same = labels[1:] == labels[:-1]
    return is_same & (systems.owners[1:] == systems.owners[:-1]) if systems.names else is_same


def _sort_rows(
    r: Request, clock: Column, systems: Systems, labels: Any, order: Any
) -> tuple[Systems, Any]:
    def arranged(found: Systems) -> tuple[Any, Systems]:
        rows = found.order(labels)
        rows = np.arange(len(labels)) if rows is None else rows
        return rows, Systems(found.owners[rows], found.names)

    def fits(found: Systems) -> bool:
        rows, found = arranged(found)
        is_full = len(found) * len(pd.unique(labels)) <= 2 * len(labels)
        return not _repeats(found, labels[rows]).any() and (
            is_full or shapes.is_in_blocks(found.owners[np.argsort(rows)])
        )

    order, in_order = arranged(systems)
    if _repeats(in_order, labels[order]).any() and not systems.names:
        adopted = adopt_system(r.roles, fits)
        if adopted and (r.roles.system.holds == "text" or r.roles.system.hint):  # type: ignore[union-attr]
            order, in_order = arranged(adopted)
        elif adopted:
            r.roles.system = None  # numbers may as well be months or hours, so ask
    is_own = in_order.owners[1:] == in_order.owners[:-1]
    ways = [*system_answers(r.roles) * (not systems.names), *_not_a_clock(r, clock)]
    ways += [as_kind(r.roles, clock, "times")] * (r.options.kind is None)
    is_twice = np.isin(np.arange(len(labels)), order[1:][_repeats(in_order, labels[order])])
    remedy = "Add those rows up, unless they are of different systems."
    remedy += " If the clocks went back then, give timezone=." * (labels.dtype.kind == "M")
    clock.refuse(is_twice, "is there twice", remedy, *ways)
    is_shuffled = len(set(np.sign(np.diff(order)[is_own]))) > 1
    if (
        is_shuffled
        and labels.dtype.kind != "M"
        and not shapes.is_regular(clock)
        and not r.roles.starts
    ):
        raise Doubt(
            f"Column {clock.label} is in no order, so it may hold lengths, or weeks that start "
            "again each year.",
            *ways,
        )
    if (np.diff(order)[is_own] < 0).any():
        r.note(f"The rows were put in the order of column {clock.label}.")
    r.table.keep(order)
    return in_order, labels[order]


def _from_both_sides(r: Request, systems: Systems, lefts: Any, rights: Any) -> Intervals:
    begins: Any = r.roles.starts
    is_dated, is_own = lefts.dtype.kind == "M", systems.owners[1:] == systems.owners[:-1]
    one = np.timedelta64(1, "D") if is_dated else 1
    holes = (lefts[1:] - rights[:-1])[is_own]
    if len(holes) and (holes == one).all() and r.options.missing is None:
        r.note("Each interval holds both its first and its last value, as in 1-10, 11-20.")
        is_after = is_dated or lefts.min() == 0 or shapes.is_years(begins)
        lefts, rights = (lefts, rights + one) if is_after else (lefts - one, rights)
    begins.cannot_read(lefts >= rights, "is not before the end of its interval", "Correct it.")
    holes = np.append(0, np.where(is_own, np.sign((lefts[1:] - rights[:-1]).astype(float)), 0))
    begins.refuse(
        holes < 0, "begins before the last interval has ended", "", *system_answers(r.roles)
    )
    if r.options.missing is None:
        problem = "is not where the last interval ended, so the rows are not one unbroken window"
        begins.refuse(holes > 0, problem, "What of the time between?", *MISSING_ANSWERS)
    start, end = (given_time(r, begins, side, is_dated=is_dated) for side in ("start", "end"))
    if start is not None:
        begins.cannot_read(lefts < start, "comes before the start of watching", "Check the start.")
    origin = lefts.min() if start is None else start
    r.note(f"Columns {begins.label} and {r.roles.ends.label} hold the sides of each interval.")  # type: ignore[union-attr]
    if is_dated:
        lefts, rights, end = (
            x if x is None else r.elapsed(x, origin) for x in (lefts, rights, end)
        )
        return Intervals(systems, lefts, rights, 0.0, end)
    shift = origin * (
        r.options.starts_at_first
        or (start is None and shapes.is_years(begins) and begins.unit == "years")
    )
    return Intervals(systems, lefts - shift, rights - shift, origin - shift, end)


def _equal_intervals(r: Request) -> Intervals:
    """With no clock, each system's rows follow one another."""
    r.put_oldest_first()
    _follow_labels(r)
    values = shapes.peek(r.main)
    if r.kind == "cumulative" and values[0] > values[-1] and shapes.is_in_order(values):
        r.note("The totals run backward, so the rows were reversed.")
        r.table.keep(slice(None, None, -1))
    if (order := find_systems(r.roles).order()) is not None:
        r.table.keep(order)
    systems, options = find_systems(r.roles), r.options
    places = np.arange(len(systems.owners)) - np.searchsorted(systems.owners, systems.owners)
    is_given = options.start is not None and not options.starts_at_first
    start, size = (
        as_number(options.start, "start", at_least=0) if is_given else 0.0,
        places.max() + 1,
    )
    end = start + size if options.end is None else as_number(options.end, "end", above=start)
    edges = np.linspace(start, end, size + 1)
    r.note(f"Each interval is {edges[1] - edges[0]:g} long.")
    return Intervals(systems, edges[places], edges[places + 1], start, None)


def _follow_labels(r: Request) -> None:
    """Names of months give the order of the rows. Other labels cannot, so say so."""
    for column in r.roles.free:
        if column.holds == "text" and column.hint in ("clock", "times", "dates"):
            months = [MONTHS.get(str(cell).lower(), np.nan) for cell in column.cells]
            steps, r.roles.order = set(np.diff(months) % 12), column
            if steps == {11}:
                r.note(f"Column {column.label} runs backward, so the rows were reversed.")
                r.table.keep(slice(None, None, -1))
            elif steps - {1}:
                r.table.caution(
                    f"Column {column.label} was not understood. The rows are taken as equal "
                    "intervals, oldest first; if they are not, number them."
                )
