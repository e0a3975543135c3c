"""The base of every widget: controls in; a result, a picture and a headline out."""

import base64
import contextlib
import threading
import time
import weakref
from collections.abc import Callable, Collection, Iterator
from functools import cached_property, partial
from typing import Any, Literal

import ipywidgets
import numpy as np
import traitlets.log
from IPython.display import display, update_display
from matplotlib.figure import Figure

from nhpp_lab._checks import Seed, as_rng
from nhpp_lab._notebooks import OURS, WIDGET_VIEW, in_kernel
from nhpp_lab._progress import silence
from nhpp_lab.errors import DataError, NoEstimateError, collect_warnings, warn
from nhpp_lab.widgets._core.canvas import Canvas
from nhpp_lab.widgets._core.interaction import Callback, Pointer
from nhpp_lab.widgets._core.panel import Panel
from nhpp_lab.widgets._core.png import still_png
from nhpp_lab.widgets._core.sliders import is_moved_by_user, is_slider, set_ladder
from nhpp_lab.widgets._core.view import View, coloured
from nhpp_lab.widgets.controls import button

Headline = tuple[str, str]  # what a number is, and the number
SLIDER_SECONDS = 0.2  # between two updates of the sliders, while a handle is dragged
_LOCK = threading.RLock()  # JupyterLab may deliver messages in a thread, while a cell is running
_REFUSALS = (DataError, NoEstimateError)
_users: weakref.WeakKeyDictionary[Any, weakref.WeakSet[Any]] = weakref.WeakKeyDictionary()


