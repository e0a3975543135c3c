"""`intervals`, `band` and `mtbf`: the choice of a method, bounds and reference values."""

import numpy as np
import pytest
from scipy import stats

import nhpp_lab as nl
from tests.estimation.test_published import HANDBOOK
from tests.helpers import KINDS, MODELS, TEN, MyPower, limits_of, printed, rescaled, samples

MOSUL = nl.fit(nl.load("mosul_power"), nl.PowerLaw)
CAPPED = nl.fit(nl.load("tandem").until(12), nl.GoelOkumoto, bounds={"a": (0, 200)})
FEW = {"replications": 39, "rng": 0}


def test_reference_values():
    assert limits_of(MOSUL, "beta", method="exact").tolist() == [
        printed("0.71275"),
        printed("1.35175"),
    ]
    assert nl.mtbf(nl.fit(HANDBOOK, nl.PowerLaw)).estimate == printed("15.5")
    assert list(nl.intervals(MOSUL)) == ["estimate", "lower", "upper"]


def test_wald_against_the_information_matrix_by_hand():
    z, n, log_power = stats.norm.ppf([0.025, 0.975]), 39, MOSUL.model.beta * np.log(765)
    for name, variance in (("beta", 1 / n), ("alpha", (1 + log_power**2) / n)):
        expected = MOSUL.params[name] * np.exp(z * np.sqrt(variance))
        assert limits_of(MOSUL, name, method="wald") == pytest.approx(expected, rel=1e-5)
    for curve, variance in (("mean", 1 / n), ("intensity", 2 / n)):
        row = nl.band(MOSUL, curve=curve, at=765).table.iloc[0]
        assert [row.lower, row.upper] == pytest.approx(
            row.estimate * np.exp(z * np.sqrt(variance)), rel=1e-5
        )


