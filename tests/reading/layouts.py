"""Known data, in the layouts that people keep them in.

Each function returns columns, as (a usual header, cells), with the options and the data.
"""

import datetime as dt
import itertools

import numpy as np

import nhpp_lab as nl

DAY = dt.datetime(2021, 3, 14)
NAMES = [["east", "west", "north", "south"], ["P-1", "P-2", "P-3", "P-4"], [7, 12, 31, 45]]


def some_gaps(rng, low=5, high=25):
    return (rng.integers(1, 400, rng.integers(low, high)) / rng.choice([1, 4])).tolist()


def some_counts(rng, size):
    return rng.poisson(rng.choice([2, 9, 300]), size).tolist()


def some_names(rng):
    return NAMES[rng.integers(3)][: rng.integers(2, 5)]


def transposed(headers, rows):
    return list(zip(headers, map(list, zip(*rows, strict=True)), strict=True))


def times(rng):
    values = np.cumsum(some_gaps(rng)).tolist()
    return [("time", values)], {}, nl.Events(values)


def gaps(rng):
    values = some_gaps(rng)
    return [("no", [*range(1, len(values) + 1)]), ("gap", values)], {}, nl.Events(np.cumsum(values))


def dates(rng):
    values = np.cumsum(some_gaps(rng)).tolist()
    moments = [DAY + dt.timedelta(days=t) for t in values]
    return [("date", moments)], {"start": "2021-03-14"}, nl.Events(values)


def flagged(rng):
    *values, end = np.cumsum(some_gaps(rng)).tolist()
    columns = [("time", [*values, end]), ("event", [1] * len(values) + [0])]
    return columns, {}, nl.Events(values, end)


def a_clock(rng, places):
    """Return a column that names these periods, and the edges of all periods."""
    edges = np.arange(places.max() + 2)
    match rng.integers(4):
        case 0:
            return ("week", (places + 1).tolist()), edges
        case 1:
            return ("year", (places + 1987).tolist()), edges
        case 2:
            return ("date", [DAY + dt.timedelta(days=i) for i in places.tolist()]), edges
    months = [dt.datetime(2019 + i // 12, 1 + i % 12, 1) for i in edges.tolist()]
    return ("month", [months[i] for i in places]), np.array([(x - months[0]).days for x in months])


def counts(rng):
    clock, edges = a_clock(rng, np.arange(rng.integers(5, 30)))
    values = some_counts(rng, len(edges) - 1)
    return [clock, ("count", values)], {}, nl.Counts._of(values, edges[1:], 0)


def totals(rng):
    (clock, (_, values)), _, data = counts(rng)
    return [clock, ("cumulative count", np.cumsum(values).tolist())], {}, data


def counts_with_holes(rng):
    places = np.flatnonzero(np.arange(rng.integers(10, 30)) % 7 < 5)
    clock, edges = a_clock(rng, places)
    values = some_counts(rng, len(places))
    holes = [(edges[a + 1], edges[b]) for a, b in itertools.pairwise(places) if b > a + 1]
    data = nl.Counts(values, edges[places + 1], unwatched=holes, exposure=1)
    return [clock, ("count", values)], {}, data


def counts_with_both_sides(rng):
    edges = np.cumsum([0, *some_gaps(rng)])
    values = some_counts(rng, len(edges) - 1)
    columns = [("from", edges[:-1].tolist()), ("to", edges[1:].tolist()), ("count", values)]
    return columns, {}, nl.Counts._of(values, edges[1:], 0)


def counts_by_site(rng):
    names, size = some_names(rng), rng.integers(4, 12)
    clock, edges = a_clock(rng, np.tile(np.arange(size), len(names)))
    values = some_counts(rng, size * len(names))
    sites = [nl.Counts._of(x, edges[1:], 0) for x in np.reshape(values, (-1, size))]
    columns = [("site", [x for x in names for _ in range(size)]), clock, ("count", values)]
    return columns, {}, nl.Fleet(sites)


def a_fleet(rng):
    """Return each system's name, start, times and end."""
    found = []
    for name in some_names(rng):
        start, *values, end = np.cumsum(some_gaps(rng, 4, 8)).tolist()
        found.append((name, start, values, end))
    return found


def fleet_with_flags(rng):
    systems, (yes, no) = a_fleet(rng), [(1, 0), ("failure", "end")][rng.integers(2)]
    rows = [(x, t, no if t == end else yes) for x, _, ts, end in systems for t in [*ts, end]]
    data = nl.Fleet([nl.Events(ts, end) for _, _, ts, end in systems])
    return transposed(["unit", "time", "event"], rows), {}, data


def fleet_with_gaps(rng):
    systems = a_fleet(rng)
    rows = [
        (x, gap, int(i < len(ts)))
        for x, _, ts, end in systems
        for i, gap in enumerate(np.diff([0, *ts, end]).tolist())
    ]
    data = nl.Fleet([nl.Events(ts, end) for _, _, ts, end in systems])
    return transposed(["unit", "gap", "event"], rows), {}, data


def fleet_with_windows(rng):
    systems = a_fleet(rng)
    rows = [(x, start, end, t) for x, start, ts, end in systems for t in ts]
    data = nl.Fleet([nl.Events(ts, end, start=start) for _, start, ts, end in systems])
    return transposed(["unit", "start", "end", "time"], rows), {}, data


def fleet_with_dates(rng):
    systems = a_fleet(rng)
    rows = [(x, DAY + dt.timedelta(days=t)) for x, _, ts, _ in systems for t in ts]
    data = nl.Fleet([nl.Events(ts, 3653) for _, _, ts, _ in systems])
    return transposed(["unit", "date"], rows), {"start": "2021-03-14", "end": "2031-03-15"}, data


def start_and_stop(rng):
    rows, members = [], []
    for name, start, values, end in a_fleet(rng):
        edges = [start, *values, end]
        rows += [(name, a, b, int(b < end)) for a, b in itertools.pairwise(edges)]
        if has_hole := rng.random() < 0.5:
            rows.append((name, end + 5, end + 30, 0))
        holes = [(end, end + 5)] * has_hole
        members.append(nl.Events(values, end + 30 * has_hole, start=start, unwatched=holes))
    return transposed(["id", "start", "stop", "event"], rows), {}, nl.Fleet(members)


LAYOUTS = [times, gaps, dates, flagged, counts, totals, counts_with_holes, counts_with_both_sides]
LAYOUTS += [counts_by_site, fleet_with_flags, fleet_with_gaps, fleet_with_windows]
LAYOUTS += [fleet_with_dates, start_and_stop]


def disguised(rng, columns):
    """Return a header and rows: in any order of columns, under made-up names, beside remarks."""
    size, strange = len(columns[0][1]), rng.choice([0, 0.5, 1])
    extras = [("remarks", ["checked"] * size), ("who", [f"note {i}x" for i in range(size)])]
    columns = [*columns, *(x for x in extras if rng.random() < 0.2)]
    columns = [columns[i] for i in rng.permutation(len(columns))]
    syllables = ["zor", "ku", "vem", "pli", "aq", "osh", "tiv"]
    header = [
        "".join(rng.choice(syllables, 2)) + "abcdef"[i] if rng.random() < strange else name
        for i, (name, _) in enumerate(columns)
    ]
    return header, list(zip(*(cells for _, cells in columns), strict=True))
