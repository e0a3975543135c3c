"""A general prior and hierarchical Bayes, against quadrature with many digits."""

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import nhpp_lab as nl
from tests.helpers import Z, printed


def hierarchical(e, s, **options):
    return nl.failure_probability(e, s, method="hierarchical", **options)


def by_quadrature(e, s, a, c):
    """The posterior mean, as a ratio of two integrals over ln b."""
    with mp.workdps(45):
        a, c = mp.mpf(a), mp.mpf(c)

        def log_weight(u):
            b, lg = mp.exp(u), mp.loggamma
            return u + lg(b + s - e) - lg(a + b + s) + lg(a + b) - lg(b)

        cuts = mp.linspace(0, mp.log(c), int(2 * mp.log(c)) + 4)
        top = max(map(log_weight, cuts))

        def integral(f):
            return mp.quad(
                lambda u: f(mp.exp(u)) * mp.exp(log_weight(u) - top),
                cuts,
                method="gauss-legendre",
                maxdegree=4,
            )

        return float(integral(lambda b: (a + e) / (a + b + s)) / integral(lambda b: 1))


def test_no_failure_in_five():
    assert hierarchical(0, 5, c=8).estimate == printed("0.0935")


@pytest.mark.parametrize(
    ("e", "s", "a", "c"),
    [
        (0, 5, 1, 8),
        (4, 10, 2.5, 2),
        (25, 25, 1, 40),
        (3, 10**15, 1, 8),
        (10**17, 10**18, 0.5, 1000),
        (10**15, 10**15, 1, 50),
        (10**9, 10**18, 2, 1e12),
        (2, 7, 1, 1 + 1e-13),
        (0, 5, 1, 1e12),
        (1, 5, 1, 1e20),
        (0, 5, 1e-12, 8),
        (2, 5, 1e-12, 1e6),
        (0, 1000, 200, 30),
        (300, 1000, 200, 1e4),
    ],
)
def test_the_estimate_is_its_integral(e, s, a, c):
    result, exact = hierarchical(e, s, a=a, c=c), by_quadrature(e, s, a, c)
    assert result.estimate == pytest.approx(exact, rel=1e-10, abs=0)
    assert result.posterior.mean() == pytest.approx(exact, rel=1e-10, abs=0)


@pytest.mark.parametrize(("e", "s", "a", "c"), [(0, 5, 1, 8), (9, 10, 2.5, 40), (1, 3, 0.5, 300)])
def test_the_posterior_is_the_prior_times_the_likelihood(e, s, a, c):
    def unscaled(p):
        return (
            p**e * (1 - p) ** (s - e) * integrate.quad(lambda b: stats.beta._pdf(p, a, b), 1, c)[0]
        )

    result, total = (
        hierarchical(e, s, a=a, c=c, level=0.9),
        integrate.quad(unscaled, 0, 1, epsabs=0)[0],
    )
    assert result.posterior.pdf(0.1) == pytest.approx(unscaled(0.1) / total)
    for limit, chance in ((result.lower, 0.05), (result.upper, 0.95)):
        assert integrate.quad(unscaled, 0, limit, epsabs=0)[0] / total == pytest.approx(chance)


def test_only_the_hierarchical_limits_hold_the_truth_as_often_as_they_say():
    """Draw b, p and e from the prior, and look at the tests in which half the units failed."""
    rng = np.random.default_rng(1)
    p = rng.beta(1, rng.uniform(1, 30, 10**6))
    p = p[rng.binomial(6, p) == 3]
    errors = {}
    for method in ("hierarchical", "e_bayes"):
        result = nl.failure_probability(3, 6, method=method, c=30)
        errors[method] = abs(np.mean(p > result.upper) - 0.025) / (0.025 * 0.975 / len(p)) ** 0.5
    assert errors["hierarchical"] < Z < errors["e_bayes"]


