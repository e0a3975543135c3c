"""Forecast tables: a row for each step, each system, or each new row of counts."""

import numpy as np
import pytest
from scipy import stats

import nhpp_lab as nl
from nhpp_lab.inference.predictive import predictive_interval, predictive_intervals

STEADY = nl.fit(nl.Events(np.arange(1, 31), end=30), nl.Homogeneous)
RATS, VANS, SHIPS = (nl.load(name) for name in ("rat_tumours", "van_deaths", "ship_damage"))
COLUMNS = ["start", "until", "estimate", "lower", "upper"]


def test_the_steps_of_a_constant_rate_are_negative_binomial():
    table = nl.forecast(STEADY, until=130, step=40, rng=0).table
    assert table.columns.tolist() == COLUMNS
    assert (
        pytest.approx(np.array([[30, 70, 110], [70, 110, 130], [40, 40, 20]]))
        == table[COLUMNS[:3]].to_numpy().T
    )
    limits = stats.nbinom.interval(0.95, 30.5, 30 / (30 + np.array([40, 40, 20])))
    assert table[["lower", "upper"]].to_numpy().T.tolist() == np.array(limits).tolist()


def test_a_step_that_divides_the_future_leaves_no_sliver():
    assert len(nl.forecast(STEADY, until=30.3, step=0.1, rng=0).table) == 3
    assert nl.forecast(STEADY, until=31, step=5, rng=0).table["until"].tolist() == [31]


CASES = {
    "covariate and hole": (
        lambda: nl.fit(VANS, nl.LogLinear, covariates=["law"]),
        {"until": 216, "covariates": {"law": 0}, "exposure": 20, "unwatched": [(197, 205)]},
    ),
    "frailty by interval": (
        lambda: nl.fit(
            nl.Counts([50, 90, 20, 70, 140, 60, 35, 80] * 2), nl.Homogeneous, frailty="interval"
        ),
        {"until": 40},
    ),
    "quasi-Poisson": (lambda: nl.fit(nl.load("tandem"), nl.DelayedS), {"until": 44}),
    "staggered fleet": (lambda: nl.fit(RATS, nl.PowerLaw, covariates=["treated"]), {"until": 139}),
    "far ahead": (lambda: nl.fit(nl.load("mosul_power"), nl.LogLinear), {"until": 2565}),
}


@pytest.mark.parametrize("name", CASES)
def test_each_step_is_the_forecast_for_that_stretch(name):
    make, options = CASES[name]
    fit, draws = make(), {"replications": 4000, "rng": 0}
    whole = nl.forecast(fit, **options, **draws)
    found = nl.forecast(fit, step=(whole.until - whole.start) / 6, **options, **draws)
    assert (found.lower, found.upper) == (whole.lower, whole.upper)
    assert found.table["estimate"].sum() == pytest.approx(whole.estimate)
    for row in found.table.itertuples():
        holes = [x for x in options.get("unwatched", []) if x[0] < row.until and x[1] > row.start]
        own = options | {"until": row.until, "unwatched": holes}
        alone = nl.forecast(fit, start=row.start, **own, **draws)
        assert row.estimate == pytest.approx(alone.estimate)
        slack = 1 + 0.03 * (alone.upper - alone.lower)  # a tenth of a standard deviation
        assert [row.lower, row.upper] == pytest.approx([alone.lower, alone.upper], abs=slack)


@pytest.mark.parametrize("spread", [0.01, 0.3, 2])
def test_the_quick_limits_are_those_of_the_whole_mixture(spread):
    rng = np.random.default_rng(0)
    means = np.geomspace(1e-3, 1e6, 20) * rng.lognormal(0, spread, (999, 20))
    means[:, 3], means[:50, 4] = 0, np.inf
    found = predictive_intervals(means, np.zeros_like(means), 0.025).T
    for limits, column in zip(found, means.T, strict=True):
        lower, upper, _ = predictive_interval(column, np.zeros(999), 0.025)
        slack = 1 + 0.04 * (upper - lower) if upper < np.inf else 1
        assert limits == pytest.approx([lower, upper], abs=slack)


def test_systems_that_differ_each_keep_their_own_rate():
    sizes = {"A": 2, "B": 40, "C": 10, "D": 25, "E": 5}
    fleet = nl.Fleet({k: nl.Events(np.linspace(1, 99, n), 100) for k, n in sizes.items()})
    found = nl.forecast(nl.fit(fleet, nl.Homogeneous), until=200, by="system", rng=0)
    frail = nl.fit(fleet, nl.Homogeneous, frailty="system")
    assert found.table.index.tolist() == list(sizes)
    assert found.table["estimate"].tolist() == pytest.approx(frail.multipliers * 82 / 5, rel=1e-5)
    assert found.table["estimate"].sum() == pytest.approx(found.estimate)
    assert found.table["upper"]["A"] < found.table["lower"]["B"]
    assert "each has a frailty" in found.note
    alike = nl.forecast(nl.fit(fleet, nl.Homogeneous), until=200, by="system", dispersion=1).table
    assert alike["estimate"].tolist() == pytest.approx([82 / 5] * 5)


