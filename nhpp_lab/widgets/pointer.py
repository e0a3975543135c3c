"""From the browser's messages to the targets of the picture that is on show."""

from typing import Any

import numpy as np

from nhpp_lab.widgets.targets import Event, Target


class Pointer:
    """`held` is the axes that a hand is on, or True for a slider."""

    def __init__(self) -> None:
        self.targets: dict[str, Target] = {}
        self.controls: dict[str, Any] = {}
        self.memory: dict[str, Any] = {}
        self.held: Any = None

    @property
    def picked(self) -> int | None:
        """The index of the point that was last pointed at."""
        return self.memory.get("picked")

    def add(self, target: Target) -> None:
        """Name a target so that it is the same one in the next picture, and keeps the focus."""
        name = f"{target.ax.figure.axes.index(target.ax)}: {target.label}"
        while name in self.targets:
            name += "′"
        self.targets[name] = target

    def outlines(self) -> list[dict[str, Any]]:
        """Return what the browser needs to show each target."""
        return [{"name": name, "label": x.label} | x.outline() for name, x in self.targets.items()]

    def read(self, message: dict[str, Any]) -> tuple[Target | None, Event]:
        """Return a message's target, if it is still there. A place outside it moves to its edge."""
        kind, target = message["kind"], self.targets.get(message.get("target", ""))
        path = np.array(message.get("path", []), float).reshape(-1, 2)
        if not np.isfinite(path).all():  # the picture was hidden, and had no size
            target = None
        if target:
            box = target.ax.get_position()
            path = ((path * [1, -1] + [0, 1] - box.p0) / box.size).clip(0, 1)
        if kind in ("up", "release"):
            self.held = None
        elif kind == "hold":
            self.held = True
        elif target and (kind == "down" or message.get("key", "").startswith("Arrow")):
            self.held = target.ax
        details = {name: message[name] for name in ("key", "shift", "time") if name in message}
        return target, Event(kind, path, **details)
