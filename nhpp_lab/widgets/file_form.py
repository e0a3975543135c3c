"""The controls that choose a source of data, and correct how it is read."""

import contextlib
import io
import os
import re
from pathlib import Path
from typing import Any

import ipywidgets

from nhpp_lab._files import UPLOAD_VARIABLE
from nhpp_lab.data import Data, as_data, catalog, load
from nhpp_lab.errors import DataError, warn
from nhpp_lab.reading.asking import tried
from nhpp_lab.reading.attempt import Attempt, content_of
from nhpp_lab.reading.doubts import Doubt
from nhpp_lab.reading.options import Options
from nhpp_lab.reading.text import plain
from nhpp_lab.widgets.controls import choice, text
from nhpp_lab.widgets.scripts import code_of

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
    "missing": ("absent rows", {"were not watched": "unwatched", "had no events": "zero"}),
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
    "end": "the last event",
    "skip_rows": "how many at the top; or rows, as in 7, 12,",
    "sheet": "the one with data",
    "timezone": "such as Europe/London",
    "encoding": "from the file",
    "unit": "from the file",
    "event": "what the flag says for an event",
    **dict.fromkeys(("column", "starts", "ends", "system", "flag", "exposure"), _A_COLUMN),
    "covariates": "headers, with commas between",
}
SHOWN = ("start", "end", "kind", "missing")
MORE = tuple(name for name in (*LISTED, *TYPED) if name not in SHOWN)


class FileForm:
    """The `source` is whichever was touched last. Each other control is an option of `read`.

    `attempt` is the reading of the file, which is kept until one of these controls changes.
    """

    def __init__(self, data: Data | None) -> None:
        self.given = None if data is None else as_data(data)
        self.source, self.upload_limit = "example", os.environ.get(UPLOAD_VARIABLE, "10")
        self.attempt: Attempt | None = None
        table = catalog()
        examples: dict[str, Any] = {name: name for name in table.index[table["kind"] != "table"]}
        examples = ({} if data is None else {"the data given": ""}) | examples
        self.controls: dict[str, Any] = {
            "example": choice("example", examples),
            "upload": ipywidgets.FileUpload(description="Upload a file", layout={"width": "180px"}),
            "path": text("or path", "data/failures.xlsx"),
            "paste": text("or paste", "paste cells here, and click outside the box", rows=2),
        }
        self._options = {name: text(name.replace("_", " "), hint) for name, hint in TYPED.items()}
        for name, (label, choices) in LISTED.items():
            self._options[name] = choice(label, {"from the file": "auto"} | choices)
        self.controls |= self._options
        self._chosen: dict[str, Any] = {}  # with the pointer, where a box could not say it exactly
        self._file = ("", b"")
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
        if name == "upload":
            files = self.controls["upload"].value
            if isinstance(files, dict):  # as ipywidgets 7 has them
                files = [file | {"name": name} for name, file in files.items()]
            self._file = (files[0]["name"], bytes(files[0]["content"])) if files else ("", b"")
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
        return {"upload": self._file[0], "path": self._path.name, "paste": "pasted text"}[
            self.source
        ]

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
        if isinstance(attempt.error, Doubt):
            raise DataError(attempt.error.question)  # its answers are buttons
        if attempt.error:
            raise attempt.error
        if not isinstance(attempt.data, Data):
            raise DataError(
                "A table of rates is a model, and has no events to analyse. Read it with the call "
                "under the table, and pass it to nl.simulate or nl.plot."
            )
        for caution in attempt.table.cautions:
            warn(caution.question)
        return attempt.data

    def _read(self) -> Attempt:
        if self.source == "path" and not self.controls["path"].value.strip():
            raise DataError("Type the path of a file, and press Enter.")
        sources = {"upload": self._file[1], "paste": io.StringIO(self.controls["paste"].value)}
        content = content_of(sources.get(self.source, self._path))
        return tried(Attempt(content, Options(**self.options())))

    def call(self, *, in_full: bool = False) -> str:
        """Return the call of `read`. Pasted text is called `text`, unless wanted `in_full`."""
        options = ""
        with contextlib.suppress(DataError):
            options = "".join(f", {name}={value!r}" for name, value in self.options().items())
        if self.source == "paste":
            pasted = repr(self.controls["paste"].value.encode()) if in_full else "io.StringIO(text)"
            return f"nl.read({pasted}{options})"
        name = os.path.abspath(self._path) if self.source == "path" else self._file[0]
        return f"nl.read({name!r}{options})"

    def code(self, data: Data | None) -> str:
        """Return the lines that give `data`. An upload is not on disk, so it is listed."""
        if self.source == "example":
            return f"data = {'nl.load(None)' if data is None else code_of(data)}"
        if data is None or self.source == "path":
            return f"data = {self.call(in_full=True)}"
        return f"# What {self.call()} gave\ndata = {code_of(data)}"


def _as_typed(value: Any) -> str:
    if isinstance(value, list):
        return "".join(f"{x}, " for x in value).strip()
    return "(none)" if value is False else str(value)


def _typed_option(typed: str, name: str) -> Any:
    listed = [x.strip() for x in typed.split(",") if x.strip()]
    if name == "skip_rows" and all(x.isdecimal() for x in listed):
        return list(map(int, listed)) if "," in typed else int(typed)
    if name in ("start", "end"):
        return typed_number(typed, name)
    return listed if name in ("covariates", "event") else False if typed == "(none)" else typed


def typed_number(typed: str, name: str) -> Any:
    """Return what was typed as a number if it is one, and otherwise as it stands."""
    typed = plain(typed).replace("٫", ".")
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", typed):
        raise DataError(f"{name} is {typed!r}, which has two readings. Write it with no comma.")
    with contextlib.suppress(ValueError):
        return float(typed.replace(",", "."))
    return typed
