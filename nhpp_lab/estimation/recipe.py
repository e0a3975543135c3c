"""The options of a fit, checked once so that a bootstrap or a study can use them many times."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from nhpp_lab._checks import as_choice, as_floats, as_instance
from nhpp_lab.errors import DataError
from nhpp_lab.estimation.criteria import as_criterion
from nhpp_lab.estimation.traits import traits_of
from nhpp_lab.models import Model, Parameter, as_family
from nhpp_lab.search.settings import Search, as_search

Bounds = dict[str, tuple[float, float]]


class Recipe(NamedTuple):
    """Everything about a fit but its data."""

    family: type[Model]
    criterion: Any = "likelihood"
    bounds: Bounds = {}  # noqa: RUF012 (never changed)
    fixed: dict[str, float] = {}  # noqa: RUF012
    optimizer: Search | None = None

    @property
    def free(self) -> list[str]:
        """The parameters that are estimated."""
        return [name for name in self.family.parameters if name not in self.fixed]

    @property
    def scale(self) -> dict[str, Parameter]:
        """The one among them, if any, that the intensity is in proportion to."""
        found = traits_of(self.family).parameters
        return {name: found[name] for name in self.free if found[name].role}


def as_recipe(
    model: Any,
    criterion: Any = "likelihood",
    bounds: Any = None,
    fixed: Any = None,
    optimizer: Any = None,
) -> Recipe:
    """Check the options of a fit."""
    family = as_family(model)
    if not family.parameters:
        raise DataError(
            f"{family.__name__} has nothing to fit. Declare its parameters in the class, as in "
            "rate = Parameter(1.0, above=0)."
        )
    traits_of(family)  # tries the formulas now, since in a search a slip gets no clear message
    bounds = {} if bounds is None else _as_bounds(bounds, family)
    fixed = {} if fixed is None else _as_fixed(fixed, family, bounds)
    optimizer = None if optimizer is None else as_search(optimizer)
    return Recipe(family, as_criterion(criterion), bounds, fixed, optimizer)


def _as_bounds(bounds: Any, family: type[Model]) -> Bounds:
    """None, or an infinity, means no bound on that side."""
    example, checked = "Write them as in bounds={'a': (0, 1000)}.", {}
    for name, pair in as_instance(bounds, dict, "bounds", example).items():
        own = family.parameters[as_choice(name, family.parameters, "parameter")]._range
        if np.shape(pair) != (2,):
            raise DataError(f"The bounds of {name} are {pair!r}, not a pair. {example}")
        sides = zip(pair, (-np.inf, np.inf), strict=True)
        low, high = as_floats([free if x is None else x for x, free in sides], "bounds").tolist()
        if not (low < high and low < own[1] and high > own[0]):
            raise DataError(
                f"The bounds of {name}, ({low:g}, {high:g}), leave it no room. Put the lower one "
                f"first, and overlap the model's own range, ({own[0]:g}, {own[1]:g}). To hold it "
                "at one value, use fixed=."
            )
        checked[name] = (low, high)
    return checked


def _as_fixed(fixed: Any, family: type[Model], bounds: Bounds) -> dict[str, float]:
    """A fixed parameter needs its `bounds` no more, so they are taken out."""
    example, checked = "Write it as in fixed={'beta': 2}.", {}
    for name, value in as_instance(fixed, Mapping, "fixed", example).items():  # type: ignore[type-abstract]
        parameter = family.parameters[as_choice(name, family.parameters, "parameter")]
        checked[name] = parameter._check(value, f"The fixed value of {name}")
        low, high = bounds.pop(name, parameter._range)
        if not low <= value <= high:
            raise DataError(f"{name} is fixed at {value:g}, outside its bounds. Drop one of them.")
    return checked
