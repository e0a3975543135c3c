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
from nhpp_lab.errors import DataError
from nhpp_lab.reading import read
from nhpp_lab.reading.options import KINDS
from nhpp_lab.reading.text import plain
from nhpp_lab.widgets.controls import choice, text
from nhpp_lab.widgets.scripts import code_of

SOURCES = ("upload", "paste", "path", "example")
AUTOMATIC = {"from the file": "auto"}
MORE = ("sheet", "ends", "system", "flag", "delimiter", "timezone", "encoding", "unit")


class FileForm:
    """The `source` is whichever was touched last. Each other control is an option of `read`."""

    def __init__(self, data: Data | None) -> None:
        self.given = None if data is None else as_data(data)
        self.source, self.upload_limit = "example", os.environ.get(UPLOAD_VARIABLE, "10")
        table = catalog()
        examples: dict[str, Any] = {name: name for name in table.index[table["kind"] != "table"]}
        examples = ({} if data is None else {"the data given": ""}) | examples
        delimiters = {"comma": ",", "semicolon": ";", "tab": "\t", "spaces": " ", "none": ""}
        self.controls: dict[str, Any] = {
            "example": choice("example", examples),
            "upload": ipywidgets.FileUpload(description="Upload a file", layout={"width": "180px"}),
            "path": text("or path", "data/failures.xlsx"),
            "paste": text("or paste", "paste cells here, and click outside the box", rows=2),
            "start": text("start", "0, a date, or first"),
            "end": text("end", "the last event"),
            "kind": choice("kind", AUTOMATIC | {kind: kind for kind in KINDS}),
            "column": text("column", "a header, or a position from 0"),
            "decimal": choice(
                "decimal", AUTOMATIC | {"point, as in 1.5": ".", "comma, as in 1,5": ","}
            ),
            "dayfirst": choice("dayfirst", AUTOMATIC | {"day first": True, "month first": False}),
        }
        self.controls |= {name: text(name, "from the file") for name in MORE}
        self.controls["delimiter"] = choice("delimiter", AUTOMATIC | delimiters)
        self._options = {name: c for name, c in self.controls.items() if name not in SOURCES}
        self._file = ("", b"")
        self._enable()

    def touched(self, name: str) -> None:
        """Take note of a change. Corrections for one file must not be applied to the next."""
        if name not in SOURCES:
            return
        if name == "upload":
            files = self.controls["upload"].value
            self._file = (files[0]["name"], bytes(files[0]["content"])) if files else ("", b"")
        is_same = name == self.source == "paste"
        self.source = name
        for key, control in self.controls.items():
            if key != name and not (is_same and key in self._options):
                if hasattr(control, "options"):
                    control.index = None if key == "example" else 0
                else:
                    control.value = () if key == "upload" else ""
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
            value = (
                control.value if hasattr(control, "options") else control.value.strip() or "auto"
            )
            if value != "auto":
                given[name] = typed_number(value, name) if name in ("start", "end") else value
        return given

    def data(self) -> Data:
        """Return the data, as the controls stand."""
        if self.source == "example":
            name = self.controls["example"].value
            return as_data(self.given) if name == "" else load(name)
        if self.source == "path" and not self.controls["path"].value.strip():
            raise DataError("Type the path of a file, and press Enter.")
        sources = {"upload": self._file[1], "paste": io.StringIO(self.controls["paste"].value)}
        return read(sources.get(self.source, self._path), **self.options())

    def code(self, data: Data | None) -> str:
        """Return the call that gives the data. An upload is not on disk, so it is listed."""
        if data is not None and self.source != "path":
            return code_of(data)
        if self.source == "example":
            return "nl.load(None)"
        options = ""
        with contextlib.suppress(DataError):
            options = "".join(f", {name}={value!r}" for name, value in self.options().items())
        if self.source == "paste":
            return f"nl.read({self.controls['paste'].value.encode()!r}{options})"
        name = os.path.abspath(self._path) if self.source == "path" else self._file[0]
        return f"nl.read({name!r}{options})"


def typed_number(typed: str, name: str) -> Any:
    """Return what was typed as a number if it is one, and otherwise as it stands."""
    typed = plain(typed).replace("٫", ".")
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", typed):
        raise DataError(f"{name} is {typed!r}, which has two readings. Write it with no comma.")
    with contextlib.suppress(ValueError):
        return float(typed.replace(",", "."))
    return typed
