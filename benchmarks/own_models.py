"""A student's copy of each family, with only `intensity` and `mean`, beside the package's own."""

from collections.abc import Callable
from typing import Any

import numpy as np
from timing import report

import nhpp_lab as nl


class PowerLaw(nl.Model):
    alpha, beta = nl.Parameter(1.0, above=0), nl.Parameter(1.0, above=0)

    def intensity(self, t: Any) -> Any:
        return self.alpha * self.beta * t ** (self.beta - 1)

    def mean(self, t: Any) -> Any:
        return self.alpha * t**self.beta


class LogLinear(nl.Model):
    alpha, beta = nl.Parameter(0.0), nl.Parameter(0.1)

    def intensity(self, t: Any) -> Any:
        return np.exp(self.alpha + self.beta * t)

    def mean(self, t: Any) -> Any:
        return np.exp(self.alpha) * (np.exp(self.beta * t) - 1) / self.beta


class GoelOkumoto(nl.Model):
    a, b = nl.Parameter(100.0, above=0), nl.Parameter(0.1, above=0)

    def intensity(self, t: Any) -> Any:
        return self.a * self.b * np.exp(-self.b * t)

    def mean(self, t: Any) -> Any:
        return self.a * (1 - np.exp(-self.b * t))


class DelayedS(nl.Model):
    a, b = nl.Parameter(100.0, above=0), nl.Parameter(0.1, above=0)

    def intensity(self, t: Any) -> Any:
        return self.a * self.b**2 * t * np.exp(-self.b * t)

    def mean(self, t: Any) -> Any:
        return self.a * (1 - (1 + self.b * t) * np.exp(-self.b * t))


class InflectionS(nl.Model):
    a, b = nl.Parameter(100.0, above=0), nl.Parameter(0.1, above=0)
    c = nl.Parameter(1.0, at_least=0)

    def intensity(self, t: Any) -> Any:
        decay = np.exp(-self.b * t)
        return self.a * self.b * (1 + self.c) * decay / (1 + self.c * decay) ** 2

    def mean(self, t: Any) -> Any:
        decay = np.exp(-self.b * t)
        return self.a * (1 - decay) / (1 + self.c * decay)


def likelihood(data: Any, family: Any) -> Callable[[], Any]:
    return lambda: nl.fit(data, family).loglik


def swarm(data: Any, family: Any) -> Callable[[], Any]:
    return lambda: nl.fit(data, family, criterion="least_squares", optimizer="pso", rng=1).loglik


def bootstrap(data: Any, family: Any) -> Callable[[], Any]:
    fit = nl.fit(data, family)
    return lambda: nl.intervals(fit, method="bootstrap", replications=199, rng=1)["lower"]


TANDEM, NTDS, VALVES = map(nl.load, ("tandem", "ntds", "valve_seats"))
MANY = nl.simulate(nl.InflectionS(10_000, 0.9, 40), end=10, rng=0)
SEVERAL = nl.simulate(nl.GoelOkumoto(20, 0.3), end=10, paths=10, rng=0)
ROWS = [
    (swarm, PowerLaw, "Tandem", TANDEM),
    (swarm, GoelOkumoto, "Tandem", TANDEM),
    (swarm, DelayedS, "NTDS", NTDS),
    (swarm, InflectionS, "Tandem", TANDEM),
    (likelihood, PowerLaw, "Tandem", TANDEM),
    (likelihood, PowerLaw, "valve seats", VALVES),
    (likelihood, LogLinear, "valve seats", VALVES),
    (likelihood, DelayedS, "NTDS", NTDS),
    (likelihood, DelayedS, "10⁴ events", MANY),
    (likelihood, InflectionS, "Tandem", TANDEM),
    (likelihood, InflectionS, "NTDS", NTDS),
    (likelihood, InflectionS, "10⁴ events", MANY),
    (bootstrap, PowerLaw, "Tandem", TANDEM),
    (bootstrap, GoelOkumoto, "a fleet", SEVERAL),
    (bootstrap, DelayedS, "NTDS", NTDS),
    (bootstrap, InflectionS, "Tandem", TANDEM),
]

if __name__ == "__main__":
    for work, copy, label, data in ROWS:
        theirs, ours = work(data, copy), work(data, getattr(nl, copy.__name__))
        assert np.allclose(theirs(), ours(), rtol=1e-3, atol=1e-3), (theirs(), ours())
        name = f"A copy of {copy.__name__}, {work.__name__} on {label}; ours"
        report(name, theirs, ours, rounds=51 if work is likelihood else 5)
