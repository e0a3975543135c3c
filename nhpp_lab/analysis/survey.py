"""Weighing the candidates: which to report, whether there is a trend, and what to expect.

Data that vary φ times as much as Poisson data hold φ times less evidence. So every log-likelihood
is divided by φ before two are compared.
"""

import contextlib
from typing import Any

import numpy as np
import scipy

from nhpp_lab.analysis.candidates import Candidate, Fitter
from nhpp_lab.analysis.outlook import DRAWS, drawn_moments, future_for
from nhpp_lab.analysis.seasons import beside, cycles
from nhpp_lab.data import Data
from nhpp_lab.errors import DataError, NoEstimateError, collect_warnings
from nhpp_lab.estimation.spec import FitSpec
from nhpp_lab.estimation.validation import check_first_event
from nhpp_lab.inference.jitter import jittered
from nhpp_lab.inference.overdispersion import POISSON, long_run_dispersion
from nhpp_lab.inference.predictive import predictive_interval
from nhpp_lab.inference.trend import score_test
from nhpp_lab.models import ChangePoint, Homogeneous, LogLinear, Model

# A forecast weighs each model by exp(ℓ/φ − its parameters), and its kind's share of these.
# LogLinear has a share of its own, since it alone lets a rise go on at full pace.
SHARES = {"constant": 1.0, "line": 0.25, "smooth": 0.2, "step": 0.2, "cycle": 1.0, "bathtub": 0.3}
LEAST_WEIGHT, MANY_CYCLES, DOUBT = 0.015, 100, 0.004


