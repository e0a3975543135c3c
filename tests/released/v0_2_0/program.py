"""A user's program, written against 0.2.0: the names that the recorded calls use."""

import functools
import io  # noqa: F401
import math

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
holed = nl.Events(FIRST[(FIRST < 5) | (FIRST > 8)], end=20, unwatched=[(5, 8)], exposure=2)
rats, vans = nl.load("rat_tumours"), nl.load("van_deaths")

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


@functools.cache
def fitted(family):
    return nl.fit(timed, family)


def bowl(points):
    return ((points - 1) ** 2).sum(axis=1)


def use(widget, *press, **values):
    """Set controls and press buttons, and return the widget."""
    for name, value in values.items():
        widget.controls[name].value = value
    for name in press:
        widget.controls[name].click()
    assert widget.error is None, widget.status
    return widget
