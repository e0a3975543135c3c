"""Forecasts of counts and of the next event, against known predictive distributions."""

import numpy as np
import pandas as pd
import pytest
import scipy
from scipy import stats

import nhpp_lab as nl
from benchmarks import worlds
from tests.helpers import KINDS, MODELS, TEN, MyPower, Z, assert_rate, data_of, samples

STEADY = nl.fit(nl.Events(np.arange(1, 31), end=30), nl.Homogeneous)
QUICK = {"replications": 39, "rng": 0}
PIECES = nl.PiecewiseConstant.family(edges=[0, 10, 20, 22])
QUIET_END = nl.fit(nl.Events([2, 5, 7, 11, 12, 16, 19], end=22), PIECES)
FEW = {"replications": 39, "rng": 0}
COSTS = {"test_cost": 5, "fix_cost": 1, "field_cost": 11}
RATS, VANS = nl.load("rat_tumours"), nl.load("van_deaths")
TOTAL = np.log(TEN.end / TEN.times).sum()


def test_a_constant_rate_gives_a_known_mixture():
    chances = stats.nbinom.cdf(np.arange(200), 30.5, 1 / 3)  # the rate is Gamma(30.5)/30
    forecast = nl.forecast(STEADY, until=90, replications=20_000, rng=0)
    assert forecast.estimate == pytest.approx(60)
    error = Z * np.sqrt(0.025 / 20_000)
    for limit, chance in ((int(forecast.lower), 0.025), (int(forecast.upper), 0.975)):
        assert chances[limit - 1] - error < chance < chances[limit] + error
    assert forecast.upper > stats.poisson.ppf(0.975, 60) + 5

    def none_within(wait):
        return (1 + wait / 30) ** -30.5

    options = {"replications": 20_000, "rng": 0}
    error = Z * 0.07 / np.sqrt(20_000)  # e^(−wait·rate) varies by at most 0.07
    soon = nl.forecast(STEADY, start=50, until=52, **options)
    assert soon.chance_of_none == pytest.approx(none_within(2), abs=error)
    wait = nl.time_to_next(STEADY, **options)
    assert none_within(np.array([wait.lower, wait.estimate, wait.upper])) == pytest.approx(
        [0.975, 0.5, 0.025], abs=error
    )


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("family", [nl.PowerLaw, MyPower])
def test_every_kind_of_data_and_a_users_model(kind, family):
    fit = nl.fit(samples(MODELS[1])[kind], family)
    ends = fit.data.ends if isinstance(fit.data, nl.Fleet) else [fit.data.end]
    forecast = nl.forecast(fit, until=12, **QUICK)
    assert forecast.estimate == pytest.approx(np.sum(fit.model.mean(12) - fit.model.mean(ends)))
    assert forecast.lower < forecast.estimate < forecast.upper


def test_there_may_be_no_next_event():
    assert nl.time_to_next(nl.fit(nl.load("ntds"), nl.DelayedS), **QUICK).upper == np.inf


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: nl.forecast(STEADY, until=10), "not a length"),
        (lambda: nl.forecast(STEADY, start=5, until=50), "at least 30"),
        (lambda: nl.faults_left(STEADY), "never run out"),
        (lambda: nl.time_to_intensity(STEADY, 0.5), "never falls"),
        (lambda: nl.release_time(STEADY, test_cost=1, fix_cost=0, field_cost=9), "always pays"),
        (lambda: nl.time_to_next(nl.fit(nl.load("valve_seats"), nl.PowerLaw)), "own clock"),
    ],
)
def test_what_has_no_answer_says_why(call, message):
    with pytest.raises((nl.DataError, nl.NoEstimateError), match=message):
        call()


def test_a_rate_of_zero_does_not_make_the_future_certain():
    count, size = stats.nbinom(0.5, 2 / 80), 20_000  # the rate is Gamma(½)/2, for 78 more days
    found = nl.forecast(QUIET_END, until=100, replications=size, rng=0)
    assert (found.estimate, found.lower) == (0, 0)
    assert found.chance_of_none == pytest.approx(count.pmf(0), abs=Z * 0.5 / size**0.5)
    assert count.cdf(found.upper) == pytest.approx(0.975, abs=Z * (0.025 / size) ** 0.5)
    assert nl.time_to_next(QUIET_END, rng=0).lower < 1
    assert nl.mtbf(QUIET_END).lower == pytest.approx(2 / np.log(40))
    left = nl.faults_left(QUIET_END, rng=0)
    assert (left.lower, left.upper) == (0, np.inf)
    assert nl.time_to_intensity(QUIET_END, 0.1, rng=0).upper == np.inf
    row = nl.band(QUIET_END, curve="intensity", at=21).table.iloc[0]
    assert row.lower == 0 < 1 < row.upper


