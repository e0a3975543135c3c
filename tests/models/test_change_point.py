"""`ChangePoint`: the time of the step and its interval, against a scan of all times."""

import numpy as np
import pytest
from scipy.special import xlogy

import nhpp_lab as nl


def stepped(seed):
    rng = np.random.default_rng(seed)
    paths = [nl.simulate(nl.ChangePoint(3, 1.2, 12), end=end, rng=rng).times for end in (30, 22)]
    first = nl.Events(paths[0][abs(paths[0] - 17) > 2], 30, unwatched=[(15, 19)])
    return nl.Fleet([first, nl.Events(paths[1], 22)])


def held_at(data, time):
    return nl.fit(data, nl.PiecewiseConstant.family(edges=[0, time, 99]))


@pytest.mark.parametrize("seed", range(4))
def test_the_step_is_the_best_of_all_times_within_the_margins(seed):
    data = stepped(seed)
    fit = nl.fit(data, nl.ChangePoint)
    t = np.sort(np.r_[data.times, data.times - 1e-9, 1.2, 27.6])  # 5% of the 48 that were observed
    t = t[(t >= 1.2) & (t <= 27.6)]
    logliks = np.array([held_at(data, time).loglik for time in t])
    assert fit.loglik == pytest.approx(logliks.max(), abs=1e-6)
    with pytest.warns(nl.ResultWarning, match="rough") if data.n_events < 60 else np.errstate():
        table = nl.intervals(fit)
    inside = np.flatnonzero(2 * (fit.loglik - logliks) < 7.35)
    lower, upper = table.loc["time", "lower":]
    assert np.append(0, t)[inside[0]] <= lower <= t[inside[0]] + 1e-8
    assert t[inside[-1]] - 1e-8 <= upper <= np.append(t, np.inf)[inside[-1] + 1]
    for limit in table.loc["after", "lower":]:
        families = (nl.PiecewiseConstant.family(edges=[0, time, 99]) for time in t[inside])
        best = max(nl.fit(data, family, fixed={"rate_2": limit}).loglik for family in families)
        assert 2 * (fit.loglik - best) == pytest.approx(3.8415, abs=1e-3)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("after", [0.1, 0.3])
def test_a_covariate_of_systems_that_were_observed_equally_moves_no_step(seed, after):
    """ℓ then falls into two parts, and the step's part is that of the pooled times."""
    paths = nl.simulate(nl.ChangePoint(0.1, after, 40), end=100, paths=6, rng=seed)
    fleet, seen = nl.Fleet(list(paths), covariates={"x": [0, 1] * 3}), np.sort(paths.times)
    t = np.union1d(np.linspace(5, 95, 90_001), np.r_[seen, seen - 1e-9].clip(5, 95))
    k = np.searchsorted(seen, t, "right")
    loglik = xlogy(k, k / t) + xlogy(len(seen) - k, (len(seen) - k) / (100 - t))
    lower, upper = t[loglik.max() - loglik < -np.log(1 - 0.95**0.5)][[0, -1]]
    expected = [t[loglik.argmax()], lower * (lower > 5), upper if upper < 95 else np.inf]
    for covariates in (None, ["x"]):
        fit = nl.fit(fleet, nl.ChangePoint, covariates=covariates)
        found = nl.intervals(fit, parameters="time").iloc[0]
        assert found.tolist() == pytest.approx(expected, abs=2e-3)


def test_a_step_inside_a_counted_interval_is_found():
    fit = nl.fit(nl.Counts([100, 100, 100, 70, 20, 20, 20]), nl.ChangePoint)
    assert fit.params == pytest.approx({"before": 100, "after": 20, "time": 3.625})


def test_the_interval_for_the_time_covers_at_its_level():
    paths = nl.simulate(nl.ChangePoint(3, 1, 40), end=100, paths=600, rng=0)
    limits = np.array(
        [nl.intervals(nl.fit(path, nl.ChangePoint), parameters="time").iloc[0] for path in paths]
    )
    covers = np.mean((limits[:, 1] <= 40) & (limits[:, 2] >= 40))
    assert abs(covers - 0.95) < 3.3 * (0.95 * 0.05 / 600) ** 0.5
