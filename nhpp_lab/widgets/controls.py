"""Controls that look and behave alike in every widget."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import ipywidgets


def _look(label: str) -> dict[str, Any]:
    layout = ipywidgets.Layout(width="372px")
    return {"description": label, "layout": layout, "style": {"description_width": "96px"}}


def slider(label: str, value: float, low: float, high: float, *, log: bool = False) -> Any:
    """Return a slider for a number, with round steps. Its range widens to hold `value`."""
    low, high = min(low, value), max(high, value)
    look: dict[str, Any] = _look(label) | {"readout_format": ".4g"}
    if log:
        low, high = math.log10(low), math.log10(high)
    step = 10.0 ** math.floor(math.log10((high - low) / 80))
    if log:
        low, high = math.floor(low / step) * step, math.ceil(high / step) * step
        look["layout"].width = "748px" if high - low > 3 else "372px"
        return ipywidgets.FloatLogSlider(value=value, min=low, max=high, step=step, **look)
    # Steps are counted from the low end, so move both ends inward to round numbers.
    low = min(value, max(low, math.ceil(low / step - 1e-6) * step))
    high = max(value, min(high, math.floor(high / step + 1e-6) * step))
    return ipywidgets.FloatSlider(value=value, min=low, max=high, step=step, **look)


def counter(label: str, value: int, low: int, high: int) -> Any:
    """Return a slider for a whole number."""
    return ipywidgets.IntSlider(
        value=value, min=min(low, value), max=max(high, value), **_look(label)
    )


def ladder(label: str, value: Any, rungs: Sequence[Any]) -> Any:
    """Return a slider that steps through a few values."""
    return ipywidgets.SelectionSlider(value=value, options=sorted({*rungs, value}), **_look(label))


def choice(label: str, options: Sequence[Any] | Mapping[str, Any], value: Any = None) -> Any:
    """Return a drop-down list. A mapping gives a label for each value."""
    listed = list(options.items() if isinstance(options, Mapping) else options)
    return ipywidgets.Dropdown(
        options=listed, **_look(label), **({} if value is None else {"value": value})
    )


def switch(label: str, value: bool = False) -> Any:
    """Return a check box."""
    return ipywidgets.Checkbox(value=value, **_look(label))


def text(label: str, hint: str = "", *, rows: int = 1) -> Any:
    """Return a box to type in. It reports its text on Enter, or when it is left."""
    options = _look(label) | {"placeholder": hint, "continuous_update": False}
    return ipywidgets.Text(**options) if rows == 1 else ipywidgets.Textarea(rows=rows, **options)


def button(label: str, action: Callable[[], Any]) -> Any:
    """Return a button. The widget calls `action`, and then draws itself again."""
    control = ipywidgets.Button(description=label, layout=ipywidgets.Layout(margin="2px 8px"))
    control.action = action
    return control


def was_rounded(control: Any, old: Any) -> bool:
    """Did the browser just round a slider to its nearest step, with no hand on it?

    It does so to any value that the kernel sets, which would move a best fit off its peak.
    """
    from_browser = "value" in control._property_lock
    if isinstance(control, ipywidgets.FloatLogSlider):
        return from_browser and abs(math.log10(control.value / old)) < 0.501 * control.step
    if isinstance(control, ipywidgets.FloatSlider):
        return from_browser and abs(control.value - old) < 0.501 * control.step
    return False
