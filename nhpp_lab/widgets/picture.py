"""The part of a widget that lives in the browser: `picture.js` and `picture.css` are its view."""

from pathlib import Path
from typing import Any

import anywidget
import traitlets


class Picture(anywidget.AnyWidget):
    """A PNG, with the `targets` that the pointer can take hold of.

    The view sends its next message when `done` names the last. If the widget `waits`, the view
    also says when a slider is held and let go.
    """

    _esm = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")
    _css = Path(__file__).with_suffix(".css").read_text(encoding="utf-8")

    value = traitlets.Bytes().tag(sync=True)
    alt = traitlets.Unicode().tag(sync=True)
    targets: Any = traitlets.List().tag(sync=True)
    done = traitlets.Unicode().tag(sync=True)
    waits = traitlets.Bool().tag(sync=True)
