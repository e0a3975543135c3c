"""Parameters that are held at a value, in the fit and in all that is done with it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import nhpp_lab as nl
from tests.helpers import KINDS, MODELS, MyPower, Z, samples

MOSUL, NTDS = nl.load("mosul_power"), nl.load("ntds")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("family", "fixed"),
    [(nl.PowerLaw, {"beta": 1}), (MyPower, {"beta": 1}), (nl.LogLinear, {"beta": 0})],
)
def test_a_model_that_is_held_flat_is_the_constant_rate(family, fixed, kind):
    data = samples(MODELS[1])[kind]
    held, flat = nl.fit(data, family, fixed=fixed), nl.fit(data, nl.Homogeneous)
    assert (held.loglik, held.aic, held.bic) == pytest.approx((flat.loglik, flat.aic, flat.bic))
    for method in ("exact", "profile", "wald"):
        ours, theirs = (nl.mtbf(fit, method=method) for fit in (held, flat))
        assert (ours.lower, ours.upper) == pytest.approx((theirs.lower, theirs.upper), rel=1e-5)
    ours, theirs = (nl.goodness_of_fit(fit, replications=39, rng=1) for fit in (held, flat))
    assert (ours.statistic, ours.pvalue) == pytest.approx((theirs.statistic, theirs.pvalue))


@given(st.floats(0.1, 5))
def test_with_beta_known_alpha_is_the_count_over_the_power_of_the_end(beta):
    fit, n = nl.fit(MOSUL, nl.PowerLaw, fixed={"beta": beta}), MOSUL.n_events
    assert fit.params == pytest.approx({"alpha": n / MOSUL.end**beta, "beta": beta}, 1e-9, 0)
    assert fit.se == pytest.approx({"alpha": fit.params["alpha"] / n**0.5, "beta": 0}, 1e-5, 0)


@pytest.mark.parametrize("criterion", ["likelihood", "least_squares", "mpe"])
@pytest.mark.parametrize("optimizer", [None, "pso"])
def test_the_scale_may_be_the_one_that_is_held(criterion, optimizer):
    t, y = NTDS.cumulative()

    def loss(b):
        mu = 30 * (1 - np.exp(-b * t))
        return {
            "likelihood": mu[-1] - np.log(30 * b * np.exp(-b * t)).sum(),
            "least_squares": np.mean((y - mu) ** 2),
            "mpe": np.max(abs(y - mu) / y),
        }[criterion]

    naive = optimize.minimize_scalar(loss, bounds=(1e-4, 0.05), options={"xatol": 1e-12})
    options = {"criterion": criterion, "optimizer": optimizer, "rng": 0}
    fit = nl.fit(NTDS, nl.GoelOkumoto, fixed={"a": 30}, **options)
    assert fit.params == {"a": 30, "b": pytest.approx(naive.x, rel=1e-5)}


def test_holding_a_parameter_at_its_profile_limit_costs_the_chi_squared_quantile():
    fit = nl.fit(NTDS, nl.GoelOkumoto)
    for name, lower in nl.intervals(fit, method="profile")["lower"].items():
        held = nl.fit(NTDS, nl.GoelOkumoto, fixed={name: lower})
        assert 2 * (fit.loglik - held.loglik) == pytest.approx(stats.chi2.ppf(0.95, 1), rel=1e-5)


@pytest.mark.parametrize("method", ["profile", "wald", "bootstrap"])
def test_holding_c_at_zero_gives_the_intervals_of_goel_okumoto(method):
    data, options = nl.load("tandem"), {"method": method, "replications": 99, "rng": 1}
    held = nl.intervals(nl.fit(data, nl.InflectionS, fixed={"c": 0}), **options)
    plain = nl.intervals(nl.fit(data, nl.GoelOkumoto), **options)
    assert held.loc[["a", "b"]].to_numpy() == pytest.approx(plain.to_numpy(), rel=1e-4)
    assert held.loc["c"].tolist() == [0, 0, 0]


def test_a_forecast_takes_a_held_parameter_as_known():
    data = nl.Events(np.linspace(1, 10, 20), end=10)
    fit = nl.fit(data, nl.PowerLaw, fixed={"beta": 2})
    forecast = nl.forecast(fit, until=10.25, replications=4000, rng=0)
    ratio = (10.25**2 - 100) / 100  # times m(10), which is a Gamma(20.5)
    none, squared = ((1 + k * ratio) ** -20.5 for k in (1, 2))
    assert forecast.estimate == pytest.approx(20 * ratio)
    assert abs(forecast.chance_of_none - none) < Z * np.sqrt((squared - none**2) / 4000)
    far, free = (nl.forecast(x, until=100, rng=0) for x in (fit, nl.fit(data, nl.PowerLaw)))
    assert far.upper / far.lower < 3 < free.upper / free.lower


@pytest.mark.parametrize("optimizer", [None, "pso"])
def test_fixing_every_parameter_scores_that_model(optimizer):
    model = nl.PowerLaw(0.05, 1.1)
    fit = nl.fit(MOSUL, nl.PowerLaw, fixed=model.params, optimizer=optimizer)
    assert fit.model == model
    assert fit.loglik == pytest.approx(nl.score(model, MOSUL).loglik)
    assert fit.aic == fit.bic == -2 * fit.loglik
    assert fit.se == {"alpha": 0, "beta": 0}
    assert fit.summary()["note"].tolist() == ["fixed", "fixed"]
    assert nl.intervals(fit)["upper"].tolist() == [0.05, 1.1]
    count = model.count_distribution(2 * MOSUL.end, start=MOSUL.end)
    forecast = nl.forecast(fit, until=2 * MOSUL.end, replications=20, rng=0)
    assert (forecast.lower, forecast.upper) == count.interval(0.95)


def test_the_check_of_a_known_model_is_the_textbook_test():
    data = nl.simulate(nl.PowerLaw(2, 1.5), end=10, rng=0)
    fit = nl.fit(data, nl.PowerLaw, fixed={"alpha": data.n_events / 10**1.4, "beta": 1.4})
    ours = nl.goodness_of_fit(fit, replications=1999, rng=0)
    book = stats.cramervonmises((data.times / 10) ** 1.4, "uniform")
    assert ours.statistic == pytest.approx(book.statistic)
    assert abs(ours.pvalue - book.pvalue) < Z * np.sqrt(book.pvalue * (1 - book.pvalue) / 1999)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("fixed", [{"alpha": 20, "beta": 1.5}, {"alpha": 0.2, "beta": 1.5}])
def test_a_check_rejects_the_right_shape_at_the_wrong_level(kind, fixed):
    fit = nl.fit(samples(MODELS[1])[kind], nl.PowerLaw, fixed=fixed)
    assert nl.goodness_of_fit(fit, rng=0).pvalue <= 0.002


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["time-truncated", "failure-truncated", "counts"])
def test_a_check_of_the_true_model_rejects_as_often_as_it_says(kind):
    truth, rng, runs = nl.PowerLaw(8, 1.5), np.random.default_rng(0), 1000
    stop = {"events": 250} if kind == "failure-truncated" else {"end": 10}
    pvalues = []
    for data in nl.simulate(truth, paths=runs, rng=rng, **stop):
        if kind == "counts":
            data = data.binned(10)
        fit = nl.fit(data, nl.PowerLaw, fixed=truth.params)
        pvalues.append(nl.goodness_of_fit(fit, replications=19, rng=rng).pvalue)
    level = 0.2 if kind == "counts" else 1 - 0.8**2  # a value that the p-value can take
    assert abs(np.mean(np.round(pvalues, 9) <= round(level, 9)) - level) < Z * np.sqrt(
        level * (1 - level) / runs
    )


def test_a_line_through_the_origin_needs_no_warning():
    fit = nl.fit(MOSUL, nl.Linear, fixed={"alpha": 0})
    assert fit.params["beta"] == pytest.approx(2 * MOSUL.n_events / MOSUL.end**2)


def test_a_known_model_may_have_seen_nothing():
    fit = nl.fit(nl.Events([], end=10), nl.Homogeneous, fixed={"rate": 0.1})
    assert fit.loglik == pytest.approx(-1)
    assert "gaps=0" in repr(nl.residuals(fit))


def test_one_event_is_enough_for_one_free_parameter():
    fit = nl.fit(nl.Events([3], end=5), nl.PowerLaw, fixed={"beta": 2})
    assert fit.params["alpha"] == pytest.approx(1 / 25)
    assert "fixed=beta" in repr(fit)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fixed": {"bta": 1}}, "Did you mean 'beta'"),
        ({"fixed": {"beta": -1}}, "fixed value of beta is -1.*above 0"),
        ({"fixed": {"beta": np.nan}}, "fixed value of beta"),
        ({"fixed": {"beta": "one"}}, "fixed value of beta"),
        ({"fixed": {"beta": [1, 2]}}, "fixed value of beta"),
        ({"fixed": ["beta"]}, r"fixed=\{'beta': 2\}"),
        ({"fixed": {"beta": 3}, "bounds": {"beta": (1, 2)}}, "outside its bounds"),
        ({"bounds": {"beta": (2, 2)}}, "use fixed="),
    ],
)
def test_a_bad_fixed_value_is_named(options, message):
    with pytest.raises(nl.DataError, match=message):
        nl.fit(MOSUL, nl.PowerLaw, **options)


def test_a_class_cannot_hold_a_parameter_in_silence():
    with pytest.raises(nl.DataError, match=r"fixed=\{'beta': 1.0\}"):

        class Flat(nl.PowerLaw):
            beta = 1.0
