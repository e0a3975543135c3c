"""The data sets that come with the course, as `datasets/catalog.toml` describes them."""

import tomllib
from typing import Any

import numpy as np

from nhpp_lab._checks import as_choice
from nhpp_lab._files import bundled
from nhpp_lab._lazy import pd
from nhpp_lab.data.base import Data
from nhpp_lab.data.counts import Counts
from nhpp_lab.data.events import Events
from nhpp_lab.data.fleet import Fleet


def catalog() -> "pd.DataFrame":
    """List the data sets that come with the course.

    `load` takes a name from this list. See lesson 00, which loads the first of them.

    Returns
    -------
    DataFrame
        A row for each set, indexed by name: its `description`, `kind`, `window`, `unit` and
        `credit`.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> nl.catalog().loc["mosul_power", "credit"]
    'Sulaiman and Hussain (2019)'
    """
    columns = ["description", "kind", "window", "unit", "credit"]
    rows = {name: [entry.get(key, "") for key in columns] for name, entry in _entries().items()}
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("name")


def load(name: str) -> Any:
    """Load a data set that comes with the course.

    See lesson 00.

    Parameters
    ----------
    name : str
        A name from `catalog()`, such as "mosul_power", "tandem" or "valve_seats".

    Returns
    -------
    Events, Counts, Fleet or DataFrame
        The data, with their window and unit set. A table printed in a paper is a DataFrame.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> stops = nl.load("mosul_power")
    >>> len(stops), stops.end, stops.unit
    (39, 765.0, 'days')
    """
    entries = _entries()
    entry = entries[as_choice(name, entries, "data set")]
    path = bundled("datasets") / f"{name}.csv"
    if entry["kind"] == "table":
        return pd.read_csv(path)
    header, *rows = (line.split(",") for line in path.read_text(encoding="utf-8").splitlines())
    cells = np.array(rows, dtype=str if entry["kind"] == "dates" else float)
    data = _build(dict(zip(header, cells.T, strict=True)), entry, name)
    vars(data)["_loaded_as"] = name
    return data


def _entries() -> dict[str, dict[str, Any]]:
    return tomllib.loads((bundled("datasets") / "catalog.toml").read_text(encoding="utf-8"))


def _build(table: dict[str, Any], entry: dict[str, Any], name: str) -> Data:
    values, end = table[entry["column"]], entry.get("end")
    labels = {"unit": entry["unit"], "name": name}
    match entry["kind"]:
        case "gaps":
            return Events.from_gaps(values, end, **labels)
        case "times":  # the first event starts the clock, and is not counted
            return Events(values[1:] - values[0], end, **labels)
        case "dates":
            return Events.from_dates(values, entry["start"], end, **labels)
        case "counts":
            return Counts(values, table[entry["ends"]], **labels)
    systems = {}  # a fleet: the row with event 0 marks the end of watching
    for system in np.unique(table[entry["system"]]):
        is_own, is_event = table[entry["system"]] == system, table["event"] == 1
        times, end = values[is_own & is_event], values[is_own & ~is_event].item()
        systems[f"{system:g}"] = Events(times, end, unit=entry["unit"])
    return Fleet(systems, name=name)
