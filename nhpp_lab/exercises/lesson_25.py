"""Exposure and covariates."""

import numpy as np

from nhpp_lab.data import Counts, load
from nhpp_lab.estimation import fit
from nhpp_lab.exercises.marking import Exercise
from nhpp_lab.models import LogLinear


def _interval(ratio: float, reach: float) -> tuple[float, float, float]:
    return ratio, ratio * np.exp(-reach), ratio * np.exp(reach)


def _reach(n0: int, n1: int) -> float:
    return 1.96 * np.sqrt(1 / n0 + 1 / n1)


def _after_over_before(first: int, end: int) -> float:
    counts = load("van_deaths").counts
    return counts[first:end].mean() / counts[:first].mean()


def _with_trend() -> float:
    before = Counts(load("van_deaths").counts[:169], covariates={"x": np.arange(169) // 120})
    return np.exp(fit(before, LogLinear, covariates=["x"]).params["x"])


EXERCISES = {
    "rate_ratio": Exercise(
        lambda n0, w0, n1, w1: _interval(n1 / w1 / (n0 / w0), _reach(n0, n1)),
        {
            "Group 1 goes on top.": lambda n0, w0, n1, w1: _interval(
                n0 / w0 / (n1 / w1), _reach(n0, n1)
            ),
            "That is the ratio of the counts. Divide each by its time.": lambda n0, w0, n1, w1: (
                _interval(n1 / n0, _reach(n0, n1))
            ),
            "Add the variances, and not the standard errors.": lambda n0, w0, n1, w1: _interval(
                n1 / w1 / (n0 / w0), 1.96 * (n0**-0.5 + n1**-0.5)
            ),
            "The standard error is that of the logarithm. Multiply by its exponential.": (
                lambda n0, w0, n1, w1: n1 / w1 / (n0 / w0) + _reach(n0, n1) * np.array([0, -1, 1])
            ),
        },
        cases=[(12, 400.0, 30, 250.0), (40, 10.0, 25, 4.0)],
        tolerance=1e-4,  # for the exact normal quantile in place of 1.96
    ),
    "growing_fleet": Exercise(
        lambda: 12 * 14 / 50,
        {
            "That is for a month. Give it for a year.": lambda: 14 / 50,
            "That is for the whole fleet. Give it for one van.": lambda: 12 * 14 / 9,
            "The lost month is a hole, and not a month with no breakdown.": lambda: 12 * 14 / 55,
            "Each number of vans counts for as many months as it lasted.": lambda: (
                12 * 14 / (9 * 16 / 3)
            ),
        },
    ),
    "placebo_law": Exercise(
        lambda: _after_over_before(120, 169),
        {
            "That is γ. The rate ratio is its exponential.": lambda: np.log(
                _after_over_before(120, 169)
            ),
            "Leave out the months of the real law.": lambda: _after_over_before(120, 192),
            "That is the ratio with the trend. Enter the one without it.": _with_trend,
            "That is the real law's ratio.": lambda: _after_over_before(169, 192),
        },
    ),
}
