"""The likelihood of a rate that is constant between steps. See lessons 17 and 26.

A piece with k events in the time T has ℓ = k ln(rate) − rate·T, whatever the other rates are. So
without covariates or frailty its estimate is k/T, and its posterior is Gamma(k + ½)/T.
"""

from functools import cached_property

import numpy as np
import scipy

from nhpp_lab._checks import Array, Real, Rng
from nhpp_lab.data import Data, Spans
from nhpp_lab.estimation.frailty import VARIANCE
from nhpp_lab.estimation.optimize import Optimum
from nhpp_lab.estimation.posterior import stratified
from nhpp_lab.estimation.regression import RegressionLikelihood, observed_information, residuals
from nhpp_lab.estimation.spec import LOG_FACTOR, FitSpec, ParameterDraws, Quantity
from nhpp_lab.estimation.transform import Link
from nhpp_lab.models.base import Scan, Values
from nhpp_lab.models.guard import trial

MOST_SCANNED = 5  # coefficients, up to which the refit of a step solves for them at every time


@np.errstate(all="ignore")
def poisson_limits(events: Real, drop: Real) -> Array:
    """Return the two means μ with k ln(k/μ) − k + μ = drop, from the branches of Lambert's W."""
    argument = -np.exp(-1 - np.divide(drop, events))
    low, high = (-events * scipy.special.lambertw(argument, branch).real for branch in (0, -1))
    high = np.where(np.isnan(high), np.inf, high)  # if the argument has underflowed
    return np.array([low, np.where(events > 0, high, drop)])


class PiecewiseLikelihood(RegressionLikelihood):
    """For a family with `tallies`. With effects, each ln(rate) is a coefficient of the regression.

    A piece with no events is held at its lowest rate, where ℓ is highest whatever the others are.
    """

    def __init__(
        self, data: Data, spec: FitSpec, raw: bool = False, estimate: Values | None = None
    ) -> None:
        super().__init__(data, spec, raw, estimate)
        self.tallies = spec.family.tallies(data.spans) or {}
        self.empty = [name for name in spec.free_in_family if not self.tallies[name][0] and not raw]
        for name in self.empty:
            self.held[name] = spec.limits(name)[0]
            del self.parameters[name]
        self.pieces = [name for name in spec.free_in_family if name in self.parameters]
        self.linear = self.pieces + self.linear
        self.shape = []
        self.links |= dict.fromkeys(self.pieces, Link(0, np.inf))

    def maximize(self, start: Values | None = None) -> Optimum:
        spec = self.spec
        rates = {}
        for name in spec.free_in_family:
            count, exposure = self.tallies[name]
            if start and not exposure:  # a sample that ends at an event may not reach this piece
                rates[name] = start[name]
            else:
                rates[name] = np.clip(count / exposure, *spec.limits(name))
        values = dict.fromkeys([*spec.effects, LOG_FACTOR], 0.0) | spec.fixed | rates
        if not spec.effects:
            return Optimum(values)
        if start:
            return super().maximize(start | rates)
        return super().maximize() if VARIANCE in spec.free else self._optimize(values, False)

    @np.errstate(all="ignore")
    def profile(self, quantity: Quantity, drop: float) -> Array:
        name = quantity.name
        if name in self.tallies and not self.spec.effects:
            events, time = self.tallies[name]
            lost = scipy.special.kl_div(events, self.estimate[name] * time)  # to a bound
            return np.clip(poisson_limits(events, drop + lost) / time, *quantity.limits)
        if name not in self.empty:
            return super().profile(quantity, drop)
        # The other parameters hardly move for a piece with no events, so they are held.
        v = max(self.estimate.get(VARIANCE, 0.0), 1e-100)
        times = self._time_of_empty[name]
        mu = self.spec.group_totals(self.spans, self._means)

        def excess(mean: float) -> float:
            added = np.log1p(v * mean * times / times.sum() / (1 + v * mu))
            return (self.counts + 1 / v) @ added - drop

        if excess(1e15) < 0:
            return np.array(quantity.limits)
        rate = self.held[name] + scipy.optimize.brentq(excess, 0, 1e15, maxiter=500) / times.sum()
        upper = rate * np.exp(self.spec.baseline_factor(self.estimate))
        return np.clip(np.append(self.held[name], upper), *quantity.limits)

    def sample(self, size: int, rng: Rng, dispersion: float = 1.0) -> ParameterDraws:
        """Each rate of a piece with no events is above 0 in every draw."""
        if self.spec.effects:
            values = super().sample(size, rng, dispersion).values
            for name in self.pieces:  # a lognormal mean is too high, and the pieces add up
                centred = values[name] * self.estimate[name] / values[name].mean()
                values[name] = centred.clip(*self.spec.limits(name))
            tallies = {name: (0.0, time.sum()) for name, time in self._time_of_empty.items()}
        else:
            values = dict(self.estimate)
            tallies = {name: self.tallies[name] for name in self.spec.free_in_family}
        for name, tally in tallies.items():
            events, time = np.divide(tally, dispersion)
            low, high = np.multiply(self.spec.limits(name), time)
            values[name] = _truncated_gamma(events + 0.5, low, high, stratified(size, rng)) / time
        return ParameterDraws.of(self.spec, values | {LOG_FACTOR: np.zeros(size)})

    @property
    def on_edge(self) -> list[str]:
        return self.empty + super().on_edge

    @cached_property
    def _means(self) -> Array:
        return ParameterDraws.of(self.spec, self.estimate).means(self.spans)[0]

    def _time_in(self, names: list[str]) -> Array:
        """Return the length of each of these pieces within each span."""
        ones = {name: np.isin(names, name)[:, None] * 1.0 for name in self.tallies}
        draws = ParameterDraws.of(FitSpec(self.spec.family), ones)
        return draws.each(lambda curve: curve.expected(self.spans.stop, start=self.spans.start))

    @cached_property
    def _time_of_empty(self) -> dict[str, Array]:
        """What each group would expect from each empty piece, if its rate were 1."""
        if not self.empty:
            return {}
        weights = self._weights(self.estimate)
        times = self.spec.group_totals(self.spans, self._time_in(self.empty) * weights)
        return dict(zip(self.empty, times, strict=True))

    @cached_property
    def _lengths(self) -> Array:
        return self._time_in(self.pieces)

    def _rates(self, values: Values) -> Array:
        return np.hstack([values[name] for name in self.pieces])

    def _weights(self, values: Values) -> Array:
        """Return what multiplies the rates in each span: its exposure times exp(γ·x)."""
        return self.spans.exposure * np.exp(self.spec.covariates.log_ratios(values))

    def _score(self, mu: Array, values: Values) -> Array:
        """For a rate it is the piece's events, less what the piece expects given the frailties."""
        rates, weights = self._rates(values), self._weights(values)
        left = residuals(self.spans, mu, values.get(VARIANCE, 0.0), self.spec.frailty)
        frailties = np.where(mu > 0, (self.spans.count - left) / mu, 1)
        expected = rates * ((frailties * weights) @ self._lengths.T)
        events = [self.tallies[name][0] for name in self.pieces]
        return np.concatenate([events - expected, left @ self.design.T], axis=-1)

    def _information(self, mu: Array, v: float, values: Values) -> Array:
        rates, weights = self._rates(values), self._weights(values)
        # ∂(ln μ)/∂(ln rate) is the piece's part of the span's μ.
        parts = rates.reshape(-1, 1) * self._lengths * np.where(mu > 0, weights / mu, 0)
        x = np.vstack([parts, self.design])
        information = observed_information(self.spans, x, mu, v, self.spec.frailty)
        if self.spans.times is not None:  # a span may hold several pieces, which its times separate
            fitted = self.spans.count - residuals(self.spans, mu, v, self.spec.frailty)
            size = len(parts)
            information[:size, :size] += np.diag(parts @ fitted) - (parts * fitted) @ parts.T
        return information


