"""Posteriors, against prior × likelihood summed on a grid."""

import numpy as np
import pytest
from scipy import stats

import nhpp_lab as nl


def test_a_constant_rate():
    fleet = nl.Fleet([nl.Events([1, 2, 6], end=8), nl.Events([], start=1, end=5)])
    rate = np.arange(0.0005, 4, 0.001)
    weights = stats.gamma.pdf(rate, 2, scale=1 / 3) * rate**3 * np.exp(-12 * rate)
    weights /= weights.sum()
    result = nl.posterior(fleet, prior_events=2, prior_time=3)
    row = result.table.iloc[0]
    assert row["mean"] == pytest.approx(weights @ rate)
    assert weights[rate < row["upper"]].sum() == pytest.approx(0.975, abs=2e-4)
    chances = stats.poisson.pmf(np.arange(60)[:, None], 7 * rate) @ weights  # 2 + 5 more
    count = result.predict(until=10)
    np.testing.assert_allclose(count.pmf(range(60)), chances, atol=1e-9)
    assert [count.lower, count.upper] == np.searchsorted(chances.cumsum(), [0.025, 0.975]).tolist()


@pytest.mark.parametrize("end", [None, 3.0])
def test_the_power_law(end):
    data = nl.Events([0.2, 0.5, 1.1, 1.3, 1.9, 2.0, 2.4], end)
    # The prior 1/(αβ) is flat in the logarithms.
    alpha, beta = np.exp(np.mgrid[-12:5:1500j, -5:2.7:700j])
    weights = (alpha * beta) ** 7 * data.times.prod() ** beta * np.exp(-alpha * data.end**beta)
    weights /= weights.sum()
    result = nl.posterior(data, nl.PowerLaw, level=0.9)
    for values, (_, row) in zip((alpha, beta), result.table.iterrows(), strict=True):
        assert row["mean"] == pytest.approx((weights * values).sum())
        below = [weights[values < row[name]].sum() for name in ("lower", "median", "upper")]
        assert below == pytest.approx([0.05, 0.5, 0.95], abs=7e-3)  # half of the grid's step
    count, ahead = result.predict(until=4), alpha * (4**beta - data.end**beta)
    assert count.estimate == pytest.approx((weights * ahead).sum(), rel=1e-5)
    for k in (0, 3, 12):
        assert count.pmf(k) == pytest.approx((weights * stats.poisson.pmf(k, ahead)).sum())
    assert result.predict(until=1e9).estimate == np.inf


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: nl.posterior(nl.load("tandem"), nl.PowerLaw), "closed form"),
        (lambda: nl.posterior(nl.Events([], 5), nl.PowerLaw), "no posterior"),
        (lambda: nl.posterior(nl.Events([0, 1], 5), nl.PowerLaw), "time 0"),
        (lambda: nl.posterior(nl.Events([], 5), prior_events=0), "no posterior"),
        (lambda: nl.posterior(nl.Events([], 5), prior_time=-1), "prior_time is -1"),
        (lambda: nl.posterior(nl.Events([], 5)).predict(until=4), "later time"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises((nl.DataError, nl.NoEstimateError), match=message):
        call()