@pytest.mark.parametrize("method", ["profile", "wald"])
@pytest.mark.parametrize("factor", [1e-6, 1e9])
def test_neither_the_unit_nor_a_users_own_model_changes_an_interval(method, factor):
    data = rescaled(MOSUL.data, factor)
    ours, mine = (nl.intervals(nl.fit(data, f), method=method) for f in (nl.PowerLaw, MyPower))
    assert ours.loc["beta"].tolist() == pytest.approx(
        nl.intervals(MOSUL, method=method).loc["beta"], rel=1e-4
    )
    assert np.log(mine.to_numpy()) == pytest.approx(np.log(ours.to_numpy()), rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("method", ["profile", "bootstrap"])
def test_a_side_with_no_limit_is_infinite(method):
    fit = nl.fit(nl.load("tandem").until(10), nl.GoelOkumoto)
    table = nl.intervals(fit, method=method, replications=199, rng=0)
    assert (table.loc["a", "upper"], table.loc["b", "lower"]) == (np.inf, 0)
    assert 75 < table.loc["a", "lower"] < fit.params["a"]
    for family in (nl.GoelOkumoto, nl.LogLinear):
        assert (
            nl.faults_left(nl.fit(fit.data, family), method=method, replications=199, rng=0).upper
            == np.inf
        )


def test_an_estimate_on_the_edge_has_a_profile_but_no_wald_interval():
    fit = nl.fit(nl.load("musa_sys1"), nl.InflectionS)
    assert limits_of(fit, "c")[0] == 0 < limits_of(fit, "c")[1]
    with pytest.raises(nl.NoEstimateError, match="edge of its range"):
        nl.intervals(fit, method="wald")
    row = nl.band(fit, at=50_000, replications=39, rng=0).table.iloc[0]
    assert row.lower < row.estimate < row.upper


@pytest.mark.parametrize("kind", KINDS)
def test_another_criterion_gets_the_bootstrap_only(kind):
    fit = nl.fit(samples(MODELS[1])[kind], nl.PowerLaw, criterion="least_squares")
    lower, upper = limits_of(fit, "beta", method="bootstrap", replications=39, rng=0)
    assert lower < fit.params["beta"] < upper
    assert nl.mtbf(fit, replications=39, rng=0).method == "bootstrap"
    with pytest.raises(nl.DataError, match="method='bootstrap'"):
        nl.intervals(fit, method="profile")
    assert nl.intervals(fit, replications=39, rng=0).loc["beta", "upper"] == upper


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: nl.intervals(MOSUL, level=95), "such as 0.95"),
        (lambda: nl.intervals(MOSUL.model), "result of fit"),
        (lambda: nl.intervals(MOSUL, method="Wald"), "mean 'wald'"),
        (lambda: nl.intervals(nl.fit(MOSUL.data, nl.LogLinear), method="exact"), "exist for"),
        (lambda: nl.band(MOSUL, at=-1), "before the window"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(nl.DataError, match=message):
        call()


@pytest.mark.parametrize("method", ["auto", "profile", "wald", "bootstrap"])
def test_no_interval_leaves_the_bounds(method):
    assert nl.intervals(CAPPED, method=method, **FEW).loc["a", "upper"] == 200
    assert CAPPED.summary().loc["a", "upper"] == 200


def test_no_curve_or_forecast_passes_a_bounded_total():
    assert nl.band(CAPPED, at=1000).table["upper"].item() <= 200
    assert nl.faults_left(CAPPED, method="bootstrap", **FEW).upper < 200
    assert nl.forecast(CAPPED, until=1e4, rng=0).upper < 150
    assert nl.time_to_intensity(CAPPED, 1, rng=0).upper < 200 / np.e  # the most of ln(ab)/b
    with pytest.warns(nl.ResultWarning, match="ignores the bounds on a"):
        nl.faults_left(CAPPED, method="wald")


@pytest.mark.parametrize(
    ("data", "family", "options", "method"),
    [
        (TEN, nl.PowerLaw, {}, "exact"),
        (TEN, nl.Homogeneous, {}, "exact"),
        (nl.Events(TEN.times, 10), nl.PowerLaw, {}, "profile for alpha, exact for beta"),
        (TEN, nl.LogLinear, {}, "modified_profile"),
        (TEN, nl.PowerLaw, {"bounds": {"beta": (0, 9)}}, "modified_profile"),
        (TEN, nl.PowerLaw, {"fixed": {"alpha": 1}}, "profile"),
        (nl.Events(TEN.times, 10), nl.LogLinear, {}, "profile"),
        (nl.simulate(nl.LogLinear(8, 0.1), end=10, rng=0), nl.LogLinear, {}, "wald"),
    ],
)
def test_auto_says_which_method_it_used(data, family, options, method):
    table = nl.intervals(nl.fit(data, family, **options))
    assert table.attrs["method"] == method
    assert method in repr(table)
    assert list(table) == ["estimate", "lower", "upper"]


@pytest.mark.parametrize("method", ["profile", "wald", "bootstrap"])
def test_holding_c_at_zero_gives_the_intervals_of_goel_okumoto(method):
    data, options = nl.load("tandem"), {"method": method, "replications": 99, "rng": 1}
    held = nl.intervals(nl.fit(data, nl.InflectionS, fixed={"c": 0}), **options)
    plain = nl.intervals(nl.fit(data, nl.GoelOkumoto), **options)
    assert held.loc[["a", "b"]].to_numpy() == pytest.approx(plain.to_numpy(), rel=1e-4)
    assert held.loc["c"].tolist() == [0, 0, 0]


def test_wald_gives_a_piece_with_no_events_its_exact_limit():
    family = nl.PiecewiseConstant.family(edges=[0, 3, 10])
    fit = nl.fit(nl.Events([3.5, 4, 5, 6.5, 8], end=10), family)
    upper = nl.intervals(fit, method="wald").loc["rate_1", "upper"]
    assert np.exp(-3 * upper) == pytest.approx(0.025)


def test_the_mtbf_at_another_time():
    fit = nl.fit(nl.load("musa_sys1"), nl.PowerLaw)
    found = nl.mtbf(fit, at=2e5, method="wald")
    gradient = np.array([1 / fit.params["alpha"], 1 / fit.params["beta"] + np.log(2e5)])
    factor = np.exp(1.959964 * np.sqrt(gradient @ fit.cov.to_numpy() @ gradient))
    expected = np.array([1, 1 / factor, factor]) / fit.model.intensity(2e5)
    assert [found.estimate, found.lower, found.upper] == pytest.approx(expected, rel=1e-4)
    assert nl.band(fit, curve="mtbf", at=2e5).table.iloc[0, 1:].tolist() == pytest.approx(
        expected, rel=1e-4
    )
    assert [nl.mtbf(fit, at=t).method for t in (fit.data.end, 2e5)] == ["exact", "profile"]


def test_the_mtbf_of_a_piece_is_exact_at_any_time():
    pieces = nl.PiecewiseConstant.family(edges=[0, 10, 20])
    found = nl.mtbf(nl.fit(nl.Events([1, 4, 7, 15], 20), pieces), at=5)
    assert found.lower == pytest.approx(1 / nl.rate_interval(nl.Events([1, 4, 7], 10)).upper)


@pytest.mark.parametrize("family", [nl.Homogeneous, nl.PowerLaw, nl.LogLinear])
def test_one_side_of_the_mtbf_is_that_of_the_interval_with_twice_the_risk(family):
    fit = nl.fit(nl.load("mosul_power"), family)
    both = nl.mtbf(fit, level=0.8)
    lower, upper = (nl.mtbf(fit, level=0.9, side=side) for side in ("lower", "upper"))
    assert [lower.lower, upper.upper] == pytest.approx([both.lower, both.upper])
    assert (upper.lower, lower.upper) == (0, np.inf)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"at": -1}, "at least 0"),
        ({"at": 0}, "later time"),
        ({"at": 100, "method": "exact"}, "end of observation"),
        ({"side": "left"}, "lower"),
        ({"side": "lower", "level": 0.5}, "above 0.5"),
    ],
)
def test_a_bad_question_about_the_mtbf(options, words):
    with pytest.raises(nl.DataError, match=words):
        nl.mtbf(nl.fit(nl.load("mosul_power"), nl.PowerLaw), **options)


def test_an_mtbf_and_a_band_name_the_unit_that_they_are_about():
    fit = nl.fit(nl.load("ship_damage"), nl.Homogeneous, covariates=["type", "operated"])
    assert nl.mtbf(fit).name == "MTBF with type=A, operated=1960-74"
    assert nl.mtbf(fit.at(type="C")).name == "MTBF with type=C, operated=1960-74"
    rats = nl.fit(nl.load("rat_tumours"), nl.PowerLaw, covariates=["treated"])
    assert nl.mtbf(rats, at=100).name == "MTBF at 100 with treated=0"
    assert repr(nl.band(rats.at(treated=1))).startswith("95% band for the mean with treated=1")
