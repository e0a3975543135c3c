"""Your own data."""

import numpy as np

from nhpp_lab.exercises.marking import Exercise

_HOURS = np.array([1250, 980, 2040, 730, 1500])


def _rate(hours: float) -> float:
    return 1000 * len(_HOURS) / hours


EXERCISES = {
    "german_pump": Exercise(
        lambda: _rate(_HOURS.sum() + 500),
        {
            "The last 500 quiet hours count too.": lambda: _rate(_HOURS.sum()),
            "Here 1.250 means 1250.": lambda: _rate(
                np.where(_HOURS > 999, _HOURS / 1000, _HOURS).sum() + 500
            ),
            "That is per hour. Give it per 1,000 hours.": lambda: _rate(_HOURS.sum() + 500) / 1000,
        },
    ),
    "merge_repeats": Exercise(
        lambda times, within: times[np.diff(times, prepend=-np.inf) >= within],
        {
            "The first entry always stays.": lambda times, within: times[
                np.diff(times, prepend=times[0]) >= within
            ],
            "Keep the first entry of a burst, not the last.": lambda times, within: times[
                np.diff(times, append=np.inf) >= within
            ],
        },
        cases=[(np.array([0.2, 0.3, 4.0, 4.1, 4.4, 9.0]), 0.5), (np.array([3.0, 3, 8, 10]), 1.0)],
    ),
}
