"""What `analyse` notices, in the bundled sets and in records with a known truth."""

import functools
import re

import numpy as np
import pandas as pd
import pytest

import nhpp_lab as nl
from benchmarks import worlds
from tests.helpers import assert_rate, restricted

SETS = list(nl.catalog().query("kind != 'table'").index)
SHOP = nl.RateTable([0, 9, 12, 17, 24], [0, 2, 1, 0], repeat=True)


@functools.cache
def report(name):
    return nl.analyse(nl.load(name), rng=1)


def thinned(times, chance):
    return times[np.random.default_rng(1).random(len(times)) < chance(times)]


@pytest.mark.parametrize("name", SETS)
def test_the_report_opens_with_three_or_four_sentences(name):
    found = report(name)
    assert repr(found).startswith("Answer: ")
    assert len(re.findall(r"\.(?: |$)", found.sentences["Answer"])) in (3, 4)
    if name != "ship_damage":
        assert found.forecast.lower <= found.forecast.estimate <= found.forecast.upper
        assert "No answer" not in repr(found)


@pytest.mark.parametrize(
    ("name", "trend", "family", "words"),
    [
        ("coal", "falling", nl.ChangePoint, "step down near time 39 .*passes its checks"),
        ("atlantic_storms", None, nl.Periodic, "yearly cycle.*passes its checks"),
        ("bank_calls", None, nl.PiecewiseConstant, "daily cycle.*3,542.*extra variance.*holes"),
        ("old_faithful", None, nl.Homogeneous, "too regular"),
        ("badush_mill", None, nl.Homogeneous, "passes its checks"),
        ("musa_sys1", "falling", nl.MusaOkumoto, "is falling"),
        ("rat_tumours", None, nl.Homogeneous, "treated goes with 0.47 .*systems differ.*passes"),
        ("van_deaths", "falling", nl.Periodic, "yearly cycle.*law goes with 0.7"),
        ("ship_damage", None, nl.Homogeneous, "no order of time.*type, built and operated"),
    ],
)
def test_it_finds_what_is_known_of_each_set(name, trend, family, words):
    found = report(name)
    assert (found.trend, isinstance(found.fit.model, family)) == (trend, True)
    assert re.search(words, found.sentences["Answer"])


def test_what_does_not_fit_gets_a_name_and_a_lesson():
    quakes = nl.analyse(restricted("japan_quakes"), rng=0)
    assert (quakes.trend, "clustered" in quakes.sentences["Answer"]) == (None, True)
    for found in (quakes, report("old_faithful")):
        assert re.search("still .* lessons? ", found.sentences["Checks"])


def test_the_banks_forecast_counts_only_its_opening_hours():
    """A quarter of the window after Friday night holds four working days."""
    days = nl.load("bank_calls").counts.reshape(4, 5, 169).sum(axis=2)
    assert report("bank_calls").forecast.estimate == pytest.approx(days[:, :4].sum() / 4, rel=0.01)


@pytest.mark.parametrize("name", ["coal", "van_deaths", "rat_tumours"])
def test_its_calls_give_its_numbers(name):
    found, names = report(name), {"nl": nl, "np": np, "data": nl.load(name)}
    exec(found.calls["Fit"][0], names)
    assert names["fit"] == found.fit
    pvalues = [eval(call, names).pvalue for call in found.calls["Checks"][:-1]]
    assert pvalues == found.tables["Checks"]["pvalue"].tolist()
    assert repr(eval(found.calls["Forecast"][-1], names)) == repr(found.forecast)


@pytest.mark.slow
# One setting of each kind. benchmarks/analysis.py measures them all, on more records.
@pytest.mark.parametrize(
    ("world", "settings", "trend"),
    [
        (worlds.constant, {"n": 100}, None),
        (worlds.step, {"n": 200, "ratio": 3}, ""),
        (worlds.seasons, {"n": 600, "swing": 0.6, "intervals": 48}, None),
        (worlds.overdispersed, {"intervals": 40, "mean": 10, "variance": 0.5}, None),
        (worlds.clusters, {"n": 200, "size": 6, "lag": 0.5}, None),
        (worlds.fleet, {"systems": 20, "each": 5, "variance": 1}, None),
        (
            worlds.fleet,
            {"systems": 60, "each": 3, "variance": 0, "beta": 2, "watched": 10},
            "rising",
        ),
    ],
)
def test_its_forecast_covers_and_its_trend_is_true(world, settings, trend):
    rng = np.random.default_rng(0)
    truths = [world(rng, **settings) for _ in range(50)]
    records = [(worlds.as_data(truth, nl), int(rng.integers(2**31))) for truth in truths]
    found = [nl.analyse(data, until=worlds.UNTIL, rng=seed) for data, seed in records]
    pairs = zip(truths, (x.forecast for x in found), strict=True)
    assert_rate([not x.lower <= truth.future <= x.upper for truth, x in pairs], 0.05, at_most=True)
    if trend != "":
        assert_rate([x.trend != trend for x in found], 0.05, at_most=True)


