"""Limits from draws of the parameters."""

import numpy as np
import pytest
from scipy import stats

import nhpp_lab as nl
from nhpp_lab.inference.sampling import draw_parameters, percentiles
from tests.helpers import assert_rate


@pytest.mark.parametrize(
    ("size", "tail", "rank"), [(999, 0.025, 25), (199, 0.025, 5), (39, 0.025, 1)]
)
def test_percentiles_leave_out_equal_tails_of_the_size_plus_one(size, tail, rank):
    values = np.random.default_rng(0).permutation(size) + 1.0
    assert percentiles(values, tail).tolist() == [rank, size + 1 - rank]


@pytest.mark.parametrize("weeks", [12, 20])
def test_the_smaller_model_on_an_edge_gets_its_part_of_the_draws(weeks):
    data = nl.load("tandem").until(weeks)
    fit = nl.fit(data, nl.InflectionS)
    root = np.sqrt(2 * max(fit.loglik - nl.fit(data, nl.GoelOkumoto).loglik, 0))
    draws, _ = draw_parameters(fit, 4000, 0)
    assert_rate(draws.values["c"] == 0, stats.norm.cdf(-root))


@pytest.mark.slow
def test_a_future_time_is_covered_when_the_truth_is_on_an_edge():
    truth, rng, misses = nl.InflectionS(330, 0.092, 0), np.random.default_rng(0), []
    for _ in range(200):
        fit = nl.fit(nl.simulate(truth, end=10, rng=rng), nl.InflectionS)
        found = nl.time_to_intensity(fit, truth.intensity(15), replications=199, rng=rng)
        misses.append(not found.lower <= 15 <= found.upper)
    assert_rate(misses, 0.05, at_most=True)
