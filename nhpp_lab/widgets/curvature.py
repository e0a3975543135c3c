"""The widget for lesson 22: the curvature of one likelihood, and the spread of many estimates."""

from typing import Any

import numpy as np
import scipy

from nhpp_lab._checks import Array, Seed, as_count, as_number
from nhpp_lab.errors import DataError
from nhpp_lab.models import PowerLaw
from nhpp_lab.plots.style import GREY, INK, RED
from nhpp_lab.simulation import simulate
from nhpp_lab.widgets.base import Widget
from nhpp_lab.widgets.controls import ladder, slider
from nhpp_lab.widgets.latest import Latest
from nhpp_lab.widgets.overlays import upright
from nhpp_lab.widgets.panel import Panel
from nhpp_lab.widgets.sliders import nearest

RECORDS = 2000
MOST_EVENTS = 5000  # in a record, so that a redraw simulates 10⁷ at most
SIZES = [3, 5, 7, 10, 15, 20, 30, 50, 70, 100, 150, 200, 300, 500]


class Curvature(Widget):
    """One record's log-likelihood beside its parabola, and the estimates from 2,000 such records.

    Each is a power law, watched to a set time, that had n events. Drag the point to two standard
    errors on each side, where the parabola has dropped by 2. Then try 5 events, and 500.

    `result` has each record's estimate of β. The first is the record on show. See lesson 22.

    Parameters
    ----------
    events : int
        The number n in each record, from 3 to 5,000.
    beta : float
        The true β, from 0.1 to 100.
    rng : int
        The first seed. "New sample" moves on to the next.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> w = nl.widgets.Curvature(events=100, beta=2)
    >>> print(f"{w.result.std():.1f}")  # the information predicts 2/√100
    0.2
    """

    _FORMULA = (
        "With b the estimate, ℓ(β) − ℓ(b) = n(ln(β/b) − β/b + 1). Its curvature at b is n/b², so "
        "se = b/√n."
    )

    def __init__(self, events: int = 20, beta: float = 1.5, *, rng: Seed = 1) -> None:
        events = as_count(events, "events", at_least=3, at_most=MOST_EVENTS, remedy="Give fewer.")
        self.beta, self._latest = as_number(beta, "beta", at_least=0.1), Latest()
        if self.beta > 100:
            raise DataError(f"beta is {beta:g}. Give at most 100.")
        controls = {
            "events": ladder("events, n", events, SIZES),
            "distance": slider("distance (in se)", 2, -3.5, 3.5),
        }
        hint = (
            "Drag the point along the log-likelihood, or the top of the normal curve up and down."
        )
        super().__init__(controls, rng=rng, hint=hint, reset=True)

    def _settle_controls(self) -> None:
        least = nearest(self.controls["distance"], -0.95 * self["events"] ** 0.5)  # β stays above 0
        self.controls["distance"].value = max(self["distance"], least)

    def _estimates(self, n: int, seed: int) -> Array:
        records = simulate(PowerLaw(1, self.beta), end=1, events=n, paths=RECORDS, rng=seed)
        return n / -np.log(records.spans.times.reshape(RECORDS, n)).sum(axis=1)

    def compute(self) -> Array:
        return self._latest(self._estimates, self["events"], self.seed)

    def script(self) -> str:
        return (
            f"import numpy as np\n\nn, model = {self['events']}, nl.PowerLaw(1, {self.beta})\n"
            f"records = nl.simulate(model, end=1, events=n, paths={RECORDS}, rng={self.seed})\n"
            "result = n / -np.log([record.times for record in records]).sum(axis=1)"
        )

    def _drop(self, z: Any) -> Any:
        """Return how far ℓ is below its top, at z standard errors from the estimate."""
        step = z / self["events"] ** 0.5
        return self["events"] * (step - np.log1p(step))

    def _move_point(self, beta: float, _: float) -> None:
        z = (beta / self.result[0] - 1) * self["events"] ** 0.5
        self.controls["distance"].value = nearest(self.controls["distance"], z)

    def _move_top(self, _: float, height: float) -> None:
        n = 2 * np.pi * (height * self.beta) ** 2
        self.controls["events"].value = nearest(self.controls["events"], n)

    def draw(self, estimates: Array, one: Panel, many: Panel) -> None:
        """Draw the first record's profile and parabola, and a histogram of all the estimates."""
        root, best, here = self["events"] ** 0.5, estimates[0], self["distance"]
        z, se = np.linspace(max(-0.999 * root, -4), 12, 400), best / root
        one.frame("β", "log-likelihood, less its maximum", y=(-6.5, 0.5))
        one._include(best + 3.5 * se, 0)
        one.line(best + z * se, -self._drop(z), lw=2, clip=True, label="this record")
        one.line(best + z * se, -(z**2) / 2, color=RED, ls="--", clip=True, label="parabola")
        upright(one, self.beta, color=GREY, ls=":", label="true β")
        at = best + here * se
        one.line(at, [-self._drop(here), -(here**2) / 2], color=RED, lw=1, marker="_", clip=True)
        one.handle(
            at, -self._drop(here), "the point", move=self._move_point, along="x", step=se / 10
        )

        normal = scipy.stats.norm(self.beta, self.beta / root)
        width, x = normal.std() / 4, self.beta * (1 + np.linspace(-5, 5, 200) / root)
        counts, edges = np.histogram(estimates, self.beta + width * np.arange(-20, 81))
        heights, top = counts / RECORDS / width, normal.pdf(self.beta)
        many.frame("estimate of β", "density")
        many._include(self.beta * (1 + 5 / root), 1.3 * top)
        many.bars(edges[1:] - width / 2, heights, width=width, clip=True, label="2,000 records")
        many.line(x, normal.pdf(x), color=INK, clip=True, label="normal, with sd β/√n")
        many.handle(
            self.beta,
            top,
            "the top of the normal curve",
            move=self._move_top,
            along="y",
            step=top / 6,
        )

    def describe(self, estimates: Array) -> str:
        root, best, z = self["events"] ** 0.5, estimates[0], self["distance"]
        reach = 1.96 * estimates / root
        low, high = np.mean(estimates + reach < self.beta), np.mean(estimates - reach > self.beta)
        return (
            f"This record's estimate is {best:.3f}, with se {best / root:.3f}. At {z:+.2f} se, "
            f"ℓ has dropped by {self._drop(z):.2f} and the parabola by {z**2 / 2:.2f}.\n"
            f"The {RECORDS:,} estimates have mean {estimates.mean():.3f} and sd "
            f"{estimates.std(ddof=1):.3f}; β/√n is {self.beta / root:.3f}. Estimate ± 1.96 se lay "
            f"wholly below β = {self.beta:g} in {low:.1%} of the records, "
            f"and above it in {high:.1%}."
        )
