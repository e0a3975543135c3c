"""`read`: from a user's file to Events, Counts, a Fleet or a RateTable."""

from typing import Any

from nhpp_lab.errors import DataError, warn
from nhpp_lab.reading.asking import tried
from nhpp_lab.reading.attempt import Attempt, content_of
from nhpp_lab.reading.doubts import Doubt
from nhpp_lab.reading.options import Options
from nhpp_lab.reading.sources import path_of


def read(
    source: Any,
    *,
    kind: str | None = None,
    column: str | int | list[str | int] | None = None,
    start: Any = None,
    end: Any = None,
    unit: str | None = None,
    starts: str | int | None = None,
    ends: str | int | None = None,
    system: str | int | None = None,
    flag: str | int | None = None,
    event: Any = None,
    exposure: str | int | None = None,
    covariates: list[str | int] | None = None,
    missing: str | None = None,
    skip_rows: Any = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    timezone: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> Any:
    r"""Read `Events`, `Counts` or a `Fleet` from CSV, plain text, xlsx, xls or ods.

    Options are needed only where the file leaves a doubt. The error then shows each reading, with
    the arguments to paste for it. `docs/files.md` has the details. See lesson 19.

    Parameters
    ----------
    source : path, open file, bytes or DataFrame
        The table. A string is taken as a path.
    kind : {"times", "gaps", "dates", "counts", "cumulative", "rates"}, optional
        What the data are. By default the headers, the values and the shape must settle it.
    column : str, int or list, optional
        The column of the data: its header, or its position from 0. A list names columns of counts
        that are each one system's.
    start, end : float, str or date, optional
        When watching began and ended. Dates of events need `start`, which becomes time 0.
        `start="first"` starts the clock at the first event, which is then not counted. With no
        `end`, here or in the file, watching stopped at the last event.
    unit : str, optional
        The unit of time. Dates and durations are converted to it, and plain numbers labelled.
    starts, ends : str, int or False, optional
        The columns that say when each row's interval, or its watching, began and ended. For these
        and the next, False means that there is no such column.
    system : str, int or False, optional
        The column that names each row's system; or "each row", if each is a system of its own.
    flag : str, int or False, optional
        The column that says whether a row is an event (1), or was only watched until then (0).
    event : value or list, optional
        What the flag says for an event, if that is not 1.
    exposure : str, int or False, optional
        The column that says how many units were at work. It multiplies the rate.
    covariates : list, optional
        Columns to keep with the data, for `fit` to use.
    missing : {"unwatched", "zero"}, optional
        For counts: what a period means that has no row, or no value.
    skip_rows : int, list or "unreadable", optional
        How many rows to skip at the top; or the rows to leave out, numbered as the messages do;
        or every row that cannot be read.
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
        Or a `RateTable`, for `kind="rates"`. Its `reading` says how the file was understood, and
        what was left out.

    Examples
    --------
    >>> import io
    >>> import nhpp_lab as nl
    >>> stops = nl.read(io.StringIO("Stop;Gap (days)\n1;2,5\n2;4\nTotal;6,5"), end=10)
    >>> stops.times.tolist(), stops.unit
    ([2.5, 6.5], 'days')
    >>> calls = b"day,calls\n1,8\n2,14\n3,11\n6,9\n7,15"
    >>> nl.read(calls, missing="unwatched").unwatched
    [(3.0, 5.0)]
    """
    options = Options(**{name: value for name, value in locals().items() if name != "source"})
    attempt = tried(Attempt(content_of(source), options, path_of(source)))
    if error := attempt.error:
        raise (DataError(str(error)) if isinstance(error, Doubt) else error) from None
    for caution in dict.fromkeys(doubt.as_warning() for doubt in attempt.table.cautions):
        warn(caution)
    return attempt.data
