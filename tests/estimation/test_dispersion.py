"""Limits that allow for overdispersion, against statsmodels and against their level."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import nhpp_lab as nl
from tests.helpers import DROP, assert_rate, printed

SHIPS, RATS = nl.load("ship_damage"), nl.load("rat_tumours")
SHIP_FIT = nl.fit(SHIPS, nl.Homogeneous, covariates=["type", "built", "operated"])


def noisy_counts(rng, size=24, variance=0.4):
    return nl.Counts(rng.poisson(20 * rng.gamma(1 / variance, variance, size)))


def fleet_of_counts(rng, systems, intervals=6):
    """Return systems that differ, and their design: a constant, time, a group and a load."""
    group = np.arange(systems) % 3 == 0
    loads = rng.normal(size=(systems, intervals))
    exposures = rng.uniform(0.5, 2, (systems, intervals))
    means = 6 * exposures * np.exp(0.3 * loads) * rng.gamma(2, 0.5, (systems, 1))
    rows = zip(rng.poisson(means), exposures, loads, group, strict=True)
    fleet = nl.Fleet(
        [
            nl.Counts(k, exposure=w, covariates={"group": np.full(intervals, 1.0 * g), "load": x})
            for k, w, x, g in rows
        ]
    )
    spans = fleet.spans
    columns = [1 + 0 * spans.stop, spans.stop, *(spans.covariates[k] for k in ("group", "load"))]
    return fleet, np.column_stack(columns)


def test_the_ships_have_mccullagh_and_nelders_dispersion():
    for table in (SHIP_FIT.summary(), nl.intervals(SHIP_FIT)):
        assert table.attrs["dispersion"] == printed("1.69")
        assert "quasi-Poisson, dispersion 1.69" in table.to_html()


def test_quasi_poisson_errors_limits_and_pvalues_agree_with_statsmodels():
    rows = SHIPS.covariates.assign(k=SHIPS.counts, w=SHIPS.exposure).query("w > 0")
    design = pd.get_dummies(rows[["type", "built", "operated"]], drop_first=True, dtype=float)
    peer = sm.GLM(rows.k, sm.add_constant(design), sm.families.Poisson(), exposure=rows.w)
    for dispersion, options in [
        ("auto", {"scale": "X2", "use_t": True}),
        (1, {}),
        (3, {"scale": 3.0}),
    ]:
        theirs, ours = peer.fit(tol=1e-12, **options), SHIP_FIT.summary(dispersion=dispersion)[1:]
        assert ours.se.tolist() == pytest.approx(theirs.bse[1:].tolist(), rel=1e-4)
        assert ours.pvalue.tolist() == pytest.approx(theirs.pvalues[1:].tolist(), rel=1e-3)
        limits = ours[["lower", "upper"]].to_numpy()
        assert limits == pytest.approx(theirs.conf_int()[1:].to_numpy(), abs=1e-4)


@pytest.mark.parametrize("systems", [7, 40])
def test_robust_errors_agree_with_statsmodels(systems):
    fleet, design = fleet_of_counts(np.random.default_rng(systems), systems)
    spans = fleet.spans
    peer = sm.GEE(
        spans.count, design, spans.system, family=sm.families.Poisson(), exposure=spans.exposure
    )
    theirs = peer.fit(cov_type="bias_reduced", ctol=1e-10).bse[1:]
    fit = nl.fit(fleet, nl.LogLinear, covariates=["group", "load"])
    assert fit.summary(method="robust").se[1:].tolist() == pytest.approx(theirs, rel=1e-3)
    assert nl.intervals(fit).attrs["method"] == "robust"


def test_one_systems_robust_errors_are_by_span():
    data = noisy_counts(np.random.default_rng(0))
    design = np.c_[np.ones(24), data.ends]
    peer = sm.GEE(data.counts, design, np.arange(24), family=sm.families.Poisson())
    theirs = peer.fit(cov_type="bias_reduced", ctol=1e-10).bse[1]
    ours = nl.fit(data, nl.LogLinear).summary(method="robust")
    assert ours.se["beta"] == pytest.approx(theirs, rel=1e-3)


def test_the_sandwich_of_event_times_has_the_power_laws_closed_form():
    """With one window, a system's score for β is n/β + Σ ln(t/T), and its leverage is small."""
    rng = np.random.default_rng(0)
    systems = [nl.simulate(nl.PowerLaw(3, b), end=1, rng=rng) for b in rng.gamma(4, 0.4, 800)]
    fit = nl.fit(nl.Fleet(systems), nl.PowerLaw)
    beta = fit.params["beta"]
    scores = np.array([len(x) / beta + np.log(x.times).sum() for x in systems])
    by_hand = np.sqrt(scores @ scores) * beta**2 / fit.data.n_events
    assert fit.summary(method="robust").se["beta"] == pytest.approx(by_hand, rel=0.04)
    assert by_hand > 1.3 * fit.se["beta"]


