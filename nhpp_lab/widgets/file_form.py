"""The controls that choose a source of data, and correct how it is read."""

import contextlib
import io
import os
import re
from pathlib import Path
from typing import Any

import anywidget
import traitlets

from nhpp_lab._files import UPLOAD_VARIABLE
from nhpp_lab.data import Data, as_data, catalog, load
from nhpp_lab.data.code import code_of
from nhpp_lab.errors import DataError, warn
from nhpp_lab.reading import Attempt, attempt_to_read, fetch
from nhpp_lab.reading.arguments import Options, as_list
from nhpp_lab.reading.cells import plain
from nhpp_lab.reading.questions import as_typed
from nhpp_lab.widgets.controls import choice, text

SOURCES = ("upload", "paste", "path", "example")
# The arguments of `read` that are chosen from a list: the label of each, and its choices.
LISTED: dict[str, tuple[str, dict[str, Any]]] = {
    "kind": (
        "each row is",
        {
            "one event, at a time": "times",
            "one event, on a date": "dates",
            "one event, after a gap": "gaps",
            "a count": "counts",
            "a running total": "cumulative",
            "a rate": "rates",
        },
    ),
    "missing": ("absent rows", {"were not observed": "unwatched", "had no events": "zero"}),
    "exposure_is": ("exposure is", {"a total, such as miles": "total", "units at work": "units"}),
    "decimal": ("decimal mark", {"point, as in 1.5": ".", "comma, as in 1,5": ","}),
    "dayfirst": ("dates have", {"the day first": True, "the month first": False}),
    "delimiter": (
        "cells split at",
        {"comma": ",", "semicolon": ";", "tab": "\t", "spaces": " ", "none": ""},
    ),
}
_A_COLUMN = "a header, or a position from 0"
TYPED = {
    "start": "0, a date, or first",
    "end": "the last event; or a time or a date",
    "skip_rows": "how many at the top; or rows, as in 7, 12,",
    "sheet": "the one with data",
    "timezone": "such as Europe/London",
    "encoding": "from the file",
    "unit": "from the file",
    "event": "what the flag says for an event",
    **dict.fromkeys(("column", "starts", "ends", "system", "flag", "count", "exposure"), _A_COLUMN),
    "covariates": "headers, with commas between",
    "ignore": "headers, with commas between; or rest",
    "where": "as in Outcome: Breakdown, Trip",
    "rename": "as in PumpA: Pump A",
}
SHOWN = ("start", "end", "kind", "missing")
MORE = tuple(name for name in (*LISTED, *TYPED) if name not in SHOWN)
USUAL_MB = 10  # the largest message that a Jupyter server takes by default


class Upload(anywidget.AnyWidget):
    """A button that uploads a file. ipywidgets' own differs between its versions 7 and 8.

    `value` holds the last file, as a dict of its `name`, `size` and `content`. A file of over
    `limit` bytes stays in the browser, and its content is empty.
    """

    _esm = Path(__file__).with_name("upload.js").read_text(encoding="utf-8")

    limit = traitlets.Int().tag(sync=True)
    value: Any = traitlets.Tuple()
    disabled = False

    def __init__(self) -> None:
        super().__init__(limit=int(os.environ.get(UPLOAD_VARIABLE, USUAL_MB)) * 10**6)
        self.on_msg(Upload._receive)

    def _receive(self, file: dict[str, Any], buffers: list[memoryview]) -> None:
        self.value = (file | {"content": b"".join(buffers)},)


