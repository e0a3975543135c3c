"""A user's model whose rate jumps at a time that must be estimated."""

import numpy as np
import pytest
from scipy import special

import nhpp_lab as nl
from tests.helpers import printed, rescaled


class BareStep(nl.Model):
    before = nl.Parameter(1.0, above=0)
    after = nl.Parameter(1.0, above=0)
    time = nl.Parameter(5.0, above=0)

    def intensity(self, t):
        return np.where(t <= self.time, self.before, self.after)


class Step(BareStep):
    def mean(self, t):
        return self.before * np.minimum(t, self.time) + self.after * np.maximum(t - self.time, 0)


class Ratio(nl.Model):
    """The same curves with a scale, written for one number at a time."""

    rate = nl.Parameter(1.0, above=0)
    ratio = nl.Parameter(2.0, above=0)
    time = nl.Parameter(1.0, above=0, unit="time")

    def intensity(self, t):
        return self.rate * (1 if t < self.time else self.ratio)

    def mean(self, t):
        return self.rate * (min(t, self.time) + self.ratio * max(t - self.time, 0))


class Share(nl.Model):
    """Its jump is not at a parameter."""

    before = nl.Parameter(1.0, above=0)
    after = nl.Parameter(2.0, above=0)
    share = nl.Parameter(0.5, above=0, below=1)

    def intensity(self, t):
        return np.where(t <= 100 * self.share, self.before, self.after)

    def mean(self, t):
        time = 100 * self.share
        return self.before * np.minimum(t, time) + self.after * np.maximum(t - time, 0)


def scan(data, margin=1):
    """Return the time and the best log-likelihood for each side of each event."""
    n, times = len(data), np.repeat(data.times, 2)
    k = np.arange(1, 2 * n + 1) // 2
    times, k = (x[(k >= margin) & (k <= n - margin) & (times < data.end)] for x in (times, k))
    early = special.xlogy(k, k / (times - data.start))
    return times, early + special.xlogy(n - k, (n - k) / (data.end - times)) - n


def test_the_coal_mines():
    fit = nl.fit(nl.load("coal"), BareStep)
    assert [*fit.params.values(), fit.loglik] == list(
        map(printed, ["3.18055", "0.91628", "38.987", "-52.29573"])
    )


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("after", [0.1, 0.5, 0.7, 3])
def test_the_maximum_is_found_however_weak_the_jump(after, seed):
    stop = {"events": 60} if seed % 2 else {"end": 100, "start": 3 * seed}
    data = rescaled(nl.simulate(Step(0.5, after, 60), rng=seed, **stop), 10.0 ** (seed - 3))
    assert nl.fit(data, Step).loglik == pytest.approx(scan(data)[1].max(), abs=1e-6)


@pytest.mark.parametrize(("family", "rate"), [(Ratio, 0.5), (BareStep, 0.5), (Step, 50)])
def test_however_the_model_is_written_and_however_many_the_events(family, rate):
    data = nl.simulate(Step(rate, 1.3 * rate, 30), end=100, rng=0)
    assert nl.fit(data, family).loglik == pytest.approx(scan(data)[1].max(), abs=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_for_counts_the_jump_may_lie_inside_an_interval(seed):
    data = nl.simulate(Step(3, 1, 43), end=100, rng=seed).binned(10)
    best = max(nl.fit(data, Step, fixed={"time": t}).loglik for t in np.arange(30, 60.1, 0.5))
    assert nl.fit(data, Step).loglik > best - 1e-6


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.filterwarnings("ignore:.*jump")
def test_the_interval_for_the_time_holds_every_plausible_patch(seed):
    data = nl.simulate(Step(1, 2, 50), end=100, rng=seed)
    (times, heights), row = scan(data), nl.intervals(nl.fit(data, Step)).loc["time"]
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


def test_bounds_on_the_time_hold():
    data = nl.load("coal")
    times, heights = scan(data)
    fit = nl.fit(data, Step, bounds={"time": (85, 105)})
    assert fit.loglik == pytest.approx(heights[(times > 85) & (times < 105)].max())
    with pytest.warns(nl.ResultWarning, match="on its bound, 60"):
        nl.fit(data, Step, bounds={"time": (60, 105)})


def test_a_jump_that_cannot_be_scanned_is_owned_up_to():
    data = nl.simulate(Step(1, 3, 40), end=100, rng=0)
    with pytest.warns(nl.ResultWarning, match="may not be the optimum"):
        fit = nl.fit(data, Share)
    with pytest.warns(nl.ResultWarning, match="too narrow"):
        nl.intervals(fit, parameters="before")
    assert nl.fit(data, Share, fixed={"share": 0.4}).params["before"] == pytest.approx(
        np.sum(data.times <= 40) / 40
    )


def test_a_test_of_a_fitted_jump_warns_until_there_are_enough_events():
    truth, settings = Step(1, 4, 10), {"method": "gaps", "replications": 19, "rng": 0}
    few, many = (nl.simulate(truth, events=n, rng=0) for n in (149, 150))
    with pytest.warns(nl.ResultWarning, match="149 events and a fitted jump.*about 150 events"):
        nl.goodness_of_fit(nl.fit(few, Step), **settings)
    nl.goodness_of_fit(nl.fit(many, Step), **settings)  # any warning fails the test
    nl.goodness_of_fit(nl.fit(few, Step, fixed={"time": 10}), **settings)