def test_equal_systems_in_two_groups_get_m_less_two_degrees_of_freedom():
    counts = [5, 30, 12, 20, 9, 25, 14, 19]
    fleet = nl.Fleet([nl.Counts([k]) for k in counts], covariates={"x": [0] * 4 + [1] * 4})
    row = nl.fit(fleet, nl.Homogeneous, covariates=["x"]).summary().loc["x"]
    assert (row.upper - row.estimate) / row.se == pytest.approx(stats.t.ppf(0.975, 6), rel=1e-4)


def test_a_few_systems_that_agree_by_chance_keep_the_textbooks_limits():
    fit = nl.fit(nl.Fleet([nl.Events([2, 5, 8], 10)] * 4), nl.Homogeneous)
    robust, wald = (nl.intervals(fit, method=x).to_numpy() for x in ("robust", "wald"))
    assert robust == pytest.approx(wald)


def test_a_system_alone_in_its_category_is_as_uncertain_as_the_others():
    counts = np.array([5, 60, 12, 40, 9, 25, 30])
    fleet = nl.Fleet([nl.Counts([k]) for k in counts], covariates={"x": [0] * 6 + [1]})
    table = nl.fit(fleet, nl.Homogeneous, covariates=["x"]).summary()
    assert table.se["x"] ** 2 > counts[:6].var(ddof=1) / counts[:6].mean() / 30


def test_a_quasi_poisson_profile_drops_by_the_dispersion_times_f():
    data = noisy_counts(np.random.default_rng(1))
    fit = nl.fit(data, nl.LogLinear)
    means = np.diff(fit.model.mean(np.arange(25)))
    phi = np.sum((data.counts - means) ** 2 / means) / 22
    for dispersion, drop in [
        ("auto", phi * stats.f.ppf(0.95, 1, 22) / 2),
        (1, DROP),
        (4, 4 * DROP),
    ]:
        for limit in nl.intervals(fit, dispersion=dispersion).loc["beta"][1:]:
            held = nl.fit(data, nl.LogLinear, fixed={"beta": limit})
            assert fit.loglik - held.loglik == pytest.approx(drop, rel=1e-4)


GROWTH = nl.fit(nl.Counts(np.round(3000 * 0.85 ** np.arange(12))), nl.GoelOkumoto)
DRAWS = {"replications": 1999, "rng": 0}
QUESTIONS = {
    "wald": lambda **x: nl.intervals(GROWTH, method="wald", **x).loc["b"],
    "bootstrap": lambda **x: nl.intervals(GROWTH, method="bootstrap", rng=0, **x).loc["b"],
    "band": lambda **x: nl.band(GROWTH, at=5, **x).table.iloc[0],
    "drawn band": lambda **x: nl.band(GROWTH, at=5, method="likelihood", **DRAWS, **x).table.iloc[
        0
    ],
    "mtbf": lambda **x: nl.mtbf(GROWTH, **x),
    "forecast": lambda **x: nl.forecast(GROWTH, until=15, **DRAWS, **x),
    "faults left": lambda **x: nl.faults_left(GROWTH, **x),
    "time": lambda **x: nl.time_to_intensity(GROWTH, 100, **DRAWS, **x),
}


@pytest.mark.parametrize("name", QUESTIONS)
def test_nine_times_the_variance_makes_limits_three_times_as_wide(name):
    narrow, wide = (QUESTIONS[name](dispersion=phi) for phi in (1, 9))
    assert wide.estimate == narrow.estimate
    # A width from 999 draws errs by 3%, and so a ratio of two by 4.3%.
    assert (wide.upper - wide.lower) / (narrow.upper - narrow.lower) == pytest.approx(3, rel=0.17)


