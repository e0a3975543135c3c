"""The Laplace test in general: do the events come later than a fit with no trend expects?

It pools the systems, and so sees ageing that shows only between them. Its variance allows for
systems that differ, and for covariates that could explain the lean. See lesson 07.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nhpp_lab._checks import Array
from nhpp_lab.data import Spans
from nhpp_lab.estimation import Fit
from nhpp_lab.estimation.effects import Effects, standardised
from nhpp_lab.estimation.frailty import multiplier
from nhpp_lab.estimation.regression import Regression, firm


class Lean(NamedTuple):
    """The statistic `z`, its `degrees` of freedom, and the share of what the systems could tell
    that lies `between` them."""

    z: float
    degrees: float
    between: float


def lean(null: Fit) -> Lean:
    """z = (Σ tᵢ − its mean) / its standard deviation, where time is uniform on what was watched."""
    spans, x = level_rows(null)
    means, window = spans.means(null.model), null.data.end - null.data.start
    means *= spans.count.sum() / means.sum()
    middle = (spans.start + spans.stop) / 2
    centre = means @ middle / means.sum()
    x = np.vstack([standardised(x, True)[0], (middle - centre) / window])
    # An event time also tells where in its span it fell.
    is_timed = spans.times is not None
    offset = (spans.times.sum() - spans.count @ middle) / window if is_timed else 0.0
    spread = is_timed * ((spans.stop - spans.start) / window) ** 2 / 12
    regression = Regression(spans, Effects({}, "system", x))
    n, mu = regression.n, spans.by_system(means)

    def score(v: float) -> tuple[float, float]:
        """Return the lean and its variance, less what the level and the covariates explain."""
        slope, curvature = regression.slope_and_curvature(x, means[None], np.array([[v]]))
        own = (means * multiplier(n, mu, v)[spans.system]) @ spread
        shares = np.linalg.solve(firm(curvature[:, :-1, :-1])[0], curvature[0, :-1, -1])
        variance = curvature[0, -1, -1] - shares @ curvature[0, :-1, -1] + own
        return slope[0, -1] + offset - shares @ slope[0, :-1], max(variance, 1e-12 * n.sum())

    total, variance = score(0.0)
    if spans.n_systems == 1:
        return Lean(total / variance**0.5, np.inf, 0.0)
    within = score(1e4)[1]
    between = float(max(1 - within / variance, 0.0))
    # How much the systems differ is measured around the trend, which would otherwise pass for that.
    trended = spans.by_system(means * np.exp(np.clip(total / variance * x[-1], -30, 30)))
    trended *= n.sum() / trended.sum()
    degrees = spans.n_systems - len(x) + (between < 0.1)
    v = 1e4
    if degrees > 0:
        squares = ((n - trended) ** 2).sum() * len(n) / degrees
        v = max(squares - n.sum(), 0) / (trended @ trended)
    total, variance = score(v)
    share = max(1 - within / variance, 1e-3)  # only this part rests on the estimate of v
    return Lean(total / variance**0.5, max(degrees, 1) / share**2, between)


def level_rows(null: Fit) -> tuple[Spans, Array]:
    """Return spans in which the fitted rate is about level, and the covariates of each."""
    spans, x = null._spans, null._x
    if spans.times is None:
        return spans, x
    pieces = np.clip(100_000 // len(spans.count), 1, 512) if len(null.model.params) > 1 else 1
    numbered = replace(spans, covariates={"row": np.arange(len(spans.count))})
    cut = numbered.free("").cut(np.linspace(null.data.start, null.data.end, pieces + 1))
    return cut, x[:, cut.covariates["row"]]
