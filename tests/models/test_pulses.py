"""A user's intensity with detail that a coarse grid would miss."""

from itertools import product

import numpy as np
import pytest
from scipy import integrate, special, stats

import nhpp_lab as nl
from tests.helpers import ALPHA, Z

YEAR = 8760


def daily(hours, height, **hooks):
    """Return a family with a rush that begins at 8 each day."""

    def intensity(self, t):
        return self.base * (1 + height * ((t % 24 > 8) & (t % 24 <= 8 + hours)))

    return type(
        "Rush", (nl.Model,), {"base": nl.Parameter(1.0, above=0), "intensity": intensity} | hooks
    )


@pytest.mark.parametrize(
    ("hours", "days"),
    [*product([1, 0.25, 1 / 60], [32, 256, 365]), (1 / 300, 32), (1 / 300, 256)],
)
def test_a_daily_rush_is_integrated(hours, days):
    model = daily(hours, 20 / hours)(1)
    assert model.mean(24 * days) == pytest.approx(44 * days, rel=1e-6)


@pytest.mark.parametrize("hooks", [{"period": 24}, {"period": 24, "jumps": (8, 8.005)}])
def test_a_declared_cycle_reaches_where_looking_cannot(hooks):
    assert daily(0.005, 4000, **hooks)(1).mean(50 * YEAR) == pytest.approx(50 * 365 * 44, rel=1e-6)


@pytest.mark.parametrize("jumps", [(5, 5 + 1e-7), lambda self, start, end: [5, 5 + 1e-7]])
def test_a_declared_jump_is_never_missed(jumps):
    members = {"jumps": jumps, "intensity": lambda self, t: 1 + 1e8 * ((t > 5) & (t <= 5 + 1e-7))}
    model = type("Blip", (nl.Model,), members)()
    assert model.mean(10) == pytest.approx(20, rel=1e-6)
    sizes = nl.simulate(model, end=10, method="thinning", paths=500, rng=0).sizes
    assert abs(sizes.mean() - 20) < Z * (20 / 500) ** 0.5


@pytest.mark.parametrize(("hours", "years"), [(1 / 300, 1), (0.002, 50)])
def test_pulses_that_cannot_all_be_found_are_warned_of(hours, years):
    with pytest.warns(nl.ResultWarning, match="too narrow.*period"):
        daily(hours, 20 / hours)(1).mean(years * YEAR)


def test_smooth_pulses():
    class Bumps(nl.Model):
        def intensity(self, t):
            return 0.01 + np.exp(2000 * (np.cos(2 * np.pi * (t - 0.3)) - 1))

    assert Bumps().mean(512) == pytest.approx(512 * (0.01 + special.i0e(2000)), rel=1e-7)


@pytest.mark.parametrize("method", ["inversion", "thinning"])
def test_a_year_of_pulses_is_simulated(method):
    times = nl.simulate(daily(0.02, 1200)(0.5), end=YEAR, method=method, rng=0).times
    assert abs(len(times) - YEAR) < Z * YEAR**0.5
    in_rush = int(np.sum((times % 24 > 8) & (times % 24 <= 8.02)))
    assert stats.binomtest(in_rush, len(times), 24.02 / 48).pvalue > ALPHA


def test_a_bound_is_checked_against_the_pulses():
    with pytest.raises(nl.DataError, match="above the bound"):
        nl.simulate(daily(0.002, 50)(1), end=1000, bound=2, rng=0)


def test_a_fit_sees_the_pulses_too():
    data = nl.Events(np.linspace(1, YEAR, 500), end=YEAR)
    assert nl.fit(data, daily(0.1, 200)).params["base"] == pytest.approx(500 / (44 * 365), rel=1e-6)


def test_a_fit_says_if_its_search_did_not():
    class Sharp(nl.Model):
        base = nl.Parameter(1.0, above=0)
        width = nl.Parameter(20.0, above=0)

        def intensity(self, t):
            return self.base * (1 + np.exp(-(((t - 432.1) / self.width) ** 2)) / self.width)

    with pytest.warns(nl.ResultWarning, match="estimate may be wrong"):
        nl.fit(nl.Events([5, 700], end=1000), Sharp, fixed={"width": 0.01})


def test_a_parameter_may_still_be_called_period_or_jumps():
    class Wave(nl.Model):
        period = nl.Parameter(2.0, above=0)
        jumps = nl.Parameter(1.0)

        def intensity(self, t):
            return self.jumps * t + 1 + np.sin(2 * np.pi * t / self.period)

    assert Wave(2, 1).mean(10) == pytest.approx(60)


@pytest.mark.parametrize(
    ("ends", "period", "asked", "most"),
    [
        (np.arange(1, 61), 12, 6, 5),
        (np.arange(1, 61), 7, 4, 3),
        (np.arange(1, 61), 4, 6, 1),
        (np.arange(1, 7), 12, 3, 2),
        (np.cumsum([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31] * 5), 365.25, 6, 5),
    ],
)
def test_too_many_harmonics_are_refused_with_the_most_that_would_do(ends, period, asked, most):
    data = nl.Counts(np.random.default_rng(0).poisson(50, len(ends)), ends)
    for criterion in ("likelihood", "mpe"):
        with pytest.raises(nl.DataError, match=f"harmonics={most} at most"):
            nl.fit(data, nl.Periodic.family(period=period, harmonics=asked), criterion=criterion)
    assert np.isfinite(nl.fit(data, nl.Periodic.family(period=period, harmonics=most)).loglik)


@pytest.mark.parametrize("intervals", [0, 40, 5000])
def test_newtons_method_for_a_cycle_agrees_with_the_general_search(intervals):
    family = nl.Periodic.family(period=3.3, harmonics=2, trend=True)
    data = nl.simulate(family(3, 0.05, 0.7, -0.4, 0.2, 0.3), start=4, end=20, rng=0)
    data = data.binned(intervals) if intervals else nl.Fleet([data, data.until(11)])
    assert family.closed_form(data.spans.of_system(0))
    searched = nl.fit(data, family, bounds={"level": (-99, 99)})
    assert nl.fit(data, family).params == pytest.approx(searched.params, abs=1e-5)


def test_a_sixth_harmonic_is_fitted_once_the_counts_drift_through_its_phases():
    data = nl.Counts(np.random.default_rng(0).poisson(50, 600))
    fit = nl.fit(data, nl.Periodic.family(period=12.6, harmonics=6))
    assert fit.params["level"] == pytest.approx(np.log(50), abs=Z / np.sqrt(600 * 50))


@pytest.mark.parametrize("period", [1e-4, 1, 1e4])
def test_the_mean_of_a_sharp_cycle_is_a_bessel_function_in_any_unit(period):
    model = nl.Periodic.family(period=period)(0, 25, 0)
    assert model.mean(period / 2) == pytest.approx(period / 2 * special.i0(25), rel=1e-12)
    assert model.mean(period / 10) == pytest.approx(
        period * integrate.quad(lambda u: np.exp(25 * np.cos(2 * np.pi * u)), 0, 0.1)[0], rel=1e-12
    )
