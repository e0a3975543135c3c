import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nhpp_lab as nl
from nhpp_lab.simulation.envelope import check_bound, envelope, survey
from nhpp_lab.simulation.inversion import unit_rate_until
from tests.helpers import MODELS, Spike, Wave

METHODS = ["inversion", "order_statistics", "thinning"]


@pytest.mark.parametrize("method", METHODS)
def test_a_seed_repeats_and_the_result_is_valid_data(method):
    first, again = (nl.simulate(MODELS[1], end=10, method=method, rng=3) for _ in range(2))
    assert first == again == nl.Events(first.times, end=10)
    stopped = nl.simulate(MODELS[1], events=1, method=method, rng=np.random.default_rng(3))
    assert stopped == nl.Events(stopped.times)
    assert nl.simulate(nl.Homogeneous(1e-12), end=1, method=method, paths=3, rng=0).n_events == 0


def test_a_path_is_never_cut_short():
    class Hasty:
        def standard_exponential(self, shape):
            return np.full(shape, 0.125)

    assert unit_rate_until(10, 2, Hasty())[1].tolist() == [79, 79]


@given(
    st.sampled_from([*MODELS, Wave(3, 1), nl.LogLinear(-600, 6)]),
    st.floats(0, 9),
    st.floats(1e-3, 90),
)
def test_the_automatic_bound_holds_and_wastes_little(model, start, width):
    cover = envelope(model, start, start + width, None)
    t = np.linspace(start, start + width, 5000)[1:-1]
    assert (model.intensity(t) <= cover.heights[np.searchsorted(cover.edges, t) - 1]).all()
    assert cover.levels[-1] <= 1.5 * model.expected(start + width, start=start)


def test_a_peak_that_the_grid_misses_is_refused_when_a_candidate_finds_it():
    class Needle(nl.Model):
        def intensity(self, t):
            return 1 + 5 * (np.abs(t - 0.123456) < 2e-6)

    assert envelope(Needle(), 0, 1, None).heights.max() < 2
    with pytest.raises(nl.DataError, match="too narrow.*bound="):  # 17 candidates are due there
        nl.simulate(Needle(), end=1, method="thinning", paths=4_000_000, rng=0)


def test_thin_shows_its_working():
    model = nl.DelayedS(30, 0.5)
    path = nl.thin(model, end=10, bound=6, rng=4)
    assert path.events == nl.simulate(model, end=10, bound=6, rng=4)
    assert (path.kept == (path.marks < model.intensity(path.candidates))).all()
    assert 0 < len(path.events) < len(path.candidates)
    assert nl.thin(Wave(3, 1), events=5, bound=60, rng=4).kept[-1]


def test_lazims_bound_loses_few_events():
    crossing = (3 / 0.4) ** -5  # where 0.4·t^(−0.2) falls to 3
    lost = nl.thin(nl.PowerLaw(0.5, 0.8), end=12.9, bound=3, allow_loss=True, rng=0).lost
    assert lost == pytest.approx(0.5 * crossing**0.8 - 3 * crossing, rel=1e-6)
    assert round(lost, 5) == 3e-5


class Dips(nl.Model):
    def intensity(self, t):
        return 5 - t


class Fades(nl.Model):
    def intensity(self, t):
        return 9 * np.exp(-t)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (MODELS[0], {}, "when to stop"),
        (nl.PowerLaw, {"end": 1}, "class PowerLaw"),
        (MODELS[0], {"end": -1}, "end is -1"),
        (MODELS[0], {"end": np.inf}, "finite"),
        (MODELS[0], {"events": 2.5}, "whole"),
        (MODELS[0], {"events": 1, "paths": 0}, "paths is 0"),
        (MODELS[0], {"end": 1e-9, "paths": 10**9}, "limit"),
        (MODELS[0], {"end": 1, "rng": "seed"}, "Generator"),
        (MODELS[0], {"end": 1e8}, "events is 500,000,000"),
        (MODELS[0], {"events": 10**5, "paths": 10**4}, "events is 1,000,000,000"),
        (nl.LogLinear(0, 100), {"end": 100}, "events is inf"),
        (nl.LogLinear(3, -0.3), {"events": 5}, "only 66.95 events"),
        (nl.GoelOkumoto(1000, 1), {"events": 5}, "only 1000 events"),
        (Fades(), {"events": 5}, "only 9 events"),
        (nl.PowerLaw(1, 0.001), {"events": 50}, "too long"),
        (Dips(), {"end": 10}, "never be negative"),
        (Dips(), {"events": 50}, "never be negative"),
    ],
)
def test_bad_requests_are_refused(model, options, message, method):
    with pytest.raises(nl.DataError, match=message):
        nl.simulate(model, method=method, **options)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (nl.PowerLaw(0.5, 0.8), {"end": 10, "bound": 3}, "is inf at t = 0.*allow_loss"),
        (nl.DelayedS(30, 0.3), {"end": 10, "bound": 3.31}, "is 3.311 at t = 3.33333"),
        (nl.InflectionS(70, 0.9, 40), {"end": 10, "bound": 16.1}, "at t = 4.098"),
        (Spike(6.283), {"end": 10, "bound": 50}, "is 2002 at t = 6.27"),
        (nl.PowerLaw(1, 2), {"events": 25, "bound": 10.1, "paths": 100}, "above the bound"),
        (MODELS[0], {"end": 10, "bound": 1e9}, "candidates is 10,000,000,000"),
        (MODELS[0], {"end": 10, "events": 5, "bound": 1e9}, "candidates is 1,000,000,000"),
        (MODELS[0], {"end": 10, "bound": 0}, "bound is 0"),
        (MODELS[0], {"end": 10, "bound": 9, "method": "inversion"}, "no meaning"),
        (MODELS[0], {"end": 10, "method": "thining"}, "mean 'thinning'"),
    ],
)
def test_bad_bounds_are_refused(model, options, message):
    with pytest.raises(nl.DataError, match=message):
        nl.simulate(model, rng=0, **options)


def test_a_bound_is_checked_as_far_as_the_longest_path_runs():
    class Late(nl.Model):
        """Five events are due by time 5. The pulse is too short for a candidate to land in."""

        jumps = (7, 7 + 1e-9)

        def intensity(self, t):
            return 1 + 9 * ((t > 7) & (t <= 7 + 1e-9))

    with pytest.raises(nl.DataError, match="is 10 at t = 7"):
        nl.simulate(Late(), events=5, bound=2, paths=200, rng=0)


@pytest.mark.parametrize("centre", 100_000 + 17.013 * np.arange(1, 6))
def test_a_bound_is_checked_closely_in_a_window_that_starts_late(centre):
    with pytest.raises(nl.DataError, match="is 2002 at"):
        check_bound(*survey(Spike(centre), 100_000, 100_100), 50)
