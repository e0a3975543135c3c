"""Closing an ipywidget whole. ipywidgets keeps every part alive until that part is closed."""

import weakref
from typing import Any

_users: weakref.WeakKeyDictionary[Any, weakref.WeakSet[Any]] = weakref.WeakKeyDictionary()


def users(control: Any) -> weakref.WeakSet[Any]:
    """Return the open widgets that have this among their controls. Two may share one slider."""
    return _users.setdefault(control, weakref.WeakSet())


def close_all(widget: Any) -> None:
    """Close an ipywidget, with its children, layout and style, unless it is still in use."""
    if _users.get(widget):
        return
    for part in (*getattr(widget, "children", ()), widget.layout, getattr(widget, "style", None)):
        if hasattr(part, "layout"):
            close_all(part)
        elif part is not None:
            part.close()
    widget.close()
