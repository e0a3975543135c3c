"""A user's program, written against 0.1.0: the names that the recorded calls use."""

import copy  # noqa: F401
import functools
import io  # noqa: F401
import math
import pickle  # noqa: F401
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pandas as pd  # noqa: F401

import nhpp_lab as nl

# Data. The times are written out, so that a fit does not depend on the simulator.


def numbers(text):
    return np.array(text.split(), float)


FIRST = numbers("""
    0.02 0.11 0.42 0.90 0.98 1.03 1.13 1.15 1.37 1.38 1.48 2.20 2.26 2.54 2.65 3.10 3.30 3.64
    3.71 3.75 3.75 4.02 4.23 4.53 4.69 4.84 4.98 5.14 5.15 5.73 6.13 6.15 6.59 7.61 7.68 7.97
    8.02 8.51 9.48 9.96 10.76 11.57 12.18 14.06 14.60
""")
SECOND = numbers("""
    0.76 0.84 1.48 1.50 1.69 1.84 1.96 2.26 2.39 2.69 2.87 3.06 3.07 3.37 4.35 4.55 4.81 4.86
    4.96 5.61 6.62 6.82 6.85 7.30 8.13 8.28 8.54 8.56 8.64 8.82 8.92 12.66 12.73 13.88
""")
THIRD = numbers("""
    4.58 4.81 5.21 5.38 5.39 5.53 5.74 5.78 5.80 6.15 6.55 7.00 7.09 8.03 8.74 9.93 10.28 10.34
    10.67 11.12 13.36 13.42 13.60 15.07 15.85
""")

timed = nl.Events(FIRST, end=20, unit="weeks", name="pump")
stopped = nl.Events(FIRST)
late = nl.Events(FIRST[(FIRST > 1) & (FIRST < 14)], end=14, start=1)
rising = nl.Events(20 - FIRST, end=20)
empty = nl.Events([], end=20)
counts = nl.Counts(np.histogram(FIRST, np.arange(0, 21, 2))[0], np.arange(2, 21, 2))
late_counts = nl.Counts([9, 11, 9, 8, 0, 7], [4, 7, 10, 14, 15, 20], start=2)
pair = nl.Fleet([timed, nl.Events(SECOND, end=14, unit="weeks")])
mixed = nl.Fleet(
    {"a": nl.Events(FIRST, end=20), "b": nl.Events(SECOND), "c": nl.Events(THIRD, end=18, start=4)}
)

Pieces = nl.PiecewiseConstant.family(edges=[0, 5, 11, 20])
Cycle = nl.Periodic.family(period=7)
Seasons = nl.Periodic.family(period=7, harmonics=2, trend=True)

# Models, in each way that the manual and the lessons show.


class IntensityOnly(nl.Model):
    a = nl.Parameter(2.0, above=0)
    b = nl.Parameter(0.5, above=0)

    def intensity(self, t):
        return self.a / (1 + (self.b * t) ** 2)


class WithMean(nl.Model):
    a = nl.Parameter(2.0, above=0)
    b = nl.Parameter(0.5, above=0)

    def intensity(self, t):
        return self.a / (1 + self.b * t)

    def mean(self, t):
        return self.a / self.b * np.log1p(self.b * t)


class WithInverse(nl.Model):
    a = nl.Parameter(2.0, above=0, role="scale")
    b = nl.Parameter(0.5, above=0, unit="1/time")

    def intensity(self, t):
        return self.a / (1 + self.b * t)

    def mean(self, t):
        return self.a / self.b * np.log1p(self.b * t)

    def inverse_mean(self, m):
        return np.expm1(m * self.b / self.a) / self.b


class WithHints(nl.Model):
    level = nl.Parameter(1.0, role="log_scale", unit="none", slider=(-1, 3))
    life = nl.Parameter(5.0, above=0, below=1000, unit="time", slider=(1, 30))

    def intensity(self, t):
        return np.exp(self.level - (t / self.life) ** 2)


class OneAtATime(nl.Model):
    """`math` and `if` on the parameters, which therefore cannot be arrays."""

    a = nl.Parameter(2.0, above=0, role="scale")
    half = nl.Parameter(0.8, at_least=0.01, at_most=1)

    def intensity(self, t):
        if self.half == 1:
            return self.a + 0 * t
        return self.a * np.exp(math.log(self.half) * t)

    def mean(self, t):
        if self.half == 1:
            return self.a * t
        return self.a * np.expm1(math.log(self.half) * t) / math.log(self.half)


