"""Families with fixed settings, such as a period, whose parameters depend on those settings."""

import copyreg
import functools
from typing import Any, cast

from nhpp_lab.models.base import Model
from nhpp_lab.models.parameter import Parameter


class _Family(type):
    """The class of such families. It lets `pickle` send one to another process."""

    _recipe: tuple[Any, ...]


def with_settings(
    base: type[Model], settings: dict[str, Any], parameters: dict[str, Parameter]
) -> type[Model]:
    """Return the subclass of `base` that has these settings, as attributes, and these parameters.

    The result is an ordinary model class, and the same settings always give the same class.
    A base calls this from its class method `family(**settings)`.
    """
    return _build(cast(Any, base), tuple(settings.items()), tuple(parameters.items()))


@functools.cache
def _build(base: Any, settings: Any, parameters: Any) -> Any:
    arguments = ", ".join(f"{name}={value!r}" for name, value in settings)
    code = f"{base._family_code()}.family({arguments})"
    # A parameter takes the place of a setting of the same name, but keeps its own order.
    members = {k: v for k, v in settings if k not in dict(parameters)} | dict(parameters)
    members |= {"_recipe": (base, settings, parameters), "_family_code": staticmethod(lambda: code)}
    return _Family(base.__name__, (base,), members | {"__module__": base.__module__})


def _reduce(family: _Family) -> Any:
    """A user's subclass of such a family is found by its name, as any class is."""
    return (_build, family._recipe) if "_recipe" in vars(family) else family.__qualname__


copyreg.pickle(_Family, _reduce)
