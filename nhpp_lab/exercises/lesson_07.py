"""The log-linear model and trend tests."""

import numpy as np
import scipy

from nhpp_lab._checks import Array
from nhpp_lab.data import Events, load
from nhpp_lab.estimation import fit
from nhpp_lab.exercises.marking import Exercise
from nhpp_lab.inference import trend_test
from nhpp_lab.models import LogLinear

_TIMES = np.array([3.0, 11.0, 16.0, 19.0, 20.0])


def _z(times: Array, end: float | None) -> float:
    return trend_test(Events(times, end)).statistic


def _halving() -> float:
    return np.log(0.5) / fit(load("coal"), LogLinear).params["beta"]


def _events(centre: float, rise: float = np.log(1.25)) -> float:
    return 12 * (centre / rise) ** 2


EXERCISES = {
    "laplace_z": Exercise(
        _z,
        {
            "The last event is counted twice: as T, and as an event.": lambda t, end: _z(
                t, end or t[-1]
            ),
            "With a set end, the last event counts like any other.": lambda t, end: _z(
                t[:-1], end or t[-1]
            ),
            "The sign is reversed: late events give a positive z.": lambda t, end: -_z(t, end),
        },
        cases=[(_TIMES, 25.0), (_TIMES, None), (_TIMES[:3], 60.0)],
        digits=2,
    ),
    "coal_halving": Exercise(
        _halving,
        {
            "The time must be positive. Mind the sign of β.": lambda: -_halving(),
            "In that time the rate falls by a factor of e, not 2.": lambda: _halving() / np.log(2),
        },
        digits=2,
    ),
    "events_for_power": Exercise(
        lambda: np.ceil(_events(2.8)),
        {
            "βT is the logarithm of the ratio of the rates.": lambda: _events(2.8, 0.25),
            "βT is ln 1.25, and 0.25/1.125 is only near that.": lambda: _events(2.8, 0.25 / 1.125),
            "Keep more digits of ln 1.25: the square doubles its error.": lambda: _events(
                2.8, 0.22
            ),
            "That gives a power of only 50%. Use 2.8.": lambda: _events(1.96),
        },
        digits=None,
        also=[
            lambda: _events(2.8),
            lambda: _events(scipy.stats.norm.ppf([0.975, 0.8]).sum()),
        ],
        tolerance=4e-4,  # less than one event
    ),
}