class Widget(ipywidgets.VBox):
    """A subclass gives its controls, and says what to `compute`, `draw`, `describe` and `script`.

    It is an ipywidget. `widget["name"]` is the value of a control.
    `docs/widgets.md` says more about writing a widget. For using one, see lesson 00.

    Parameters
    ----------
    controls : dict
        An ipywidget for each name.
    panels : int
        How many panels `draw` gets. The first is the largest.
    rng : int, optional
        For a widget that draws at random: its first `seed`. It gets a "New sample" button.
    live : bool
        False for work that cannot keep up with a slider, and is done when the slider is released.
    hint : str
        What to do, in a line above the picture.
    reset : bool
        Add a "Reset" button, which brings back the first view.
    folded : list of str
        The names of the controls that are rarely used. "More controls" unfolds them.

    Attributes
    ----------
    result
        What `compute` gave for the controls as they stand; None if it failed. It can be observed
        and linked, as can the next two.
    error : Exception or None
        An unexpected failure. A `DataError` or `NoEstimateError` is explained, and is not one.
    status : str
        The words under the picture: the headline, if there is one, and what `describe` says.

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

    result: Any = traitlets.Any()
    error: Any = traitlets.Any()
    status: Any = traitlets.Any("")
    log: Any = traitlets.Any(traitlets.log.get_logger())  # a subclass may put that name to use

    _FORMULA = ""  # in HTML, with TeX between dollars
    _MOSAIC: Any = None  # where the panels go, if not side by side with the first the largest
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
        folded: Collection[str] = (),
    ) -> None:
        if rng is not False:
            drawn = int(as_rng(rng).integers(2**31))
            self.seed = self._first_seed = rng if isinstance(rng, int) else drawn
            controls = controls | {"new_sample": button("New sample", self._next_seed)}
        if reset:
            controls = controls | {"reset": button("Reset", self._reset)}
        self.controls: dict[str, Any] = {}
        self._live, self._hint_text, self._folded_names = live, hint, folded
        self._busy = self.__is_preview = False
        self._first_values: dict[Any, Any] = {}
        self._sound_values: dict[Any, Any] = {}  # of the sliders, when there last was a result
        self.__notes: list[str] = []
        self._shown_headline = "", ""
        self._withheld, self._sliders_due = contextlib.ExitStack(), 0.0
        self._pointer = Pointer()
        mosaic = self._MOSAIC or [0, *np.repeat(range(panels), 2)]  # widths of 3, 2, 2 and so on
        self._canvas = Canvas(mosaic, self._pointer)
        self.__build_face()
        self._set_controls(controls)
        self._refresh()

    def compute(self) -> Any:
        """Return the result for the controls as they stand."""
        raise NotImplementedError

    draw: Callable[..., None]
    """`draw(self, result, *panels)` draws the result; see `Panel`."""

    def headline(self, result: Any) -> Headline | None:
        """Return the one number to show large, as two texts: what it is, and the number."""
        return None

    def describe(self, result: Any) -> str:
        """Return the other key numbers, as plain text."""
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
        with _LOCK:
            self._canvas.is_kept = True
            self._wake()
            return self._canvas.figure

    def close(self) -> None:
        """Take the widget off the page, and give its memory back. `result` and `code` stay."""
        if self.comm is None:
            return
        with _LOCK:
            self._set_controls(self.controls, listen=False)
            self._image.on_msg(self._on_message, remove=True)
            super().close()
            for part in (*self.children, self.__more, self.layout):
                close_all(part)
            self._canvas.sleep()
            self._image.value = b""
            self.__dict__.pop("figure", None)

    __del__ = close

    def __getitem__(self, name: str) -> Any:
        return self.controls[name].value

    def __repr__(self) -> str:
        return f"{type(self).__name__}: {self.status}"

    # What the widgets of the course may override. A user's subclass has private names too, so
    # new ones here are specific, or begin with two underscores.

    def _formula_html(self) -> str:
        return self._FORMULA

    def _settle_controls(self) -> None:
        """Bring the controls into agreement with each other. It comes before `compute`."""

    def _is_slow(self) -> bool:
        """Would `compute` now be too slow for a drag? Then it waits for the release."""
        return not self._live

    def _draw_preview(self, *panels: Panel) -> str:
        """Draw what can keep up with a drag, when `compute` cannot. Return the words."""
        self.draw(self.result, *panels)
        return "Let go to work it out."

    def _on_tick(self, time: float) -> None:
        """Take the browser's time in seconds, which it sends while the view is `ticking`."""

    def _changed(self, control: Any) -> None:
        self._refresh(
            rescale=isinstance(control, ipywidgets.Dropdown),
            by_user=is_slider(control) and is_moved_by_user(control),
            is_held=bool(self._pointer.held and getattr(control, "continuous_update", False)),
        )

    def _reset(self) -> None:
        for control, value in self._first_values.items():
            if control.has_trait("value"):
                control.value = value
        if hasattr(self, "_first_seed"):
            self.seed = self._first_seed
        self._pointer.picked, self._pointer.cursor = None, Pointer.cursor
        self._image.ticking = False
        self._canvas.begin(rescale=True)

    # The face and its controls.

    def __build_face(self) -> None:
        self._intro_html = ipywidgets.HTMLMath().add_class("nhpp-intro")
        self._image = View()
        self._image.on_msg(self._on_message)
        self._button_row = ipywidgets.Box().add_class("nhpp-buttons")
        self._control_grid, self._folded_grid = grid(), grid()
        self.__more = fold_switch("More controls", self._folded_grid)
        own = {"open": self.__dict__["open"]} if "open" in self.__dict__ else {}
        self.__dict__["open"] = partial(ipywidgets.VBox.open, self)  # a subclass may have that name
        super().__init__(
            [self._intro_html, self._image, self._button_row, self._control_grid, self._folded_grid]
        )
        del self.__dict__["open"]
        self.__dict__.update(own)
        self.add_class("nhpp-widget")

    def _place_controls(self, controls: dict[str, Any]) -> None:
        folded = [x for name, x in controls.items() if name in self._folded_names]
        shown = [x for x in controls.values() if x not in folded]
        buttons = [x for x in shown if isinstance(x, ipywidgets.Button)]
        self._folded_grid.children = folded
        self._control_grid.children = [x for x in shown if x not in buttons]
        self._button_row.children = [*buttons, self.__more] if folded else buttons

    def _set_controls(self, controls: dict[str, Any], *, listen: bool = True) -> None:
        old = set(self._first_values)
        new = set(controls.values() if listen else ())
        for control in old - new:
            _users.get(control, set()).discard(self)
            del self._first_values[control]
            if isinstance(control, ipywidgets.Button):
                control.on_click(self.__on_click, remove=True)
            else:
                control.unobserve(self.__on_change, "value")
        for control in filter((new - old).__contains__, controls.values()):
            _users.setdefault(control, weakref.WeakSet()).add(self)
            self._first_values[control] = getattr(control, "value", None)
            if isinstance(control, ipywidgets.Button):
                control.on_click(self.__on_click)
            else:
                control.observe(self.__on_change, "value")
            if not self._live and control.has_trait("continuous_update"):
                control.continuous_update = False
        if listen:
            self._place_controls(dict(controls))
        self.controls = self._pointer.controls = controls
        for control in old - new:
            close_all(control)

    def _next_seed(self) -> None:
        self.seed += 1

    def __on_click(self, pressed: Any) -> None:
        self._refresh(getattr(pressed, "action", None))

    def __on_change(self, change: Any) -> None:
        with _LOCK:
            if not self._busy:  # an action may move several controls, and is drawn once
                self._changed(change["owner"])

    def _on_message(self, _: Any, message: dict[str, Any], buffers: Any = None) -> None:
        """Answer the view. It waits for `done`, which travels with the picture."""
        kind, image = message["kind"], self._image
        with _LOCK, self._picture_first(is_dragged=kind == "move"):
            if self.comm is None:
                return
            image.done = message.get("id", image.done)
            if kind == "snapshot":
                self.__send_snapshot()
            elif kind == "typed":
                set_ladder(self.controls.values(), message["label"], message["value"])
            elif kind == "look":
                if self._canvas.resize(message["width"], message["density"]):
                    self._refresh(compute=False)
            elif kind == "tick":
                if image.ticking:  # one may have been on its way when the clock was stopped
                    self._refresh(partial(self._on_tick, message["time"]))
            else:
                self._wake()
                was_held = self._pointer.held
                action = self._pointer.read(message)
                is_held = bool(self._pointer.held)
                if action or (was_held and not is_held):
                    self._refresh(action, compute=False, by_user=True, is_held=is_held)

    # One step: from a change, through its result, to the picture and the words.

    @contextlib.contextmanager
    def _picture_first(self, *, is_dragged: bool = False) -> Iterator[None]:
        """Send the picture and its words in one message, and then the sliders.

        A slider's move costs the browser more than a picture. So in a drag they go out a few
        times a second, and once more when the view says that the pointer is at rest.
        """
        if self._image._holding_sync:
            yield
            return
        now = time.monotonic()
        self._sliders_due = self._sliders_due or now + SLIDER_SECONDS
        for slider in filter(is_slider, self.controls.values()):
            self._withheld.enter_context(slider.hold_sync())
        try:
            with self._image.hold_sync():
                yield
        finally:
            if not is_dragged or now > self._sliders_due:
                self._withheld.close()
                self._sliders_due = 0.0

    def _wake(self) -> None:
        if self._busy:  # the picture is about to be drawn
            self._canvas.wake()
        elif not self._canvas.panels:
            self.__step(None, compute=False)

    def _refresh(self, action: Callback = None, **how: bool) -> None:
        """Act, compute and draw. Observers hear of it when all is done."""
        with _LOCK, self.hold_trait_notifications(), self._picture_first():
            if not self._busy and self.comm is not None:
                self.__step(action, **how)

    def __step(
        self,
        action: Callback,
        *,
        compute: bool = True,  # if not, only when the action returns True
        rescale: bool = False,
        by_user: bool = False,
        is_held: bool = False,
    ) -> None:
        """JupyterLab hides an exception in a callback, so we show it."""
        self._busy = True
        try:
            # The status line shows that work is going on. A bar would land in Jupyter's log.
            with collect_warnings() as warnings, silence():
                is_due = _act(action) is True or compute or self.__is_preview
                self.__is_preview = (
                    is_due and is_held and self.result is not None and self._is_slow()
                )
                if is_due and not self.__is_preview:
                    self._compute_result(by_user)
                self._canvas.begin(rescale=rescale)
                if not is_due and self.status.startswith("⚠"):
                    return
                words = self.__paint()
            notes = [f"Note: {warning}" for warning in warnings]
            self.__notes = notes if is_due else notes + self.__notes
            self.__update_status("\n".join(dict.fromkeys([words, *self.__notes])))
        except Exception as error:
            self._fail(error)
        finally:
            self._busy = False

    def _compute_result(self, by_user: bool) -> None:
        if not self._live:
            self._image.status = "Working… <progress></progress>"
            self._image.send_state("status")
        self.error = None
        self._settle_controls()
        self.result = self._or_undo(self.compute, by_user and self.result is not None)

    def _or_undo(self, work: Callable[[], Any], by_user: bool) -> Any:
        """Return what `work` gives. If a user's new values raise an error, restore the old ones."""
        try:
            found = work()
        except _REFUSALS as refusal:
            if not by_user:
                raise
            warn(f"It can go no further. {refusal}")
            for control, value in self._sound_values.items():
                control.value = value
            found = work()
        self._sound_values = {x: x.value for x in filter(is_slider, self.controls.values())}
        return found

    def __paint(self) -> str:
        """Draw the picture and set the headline. Return the words that follow it."""
        if self.__is_preview:
            words = self._draw_preview(*self._canvas.panels)
            self._shown_headline = self._shown_headline[0], "…"
        else:
            self.draw(self.result, *self._canvas.panels)
            words = self.describe(self.result)
            self._shown_headline = self.headline(self.result) or ("", "")
        self._image.value = self._canvas.finish()
        return words

    def _fail(self, error: Exception) -> None:
        self.result, self.__is_preview, self._shown_headline = None, False, ("", "")
        self.error = None if isinstance(error, _REFUSALS) else error
        self._image.value = self._canvas.blank()  # the last picture must not look current
        self.__update_status(self._explain_error(error))

    def _explain_error(self, error: Exception) -> str:
        return f"⚠ Unexpected {type(error).__name__}: {error}" if self.error else f"⚠ {error}"

    def __update_status(self, words: str) -> None:
        (label, number), image, colours = self._shown_headline, self._image, self._canvas.colours()
        self.status = f"{label}: {number}\n{words}".strip() if number else words
        image.headline = f"{coloured(label, colours)} <strong>{coloured(number, {})}</strong>"
        image.status = coloured(words, colours)
        self._intro_html.value = (
            f"<p>{coloured(self._hint_text, colours)}</p><p>{self._formula_html()}</p>"
        )
        image.targets = self._pointer.outlines()
        axes = ("{ylabel} against {xlabel}".format(**x.labels) for x in self._canvas.panels)
        image.alt = f"A plot of {'; '.join(axes)}. {self.status}"

    # What a notebook keeps.

    def _repr_mimebundle_(self, **options: Any) -> Any:
        """Offer the live view, and a still picture for where there is no kernel."""
        if self.comm is None:
            return {"text/plain": repr(self)}
        if in_kernel():  # the empty output that `__send_snapshot` updates
            display({}, raw=True, metadata={OURS: {}}, display_id=self.model_id)
        still = self.__still()
        for_colab = self._image._repr_mimebundle_()[1]  # type: ignore[index]
        data = still["data"] | {WIDGET_VIEW: self.get_view_spec()}
        return data, for_colab | still["metadata"] | {OURS: {}}

    def __still(self) -> dict[str, Any]:
        """Return the data and the metadata of an output that needs no kernel."""
        image = self._image
        png = still_png(
            bytes(image.value), self._canvas.density, image.targets, *self._shown_headline
        )
        data = {"text/plain": repr(self), "image/png": base64.b64encode(png).decode()}
        return {"data": data, "metadata": {"image/png": {"width": self._canvas.width}}}

    def _stored_words(self) -> str:
        """Return the HTML that a saved notebook shows under the picture."""
        return f'<p style="white-space:pre-wrap">{self._image.status}</p>'

    def __send_snapshot(self) -> None:
        """Give the notebook what is on the screen, for `store_pictures` to use at the next save."""
        snapshot = self.__still() | {"words": self._stored_words(), "model_id": self.model_id}
        update_display({}, raw=True, metadata={OURS: snapshot}, display_id=self.model_id)


