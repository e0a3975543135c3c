import numpy as np
import pytest
from scipy import stats

import nhpp_lab as nl
from tests.helpers import KINDS, MODELS, MyPower, Z, samples

GROWTH = nl.fit(nl.load("musa_sys1"), nl.GoelOkumoto)
STEADY = nl.fit(nl.Events(np.arange(1, 31), end=30), nl.Homogeneous)
QUICK = {"replications": 39, "rng": 0}


def test_a_constant_rate_gives_a_known_mixture():
    chances = stats.nbinom.cdf(np.arange(200), 30.5, 1 / 3)  # the rate is Gamma(30.5)/30
    forecast = nl.forecast(STEADY, until=90, replications=20_000, rng=0)
    assert forecast.estimate == pytest.approx(60)
    error = Z * np.sqrt(0.025 / 20_000)
    for limit, chance in ((int(forecast.lower), 0.025), (int(forecast.upper), 0.975)):
        assert chances[limit - 1] - error < chance < chances[limit] + error
    assert forecast.upper > stats.poisson.ppf(0.975, 60) + 5

    def none_within(wait):
        return (1 + wait / 30) ** -30.5

    options = {"replications": 20_000, "rng": 0}
    error = Z * 0.07 / np.sqrt(20_000)  # e^(−wait·rate) varies by at most 0.07
    soon = nl.forecast(STEADY, start=50, until=52, **options)
    assert soon.chance_of_none == pytest.approx(none_within(2), abs=error)
    wait = nl.time_to_next(STEADY, **options)
    assert none_within(np.array([wait.lower, wait.estimate, wait.upper])) == pytest.approx(
        [0.975, 0.5, 0.025], abs=error
    )


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("family", [nl.PowerLaw, MyPower])
def test_every_kind_of_data_and_a_users_model(kind, family):
    fit = nl.fit(samples(MODELS[1])[kind], family)
    ends = fit.data.ends if isinstance(fit.data, nl.Fleet) else [fit.data.end]
    forecast = nl.forecast(fit, until=12, **QUICK)
    assert forecast.estimate == pytest.approx(np.sum(fit.model.mean(12) - fit.model.mean(ends)))
    assert forecast.lower < forecast.estimate < forecast.upper


def test_there_may_be_no_next_event():
    assert nl.time_to_next(nl.fit(nl.load("ntds"), nl.DelayedS), **QUICK).upper == np.inf


def test_goel_okumoto_closed_forms():
    a, b = GROWTH.params.values()
    assert nl.faults_left(GROWTH).estimate == pytest.approx(a - 136)
    for target in (1e-3, 1e-5):
        found = nl.time_to_intensity(GROWTH, target, **QUICK)
        assert found.lower < found.estimate == pytest.approx(np.log(a * b / target) / b)
    release = nl.release_time(GROWTH, test_cost=1e-4, fix_cost=1, field_cost=11, **QUICK)
    assert [release.estimate, release.lower, release.upper] == pytest.approx(
        [found.estimate, found.lower, found.upper], rel=1e-6
    )
    assert nl.release_time(GROWTH, test_cost=1, fix_cost=1, field_cost=2, **QUICK).estimate == 91208


def test_a_target_is_met_after_the_peak_and_not_before_it():
    fit = nl.fit(nl.load("ntds"), nl.DelayedS)
    time = nl.time_to_intensity(fit, 0.05, **QUICK).estimate
    assert time > 1 / fit.params["b"]
    assert fit.model.intensity(time) == pytest.approx(0.05)


def test_the_profile_of_faults_left_against_a_grid():
    data, b = GROWTH.data, np.geomspace(1e-5, 8e-5, 4000)
    left = nl.faults_left(GROWTH)
    for value in (left.lower, left.upper):
        a = value * np.exp(b * data.end)
        loglik = 136 * np.log(a * b) - b * data.times.sum() + a * np.expm1(-b * data.end)
        assert GROWTH.loglik - loglik.max() == pytest.approx(stats.chi2.ppf(0.95, 1) / 2, abs=1e-3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: nl.forecast(STEADY, until=10), "not a length"),
        (lambda: nl.forecast(STEADY, start=5, until=50), "at least 30"),
        (lambda: nl.faults_left(STEADY), "never run out"),
        (lambda: nl.time_to_intensity(STEADY, 0.5), "never falls"),
        (lambda: nl.release_time(STEADY, test_cost=1, fix_cost=0, field_cost=9), "always pays"),
        (lambda: nl.time_to_next(nl.fit(nl.load("valve_seats"), nl.PowerLaw)), "own clock"),
    ],
)
def test_what_has_no_answer_says_why(call, message):
    with pytest.raises((nl.DataError, nl.NoEstimateError), match=message):
        call()