class OneAtATimeNoMean(nl.Model):
    a = nl.Parameter(2.0, above=0, role="scale")
    b = nl.Parameter(0.1, above=0, unit="1/time")

    def intensity(self, t):
        width = 1 / math.sqrt(self.b) if self.b > 1e-12 else 1e6
        return float(self.a) / (1 + (t / width) ** 2)


class Constant(nl.Model):
    """The intensity is one number, whatever the shape of `t`."""

    rate = nl.Parameter(1.0, above=0)

    def intensity(self, t):
        return self.rate


class Renamed(nl.PowerLaw):
    def doubling(self):
        return 2 ** (1 / self.beta)


class Reshaped(nl.GoelOkumoto):
    """The parent's mean, inverse, peaks and closed forms are all wrong for this curve."""

    def intensity(self, t):
        return self.a * self.b**2 * t * np.exp(-self.b * t)


class Extended(nl.Homogeneous):
    burst = nl.Parameter(1.0, at_least=0)

    def intensity(self, t):
        return self.rate + self.burst * np.exp(-t / 3)

    def mean(self, t):
        return self.rate * t - 3 * self.burst * np.expm1(-t / 3)


class Wave(nl.Model):
    """Everyday words as the names of parameters, constants and methods."""

    scale = nl.Parameter(2.0, above=0, role="scale")
    shape = nl.Parameter(0.3, at_least=-0.95, at_most=0.95)
    period, origin, jump, peaks = 14.0, 1.0, 0.0, 2

    @property
    def peak(self):
        return self.origin + self.period / 4

    def bound(self):
        return self.scale * (1 + abs(self.shape))

    def phase(self, t):
        return 2 * np.pi * (t - self.origin) / self.period

    def intensity(self, t):
        return self.scale * (1 + self.shape * np.sin(self.phase(t))) + self.jump

    def mean(self, t):
        swing = self.period / (2 * np.pi) * (np.cos(self.phase(0)) - np.cos(self.phase(t)))
        return self.scale * (t + self.shape * swing) + self.jump * t


def fading(**members):
    """Return a family whose second parameter is the one in `members`, or else `b`."""
    name = next((k for k, v in members.items() if isinstance(v, nl.Parameter)), "b")
    body = {
        "a": nl.Parameter(2.0, above=0, role="scale"),
        name: nl.Parameter(0.5, above=0),
        "intensity": lambda self, t: self.a / (1 + getattr(self, name) * t),
        "mean": lambda self, t: self.a / getattr(self, name) * np.log1p(getattr(self, name) * t),
    }
    return type("Fading", (nl.Model,), body | members)


@functools.cache
def fitted(family):
    return nl.fit(timed, family)


def tour(family):
    """Fit a family, and use the fit in the ways that might consult its members."""
    fit = nl.fit(timed, family)
    return {
        "params": fit.params,
        "inverted": nl.simulate(fit.model, end=20, rng=1).times,
        "thinned": nl.simulate(fit.model, end=20, method="thinning", rng=1).times,
        "wald": nl.intervals(fit, method="wald").to_numpy(),
        "mtbf": nl.mtbf(fit, method="wald").upper,
    }


# Searches.


class Jitter(nl.search.Search):
    def step(self, p):
        size = (p.high - p.low) * (1 - p.progress) ** 4
        trial = p.best + size * p.rng.standard_normal(p.x.shape)
        loss = p.evaluate(trial)
        p.move(trial, loss, loss < p.loss)


@dataclass(frozen=True, kw_only=True)
class Drift(nl.search.Search):
    weight: float = nl.search.setting(0.7, 0, 2, slider=(0.1, 1.5))
    rest: int = nl.search.setting(3, 1)

    def begin(self, p):
        p.memory.moves = 0

    def step(self, p):
        partner = p.pick(p.x, p.other_than(np.arange(self.individuals)))
        leader = p.pick(p.x, p.roulette(1 / (1 + p.loss - p.best_loss[:, None])))
        trial, _ = p.bounce(leader + self.weight * p.random() * (partner - p.x))
        if p.generation % self.rest == 0:
            trial[:, 0] = p.scatter((len(trial),))
        loss = p.evaluate(trial)
        p.move(trial, loss, loss < p.loss)
        p.memory.moves += 1


