"""Tests, forecasts and curves with holes, exposure, covariates, frailty and rounding."""

import numpy as np
import pandas as pd
import pytest
import scipy
from matplotlib.figure import Figure

import nhpp_lab as nl
from benchmarks import worlds
from tests.helpers import assert_rate

RATS, VANS = nl.load("rat_tumours"), nl.load("van_deaths")
TIMES = nl.simulate(nl.Homogeneous(2), end=30, rng=0).times
# Under a constant rate, cutting a hole out of the clock must change nothing.
JOINED = nl.Events(TIMES, 30)
HOLED = nl.Events(TIMES + 50 * (TIMES > 12), 80, unwatched=[(12, 62)])


def data_of(world):
    return worlds.as_data(world, nl)


def samples(world, count, **settings):
    rng = np.random.default_rng(0)
    return [data_of(world(rng, **settings)) for _ in range(count)]


@pytest.mark.parametrize("method", ["mil_hdbk_189", "anderson_darling"])
def test_a_test_of_positions_skips_the_hole(method):
    assert nl.trend_test(HOLED, method=method).pvalue == pytest.approx(
        nl.trend_test(JOINED, method=method).pvalue
    )


@pytest.mark.parametrize("method", ["cramer_von_mises", "gaps", "dispersion", "dependence", "step"])
def test_a_check_skips_the_hole(method):
    one, two = (
        nl.goodness_of_fit(nl.fit(data, nl.Homogeneous), method=method, rng=0)
        for data in (HOLED, JOINED)
    )
    assert (one.statistic, one.pvalue) == pytest.approx((two.statistic, two.pvalue))


def test_residuals_and_mean_curves_skip_the_hole():
    one, two = (nl.residuals(nl.fit(data, nl.Homogeneous)) for data in (HOLED, JOINED))
    assert np.r_[one.gaps, one.times] == pytest.approx(np.r_[two.gaps, two.times])
    with pytest.warns(nl.ResultWarning, match="from 12 to 62"):
        curve = nl.piecewise_mean(HOLED)
    assert curve.at([5, 12, 40, 62, 70]) == pytest.approx(
        nl.piecewise_mean(JOINED).at([5, 12, 12, 12, 20])
    )
    assert curve.model.intensity(40) == 0


@pytest.mark.parametrize("method", ["laplace", "pooled"])
def test_laplaces_z_standardises_by_the_time_watched(method):
    data = nl.Events.from_spans([1, 3, 22, 24, 25, 29], [0, 20], [10, 30], exposure=[1, 3])
    grid = np.r_[np.arange(0.0005, 10, 0.001), np.tile(np.arange(20.0005, 30, 0.001), 3)]
    z = (data.times.mean() - grid.mean()) / grid.std() * 6**0.5
    assert nl.trend_test(data, method=method).statistic == pytest.approx(z, rel=1e-6)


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
def test_the_trend_test_holds_its_level_under_extra_variance(world, settings, method):
    tests = [nl.trend_test(data, method=method) for data in samples(world, 300, **settings)]
    assert_rate([test.pvalue < 0.05 for test in tests], 0.05, at_most=True)


def test_ageing_is_seen_across_systems_that_were_each_watched_briefly():
    fleets = samples(worlds.fleet, 30, systems=100, each=2, variance=0.2, beta=2.5, watched=2)
    assert all(
        (test := nl.trend_test(fleet)).pvalue < 0.05 and test.statistic > 0 for fleet in fleets
    )
    assert np.mean([nl.trend_test(fleet, method="laplace").pvalue < 0.05 for fleet in fleets]) < 0.3
    assert "different ages" in test.note


CHECKS = ["dispersion", "dependence", "step", "cycle"]


@pytest.mark.parametrize("method", CHECKS)
@pytest.mark.parametrize("intervals", [0, 40])
def test_a_named_check_holds_its_level(method, intervals):
    fits = [
        nl.fit(data, nl.LogLinear)
        for data in samples(worlds.trend, 300, n=150, ratio=3, intervals=intervals)
    ]
    found = [
        nl.goodness_of_fit(fit, method=method, replications=99, rng=i).pvalue <= 0.05
        for i, fit in enumerate(fits)
    ]
    assert_rate(found, 0.05, at_most=method in ("step", "cycle"))


