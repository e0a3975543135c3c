"""Failure probabilities, against integration of their definitions."""

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import nhpp_lab as nl
from tests.helpers import printed


def posterior_mean(e, s, b):
    top, bottom = (
        integrate.quad(lambda p, k=k: p ** (e + k) * (1 - p) ** (s - e + b - 1), 0, 1, epsabs=0)[0]
        for k in (1, 0)
    )
    return top / bottom


@pytest.mark.parametrize(("e", "s"), [(0, 1), (0, 5), (4, 10), (25, 25)])
@pytest.mark.parametrize("c", [1.5, 40])
def test_the_estimates_and_intervals_are_their_integrals(e, s, c):
    def over_b(f):
        return integrate.quad(f, 1, c)[0] / (c - 1)

    bayes = nl.failure_probability(e, s, method="bayes", b=c, level=0.9)
    assert bayes.estimate == pytest.approx(posterior_mean(e, s, c))
    assert (bayes.lower, bayes.upper) == pytest.approx(stats.beta(1 + e, c + s - e).interval(0.9))
    result = nl.failure_probability(e, s, c=c)
    assert result.estimate == pytest.approx(over_b(lambda b: posterior_mean(e, s, b)))
    assert result.posterior.mean() == pytest.approx(result.estimate)
    assert result.range == abs(result.estimate - e / s)
    for limit, chance in ((result.lower, 0.025), (result.upper, 0.975)):
        below = over_b(lambda b, p=limit: stats.beta.cdf(p, 1 + e, b + s - e))
        assert below == pytest.approx(chance)
        assert integrate.quad(result.posterior.pdf, 0, limit)[0] == pytest.approx(chance)
    plain = nl.failure_probability(e, s, method="mle")
    assert (plain.lower, plain.upper) == pytest.approx(stats.binomtest(e, s).proportion_ci())


@given(st.integers(0, 3), st.integers(1, 17), st.integers(-15, 8))
def test_e_bayes_keeps_its_digits(e, log_s, log_c):
    s, c = 10**log_s, 1 + 10.0**log_c
    with mp.workdps(80):
        exact = (1 + e) / (mp.mpf(c) - 1) * mp.log((1 + mp.mpf(c) + s) / (2 + s))
    result = nl.failure_probability(e, s, c=c)
    assert result.estimate == pytest.approx(float(exact), rel=1e-14, abs=0)
    assert 0 < result.lower < result.upper < 1


def test_the_atlas_values():
    assert nl.failure_probability(4, 10, method="bayes", b=1.5).estimate == printed("0.4000")
    assert nl.failure_probability(4, 10, c=2).estimate == printed("0.4002")
    reproduced, nearer = set(), []
    for number, rows in nl.load("atlas_switches").groupby("table"):
        priors = {"b": rows["b"].iloc[0], "c": rows["c"].iloc[0]}
        results = {
            (method, pooled): nl.failure_probability(
                rows["failed"], rows["tested"], method=method, pooled=pooled, **priors
            )
            for method in ("bayes", "e_bayes")
            for pooled in (False, True)
        }
        for (method, _), result in results.items():
            agrees = abs(result.estimate - rows[f"printed_{method}"]) < 1e-4
            reproduced |= {(row, method) for row in rows.index[agrees]}
        if (results["e_bayes", False].range < results["bayes", False].range).all():
            nearer.append(number)
    assert (reproduced, nearer) == ({(0, "e_bayes")}, [3])


def test_successive_samples():
    pooled = nl.failure_probability([0, 1, 0], 5, c=3, pooled=True)
    assert pooled.tested.tolist() == [5, 10, 15]
    assert pooled.estimate[2] == nl.failure_probability(1, 15, c=3).estimate
    apart = nl.failure_probability([0, 1, 0], [5, 5, 5], c=3).table
    assert apart["upper"][0] == apart["upper"][2] == pooled.upper[0]


@pytest.mark.parametrize("s", [1, 7, 5000])
def test_risk_against_the_binomial_moments(s):
    """Each estimator is (e + shift)/divisor, so its moments follow from those of e."""
    table = nl.failure_risk(s, b=2.5, c=6).table
    forms = {"mle": (0, s), "bayes": (1, 3.5 + s), "e_bayes": (1, 5 / np.log((7 + s) / (2 + s)))}
    for name, (shift, divisor) in forms.items():
        rows = table[table["estimator"] == name]
        p = rows["probability"]
        bias, variance = (s * p + shift) / divisor - p, s * p * (1 - p) / divisor**2
        np.testing.assert_allclose(rows["bias"], bias, atol=1e-11)
        np.testing.assert_allclose(rows["mse"], bias**2 + variance, atol=1e-12)


@pytest.mark.parametrize(
    ("e", "s", "options", "message"),
    [
        (6, 5, {"c": 2}, "more than tested"),
        (-1, 5, {"c": 2}, "failed must be 0 or more"),
        (0, 0, {"c": 2}, "tested must be 1 or more"),
        (1.5, 5, {"c": 2}, "whole"),
        ([1, 2], [5, 5, 5], {"c": 2}, "2 values"),
        (1, 5, {"c": 1}, "c is 1"),
        (1, 5, {}, "needs c"),
        (1, 5, {"method": "bayes", "c": 2}, "needs b"),
        (1, 5, {"method": "bayes", "b": 0}, "b is 0"),
    ],
)
def test_bad_input_is_named(e, s, options, message):
    with pytest.raises(nl.DataError, match=message):
        nl.failure_probability(e, s, **options)
