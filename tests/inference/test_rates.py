import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import nhpp_lab as nl

QUIET = nl.Events([], end=1000)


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


def test_watching_that_stopped_at_an_event_has_2n_degrees_on_both_sides():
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
def test_a_refusal_for_want_of_events_points_here(call, data):
    with pytest.raises(nl.NoEstimateError, match="rate_interval"):
        call(data)


def test_the_analysis_of_no_events_gives_the_bound():
    assert "under 0.002996" in nl.analyse(QUIET).sentences["Data"]


def test_a_side_must_be_one_of_three():
    with pytest.raises(nl.DataError, match="mean 'upper'"):
        nl.rate_interval(QUIET, side="up")
