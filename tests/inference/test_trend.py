"""Tests of a constant rate: their statistics, their levels and their power."""

import numpy as np
import pytest
from scipy import stats

import nhpp_lab as nl
from benchmarks import worlds
from nhpp_lab.inference.trend import TESTS, anderson_darling_tail
from tests.helpers import HOLED, JOINED, TEN, Z, assert_rate, near, printed, world_samples

MOSUL, BADUSH = nl.load("mosul_power"), nl.load("badush_mill")


@pytest.mark.parametrize(
    ("data", "method", "statistic", "pvalue"),
    [
        (MOSUL, "laplace", "1.79824", "0.072"),
        (MOSUL, "mil_hdbk_189", "75.4573", "0.99"),
        (BADUSH, "laplace", "0.26236", "0.79"),
        (nl.Events(BADUSH.times, end=130), "laplace", "0.49779", "0.62"),
        (nl.Events(BADUSH.times, end=305), "laplace", "-7.02", "0.00"),
    ],
)
def test_reference_values(data, method, statistic, pvalue):
    test = nl.trend_test(data, method=method)
    assert (test.statistic, test.pvalue) == (printed(statistic), printed(pvalue))


def test_the_other_statistics_against_their_definitions():
    def statistic(method):
        return nl.trend_test(MOSUL, method=method).statistic

    assert statistic("lewis_robinson") == pytest.approx(
        1.79824 / stats.variation(MOSUL.gaps, ddof=1), rel=1e-5
    )
    known = {"known_params": {"loc": 0, "scale": 765}, "n_mc_samples": 9, "rng": 0}
    assert statistic("anderson_darling") == pytest.approx(
        stats.goodness_of_fit(stats.uniform, MOSUL.times[:-1], **known).statistic
    )
    free = nl.Events(MOSUL.times[:-1], end=765)
    gain = nl.fit(free, nl.LogLinear).loglik - (38 * np.log(38 / 765) - 38)
    assert statistic("likelihood_ratio") == pytest.approx(2 * gain)
    assert nl.trend_test(free, method="likelihood_ratio").statistic == pytest.approx(2 * gain)


def test_the_tail_of_a_squared_has_the_known_mean_and_variance():
    z = np.linspace(0.02, 30, 3000)
    tail = np.array([anderson_darling_tail(x) for x in z])
    mean = 0.02 + np.trapezoid(tail, z)
    assert mean == pytest.approx(1, abs=1e-4)  # Σ 1/(j(j + 1))
    assert 0.02**2 + np.trapezoid(2 * z * tail, z) - mean**2 == pytest.approx(
        2 * (np.pi**2 - 9) / 3, abs=1e-4
    )


def steady_data(kind, rng):
    model = nl.Homogeneous(1)
    if kind == "counts":
        edges = np.array([5, 6, 10, 30, 35, 70])
        return nl.Counts(rng.poisson(np.diff(edges)), edges[1:], start=5)
    if kind == "fleet":
        stops = [{"end": 30}, {"events": 8}, {"start": 20, "end": 45}, {"start": 3, "events": 12}]
        return nl.Fleet([nl.simulate(model, rng=rng, **stop) for stop in stops])
    return nl.simulate(model, start=7, rng=rng, **{kind: 80})


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["end", "events", "fleet", "counts"])
def test_a_constant_rate_is_rejected_one_time_in_twenty(kind):
    rng = np.random.default_rng(0)
    sets = [steady_data(kind, rng) for _ in range(600)]
    for method in ["laplace", "likelihood_ratio"] if kind == "counts" else TESTS:
        size = np.mean([nl.trend_test(data, method=method).pvalue < 0.05 for data in sets])
        assert abs(size - 0.05) < Z * np.sqrt(0.05 * 0.95 / 600), method


@pytest.mark.parametrize("method", TESTS)
def test_a_strong_trend_is_found(method):
    assert nl.trend_test(nl.load("musa_sys1"), method=method).pvalue < 1e-6


def test_counts_all_at_one_end_have_a_likelihood_ratio():
    test = nl.trend_test(nl.Counts([9, 0, 0]), method="likelihood_ratio")
    assert test.statistic == pytest.approx(18 * np.log(3))


@pytest.mark.parametrize(
    ("data", "method", "message"),
    [
        (MOSUL, "laplas", "mean 'laplace'"),
        (nl.Counts([3, 4]), "mil_hdbk_189", "counts do not"),
        (nl.Counts([0, 0]), "laplace", "two events"),
        (nl.Events([4]), "laplace", "before the end"),
        (nl.Events([], end=4), "anderson_darling", "before the end"),
        (nl.Events([0, 2], end=4), "mil_hdbk_189", "event at 0"),
        (nl.Events([1, 4], end=4), "anderson_darling", "event at 4"),
        (nl.Events([1, 2, 3]), "lewis_robinson", "spread"),
    ],
)
def test_what_is_not_defined_says_why(data, method, message):
    with pytest.raises((nl.DataError, nl.NoEstimateError), match=message):
        nl.trend_test(data, method=method)