class Latest:
    """Keeps the last answer of some slow work, and its warnings, while other controls move."""

    def __init__(self, work: Callable[..., Any]) -> None:
        self._work = work
        self._arguments: Any = None

    def __call__(self, *arguments: Any) -> Any:
        """Return `work(*arguments)`. It is called only if the arguments have changed."""
        if arguments != self._arguments:
            with collect_warnings() as warnings:
                self._answer = self._work(*arguments)
            self._arguments, self._warnings = arguments, warnings
        for warning in self._warnings:
            warn(warning)
        return self._answer


def grid(*controls: Any) -> Any:
    """Return a box that lays controls out in even columns."""
    return ipywidgets.Box(controls).add_class("nhpp-grid")


def fold_switch(label: str, box: Any) -> Any:
    """Return a button that shows and hides a box. Accordion differs between ipywidgets 7 and 8."""
    switch = ipywidgets.ToggleButton(description=label)
    ipywidgets.dlink((switch, "value"), (box.layout, "display"), lambda on: None if on else "none")
    return switch


def close_all(widget: Any) -> None:
    """Close an ipywidget and its parts, which would stay alive, unless another widget has it."""
    if _users.get(widget):
        return
    parts = (getattr(widget, name, None) for name in ("layout", "style"))
    for part in (*getattr(widget, "children", ()), *filter(None, parts)):
        close_all(part)
    widget.close()


def _act(action: Callback) -> Any:
    try:
        return action and action()
    except _REFUSALS as refusal:  # the controls are still valid
        return warn(str(refusal))
