"""Exact results for a constant rate and for the power law."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import nhpp_lab as nl
from tests.estimation.test_published import NIST
from tests.helpers import MyPower, Z, limits_of, printed

NTDS = nl.load("ntds")
QUIET = nl.Events([], end=1000)


def test_exact_intervals_for_a_rate_invert_the_poisson_distribution():
    lower, upper = limits_of(nl.fit(nl.Counts([3, 4]), nl.Homogeneous), "rate", method="exact")
    assert [stats.poisson.sf(6, 2 * lower), stats.poisson.cdf(7, 2 * upper)] == pytest.approx(
        [0.025] * 2
    )


@pytest.mark.slow
@pytest.mark.parametrize("stop", [{"events": 4}, {"end": 50}])
def test_exact_intervals_cover(stop):
    truth, sets, hits = nl.PowerLaw(0.05, 1.5), 500, []
    for data in nl.simulate(truth, paths=sets, rng=0, **stop):
        fit = nl.fit(data, nl.PowerLaw)
        table, now = nl.intervals(fit, method="exact", level=0.6), nl.mtbf(fit, level=0.6)
        values = [*truth.params.values(), 1 / truth.intensity(data.end)]
        hits.append(
            (np.append(table.lower, now.lower) < values)
            & (np.append(table.upper, now.upper) > values)
        )
    excess, allowed = np.mean(hits, axis=0) - 0.6, Z * np.sqrt(0.24 / sets)
    assert (excess > -allowed).all()
    assert (excess < allowed).all() if "events" in stop else excess[1] < allowed


def test_unbiased_beta():
    assert nl.unbiased_beta(NIST) == printed("0.483506")
    assert nl.unbiased_beta(nl.load("mosul_power")) == pytest.approx(1.033697 * 37 / 39)
    for data, message in ((nl.Events([1, 2]), "needs 2"), (nl.Counts([4, 5]), "time of each")):
        with pytest.raises(nl.DataError, match=message):
            nl.unbiased_beta(data)


def test_declaring_the_power_law_brings_its_exact_intervals():
    class Declared(MyPower):
        power_law_names = ("alpha", "beta")

    theirs, ours = (nl.intervals(nl.fit(NTDS, x), method="exact") for x in (Declared, nl.PowerLaw))
    assert theirs.to_numpy() == pytest.approx(ours.to_numpy(), rel=1e-5)


def test_no_failures_give_the_rule_of_three():
    found = nl.rate_interval(QUIET, side="upper")
    assert (found.estimate, found.lower, found.upper) == (0, 0, pytest.approx(np.log(20) / 1000))
    assert nl.rate_interval(QUIET).upper == pytest.approx(np.log(40) / 1000)
    assert (nl.rate_interval(QUIET, side="lower").lower, found.level) == (0, 0.95)


@given(st.integers(1, 500), st.floats(0.3, 0.999), st.floats(1e-3, 1e6))
def test_each_bound_leaves_its_tail_of_the_poisson_distribution(n, level, time):
    data = nl.Counts([n], [5 + time], start=5)
    both, upper, lower = (
        nl.rate_interval(data, level=level, side=s) for s in ("both", "upper", "lower")
    )
    tails = stats.poisson.cdf(n, time * np.array([both.upper, upper.upper]))
    assert tails == pytest.approx([(1 - level) / 2, 1 - level])
    tails = stats.poisson.sf(n - 1, time * np.array([both.lower, lower.lower]))
    assert tails == pytest.approx([(1 - level) / 2, 1 - level])
    assert (upper.lower, lower.upper, both.estimate) == (0, np.inf, pytest.approx(n / time))


def test_observation_that_ended_at_an_event_has_2n_degrees_on_both_sides():
    found = nl.rate_interval(nl.Events([3, 4, 9], start=1), level=0.9)
    assert [found.lower, found.upper] == pytest.approx(stats.chi2.ppf([0.05, 0.95], 6) / 16)


def test_a_fleet_pools_its_time_and_errs_on_the_safe_side_if_it_mixes_the_stops():
    fleet = nl.Fleet([nl.Events([], 7, start=2), nl.Events([1, 3])])
    assert nl.rate_interval(fleet).upper == pytest.approx(stats.chi2.ppf(0.975, 6) / 16)


@pytest.mark.parametrize("data", [QUIET, nl.Counts([0, 0, 0]), nl.Fleet([QUIET, QUIET])], ids=repr)
@pytest.mark.parametrize(
    "call",
    [
        lambda data: nl.fit(data, nl.Homogeneous),
        lambda data: nl.fit(data, nl.Periodic.family(period=2)),
        lambda data: nl.posterior(data, prior_events=0),
        nl.trend_test,
        nl.piecewise_mean,
        nl.kernel_intensity,
    ],
)
def test_a_refusal_for_want_of_events_points_to_rate_interval(call, data):
    with pytest.raises(nl.NoEstimateError, match="rate_interval"):
        call(data)


def test_the_analysis_of_no_events_gives_the_bound():
    assert "under 0.0030 " in nl.analyse(QUIET).sentences["Answer"]


def test_a_side_must_be_one_of_three():
    with pytest.raises(nl.DataError, match="mean 'upper'"):
        nl.rate_interval(QUIET, side="up")


def test_twelve_events_against_none():
    new, old = nl.Counts([0], exposure=100), nl.Counts([12], exposure=100)
    found = nl.compare_rates(new, old)
    assert (found.estimate, found.lower, found.upper) == (0, 0, printed("0.36"))
    assert found.pvalue == pytest.approx(2 * 0.5**12)
    back = nl.compare_rates(old, new)
    assert (back.estimate, back.lower, back.upper) == pytest.approx(
        (np.inf, 1 / found.upper, np.inf)
    )
    nothing = nl.compare_rates(QUIET, QUIET)
    assert np.isnan(nothing.estimate)
    assert (nothing.lower, nothing.upper, nothing.pvalue) == (0, np.inf, 1)


@given(st.integers(1, 300), st.integers(1, 300), st.floats(0.01, 100))
def test_two_rates_have_clopper_and_pearsons_limits(k, n, time):
    found = nl.compare_rates(nl.Counts([k], [time]), nl.Counts([n]), level=0.9)
    ends = np.array(stats.binomtest(k, k + n).proportion_ci(0.9))
    assert [found.lower, found.upper] == pytest.approx(ends / (1 - ends) / time, rel=1e-6)
    sides = [stats.binomtest(k, k + n, time / (1 + time), x).pvalue for x in ("less", "greater")]
    assert found.pvalue == pytest.approx(min(2 * min(sides), 1), rel=1e-6, abs=1e-200)


def test_two_records_that_ended_at_events_have_an_f_ratio():
    found = nl.compare_rates(nl.Events([1, 2, 5]), nl.Events([4, 9, 11, 20]))
    assert [found.lower, found.upper] == pytest.approx(3 * stats.f.ppf([0.025, 0.975], 6, 8))


def test_two_groups_of_unlike_systems_are_pointed_to_a_covariate():
    treated, control = (nl.load("rat_tumours").where(treated=x) for x in (1, 0))
    assert "covariate" in nl.compare_rates(treated, control).note
    assert not nl.compare_rates(treated, QUIET).note


def test_two_rates_need_one_unit_of_time():
    with pytest.raises(nl.DataError, match="days and b in hours"):
        nl.compare_rates(nl.Events([1], 5, unit="days"), nl.Events([1], 5, unit="hours"))
