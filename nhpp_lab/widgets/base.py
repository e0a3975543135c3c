"""The base of every widget: controls in, a result, a picture and a line of numbers out."""

import base64
import warnings
from collections.abc import Callable
from typing import Any, Literal

import ipywidgets

from nhpp_lab._checks import Seed, as_rng
from nhpp_lab._progress import task
from nhpp_lab._results import as_text
from nhpp_lab.errors import DataError, NoEstimateError, ResultWarning, warn
from nhpp_lab.widgets.controls import button, was_rounded
from nhpp_lab.widgets.screen import WIDTH, Screen, small_png


class Widget:
    """A subclass gives its controls, and says what to `compute`, `draw`, `describe` and `script`.

    `widget["name"]` is the value of a control. `docs/widgets.md` says more about writing a widget.
    For using one, see lesson 00.

    Parameters
    ----------
    controls : dict
        An ipywidget for each name.
    panels : int
        How many panels `draw` gets.
    rng : int, optional
        For a widget that draws at random: its first `seed`. It gets a "New sample" button.
    live : bool
        False for work that cannot keep up with a slider, and is done when the slider is released.

    Attributes
    ----------
    result
        What `compute` gave for the controls as they stand; None if it failed.
    error : Exception or None
        An unexpected failure. A `DataError` or `NoEstimateError` is explained, and is not one.
    status : str
        The line under the picture.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> class Square(nl.widgets.Widget):
    ...     def compute(self):
    ...         return self["x"] ** 2
    ...     def draw(self, result, panel):
    ...         panel.frame("x", "x²", x=(0, 5), y=(0, 25))
    ...         panel.points(self["x"], result)
    >>> w = Square({"x": nl.widgets.controls.slider("x", 2, 0, 5)}, panels=1)
    >>> w.controls["x"].value = 3
    >>> w.result
    9.0
    """

    def __init__(
        self,
        controls: dict[str, Any],
        *,
        panels: int = 2,
        rng: Seed | Literal[False] = False,
        live: bool = True,
    ) -> None:
        self.result: Any = None
        self.error: Exception | None = None
        self.status = ""
        self.controls: dict[str, Any] = {}
        self._screen = Screen(panels)
        self.figure = self._screen.figure
        self._busy, self._live = False, live
        self._unrounded: dict[Any, float] = {}
        if rng is not False:
            drawn = int(as_rng(rng).integers(2**31))
            self.seed = rng if isinstance(rng, int) else drawn
            controls = controls | {"new_sample": button("New sample", self._next_seed)}
        size = {"width": f"{WIDTH}px", "max_width": "100%"}
        self._row = ipywidgets.Box(layout={"flex_flow": "row wrap"} | size)
        self._image = ipywidgets.Image(format="png", layout=size)
        self._line = ipywidgets.HTML(layout=size)
        self._view = ipywidgets.VBox([self._row, self._image, self._line])
        self._view.add_class("nhpp-widget")
        self._set_controls(controls)
        self._refresh()

    def compute(self) -> Any:
        """Return the result for the controls as they stand."""
        raise NotImplementedError

    draw: Callable[..., None]
    """`draw(self, result, *panels)` draws the result; see `Panel`."""

    def describe(self, result: Any) -> str:
        """Return the key numbers, as plain text."""
        return repr(result)

    def script(self) -> str:
        """Return plain code that sets `result` to what `compute` returns."""
        raise NotImplementedError

    @property
    def code(self) -> str:
        """Code that gives the same `result` with no widget. Print it, or paste it into a cell."""
        return f"import nhpp_lab as nl\n\n{self.script()}\nresult"

    def __getitem__(self, name: str) -> Any:
        control = self.controls[name]
        return self._unrounded.get(control, control.value)

    def _next_seed(self) -> None:
        self.seed += 1

    def _set_controls(self, controls: dict[str, Any]) -> None:
        for name, control in controls.items():
            if control is self.controls.get(name):
                continue
            if isinstance(control, ipywidgets.Button):
                control.on_click(lambda pressed: self._refresh(getattr(pressed, "action", None)))
            else:
                control.observe(self._observed, "value")
            if not self._live and control.has_trait("continuous_update"):
                control.continuous_update = False
        self.controls = controls
        self._row.children = tuple(controls.values())

    def _observed(self, change: Any) -> None:
        control = change["owner"]
        if was_rounded(control, change["old"]):
            self._unrounded.setdefault(control, change["old"])
        else:
            self._unrounded.pop(control, None)
            self._changed(control)

    def _changed(self, control: Any) -> None:
        self._refresh(rescale=isinstance(control, ipywidgets.Dropdown))

    def _refresh(self, action: Callable[[], Any] | None = None, *, rescale: bool = False) -> None:
        """Act, compute and draw. JupyterLab hides an exception in a callback, so we show it."""
        if self._busy:  # an action may move several controls, and is drawn once
            return
        self._busy, self.error = True, None
        if not self._live:
            self._line.value = '<div role="status">Working… <progress></progress></div>'
        try:
            # The status line shows that work is going on. A bar would land in Jupyter's log.
            with warnings.catch_warnings(record=True) as caught, task("", show=False):
                warnings.simplefilter("always", ResultWarning)
                self._screen.begin(rescale=rescale)
                try:
                    if action:
                        action()
                except (DataError, NoEstimateError) as refusal:  # the controls are still valid
                    warn(str(refusal))
                self.result = self.compute()
                self.draw(self.result, *self._screen.panels)
                self._image.value = self._screen.finish()
                lines = [self.describe(self.result), *(f"Note: {w.message}" for w in caught)]
            self.status = "\n".join(dict.fromkeys(lines))
        except Exception as error:
            self._fail(error)
        finally:
            self._busy = False
        self._say(self.status)

    def _say(self, text: str) -> None:
        style = "font-size:14px; line-height:1.5; white-space:pre-wrap; min-height:3em"
        self._line.value = f'<div role="status" style="{style}">{as_text(text)}</div>'

    def _fail(self, error: Exception) -> None:
        self.result, self.status = None, f"⚠ {error}"
        if not isinstance(error, DataError | NoEstimateError):
            self.error, self.status = error, f"⚠ Unexpected {type(error).__name__}: {error}"
        self._image.value = self._screen.blank()  # the last picture must not look current

    def __repr__(self) -> str:
        return f"{type(self).__name__}: {self.status}"

    def _repr_mimebundle_(self, **options: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        """Offer the live view, and a picture and the numbers for where there is no kernel."""
        picture = base64.b64encode(small_png(bytes(self._image.value))).decode()
        bundle = self._view._repr_mimebundle_(**options) | {
            "text/plain": repr(self),
            "image/png": picture,
        }
        return bundle, {"image/png": {"width": WIDTH}}
