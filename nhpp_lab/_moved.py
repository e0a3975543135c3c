"""Names that a released sub-package listed in `__all__`, and that now live elsewhere.

Each stays importable from its old home. Nothing is imported until the name is asked for, so the new
home may itself import the old one.
"""

import importlib
from collections.abc import Callable
from typing import Any

MOVED = {
    "nhpp_lab.data": ["read"],
    "nhpp_lab.data.reading": ["read"],
    "nhpp_lab.estimation": [
        "failure_probability",
        "failure_risk",
        "kernel_intensity",
        "mean_cumulative",
        "piecewise_mean",
        "regress_counts",
        "unbiased_beta",
    ],
    "nhpp_lab.inference": ["analyse", "posterior"],
}


def keep_moved(module: str, names: list[str]) -> Callable[[str], Any]:
    """Add a module's moved names to its `__all__`, and return a `__getattr__` that fetches them."""
    names.extend(MOVED[module])

    def __getattr__(name: str) -> Any:
        if name not in MOVED[module]:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return getattr(importlib.import_module("nhpp_lab"), name)

    return __getattr__