def test_nor_does_it_for_a_users_model_or_a_bootstrap():
    class Mine(nl.Model):
        early = nl.Parameter(1.0, at_least=0)
        late = nl.Parameter(1.0, at_least=0)

        def intensity(self, t):
            return np.where(t <= 20, self.early, self.late)

        def mean(self, t):
            return self.early * np.minimum(t, 20) + self.late * np.maximum(t - 20, 0)

    fit = nl.fit(QUIET_END.data, Mine)
    assert fit.params["late"] == 0
    assert 50 < nl.forecast(fit, until=100, rng=0).upper < 200
    with pytest.warns(nl.ResultWarning, match="falsely sure"):
        table = nl.intervals(fit, method="bootstrap", rng=0)
    assert table.loc["late", "upper"] > 0.5
    assert table.attrs["method"] == "likelihood"


@pytest.mark.parametrize("bounds", [(0.9, 1.2), (2, 3), (0.1, 0.3)])
@pytest.mark.filterwarnings("ignore:.*on its bound")
def test_a_bounded_rate_forecasts_by_a_truncated_gamma(bounds):
    fit = nl.fit(nl.Events(np.arange(1, 31)), nl.Homogeneous, bounds={"rate": bounds})
    rate, cut = stats.gamma(30, scale=1 / 30), {"lb": bounds[0], "ub": bounds[1]}
    none = rate.expect(lambda x: np.exp(-x), conditional=True, **cut, epsabs=0)
    found = nl.forecast(fit, until=31, replications=4000, rng=0).chance_of_none
    assert found == pytest.approx(none, abs=Z * 0.05 / 4000**0.5)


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
    """Given the shape, the count that was expected of the observed hours is Gamma(n + ½)."""
    nights = [(day + 0.5, day + 1) for day in range(20)]
    times = nl.simulate(nl.Periodic.family(period=1)(2, 0, 1), end=20, rng=0).times
    data = nl.Events(times[times % 1 < 0.5], 20, unwatched=nights)
    fit = nl.fit(data, nl.Periodic.family(period=1))
    found = nl.forecast(fit, until=40, unwatched=np.add(nights, 20), rng=0)
    assert [found.lower, found.upper] == pytest.approx(
        scipy.stats.nbinom.ppf([0.025, 0.975], len(data) + 0.5, 0.5), abs=2
    )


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


def test_the_forecast_of_a_power_law_is_the_one_from_its_pivots():
    found = nl.forecast(nl.fit(TEN, nl.PowerLaw), until=1.5 * TEN.end, replications=8000, rng=0)

    def cdf(k):
        return stats.gamma(9, scale=1 / TOTAL).expect(
            lambda b: stats.nbinom.cdf(k, 10, 1.5**-b), ub=30
        )

    error = Z * np.sqrt(0.025 / 2600)
    for limit, chance in ((found.lower, 0.025), (found.upper, 0.975)):
        assert cdf(limit - 1) - error < chance < cdf(limit) + error
    assert found.chance_of_none == pytest.approx(cdf(0), abs=error)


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


def test_a_fleet_with_one_new_system_has_the_tails_of_its_sum_of_negative_binomials():
    """Little is known of the new system's frailty, and much of the rest, so the sum is skewed."""
    counts, ends = np.array([11, 8, 9, 0, 14, 36, 5, 0]), np.array([50] * 7 + [1])
    times = [np.linspace(0, end, n + 2)[1:-1] for n, end in zip(counts, ends, strict=True)]
    fleet = nl.Fleet(list(map(nl.Events, times, ends)))
    fit = nl.fit(fleet, nl.Homogeneous, frailty="system", fixed={"rate": 1, "frailty_variance": 2})
    found = nl.forecast(fit, until=60, replications=20_000, rng=0)

    chances, k = [1.0], np.arange(600)
    for n, end in zip(counts, ends, strict=True):
        chances = np.convolve(chances, stats.nbinom.pmf(k, n + 0.5, (end + 0.5) / 60.5))
    cdf = np.cumsum(chances)
    error = Z * (0.025 * 0.975 / 20_000) ** 0.5
    for limit, level in ((int(found.lower), 0.025), (int(found.upper), 0.975)):
        assert cdf[limit - 1] - error < level < cdf[limit] + error
