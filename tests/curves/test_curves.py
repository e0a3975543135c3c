"""The nonparametric estimates, against naive loops."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import nhpp_lab as nl
from tests.helpers import ALPHA, MODELS, Z, printed, rescaled, samples

RATS = nl.load("rat_tumours")


@st.composite
def fleets(draw):
    """Whole-number times, so that there are ties with each other and with entries and exits."""
    systems = [nl.Events([], end=20)]
    for _ in range(draw(st.integers(1, 6))):
        start = draw(st.integers(0, 10))
        end = draw(st.integers(start + 1, 20))
        times = draw(st.lists(st.integers(start + 1, end), max_size=6))
        systems.append(nl.Events(times, end, start=start))
    return nl.Fleet(systems)


@given(fleets())
def test_the_mean_cumulative_function_is_lawless_and_nadeaus(fleet):
    curve, mean, parts = nl.mean_cumulative(fleet), 0, np.zeros(len(fleet))
    for t in range(21):
        watched = np.array([system.start < t <= system.end for system in fleet])
        events = np.array([np.sum(system.times == t) for system in fleet])
        if watched.any():
            mean += events.sum() / watched.sum()
            parts += watched * (events - events.sum() / watched.sum()) / watched.sum()
        assert curve.at(t) == pytest.approx(mean)
        assert curve.at(t, column="se") ** 2 == pytest.approx(parts @ parts, abs=1e-12)


def test_valve_seats():
    assert nl.mean_cumulative(nl.load("valve_seats")).at(400) == printed("0.658537")


def test_the_standard_errors_give_surpyvals_documented_bounds():
    fleet = nl.Fleet([nl.Events([3, 9, 20, 35, 56], 60), nl.Events([11, 44], 60)])
    curve = nl.mean_cumulative(fleet)
    factors = np.exp(stats.norm.ppf(0.975) * curve.at([10, 60], column="se") / curve.at([10, 60]))
    assert curve.at([10, 60]) / factors == pytest.approx([0.25009765, 1.93248007])
    assert curve.at([10, 60]) * factors == pytest.approx([3.99843816, 6.33900458])


def test_an_event_at_entry_counts_and_a_hole_is_reported():
    fleet = nl.Fleet([nl.Events([0, 1], end=2), nl.Events([5], start=5, end=7)])
    with pytest.warns(nl.ResultWarning, match="from 2 to 5"):
        assert nl.mean_cumulative(fleet).at([0, 7]).tolist() == [1, 3]


def test_the_piecewise_mean():
    fleet = nl.Fleet([nl.Events([1, 6], end=10), nl.Events([4], end=10)])
    assert nl.piecewise_mean(fleet).at([0, 1, 5, 10]) == pytest.approx([0, 3 / 8, 15 / 16, 3 / 2])
    assert nl.piecewise_mean(nl.Events([1, 4])).at([1, 2.5, 4]).tolist() == [1, 1.5, 2]
    assert nl.piecewise_mean(nl.Events([0, 2, 2], end=3)).at([0, 2, 3]).tolist() == [0, 1.875, 3]
    assert nl.piecewise_mean(nl.Counts([4, 0, 2])).at([0.5, 2.5]).tolist() == [2, 5]


@pytest.mark.parametrize("method", ["inversion", "thinning"])
@pytest.mark.parametrize("data", [nl.Counts([4, 0, 2], start=1), nl.Events([1, 3.5], 4)], ids=repr)
def test_it_can_be_simulated_from(data, method):
    curve, n = nl.piecewise_mean(data), data.n_events
    drawn = nl.simulate(curve.model, end=4, paths=2000, method=method, rng=0)
    assert abs(drawn.n_events - 2000 * n) < Z * (2000 * n) ** 0.5
    assert stats.kstest(curve.at(drawn.times) / n, "uniform").pvalue > ALPHA


def naive_kernel(t, times, data, h):
    watched = sum(
        stats.norm.cdf(e, t, h) - stats.norm.cdf(s, t, h)
        for s, e in np.c_[data.spans.start, data.spans.stop]
    )
    return stats.norm.pdf(np.subtract.outer(t, times), 0, h).sum(axis=-1) / watched


@pytest.mark.parametrize("kind", ["time-truncated", "late start", "fleet"])
@pytest.mark.parametrize("h", [0.05, 0.8, 50])
def test_the_kernel_estimate_is_the_plain_sum(kind, h):
    data = samples(MODELS[1])[kind]
    t = np.linspace(data.start, data.end, 77)
    exact = naive_kernel(t, data.times, data, h)
    estimate = nl.kernel_intensity(data, bandwidth=h).at(t)
    np.testing.assert_allclose(estimate, exact, atol=1e-3 * exact.max())


def test_a_constant_rate_has_no_dip_at_the_ends():
    assert np.allclose(nl.kernel_intensity(nl.Counts([7] * 9), bandwidth=2).table["estimate"], 7)
    paths = nl.simulate(nl.Homogeneous(50), end=10, paths=400, rng=0)
    rows = np.array(
        [nl.kernel_intensity(path, bandwidth=1).table.iloc[[0, 256, -1]] for path in paths]
    )
    assert (abs(rows[..., 1].mean(axis=0) - 50) < Z * rows[..., 1].std(axis=0) / 20).all()
    covered = ((rows[..., 2] < 50) & (rows[..., 3] > 50)).mean(axis=0)
    assert (abs(covered - 0.95) < Z * (0.95 * 0.05 / 400) ** 0.5).all()


def test_the_bandwidth_is_the_one_that_a_naive_cross_validation_prefers():
    data = nl.simulate(nl.Periodic.family(period=5)(2.5, 1, 0), end=10, rng=0)
    t = np.linspace(0, 10, 2001)

    def loss(h):
        others = [
            naive_kernel(x, np.delete(data.times, i), data, h) for i, x in enumerate(data.times)
        ]
        return np.trapezoid(naive_kernel(t, data.times, data, h) ** 2, t) - 2 * sum(others)

    h = nl.kernel_intensity(data).bandwidth
    assert loss(h) < min(loss(h * factor) for factor in (0.3, 0.85, 1.15, 3))
    assert nl.kernel_intensity(rescaled(data, 1e6)).bandwidth == pytest.approx(1e6 * h)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: nl.kernel_intensity(nl.load("coal"), bandwidth=0), "bandwidth is 0"),
        (lambda: nl.kernel_intensity(nl.load("coal"), bandwidth=1e-9), "too narrow"),
        (lambda: nl.kernel_intensity(nl.Events([1, 2], 3)), "Give bandwidth"),
        (lambda: nl.mean_cumulative(nl.load("coal")), "piecewise_mean"),
        (lambda: nl.piecewise_mean(nl.Events([], 3)), "no events"),
        (lambda: nl.piecewise_mean(nl.load("coal")).at(200), "in the window"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(nl.DataError, match=message):
        call()


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_kernel_estimate_is_the_same_in_any_unit(unit):
    data = nl.load("coal")
    usual = nl.kernel_intensity(data, bandwidth=8).table["estimate"]
    other = nl.kernel_intensity(rescaled(data, unit), bandwidth=8 * unit).table["estimate"]
    assert (other * unit).to_numpy() == pytest.approx(usual.to_numpy())


def test_no_events_yet_do_not_pin_a_curve_to_zero():
    curve = nl.piecewise_mean(nl.Counts([0, 0, 5]))
    assert curve.at(2, column="upper") == pytest.approx(np.log(40))


def test_a_mean_curve_is_the_same_however_the_spans_are_cut():
    fleet = nl.load("valve_seats")
    whole = nl.mean_cumulative(fleet).table
    cut = nl.Fleet([nl.Events.from_spans(x.times, [0, 200], [200, x.end]) for x in fleet])
    assert nl.mean_cumulative(cut).table.to_numpy() == pytest.approx(whole.to_numpy())
    doubled = nl.Fleet([nl.Events(x.times, x.end, exposure=2) for x in fleet])
    assert nl.mean_cumulative(doubled).table["se"].to_numpy() == pytest.approx(whole["se"] / 2)
    counted = nl.Fleet([x.until(85).binned(5) for x in RATS])
    totals = np.array([x.n_events for x in counted])
    last = nl.mean_cumulative(counted).table.iloc[-1]
    assert [last["estimate"], last["se"]] == pytest.approx([totals.mean(), totals.std() / 48**0.5])


def test_curves_through_counts_divide_by_the_exposure():
    data = nl.Counts([2, 8, 4, 20, 2], exposure=[1, 4, 2, 10, 1])
    assert nl.piecewise_mean(data).at([1, 2.5, 5]) == pytest.approx([2, 5, 10])
    assert nl.kernel_intensity(data, bandwidth=1).at([1, 2.5, 5]) == pytest.approx(2)
    assert nl.regress_counts(data).model.intensity([0, 5]) == pytest.approx(2)


def unlike_systems(size, rng):
    """Each expects 20 events on (0, 10], times a gamma multiplier of variance 0.3."""
    rates = 2 * rng.gamma(1 / 0.3, 0.3, size)
    return nl.Fleet([nl.simulate(nl.Homogeneous(rate), end=10, rng=rng) for rate in rates])


def test_the_bounds_of_a_few_systems_are_students_on_the_log_scale():
    counts = np.array([3, 20, 9, 14])
    fleet = nl.Fleet([nl.Events(np.linspace(1, 9, n), end=10) for n in counts])
    factor = np.exp(stats.t.ppf(0.975, 3) * stats.sem(counts) / counts.mean())
    row = nl.mean_cumulative(fleet).table.iloc[-1]
    assert [row.lower, row.upper] == pytest.approx([counts.mean() / factor, counts.mean() * factor])


def test_systems_that_agree_by_chance_get_poisson_bounds():
    row = nl.mean_cumulative(nl.Fleet([nl.Events([1, 2, 3], end=10)] * 3)).table.iloc[-1]
    assert (row.se, row.upper) == pytest.approx((0, 3 * np.exp(1.96 / 9**0.5)), abs=1e-3)


def test_the_poisson_kernel_band_of_a_fleet_is_that_of_its_merged_events():
    fleet = unlike_systems(5, np.random.default_rng(0))
    merged = nl.kernel_intensity(nl.Events(np.sort(fleet.times), 10), bandwidth=2)
    poisson, robust = (nl.kernel_intensity(fleet, bandwidth=2, dispersion=x) for x in (1, "auto"))
    assert poisson.table["upper"].to_numpy() == pytest.approx(merged.table["upper"].to_numpy() / 5)
    assert (robust.table["upper"] >= poisson.table["upper"]).all()


@pytest.mark.parametrize("size", [3, 70])
def test_the_bounds_of_both_curves_hold_for_systems_that_differ(size):
    rng, records = np.random.default_rng(size), 300
    hits = []
    for _ in range(records):
        fleet = unlike_systems(size, rng)
        curves = (nl.mean_cumulative(fleet), nl.kernel_intensity(fleet, bandwidth=2))
        pairs = zip(curves, (10, 2), strict=True)
        hits.append([x.at(5, column="lower") <= y <= x.at(5, column="upper") for x, y in pairs])
    assert np.all(np.mean(hits, axis=0) > 0.95 - Z * (0.95 * 0.05 / records) ** 0.5)


@pytest.mark.filterwarnings("ignore:The counts never fall")
def test_least_squares_on_counts():
    data = nl.Counts([9, 14, 11, 20, 26, 19], 5 + 2 * np.arange(1, 7), start=5)
    line = np.polyfit(data.ends - 1, data.counts / 2, 1)
    assert list(nl.regress_counts(data).params.values()) == pytest.approx(line[::-1])
    weighted, likelihood = nl.regress_counts(data, weighted=True), nl.fit(data, nl.Linear)
    assert weighted.params == pytest.approx(likelihood.params, rel=1e-5)
    rows = np.random.default_rng(0).poisson(100 * np.arange(1, 7), (2000, 6))
    for is_weighted in (False, True):
        fits = [nl.regress_counts(nl.Counts(row), weighted=is_weighted) for row in rows]
        spread = np.std([fit.params["beta"] for fit in fits])
        claimed = np.mean([fit.standard_errors["beta"] for fit in fits])
        assert claimed == pytest.approx(spread, rel=Z / 4000**0.5)
