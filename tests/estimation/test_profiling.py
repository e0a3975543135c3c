"""The search for profile limits, against scans and refits."""

import numpy as np
import pytest
import statsmodels.api as sm

import nhpp_lab as nl
from tests.helpers import DROP, MyGrowth, ScalarGrowth, Step, scan_steps

NTDS = nl.load("ntds")


class BareGrowth(MyGrowth):
    def intensity(self, t):
        return self.a * self.b * np.exp(-self.b * t)


@pytest.mark.slow
@pytest.mark.parametrize("copy", [MyGrowth, ScalarGrowth, BareGrowth])
def test_a_profile_that_levels_off_is_followed_for_a_copy_too(copy):
    def answers(data, family):
        try:
            fit = nl.fit(data, family)
        except nl.NoEstimateError:
            return []
        limits = nl.intervals(fit, level=0.99).to_numpy().ravel()
        return [*limits, nl.mtbf(fit).lower, nl.faults_left(fit).upper]

    paths = 2 if copy is BareGrowth else 20
    for data in [NTDS, *nl.simulate(nl.GoelOkumoto(34, 0.0058), end=250, paths=paths, rng=0)]:
        assert answers(data, copy) == pytest.approx(answers(data, nl.GoelOkumoto), rel=1e-4)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.filterwarnings("ignore:.*jump")
def test_the_interval_for_the_time_holds_every_plausible_patch(seed):
    data = nl.simulate(Step(1, 2, 50), end=100, rng=seed)
    (times, heights), row = scan_steps(data), nl.intervals(nl.fit(data, Step)).loc["time"]
    inside = times[2 * (heights.max() - heights) < 7.35]
    assert data.times[data.times < inside.min()].max() <= row.lower <= inside.min() * (1 + 1e-7)
    assert inside.max() * (1 - 1e-7) <= row.upper <= data.times[data.times > inside.max()].min()


@pytest.mark.filterwarnings("ignore:.*jump")
def test_the_profile_of_a_rate_lets_the_jump_move():
    data = nl.simulate(Step(1, 2, 50), end=100, rng=0)
    fit = nl.fit(data, Step)
    for value in nl.intervals(fit, method="profile").loc["after", ["lower", "upper"]]:
        t, n = np.repeat(data.times, 2)[1:], len(data)
        k = np.arange(2, 2 * n + 1) // 2
        best = (k * np.log(k / t) - k + (n - k) * np.log(value) - value * (100 - t)).max()
        assert fit.loglik - best == pytest.approx(1.920729, abs=1e-4)


@pytest.mark.parametrize("category", [1, 7, 13, 19])
def test_a_limit_among_twenty_categories_loses_the_drop_in_a_glm(category):
    """Category 7 has a single event, so its profile is far from quadratic."""
    rng = np.random.default_rng(0)
    codes, exposure = np.tile(np.arange(20), 5), rng.uniform(0.5, 2, 100)
    counts = rng.poisson(exposure * rng.uniform(2, 8, 20)[codes])
    counts[codes == 7] = [0, 0, 1, 0, 0]
    data = nl.Counts(counts, exposure=exposure, covariates={"kind": [f"k{i:02}" for i in codes]})
    fit, name = nl.fit(data, nl.Homogeneous, covariates=["kind"]), f"kind[k{category:02}]"
    design = np.c_[np.ones(100), np.eye(20)[codes, 1:]]

    def glm_loglik(columns, offset):
        glm = sm.GLM(counts, columns, sm.families.Poisson(), offset=np.log(exposure) + offset)
        return glm.fit(tol=1e-12).llf

    peak, others = glm_loglik(design, 0), np.delete(design, category, axis=1)
    row = nl.intervals(fit, method="profile", parameters=name).loc[name]
    assert row.lower < row.estimate < row.upper
    for limit in (row.lower, row.upper):
        held = glm_loglik(others, limit * design[:, category])
        assert peak - held == pytest.approx(DROP, abs=1e-4)


def test_a_step_moves_within_its_interval_of_counts_while_a_rate_is_profiled():
    counts = np.array([100, 100, 100, 97, 20, 20])
    fit = nl.fit(nl.Counts(counts), nl.ChangePoint, bounds={"time": (0.3, 5.7)})

    def loglik(before, after, time):
        early = np.clip(time - np.arange(6), 0, 1)
        means = before * early + after * (1 - early)
        return (counts * np.log(means) - means).sum(axis=-1)

    afters, times = np.meshgrid(np.linspace(15, 25, 201), np.linspace(3, 5, 2001))
    for limit in nl.intervals(fit).loc["before", ["lower", "upper"]]:
        best = loglik(limit, afters[..., None], times[..., None]).max()
        assert loglik(*fit.params.values()) - best == pytest.approx(DROP, abs=1e-3)
