"""The Poisson process."""

import math

import numpy as np

from nhpp_lab._checks import Array
from nhpp_lab.data import load
from nhpp_lab.exercises.marking import Exercise
from nhpp_lab.models import Homogeneous

_HALF_YEAR = Homogeneous(3.1).count_distribution(0.5)


def _counts(times: Array, width: float, bins: int) -> Array:
    return np.histogram(times, width * np.arange(bins + 1))[0]


def _yearly_coal(years: int = 111) -> Array:
    return _counts(load("coal").times, 1, years)


def _index(counts: Array, ddof: int = 1) -> float:
    return counts.var(ddof=ddof) / counts.mean()


EXERCISES = {
    "two_in_six_months": Exercise(
        lambda: _HALF_YEAR.sf(1),
        {
            "That is the chance of exactly two. Three or more count too.": lambda: _HALF_YEAR.pmf(
                2
            ),
            "That is the chance of more than two. Two counts too.": lambda: _HALF_YEAR.sf(2),
            "That is the chance of at least one.": lambda: _HALF_YEAR.sf(0),
            "That is for a whole year. The mean is the rate times the length.": lambda: (
                1 - 4.1 * math.exp(-3.1)
            ),
        },
        digits=2,
    ),
    "counts_from_gaps": Exercise(
        lambda gaps, width, bins: _counts(np.cumsum(gaps), width, bins),
        {
            "You used the gaps as if they were times. Add them up first.": _counts,
            "Those are running totals. Give the count in each bin.": lambda gaps, width, bins: (
                np.cumsum(_counts(np.cumsum(gaps), width, bins))
            ),
            "One bin is missing: n bins need n + 1 edges.": lambda gaps, width, bins: _counts(
                np.cumsum(gaps), width, bins - 1
            ),
        },
        cases=[
            (np.array([0.5, 0.2, 1.6, 0.1]), 1.0, 3),
            (np.array([3.1, 0.3, 0.3, 4.0, 1.5]), 2.5, 5),
            (np.array([0.4, 9.0]), 2.0, 2),
        ],
        digits=None,
    ),
    "coal_dispersion": Exercise(
        lambda: _index(_yearly_coal()),
        {
            "The variance goes on top.": lambda: 1 / _index(_yearly_coal()),
            "Use the variance, not the standard deviation.": lambda: (
                _yearly_coal().std(ddof=1) / _yearly_coal().mean()
            ),
            "One year is missing: 111 bins need 112 edges.": lambda: _index(_yearly_coal(110)),
            "Year 112 was watched for only six days. Leave it out.": lambda: _index(
                _yearly_coal(112)
            ),
            "bins=111 spans the events, not the years. Give the edges.": lambda: _index(
                np.histogram(load("coal").times, 111)[0]
            ),
        },
        digits=4,  # a slip in the bins changes only the third or fourth digit
        also=[lambda: _index(_yearly_coal(), ddof=0)],  # a variance with either divisor will do
    ),
}