def test_the_step_test_is_the_likelihood_ratio_of_a_change_point_at_its_level():
    fits = [nl.fit(data, nl.Homogeneous) for data in samples(worlds.constant, 500, n=40)]
    tests = [
        nl.goodness_of_fit(fit, method="step", replications=99, rng=i) for i, fit in enumerate(fits)
    ]
    gains = [2 * (nl.fit(fit.data, nl.ChangePoint).loglik - fit.loglik) for fit in fits]
    assert [test.statistic for test in tests] == pytest.approx(gains, abs=1e-6)
    assert_rate([test.pvalue <= 0.05 for test in tests], 0.05)


@pytest.mark.parametrize(
    ("method", "data", "words"),
    [
        ("dispersion", nl.load("old_faithful"), "vary less"),
        ("dispersion", nl.load("musa_sys1_daily"), "vary more"),
        ("dependence", nl.load("old_faithful"), "alternate"),
        ("dependence", nl.load("bank_calls"), "in runs"),
        ("systems", RATS, ""),
        ("step", nl.load("coal"), "time 38.99"),
        ("step", nl.Counts([9, 11, 10, 12, 2, 3, 1, 2]), "time 4."),
        ("cycle", nl.load("atlantic_storms"), "period is 365.2"),
        ("cycle", nl.load("bank_calls"), "period is 2"),
    ],
)
def test_a_named_check_finds_its_fault(method, data, words):
    test = nl.goodness_of_fit(nl.fit(data, nl.Homogeneous), method=method, rng=0)
    assert test.pvalue < 0.01
    assert words in test.note


def test_recurring_holes_and_clusters_are_no_cycle():
    nights, rng = [(day + 0.4, day + 1) for day in range(50)], np.random.default_rng(0)
    shops = [
        nl.Events(
            np.sort(rng.integers(50, size=200) + rng.uniform(0, 0.4, 200)), 50, unwatched=nights
        )
        for _ in range(200)
    ]
    for group in (shops, samples(worlds.clusters, 200, n=300, size=5, lag=0.2)):
        tests = [nl.goodness_of_fit(nl.fit(data, nl.Homogeneous), method="cycle") for data in group]
        assert_rate([test.pvalue <= 0.05 for test in tests], 0.05, at_most=True)


def test_the_tests_of_systems_that_differ_hold_their_level():
    fleets = samples(worlds.fleet, 400, systems=40, each=4, variance=0)
    fits = [nl.fit(fleet, nl.Homogeneous, frailty="system") for fleet in fleets]
    assert_rate([nl.frailty_test(fit).pvalue <= 0.05 for fit in fits], 0.05, at_most=True)
    tests = [
        nl.goodness_of_fit(nl.fit(fleet, nl.Homogeneous), method="systems") for fleet in fleets
    ]
    assert_rate([test.pvalue <= 0.05 for test in tests], 0.05)
    rats = nl.frailty_test(nl.fit(RATS, nl.Homogeneous, covariates=["treated"], frailty="system"))
    assert rats.pvalue == pytest.approx(
        scipy.stats.chi2.sf(2 * (900.15936 - 892.12196), 1) / 2, rel=1e-4
    )


ROUNDINGS = {
    "down": lambda t: nl.Events(np.floor(t), 100),
    "up": lambda t: nl.Events(np.ceil(t), 100),
    "to the nearest": lambda t: nl.Events(np.round(t), 100),
    "one a day at most": lambda t: nl.Events(np.unique(np.ceil(t)), 100),
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("way", "n"), [*((way, 60) for way in ROUNDINGS), *((way, 800) for way in list(ROUNDINGS)[:3])]
)
@pytest.mark.parametrize("method", ["gaps", "dependence", "cramer_von_mises"])
def test_rounding_to_whole_days_fails_no_check(way, n, method):
    fits = [
        nl.fit(ROUNDINGS[way](data.times), nl.Homogeneous)
        for data in samples(worlds.constant, 150, n=n)
    ]
    found = [
        nl.goodness_of_fit(fit, method=method, replications=39, rng=i).pvalue <= 0.05
        for i, fit in enumerate(fits)
    ]
    assert_rate(found, 0.05, at_most=True)


def test_the_mill_passes_and_a_rounded_timetable_does_not():
    mill = nl.fit(nl.load("badush_mill"), nl.LogLinear)
    assert (
        min(
            nl.goodness_of_fit(mill, method="gaps", replications=99, rng=i).pvalue
            for i in range(10)
        )
        > 0.05
    )
    timetable = nl.Events.from_gaps([2, 3, 3, 2, 3] * 12)
    assert nl.goodness_of_fit(nl.fit(timetable, nl.Homogeneous), method="gaps", rng=0).pvalue < 0.01


