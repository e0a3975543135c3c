"""The best age to replace, against closed forms and brute force."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import lambertw

import nhpp_lab as nl
from tests.helpers import MyPower, assert_rate, rescaled

SEATS = nl.load("valve_seats")


class Bathtub(nl.Model):
    """Early failures and then wear, with no formula for the mean."""

    early = nl.Parameter(3.0, above=0)
    wear = nl.Parameter(0.01, above=0)

    def intensity(self, t):
        return self.early * np.exp(-t) + 0.2 + self.wear * t**2


class Gompertz(nl.Model):
    """Its intensity overflows long before the search's horizon."""

    b = nl.Parameter(0.3, above=0)

    def intensity(self, t):
        return np.exp(self.b * t)


def power_law_age(alpha, beta, ratio):
    return (ratio / (alpha * (beta - 1))) ** (1 / beta) if beta > 1 else np.inf


@settings(max_examples=40, deadline=None)
@given(
    st.floats(-12, 12),
    st.floats(1.01, 8),
    st.floats(-3, 4),
    st.sampled_from([nl.PowerLaw, MyPower]),
)
def test_the_power_laws_closed_form_in_any_unit(unit, beta, ratio, family):
    alpha, ratio = 10.0 ** (unit * beta), 10.0**ratio
    best = nl.replacement_age(family(alpha, beta), repair=7, replace=7 * ratio)
    age = power_law_age(alpha, beta, ratio)
    assert best.lower == best.estimate == best.upper == pytest.approx(age, rel=1e-5, abs=0)
    assert best.cost == pytest.approx(7 * ratio * beta / (beta - 1) / age, rel=1e-9, abs=0)


@pytest.mark.parametrize("model", [nl.LogLinear(0, 0.3), Gompertz(0.3)])
def test_the_log_linear_closed_form(model):
    age = (1 + lambertw((5 * 0.3 - 1) / np.e).real) / 0.3  # solves Tλ(T) − m(T) = 5
    assert nl.replacement_age(model, repair=1, replace=5).estimate == pytest.approx(age, rel=1e-6)


@pytest.mark.parametrize("replace", [0.3, 4, 30])
@pytest.mark.parametrize(
    "model",
    [
        Bathtub(3, 0.01),
        nl.Linear(1, 0.2),
        nl.Periodic.family(period=7, trend=True)(0.7, 0.02, 0.7, 0.7),
        nl.ChangePoint(1, 9, 7.3),
        nl.ChangePoint(0, 9, 7.3),
        nl.RateTable([0, 2, 3, 11, 12, 40, 41], [0.1, 6, 0.2, 15, 0.5, 30]),
    ],
)
def test_brute_force(model, replace):
    t = np.arange(1, 100_001) / 1000
    costs = (replace + np.cumsum(model.intensity(t - 0.0005)) / 1000) / t
    best = nl.replacement_age(model, repair=1, replace=replace)
    assert best.estimate == pytest.approx(t[costs.argmin()], abs=1e-3)
    assert best.cost == pytest.approx(costs.min(), rel=1e-6)
    assert best.cost_at(t[999::1000]) == pytest.approx(costs[999::1000], rel=1e-6)


def test_a_table_of_rates_is_cheapest_at_one_of_its_edges():
    rng = np.random.default_rng(0)
    for _ in range(60):
        edges = np.append(0, np.cumsum(rng.lognormal(0, 1.5, 30))) * 10 ** rng.uniform(-6, 6)
        rates = np.append(rng.lognormal(0, 1, 29), 1e4) / edges[-1] * 100
        replace = 10 ** rng.uniform(-1, 2)
        costs = (replace + np.cumsum(rates * np.diff(edges))) / edges[1:]
        best = nl.replacement_age(nl.RateTable(edges, rates), repair=1, replace=replace)
        assert best.estimate == pytest.approx(edges[1:][costs.argmin()], rel=1e-6, abs=0)


@pytest.mark.parametrize(
    "model",
    [
        nl.Homogeneous(2),
        nl.PowerLaw(2, 1),
        nl.PowerLaw(2, 0.6),
        nl.LogLinear(1, -0.1),
        nl.GoelOkumoto(2, 1),
        nl.MusaOkumoto(5, 1),
        nl.DelayedS(500, 0.1),  # a dip in the cost, which later falls lower still
        nl.ChangePoint(1, 1.5, 4),  # the step is too small to pay for a replacement
        nl.ChangePoint(0, 0, 4),
        nl.RateTable([0, 1, 2], [1, 3], repeat=True),
    ],
)
def test_never(model):
    best = nl.replacement_age(model, repair=1, replace=5)
    assert best.estimate == np.inf
    assert np.isnan(best.cost)
    assert "Never replace" in repr(best)
    assert best.cost_at(2) == pytest.approx((5 + model.mean(2)) / 2)


