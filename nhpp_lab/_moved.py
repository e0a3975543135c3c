"""Keep a released name importable from where it used to be."""

import importlib
from collections.abc import Callable
from typing import Any


def moved(module: str, /, **homes: str) -> Callable[[str], Any]:
    """Return a `__getattr__` for `module` that fetches each name from its new home, on first use.

    Write `__getattr__ = moved(__name__, read="nhpp_lab.reading")`. Nothing is imported until the
    name is asked for, so the new home may itself import the old one.
    """

    def __getattr__(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return getattr(importlib.import_module(homes[name]), name)

    return __getattr__
