"""Controls that look and behave alike in every widget."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import ipywidgets

from nhpp_lab.widgets._core.sliders import LogSlider, Slider


def slider(label: str, value: float, low: float, high: float, *, log: bool = False) -> Any:
    """Return a slider for a number, with round steps. It can also hold a value between two.

    `FitByHand` has one for each parameter; see lesson 00.

    Parameters
    ----------
    label : str
        The words above it.
    value : float
        Where it starts.
    low, high : float
        Its range, which widens to hold `value`.
    log : bool
        Use a logarithmic scale. All three numbers must then be above 0.

    Returns
    -------
    ipywidgets.FloatSlider or ipywidgets.FloatLogSlider
        Its `value` is the number.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> rate = nl.widgets.controls.slider("rate", 12, 0, 10)
    >>> rate.value, rate.max, rate.step
    (12.0, 12.0, 0.1)
    """
    low, high = min(low, value), max(high, value)
    if log:
        low, high = math.log10(low), math.log10(high)
    step = 10.0 ** math.floor(math.log10((high - low) / 80))
    if log:
        low, high = math.floor(low / step) * step, math.ceil(high / step) * step
        return LogSlider(value=value, min=low, max=high, step=step, description=label)
    # Steps are counted from the low end, so move both ends inward to round numbers.
    low = min(value, max(low, math.ceil(low / step - 1e-6) * step))
    high = max(value, min(high, math.floor(high / step + 1e-6) * step))
    return Slider(value=value, min=low, max=high, step=step, description=label)


def counter(label: str, value: int, low: int, high: int) -> Any:
    """Return a slider for a whole number.

    `Inversion` counts its points with one; see lesson 03.

    Parameters
    ----------
    label : str
        The words above it.
    value : int
        Where it starts.
    low, high : int
        Its range, which widens to hold `value`.

    Returns
    -------
    ipywidgets.IntSlider
        Its `value` is the number.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> step = nl.widgets.controls.counter("step", 3, 0, 6)
    >>> step.min, step.value, step.max
    (0, 3, 6)
    """
    return ipywidgets.IntSlider(
        value=value, min=min(low, value), max=max(high, value), description=label
    )


def ladder(label: str, value: Any, rungs: Sequence[Any]) -> Any:
    """Return a slider that steps through a few values.

    `CoinFlips` sets its slots with one; see lesson 01.

    Parameters
    ----------
    label : str
        The words above it.
    value : number
        Where it starts. It is added to the rungs.
    rungs : list
        The values, in any order.

    Returns
    -------
    ipywidgets.SelectionSlider
        Its `value` is one of its `options`.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> nl.widgets.controls.ladder("paths", 50, [10, 100, 1000]).options
    (10, 50, 100, 1000)
    """
    control = ipywidgets.SelectionSlider(
        value=value, options=sorted({*rungs, value}), description=label
    )
    return control.add_class("nhpp-ladder")


def choice(label: str, options: Sequence[Any] | Mapping[str, Any], value: Any = None) -> Any:
    """Return a drop-down list.

    `ModelExplorer` lists the families in one; see lesson 02.

    Parameters
    ----------
    label : str
        The words above it.
    options : list or dict
        The values. A dict gives a label for each.
    value : optional
        The one that is chosen at the start; by default the first.

    Returns
    -------
    ipywidgets.Dropdown
        Its `value` is the one chosen.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> level = nl.widgets.controls.choice("level", {"90%": 0.9, "95%": 0.95}, 0.95)
    >>> level.label, level.value
    ('95%', 0.95)
    """
    listed = list(options.items() if isinstance(options, Mapping) else options)
    return ipywidgets.Dropdown(
        options=listed, description=label, **({} if value is None else {"value": value})
    )


def switch(label: str, value: bool = False) -> Any:
    """Return a check box.

    `Thinning` has one for its staircase bound; see lesson 04.

    Parameters
    ----------
    label : str
        The words beside it.
    value : bool
        Whether it starts ticked.

    Returns
    -------
    ipywidgets.Checkbox
        Its `value` is True when it is ticked.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> nl.widgets.controls.switch("show the bound").value
    False
    """
    return ipywidgets.Checkbox(value=value, description=label, indent=False)


def text(label: str, hint: str = "", *, rows: int = 1) -> Any:
    """Return a box to type in. It reports its text on Enter, or when it is left.

    `Workbench` takes a path in one; see lesson 19.

    Parameters
    ----------
    label : str
        The words above it.
    hint : str
        What it shows while it is empty.
    rows : int
        Its height, in lines.

    Returns
    -------
    ipywidgets.Text or ipywidgets.Textarea
        Its `value` is the text.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> end = nl.widgets.controls.text("end", "the last event")
    >>> end.value, end.placeholder
    ('', 'the last event')
    """
    options = {"description": label, "placeholder": hint, "continuous_update": False}
    return ipywidgets.Text(**options) if rows == 1 else ipywidgets.Textarea(rows=rows, **options)


def button(label: str, action: Callable[[], Any]) -> Any:
    """Return a button.

    "Best fit" in `FitByHand` is one; see lesson 00.

    Parameters
    ----------
    label : str
        The words on it.
    action : callable
        On a click the widget calls this, with no arguments, and then draws itself again.

    Returns
    -------
    ipywidgets.Button
        It acts only once it is among a widget's controls.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> greet = nl.widgets.controls.button("Greet", lambda: print("Hello"))
    >>> greet.action()
    Hello
    """
    control = ipywidgets.Button(description=label)
    control.action = action
    return control
