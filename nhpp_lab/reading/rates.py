"""From a table to a RateTable."""

import numpy as np

from nhpp_lab.data.dates import SECONDS
from nhpp_lab.errors import DataError
from nhpp_lab.models import RateTable
from nhpp_lab.reading.absent import values_with_zeros
from nhpp_lab.reading.axis import MISSING_ANSWERS
from nhpp_lab.reading.doubts import Doubt
from nhpp_lab.reading.headers import unit_per
from nhpp_lab.reading.intervals import read_intervals
from nhpp_lab.reading.request import Request


def read_rates(r: Request) -> RateTable:
    """Return the rates in `r.main`, for each unit of the table's own clock."""
    systems, lefts, rights, _, end, *_ = read_intervals(r)
    if len(systems) > 1 or r.roles.exposure or r.roles.covariates:
        raise DataError(
            "A table of rates is for one system, with no exposure or covariates. Keep the rows of "
            "one, or multiply the rates yourself."
        )
    is_blank = r.blanks()
    rates, factor = values_with_zeros(r, is_blank), _per_unit(r)
    rates = rates if factor == 1 else rates * factor
    is_zero = r.options.missing == "zero"
    if (is_blank.any() or (lefts[1:] > rights[:-1]).any()) and not is_zero:
        raise Doubt("A table of rates needs a rate at all times.", MISSING_ANSWERS[1])
    if end is not None and end < rights[-1] and not np.isclose(end, rights[-1]):
        raise DataError(f"The last interval ends at time {rights[-1]:g}, after end=. Leave it out.")
    edges = np.append(lefts, rights[-1])
    if is_zero:
        edges, given = np.unique(np.r_[0, lefts, rights, end or 0]), rates
        rates = np.zeros(len(edges) - 1)
        rates[np.searchsorted(edges, lefts)] = given
    if edges[0] > 0:
        r.note("The first rate reaches back to time 0; for a rate of 0 there, give missing='zero'.")
    return RateTable(edges, rates)


def _per_unit(r: Request) -> float:
    """A rate per hour, on a clock of minutes, is a sixtieth of that per minute."""
    own, unit = unit_per(r.main.header), r.unit_of(r.roles.ends or r.roles.starts)
    if own == unit or own not in SECONDS or unit not in SECONDS:
        r.note(f"The rates are for each {unit.removesuffix('s') or 'unit of time'}.")
        return 1.0
    r.note(f"The rates were for each {own[:-1]}, and are now for each {unit[:-1]}.")
    return SECONDS[unit] / SECONDS[own]
