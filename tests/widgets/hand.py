"""Send a widget the messages that its view sends. `tests/browser` does it with a real mouse."""

import itertools

import numpy as np

_ids = itertools.count()


class Hand:
    def __init__(self, widget):
        self.widget = widget

    def say(self, kind, **details):
        message = {"kind": kind, "id": str(next(_ids)), **details}
        self.widget._image._handle_custom_msg(message, [])
        assert self.widget.comm is None or self.widget._image.done == message["id"]

    def target(self, words):
        return next(x for x in self.widget._image.targets if words in x["name"])

    def place(self, words, x, y):
        """Return a point of the data, in the target's panel, as shares of the picture."""
        figure = self.widget.figure
        ax = figure.axes[int(self.target(words)["name"].split(":")[0])]
        across, up = ax.transData.transform((x, y)) / figure.bbox.size
        return [across, 1 - up]

    def at(self, kind, words, *points):
        path = [self.place(words, *point) for point in points]
        self.say(kind, target=self.target(words)["name"], path=path, time=0)

    def drag(self, words, *points, let_go=True):
        """Press at the first point (a handle need not be there), and move through all of them."""
        self.at("down", words, points[0])
        for point in points:
            self.at("move", words, point)
        if let_go:
            self.at("up", words, points[-1])

    def click(self, words, x, y):
        self.at("down", words, (x, y))
        self.at("up", words, (x, y))

    def keys(self, words, *keys, shift=False, time=0):
        for key in keys:
            self.say("key", target=self.target(words)["name"], key=key, shift=shift, time=time)
        self.say("release")

    def tap(self, times, until):
        """Start TapEvents' clock at 1,000 s, tap at some times after that, and let it run."""
        name = self.target("tap")["name"]
        for t in np.r_[0, times]:
            for kind in ("down", "up"):
                self.say(kind, target=name, path=[[0.2, 0.5]], time=1000 + t)
        self.say("tick", target=name, time=1000 + until)
