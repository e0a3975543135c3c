"""The Gaussian kernel estimate of the intensity λ(t). See lesson 17."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from nhpp_lab._checks import Array, as_number, as_tail
from nhpp_lab._results import show
from nhpp_lab.curves.mean_curves import Curve, student_factor
from nhpp_lab.data import Data, Spans, as_data
from nhpp_lab.errors import NO_EVENTS, DataError, TooFewEventsError, warn
from nhpp_lab.estimation.dispersion import as_dispersion

NARROWEST = 1e-5  # as a fraction of the window
STEPS = 24  # grid steps in one bandwidth
MOST_GROUPS = 60  # of systems; more would hardly improve a variance, and each needs a convolution


@dataclass(frozen=True, repr=False, eq=False)
class KernelIntensity(Curve):
    """The smoothed intensity, and its `bandwidth`. The bounds leave out the bias of smoothing."""

    bandwidth: float

    def _title(self) -> str:
        return f"Kernel intensity at bandwidth {show(self.bandwidth)}, {100 * self.level:g}% bounds"


def kernel_intensity(
    data: Data,
    *,
    bandwidth: float | None = None,
    level: float = 0.95,
    dispersion: float | str = "auto",
) -> KernelIntensity:
    """Estimate λ(t) nonparametrically, by Gaussian kernel smoothing with edge correction.

    λ̂(t) = Σ K(t − tᵢ) / ∫ K(t − u) du, where K is the kernel and the integral is over the time that
    was observed. The division corrects for the ends of the window, and for a fleet's changing size.
    See lesson 17.

    Parameters
    ----------
    data : Events, Counts or Fleet
        Counts are spread evenly over their intervals. An event at which observation ended is left
        out.
    bandwidth : float, optional
        The kernel's standard deviation, in the data's unit of time. By default it is chosen by
        least-squares cross-validation, which needs 5 events.
    level : float
        The confidence level, as a fraction.
    dispersion : "auto" or float
        "auto" gives Poisson bounds or, for a fleet, the robust ones from the differences between
        its systems wherever those are wider. A number multiplies the Poisson variance instead.

    Returns
    -------
    KernelIntensity
        `at(t)` is the estimate at any time in the window, and `bandwidth` the one that was used.
        `table` has the `estimate`, `lower` and `upper` at each `time`. The bounds are pointwise,
        and leave out the bias of smoothing. `plot` draws it.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> round(nl.kernel_intensity(nl.load("coal"), bandwidth=8).at(20), 2)
    3.33
    """
    tail, given = as_tail(level), as_dispersion(dispersion)
    width = as_data(data).end - data.start
    h = _cross_validate(data) if bandwidth is None else as_number(bandwidth, "bandwidth", above=0)
    if h < NARROWEST * width:
        raise DataError(
            f"bandwidth is {h:g}, too narrow to draw. Use {NARROWEST * width:g} or more."
        )
    grid = _Grid(data, max(512, int(STEPS * width / h)))
    rate, weight = grid.rate(h)
    # The square root of a Poisson sum has a variance that does not depend on the rate.
    se = np.sqrt((given or 1) * grid.smooth(grid.exposure, h / 2**0.5)) / weight / 2
    z = -scipy.special.ndtri(tail)
    lower = np.maximum(np.sqrt(rate) - z * se, 0) ** 2
    upper = (np.sqrt(rate) + z * se) ** 2
    if data.spans.n_systems > 1 and not given:
        with np.errstate(all="ignore"):
            relative = _robust_error(data.spans, grid, h, rate, weight, tail) / rate
            is_wider = relative * np.sqrt(rate) > 2 * se
            # Rates that differ are skewed, so these bounds are on a logarithmic scale.
            lower = np.where(is_wider, np.fmin(lower, rate * np.exp(-z * relative)), lower)
            upper = np.where(is_wider, np.fmax(upper, rate * np.exp(z * relative)), upper)
    table = pd.DataFrame({"time": grid.times, "estimate": rate, "lower": lower, "upper": upper})
    return KernelIntensity(table, data, level, h)


class _Grid:
    """Events and exposure binned on a regular grid, so that a kernel sum is a convolution."""

    def __init__(self, data: Data, cells: int) -> None:
        self.times, self.step = np.linspace(data.start, data.end, cells + 1, retstep=True)
        self.events, self.exposure = self.binned(data.spans)

    def binned(self, spans: Spans) -> tuple[Array, Array]:
        """Return the events and the exposure of some spans at each point of the grid."""
        start, end, cells = self.times[0], self.times[-1], len(self.times) - 1
        borders = np.r_[start, self.times[:-1] + self.step / 2, end]
        exposure = np.diff(spans.time_watched(borders))
        if spans.times is None:
            return np.diff(spans.events_by(borders)), exposure
        # Linear binning: each event is split between the two nearest grid points.
        place = (spans.free("A kernel").times - start) / self.step
        cell = np.minimum(place.astype(int), cells - 1)
        weights = np.r_[1 - (place - cell), place - cell]
        return np.bincount(np.r_[cell, cell + 1], weights, cells + 1).astype(float), exposure

    def smooth(self, values: Array, h: float) -> Array:
        """Convolve `values` with a Gaussian kernel of height 1 and standard deviation `h`."""
        half = int(min(7 * h / self.step, len(values)))
        kernel = np.exp(-0.5 * (np.arange(-half, half + 1) * self.step / h) ** 2)
        size = scipy.fft.next_fast_len(len(values) + 2 * half, real=True)
        total = np.fft.irfft(np.fft.rfft(values, size) * np.fft.rfft(kernel, size), size)
        total = total[half : half + len(values)]
        return np.where(total > 1e-12 * total.max(), total, 0.0)  # below that it is rounding

    def rate(self, h: float) -> tuple[Array, Array]:
        """Return the estimate and its divisor; NaN where nothing was observed nearby."""
        weight = self.smooth(self.exposure, h)
        weight[weight < 1e-6 * weight.max()] = np.nan
        return self.smooth(self.events, h) / weight, weight


def _robust_error(
    spans: Spans, grid: _Grid, h: float, rate: Array, weight: Array, tail: float
) -> Array:
    """Return the sandwich standard error of the estimate, widened if few systems are near a time.

    It is the root of Σ (a system's smoothed events − what the estimate expects of it)², over the
    estimate's divisor. A large fleet is dealt into groups, which are as independent as its systems.
    """
    squares, concentration = np.zeros((2, len(rate)))
    for group in range(min(spans.n_systems, MOST_GROUPS)):
        own = grid.binned(spans.where(spans.system % MOST_GROUPS == group))
        events, exposure = (grid.smooth(values, h) for values in own)
        squares += (events - rate * exposure) ** 2
        concentration += (exposure / weight) ** 2
    return np.sqrt(squares) / weight * student_factor(1 / concentration, tail)


def _cross_validate(data: Data) -> float:
    """Least-squares cross-validation: minimise ∫λ̂² − 2 Σ λ̂(tᵢ), each λ̂(tᵢ) leaving tᵢ out."""
    if data.n_events < 5:
        raise TooFewEventsError(
            f"Choosing a bandwidth needs 5 events, and the data have {data.n_events}. Give "
            f"bandwidth=. {NO_EVENTS}"
        )
    width = data.end - data.start
    spans = data.spans  # the kernel must not be narrower than the data's resolution
    if spans.times is None:
        rounding = (spans.stop - spans.start).max()
    else:
        rounding = np.diff(np.unique(spans.times)).min(initial=width)
    least = min(max(width / min(data.n_events, 2000), rounding), width / 2)
    grid = _Grid(data, int(STEPS * width / least))

    def loss(h: float) -> float:
        rate, weight = grid.rate(h)
        return np.nansum(rate**2 * grid.exposure - 2 * grid.events * (rate - 1 / weight))

    best = min(np.geomspace(least, width, int(4 * np.log(width / least)) + 2), key=loss)
    best = min(np.clip(best * np.exp(np.linspace(-0.2, 0.2, 9)), least, width), key=loss)
    if best == least:
        warn(
            f"The narrowest bandwidth that was tried, {least:.4g}, did best. The events may come "
            "in clusters, or be too coarsely recorded. Try bandwidth= by eye."
        )
    return float(best)
