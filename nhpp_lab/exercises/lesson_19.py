"""Your own data."""

import numpy as np

from nhpp_lab._checks import Array
from nhpp_lab.exercises.marking import Exercise

_HOURS = np.array([1250, 980, 2040, 730, 1500])
_END, _MISREAD = _HOURS.sum() + 500, np.where(_HOURS > 999, _HOURS / 1000, _HOURS).sum()
# The cranes' rows: entry, exit, and the status, which is 2 for a breakdown.
_ENTRY = np.array([0, 400, 900, 600, 1100, 1800, 2000, 1000, 1700])
_EXIT = np.array([400, 900, 1500, 1100, 1300, 2000, 2400, 1700, 2200])
_STATUS = np.array([2, 2, 1, 2, 1, 2, 1, 2, 1])
_FIRSTS, _LASTS, _WATCHED = [0, 3, 7], [2, 6, 8], (_EXIT - _ENTRY).sum()


def _rate(hours: float) -> float:
    return 1000 * len(_HOURS) / hours


def _crane_rate(statuses: list[int], hours: float = _WATCHED) -> float:
    return 1000 * np.isin(_STATUS, statuses).sum() / hours


def _from_last_kept(times: Array, within: float) -> list[float]:
    kept = [times[0]]
    for time in times[1:]:
        if time - kept[-1] >= within:
            kept.append(time)
    return kept


EXERCISES = {
    "german_pump": Exercise(
        lambda: (_rate(_END), _HOURS.sum()),
        {
            "The last 500 quiet hours count too.": lambda: (_rate(_HOURS.sum()), _HOURS.sum()),
            "Here 1.250 means 1250.": lambda: (_rate(_MISREAD + 500), _MISREAD),
            "Your end is right, but your times are not: 1.250 means 1250.": lambda: (
                _rate(_END),
                _MISREAD,
            ),
            "That is per hour. Give it per 1,000 hours.": lambda: (
                _rate(_END) / 1000,
                _HOURS.sum(),
            ),
            "That is the end of watching. The last failure came before it.": lambda: (
                _rate(_END),
                _END,
            ),
        },
        digits=2,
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
            "An entry exactly `within` after the one before it stays.": lambda times, within: times[
                np.diff(times, prepend=-np.inf) > within
            ],
            "Measure from the entry before, even if that one was dropped.": _from_last_kept,
        },
        cases=[
            (np.array([0.2, 0.3, 4.0, 4.1, 4.4, 9.0]), 0.5),
            (np.array([3.0, 3, 8, 9, 9.5, 10.25, 13]), 1.0),
        ],
        digits=None,
    ),
    "crane_rate": Exercise(
        lambda: _crane_rate([2]),
        {
            "Here 2 is a breakdown, and 1 an end of watching.": lambda: _crane_rate([1]),
            "A row that ends in no breakdown adds time, but no event.": lambda: _crane_rate([1, 2]),
            "Only the time from entry to exit was watched.": lambda: _crane_rate(
                [2], _EXIT[_LASTS].sum()
            ),
            "K2 was not watched from 1300 to 1800.": lambda: _crane_rate(
                [2], (_EXIT[_LASTS] - _ENTRY[_FIRSTS]).sum()
            ),
            "That is per hour. Give it per 1,000 hours.": lambda: _crane_rate([2]) / 1000,
        },
        digits=3,
    ),
}
