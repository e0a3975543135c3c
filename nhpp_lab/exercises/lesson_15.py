"""Bayes and E-Bayes."""

import numpy as np

from nhpp_lab.bayes import posterior
from nhpp_lab.bayes.failure import point_estimate
from nhpp_lab.data import Events, load
from nhpp_lab.exercises.marking import Exercise
from nhpp_lab.models import PowerLaw


def _quiet(until: float) -> float:
    pump = posterior(Events([], end=3000), prior_events=2, prior_time=1000)
    return pump.predict(until=until).chance_of_none


EXERCISES = {
    "e_bayes_estimate": Exercise(
        lambda e, s, c: point_estimate("e_bayes", e, s, None, c),
        {
            "The formula is right, but it loses its digits for a huge S.": lambda e, s, c: (
                (1 + e) / (c - 1) * np.log((1 + c + s) / (2 + s))
            ),
            "That is Bayes with the middle b. Average the estimate, not b.": lambda e, s, c: (
                (1 + e) / (1 + (1 + c) / 2 + s)
            ),
        },
        cases=[(0, 3, 8.0), (4, 10, 2.0), (10**14, 10**15, 1.5)],
        digits=2,
    ),
    "switches_to_test": Exercise(
        lambda: np.ceil(np.log(0.05) / np.log(0.95) - 10),
        {
            "That leaves out the prior.": lambda: np.ceil(np.log(0.05) / np.log(0.95)),
            "Round up: 48 fall just short.": lambda: np.floor(np.log(0.05) / np.log(0.95) - 10),
        },
        digits=None,
    ),
    "pump_stays_quiet": Exercise(
        lambda: _quiet(5000),
        {
            "That treats the posterior mean as the true rate.": lambda: np.exp(-2000 * 2 / 4000),
            "That is the next 5,000 hours.": lambda: _quiet(8000),
        },
        digits=2,
    ),
    "chance_of_wear": Exercise(
        lambda: posterior(load("mosul_power"), PowerLaw).distribution.sf(1),
        {
            "That is the chance that β is below 1.": lambda: posterior(
                load("mosul_power"), PowerLaw
            ).distribution.cdf(1)
        },
        digits=2,
    ),
}