def _truncated_gamma(shape: float, low: float, high: float, u: Array) -> Array:
    """Return quantiles of a gamma distribution that is cut off at two limits."""
    cdf, inverse = scipy.special.gammainc, scipy.special.gammaincinv
    if low > shape:  # in the upper tail, the probabilities of lower values are too near 1
        cdf, inverse = scipy.special.gammaincc, scipy.special.gammainccinv
    first, last = cdf(shape, [low, high])
    if first == last:
        return np.full(len(u), np.clip(shape, low, high))
    return np.clip(inverse(shape, first + u * (last - first)), low, high)


class StepLikelihood(RegressionLikelihood):
    """For a family with `scan_step`, which gives the profile likelihood of the time of its step.

    With covariates only a refit uses the scan. All else then takes the general path.
    """

    @cached_property
    def scan(self) -> Scan | None:
        return None if self.spec.effects else self.spec.family.scan_step(self.data.spans)

    def maximize(self, start: Values | None = None) -> Optimum:
        if self.scan:
            return Optimum(_at(self.scan, self.scan.loglik.argmax()))
        if start and len(self.spec.effects) <= MOST_SCANNED:
            return self._refit(start) or super().maximize(start)
        return super().maximize(start)

    @np.errstate(all="ignore")
    def _refit(self, start: Values) -> Optimum | None:
        """At every time of the scan take one Newton step in γ, and go on from the best of them."""
        covariates = self.spec.covariates
        x = covariates.x
        gamma = np.array([start[name] for name in covariates.names])
        observed = x @ self.spans.count
        best = -np.inf
        for _ in range(20):
            scaled = self.spans.scaled(np.exp(gamma @ x))
            scan = self.spec.family.scan_step(scaled)
            if not scan or not scan.loglik.max() + gamma @ observed > best:
                return None
            best = scan.loglik.max() + gamma @ observed

            columns = {name: value[:, None] for name, value in _at(scan, slice(None)).items()}
            ends = np.array([scaled.start.min(), scaled.stop.max()])
            rates = trial(self.spec.family, columns).intensity(ends).T  # (side, time of the scan)
            total, first, second = _moments_on_each_side(scaled, x, scan.times)
            score = observed - np.einsum("st,sti->ti", rates, first)
            information = np.einsum("st,stij->tij", rates, second) * (1 + 1e-9 * np.eye(len(x)))
            # Profile out the two rates: this leaves the Schur complement of their information.
            information -= np.einsum("st,sti,stj->tij", rates / total, first, first)
            steps = np.linalg.solve(information, score[..., None])[..., 0]
            predicted = scan.loglik + (score * steps).sum(axis=1) / 2
            if predicted.max() < scan.loglik.max() + 1e-3:
                effects = dict(zip(covariates.names, gamma, strict=True))
                return Optimum(_at(scan, scan.loglik.argmax()) | effects)
            gamma = gamma + steps[predicted.argmax()]
        return None

    def profile(self, quantity: Quantity, drop: float) -> Array:
        scan = self.scan
        if not scan or quantity.name not in self.spec.free_in_family:
            return super().profile(quantity, drop)
        room = scan.loglik - scan.loglik.max() + drop
        if quantity.name == scan.name:
            return self._time_limits(scan, room)
        # At each time, the rate may use up what that time has left of the allowed drop. Counts
        # leave out the interval that holds the step, which can only widen the limits.
        events, time = (x[room > 1e-9] for x in scan.tallies[quantity.name])
        low, high = poisson_limits(events, room[room > 1e-9]) / time
        return np.array([low.min(), high.max()])

    def _time_limits(self, scan: Scan, room: Array) -> Array:
        """The times that pass may lie in many patches. Return limits around them all."""
        spans = self.spans
        least = scan.loglik[0] - room[0]

        def room_at(t: float) -> float:
            events = np.diff([0, *spans.events_by([t, np.inf])])
            time = np.diff([0, *spans.time_watched([t, np.inf])])
            return scipy.special.xlogy(events, events / time).sum() - least

        inside = np.flatnonzero(room >= 0)
        limits = np.array([0, np.inf])
        for side, i, j in (0, inside[0], inside[0] - 1), (1, inside[-1], inside[-1] + 1):
            if 0 <= j < len(scan.times):
                inner, outer = scan.times[[i, j]]
                limits[side] = outer  # for counts, round outward to the next time of the scan
                if spans.times is not None and room_at(inner) > 0 > room_at(outer):
                    limits[side] = scipy.optimize.brentq(room_at, inner, outer, xtol=1e-12 * inner)
        return limits

    def sample(self, size: int, rng: Rng, dispersion: float = 1.0) -> ParameterDraws:
        """Draw a time in proportion to its likelihood, and then each rate as Gamma(k + ½)/T."""
        scan = self.scan
        if not scan:
            return super().sample(size, rng, dispersion)
        widths = np.gradient(scan.times) if len(scan.times) > 1 else 1
        weights = np.cumsum(widths * np.exp((scan.loglik - scan.loglik.max()) / dispersion))
        i = np.searchsorted(weights, stratified(size, rng) * weights[-1])
        values = {scan.name: scan.times[i]}
        for name, (events, time) in scan.tallies.items():
            values[name] = rng.gamma(events[i] / dispersion + 0.5) * dispersion / time[i]
        return ParameterDraws.of(self.spec, values)