def test_every_result_says_what_it_allows_for():
    fit = nl.fit(nl.load("tandem"), nl.DelayedS)
    costs = {"test_cost": 5, "fix_cost": 1, "field_cost": 11}
    results = [nl.intervals(fit), fit.summary(), nl.band(fit), nl.mtbf(fit), nl.faults_left(fit)]
    results += [nl.forecast(fit, until=30), nl.time_to_next(fit), nl.release_time(fit, **costs)]
    assert all("quasi-Poisson, dispersion 3.56" in repr(result) for result in results)
    assert "sandwich by system" in repr(nl.mtbf(nl.fit(RATS, nl.Homogeneous)))
    assert "dispersion" not in repr(nl.mtbf(fit, dispersion=1))


def test_exact_limits_are_the_textbooks_and_no_default_for_overdispersed_data():
    fit = nl.fit(nl.load("coal"), nl.Homogeneous)
    exact = nl.intervals(fit, method="exact")
    assert exact.equals(nl.intervals(fit, dispersion=1))
    assert nl.intervals(fit).upper.item() > exact.upper.item()


def test_another_criterion_is_judged_by_the_likelihood_fits_residuals():
    data = nl.load("tandem")
    assert not nl.fit(data, nl.GoelOkumoto, criterion="mpe").summary().attrs["note"]
    assert nl.fit(data, nl.DelayedS, criterion="mpe").summary().attrs["dispersion"] == printed(
        "3.56"
    )


def whole_days(rng, rounding):
    return nl.Events(rounding(np.sort(rng.uniform(0, 45, 900))), end=45)


POISSON = {
    "counts": lambda rng: nl.Counts(rng.poisson(20, 12)),
    "sparse counts": lambda rng: nl.Counts(rng.poisson(0.3, 100)),
    "times": lambda rng: nl.simulate(nl.Homogeneous(6), end=10, rng=rng),
    "days, rounded down": lambda rng: whole_days(rng, np.floor),
    "days, rounded up": lambda rng: whole_days(rng, np.ceil),
    "fleet": lambda rng: nl.simulate(nl.Homogeneous(1), end=5, paths=6, rng=rng),
    "stopped fleet": lambda rng: nl.simulate(nl.Homogeneous(1), events=2, paths=20, rng=rng),
}


@pytest.mark.parametrize("name", POISSON)
def test_poisson_data_keep_the_textbooks_limits(name):
    rng = np.random.default_rng(0)
    fits = (nl.fit(POISSON[name](rng), nl.Homogeneous) for _ in range(1500))
    assert_rate([bool(fit.overdispersion.note) for fit in fits], 0.05, at_most=True)


def test_clustered_times_of_one_system_get_limits_that_hold():
    rng, misses = np.random.default_rng(0), []
    for _ in range(300):
        centres = rng.uniform(0, 99, rng.poisson(40))
        times = np.repeat(centres, 5) + rng.uniform(0, 0.1, 5 * len(centres))
        row = nl.intervals(nl.fit(nl.Events(np.sort(times), 100), nl.Homogeneous)).iloc[0]
        misses.append(not row.lower < 1.98 < row.upper)
    assert_rate(misses, 0.05, at_most=True)


def test_overdispersed_counts_get_limits_and_forecasts_that_hold():
    rng, misses = np.random.default_rng(0), []
    for _ in range(400):
        counts = noisy_counts(rng, 30).counts
        fit = nl.fit(nl.Counts(counts[:24]), nl.Homogeneous)
        row, ahead = nl.intervals(fit).iloc[0], nl.forecast(fit, until=30, rng=rng)
        total = counts[24:].sum()
        misses.append([not row.lower < 20 < row.upper, not ahead.lower <= total <= ahead.upper])
    for column in np.transpose(misses):
        assert_rate(column, 0.05, at_most=True)


def test_a_covariate_that_does_nothing_is_covered_in_a_fleet_of_unlike_systems():
    rng, misses = np.random.default_rng(0), []
    for _ in range(400):
        systems = [nl.Counts([k]) for k in rng.poisson(30 * rng.gamma(2, 0.5, 10))]
        fleet = nl.Fleet(systems, covariates={"x": np.arange(10) < 3})
        misses.append(nl.fit(fleet, nl.Homogeneous, covariates=["x"]).summary().pvalue["x"] < 0.05)
    assert_rate(misses, 0.05, at_most=True)


def test_large_counts_that_vary_more_than_small_ones_get_limits_that_hold():
    rng, misses = np.random.default_rng(0), []
    for _ in range(300):
        exposure = rng.lognormal(2, 1.3, 100)
        counts = nl.Counts(rng.poisson(exposure * rng.gamma(4, 0.25, 100)), exposure=exposure)
        row = nl.fit(counts, nl.Homogeneous).summary().loc["rate"]
        misses.append(not row.lower < 1 < row.upper)
    assert_rate(misses, 0.05, at_most=True)