@pytest.mark.slow
def test_under_a_constant_rate_it_is_not_vague_and_seldom_finds_fault():
    paths = nl.simulate(nl.Homogeneous(2), end=100, paths=60, rng=0)
    found = [nl.analyse(path, rng=0) for path in paths]
    true = [nl.forecast(nl.fit(path, nl.Homogeneous), until=125, rng=0) for path in paths]
    ratios = [
        (a.forecast.upper - a.forecast.lower) / (b.upper - b.lower)
        for a, b in zip(found, true, strict=True)
    ]
    assert 1 < np.median(ratios) < 1.3
    assert_rate(["does not fit" in x.sentences["Checks"] for x in found], 0.06, at_most=True)


def test_a_period_that_is_given_is_tried():
    times = nl.simulate(nl.Periodic.family(period=7)(0, 0.45, 0), end=100, rng=0)
    assert nl.analyse(times, period=7, rng=0).fit.model.period == 7
    assert (
        "no clear cycle with a period of 11"
        in nl.analyse(times, period=11, rng=0).sentences["Models"]
    )
    with pytest.raises(nl.DataError, match="period is -1"):
        nl.analyse(times, period=-1)


def test_opening_hours_get_a_schedule_that_passes_its_checks():
    found = [
        nl.analyse(nl.Events(path.times, 480, unit="hours"), rng=0)
        for path in nl.simulate(SHOP, end=480, paths=20, rng=0)
    ]
    assert all("daily cycle" in x.sentences["Answer"] for x in found)
    assert_rate(["does not fit" in x.sentences["Checks"] for x in found], 0.06, at_most=True)


def test_a_schedule_that_grows_is_forecast_with_both():
    times = thinned(nl.simulate(SHOP, end=2400, rng=0).times, lambda t: np.exp(t / 2400 - 1))
    found = nl.analyse(nl.Events(times, 2400, unit="hours"), rng=0)
    assert (found.trend, "beside the cycle we see a trend" in found.sentences["Answer"]) == (
        "rising",
        True,
    )
    assert found.forecast.lower < 1100 * np.expm1(0.25) < found.forecast.upper
    assert found.forecast.estimate > 1.4 * len(times) / 4


def test_quiet_weekends_are_no_trend():
    hours = np.arange(24 * 56)
    means = 5 * (1.1 + np.sin(hours * np.pi / 12)) * np.where(hours // 24 % 7 > 4, 0.3, 1)
    found = nl.analyse(nl.Counts(np.random.default_rng(0).poisson(means), unit="hours"), rng=0)
    assert (found.trend, "days of the week" in found.sentences["Answer"]) == (None, True)


@pytest.mark.parametrize("seed", range(4))
def test_a_bathtub_is_neither_a_fall_nor_clusters(seed):
    times = np.sort(np.random.default_rng(seed).uniform(0, 100, 500))
    found = nl.analyse(
        nl.Events(thinned(times, lambda t: 0.1 + (t / 50 - 1) ** 2 * 0.8), 100), rng=0
    )
    assert (found.trend, "has since risen" in found.sentences["Answer"]) == (None, True)
    assert found.forecast.lower < 171 < found.forecast.upper  # what the parabola goes on to expect


def test_a_step_too_recent_to_measure_is_called_so():
    rng = np.random.default_rng(0)
    data = nl.Events(np.sort(np.r_[rng.uniform(0, 98, 200), rng.uniform(98, 100, 40)]), 100)
    assert "too near an end" in nl.analyse(data, rng=0).sentences["Answer"]
    with pytest.warns(nl.ResultWarning, match="margin"):
        nl.fit(data, nl.ChangePoint)
    with pytest.warns(nl.ResultWarning, match="margin"):
        nl.fit(nl.Fleet([data, data]), nl.ChangePoint, frailty="system")
    later = nl.fit(data, nl.ChangePoint, bounds={"time": (90, 99.5)})
    assert later.params["time"] == pytest.approx(98, abs=0.2)


def test_its_words_keep_the_digits_that_matter():
    times = nl.simulate(nl.ChangePoint(30, 5, 6.3), end=20, rng=0).times + 2000
    found = nl.analyse(nl.Events(times, 2020, start=2000), rng=0)
    assert re.search(r"near time 2006\.\d,", found.sentences["Answer"])
    x = np.tile([0, 300, 100, 200], 6)
    counts = nl.Counts(np.round(50 * np.exp(0.003 * x)), covariates={"load": x})
    assert (
        "each unit of load goes with 1.003 times" in nl.analyse(counts, rng=0).sentences["Answer"]
    )


def test_the_answer_owns_up_to_the_covariates():
    closed = nl.Counts([5, 4, 6, 5, 7, 3] * 3 + [0] * 4, covariates={"t": list("ab" * 9 + "cccc")})
    assert "could not use 't'" in nl.analyse(closed, rng=0).sentences["Answer"]
    assert report("van_deaths").sentences["Answer"].startswith("With the covariates allowed for")


def test_many_events_rounded_down_to_the_day_are_no_trend():
    times = np.floor(np.sort(np.random.default_rng(0).uniform(0, 30, 6000)))
    found = nl.analyse(nl.Events(times, 30, unit="days"), rng=0)
    assert (found.trend, type(found.fit.model)) == (None, nl.Homogeneous)


def test_a_covariate_that_cannot_be_fitted_is_left_out_in_the_open():
    table = {"crew": list("ab") * 6, "site": ["north"] * 12}
    found = nl.analyse(nl.Counts([9, 3, 11, 2, 8, 4, 10, 1, 12, 3, 9, 5], covariates=table), rng=0)
    assert list(found.fit.effects) == ["crew[b]"]
    assert "leave out the covariate 'site'" in found.sentences["Data"]


def test_the_dates_labels_and_counts_of_a_whole_table_change_nothing():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"date": pd.date_range("2020-01-01", periods=60), "week": range(60)})
    table["id"], table["heat"] = [f"r{i}" for i in range(60)], rng.normal(size=60)
    table["faults"] = rng.poisson(20 * np.exp(0.3 * table["heat"]))
    whole, alone = (
        nl.analyse(nl.Counts(table["faults"], covariates=x), rng=0) for x in (table, table["heat"])
    )
    assert whole.sentences["Answer"] == alone.sentences["Answer"]
    left_out = re.findall(r"leave out the covariate '(\w+)'", whole.sentences["Data"])
    assert left_out == ["date", "week", "id", "faults"]


