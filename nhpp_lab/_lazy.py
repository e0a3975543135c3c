"""pandas takes longer to import than all the rest, so `pd` stands in for it until it is used."""

import importlib
from typing import TYPE_CHECKING, Any, ForwardRef


class _Pandas:
    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # tools that look a module over must not set off the import
            raise AttributeError(name)
        return getattr(importlib.import_module("pandas"), name)


if TYPE_CHECKING:
    import pandas as pd
    from pandas import DataFrame
else:
    pd = _Pandas()
    # For a dataclass's fields. Python 3.15 looks up a "pd.DataFrame" there, and so imports pandas.
    DataFrame = ForwardRef("pd.DataFrame", module=__name__)

__all__ = ["DataFrame", "pd"]
