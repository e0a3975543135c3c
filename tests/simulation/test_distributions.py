"""Every method and model, against the distributions that theory gives."""

import functools
import itertools

import numpy as np
import pytest
from scipy import stats

import nhpp_lab as nl
from tests.helpers import ALPHA, MODELS, MyPower, Spike, Wave, Z

METHODS = ["inversion", "order_statistics", "thinning"]
PATHS = 2000
# Each model with a mean function that does not come from the package's own quadrature.
CASES = {model: model.mean for model in MODELS} | {
    MyPower(20, 0.3): lambda t: 20 * t**0.3,
    Wave(3, 0.9): lambda t: 3 * (t + 0.9 * (1 - np.cos(t))),
    Spike(6.283): lambda t: 2 * t + 2000 * np.clip(t - 6.278, 0, 0.01),
}
ENDLESS = [model for model in CASES if np.isinf(model.mean(np.inf))]
every_method = pytest.mark.parametrize("method", METHODS)
every_model = pytest.mark.parametrize("model", CASES, ids=repr)


@functools.cache
def drawn(model, method, **stop):
    return nl.simulate(model, method=method, paths=PATHS, rng=METHODS.index(method), **stop)


def assert_sorted(fleet):
    assert (np.diff(fleet.times)[np.diff(fleet.spans.row) == 0] >= 0).all()


def assert_uniform(values):
    assert stats.kstest(values, "uniform").pvalue > ALPHA


@every_method
@every_model
@pytest.mark.parametrize("start", [0, 2])
def test_stopping_at_a_time(model, method, start):
    fleet, mean = drawn(model, method, start=start, end=10), CASES[model]
    total = mean(10) - mean(start)
    assert_sorted(fleet)
    assert_uniform((mean(fleet.times) - mean(start)) / total)
    early = fleet.until(4).sizes
    late = fleet.sizes - early
    for counts, expected in ((fleet.sizes, total), (late, mean(10) - mean(4))):
        assert abs(counts.mean() - expected) < Z * np.sqrt(expected / PATHS)
        assert abs(counts.var(ddof=1) - expected) < Z * np.sqrt(
            (expected + 2 * expected**2) / PATHS
        )
    assert abs(np.corrcoef(early, late)[0, 1]) < Z / np.sqrt(PATHS)


@every_method
@pytest.mark.parametrize("model", ENDLESS, ids=repr)
def test_stopping_after_n_events(model, method):
    fleet = drawn(model, method, events=25)
    readings = CASES[model](fleet.times).reshape(PATHS, 25)
    assert fleet.stopped_at_event.all()
    assert (fleet.ends == fleet.times[24::25]).all()
    assert_uniform(stats.expon.cdf(np.diff(readings, prepend=0)).ravel())
    assert_uniform(stats.gamma.cdf(readings[:, -1], 25))


@every_method
@every_model
def test_a_given_count_by_a_given_time(model, method):
    fleet = drawn(model, method, end=10, events=7)
    shares = (CASES[model](fleet.times) / CASES[model](10)).reshape(PATHS, 7)
    assert not fleet.stopped_at_event.any()
    assert_sorted(fleet)
    assert_uniform(shares.ravel())
    assert_uniform(stats.beta.cdf(shares[:, 1], 2, 6))


@every_model
def test_the_methods_agree_with_each_other(model):
    for a, b in itertools.combinations([drawn(model, m, start=0, end=10) for m in METHODS], 2):
        assert stats.ks_2samp(a.times, b.times).pvalue > ALPHA
        assert stats.ttest_ind(a.sizes, b.sizes).pvalue > ALPHA


@pytest.mark.parametrize("stop", [{"end": 10}, {"events": 9}, {"end": 10, "events": 9}])
def test_thinning_under_a_constant_bound(stop):
    model = Wave(3, 0.9)
    ours = nl.simulate(model, bound=7, paths=PATHS, rng=0, **stop)
    exact = nl.simulate(model, paths=PATHS, rng=1, **stop)
    for i in (0, 8):
        ith = [fleet.times[np.cumsum(fleet.sizes) - fleet.sizes + i] for fleet in (ours, exact)]
        assert stats.ks_2samp(*ith).pvalue > ALPHA


@every_method
def test_a_late_window_of_a_falling_rate(method):
    model = nl.LogLinear(alpha=103, beta=-0.1)  # m(1000) is 10⁴⁵, and 127 events are to come
    times = nl.simulate(model, start=1000, end=1010, paths=100, method=method, rng=0).times
    assert_uniform(np.expm1(-0.1 * (times - 1000)) / np.expm1(-1))


def test_a_low_bound_gives_the_rate_that_is_cut_off_at_it():
    with pytest.warns(nl.ResultWarning, match="loses 25 events"):  # the triangle of 2t above 10
        fleet = nl.simulate(
            nl.PowerLaw(1, 2), end=10, bound=10, allow_loss=True, paths=PATHS, rng=0
        )
    assert abs(fleet.sizes.mean() - 75) < Z * np.sqrt(75 / PATHS)
