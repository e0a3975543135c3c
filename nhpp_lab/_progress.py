"""One progress bar for whatever has run for two seconds, in a terminal or in a notebook.

Long work runs inside a `task`, and calls `tick` now and then. Tasks nest: the outermost one names
the bar. The outermost loop over `steps` fills it, and a loop inside that fills one step's room.
"""

import contextlib
import os
import sys
import time
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from typing import Any, TypeVar

from nhpp_lab._notebooks import OURS, in_kernel

DELAY, PAUSE = 2.0, 0.25  # seconds before the bar appears, and between two drawings of it
T = TypeVar("T")

_is_wanted = os.environ.get("NHPP_LAB_PROGRESS") != "0"
_current: ContextVar["_Bar | None"] = ContextVar("bar", default=None)


def show_progress(show: bool = True) -> bool:
    """Switch the progress bar on or off, for all functions.

    It appears when a call has run for two seconds, and is wiped when the call ends or is
    interrupted. The environment variable `NHPP_LAB_PROGRESS=0` also switches it off. See lesson 16.

    Parameters
    ----------
    show : bool
        Whether to show it from now on.

    Returns
    -------
    bool
        The setting as it was before.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> before = nl.show_progress(False)
    >>> nl.show_progress(before)
    False
    """
    global _is_wanted
    before, _is_wanted = _is_wanted, bool(show)
    return before


@contextlib.contextmanager
def task(name: str, show: bool = True) -> Iterator[None]:
    """Mark a block, or as a decorator a function, as work that may take long."""
    if _current.get():
        yield
        return
    token = _current.set(bar := _Bar(name, show and _is_wanted))
    try:
        yield
    finally:
        _current.reset(token)
        bar.wipe()


def tick() -> None:
    """Give the bar a chance to appear, or to move."""
    if (bar := _current.get()) and time.perf_counter() > bar.due:
        bar.draw()


def steps(items: Iterable[T], sizes: Any = None) -> Iterator[T]:
    """Yield each item, and count it as done. `sizes` are their shares of the work, if not equal."""
    if not (bar := _current.get()):
        yield from items
        return
    sizes = [1] * len(items) if sizes is None else sizes  # type: ignore[arg-type]
    outer = bar.done, bar.total, bar.room
    scale = bar.room / (sum(sizes) or 1) if bar.total else 1
    bar.total = bar.total or sum(sizes)
    try:
        for item, size in zip(items, sizes, strict=True):
            before, bar.room = bar.done, scale * size
            yield item
            bar.done = before + scale * size
            tick()
    finally:
        bar.done, bar.total, bar.room = outer


class _Bar:
    """A line of text that is written over. tqdm's widget would stay behind in a saved notebook."""

    def __init__(self, name: str, show: bool) -> None:
        self.name, self.began = name, time.perf_counter()
        self.done, self.total, self.room = 0.0, 0, 0.0
        self.due = self.began + DELAY if show else float("inf")
        self.width, self.handle = 0, None

    def draw(self) -> None:
        from tqdm import tqdm

        now = time.perf_counter()
        seconds, self.due = now - self.began, now + PAUSE
        if self.total:
            style = "{l_bar}{bar:20}| {n_fmt}/{total_fmt} [{elapsed}<{remaining}]"
            line = tqdm.format_meter(
                int(self.done), self.total, seconds, None, self.name, True, bar_format=style
            )
        else:  # the length of a search is not known beforehand, so a mark sweeps along
            mark = " " * int(4 * seconds % 18) + "###"
            line = f"{self.name}: |{mark:20}| [{tqdm.format_interval(seconds)}]"
        self._write(line)

    def wipe(self) -> None:
        if self.width:
            self._write("")

    def _write(self, line: str) -> None:
        if in_kernel():
            from IPython.display import display

            options = {"raw": True, "metadata": {OURS: {}}}  # so that a save drops a wiped bar
            self.handle = handle = self.handle or display({}, display_id=True, **options)
            handle.update({"text/plain": line} if line else {}, **options)
        else:
            print(f"\r{line:{self.width}}", end="" if line else "\r", file=sys.stderr, flush=True)
        self.width = max(self.width, len(line))