@pytest.mark.slow
@pytest.mark.parametrize("frailty", [None, "interval"])
def test_the_deviance_test_of_a_regression_holds_its_level(frailty):
    rng, x, found = np.random.default_rng(0), np.linspace(0, 1, 20) % 0.3, []
    for _ in range(80):
        counts = rng.poisson(8 * np.exp(3 * x) * (rng.gamma(4, 1 / 4, 20) if frailty else 1))
        fit = nl.fit(
            nl.Counts(counts, covariates={"x": x}), nl.Homogeneous, covariates="x", frailty=frailty
        )
        found.append(nl.goodness_of_fit(fit, replications=19, rng=rng).pvalue <= 0.25)
    assert_rate(found, 0.25, at_most=bool(frailty))


def test_a_forecast_takes_the_futures_exposure_covariates_and_holes():
    fit = nl.fit(VANS, nl.Homogeneous, covariates=["law"])
    before, after = VANS.counts[:169].mean(), VANS.counts[169:].mean()

    def expected(**future):
        return nl.forecast(fit, until=204, rng=0, **future).estimate

    assert expected() == pytest.approx(12 * after)
    assert expected(covariates={"law": 0}, exposure=2) == pytest.approx(24 * before)
    assert expected(covariates={"law": [0, 1, 1]}, exposure=[1, 0, 3]) == pytest.approx(
        4 * before + 12 * after
    )
    assert expected(unwatched=[(190, 195)]) == pytest.approx(9 * after)
    assert expected(exposure=0) == 0
    assert "law as in the last span" in nl.forecast(fit, until=204, rng=0).note
    wait = nl.time_to_next(fit, rng=0).estimate
    assert wait == pytest.approx(np.log(2) / after, rel=0.02)


def test_a_forecast_for_a_fleet_uses_each_systems_own_multiplier():
    fit = nl.fit(RATS, nl.Homogeneous, covariates=["treated"], frailty="system")
    own = (
        fit.params["rate"]
        * np.exp(fit.params["treated"] * RATS.covariates["treated"])
        * fit.multipliers
    )
    assert nl.forecast(fit, until=150, rng=0).estimate == pytest.approx(own @ (150 - RATS.ends))
    only = np.arange(48) == 30
    assert nl.forecast(fit, until=150, exposure=only, rng=0).estimate == pytest.approx(
        own.iloc[30] * 28
    )


def test_a_fleets_future_is_matched_by_name():
    fleet = nl.Fleet(
        {"a": nl.Counts([5, 6, 4]), "b": nl.Counts([50, 60, 40])}, covariates={"x": [0, 1]}
    )
    fit, backward = nl.fit(fleet, nl.Homogeneous, covariates=["x"]), pd.Series({"b": 0, "a": 1})
    assert nl.forecast(fit, until=4, exposure=backward, rng=0).estimate == pytest.approx(5)
    swapped = nl.forecast(fit, until=4, exposure=[1, 0], covariates={"x": backward}, rng=0)
    assert swapped.estimate == pytest.approx(50)


def test_a_known_frailty_gives_a_negative_binomial_forecast():
    fixed = {"rate": 10, "frailty_variance": 0.5}
    fit = nl.fit(nl.Counts([3, 25, 9]), nl.Homogeneous, frailty="interval", fixed=fixed)
    found, law = nl.forecast(fit, until=7, rng=0), scipy.stats.nbinom(4 / 0.5, 1 / 6)
    assert [found.lower, found.upper, found.chance_of_none] == pytest.approx(
        [*law.ppf([0.025, 0.975]), law.pmf(0)]
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("world", "settings", "frailty", "until"),
    [
        (worlds.overdispersed, {"intervals": 24, "mean": 50, "variance": 0.3}, "interval", 125),
        (worlds.fleet, {"systems": 20, "each": 10, "variance": 1}, "system", 125),
    ],
)
def test_a_forecast_with_frailty_covers(world, settings, frailty, until):
    rng, missed = np.random.default_rng(0), []
    for _ in range(300):
        truth = world(rng, **settings)
        found = nl.forecast(
            nl.fit(data_of(truth), nl.Homogeneous, frailty=frailty),
            until=until,
            replications=199,
            rng=rng,
        )
        missed.append(not found.lower <= truth.future <= found.upper)
    assert_rate(missed, 0.05)


