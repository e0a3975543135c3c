"""Pointer and keyboard input: the targets in a picture, and what each event does to them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from nhpp_lab._checks import Array
from nhpp_lab.widgets._core.sliders import is_slider, nearest, stepped

ARROWS = {"ArrowLeft": (-1, 0), "ArrowRight": (1, 0), "ArrowUp": (0, 1), "ArrowDown": (0, -1)}
PRESSES, ZOOMS = ("Enter", " "), {"+": 1, "=": 1, "-": -1}
CLICK_SLACK = 0.03  # how far the pointer may move during a click, as a proportion of the axes
Callback = Callable[..., Any] | None


@dataclass
class Event:
    """What the reader did. `path` has the pointer's places, in the axes' coordinates of 0 to 1."""

    kind: str
    path: Array
    key: str
    shift: bool
    time: float

    @property
    def arrow(self) -> Array:
        """The steps across and up that an arrow key asks for. Shift makes them ten."""
        return np.array(ARROWS[self.key]) * (10 if self.shift else 1)


@dataclass
class Pointer:
    """The targets of the picture on show, and the state that lasts from one picture to the next."""

    controls: dict[str, Any] = field(default_factory=dict)
    targets: dict[str, "Target"] = field(default_factory=dict)
    held: Axes | bool = False  # the axes that are being dragged on, or True for a slider
    picked: int | None = None  # the index of the point that was last pointed at
    is_pinned: bool = False  # by a click, until the pointer has left the panel
    cursor: Any = (0.5, 0.5)
    pressed_at: Any = np.inf

    def add(self, target: "Target") -> None:
        """Name a target so that it is the same one in the next picture, and keeps the focus."""
        name = f"{target.ax.figure.axes.index(target.ax)}: {target.label}"
        while name in self.targets:
            name += "′"
        self.targets[name] = target

    def outlines(self) -> list[dict[str, Any]]:
        """Return what the browser needs to show each target."""
        return [{"name": name, "label": x.label} | x.outline() for name, x in self.targets.items()]

    def read(self, message: dict[str, Any]) -> Callback:
        """Return the action that a message asks for, or None if its target has gone."""
        kind, key = message["kind"], message.get("key", "")
        if kind in ("hold", "up", "release"):
            self.held = kind == "hold"
        target = self.targets.get(message.get("target", ""))
        path = np.array(message.get("path", []), float).reshape(-1, 2)
        if not target or not np.isfinite(path).all():  # a hidden picture has no size
            return None
        if kind == "down" or key in ARROWS:
            self.held = target.ax
        box = target.ax.get_position()
        path = ((path * [1, -1] + [0, 1] - box.p0) / box.size).clip(0, 1)
        event = Event(kind, path, key, message.get("shift", False), message.get("time", 0.0))
        return lambda: target.act(event)


@dataclass
class Target:
    """Something in a panel that answers the pointer. It lasts for one picture."""

    ax: Axes
    label: str
    pointer: Pointer

    def act(self, event: Event) -> bool:
        """Answer an event. Return whether the result must be computed again."""
        raise NotImplementedError

    def outline(self) -> dict[str, Any]:
        """Return how the browser is to show it: its classes, its box, and the keys it takes."""
        raise NotImplementedError

    def to_axes(self, points: Any) -> Array:
        """Return points of the data in the axes' coordinates."""
        return (self.ax.transScale + self.ax.transLimits).transform(points)

    def to_data(self, places: Any) -> Any:
        """Return the points of the data that lie at some places in the axes."""
        return (self.ax.transScale + self.ax.transLimits).inverted().transform(places).tolist()

    def to_picture(self, place: Any) -> list[float]:
        """Return a place in the axes as proportions of the picture, from its top left."""
        box = self.ax.get_position()
        x, y = (box.p0 + box.size * np.nan_to_num(place).clip(0, 1)).tolist()
        return [round(x, 5), round(1 - y, 5)]

    def whole_panel(self, keys: list[str], **wanted: object) -> dict[str, Any]:
        """Return the outline of a target that fills its panel, and has each class that is true."""
        box = self.to_picture([0, 1]) + list(map(float, self.ax.get_position().size))
        return {"look": ["surface", *filter(wanted.get, wanted)], "box": box, "keys": keys}


