"""`read`: from a user's file to Events, Counts or a Fleet."""

import sys
from typing import Any

from nhpp_lab._checks import as_choice
from nhpp_lab.data.base import Data
from nhpp_lab.errors import DataError
from nhpp_lab.reading import choosing, layout, sources
from nhpp_lab.reading.assembling import assemble
from nhpp_lab.reading.calendar import Calendar
from nhpp_lab.reading.choosing import KINDS, named
from nhpp_lab.reading.counted import read_counts
from nhpp_lab.reading.request import Request
from nhpp_lab.reading.systems import fleet_columns
from nhpp_lab.reading.table import Table
from nhpp_lab.reading.timed import read_events

_WORDS = {
    "times": "event times",
    "gaps": "gaps between events",
    "dates": "dates of events",
    "counts": "counts per interval",
    "cumulative": "running totals",
}


def read(
    source: Any,
    *,
    kind: str | None = None,
    column: str | int | None = None,
    start: Any = None,
    end: Any = None,
    unit: str | None = None,
    ends: str | int | None = None,
    system: str | int | None = None,
    flag: str | int | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    timezone: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> Any:
    r"""Read `Events`, `Counts` or a `Fleet` from CSV, plain text, xlsx, xls or ods.

    Options are needed only where the file leaves a doubt, and the error then names the one to give.
    `docs/files.md` has the details. See lesson 19.

    Parameters
    ----------
    source : path, open file, bytes or DataFrame
        The table. A string is taken as a path.
    kind : {"times", "gaps", "dates", "counts", "cumulative"}, optional
        What the data are. By default the header and the cells must settle it.
    column : str or int, optional
        The column of the data: its header, or its position from 0.
    start, end : float, str or date, optional
        When watching began and ended. Dates need `start`, which becomes time 0. `start="first"`
        starts the clock at the first event, which is then not counted. With no `end`, here or in
        the file, watching stopped at the last event.
    unit : str, optional
        The unit of time. Dates are converted to it; by default to days.
    ends, system, flag : str or int, optional
        The columns that hold: the ends of the counts' intervals; each row's system; and the flag
        that is 1 for an event and 0 for the end of watching.
    decimal : {".", ","}, optional
        The decimal mark.
    dayfirst : bool, optional
        True if 03/04/2021 is in April.
    timezone : str, optional
        Where times with no zone were recorded, such as "Europe/London".
    delimiter : str, optional
        The character between cells; "" means that each line is one cell.
    encoding : str, optional
        The encoding of a text file, such as "cp1256".
    sheet : str or int, optional
        The sheet of a workbook: its name, or its position from 0.

    Returns
    -------
    Events, Counts or Fleet
        Its `reading` says how the file was understood, and what was left out.

    Examples
    --------
    >>> import io
    >>> import nhpp_lab as nl
    >>> stops = nl.read(io.StringIO("Stop;Gap (days)\n1;2,5\n2;4\nTotal;6,5"), end=10)
    >>> stops.times.tolist(), stops.unit
    ([2.5, 6.5], 'days')
    """
    for value, options, what in ((kind, KINDS, "kind"), (decimal, [".", ","], "decimal mark")):
        if value is not None:
            as_choice(value, options, what)
    if delimiter is not None and (
        not isinstance(delimiter, str) or delimiter[1:] or delimiter in ("\n", "\r", '"')
    ):
        raise DataError(f"delimiter is {delimiter!r}. Give one character, such as ';'.")
    wants_columns = None if kind is None else kind in ("counts", "cumulative")
    if column not in (None, 0) or decimal == ",":
        wants_columns = decimal != ","
    table = _table(source, column, wants_columns, delimiter, encoding, sheet)

    assemble(table)
    system_column, flag_column = fleet_columns(table, system, flag)
    ends_column = None if ends is None else named(table, ends, "ends")
    others = [x for x in (system_column, flag_column, ends_column) if x]
    main, found = choosing.choose(table, kind, column, others)
    request = Request(table, main, found, start, end, unit, decimal, Calendar(dayfirst, timezone))
    table.notes.append(f"Column {main.label} holds {_WORDS[found]}.")
    data: Data
    if found in ("counts", "cumulative"):
        data = read_counts(request, ends_column, system_column, is_guess=kind is None)
    else:
        data = read_events(request, system_column, flag_column)
    if unused := [c.label for c in table.columns if c not in request.used]:
        table.notes.append(f"Not used: column {', '.join(unused[:20])}.")
    vars(data)["reading"] = " ".join(dict.fromkeys(table.notes))
    return data


def _table(
    source: Any, name: Any, wants_columns: bool | None, delimiter: Any, encoding: Any, sheet: Any
) -> Table:
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(source, pandas.DataFrame | pandas.Series):
        sources.check_limit(len(source), sources.MOST_ROWS, "rows")
        return layout.from_frame(pandas.DataFrame(source))
    content, note = sources.fetch(source), ""
    if isinstance(content, bytes):
        if sources.is_workbook(content):
            return layout.from_sheets(sources.read_sheets(content, sheet), name)
        content, note = sources.decode(content, encoding)
    table = layout.from_text(content, delimiter, name, wants_columns)
    table.notes[:0] = [note] if note else []
    return table