@pytest.mark.parametrize("family", [nl.PowerLaw, nl.LogLinear, nl.ChangePoint])
@pytest.mark.filterwarnings("ignore::nhpp_lab.ResultWarning")
def test_a_fit_in_another_unit_of_time(family):
    days, *others = (
        nl.replacement_age(nl.fit(rescaled(SEATS, k), family), repair=1, replace=0.4, rng=1)
        for k in (1, 86400, 1 / 36525)
    )
    assert days.lower < days.estimate < days.upper
    for k, other in zip((86400, 1 / 36525), others, strict=True):
        found = other.estimate / k, other.lower / k, other.upper / k, other.cost * k
        assert found == pytest.approx((days.estimate, days.lower, days.upper, days.cost), rel=1e-3)


def test_never_may_be_plausible_and_so_may_an_age():
    rising = nl.fit(nl.load("mosul_power"), nl.PowerLaw)  # β is 1.03 ± 0.17
    best = nl.replacement_age(rising, repair=1, replace=1, rng=1)
    assert best.lower < best.estimate < best.upper == np.inf
    falling = nl.fit(nl.Events([1, 2, 3, 4, 5, 6, 7, 9, 12, 15, 17, 19], 20), nl.PowerLaw)
    best = nl.replacement_age(falling, repair=1, replace=1, rng=1)
    assert best.lower < best.estimate == np.inf


def test_an_age_that_was_not_observed_is_pointed_out():
    with pytest.warns(nl.ResultWarning, match="beyond the ages that were observed, 0 to 761"):
        nl.replacement_age(nl.fit(SEATS, nl.PowerLaw), repair=1, replace=5, rng=1)
    late = nl.fit(nl.simulate(nl.PowerLaw(1, 3), start=5, end=10, rng=1), nl.PowerLaw)
    with pytest.warns(nl.ResultWarning, match="before the ages that were observed, 5 to 10"):
        nl.replacement_age(late, repair=1, replace=2, rng=1)


def misses(events, beta, age, paths=400, at_event=False):
    """For records that expect so many events by age 1: is the interval too high, or too low?"""
    rng, ratio = np.random.default_rng(0), events * (beta - 1) * age**beta
    stop = {"events": events} if at_event else {"end": 1}
    records = nl.simulate(nl.PowerLaw(events, beta), paths=paths, rng=rng, **stop)
    with warnings.catch_warnings(action="ignore", category=nl.ResultWarning):
        found = [
            nl.replacement_age(fit, repair=1, replace=ratio, rng=rng)
            for fit in (nl.fit(record, nl.PowerLaw) for record in records if len(record) > 1)
        ]
    return np.array([(x.lower > age, x.upper < age) for x in found]).T


@pytest.mark.slow
@pytest.mark.parametrize(("beta", "age", "at_event"), [(2, 1, False), (1.3, 3, True)])
def test_the_interval_misses_on_each_side_as_often_as_it_says(beta, age, at_event):
    for side in misses(25, beta, age, at_event=at_event):
        assert_rate(side, 0.025)


@pytest.mark.slow
def test_the_interval_holds_for_a_very_early_age():
    """Here the best age is least at the true β. Percentiles alone cover only about 80%."""
    assert_rate(misses(10, 1.3, 0.03).any(axis=0), 0.05, at_most=True)


def test_a_fit_with_effects_answers_for_its_baseline():
    young, old = (nl.simulate(nl.PowerLaw(a, 2), end=4, paths=30, rng=a) for a in (1, 4))
    fleet = nl.Fleet([*young, *old], covariates={"hard": [0] * 30 + [1] * 30})
    fit = nl.fit(fleet, nl.PowerLaw, covariates=["hard"], frailty="system")
    for unit in (fit, fit.at(hard=1)):
        best = nl.replacement_age(unit, repair=1, replace=4, rng=1)
        assert best.estimate == pytest.approx(power_law_age(*unit.model.params.values(), 4))
        assert 0.8 * best.estimate < best.lower < best.estimate < best.upper < 1.2 * best.estimate


def test_bad_input():
    model = nl.PowerLaw(1, 2)
    for thing in (nl.PowerLaw, SEATS):
        with pytest.raises(nl.DataError, match="Give a model with its values"):
            nl.replacement_age(thing, repair=1, replace=1)
    for costs in ({"repair": 0, "replace": 1}, {"repair": 1, "replace": -1}):
        with pytest.raises(nl.DataError, match="above 0"):
            nl.replacement_age(model, **costs)
    for ages in (0, [1, np.inf], np.nan):
        with pytest.raises(nl.DataError, match="finite and above 0"):
            nl.replacement_age(model, repair=1, replace=1).cost_at(ages)
