"""pandas takes longer to import than all the rest, so `pd` stands in for it until it is used."""

import importlib
from typing import TYPE_CHECKING, Any


class _Pandas:
    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # tools that look a module over must not set off the import
            raise AttributeError(name)
        return getattr(importlib.import_module("pandas"), name)


if TYPE_CHECKING:
    import pandas as pd
else:
    pd = _Pandas()

__all__ = ["pd"]
