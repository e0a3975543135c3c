"""Numbers, times and lists, as a reader would say them."""

from collections.abc import Iterable

import numpy as np

from nhpp_lab._checks import Real
from nhpp_lab._results import one_unit
from nhpp_lab.analysis.calendar import Cycle
from nhpp_lab.analysis.cells import Cells
from nhpp_lab.data import Data

NEGLIGIBLE = 1e-4  # of an upper limit
HUGE, TINY = 1e16, 1e-16


def number(x: Real, width: Real = np.inf) -> str:
    """Write two digits, or more if an interval of this `width` shows that they are known."""
    if not TINY < abs(x) < HUGE:
        return "any number" if x >= HUGE else "0"
    place = np.floor(np.log10(abs(x))) - 1
    if 0 < width < np.inf:
        place = np.clip(np.floor(np.log10(width / 3)), place - 8, place)
    return f"{round(float(x), -int(place)):,.{max(-int(place), 0)}f}"


def numbers(estimate: Real, lower: Real, upper: Real, *, are_counts: bool = False) -> list[str]:
    """Write an estimate and its limits. The limits of a count are whole numbers."""
    least = 0.005 if are_counts else NEGLIGIBLE * min(upper, 1e4 * estimate or upper)
    found = []
    for i, x in enumerate((estimate, lower, upper)):
        if are_counts and i and x < 100:
            found.append(f"{x:.0f}")
        elif 0 < x < least:
            found.append("almost 0")
        else:
            found.append(number(x, upper - lower))
    return found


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
    if resolution:
        t = round(float(t), -int(np.floor(np.log10(resolution))))
    return f"time {t:.10g}"


def cell(cells: Cells, row: int) -> str:
    """Say which observed cell this is."""
    data, resolution = cells.data, cells.length[row] / 30
    if not data.ordered:
        return f"row {np.flatnonzero(data.all_spans.exposure)[cells.row[row]] + 1}"
    start, stop = (moment(data, t[row], resolution) for t in (cells.start, cells.stop))
    system = f" in system {data.system_names[cells.system[row]]}" if cells.system.any() else ""
    return f"from {start} to {stop}{system}"


def cycle(data: Data, found: Cycle) -> str:
    return f"{found.name} cycle" if found.name else f"cycle of {found.period:.4g} {units(data)}"
