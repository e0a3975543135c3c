"""The declaration of one parameter of a model."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

from nhpp_lab._checks import as_choice, as_number
from nhpp_lab.errors import DataError


@dataclass(frozen=True)
class Parameter:
    """One parameter of a model: the values it may take, and hints for fits and sliders.

    Parameters
    ----------
    typical : float
        Where a slider starts, and one of the places where a fit starts its search.
    above, at_least, below, at_most : float, optional
        The allowed range. `above` and `below` leave out the limit itself.
    unit : {"none", "time", "1/time"}, optional
        Tells a fit what size to expect, whatever the data's unit of time.
    role : {"scale", "log_scale"}, optional
        "scale" if the intensity is proportional to this parameter, "log_scale" if it is
        proportional to its exponential. A fit then solves for it, and searches only the others.
    slider : (float, float), optional
        The range of its slider, where no data suggest one.
    """

    typical: float = 1.0
    _: KW_ONLY
    above: float = -math.inf
    at_least: float = -math.inf
    below: float = math.inf
    at_most: float = math.inf
    unit: Literal["none", "time", "1/time"] | None = None
    role: Literal["scale", "log_scale"] | None = None
    slider: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        self._check(self.typical, "The typical value of a Parameter")
        if self.unit is not None:
            as_choice(self.unit, ["none", "time", "1/time"], "unit")
        if self.role is not None:
            as_choice(self.role, ["scale", "log_scale"], "role")
        for limit in self.slider or ():
            self._check(limit, "The end of a Parameter's slider")

    def __get__(self, model: Any, family: Any = None) -> Any:
        # A model keeps the value under the same name, so `self.alpha` is a number in a formula.
        return self

    @property
    def _range(self) -> tuple[float, float]:
        return float(max(self.above, self.at_least)), float(min(self.below, self.at_most))

    def _allows(self, value: Any) -> Any:
        inside = (value > self.above) & (value < self.below)
        return inside & (value >= self.at_least) & (value <= self.at_most)

    def _check(self, value: Any, name: str) -> float:
        number = as_number(value, name)
        if not self._allows(number):
            limits = {
                "above": self.above,
                "at least": self.at_least,
                "below": self.below,
                "at most": self.at_most,
            }
            rule = " and ".join(f"{word} {x:g}" for word, x in limits.items() if math.isfinite(x))
            raise DataError(f"{name} is {number:g}. Give a number that is {rule}.")
        return number