@dataclass
class Handle(Target):
    """A point to drag. Each coordinate is a number, or a slider that it moves."""

    at: tuple[Any, Any]
    move: Callback
    along: str
    step: float | None

    @property
    def point(self) -> list[float]:
        """Where it is, in the data's coordinates."""
        return [x.value if is_slider(x) else x for x in self.at]

    def act(self, event: Event) -> bool:
        if event.kind == "move":
            axes, wanted = self.along, self.to_data(event.path[-1])
        elif event.key in ARROWS:
            axes, wanted = "x" if event.arrow[0] else "y", self._nudged(event.arrow)
        else:
            return False
        if axes not in self.along:
            return False
        point = self.point
        for i in map("xy".index, axes):
            point[i] = wanted[i]
            if is_slider(slider := self.at[i]):
                value = stepped(slider, event.arrow[i]) if event.key else nearest(slider, point[i])
                slider.value = point[i] = value
        _call(self.move, *point)
        return True

    def _nudged(self, steps: Array) -> list[float]:
        if self.step:
            place = self.to_axes(self.point + self.step * steps)
        else:
            place = self.to_axes(self.point).clip(0, 1) + steps / 100
        return self.to_data(place.clip(0, 1))

    def outline(self) -> dict[str, Any]:
        box = self.to_picture(self.to_axes(self.point))
        return {"look": ["handle", self.along], "box": box, "keys": [*ARROWS]}


@dataclass
class Surface(Target):
    """A whole panel. The arrow keys move a cursor over it; Enter and Shift are its button."""

    click: Callback
    drag: Callback
    stroke: Callback
    hover: Callback
    zoom: Callback

    def act(self, event: Event) -> bool:
        kind, path, before = event.kind, event.path, self.pointer.cursor
        if event.key in ZOOMS:
            return _call(self.zoom, ZOOMS[event.key])
        if event.key in ARROWS:
            kind = "move" if event.shift else "hover"
            path = np.clip([before + np.sign(event.arrow) / 50], 0, 1)
        elif event.key in PRESSES:
            kind, path = "press", np.array([before])
        if not len(path):
            return False
        self.pointer.cursor, point = path[-1], self.to_data(path[-1])
        if kind == "up":
            moved = np.abs(path[-1] - self.pointer.pressed_at).max()
            self.pointer.pressed_at = np.inf
            return _call(self.click, *point) if moved < CLICK_SLACK else False
        if kind not in ("down", "move", "press"):
            return kind == "hover" and _call(self.hover, *point)
        if kind == "down":
            self.pointer.pressed_at = path[-1]
        line = self.to_data([before if kind == "move" else path[0], *path])
        is_answered = _call(self.stroke, *np.transpose(line)) | _call(self.drag, *point)
        if kind == "press":
            is_answered |= _call(self.click, *point)
        return is_answered or _call(self.hover, *point)

    def outline(self) -> dict[str, Any]:
        keys = [*ARROWS, *PRESSES, *(ZOOMS if self.zoom else ())]
        drag, (x, y) = self.drag or self.stroke, self.pointer.cursor
        outline = self.whole_panel(keys, cursor=True, drag=drag, hover=self.hover, zoom=self.zoom)
        return outline | {"cursor": [float(x), float(1 - y)]}


@dataclass
class Picker(Target):
    """Points, of which the pointer picks the nearest. The arrow keys go from one to the next."""

    x: Array
    y: Array | None
    drag: Callback

    def act(self, event: Event) -> bool:
        kind, pointer = event.kind, self.pointer
        order = np.argsort(self.x, kind="stable")[: np.sum(~np.isnan(self.x))]
        if not len(order):
            return False
        if kind == "move" and self.drag:
            return _call(self.drag, *self.to_data(event.path[-1]))
        if kind in ("down", "leave"):
            pointer.is_pinned = kind == "down" and not self.drag
        if kind in ("down", "move") or (kind == "hover" and not pointer.is_pinned):
            y = self.to_data(event.path[-1])[1] if self.y is None else self.y[order]
            places = self.to_axes(np.transpose(np.broadcast_arrays(self.x[order], y)))
            pixels = (places - event.path[-1]) * self.ax.bbox.size
            pointer.picked = int(order[np.hypot(*pixels.T).argmin()])
        elif event.key in ARROWS:
            here = np.flatnonzero(order == pointer.picked)
            there = here[0] + event.arrow.sum() if len(here) else 0
            pointer.picked = int(order.take(there, mode="clip"))
        return False

    def outline(self) -> dict[str, Any]:
        return self.whole_panel([*ARROWS], hover=True, drag=self.drag)


@dataclass
class Stopwatch(Target):
    """A panel whose presses are timed by the browser."""

    tap: Callback

    def act(self, event: Event) -> bool:
        is_tap = event.kind == "down" or event.key in PRESSES
        return is_tap and _call(self.tap, event.time)

    def outline(self) -> dict[str, Any]:
        return self.whole_panel([*PRESSES], drag=True)


def _call(callback: Callback, *arguments: Any) -> bool:
    """Call a callback if there is one, and return whether there was."""
    if callback:
        callback(*arguments)
    return bool(callback)