class Lazy(nl.search.PSO):
    def step(self, population):
        if population.generation % 2:
            super().step(population)


def bowl(points):
    return ((points - 1) ** 2).sum(axis=1)


def population():
    """Return what a search's `step` is given."""
    seen = []

    class Spy(nl.search.Search):
        def step(self, p):
            seen.append(p)
            p.evaluate(p.x)

    nl.search.minimize(bowl, [(-5, 5)], optimizer=Spy(generations=2), rng=1)
    return seen[0]


# Widgets.


class QuietSpell(nl.widgets.ModelWidget):
    def __init__(self, model=nl.PowerLaw):
        length = nl.widgets.controls.slider("length", 1, 0.1, 3)
        super().__init__(model, {"length": length}, panels=1)

    def compute(self):
        return self.model.count_distribution(self["length"]).pmf(0)

    def script(self):
        return f"result = {self.model_code}.count_distribution({self['length']}).pmf(0)"

    def draw(self, result, panel):
        s = np.linspace(0, 10, 200)
        panel.frame("start, s", "chance of no event", x=(0, 10), y=(0, 1))
        panel.line(s, np.exp(-self.model.expected(s + self["length"], start=s)))

    def describe(self, result):
        return f"From time 0 the chance is {result:.3f}."


class Tally(nl.widgets.Widget):
    """Every kind of control, and everything that a panel draws."""

    def __init__(self):
        make = nl.widgets.controls
        controls = {
            "rate": make.slider("rate", 2.0, 0.1, 100, log=True),
            "paths": make.counter("paths", 4, 2, 9),
            "end": make.ladder("end", 5, [1, 5, 25]),
            "method": make.choice("method", ["inversion", "order_statistics"], "inversion"),
            "double": make.switch("double"),
            "label": make.text("label", "a name for the curve"),
            "reset": make.button("Reset", self.reset),
        }
        super().__init__(controls, panels=2, rng=1, live=False)

    def reset(self):
        self.controls["paths"].value = 2

    def options(self):
        return {name: self[name] for name in ("paths", "end", "method")} | {"rng": self.seed}

    def compute(self):
        model = nl.Homogeneous(self["rate"] * (1 + self["double"]))
        return nl.simulate(model, **self.options()).sizes

    def script(self):
        rate = self["rate"] * (1 + self["double"])
        return f"result = nl.simulate(nl.Homogeneous({rate}), **{self.options()}).sizes"

    def draw(self, sizes, left, right):
        self.panel, x = left, np.arange(len(sizes))
        left.backdrop("floor", lambda ax: ax.axhline(0))
        left.frame("path", "events", whole="x")
        left.bars(x, sizes, width=0.5)
        left.points(x, sizes, color="black")
        left.segments(x, 0, x, sizes)
        right.frame("path", "total", y=(1, 1000), yscale="log")
        right.line(x, sizes.cumsum(), label=self["label"], clip=True)
        right.steps(x, sizes.cumsum())
        right.area(x, 1, sizes.cumsum(), alpha=0.1)

    def describe(self, sizes):
        return f"{sizes.sum()} events."


def use(widget, *press, **values):
    """Set controls and press buttons, and return the widget."""
    for name, value in values.items():
        widget.controls[name].value = value
    for name in press:
        widget.controls[name].click()
    assert widget.error is None, widget.status
    return widget


def rerun(widget):
    """Return the result of the code that a widget offers."""
    names = dict(globals())
    exec(widget.code, names)
    return names["result"]


def on_threads(function, *arguments, **options):
    with ThreadPoolExecutor(2) as executor:
        return function(*arguments, executor=executor, **options)


def ours(race):
    """Leave out of a race what SciPy drew, and what the deterministic fit cost."""
    others = ["differential_evolution", "deterministic"]
    table = race.table[~race.table["optimizer"].isin(others)]
    return [race.optimum, list(race.table["optimizer"]), table, race.curves.drop(columns=others[0])]
