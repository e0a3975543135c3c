"""The part of a widget that lives in the browser. Its view is in the `.js` and `.css` files."""

from pathlib import Path
from typing import Any

import anywidget
import traitlets


def _text(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


class Picture(anywidget.AnyWidget):
    """A PNG, with the `targets` that the pointer can take hold of.

    The view sends its next message when `done` names the last. If the widget `waits`, the view
    also says when a slider is held and let go.
    """

    _esm = _text("notebook.js") + _text("picture.js")
    _css = _text("picture.css")

    value = traitlets.Bytes().tag(sync=True)
    alt = traitlets.Unicode().tag(sync=True)
    targets: Any = traitlets.List().tag(sync=True)
    done = traitlets.Unicode().tag(sync=True)
    waits = traitlets.Bool().tag(sync=True)
