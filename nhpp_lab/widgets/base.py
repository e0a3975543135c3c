"""The base of every widget: controls in, a result, a picture and a line of numbers out."""

import base64
from collections.abc import Callable
from functools import cached_property
from typing import Any, Literal

import ipywidgets
import traitlets.log
from IPython.display import display, update_display
from matplotlib.figure import Figure

from nhpp_lab._checks import Seed, as_rng
from nhpp_lab._notebooks import OURS, WIDGET_VIEW, in_kernel
from nhpp_lab.widgets.controls import button
from nhpp_lab.widgets.parts import close_all, users
from nhpp_lab.widgets.png import small_png
from nhpp_lab.widgets.redrawing import TURN, Redrawing
from nhpp_lab.widgets.sliders import is_moved_by_hand


class Widget(Redrawing):
    """A subclass gives its controls, and says what to `compute`, `draw`, `describe` and `script`.

    It is an ipywidget. `widget["name"]` is the value of a control.
    `docs/widgets.md` says more about writing a widget. For using one, see lesson 00.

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
    hint : str
        What the pointer can do, in a line above the picture.
    reset : bool
        Add a "Reset" button, which brings back the first view.

    Attributes
    ----------
    result
        What `compute` gave for the controls as they stand; None if it failed. It can be observed
        and linked, as can the next two.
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
    ...         panel.handle("x", result)
    >>> w = Square({"x": nl.widgets.controls.slider("x", 2, 0, 5)}, panels=1)
    >>> w.controls["x"].value = 3
    >>> w.result
    9.0
    """

    log: Any = traitlets.Any(traitlets.log.get_logger())  # a subclass may put that name to use

    _ipython_display_ = None  # ipywidgets 7 would show the live view alone

    def __init__(
        self,
        controls: dict[str, Any],
        *,
        panels: int = 2,
        rng: Seed | Literal[False] = False,
        live: bool = True,
        hint: str = "",
        reset: bool = False,
    ) -> None:
        self.controls: dict[str, Any] = {}
        self._first_values: dict[Any, Any] = {}
        if rng is not False:
            drawn = int(as_rng(rng).integers(2**31))
            self.seed = self._first_seed = rng if isinstance(rng, int) else drawn
            controls = controls | {"new_sample": button("New sample", self._next_seed)}
        if reset:
            controls = controls | {"reset": button("Reset", self._reset)}
        super().__init__(panels, live, hint)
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

    @cached_property
    def figure(self) -> Figure:
        """The matplotlib figure, for `savefig`."""
        with TURN:
            self._screen.is_kept = True
            self._wake()
            return self._screen.figure

    def close(self) -> None:
        """Take the widget off the page, and give its memory back. `result` and `code` stay."""
        if self.comm is None:
            return
        with TURN:
            self._set_controls(self.controls, listen=False)
            self._image.on_msg(self._view_said, remove=True)
            super().close()
            for part in (*self.children, self.layout):
                close_all(part)
            self._screen.sleep()
            self._image.value = b""
            self.__dict__.pop("figure", None)

    __del__ = close

    def __getitem__(self, name: str) -> Any:
        return self.controls[name].value

    def _reset(self) -> None:
        for control, value in self._first_values.items():
            control.value = value
        if hasattr(self, "_first_seed"):
            self.seed = self._first_seed
        self._pointer.memory.clear()
        self._screen.begin(rescale=True)

    def _changed(self, control: Any) -> None:
        is_held = self._pointer.held and getattr(control, "continuous_update", False)
        self._refresh(
            rescale=isinstance(control, ipywidgets.Dropdown),
            by_hand=hasattr(control, "readout") and is_moved_by_hand(control),
            sketch=bool(is_held),
        )

    def _next_seed(self) -> None:
        self.seed += 1

    def _set_controls(self, controls: dict[str, Any], *, listen: bool = True) -> None:
        old = {control for control in self.controls.values() if self in users(control)}
        new = set(controls.values() if listen else ())
        for control in old ^ new:
            (users(control).add if control in new else users(control).discard)(self)
            if isinstance(control, ipywidgets.Button):
                control.on_click(self._button_clicked, remove=control in old)
            elif control in old:
                control.unobserve(self._observed, "value")
                del self._first_values[control]
            else:
                control.observe(self._observed, "value")
                self._first_values[control] = getattr(control, "value", None)
                if not self._live and control.has_trait("continuous_update"):
                    control.continuous_update = False
        if listen:
            self._row.children = tuple(controls.values())
        self.controls = self._pointer.controls = controls
        for control in old - new:
            close_all(control)

    def _button_clicked(self, pressed: Any) -> None:
        self._refresh(getattr(pressed, "action", None))

    def _observed(self, change: Any) -> None:
        with TURN:
            if not self._busy:  # an action may move several controls, and is drawn once
                self._changed(change["owner"])

    def __repr__(self) -> str:
        return f"{type(self).__name__}: {self.status}"

    def _repr_mimebundle_(self, **options: Any) -> Any:
        """Offer the live view, and a picture and the numbers for where there is no kernel."""
        if self.comm is None:
            return {"text/plain": repr(self)}
        if in_kernel():  # the empty output that `_send_snapshot` updates
            display({}, raw=True, metadata={OURS: {}}, display_id=self.model_id)
        data, metadata = self._still()
        for_colab = self._image._repr_mimebundle_()[1]  # type: ignore[index]
        return data | {WIDGET_VIEW: self.get_view_spec()}, for_colab | metadata | {OURS: {}}

    def _still(self) -> tuple[dict[str, str], dict[str, Any]]:
        """Return the data and the metadata of an output that needs no kernel."""
        picture = base64.b64encode(small_png(bytes(self._image.value))).decode()
        data = {"text/plain": repr(self), "image/png": picture}
        return data, {"image/png": {"width": self._screen.width}}

    def _stored_words(self) -> str:
        """Return the HTML that a saved notebook shows under the picture."""
        return self._line.value

    def _send_snapshot(self) -> None:
        """Give the notebook what is on the screen, for `store_pictures` to use at the next save."""
        data, metadata = self._still()
        snapshot = {"data": data, "metadata": metadata, "words": self._stored_words()}
        snapshot["model_id"] = self.model_id
        update_display({}, raw=True, metadata={OURS: snapshot}, display_id=self.model_id)

    def _view_said(self, view: Any, message: dict[str, Any], buffers: Any = None) -> None:
        with TURN:
            if message["kind"] != "snapshot":
                super()._view_said(view, message)
            elif self.comm is not None:
                self._send_snapshot()
                self._image.done = message["id"]
