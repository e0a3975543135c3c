"""Numbers, times and lists, as a reader would say them."""

from collections.abc import Iterable

import numpy as np

from nhpp_lab._results import one_unit
from nhpp_lab.analysis.calendar import Cycle
from nhpp_lab.analysis.cells import Cells
from nhpp_lab.data import Data

NEGLIGIBLE = 1e-4  # of an estimate
FEWEST = 0.005  # expected events that are worth a number
HUGE, TINY = 1e16, 1e-16


def number(x: float, width: float = np.inf) -> str:
    """Write two digits, or more if an interval of this `width` shows that they are known."""
    if x == 0:
        return "0"
    if not TINY < abs(x) < HUGE:
        return "any number" if x >= HUGE else "almost 0"
    place = np.floor(np.log10(abs(float(f"{x:.2g}")))) - 1
    if 0 < width < np.inf:
        place = np.clip(np.floor(np.log10(width / 3)), place - 8, place)
    return f"{round(float(x), -int(place)):,.{max(-int(place), 0)}f}"


def numbers(estimate: float, lower: float, upper: float) -> list[str]:
    """Write an estimate and its limits."""
    found = [number(x, upper - lower) for x in (estimate, lower, upper)]
    if 0 < lower < NEGLIGIBLE * estimate:
        found[1] = "almost 0"
    if 0 < estimate < NEGLIGIBLE * upper:
        found[2] = "any number"
    return found


def counts(estimate: float, lower: float, upper: float) -> list[str]:
    """The same for a number of events, whose limits are whole numbers."""
    width = (upper - lower) / 3
    found = [f"{x:.0f}" if x < 1000 else number(x, width) for x in (estimate, lower, upper)]
    if estimate < 10:
        found[0] = number(estimate) if estimate > FEWEST else "almost 0"
    return found


def short(x: float) -> str:
    """Write up to four digits of a length of time."""
    return np.format_float_positional(x, 4, fractional=False, trim="-")


def percent(probability: float) -> str:
    if 0.005 <= probability < 0.995:
        return f"{probability:.0%}"
    return "over 99%" if probability > 0.5 else "under 1%"


def pvalue(p: float) -> str:
    return number(p) if p >= 1e-4 else "under 0.0001"


def listed(items: Iterable[str]) -> str:
    """Return "a, b and c"."""
    *rest, last = list(items) or [""]
    return f"{', '.join(rest)} and {last}" if rest else last


def has_exposure(data: Data) -> bool:
    return bool((data.spans.exposure != 1).any())


def per(data: Data) -> str:
    """Return the unit of a rate, as in "events per day"."""
    return "events per " + ("unit of exposure" if has_exposure(data) else one_unit(data.unit))


def units(data: Data) -> str:
    return data.unit or "units of time"


def moment(data: Data, t: float, resolution: float = 0.0) -> str:
    """Write a date or a time, no more exactly than `resolution`."""
    if data.calendar:
        return data.calendar.show(data.calendar.rounded(t, 10 * resolution) if resolution else t)
    resolution = resolution or (data.end - data.start) / 10**4
    t = round(float(t), -int(np.floor(np.log10(resolution))))
    return f"time {np.format_float_positional(t, trim='-')}"


def cell(cells: Cells, row: int) -> str:
    """Say which observed cell this is."""
    data, resolution = cells.data, cells.length[row] / 30
    if not data.ordered:
        return f"row {np.flatnonzero(data.all_spans.exposure)[cells.row[row]] + 1}"
    start, stop = (moment(data, t[row], resolution) for t in (cells.start, cells.stop))
    system = f" in system {data.system_names[cells.system[row]]}" if cells.system.any() else ""
    return f"from {start} to {stop}{system}"


def cycle(data: Data, found: Cycle) -> str:
    return f"{found.name} cycle" if found.name else f"cycle of {short(found.period)} {units(data)}"