def _moments_on_each_side(spans: Spans, x: Array, times: Array) -> tuple[Array, Array, Array]:
    """Integrate w, w·x and w·x·xᵀ before and after each time, where w is the exposure.

    The first two axes of each result are the side and the time.
    """
    size = len(x)
    products = (x[:, None] * x).reshape(size**2, -1)
    integrands = (np.vstack([np.ones_like(x[:1]), x, products]) * spans.exposure).T
    # Each integral is piecewise linear. A span adds to its slope from its start to its stop.
    edges = np.append(spans.start, spans.stop)
    order = np.argsort(edges)
    edges = edges[order]
    slopes = np.concatenate([integrands, -integrands])[order].cumsum(axis=0)
    by_next_edge = (slopes[:-1] * np.diff(edges)[:, None]).cumsum(axis=0)
    i = np.searchsorted(edges, times).clip(1, len(by_next_edge)) - 1
    before = by_next_edge[i] - slopes[i] * (edges[i + 1] - times)[:, None]
    sides = np.array([before, by_next_edge[-1] - before])
    total, first, second = np.split(sides, [1, 1 + size], axis=-1)
    return total[..., 0], first, second.reshape(2, -1, size, size)


def _at(scan: Scan, i: int | np.integer | slice) -> Values:
    """Return the best parameters for a step at one of the scan's times."""
    rates = {name: events[i] / time[i] for name, (events, time) in scan.tallies.items()}
    return rates | {scan.name: scan.times[i], LOG_FACTOR: np.zeros_like(scan.times)[i]}