def test_the_likelihood_ratio_refuses_times_that_leave_it_infinite_or_empty():
    for data in (nl.Events([3, 3]), nl.Events([10, 10], end=10)):
        with pytest.raises(nl.DataError, match="infinite"):
            nl.trend_test(data, method="likelihood_ratio")
    with pytest.warns(nl.ResultWarning, match="ends at its last event"):
        fleet = nl.Fleet([nl.Events([2]), nl.Events([5])])
    with pytest.raises(nl.DataError, match="event before the end"):
        nl.trend_test(fleet, method="likelihood_ratio")


@pytest.mark.parametrize("method", ["mil_hdbk_189", "anderson_darling"])
def test_a_test_of_positions_skips_the_hole(method):
    assert nl.trend_test(HOLED, method=method).pvalue == pytest.approx(
        nl.trend_test(JOINED, method=method).pvalue
    )


def test_a_growing_exposure_is_no_trend():
    exposure = np.arange(1.0, 21)
    assert nl.trend_test(nl.Counts(3 * exposure, exposure=exposure)).statistic == pytest.approx(
        0, abs=1e-9
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("world", "settings"),
    [
        (worlds.constant, {"n": 50}),
        (worlds.overdispersed, {"intervals": 40, "mean": 20, "variance": 0.3}),
        (worlds.clusters, {"n": 200, "size": 5, "lag": 0.2}),
        (worlds.fleet, {"systems": 30, "each": 5, "variance": 0.7, "watched": 10}),
    ],
)
@pytest.mark.parametrize("method", ["auto", "pooled"])
def test_the_trend_test_holds_its_level_under_overdispersion(world, settings, method):
    tests = [nl.trend_test(data, method=method) for data in world_samples(world, 300, **settings)]
    assert_rate([test.pvalue < 0.05 for test in tests], 0.05, at_most=True)


def test_ageing_is_seen_across_systems_that_were_each_observed_briefly():
    fleets = world_samples(worlds.fleet, 30, systems=100, each=2, variance=0.2, beta=2.5, watched=2)
    assert all(
        (test := nl.trend_test(fleet)).pvalue < 0.05 and test.statistic > 0 for fleet in fleets
    )
    assert np.mean([nl.trend_test(fleet, method="laplace").pvalue < 0.05 for fleet in fleets]) < 0.3
    assert "different ages" in test.note


def test_the_likelihood_ratio_test_keeps_its_size_for_systems_that_stopped_at_an_event():
    rng, runs = np.random.default_rng(0), 500
    fleets = (nl.simulate(nl.Homogeneous(1), events=5, paths=8, rng=rng) for _ in range(runs))
    rejected = [nl.trend_test(x, method="likelihood_ratio").pvalue < 0.05 for x in fleets]
    assert near(np.mean(rejected), runs, 0.05)


def test_lewis_robinson_allows_for_the_uncertainty_in_a_few_gaps():
    few, many = (nl.trend_test(x, method="lewis_robinson") for x in (TEN, nl.load("mosul_power")))
    assert few.pvalue == pytest.approx(2 * stats.t.sf(abs(few.statistic), 9))
    assert many.pvalue == pytest.approx(2 * stats.norm.sf(abs(many.statistic)))


def cohorts(rng, beta, spread):
    """Thirty systems, each observed for one unit from an age up to 10. Older ones may be worse."""
    ages = rng.uniform(0, 10, 30)
    models = (nl.LogLinear(1.5 + spread * age, beta) for age in ages)
    pairs = zip(models, ages, strict=True)
    return nl.Fleet([nl.simulate(x, start=age, end=age + 1, rng=rng) for x, age in pairs])


@pytest.mark.parametrize("method", ["auto", "pooled", "likelihood_ratio"])
def test_a_difference_between_cohorts_is_not_called_ageing(method):
    rng = np.random.default_rng(0)
    tests = [nl.trend_test(cohorts(rng, 0, 0.15), method=method) for _ in range(100)]
    notes = [test.note for test in tests if test.pvalue < 0.05]
    assert len(notes) > 80
    assert_rate(["only between systems" not in note for note in notes], 0.025, at_most=True)


def test_a_trend_within_systems_is_called_that():
    assert "also shows within" in nl.trend_test(cohorts(np.random.default_rng(0), 0.6, 0)).note
    alike = nl.simulate(nl.PowerLaw(1, 2), end=3, paths=20, rng=0)
    assert "evidence is within systems" in nl.trend_test(alike).note


def test_a_small_difference_in_ages_can_carry_all_the_evidence():
    sizes = [(10, 50)] * 10 + [(11, 1100)] * 10
    fleet = nl.Fleet([nl.Events((np.arange(n) + 0.5) / n * end, end) for end, n in sizes])
    assert "only between systems" in nl.trend_test(fleet, method="likelihood_ratio").note
