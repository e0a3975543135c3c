"""Models, data and measures that several test files share."""

import math
import os
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

import nhpp_lab as nl
from nhpp_lab.estimation.likelihood import Likelihood
from nhpp_lab.estimation.optimize import optimize

ROOT = Path(__file__).parents[1]
LESSONS = sorted((ROOT / "course").glob("*.ipynb"))

# A statistical test fails by chance this often; Z is the same thing in standard errors.
ALPHA, Z = 1e-5, 4.42

# The fall in the log-likelihood at a 95% profile limit: 1.92.
DROP = stats.chi2.ppf(0.95, 1) / 2

# Each expects 40 to 90 events on (0, 10].
MODELS = [
    nl.Homogeneous(5),
    nl.PowerLaw(2, 1.5),
    nl.PowerLaw(30, 0.2),
    nl.LogLinear(0.5, 0.25),
    nl.LogLinear(3, -0.3),
    nl.GoelOkumoto(70, 0.3),
    nl.DelayedS(70, 0.5),
    nl.InflectionS(70, 0.9, 40),
]
FAMILIES = list(dict.fromkeys(type(model) for model in MODELS))


class Wave(nl.Model):
    """A user's model with nothing but an intensity."""

    level = nl.Parameter(5.0, above=0)
    swing = nl.Parameter(0.5, at_least=0, at_most=1)

    def intensity(self, t):
        return self.level * (1 + self.swing * np.sin(t))


class MyPower(nl.Model):
    """A user's copy of the power law, with no hints for the fit."""

    alpha = nl.Parameter(1.0, above=0)
    beta = nl.Parameter(1.0, above=0)

    def intensity(self, t):
        return self.alpha * self.beta * t ** (self.beta - 1)

    def mean(self, t):
        return self.alpha * t**self.beta


class Steady(nl.Model):
    """A user's model that is quick to fit."""

    rate = nl.Parameter(1.0, above=0, role="scale")

    def intensity(self, t):
        return self.rate

    def mean(self, t):
        return self.rate * t


class Spike(nl.Model):
    """A peak that is a thousandth of the window (0, 10] wide, and holds half of the events."""

    centre = nl.Parameter(6.283, above=0)

    def intensity(self, t):
        return 2 + 2000 * (np.abs(t - self.centre) < 0.005)


def printed(text):
    """Match a number to within half a unit of the last digit that `text` shows."""
    return pytest.approx(float(text), abs=0.51 * 10.0 ** Decimal(text).as_tuple().exponent, rel=0)


def restricted_path(name):
    """Find a data set that the project may test with, but may not distribute."""
    path = Path(os.environ.get("NHPP_LAB_TEST_DATA", "")) / f"{name}.csv"
    if not path.is_file():
        pytest.skip(f"{name} is not distributed; set NHPP_LAB_TEST_DATA to a folder that has it")
    return path


def restricted(name):
    table = pd.read_csv(restricted_path(name))
    if "faults" in table:
        return nl.Counts(table["faults"])
    return nl.Events(table.iloc[:, 0], end={"halfbeak": 25.518, "japan_quakes": 35063}[name])


def rescaled(data, factor):
    """The same data in another unit of time."""
    if isinstance(data, nl.Fleet):
        return nl.Fleet([rescaled(system, factor) for system in data])
    if isinstance(data, nl.Counts):
        return nl.Counts(data.counts, data.ends * factor, start=data.start * factor)
    end = None if data.stopped_at_event else data.end * factor
    return nl.Events(data.times * factor, end, start=data.start * factor)


def samples(model, rng=0):
    """One sample of every kind of data, from the same model."""
    rng = np.random.default_rng(rng)
    events = nl.simulate(model, end=10, rng=rng)
    edges = np.array([1, 1.5, 3, 4, 4.5, 6, 8, 10])
    windows = [(0, 10), (2, 7), (1, 9)]
    return {
        "time-truncated": events,
        "failure-truncated": nl.Events(events.times),
        "late start": nl.simulate(model, start=1, end=10, rng=rng),
        "counts": nl.Counts(np.histogram(events.times, np.arange(11))[0]),
        "late counts": nl.Counts(np.histogram(events.times, edges)[0], edges[1:], start=1),
        "fleet": nl.Fleet([nl.simulate(model, start=s, end=t, rng=rng) for s, t in windows]),
    }


KINDS = list(samples(MODELS[0]))


def assert_rate(flags, rate, at_most=False):
    """Hold a proportion to its level, within 3.3 standard errors."""
    error = 3.3 * (rate * (1 - rate) / len(flags)) ** 0.5
    assert (-np.inf if at_most else rate - error) <= np.mean(flags) <= rate + error


def searched(data, spec):
    """Return the estimate by the general search, whether or not the family has a closed form."""
    found = optimize(Likelihood(data, spec))
    if found.failure:
        raise nl.NoEstimateError(found.failure)
    return spec.shown(found.values)


def limits_of(fit, name, **options):
    return nl.intervals(fit, **options).loc[name, ["lower", "upper"]].to_numpy()