def test_a_system_with_all_the_events_is_not_forecast_to_stop():
    fleet = nl.Fleet([nl.Counts([k], [10]) for k in (0, 0, 0, 0, 30)])
    found = nl.forecast(nl.fit(fleet, nl.Homogeneous), until=20, rng=0)
    assert [found.lower, found.upper] == pytest.approx(stats.nbinom.interval(0.95, 30, 0.5), abs=3)


def test_the_parts_of_one_interval_share_its_frailty():
    fit = nl.fit(nl.Counts([700, 1300, 1000, 600, 1400] * 12), nl.Homogeneous, frailty="interval")

    def limits(**options):
        return nl.forecast(fit, rng=0, **options).table[["lower", "upper"]].iloc[-1].tolist()

    assert limits(until=61, exposure=[1] * 10) == limits(until=61)
    assert limits(until=62.1, step=1) == pytest.approx(limits(start=62, until=62.1), abs=2)
    assert limits(until=61, unwatched=[(60.2, 60.7)]) == limits(until=60.5)


def test_the_chance_of_none_does_not_depend_on_the_level():
    fit = nl.fit(nl.Counts([0, 7, 1, 0, 9]), nl.Homogeneous)
    chances = [nl.forecast(fit, until=6, level=x, rng=0).chance_of_none for x in (0.5, 0.99)]
    assert chances[0] == pytest.approx(chances[1], abs=1e-3)


def test_each_system_runs_on_from_its_own_end():
    systems = {"old": nl.Events([3, 8, 14], 20), "<b>new</b>": nl.Events([2], 5)}
    found = nl.forecast(nl.fit(nl.Fleet(systems), nl.Homogeneous), until=15, by="system", rng=0)
    assert found.table["estimate"].tolist() == pytest.approx([0, 10 * 4 / 25])
    assert found.table[["start", "lower", "upper"]].iloc[0].tolist() == [15, 0, 0]
    assert not np.signbit(found.table["lower"]).any()
    assert "&lt;b&gt;new" in found._repr_html_()
    assert "old" in repr(found)


def test_new_rows_of_counts_with_no_order_need_no_until():
    fit = nl.fit(SHIPS, nl.Homogeneous, covariates=["type"])
    is_b = SHIPS.covariates["type"] == "B"
    rate = SHIPS.counts[is_b].sum() / SHIPS.exposure[is_b].sum()
    one = nl.forecast(fit, exposure=5000, covariates={"type": "B"}, rng=0)
    assert one.estimate == pytest.approx(5000 * rate)
    assert "until" not in repr(one)
    two = nl.forecast(fit, exposure=[5000, 100], covariates={"type": "B"}, rng=0)
    assert two.table["estimate"].tolist() == pytest.approx([5000 * rate, 100 * rate])


def test_a_fleet_of_counts_with_no_order_gets_one_new_row_for_each_system():
    sites = {name: nl.Counts([10] * rows, ordered=False) for name, rows in (("a", 6), ("b", 3))}
    fit = nl.fit(nl.Fleet(sites), nl.Homogeneous)
    found = nl.forecast(fit, exposure=[1, 2], by="system", rng=0)
    assert found.table["estimate"].to_dict() == pytest.approx({"a": 10, "b": 20})
    assert nl.forecast(fit, exposure=1, rng=0).estimate == pytest.approx(20)
    assert [line.split()[0] for line in repr(found).splitlines()[1:]] == ["system", "a", "b"]


@pytest.mark.parametrize(
    ("fit", "options", "words"),
    [
        (STEADY, {}, "with until="),
        (STEADY, {"until": 40, "step": 1e-5}, "rows is 1,000,000.*longer step="),
        (STEADY, {"until": 40, "step": 1e-320}, "longer step="),
        (STEADY, {"until": 40, "step": 0}, "step is 0"),
        (STEADY, {"until": 40, "by": "system"}, "one system. Leave it out"),
        (STEADY, {"until": 40, "by": "month"}, "system"),
        (STEADY, {"until": 40, "dispersion": -2}, "above 0"),
        (nl.fit(RATS, nl.Homogeneous), {"until": 130, "by": "system", "step": 1}, "Leave out one"),
    ],
)
def test_bad_input(fit, options, words):
    with pytest.raises(nl.DataError, match=words):
        nl.forecast(fit, **options)
