"""The things in a picture that answer the pointer, and what the keys do to each."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from nhpp_lab._checks import Array
from nhpp_lab.widgets.sliders import nearest, stepped

ARROWS = {"ArrowLeft": (-1, 0), "ArrowRight": (1, 0), "ArrowUp": (0, 1), "ArrowDown": (0, -1)}
PRESSES, ZOOMS = ("Enter", " "), {"+": 1, "=": 1, "-": -1}
Call = Callable[..., Any] | None


@dataclass
class Event:
    """What the reader did. `path` has the pointer's places, as shares of the target's axes."""

    kind: str
    path: Array
    key: str = ""
    shift: bool = False
    time: float = 0.0


@dataclass
class Target:
    """`memory` lasts from one picture to the next, which a target itself does not."""

    ax: Axes
    label: str
    memory: dict[str, Any]

    def act(self, event: Event) -> bool:
        """Answer an event. Return whether the result must be computed again."""
        raise NotImplementedError

    def outline(self) -> dict[str, Any]:
        """Return how the browser is to show it: its classes, its box, and the keys it takes."""
        raise NotImplementedError

    def shares(self, x: Any, y: Any) -> Array:
        """Return the places of points of the data, as shares of the axes."""
        return (self.ax.transScale + self.ax.transLimits).transform(np.c_[x, y])

    def data(self, shares: Any) -> list[float]:
        """Return the point of the data at a place in the axes."""
        return (self.ax.transScale + self.ax.transLimits).inverted().transform(shares).tolist()

    def in_picture(self, shares: Any) -> list[float]:
        """Return a place in the axes as shares of the picture, from its top left."""
        box = self.ax.get_position()
        x, y = box.p0 + box.size * np.nan_to_num(shares).clip(0, 1)
        return [round(float(x), 5), round(float(1 - y), 5)]


@dataclass
class Handle(Target):
    """A point to drag. Each coordinate is a number, or a slider that it moves."""

    at: tuple[Any, Any]
    move: Call
    along: str
    step: float | None

    @property
    def point(self) -> list[float]:
        """Where it is, in the data's coordinates."""
        return [getattr(x, "value", x) for x in self.at]

    def act(self, event: Event) -> bool:
        if event.kind == "move":
            wanted = self.data(event.path[-1])
            places = [
                nearest(own, x) if hasattr(own, "value") else x
                for own, x in zip(self.at, wanted, strict=True)
            ]
            self._go(places, self.along)
        elif event.key in ARROWS and (axis := "xy"[not ARROWS[event.key][0]]) in self.along:
            self._go(self._nudged(np.array(ARROWS[event.key]) * (10 if event.shift else 1)), axis)
        else:
            return False
        return True

    def _nudged(self, steps: Array) -> list[float]:
        here = self.shares(*self.point)[0].clip(0, 1)
        if self.step:
            there = self.shares(*(self.point + self.step * steps))[0]
        places = self.data((there if self.step else here + steps / 100).clip(0, 1))
        return [
            stepped(own, n) if hasattr(own, "value") else x
            for own, n, x in zip(self.at, steps, places, strict=True)
        ]

    def _go(self, places: list[float], axes: str) -> None:
        point = self.point
        for i in map("xy".index, axes):
            point[i] = places[i]
            if hasattr(self.at[i], "value"):
                self.at[i].value = places[i]
        if self.move:
            self.move(*point)

    def outline(self) -> dict[str, Any]:
        box = self.in_picture(self.shares(*self.point)[0])
        return {"look": ["handle", self.along], "box": box, "keys": [*ARROWS]}