class MyGrowth(nl.Model):
    """Goel–Okumoto as a student writes it. This mean loses its digits as b nears 0."""

    a, b = nl.Parameter(100.0, above=0), nl.Parameter(0.1, above=0)

    def intensity(self, t):
        return self.a * self.b * np.exp(-self.b * t)

    def mean(self, t):
        return self.a * (1 - np.exp(-self.b * t))


class MyDelayed(MyGrowth):
    def intensity(self, t):
        return self.a * self.b**2 * t * np.exp(-self.b * t)

    def mean(self, t):
        return self.a * (1 - (1 + self.b * t) * np.exp(-self.b * t))


class MyInflection(MyGrowth):
    c = nl.Parameter(1.0, at_least=0)

    def intensity(self, t):
        decay = np.exp(-self.b * t)
        return self.a * self.b * (1 + self.c) * decay / (1 + self.c * decay) ** 2

    def mean(self, t):
        return self.a * (1 - np.exp(-self.b * t)) / (1 + self.c * np.exp(-self.b * t))


class ScalarGrowth(MyGrowth):
    def intensity(self, t):
        return self.a * self.b * math.exp(-self.b * t)

    def mean(self, t):
        return -self.a * math.expm1(-self.b * t) if t > 0 else 0.0


COPIES = {
    MyPower: nl.PowerLaw,
    MyGrowth: nl.GoelOkumoto,
    MyDelayed: nl.DelayedS,
    MyInflection: nl.InflectionS,
}


class BareStep(nl.Model):
    before = nl.Parameter(1.0, above=0)
    after = nl.Parameter(1.0, above=0)
    time = nl.Parameter(5.0, above=0)

    def intensity(self, t):
        return np.where(t <= self.time, self.before, self.after)


class Step(BareStep):
    def mean(self, t):
        return self.before * np.minimum(t, self.time) + self.after * np.maximum(t - self.time, 0)


def scan_steps(data, margin=1):
    """Return the time and the best log-likelihood for each side of each event."""
    n, times = len(data), np.repeat(data.times, 2)
    k = np.arange(1, 2 * n + 1) // 2
    times, k = (x[(k >= margin) & (k <= n - margin) & (times < data.end)] for x in (times, k))
    early = special.xlogy(k, k / (times - data.start))
    return times, early + special.xlogy(n - k, (n - k) / (data.end - times)) - n


def squares(model, data):
    t, y = data.cumulative()
    return np.mean((y - model.mean(t)) ** 2)


TIMES = nl.simulate(nl.Homogeneous(2), end=30, rng=0).times
# Under a constant rate, cutting a hole out of the clock must change nothing.
JOINED = nl.Events(TIMES, 30)
HOLED = nl.Events(TIMES + 50 * (TIMES > 12), 80, unwatched=[(12, 62)])


def data_of(world):
    from benchmarks import worlds  # only the tests that use it need that folder

    return worlds.as_data(world, nl)


def world_samples(world, count, **settings):
    rng = np.random.default_rng(0)
    return [data_of(world(rng, **settings)) for _ in range(count)]


TEN = nl.simulate(nl.PowerLaw(0.5, 1.5), events=10, rng=0)


def near(share, runs, promised=0.95):
    return abs(share - promised) < Z * np.sqrt(promised * (1 - promised) / runs)


STEPS = nl.PiecewiseConstant.family(edges=[0, 3, 6, 10])
CYCLE = nl.Periodic.family(period=3.7, harmonics=2, trend=True)
LINE_PIECES_CYCLE = [nl.Linear(4, 1.2), STEPS(12, 4, 9), CYCLE(1.5, 0.08, 0.7, -0.4, 0.1, 0.3)]
EXTREME_MODELS = [nl.Linear(5, -0.5), nl.Linear(0, 1), STEPS(0, 4, 0), CYCLE(0, -0.5, 6, 2, -1, 1)]
each_truth = pytest.mark.parametrize("truth", LINE_PIECES_CYCLE, ids=repr)


def area(model, start, end):
    points = [t for t in (3, 6) if start < t < end] or None
    return integrate.quad(model.intensity, start, end, points=points, limit=500, epsabs=0)[0]


def with_intensity(formula):
    return type("Mine", (nl.Model,), {"intensity": lambda self, t: formula(t)})()


SHOP = nl.RateTable([0, 2, 3, 3.5, 4], [0, 5, 0, 8], repeat=True)
DAY = nl.PiecewiseConstant.family(edges=[1, 2, 3.5, 4], repeat=True)
STEPPED_AND_LOGARITHMIC = [
    SHOP,
    nl.RateTable([1, 4, 6, 7], [3, 0, 2]),
    DAY(4, 0, 2),
    nl.ChangePoint(0, 3, 4),
    nl.MusaOkumoto(8, 0.5),
]


DARK_THEME = (17 / 255,) * 3  # the page of JupyterLab's


def contrast(colours, page):
    """Return WCAG's contrast ratio of colours, given as red, green and blue from 0 to 1."""

    def luminance(rgb):
        rgb = np.asarray(rgb, float)
        linear = np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
        return linear @ [0.2126, 0.7152, 0.0722]

    ratio = (luminance(colours) + 0.05) / (luminance(page) + 0.05)
    return np.maximum(ratio, 1 / ratio)
