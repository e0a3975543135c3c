"""Gamma frailty, against the negative binomial distribution and a naive likelihood."""

import mpmath
import numpy as np
import pytest
import scipy
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st

import nhpp_lab as nl
from nhpp_lab.estimation.frailty import log_probability

RATS = nl.load("rat_tumours")


def engines(seed=0):
    """Each has a hole, a load that changes, and its own multiplier."""
    rng, systems = np.random.default_rng(seed), []
    for _ in range(25):
        own, (a, b, c, d) = rng.gamma(2, 0.5), np.sort(rng.uniform(0, 10, 4))
        starts, stops, load, units = [a, b, (c + d) / 2], [b, c, d], rng.normal(size=3), [1, 2, 1]
        times = [
            rng.uniform(s**1.5, t**1.5, rng.poisson(own * w * np.exp(x / 2) * (t**1.5 - s**1.5)))
            ** (2 / 3)
            for s, t, x, w in zip(starts, stops, load, units, strict=True)
        ]
        systems.append(
            nl.Events.from_spans(
                np.concatenate(times), starts, stops, exposure=units, covariates={"load": load}
            )
        )
    return nl.Fleet(systems)


def naive_loglik(fleet, alpha, beta, gamma, v):
    total = 0.0
    for system in fleet:
        spans, n = system.spans, len(system)
        factor = spans.exposure * np.exp(gamma * spans.covariates["load"])
        mu = factor @ (alpha * (spans.stop**beta - spans.start**beta))
        total += np.log(
            np.repeat(factor, spans.count) * alpha * beta * system.times ** (beta - 1)
        ).sum()
        total += scipy.special.gammaln(n + 1 / v) - scipy.special.gammaln(1 / v)
        total += n * np.log(v) - (n + 1 / v) * np.log1p(v * mu)
    return total


def naive_peak(fleet, start, held=None):
    def loss(z):
        values = [np.exp(z[0]), np.exp(z[1]), z[2], np.exp(z[3])]
        for i, value in (held or {}).items():
            values[i] = value
        return -naive_loglik(fleet, *values)

    z = [np.log(start[0]), np.log(start[1]), start[2], np.log(start[3])]
    return -scipy.optimize.minimize(loss, np.add(z, 0.05)).fun


def test_spans_with_frailty_match_the_formula_and_its_profiles():
    fleet = engines()
    fit = nl.fit(fleet, nl.PowerLaw, covariates="load", frailty="system")
    best = list(fit.params.values())
    assert fit.loglik == pytest.approx(naive_loglik(fleet, *best), abs=1e-8)
    assert fit.loglik == pytest.approx(naive_peak(fleet, best), abs=1e-6)
    for i, (_, lower, upper) in enumerate(nl.intervals(fit, method="profile").to_numpy()):
        for limit in (lower, upper):
            assert 2 * (fit.loglik - naive_peak(fleet, best, {i: limit})) == pytest.approx(
                3.8415, abs=2e-3
            )
    hessian = sm.tools.numdiff.approx_hess(np.array(best), lambda x: -naive_loglik(fleet, *x))
    assert fit.cov.to_numpy() == pytest.approx(np.linalg.inv(hessian), rel=5e-3, abs=1e-6)


@pytest.mark.parametrize(
    "options",
    [
        {"fixed": {"alpha": 1.0}},
        {"fixed": {"load": 0.0}},
        {"fixed": {"frailty_variance": 2.0}},
        {"bounds": {"load": (-1, 0.1)}},
        {"bounds": {"alpha": (0, 0.3)}},
    ],
)
@pytest.mark.filterwarnings("ignore:The estimate of .* is on its bound")
def test_any_parameter_can_be_held_or_bounded(options):
    fleet = engines()
    fit = nl.fit(fleet, nl.PowerLaw, covariates="load", frailty="system", **options)
    ((name, value),) = next(iter(options.values())).items()
    held = {list(fit.params).index(name): np.max(value)}
    assert fit.params[name] == np.max(value)
    assert fit.loglik == pytest.approx(naive_peak(fleet, list(fit.params.values()), held), abs=1e-5)


def test_multipliers_are_the_means_of_the_gamma_posterior():
    fit = nl.fit(RATS, nl.Homogeneous, covariates=["treated"], frailty="system")
    rate, gamma, v = fit.params.values()
    mu = rate * RATS.ends * np.exp(gamma * RATS.covariates["treated"].to_numpy())
    assert fit.multipliers.to_numpy() == pytest.approx((1 + v * RATS.sizes) / (1 + v * mu))
    assert (tuple(fit.multipliers.index), type(fit.model)) == (RATS.names, nl.Homogeneous)
    assert fit.model.params == {"rate": rate}


def test_no_frailty_is_a_proper_estimate():
    data = nl.Counts([5, 4, 6, 5, 5, 4, 6, 5])
    fit = nl.fit(data, nl.Homogeneous, frailty="interval")
    assert fit.params == {"rate": pytest.approx(5), "frailty_variance": 0}
    assert fit.loglik == pytest.approx(nl.fit(data, nl.Homogeneous).loglik)
    assert fit.se["rate"] == pytest.approx((5 / 8) ** 0.5)
    assert "limit" in fit.summary().loc["frailty_variance", "note"]
    assert nl.frailty_test(fit).pvalue == 1


def test_the_better_of_two_peaks_in_the_variance_is_found():
    """One huge row fits v = 0 so well that ℓ falls from there, before it rises."""
    data = nl.Counts([10000, 0, 0, 30, 0, 1, 45, 0, 0, 24], exposure=[1000] + [1] * 9)
    fit = nl.fit(data, nl.Homogeneous, frailty="interval")
    held = (
        nl.fit(data, nl.Homogeneous, frailty="interval", fixed={"frailty_variance": v})
        for v in np.r_[0, np.geomspace(1e-6, 30, 30)]
    )
    assert fit.loglik >= max(other.loglik for other in held)


@given(st.integers(0, 500), st.floats(1e-3, 1e3), st.floats(1e-4, 50))
def test_the_probability_of_a_count_is_negative_binomial(n, mu, v):
    found = log_probability(np.array([n * 1.0]), np.array([mu]), v)
    with mpmath.workdps(40):
        r, p = 1 / mpmath.mpf(v), 1 / (1 + mpmath.mpf(v) * mu)
        exact = mpmath.log(mpmath.binomial(n + r - 1, n) * p**r * (1 - p) ** n)
    assert found == pytest.approx(float(exact), abs=1e-9)