class FileForm:
    """The `source` is whichever was touched last. Each other control is an option of `read`.

    `attempt` is the reading of the file, which is kept until one of these controls changes.
    """

    def __init__(self, data: Data | None) -> None:
        self.given = None if data is None else as_data(data)
        self.source = "example"
        self.attempt: Attempt | None = None
        table = catalog()
        examples: dict[str, Any] = {name: name for name in table.index[table["kind"] != "table"]}
        examples = ({} if data is None else {"the data given": ""}) | examples
        self.controls: dict[str, Any] = {
            "example": choice("example", examples),
            "upload": Upload(),
            "path": text("or path", "data/failures.xlsx"),
            "paste": text("or paste", "then click outside", rows=2),
        }
        self._options = {name: text(name.replace("_", " "), hint) for name, hint in TYPED.items()}
        for name, (label, choices) in LISTED.items():
            self._options[name] = choice(label, {"from the file": "auto"} | choices)
        self.controls |= self._options
        self._chosen: dict[str, Any] = {}  # with the pointer, where a box could not say it exactly
        self._enable()

    def choose(self, options: dict[str, Any]) -> None:
        """Take the arguments of an answer. None takes one back."""
        self.attempt = None
        for name, value in options.items():
            control = self._options[name]
            self._chosen.pop(name, None)
            if name in LISTED:
                control.value = "auto" if value is None else value
            else:
                control.value = "" if value is None else _as_typed(value)
                self._chosen |= {} if value is None else {name: value}

    def forget(self) -> None:
        """Take back every correction."""
        self.choose(dict.fromkeys(self._options))

    def touched(self, name: str) -> None:
        """Take note of a change. Corrections for one file must not be applied to the next."""
        if name in self.controls:
            self.attempt = None
            self._chosen.pop(name, None)
        if name not in SOURCES:
            return
        if not name == self.source == "paste":
            self.forget()
        self.source = name
        for key in set(SOURCES) - {name}:
            if key == "example":
                self.controls[key].index = None
            else:
                self.controls[key].set_trait("value", type(self.controls[key].value)())
        self._enable()

    def _enable(self) -> None:
        for control in self._options.values():
            control.disabled = self.source == "example"

    @property
    def title(self) -> str:
        """What the data are called."""
        if self.source == "example":
            return self.controls["example"].value or (self.given and self.given.name) or "the data"
        if self.source == "upload":
            return self._file["name"]
        return self._path.name if self.source == "path" else "pasted text"

    @property
    def _file(self) -> dict[str, Any]:
        return next(iter(self.controls["upload"].value), {"name": "", "size": 0, "content": b""})

    @property
    def _path(self) -> Path:
        return Path(os.path.expanduser(self.controls["path"].value.strip().strip('"')))

    def options(self) -> dict[str, Any]:
        """Return the arguments of `read` that were filled in."""
        given = {}
        for name, control in self._options.items():
            if name in self._chosen:
                given[name] = self._chosen[name]
            elif name in LISTED and control.value != "auto":
                given[name] = control.value
            elif name in TYPED and control.value.strip():
                given[name] = _typed_option(control.value.strip(), name)
        return given

    def data(self) -> Data:
        """Return the data, as the controls stand."""
        if self.source == "example":
            name = self.controls["example"].value
            return as_data(self.given) if name == "" else load(name)
        self.attempt = attempt = self.attempt or self._read()
        if attempt.points:
            raise DataError(str(attempt.points[0]))  # all of them are beside the table
        if not isinstance(attempt.data, Data):
            raise DataError(
                "A table of rates is a model, and has no events to analyse. Read it with the call "
                "under the table, and pass it to nl.simulate or nl.plot."
            )
        for message in attempt.warnings:
            warn(message)
        return attempt.data

    def _read(self) -> Attempt:
        if self.source == "path" and not self.controls["path"].value.strip():
            raise DataError("Type the path of a file, and press Enter.")
        limit = self.controls["upload"].limit
        if self._file["size"] > limit:
            raise DataError(
                f"The file has {self._file['size'] / 1e6:.1f} MB, and an upload can have "
                f"{limit / 1e6:g} MB. Put it beside this notebook, and type its name as the path."
            )
        pasted = io.StringIO(self.controls["paste"].value)
        source = {"upload": self._file["content"], "paste": pasted}.get(self.source, self._path)
        return attempt_to_read(fetch(source), Options(**self.options()))

    def call(self, *, in_full: bool = False) -> str:
        """Return the call of `read`. Pasted text is called `text`, unless wanted `in_full`."""
        options = ""
        with contextlib.suppress(DataError):
            options = f", {as_typed(self.options())}".removesuffix(", ")
        if self.source == "paste":
            pasted = repr(self.controls["paste"].value.encode()) if in_full else "io.StringIO(text)"
            return f"nl.read({pasted}{options})"
        name = os.path.abspath(self._path) if self.source == "path" else self._file["name"]
        return f"nl.read({name!r}{options})"

    def code(self, data: Data | None) -> str:
        """Return the lines that give `data`. An upload is not on disk, so it is listed."""
        if self.source == "example":
            return f"data = {'nl.load(None)' if data is None else code_of(data)}"
        if data is None or self.source == "path":
            return f"data = {self.call(in_full=True)}"
        return f"# What {self.call()} gave\ndata = {code_of(data)}"


def _as_typed(value: Any) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{key}: {', '.join(map(str, as_list(x)))}" for key, x in value.items())
    if isinstance(value, list):
        return "".join(f"{x}, " for x in value).strip()
    return "(none)" if value is False else str(value)


def _typed_option(typed: str, name: str) -> Any:
    listed = [x.strip() for x in typed.split(",") if x.strip()]
    if name == "skip_rows" and all(x.isdecimal() for x in listed):
        return list(map(int, listed)) if "," in typed else int(typed)
    if name in ("start", "end"):
        return typed_number(typed, name)
    if name in ("where", "rename"):
        pairs = [[side.strip() for side in part.partition(":")[::2]] for part in typed.split(";")]
        return {key: x if name == "rename" else x.split(",") for key, x in pairs}
    if name in ("covariates", "event", "ignore") and typed != "rest":
        return listed
    return False if typed == "(none)" else typed


def typed_number(typed: str, name: str) -> Any:
    """Return what was typed as a number if it is one, and otherwise as it stands."""
    typed = plain(typed).replace("٫", ".")
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", typed):
        raise DataError(f"{name} is {typed!r}, which has two readings. Write it with no comma.")
    with contextlib.suppress(ValueError):
        return int(typed) if typed.isdecimal() else float(typed.replace(",", "."))
    return typed
