"""Faults left, the time to a target intensity and the release time."""

import numpy as np
import pytest
from scipy import stats

import nhpp_lab as nl
from tests.helpers import printed

GROWTH = nl.fit(nl.load("musa_sys1"), nl.GoelOkumoto)
QUICK = {"replications": 39, "rng": 0}
SEASONS = nl.Periodic.family(period=12, trend=True)
CAPPED = nl.fit(nl.load("tandem").until(12), nl.GoelOkumoto, bounds={"a": (0, 200)})
FEW = {"replications": 39, "rng": 0}
COSTS = {"test_cost": 5, "fix_cost": 1, "field_cost": 11}


def test_faults_may_be_endless_if_a_rate_that_does_not_fall_is_in_the_interval():
    fit = nl.fit(nl.Events([1, 2, 4, 5, 8], end=10), nl.LogLinear)
    assert fit.params["beta"] < 0 < nl.intervals(fit).loc["beta", "upper"]
    assert nl.faults_left(fit).upper == np.inf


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


class MySeasons(nl.Model):
    """A user's cycle, which declares neither its period nor its peaks."""

    level = nl.Parameter(1.0)
    trend = nl.Parameter(0.0, unit="1/time")
    swing = nl.Parameter(0.5, unit="none")

    def intensity(self, t):
        return np.exp(self.level + self.trend * t + self.swing * np.cos(2 * np.pi * t / 12))


def known(model):
    return nl.fit(nl.Events([1, 5], end=96), type(model), fixed=model.params)


def test_the_last_crossing_of_a_fitted_cycle():
    fit = nl.fit(nl.simulate(SEASONS(1.5, -0.015, 0.8, 0.1), end=96, rng=1), SEASONS)
    found = nl.time_to_intensity(fit, 1.5, **FEW)
    assert found.lower < found.estimate == printed("145.24")
    assert found.upper > 150


@pytest.mark.parametrize("trend", [-0.015, -0.001, -0.0002])
@pytest.mark.parametrize("target", [0.4, 1.5, 9.7])
@pytest.mark.parametrize("own", [False, True])
def test_the_last_crossing_against_a_fine_grid(own, target, trend):
    model = MySeasons(1.5, trend, 0.8) if own else SEASONS(1.5, trend, 0.8, 0)
    t = np.arange(0, 17_000, 0.01)
    last = t[model.intensity(t) > target].max()
    assert nl.time_to_intensity(known(model), target, **FEW).estimate == pytest.approx(
        last, abs=0.01
    )


@pytest.mark.parametrize("model", [SEASONS(1.5, 0, 0.8, 0), MySeasons(1.5, 0, 0.8)], ids=repr)
def test_a_cycle_that_keeps_coming_back_never_falls_for_good(model):
    with pytest.raises(nl.NoEstimateError, match="never falls"):
        nl.time_to_intensity(known(model), 0.99 * np.exp(2.3), **FEW)


@pytest.mark.parametrize("test_cost", [0.1, 0.3, 1.0])
def test_the_cheapest_release_is_the_best_of_many_local_minima(test_cost):
    model, t = SEASONS(1.5, -0.005, 0.8, 0.1), np.arange(96, 1500, 0.01)
    best = t[np.argmin(test_cost * t - model.mean(t))]
    found = nl.release_time(known(model), test_cost=test_cost, fix_cost=1, field_cost=2, **FEW)
    assert found.estimate == pytest.approx(best, abs=0.01)


def test_a_short_late_piece_is_not_stepped_over():
    model = nl.PiecewiseConstant.family(edges=[0, 10, 90, 90.001, 96])(3, 0.1, 3, 0.1)
    assert nl.time_to_intensity(known(model), 1, **FEW).estimate == pytest.approx(90.001)


def test_the_profile_of_faults_left_keeps_to_the_bounds():
    left, data, b = nl.faults_left(CAPPED), CAPPED.data, np.geomspace(0.01, 0.3, 200_000)
    for value in (left.lower, left.upper):
        a = value * np.exp(12 * b)
        means = -np.diff(a[:, None] * np.exp(-np.outer(b, data.edges)))[a <= 200]
        best = stats.poisson.logpmf(data.counts, means).sum(axis=1).max()
        assert CAPPED.loglik - best == pytest.approx(stats.chi2.ppf(0.95, 1) / 2, abs=2e-3)


@pytest.mark.parametrize("name", ["mosul_power", "musa_sys1_daily"])
def test_the_time_at_which_a_rising_rate_overflows_is_no_release_time(name):
    fit = nl.fit(nl.load(name), nl.LogLinear)
    with pytest.raises(nl.NoEstimateError, match="always pays"):
        nl.release_time(fit, **COSTS, **FEW)
    with pytest.warns(nl.ResultWarning, match="never pays"):
        found = nl.release_time(fit, **COSTS | {"field_cost": 1}, **FEW)
    assert found.estimate == found.upper == fit.data.end


@pytest.mark.parametrize("weeks", [6, 9, 10, 11])
def test_a_rate_that_may_be_rising_has_no_latest_release_time(weeks):
    fit = nl.fit(nl.load("tandem").until(weeks), nl.LogLinear)
    assert nl.intervals(fit, level=0.9).loc["beta", "upper"] > 0
    assert nl.release_time(fit, **COSTS, rng=0).upper == np.inf


def test_a_formula_that_fails_far_ahead_still_has_its_best_time():
    class Logistic(nl.Model):
        a = nl.Parameter(100.0, above=0)
        b = nl.Parameter(0.2, above=0)

        def intensity(self, t):
            return 2 * self.a * self.b * np.exp(self.b * t) / (1 + np.exp(self.b * t)) ** 2

        def mean(self, t):
            return self.a * (np.exp(self.b * t) - 1) / (np.exp(self.b * t) + 1)

    fit = nl.fit(nl.load("tandem"), Logistic)
    for found in (nl.release_time(fit, **COSTS, **FEW), nl.time_to_intensity(fit, 0.5, **FEW)):
        assert fit.model.intensity(found.estimate) == pytest.approx(0.5, rel=1e-4)
        assert found.upper < 40


@pytest.mark.parametrize(("target", "limit"), [(1, "lower"), (250, "upper")])
def test_the_draws_do_not_step_over_a_narrow_piece(target, limit):
    times = np.r_[np.linspace(0.2, 9.8, 40), 20, 30, np.linspace(50.001, 50.099, 20), 70]
    family = nl.PiecewiseConstant.family(edges=[0, 10, 50, 50.1, 100])
    found = nl.time_to_intensity(nl.fit(nl.Events(times, end=100), family), target, rng=0)
    assert getattr(found, limit) == pytest.approx(50.1)  # its rate is from 122 to 309
