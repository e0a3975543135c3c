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
    parts = (getattr(widget, name, None) for name in ("layout", "style"))
    for part in (*getattr(widget, "children", ()), *filter(None, parts)):
        close_all(part)
    widget.close()