def test_a_schedules_total_is_known_through_its_holes():
    """Given the shape, the count that was expected of the watched hours is Gamma(n + ½)."""
    nights = [(day + 0.5, day + 1) for day in range(20)]
    times = nl.simulate(nl.Periodic.family(period=1)(2, 0, 1), end=20, rng=0).times
    data = nl.Events(times[times % 1 < 0.5], 20, unwatched=nights)
    fit = nl.fit(data, nl.Periodic.family(period=1))
    found = nl.forecast(fit, until=40, unwatched=np.add(nights, 20), rng=0)
    assert [found.lower, found.upper] == pytest.approx(
        scipy.stats.nbinom.ppf([0.025, 0.975], len(data) + 0.5, 0.5), abs=2
    )


def test_the_bootstrap_of_a_frail_fit_is_near_its_profile():
    fit = nl.fit(RATS, nl.Homogeneous, covariates=["treated"], frailty="system")
    drawn, profile = (
        nl.intervals(fit, method=m, replications=399, rng=0).loc["treated"]
        for m in ("bootstrap", "profile")
    )
    assert drawn.tolist() == pytest.approx(
        profile.tolist(), abs=3.3 * 0.134 * fit.se["treated"]
    )  # a 2.5% point of 399


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"covariates": {"lwa": 1}}, "Did you mean 'law'"),
        ({"covariates": {"law": "yes"}}, "as a number"),
        ({"exposure": -1}, "negative"),
        ({"covariates": {"law": -5000}}, "too many events"),
        ({"exposure": [1, 2], "covariates": {"law": [0, 1, 1]}}, "3 parts but 2"),
    ],
)
def test_a_bad_future_is_named(options, words):
    with pytest.raises(nl.DataError, match=words):
        nl.forecast(nl.fit(VANS, nl.Homogeneous, covariates=["law"]), until=200, **options)


def test_rows_with_no_order_need_their_future_spelt_out():
    fit = nl.fit(nl.load("ship_damage"), nl.Homogeneous, covariates=["type"])
    with pytest.raises(nl.DataError, match="exposure= and covariates="):
        nl.forecast(fit, until=41)
    with pytest.raises(nl.DataError, match="Choose from: A, B"):
        nl.forecast(fit, until=41, exposure=9489, covariates={"type": "F"})
    assert nl.forecast(
        fit, until=41, exposure=9489, covariates={"type": "A"}, rng=0
    ).estimate == pytest.approx(42)


def test_a_comparison_counts_the_effects():
    table = nl.compare(
        RATS, [nl.PowerLaw, nl.Homogeneous], covariates=["treated"], frailty="system"
    )
    assert table["parameters"].tolist() == [3, 4]
    assert table["aic"].tolist() == pytest.approx([6 + 2 * 892.12196, 8 + 2 * 891.85815])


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


@pytest.mark.parametrize(
    "call",
    [
        nl.unbiased_beta,
        nl.newton_steps,
        lambda x: nl.common_beta_test(nl.Fleet([x, x])),
        lambda x: nl.posterior(x, nl.PowerLaw),
    ],
)
def test_a_formula_for_one_window_refuses_holes(call):
    with pytest.raises(nl.DataError, match="no hole"):
        call(HOLED)


def drawn(thing, **options):
    ax = nl.plot(thing, Figure().subplots(), **options)
    holes = [
        path.vertices[:, 0]
        for x in ax.collections
        if x.get_gid() == "holes"
        for path in x.get_paths()
    ]
    return ax, [(x.min(), x.max()) for x in holes]


def test_plots_shade_the_holes_and_the_fit_pauses_in_them():
    fit = nl.fit(HOLED, nl.PowerLaw)
    for thing in (
        HOLED,
        fit,
        nl.band(fit),
        nl.kernel_intensity(HOLED),
        nl.forecast(fit, until=90, rng=0),
    ):
        assert drawn(thing)[1] == [(12, 62)]
    t, y = drawn(fit)[0].lines[-1].get_data()
    assert (np.ptp(y[(t >= 12) & (t <= 62)]), y[-1]) == pytest.approx((0, len(HOLED)))


def test_a_plotted_fit_follows_the_covariates():
    fit = nl.fit(VANS, nl.Homogeneous, covariates=["law"])
    assert drawn(fit)[0].lines[-1].get_ydata()[-1] == pytest.approx(VANS.n_events)
    rates = drawn(fit, show="intensity")[0].lines[-1].get_ydata()
    assert rates[[0, -1]] == pytest.approx([VANS.counts[:169].mean(), VANS.counts[169:].mean()])
