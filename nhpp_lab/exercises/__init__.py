"""The checks of the course's exercises. Each lesson's file lists its exercises by name."""

import functools
import importlib
import pkgutil
from typing import Any

from nhpp_lab._checks import as_choice
from nhpp_lab.exercises.marking import Exercise, Verdict

__all__ = ["check"]


def check(name: str, answer: Any) -> Verdict:
    """Check your answer to an exercise.

    A check names common mistakes, and never gives the answer away. See lesson 00.

    Parameters
    ----------
    name : str
        The exercise's name, which its cell gives.
    answer : number, function or model class
        Whichever the exercise asks for. Give a function or a class itself, with no brackets.

    Returns
    -------
    Verdict
        Its `status` is "right", "wrong" or "blank", and its `message` says what was found.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> nl.exercises.check("mosul_rate", 765 / 39)
    ✗ Not yet. That is days per stop. Turn it over, for stops per day.
    >>> nl.exercises.check("mosul_rate", ...).status
    'blank'
    """
    return _exercises()[as_choice(name, _exercises(), "exercise")].mark(answer)


@functools.cache
def _exercises() -> dict[str, Exercise]:
    lessons = [m.name for m in pkgutil.iter_modules(__path__) if m.name.startswith("lesson_")]
    modules = [importlib.import_module(f"{__name__}.{lesson}") for lesson in lessons]
    return {name: exercise for module in modules for name, exercise in module.EXERCISES.items()}