@pytest.mark.parametrize(("shape", "clusters"), [(None, "period"), (3, "system and period")])
def test_periods_that_a_fleet_shares_are_clusters_of_the_sandwich(shape, clusters):
    rng = np.random.default_rng(0)
    systems = rng.gamma(shape, 1 / shape, 8) if shape else np.ones(8)
    counts = rng.poisson(10 * np.outer(systems, rng.gamma(2, 0.5, 24)))
    fleet = nl.Fleet([nl.Counts(row) for row in counts], covariates={"x": np.arange(8) % 2})
    table = nl.fit(fleet, nl.LogLinear, covariates=["x"]).summary()
    assert f"sandwich by {clusters}," in table.attrs["note"]
    system, period = np.indices(counts.shape).reshape(2, -1)
    design, groups = np.c_[np.ones(192), period, system % 2], {"system": system, "period": period}
    variance = 0
    for name in clusters.split(" and "):
        peer = sm.GEE(counts.ravel(), design, groups[name], family=sm.families.Poisson())
        variance += peer.fit(cov_type="bias_reduced", ctol=1e-10).bse[1:] ** 2
    assert table.se[1:].tolist() == pytest.approx(np.sqrt(variance), rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("shared", [True, False], ids=["shared periods", "unlike systems"])
def test_a_fleet_of_noisy_counts_gets_limits_and_a_total_forecast_that_hold(shared):
    rng, misses = np.random.default_rng(0), []
    for _ in range(200):
        factors = rng.gamma(5, 0.2, 36) if shared else rng.gamma(3, 1 / 3, (8, 1))
        counts = rng.poisson(10 * factors * rng.gamma(2, 0.5, (8, 36)))
        fit = nl.fit(nl.Fleet([nl.Counts(row[:12]) for row in counts]), nl.Homogeneous)
        row, total = fit.summary().loc["rate"], counts[:, 12:].sum()
        ahead = nl.forecast(fit, until=36, replications=299, rng=rng)
        misses.append([not row.lower < 10 < row.upper, not ahead.lower <= total <= ahead.upper])
    for column in np.transpose(misses):
        assert_rate(column, 0.05, at_most=True)


def test_a_frailty_from_few_groups_gets_the_limits_of_a_normal_linear_model():
    counts = [5, 60, 12, 40, 9, 25, 30, 70]
    data = nl.Counts(counts, covariates={"x": [0, 1] * 4})
    options = {"covariates": ["x"], "frailty": "interval"}
    fit = nl.fit(data, nl.Homogeneous, **options)
    t = stats.t.ppf(0.975, 6)
    row = fit.summary().loc["x"]
    assert row.upper - row.estimate == pytest.approx(t * row.se * (8 / 6) ** 0.5)
    assert row.pvalue == pytest.approx(2 * stats.t.sf(row.estimate / row.se * (6 / 8) ** 0.5, 6))
    for method, drop in [("auto", 4 * np.log1p(t**2 / 6)), ("profile", DROP)]:
        upper = nl.intervals(fit, method=method).upper["x"]
        held = nl.fit(data, nl.Homogeneous, fixed={"x": upper}, **options)
        assert fit.loglik - held.loglik == pytest.approx(drop, rel=1e-4)


ONE_SPAN = nl.fit(nl.load("mosul_power"), nl.PowerLaw)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"dispersion": -1}, "dispersion is -1. Give a number above 0"),
        ({"dispersion": 0}, "above 0"),
        ({"dispersion": "quasi"}, "Give 'auto', or a number"),
        ({"dispersion": [1, 2]}, "single number"),
        ({"method": "robust"}, "these data have 1. Leave out method="),
        ({"method": "robust", "dispersion": 2}, "Leave out dispersion="),
    ],
)
@pytest.mark.parametrize("ask", [nl.intervals, nl.band, nl.mtbf, nl.Fit.summary])
def test_bad_input(ask, options, words):
    with pytest.raises(nl.DataError, match=words):
        ask(ONE_SPAN, **options)


def test_exact_limits_take_no_dispersion():
    with pytest.raises(nl.DataError, match="Exact limits are Poisson"):
        nl.intervals(ONE_SPAN, method="exact", dispersion=2)
