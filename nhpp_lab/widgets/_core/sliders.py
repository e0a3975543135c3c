"""Sliders that show the very number that they hold.

A browser rounds a slider to its step, and reports that as a move. That would take a best fit off
its peak. So while a value lies between two steps, the browser is given far finer ones.
"""

import math
import time
from collections import deque
from typing import Any, ClassVar

import ipywidgets
import numpy as np
import traitlets

from nhpp_lab._results import show

FINER = 1e-4
ECHO_SECONDS = 1.0  # how long after a change the browser may report its own rounding of it


class _Exact(ipywidgets.ValueWidget):
    value: float
    min: float
    max: float
    step: float
    _is_snapping = _is_fine = False
    _value_metadata: ClassVar = {"echo_update": False}  # one message fewer in each step

    def __init__(self, **options: Any) -> None:
        self._recent: deque[tuple[float, float]] = deque(maxlen=64)  # what the browser may echo
        self._shown = options["value"]
        super().__init__(readout_format=_format(options["value"]), **options)

    def _is_between(self, value: float) -> bool:
        steps = (place_of(self, value) - self.min) / self.step
        return abs(steps - round(steps)) > FINER / 100

    def get_state(self, *args: Any, **options: Any) -> dict[str, Any]:
        state = super().get_state(*args, **options)
        if "step" in state:
            self._is_fine = self._is_between(self.value)
            state["step"] = float(f"{self.step * FINER:.3g}") if self._is_fine else self.step
        return state

    def send_state(self, key: Any = None) -> None:
        """The browser must always have steps that are fine enough for the value that it has."""
        keys = self.keys if key is None else [key] if isinstance(key, str) else list(key)
        is_between = "value" in keys and self._is_between(self.value)
        if "value" in keys:
            self._recent.extend((time.monotonic(), x) for x in (self._shown, self.value))
            self._shown = self.value
        if is_between and not self._is_fine:
            super().send_state("step")
        super().send_state(keys)
        if "value" in keys and self._is_fine and not is_between:
            super().send_state("step")

    @traitlets.observe("value")
    def _suit_readout(self, change: Any) -> None:
        self.readout_format = _format(change["new"])

    def set_state(self, state: dict[str, Any]) -> None:
        """Take a message from the browser, unless it is the browser's own rounding."""
        if set(state) != {"value"}:
            return super().set_state(state)
        asked, now = float(state["value"]), time.monotonic()
        recent = [value for when, value in self._recent if now - when < ECHO_SECONDS]

        def is_near(value: float, steps: float = 0.51 * FINER) -> bool:
            return abs(place_of(self, asked) - place_of(self, value)) < steps * self.step

        if is_near(self.value):
            return None
        is_late_echo = any(is_near(value) and value != asked for value in recent)
        if is_late_echo or (self.value in recent and is_near(nearest(self, self.value))):
            return None if self._holding_sync else self.send_state("value")
        self._recent.clear()
        self._shown = asked
        if not (self._is_fine or self._is_between(asked)):
            return super().set_state({"value": nearest(self, asked)})  # less the browser's noise
        if self._is_fine and is_near(self.value, 0.01):  # an arrow key means a whole step
            value = stepped(self, np.sign(asked - self.value))
        else:  # a typed number is short, and a dragged one is not
            value = float(show(asked)) if is_near(float(show(asked))) else nearest(self, asked)
        self._is_snapping = True
        try:
            self.value = value
        finally:
            self._is_snapping = False
        return self.send_state("value")


class Slider(_Exact, ipywidgets.FloatSlider):
    """A slider with even steps."""


class LogSlider(_Exact, ipywidgets.FloatLogSlider):
    """A slider with even steps in the logarithm."""


def _format(value: float) -> str:
    """Return the browser's format for the digits that `show` gives."""
    if 100 <= abs(value) < 1e7:
        return ".2f" if "." in show(float(value)) else ".0f"
    return ".4"


def is_slider(control: Any) -> bool:
    """Is this a slider, of any of ipywidgets' kinds?"""
    return hasattr(control, "readout")


def is_moved_by_user(control: Any) -> bool:
    """Is this control's value being set from the browser, and not by a program?"""
    return bool(control._property_lock) or getattr(control, "_is_snapping", False)


def place_of(slider: Any, value: float) -> float:
    """Return where a value lies, in the terms of the slider's `min`, `max` and `step`."""
    return math.log(max(value, 1e-300), slider.base) if hasattr(slider, "base") else value


def value_at(slider: Any, place: float) -> float:
    """Return the value at a place, or at the end of the slider if the place is beyond it."""
    place = min(max(place, slider.min), slider.max)
    return slider.base**place if hasattr(slider, "base") else place


def nearest(slider: Any, value: float) -> Any:
    """Return the step of any kind of slider that is nearest to a value."""
    if hasattr(slider, "options"):
        return min(slider.options, key=lambda rung: abs(rung - value))
    return _at_step(slider, round((place_of(slider, value) - slider.min) / slider.step))


def set_ladder(controls: Any, label: str, typed: float) -> None:
    """Move the ladder with that label to the rung nearest to a typed number, as a user would."""
    for ladder in controls:
        if isinstance(ladder, ipywidgets.SelectionSlider) and ladder.description == label:
            ladder.set_state({"index": ladder.options.index(nearest(ladder, typed))})
            ladder.send_state("index")


def stepped(slider: Any, steps: float) -> Any:
    """Return the value some steps further on. From between two, the first step is the shorter."""
    if hasattr(slider, "options"):
        return slider.options[int(np.clip(slider.index + steps, 0, len(slider.options) - 1))]
    here = round((place_of(slider, slider.value) - slider.min) / slider.step, 6)
    return _at_step(slider, (math.floor if steps > 0 else math.ceil)(here) + int(steps))


def _at_step(slider: Any, steps: int) -> Any:
    digits = 9 - math.floor(math.log10(slider.step))  # so that 3 × 0.1 is 0.3
    return value_at(slider, round(slider.min + steps * slider.step, digits))


def move_to(slider: Any, value: float) -> None:
    """Set a slider, and widen its range if the value lies outside."""
    place = place_of(slider, value)
    slider.min, slider.max = min(slider.min, place), max(slider.max, place)
    slider.send_state("step")  # the steps are counted from the low end
    slider.value = value