@dataclass
class Surface(Target):
    """A whole panel. The arrow keys move a cursor over it; Enter and Shift are its button."""

    click: Call = None
    drag: Call = None
    stroke: Call = None
    hover: Call = None
    zoom: Call = None

    def act(self, event: Event) -> bool:
        kind, path, before = event.kind, event.path, self.memory.get("cursor", np.full(2, 0.5))
        if event.key in ZOOMS:
            return _called(self.zoom, ZOOMS[event.key])
        if event.key in ARROWS:
            kind = "move" if event.shift else "hover"
            path = np.clip([before + np.array(ARROWS[event.key]) / 50], 0, 1)
        elif event.key in PRESSES:
            kind, path = "press", np.array([before])
        if not len(path):
            return False
        self.memory["cursor"], point = path[-1], self.data(path[-1])
        if kind == "down":
            self.memory["pressed_at"] = path[-1]
        if kind == "up":
            is_click = np.abs(path[-1] - self.memory.pop("pressed_at", np.inf)).max() < 0.03
            return bool(is_click) and _called(self.click, *point)
        if kind not in ("down", "move", "press"):
            return kind == "hover" and _called(self.hover, *point)
        line = [self.data(place) for place in (before if kind == "move" else path[0], *path)]
        done = [_called(self.stroke, *np.transpose(line)), _called(self.drag, *point)]
        is_click = kind == "press" and _called(self.click, *point)
        return any(done) or is_click or _called(self.hover, *point)

    def outline(self) -> dict[str, Any]:
        x, y = self.memory.get("cursor", (0.5, 0.5))
        wants = {"drag": self.drag or self.stroke, "hover": self.hover, "zoom": self.zoom}
        look = ["cursor", *(word for word, call in wants.items() if call)]
        keys = [*ARROWS, *PRESSES]
        if self.zoom:
            keys += ZOOMS
        return _whole(self, look, keys) | {"cursor": [float(x), float(1 - y)]}


@dataclass
class Picker(Target):
    """Points, of which the pointer picks the nearest. The arrow keys go from one to the next."""

    x: Array
    y: Array | None
    drag: Call

    def act(self, event: Event) -> bool:
        known = np.flatnonzero(~np.isnan(self.x))
        if not len(known):
            return False
        if event.kind == "move" and self.drag:
            return _called(self.drag, *self.data(event.path[-1]))
        if event.kind in ("down", "leave"):  # a click holds while the pointer makes its way out
            self.memory["is_pinned"] = event.kind == "down" and not self.drag
        if event.kind in ("down", "move") or (
            event.kind == "hover" and not self.memory.get("is_pinned")
        ):
            y = (
                np.full(len(known), self.data(event.path[-1])[1])
                if self.y is None
                else self.y[known]
            )
            apart = (self.shares(self.x[known], y) - event.path[-1]) * self.ax.bbox.size
            self.memory["picked"] = int(known[np.hypot(*apart.T).argmin()])
        elif event.key in ARROWS:
            order = known[np.argsort(self.x[known], kind="stable")]
            here = np.flatnonzero(order == self.memory.get("picked"))
            there = (
                here[0] + sum(ARROWS[event.key]) * (10 if event.shift else 1) if len(here) else 0
            )
            self.memory["picked"] = int(order[np.clip(there, 0, len(order) - 1)])
        return False

    def outline(self) -> dict[str, Any]:
        return _whole(self, ["hover", *["drag"] * bool(self.drag)], [*ARROWS])


@dataclass
class Stopwatch(Target):
    """A panel whose presses are timed by the browser. Any `tick` is told the time as it passes."""

    tap: Call
    tick: Call

    def act(self, event: Event) -> bool:
        is_tap = event.kind == "down" or event.key in PRESSES
        return (is_tap or event.kind == "tick") and _called(
            self.tap if is_tap else self.tick, event.time
        )

    def outline(self) -> dict[str, Any]:
        return _whole(self, ["drag", *["ticking"] * bool(self.tick)], [*PRESSES])


def _called(call: Call, *arguments: Any) -> bool:
    if call:
        call(*arguments)
    return bool(call)


def _whole(target: Target, look: list[str], keys: list[str]) -> dict[str, Any]:
    box = [*target.in_picture([0, 1]), *map(float, target.ax.get_position().size)]
    return {"look": ["surface", *look], "box": box, "keys": keys}