def test_serial_numbers_are_no_covariate_but_the_names_of_unordered_groups_are():
    systems = nl.simulate(nl.Homogeneous(0.2), end=100, paths=8, rng=0)
    fleet = nl.Fleet(list(systems), covariates={"serial": list("abcdefgh"), "old": [0, 1] * 4})
    assert nl.analyse(fleet, rng=0).fit.effects.keys() - {"frailty_variance"} == {"old"}
    towns = nl.Counts([9, 30, 12, 7, 15], covariates={"town": list("abcde")}, ordered=False)
    assert nl.analyse(towns, rng=0).fit.params["town[b]"] == pytest.approx(np.log(30 / 9))


def test_the_year_of_building_is_a_covariate_though_it_sets_each_age():
    ages = np.arange(5, 15)
    systems = [nl.simulate(nl.Homogeneous(2), end=age, rng=int(age)) for age in ages]
    fleet = nl.Fleet(systems, covariates={"built": 10 - ages})
    assert "built" in nl.analyse(fleet, rng=0).fit.effects


def test_a_column_with_brackets_in_its_name_keeps_them():
    data = nl.Counts([10, 40, 80, 160] * 6, covariates={"load [class]": list("abcd") * 6})
    assert "depends on load [class]," in nl.analyse(data, rng=0).sentences["Answer"]


@pytest.mark.parametrize(
    "data",
    [
        nl.Counts([0, 0, 0]),
        nl.Counts([7, 0]),
        nl.Counts([5] * 30),
        nl.Events([0, 2]),
        nl.Events([3] * 30, 10),
        nl.Events([2, 5, 9, 21, 24, 26, 29], 30, unwatched=[(10, 20)]),
        nl.Fleet([nl.Events([1], 5), nl.Events([], 4)]),
        nl.Fleet([nl.Counts([2 + i], start=i) for i in range(12)]),
        nl.Fleet([nl.Counts([k]) for k in (3, 9, 4, 1)]),
    ],
    ids=repr,
)
def test_awkward_data_get_a_report_in_the_workbench(data):
    widget = nl.widgets.Workbench(data)
    assert widget.error is None
    assert widget.result.sentences["Answer"][:30] in widget._answer.value


def test_the_workbench_takes_a_period():
    widget = nl.widgets.Workbench(nl.load("mosul_power"))
    widget.controls["period"].value = "90"
    assert "period of 90" in widget._report.value
    assert "period=90" in widget.code


def test_counts_that_need_a_frailty_are_never_called_too_regular():
    """Around a constant rate the bank's counts are flatter than a gamma multiplier makes them."""
    found = nl.analyse(nl.load("bank_calls"), model=nl.Homogeneous, rng=1)
    checks = found.tables["Checks"].set_index("test")
    assert (found.fit.frailty, checks["statistic"]["Dispersion test"] < 1) == ("interval", True)
    assert "does not fit: the counts have extra variance" in found.sentences["Answer"]
    assert "narrower" not in found.sentences["Answer"]


@pytest.mark.parametrize(("days", "is_held"), [(60, False), (600, True)])
def test_a_step_that_was_asked_for_is_scanned_again_only_on_few_data(days, is_held):
    rng = np.random.default_rng(1)
    rates = np.where(np.arange(days) < days / 3, 60, 15) * rng.gamma(10, 0.1, days)
    found = nl.analyse(nl.Counts(rng.poisson(rates)), model=nl.ChangePoint, rng=1)
    assert (found.fit.frailty, "time" in found.fit.fixed) == ("interval", is_held)
    assert ("time is held" in found.sentences["Fit"]) == is_held
    assert found.fit.params["time"] == pytest.approx(days / 3, abs=2)