class Survey:
    """The `candidates` that were tried, the `extra` variance, and the one that is `chosen`.

    `aside` is the period of a short cycle that was seen and left out, or 0.
    """

    def __init__(
        self, data: Data, asked: type[Model] | None, period: float | None, rng: Any
    ) -> None:
        self.asked, self.period, self.rng, self.extra, self.aside = asked, period, rng, POISSON, 0.0
        self.fitter = Fitter(data)
        if constant := self.fitter.constant:  # rounding down to the day would pass for a trend
            smoothed = jittered(constant, rng, on_gaps=False)[0].data
            self.fitter = self.fitter if smoothed is data else Fitter(smoothed)
        self.candidates = [_if_it_can_take(data, x) for x in self.fitter.smooth(asked)]
        if constant and data.ordered:
            self.candidates += [self.fitter.step()] if asked is not ChangePoint else []
            self.candidates += self.fitter.bathtub()
            self._add_cycles()

    def _add_cycles(self) -> None:
        data = self.fitter.data
        self.candidates += cycles(self.fitter, min(self.fitted, key=self.cost).fit, self.period)
        best = next((x for x in self.close() if x.kind == "cycle"), None)
        if best and (cycle := self._level_form(best)):
            self.candidates += beside(cycle)
        self._measure_extra()
        # A very short cycle evens out, and a step or a trend beside it is what to report.
        if (fuller := self.fuller()) and fuller.season and not self.period:
            period = fuller.season.model.period
            if period < (data.end - data.start) / MANY_CYCLES:
                self.aside = period
                self.candidates = [x for x in self.candidates if x.kind != "cycle"]
                self._measure_extra()

    def _measure_extra(self) -> None:
        """The best model depends on φ, and φ on what that model leaves over. So go round twice."""
        self.extra = POISSON
        for _ in range(2):
            self.extra = long_run_dispersion(min(self.fitted, key=self.cost).fit)

    def _simplest(self) -> Candidate:
        return min(self.close(), key=lambda x: x.size + x.search)

    @property
    def fitted(self) -> list[Candidate]:
        return [candidate for candidate in self.candidates if candidate.fit]

    def gain(self, candidate: Candidate) -> float:
        """Return twice its gain in ℓ over a constant rate, allowing for extra variance."""
        loglik = candidate.fit.loglik + candidate.lift
        return 2 * (loglik - self.fitter.constant.loglik) / self.extra.typical

    def cost(self, candidate: Candidate) -> float:
        """Return its AIC, with φ and with a charge for any search, up to a constant."""
        return 2 * (candidate.size + candidate.search) - self.gain(candidate)

    def close(self) -> list[Candidate]:
        """Return those that may be chosen and cost within 2 of the least, the cheapest first."""
        allowed = [x for x in self.fitted if not x.beside and self._is_convincing(x)]
        allowed.sort(key=lambda candidate: round(self.cost(candidate), 8))
        return [x for x in allowed if self.cost(x) <= self.cost(allowed[0]) + 2]

    def _is_convincing(self, candidate: Candidate) -> bool:
        """Does it gain what is `needed`, and would it at the larger values that φ may have?

        A cycle with a trend must gain that over the trend alone.
        """
        if not candidate.needed:
            return True
        lines = [x for x in self.fitted if x.family is LogLinear and not x.season]
        has_trend = lines and "trend" in candidate.family.parameters
        gain = self.gain(candidate) - (self.gain(lines[0]) if has_trend else 0)
        z = max(gain * self.extra.typical, 0) ** 0.5
        return gain > candidate.needed and self.extra.pvalue(z) < DOUBT

    def chosen(self) -> Candidate | None:
        """Return the one that was asked for, or else the simplest of the close ones."""
        if self.asked:
            return next(x for x in self.candidates if x.family is self.asked)
        return self._simplest() if self.fitted else None

    def fuller(self) -> Candidate | None:
        """Return one that has something beside our families, if it clearly beats them all."""
        best = min(self.fitted, key=self.cost)
        is_clear = best.beside and self.cost(best) < self.cost(self.close()[0]) - 6
        return best if is_clear and not self.asked else None

    @property
    def is_bathtub(self) -> bool:
        fuller = self.fuller() if self.fitted else None
        return bool(fuller and fuller.kind == "bathtub")

    def listed(self) -> list[Candidate]:
        """Return those for the table. Periods that only stand for the doubt in one are left out."""
        plain = [x for x in self.candidates if not x.beside]
        found = [x for x in plain if x.kind == "cycle" and x.search > 1]
        shown = [min((x for x in found if x.fit), key=self.cost, default=None), self.chosen()]
        return [x for x in plain if any(x is y for y in shown) or all(x is not y for y in found)]

    def _level_form(self, cycle: Candidate) -> Candidate | None:
        """Return the best candidate that has this one's period, and no trend."""
        cycles = (x for x in self.fitted if x.kind == "cycle" and not x.beside)
        level = (x for x in cycles if "trend" not in x.family.parameters)
        same = (x for x in level if x.fit.model.period == cycle.fit.model.period)
        return min(same, key=self.cost, default=None)

    def trend(self) -> tuple[float, float, list[str]]:
        """Return z, its p-value, and all that they allow for."""
        fitter, best = self.fitter, self._simplest()
        null, heeded = fitter.constant, ["any extra variance"]
        heeded += ["differences between systems"] * (fitter.data.spans.n_systems > 1)
        heeded += ["the covariates"] * bool(fitter.covariates.used)
        if best.kind == "cycle" and (cycle := self._level_form(best)):
            fuller = self.fuller()
            if fuller and fuller.kind == "cycle" and not fuller.season:
                cycle = fuller
            null = cycle.fit
            heeded = ["the cycle", *heeded]
        found, extra = score_test(null), self.extra
        if best.kind == "smooth" and not self.fuller():  # a freer model may have chased the noise
            plain = (x for x in self.fitted if x.kind == "smooth" and x.size <= 2)
            extra = long_run_dispersion(min(plain, key=self.cost).fit)
        return float(found.z), extra.pvalue(found.z, found.degrees), heeded

    def weights(self) -> list[tuple[Candidate, float]]:
        """Return the candidates that a forecast should heed, each with its weight."""
        if self.asked:
            return [(self.chosen(), 1.0)]  # type: ignore[list-item]
        own = {Homogeneous: "constant", LogLinear: "line"}
        kinds = [x.kind if x.season else own.get(x.family, x.kind) for x in self.fitted]
        priors = np.log([SHARES[kind] / kinds.count(kind) for kind in kinds])
        weights = scipy.special.softmax(priors - np.array([*map(self.cost, self.fitted)]) / 2)
        return [(x, w) for x, w in zip(self.fitted, weights, strict=True) if w > LEAST_WEIGHT]

    def limits(self, future_of: Any, tail: float) -> tuple[float, float, float]:
        """Return the limits of the count to come, and its chance of none, over all those models."""
        parts = []
        for candidate, weight in self.weights():
            with contextlib.suppress(DataError, NoEstimateError), collect_warnings():
                future = future_for(candidate, future_of)
                found = drawn_moments(candidate, future, self.extra, self.rng)
                parts.append([*found, np.full(DRAWS, weight)])
        if not parts:
            raise NoEstimateError("No model could be carried that far. Give an earlier until=.")
        means, extra, weights = np.hstack(parts)
        return predictive_interval(means, extra, tail, weights)


def _if_it_can_take(data: Data, candidate: Candidate) -> Candidate:
    """A family that fits times which were spread out may still refuse an event at time 0."""
    try:
        check_first_event(data, FitSpec(candidate.family))
    except DataError as refusal:
        return candidate._replace(fit=None, reason=str(refusal))
    return candidate
