"""The checks of the course's exercises. Each lesson's file lists its exercises by name."""

import functools
import importlib
import pkgutil
from typing import Any

from nhpp_lab._checks import as_choice
from nhpp_lab.exercises.marking import Exercise, Verdict

__all__ = ["check"]


def check(name: str, answer: Any) -> Verdict:
    """Check your answer to an exercise: a number, a function or a model class, as it asks.

    The verdict's `status` is "right", "wrong" or "blank". A check never gives the answer away.

    Examples
    --------
    >>> check("mosul_rate", ...)
    … Not answered yet.
    """
    return _exercises()[as_choice(name, _exercises(), "exercise")].mark(answer)


@functools.cache
def _exercises() -> dict[str, Exercise]:
    lessons = [m.name for m in pkgutil.iter_modules(__path__) if m.name.startswith("lesson_")]
    modules = [importlib.import_module(f"{__name__}.{lesson}") for lesson in lessons]
    return {name: exercise for module in modules for name, exercise in module.EXERCISES.items()}
