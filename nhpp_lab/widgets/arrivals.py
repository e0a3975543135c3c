"""The widget for lesson 20: when the nth event comes."""

import numpy as np
import scipy

from nhpp_lab._checks import Array, Seed, as_count
from nhpp_lab.plots.style import GREY, INK, RED
from nhpp_lab.simulation import simulate
from nhpp_lab.widgets.controls import counter
from nhpp_lab.widgets.drawing import DrawingWidget
from nhpp_lab.widgets.overlays import ring, upright
from nhpp_lab.widgets.panel import Panel

PATHS = 2000
LAST_ARRIVAL = 10**6  # far more events than a curve drawn here can expect


class ArrivalTimes(DrawingWidget):
    """Draw any rate, and see the density of the nth arrival over 2,000 simulated ones.

    Try a flat rate, which gives a gamma density. Then raise n, until most of the density's area is
    missing: that is the chance of fewer than n events in the window.

    `result` has the time of the nth event, for each of the 2,000 paths that had one by time 10.
    `model` is the drawing, as a `RateTable`. See lesson 20.

    Parameters
    ----------
    n : int
        Which arrival to show first: 1,000,000 at most.
    rng : int
        The first seed. "New sample" moves on to the next.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> w = nl.widgets.ArrivalTimes(n=1)
    >>> round(w.model.mean(10), 1), bool(w.result.min() > 0.5)
    (5.6, True)
    """

    _FORMULA = "The nth arrival has the density λ(t)·m(t)^(n − 1)·exp(−m(t))/(n − 1)!."

    def __init__(self, n: int = 3, *, rng: Seed = 1) -> None:
        n = as_count(n, "n", at_most=LAST_ARRIVAL, remedy="Choose an earlier arrival.")
        super().__init__({"n": counter("arrival, n", n, 1, 15)}, 10, 3, rng)

    def _first_shape(self, x: Array) -> Array:
        first, second = (np.sin(np.pi * ((x - at) / 0.35).clip(0, 1)) ** 2 for at in (0.05, 0.6))
        return (1.8 * first + 1.4 * second) / 3

    def compute(self) -> Array:
        self.model = self._drawing()
        spans = simulate(self.model, end=self.end, paths=PATHS, rng=self.seed).spans
        self._shown = spans.times[spans.offsets[-2] :]  # the last path
        return spans.times[spans.offsets[:-1][spans.count >= self["n"]] + self["n"] - 1]

    def script(self) -> str:
        return (
            f"import numpy as np\n\nn, model = {self['n']}, {self._drawing_code()}\n"
            f"paths = nl.simulate(model, end={self.end}, paths={PATHS}, rng={self.seed})\n"
            "result = np.array([path.times[n - 1] for path in paths if len(path) >= n])"
        )

    def _median(self) -> float:
        """On the clock m(t), the nth arrival is Gamma(n)."""
        return self.model.inverse_mean(scipy.special.gammaincinv(self["n"], 0.5))

    def draw(self, arrivals: Array, rate: Panel, density: Panel) -> None:
        """Draw the rate with one path's events, and the density over a histogram."""
        model, n = self.model, self["n"]
        self._draw_rate(rate, model, self._shown)
        ring(rate, self._shown[n - 1 : n], 0, "the nth")
        counts, edges = np.histogram(arrivals, 50, (0, self.end))
        width, t = edges[1], (np.arange(1000) + 0.5) * self.end / 1000
        density.frame("time of the nth arrival", "density", x=(0, self.end))
        heights = counts / PATHS / width  # of all paths, so that both areas fall short of 1
        density.bars(
            edges[1:] - width / 2, heights, width=0.9 * width, color=GREY, label="simulated"
        )
        formula = model.intensity(t) * scipy.stats.poisson.pmf(n - 1, model.mean(t))
        density.line(t, formula, color=INK, label="formula")
        upright(density, min(self._median(), 2 * self.end), color=RED, ls="--", label="median")

    def describe(self, arrivals: Array) -> str:
        n, median = self["n"], self._median()
        never = scipy.stats.poisson.cdf(n - 1, self.model.mean(self.end))
        where = f"is {median:.2f}" if median <= self.end else "is not in the window"
        return (
            f"m({self.end:g}) = {self.model.mean(self.end):.2f}. The median of arrival {n} "
            f"{where}. The chance that it never comes in the window is {never:.1%}, the density's "
            f"missing area. It did not come in {1 - len(arrivals) / PATHS:.1%} of {PATHS:,} paths."
        )
