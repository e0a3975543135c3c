"""Weighing the candidates: which to report, whether there is a trend, and what to expect.

Data that vary φ times as much as Poisson data hold φ times less evidence. So every log-likelihood
is divided by φ before two are compared.
"""

import contextlib
import warnings
from typing import Any

import numpy as np
import scipy

from nhpp_lab._checks import Array
from nhpp_lab._progress import steps
from nhpp_lab.analysis.candidates import Candidate, Fitter
from nhpp_lab.analysis.seasons import cycles
from nhpp_lab.data import Data
from nhpp_lab.errors import DataError, NoEstimateError, ResultWarning
from nhpp_lab.inference import importance
from nhpp_lab.inference.extra_variance import NONE, extra_variance
from nhpp_lab.inference.forecasts import count_law
from nhpp_lab.inference.future import Future, moments
from nhpp_lab.inference.plausible import by_likelihood
from nhpp_lab.inference.pooled_trend import lean
from nhpp_lab.inference.rounding import unrounded
from nhpp_lab.models import Homogeneous, Model

# A forecast weighs each model by exp(ℓ/φ − its parameters), and its kind's share of these.
SHARES = {"constant": 1.0, "smooth": 1.0, "step": 0.2, "cycle": 1.0}
DRAWS, LEAST_WEIGHT = 400, 0.015


class Survey:
    """The `candidates` that were tried, the `extra` variance, and the one that is `chosen`."""

    def __init__(
        self, data: Data, asked: type[Model] | None, period: float | None, rng: Any
    ) -> None:
        self.fitter = fitter = Fitter(data)
        if fitter.constant:  # rounding down to the day would pass for a falling rate
            smoothed = unrounded(fitter.constant, rng, on_gaps=False)[0].data
            self.fitter = fitter = fitter if smoothed is data else Fitter(smoothed)
        self.asked, self.extra = asked, NONE
        self.candidates = fitter.smooth(asked)
        if fitter.constant and data.ordered:
            if asked not in [(step := fitter.step()).family]:
                self.candidates.append(step)
            self.candidates += cycles(fitter, min(self.fitted, key=self.cost).fit, period)
            for _ in range(2):  # the best model depends on φ, and φ on what that leaves over
                self.extra = extra_variance(min(self.fitted, key=self.cost).fit)

    @property
    def fitted(self) -> list[Candidate]:
        return [candidate for candidate in self.candidates if candidate.fit]

    def gain(self, candidate: Candidate) -> float:
        """Return twice its gain in ℓ over a constant rate, allowing for extra variance."""
        return 2 * (candidate.fit.loglik - self.fitter.constant.loglik) / self.extra.typical

    def cost(self, candidate: Candidate) -> float:
        """Return its AIC, with φ and with a charge for any search, up to a constant."""
        return 2 * (candidate.size + candidate.search) - self.gain(candidate)

    def close(self) -> list[Candidate]:
        """Return those that may be chosen and cost within 2 of the least, the cheapest first."""
        allowed = [x for x in self.fitted if not x.needed or self.gain(x) > x.needed]
        allowed.sort(key=lambda candidate: round(self.cost(candidate), 8))
        return [x for x in allowed if self.cost(x) <= self.cost(allowed[0]) + 2]

    def chosen(self) -> Candidate | None:
        """Return the one that was asked for, or else the simplest of the close ones."""
        if self.asked:
            return next(x for x in self.candidates if x.family is self.asked)
        return min(self.close(), key=lambda x: x.size + x.search, default=None)

    def trend(self) -> tuple[float, float]:
        """Return z and its p-value, for a lean beyond what a cycle and the covariates explain."""
        null, best = self.fitter.constant, min(self.close(), key=lambda x: x.size + x.search)
        if best.kind == "cycle":
            period = best.fit.model.period
            same = (x for x in self.fitted if x.kind == "cycle" and x.fit.model.period == period)
            null = min(
                (x for x in same if "trend" not in x.family.parameters), key=self.cost, default=None
            )
            null = null.fit if null else self.fitter.constant
        found = lean(null)
        return float(found.z), self.extra.pvalue(found.z, found.degrees)

    def weights(self) -> list[tuple[Candidate, float]]:
        """Return the candidates that a forecast should heed, each with its weight."""
        if self.asked:
            return [(self.chosen(), 1.0)]  # type: ignore[list-item]
        kinds = ["constant" if x.family is Homogeneous else x.kind for x in self.fitted]
        priors = np.log([SHARES[kind] / kinds.count(kind) for kind in kinds])
        weights = scipy.special.softmax(priors - np.array([*map(self.cost, self.fitted)]) / 2)
        return [(x, w) for x, w in zip(self.fitted, weights, strict=True) if w > LEAST_WEIGHT]

    def limits(self, future_of: Any, tail: float, rng: Any) -> tuple[float, float, float]:
        """Return the limits of the count to come, and its chance of none, over all those models."""
        parts = []
        for candidate, weight in steps(self.weights()):
            with contextlib.suppress(DataError, NoEstimateError), warnings.catch_warnings():
                warnings.simplefilter("ignore", ResultWarning)
                found = self._moments(candidate, future_of(candidate.fit), rng)
                parts.append([*found, np.full(DRAWS, weight)])
        if not parts:
            raise NoEstimateError("No model could be carried that far. Give an earlier until=.")
        means, extra, weights = np.hstack(parts)
        return count_law(means, extra, tail, weights)

    @np.errstate(all="ignore")
    def _moments(self, candidate: Candidate, future: Future, rng: Any) -> tuple[Array, Array]:
        """Draw φ too. It widens the doubt in the parameters, and the luck of the future."""
        typical, phi = self.extra.typical, self.extra.draw(importance.even_shares(DRAWS, rng))
        models = by_likelihood(candidate.fit, DRAWS, rng, typical)
        means, extra = moments(candidate.fit, future, models)
        middle = np.median(means)
        if 0 < middle < np.inf:
            roots = middle**0.5 + (means**0.5 - middle**0.5) * np.sqrt(phi / typical)
            means = np.maximum(roots, means**0.5 / 10) ** 2
        return means, extra + (phi - 1) * means
