"""The slow part of a widget's work, kept while a handle moves something else."""

from collections.abc import Callable
from typing import Any

from nhpp_lab.errors import collect_warnings, warn


class Latest:
    """Keeps the last answer and its warnings, which the status line must go on showing."""

    def __init__(self) -> None:
        self._kept: tuple[Any, ...] = ()

    def __call__(self, work: Callable[..., Any], *arguments: Any) -> Any:
        """Return `work(*arguments)`. It is called only if the arguments have changed."""
        if not self._kept or self._kept[0] != arguments:
            with collect_warnings() as messages:
                answer = work(*arguments)
            self._kept = arguments, answer, messages
        for message in self._kept[2]:
            warn(message)
        return self._kept[1]
