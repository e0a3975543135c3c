"""Profile and modified profile intervals, against refits and formulas."""

import numpy as np
import pytest
from scipy import optimize, stats

import nhpp_lab as nl
from tests.helpers import DROP, KINDS, MODELS, TEN, samples

NTDS = nl.load("ntds")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("truth", [MODELS[1], MODELS[3], MODELS[5], MODELS[6]], ids=repr)
def test_at_a_profile_limit_the_best_likelihood_has_dropped_by_the_right_amount(truth, kind):
    fit = nl.fit(samples(truth)[kind], type(truth))
    table = nl.intervals(fit, method="profile")
    for name, other in (list(fit.params), list(fit.params)[::-1]):
        for value in table.loc[name, ["lower", "upper"]]:

            def loss(x, held={name: value}, free=other):  # noqa: B006
                return -nl.score(type(truth)(**held, **{free: x}), fit.data).loglik

            box = table.loc[other, ["lower", "upper"]].tolist()
            best = optimize.minimize_scalar(loss, bounds=box, options={"xatol": 1e-10})
            assert fit.loglik + best.fun == pytest.approx(DROP, abs=1e-4)


def test_a_three_parameter_profile_against_bounded_fits():
    data = nl.load("musa_sys1_daily")
    fit = nl.fit(data, nl.InflectionS)
    for name, row in nl.intervals(fit, dispersion=1).iterrows():
        for bounds in ((None, row.lower), (row.upper, None)):
            with pytest.warns(nl.ResultWarning):
                held = nl.fit(data, nl.InflectionS, bounds={name: bounds})
            assert fit.loglik - held.loglik == pytest.approx(DROP, abs=1e-4)


def test_the_profile_of_a_long_record_with_frailty_against_the_negative_binomial():
    """So many intervals are refitted from only a few starts."""
    calls = nl.load("bank_calls")
    data = calls.until(calls.spans.stop[599])
    fit = nl.fit(data, nl.GoelOkumoto, frailty="interval")
    start, stop, best = data.spans.start, data.spans.stop, np.log([*fit.params.values()])

    def loss(others, i, held):
        a, b, v = np.exp(np.insert(others, i, np.log(held)))
        mu = a * (np.exp(-b * start) - np.exp(-b * stop))
        return -stats.nbinom.logpmf(data.counts, 1 / v, 1 / (1 + v * mu)).sum()

    for i, limits in enumerate(nl.intervals(fit, method="profile")[["lower", "upper"]].to_numpy()):
        for held in limits:
            found = optimize.minimize(loss, np.delete(best, i), (i, held), "Nelder-Mead", tol=1e-7)
            assert fit.loglik + found.fun == pytest.approx(DROP, abs=1e-4)


def test_the_modified_profile_is_that_of_the_free_events():
    modified = nl.intervals(nl.fit(TEN, nl.LogLinear)).loc["beta"]
    free = nl.intervals(nl.fit(nl.Events(TEN.times[:-1], TEN.end), nl.LogLinear)).loc["beta"]
    assert [modified.lower, modified.upper] == pytest.approx([free.lower, free.upper], abs=1e-6)


def test_the_modified_profile_of_a_fleet_against_its_formula():
    fleet = nl.Fleet([TEN, nl.Events([1, 2, 6], end=7, start=0.5)])

    def height(b):
        total = TEN.end**b + 7**b - 0.5**b
        return 13 * np.log(b / total) + (b - 1) * np.log(fleet.times).sum() - 10 / 13 * np.log(b)

    peak = -optimize.minimize_scalar(lambda b: -height(b), bounds=(0.1, 5)).fun
    row = nl.intervals(nl.fit(fleet, nl.PowerLaw)).loc["beta"]
    assert [peak - height(b) for b in (row.lower, row.upper)] == pytest.approx([1.920729] * 2, 1e-5)


def test_holding_a_parameter_at_its_profile_limit_costs_the_chi_squared_quantile():
    fit = nl.fit(NTDS, nl.GoelOkumoto)
    for name, lower in nl.intervals(fit, method="profile")["lower"].items():
        held = nl.fit(NTDS, nl.GoelOkumoto, fixed={name: lower})
        assert 2 * (fit.loglik - held.loglik) == pytest.approx(stats.chi2.ppf(0.95, 1), rel=1e-5)
