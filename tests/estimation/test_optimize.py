"""The general search: distant optima, estimates that diverge, and the time of a jump."""

import math

import numpy as np
import pytest

import nhpp_lab as nl
from tests.helpers import (
    COPIES,
    MODELS,
    BareStep,
    MyInflection,
    MyPower,
    Step,
    printed,
    rescaled,
    samples,
    scan_steps,
)

NTDS = nl.load("ntds")


def test_an_optimum_at_c_zero_is_a_proper_estimate():
    data = nl.load("musa_sys1")
    expected = nl.fit(data, nl.GoelOkumoto).params | {"c": 0}
    assert nl.fit(data, nl.InflectionS).params == pytest.approx(expected, rel=1e-6, abs=0)


def test_a_barely_falling_rate_still_has_an_estimate():
    counts = nl.Counts([1001, 1000])  # so e^(−b) = 1000/1001
    assert nl.fit(counts, nl.GoelOkumoto).params["b"] == pytest.approx(math.log(1.001), rel=1e-3)


@pytest.mark.filterwarnings("ignore:The window begins")
@pytest.mark.parametrize(
    ("data", "family", "message"),
    [
        (nl.load("mosul_power"), nl.InflectionS, "c grows without limit"),
        (nl.load("valve_seats"), nl.GoelOkumoto, "b falls toward 0"),
        (nl.Events([7, 8, 9, 10]), nl.DelayedS, "b falls toward 0"),
        (nl.Events([5, 5, 5]), nl.PowerLaw, "beta grows"),
        (nl.Events([5, 5, 5]), nl.LogLinear, "beta grows"),
        (nl.Counts([9, 0, 0]), nl.PowerLaw, "beta falls"),
        (nl.Counts([9, 0, 0]), nl.LogLinear, "beta falls"),
        (nl.Counts([9, 0, 0]), nl.GoelOkumoto, "b grows"),
        (nl.Counts([9, 0, 0]), nl.DelayedS, "b grows"),
        (nl.Counts([0, 0, 9]), nl.PowerLaw, "beta grows"),
        (nl.Counts([0, 0, 9]), MyPower, "no finite estimate|converge"),
        (nl.Counts([0, 4, 5, 0]), nl.InflectionS, "no finite estimate|converge"),
        (nl.Counts([4, 4, 4, 4]), nl.InflectionS, "no finite estimate"),
        (nl.Events([1, 1.2, 1.3, 9], start=1), nl.PowerLaw, "beta falls"),
    ],
)
def test_a_fit_that_diverges_is_never_returned(data, family, message):
    with pytest.raises(nl.NoEstimateError, match=message):
        nl.fit(data, family)


@pytest.mark.filterwarnings("ignore:The window begins")
@pytest.mark.parametrize("family", [nl.PowerLaw, nl.LogLinear])
@pytest.mark.parametrize("n", [3, 10, 200])
@pytest.mark.parametrize("t", [0.001, 0.7, 123.4, 1e6])
def test_a_likelihood_with_no_upper_limit_is_not_followed_into_rounding_errors(t, n, family):
    at_the_end = nl.Events([t] * n)
    for data, motion in [
        (at_the_end, "beta grows"),
        (nl.Fleet([at_the_end, nl.Events([], end=t / 2)]), "beta grows"),
        (nl.Events([t] * n, start=t, end=2 * t), "beta falls"),
    ]:
        with pytest.raises(nl.NoEstimateError, match=motion):
            nl.fit(data, family)


def outcome(data, family, criterion):
    try:
        return nl.fit(data, family, criterion=criterion).model.mean([2, 5, 9]).tolist()
    except nl.NoEstimateError:
        return []


@pytest.mark.parametrize("criterion", ["likelihood", "least_squares"])
@pytest.mark.parametrize("truth", MODELS, ids=repr)
@pytest.mark.parametrize("copy", COPIES)
def test_a_copy_has_our_estimate_and_has_none_where_we_have_none(copy, truth, criterion):
    for data in samples(truth).values():
        ours = outcome(data, COPIES[copy], criterion)
        assert outcome(data, copy, criterion) == pytest.approx(ours, rel=1e-4)


def test_an_optimum_far_beyond_every_start_is_followed():
    data = nl.simulate(nl.InflectionS(200, 4, 1e12), end=10, rng=0)
    assert nl.fit(data, MyInflection).params == pytest.approx(
        nl.fit(data, nl.InflectionS).params, rel=1e-3
    )


def test_starting_values_may_be_single_numbers():
    class Guided(MyInflection):
        @classmethod
        def starting_values(cls, start, end):
            return {"b": np.array([1, 3, 9]) / end, "c": 1.0}

    assert nl.fit(NTDS, Guided).loglik == pytest.approx(nl.fit(NTDS, nl.InflectionS).loglik)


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
    assert nl.fit(data, Step).loglik == pytest.approx(scan_steps(data)[1].max(), abs=1e-6)


@pytest.mark.parametrize(("family", "rate"), [(Ratio, 0.5), (BareStep, 0.5), (Step, 50)])
def test_however_the_model_is_written_and_however_many_the_events(family, rate):
    data = nl.simulate(Step(rate, 1.3 * rate, 30), end=100, rng=0)
    assert nl.fit(data, family).loglik == pytest.approx(scan_steps(data)[1].max(), abs=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_for_counts_the_jump_may_lie_inside_an_interval(seed):
    data = nl.simulate(Step(3, 1, 43), end=100, rng=seed).binned(10)
    best = max(nl.fit(data, Step, fixed={"time": t}).loglik for t in np.arange(30, 60.1, 0.5))
    assert nl.fit(data, Step).loglik > best - 1e-6


def test_bounds_on_the_time_hold():
    data = nl.load("coal")
    times, heights = scan_steps(data)
    fit = nl.fit(data, Step, bounds={"time": (85, 105)})
    assert fit.loglik == pytest.approx(heights[(times > 85) & (times < 105)].max())
    with pytest.warns(nl.ResultWarning, match="on its bound, 60"):
        nl.fit(data, Step, bounds={"time": (60, 105)})


def test_a_jump_that_cannot_be_scanned_is_owned_up_to():
    data = nl.simulate(Step(1, 3, 40), end=100, rng=0)
    with pytest.warns(nl.ResultWarning, match="may not be the optimum"):
        fit = nl.fit(data, Share)
    ours = nl.intervals(fit, parameters="before").loc["before"]
    assert ours.lower < np.sum(data.times <= 40) / 40 < ours.upper
    assert nl.fit(data, Share, fixed={"share": 0.4}).params["before"] == pytest.approx(
        np.sum(data.times <= 40) / 40
    )