@pytest.mark.parametrize("a", [0.01, 3.5])
def test_bayes_and_e_bayes_with_a_general_prior(a):
    bayes, law = nl.failure_probability(2, 9, method="bayes", a=a, b=4), stats.beta(a + 2, 11)
    assert (bayes.estimate, bayes.lower, bayes.upper) == pytest.approx(
        (law.mean(), *law.interval(0.95))
    )
    result = nl.failure_probability(2, 9, a=a, c=6)
    assert result.estimate == pytest.approx(
        integrate.quad(lambda b: stats.beta.mean(a + 2, b + 7), 1, 6)[0] / 5
    )
    below = integrate.quad(lambda b: stats.beta.cdf(result.upper, a + 2, b + 7), 1, 6)[0] / 5
    assert below == pytest.approx(0.975)


@settings(deadline=None, max_examples=60)
@given(st.floats(0, 1), st.integers(0, 17), st.integers(-12, 3), st.integers(-15, 30))
def test_any_estimate_lies_between_those_of_the_two_extreme_priors(share, log_s, log_a, log_c):
    s, a, c = 10**log_s, 10.0**log_a, 1 + 10.0**log_c
    e = min(round(share * s), s)
    result = hierarchical(e, s, a=a, c=c)
    assert result.estimate / ((a + e) / (a + c + s)) >= 1 - 1e-12
    assert result.estimate / ((a + e) / (a + 1 + s)) <= 1 + 1e-12
    assert result.posterior.mean() == pytest.approx(result.estimate, rel=1e-9, abs=0)
    assert 0 <= result.lower <= result.upper <= 1


@pytest.mark.parametrize("method", ["mle", "bayes", "e_bayes", "hierarchical"])
@pytest.mark.parametrize("s", [10**12, 10**16, 10**18])
def test_the_limits_of_a_huge_test_are_normal(method, s):
    result = nl.failure_probability(s // 10, s, method=method, b=2, c=8)
    z = (np.array([result.lower, result.upper]) - 0.1) / (0.09 / s) ** 0.5
    assert z == pytest.approx([-1.96, 1.96], abs=1e-3)


def test_successive_samples():
    pooled = hierarchical([0, 1, 0], 5, c=3, pooled=True)
    assert pooled.estimate[1] == pytest.approx(by_quadrature(1, 10, 1, 3))
    assert pooled.upper[2] == hierarchical(1, 15, c=3).upper


@pytest.mark.parametrize("s", [1, 12, 400])
def test_each_risk_is_the_sum_over_all_outcomes(s):
    prior, e = {"a": 2.5, "b": 3, "c": 9}, np.arange(s + 1)
    table = nl.failure_risk(s, hierarchical=True, at=[0, 0.3, 0.99], **prior).table
    assert table["estimator"].unique().tolist() == ["mle", "bayes", "e_bayes", "hierarchical"]
    for method, rows in table.groupby("estimator"):
        estimates = nl.failure_probability(e, s, method=method, **prior).estimate
        for row in rows.itertuples():
            chances, errors = stats.binom.pmf(e, s, row.probability), estimates - row.probability
            assert (row.bias, row.mse) == pytest.approx((chances @ errors, chances @ errors**2))


def test_only_a_posterior_has_a_credible_interval():
    widget = nl.widgets.PriorToPosterior()
    for method in ("bayes", "e_bayes", "hierarchical"):
        widget.controls["method"].value = method
        labels = str(nl.plot(widget.result).get_legend_handles_labels()[1])
        for text in (repr(widget.result), widget.status, labels):
            assert ("credible" in text) == (method != "e_bayes")


def test_the_widgets_and_the_plot_take_the_new_choices():
    widget = nl.widgets.PriorToPosterior(method="hierarchical")
    widget.controls["a"].value = 0.5
    assert widget.result.estimate == pytest.approx(by_quadrature(0, 5, 0.5, 2))
    curves = nl.widgets.RiskCurves(hierarchical=True)
    assert "For Hierarchical Bayes: 0." in curves.status
    assert nl.plot(curves.result).lines[-1].get_label() == "Hierarchical Bayes"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: hierarchical(1, 5, b=2), "Hierarchical Bayes needs c"),
        (lambda: hierarchical(1, 5, a=0, c=2), "a is 0"),
        (lambda: hierarchical(1, 5, a=1e7, c=2), "1,000,000 or less"),
        (lambda: nl.failure_risk(5, b=2, hierarchical=True), "needs c"),
        (lambda: nl.failure_risk(10**6, c=2, hierarchical=True), "100,000 or fewer"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(nl.DataError, match=message):
        call()
