"""What `analyse` notices, in the bundled sets and in records with a known truth."""

import functools
import re

import numpy as np
import pandas as pd
import pytest

import nhpp_lab as nl
from benchmarks import backtest, worlds
from tests.analysis.test_future import INPUTS
from tests.helpers import ROOT, MyPower, assert_rate, restricted, restricted_path

SETS = list(nl.catalog().query("kind != 'table'").index)
SHOP = nl.RateTable([0, 9, 12, 17, 24], [0, 2, 1, 0], repeat=True)
LIMITS = ["estimate", "lower", "upper"]


@functools.cache
def report(name):
    return nl.analyse(nl.load(name), rng=1)


def thinned(times, chance):
    return times[np.random.default_rng(1).random(len(times)) < chance(times)]


def ratios(found):
    return found.tables["Fit"].set_index("parameter").iloc[1:]


@pytest.mark.parametrize("name", SETS)
def test_the_rate_adds_up_to_the_events_and_no_forecast_is_in_the_answer(name):
    found, spans = report(name), nl.load(name).spans
    time, estimate, lower, upper = found.rate[["time", *LIMITS]].to_numpy().T
    edges = np.union1d(np.append(spans.start, spans.stop), np.linspace(0, spans.stop.max(), 5000))
    nearest = np.searchsorted((time[1:] + time[:-1]) / 2, (edges[1:] + edges[:-1]) / 2)
    total = estimate[nearest] @ np.diff(spans.time_watched(edges))
    n = found.data.n_events  # medians add up to a little less than the mean
    assert total == pytest.approx(n, abs=0.03 * n + 2 * n**0.5)
    assert ((lower < estimate) & (estimate < upper)).all()
    assert "expect" not in found.sentences["Answer"]
    if name != "ship_damage":
        assert found.forecast.lower <= found.forecast.estimate <= found.forecast.upper


@pytest.mark.parametrize(
    ("name", "trend", "family", "words"),
    [
        ("coal", "falling", nl.ChangePoint, "stepped down near time 39 "),
        ("atlantic_storms", None, nl.Periodic, "^There is a yearly cycle.* highest in September"),
        ("bank_calls", None, nl.PiecewiseConstant, "^There is a daily .*10:00 .* 3,540 .*Mondays"),
        ("us_births", None, nl.PiecewiseConstant, "weekly .*Sundays.*yearly .*lie far from it"),
        ("old_faithful", None, nl.Homogeneous, "MTBF.* 72 minutes.*too regular"),
        ("badush_mill", None, nl.Homogeneous, "^The rate is now 0.4.*no clear trend.$"),
        ("musa_sys1", "falling", nl.MusaOkumoto, "MTBF.*is falling"),
        ("rat_tumours", None, nl.Homogeneous, "^With treated = 1, the rate is 0.47 times"),
        ("van_deaths", "falling", nl.LogLinear, "^With law = 1, the rate is 0.7.*yearly cycle"),
        ("ship_damage", None, nl.Homogeneous, "differs with type, built and operated"),
    ],
)
def test_it_finds_what_is_known_of_each_set(name, trend, family, words):
    found = report(name)
    assert (found.trend, isinstance(found.fit.model, family)) == (trend, True)
    assert re.search(words, found.sentences["Answer"])


def test_its_rate_ratios_are_those_of_the_published_regressions():
    rats = np.log(ratios(report("rat_tumours")).loc["treated"].to_numpy())
    assert rats == pytest.approx(-0.7617 + 1.96 * 0.2097 * np.array([0, -1, 1]), abs=0.05)
    ships = np.log(ratios(report("ship_damage"))["estimate"])
    assert ships.iloc[[0, 3, -1]].tolist() == pytest.approx([-0.543, 0.326, 0.384], abs=0.06)


def test_the_days_of_inspection_are_no_wandering():
    assert "wanders" not in report("rat_tumours").sentences["Answer"]


def test_a_steady_records_rate_has_about_the_exact_limits():
    data = nl.Counts(np.random.default_rng(0).poisson(10, 200))
    found, exact = nl.analyse(data, rng=0), nl.rate_interval(data)
    middle = found.rate[LIMITS].iloc[100].tolist()
    assert middle == pytest.approx([exact.estimate, exact.lower, exact.upper], rel=0.015)
    assert found.dispersion == 1


@pytest.mark.parametrize("factor", [1e-3, 3600])
def test_the_unit_of_time_changes_nothing(factor):
    data = nl.load("musa_sys1")
    scaled = nl.analyse(nl.Events(data.times * factor, data.end * factor), rng=1)
    rates = report("musa_sys1").rate["estimate"].to_numpy()
    assert factor * scaled.rate["estimate"].to_numpy() == pytest.approx(rates, rel=0.02)


def test_what_does_not_fit_gets_a_name_and_a_lesson():
    assert re.search(r"201\d-12-25.* lesson 25", report("us_births").sentences["Checks"])
    assert re.search("too regular.* lessons 01", report("old_faithful").sentences["Checks"])
    quakes = nl.analyse(restricted("japan_quakes"), rng=0)
    assert re.search("not fit.* clustered.* lesson 09", quakes.sentences["Checks"])
    assert quakes.trend is None


def test_regular_events_get_the_variance_of_a_renewal_process_or_a_little_more():
    gaps = np.diff(nl.load("old_faithful").times)
    least = gaps.var() / gaps.mean() ** 2
    assert least < report("old_faithful").dispersion < 3 * least


@pytest.mark.parametrize("name", ["coal", "van_deaths", "rat_tumours", "bank_calls"])
def test_its_calls_give_its_numbers(name):
    found, names = report(name), {"nl": nl, "data": nl.load(name)}
    exec(found.calls["Fit"][0], names)
    assert names["fit"] == found.fit
    exec(found.calls["Answer"][0], names)
    assert names["report"].sentences == found.sentences


def test_the_bands_are_those_of_the_simple_fit():
    found = report("tandem")
    table = found.bands["intensity"].table
    assert table["estimate"].to_numpy() == pytest.approx(found.fit.model.intensity(table["time"]))
    assert (list(found.bands), report("ship_damage").bands) == (["mean", "intensity"], {})


@pytest.mark.slow
# One setting of each kind. benchmarks/analysis.py measures them all, on more records.
@pytest.mark.parametrize(
    ("world", "settings", "trend"),
    [
        (worlds.constant, {"n": 100}, None),
        (worlds.step, {"n": 200, "ratio": 3}, ""),
        (worlds.trend, {"n": 150, "ratio": 3}, "rising"),
        (worlds.seasons, {"n": 600, "swing": 0.6, "intervals": 48}, None),
        (worlds.overdispersed, {"intervals": 40, "mean": 10, "variance": 0.5}, None),
        (worlds.clusters, {"n": 200, "size": 6, "lag": 0.5}, None),
        (worlds.wandering, {"intervals": 60, "mean": 10, "spread": 0.4, "rho": 0.8}, None),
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
        assert_rate([x.trend != trend for x in found], 0.2 if trend else 0.08, at_most=True)


@pytest.mark.slow
def test_a_covariate_that_does_nothing_is_not_given_the_wandering_as_its_effect():
    rng, after = np.random.default_rng(0), {"after": 1 * (np.arange(120) >= 70)}
    records = [worlds.wandering(rng, 120, 20, 0.3, 0.9).counts for _ in range(50)]
    found = [ratios(nl.analyse(nl.Counts(x, covariates=after), rng=0)).iloc[0] for x in records]
    assert_rate([not x["lower"] <= 1 <= x["upper"] for x in found], 0.05, at_most=True)


@pytest.mark.slow
def test_under_a_constant_rate_it_is_not_vague_and_seldom_finds_fault():
    paths = nl.simulate(nl.Homogeneous(2), end=100, paths=60, rng=0)
    found = [nl.analyse(path, rng=0) for path in paths]
    true = [nl.forecast(nl.fit(path, nl.Homogeneous), until=125, rng=0) for path in paths]
    widths = [
        (a.forecast.upper - a.forecast.lower) / (b.upper - b.lower)
        for a, b in zip(found, true, strict=True)
    ]
    assert 1 < np.mean(widths) < 1.3
    assert_rate(["not fit" in x.sentences["Checks"] for x in found], 0.04, at_most=True)


@pytest.mark.slow
def test_on_real_series_it_scores_better_than_the_simple_rule():
    series = pd.read_csv(restricted_path("count_series")).to_dict("records")
    table = pd.DataFrame([row for one in series for row in backtest.outcomes(one)])
    assert (table.groupby("horizon")["log_ratio"].mean() < 0).all()
    assert_rate(~table.query("horizon == 'next interval'")["covers"], 0.05, at_most=True)


def test_a_weekly_cycle_is_found_in_scheduled_departures():
    series = pd.read_csv(restricted_path("count_series"), index_col="name")
    counts = np.array(series.loc["jfk_departures", "counts"].split(), int)
    found = nl.analyse(nl.Counts(counts, unit="hours"), period=168, rng=0)
    assert re.search("daily cycle.*weekly cycle.*too regular", found.sentences["Answer"])


def test_a_period_is_taken_if_given_and_found_if_not():
    times = nl.simulate(nl.Periodic.family(period=7)(0, 0.9, 0), end=150, rng=0)
    assert nl.analyse(times, period=7, rng=0).fit.model.period == 7
    wrong = nl.analyse(times, period=[11, 400], rng=0)
    assert wrong.fit.model.period == pytest.approx(7, rel=0.02)
    assert re.search("11 was tried.* 400 is longer than the record", wrong.sentences["Cycles"])


def test_two_cycles_are_both_followed():
    t = np.arange(440) + 0.5
    means = 30 * np.exp(0.5 * np.sin(2 * np.pi * t / 5) + 0.4 * np.cos(2 * np.pi * t / 36.5))
    counts = nl.Counts(np.random.default_rng(0).poisson(means[:400]))
    found = nl.analyse(counts, period=[5, 36.5], until=440, step=1, rng=0)
    assert found.forecast.table["estimate"].to_numpy() == pytest.approx(means[400:], rel=0.12)


def test_a_step_shows_through_a_cycle():
    means = np.tile([30, 30, 30, 30, 30, 10, 10], 30) * np.where(np.arange(210) < 120, 1, 1.6)
    found = nl.analyse(nl.Counts(np.random.default_rng(0).poisson(means), unit="days"), rng=0)
    assert re.search("weekly cycle.*stepped up near time 1(19|20|21)", found.sentences["Answer"])


def test_a_step_inside_a_bin_is_no_wandering_however_many_the_events():
    data = nl.simulate(nl.ChangePoint(1200, 400, 61.83), end=100, rng=0)
    now = nl.analyse(data, rng=0).tables["Fit"].iloc[0]
    exact = nl.rate_interval(data.since(61.83))
    assert [now["lower"], now["upper"]] == pytest.approx([exact.lower, exact.upper], rel=0.005)


def test_one_odd_count_is_no_step():
    counts = np.random.default_rng(0).poisson(1000, 200)
    counts[120] = 400
    found = nl.analyse(nl.Counts(counts), rng=0)
    assert (found.trend, "time 120 to time 121" in found.sentences["Checks"]) == (None, True)


def test_a_dated_step_is_told_in_dates():
    data = nl.read(INPUTS / "dated_step.csv", start="2021-01-01", end="2022-08-24")
    answer = nl.analyse(data, rng=0).sentences["Answer"]
    first, last = re.search(r"stepped up .*between \w+ (\S+) and \w+ (\S+)\)", answer).groups()
    assert "2021-07-28" < first < "2021-10-28" < last < "2022-01-28"  # within three months


def test_trials_have_a_peak():
    path = ROOT / "tests" / "reading" / "inputs" / "trials.csv"
    lines = pd.read_csv(path, header=None, names=range(12), skip_blank_lines=False)
    trials = nl.Fleet([nl.Events(row.dropna(), end=0.5) for _, row in lines.iterrows()])
    answer = nl.analyse(trials, rng=0).sentences["Answer"]
    assert answer.startswith("The rate has one clear peak, near time 0.12,")


def test_a_schedule_that_grows_is_forecast_with_both():
    times = thinned(nl.simulate(SHOP, end=2400, rng=0).times, lambda t: np.exp(t / 2400 - 1))
    found = nl.analyse(nl.Events(times, 2400, unit="hours"), rng=0)
    assert (found.trend, "daily cycle" in found.sentences["Answer"]) == ("rising", True)
    assert found.forecast.lower < 1100 * np.expm1(0.25) < found.forecast.upper
    assert found.forecast.estimate > 1.4 * len(times) / 4


def test_quiet_weekends_are_no_trend():
    hours = np.arange(24 * 56)
    means = 5 * (1.1 + np.sin(hours * np.pi / 12)) * np.where(hours // 24 % 7 > 4, 0.3, 1)
    found = nl.analyse(nl.Counts(np.random.default_rng(0).poisson(means), unit="hours"), rng=0)
    assert (found.trend, "weekly cycle" in found.sentences["Answer"]) == (None, True)


@pytest.mark.parametrize("seed", range(3))
def test_a_bathtub_is_followed_with_no_shape_of_its_own(seed):
    times = np.sort(np.random.default_rng(seed).uniform(0, 100, 500))
    data = nl.Events(thinned(times, lambda t: 0.1 + (t / 50 - 1) ** 2 * 0.8), 100)
    found = nl.analyse(data, rng=0)
    t, lower, upper = found.rate[["time", "lower", "upper"]].to_numpy().T
    truth = 5 * (0.1 + (t / 50 - 1) ** 2 * 0.8)
    assert np.mean((lower < truth) & (truth < upper)) > 0.8
    assert found.forecast.lower < 171 < found.forecast.upper  # what the parabola goes on to expect


def test_a_family_that_is_given_is_the_baseline():
    data = nl.simulate(nl.PowerLaw(0.5, 1.8), end=40, rng=0)
    own = nl.forecast(nl.fit(data, nl.PowerLaw), until=50, rng=0)
    for family in (nl.PowerLaw, MyPower):
        found = nl.analyse(data, model=family, until=50, rng=0)
        assert (found.trend, type(found.fit.model)) == ("rising", family)
        assert found.forecast.estimate == pytest.approx(own.estimate, rel=0.03)


def test_a_cyclic_family_gives_its_cycle():
    family = nl.Periodic.family(period=365.25, harmonics=2)
    found = nl.analyse(nl.load("atlantic_storms"), model=family, rng=0)
    assert type(found.fit.model) is family
    assert found.forecast.estimate == pytest.approx(427 / 4, rel=0.05)


def test_its_words_keep_the_digits_that_matter():
    times = nl.simulate(nl.ChangePoint(30, 5, 6.3), end=20, rng=0).times + 2000
    found = nl.analyse(nl.Events(times, 2020, start=2000), rng=0)
    assert re.search(r"near time 2006\.\d\d? ", found.sentences["Answer"])
    x = np.tile([0, 300, 100, 200], 6)
    counts = np.random.default_rng(0).poisson(50 * np.exp(0.003 * x))
    answer = nl.analyse(nl.Counts(counts, covariates={"load": x}), rng=0).sentences["Answer"]
    assert re.search(r"unit of load, the rate is 1\.00[23]\d times", answer)


def test_a_group_with_no_events_gets_exact_limits():
    table = pd.read_csv(INPUTS / "two_lines.csv")
    given = {"exposure": table["months"], "covariates": table["group"], "ordered": False}
    found = nl.analyse(nl.Counts(table["incidents"], **given), rng=0)
    assert re.match("With group = new.* 0 to 0.36.* 0.00049", found.sentences["Answer"])


@pytest.mark.parametrize("rounded", [np.floor, np.ceil])
def test_many_events_rounded_to_the_day_are_no_trend(rounded):
    times = rounded(np.sort(np.random.default_rng(0).uniform(0, 30, 6000)))
    found = nl.analyse(nl.Events(times, 30, unit="days"), rng=0)
    assert (found.trend, type(found.fit.model), found.dispersion) == (None, nl.Homogeneous, 1)


def test_a_covariate_that_cannot_be_fitted_is_left_out_in_the_open():
    table = {"crew": list("ab") * 6, "site": ["north"] * 12}
    found = nl.analyse(nl.Counts([9, 3, 11, 2, 8, 4, 10, 1, 12, 3, 9, 5], covariates=table), rng=0)
    assert list(found.fit.effects) == ["crew[b]"]
    assert "'site' is left out. It is constant" in found.sentences["Data"]


def test_the_dates_labels_and_counts_of_a_whole_table_change_nothing():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"date": pd.date_range("2020-01-01", periods=60), "week": range(60)})
    table["id"], table["heat"] = [f"r{i}" for i in range(60)], rng.normal(size=60)
    table["faults"] = rng.poisson(20 * np.exp(0.3 * table["heat"]))
    whole, alone = (
        nl.analyse(nl.Counts(table["faults"], covariates=x), rng=0) for x in (table, table["heat"])
    )
    assert whole.sentences["Answer"] == alone.sentences["Answer"]
    left_out = re.findall(r"covariate '(\w+)' is left out", whole.sentences["Data"])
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
    data = nl.Counts([1000, 4000, 8000, 16100] * 6, covariates={"load [class]": list("abcd") * 6})
    assert "With load [class] = d, the rate is 16." in nl.analyse(data, rng=0).sentences["Answer"]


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


def test_with_no_event_it_bounds_the_rate():
    found = nl.analyse(nl.Counts([0] * 30), rng=0)
    assert (found.fit, found.forecast, found.trend) == (None, None, None)
    assert f"under {-np.log(0.05) / 30:.2f} events" in found.sentences["Answer"]


def test_two_events_get_limits_that_hold_the_exact_ones():
    data = nl.Events([3, 7], 10)
    found, exact = nl.analyse(data, rng=0), nl.rate_interval(data)
    now = found.tables["Fit"].iloc[0]
    assert now["lower"] < 1.2 * exact.lower < exact.upper < now["upper"] < 2 * exact.upper
    assert "only 2 events" in found.sentences["Answer"]


@pytest.mark.parametrize("slope", [0, 0.01])
def test_counts_near_a_billion_keep_their_precision(slope):
    means = 1e9 * np.exp(slope * np.arange(60))
    counts = np.random.default_rng(0).poisson(means)
    ahead = nl.analyse(nl.Counts(counts[:50]), until=60, rng=0).forecast
    assert ahead.lower < means[50:].sum() < ahead.upper < 1.0001 * ahead.lower


def test_the_workbench_takes_a_period_and_a_step():
    widget = nl.widgets.Workbench(nl.load("mosul_power"))
    widget.controls["period"].value = "90"
    widget.controls["step"].value = "50"
    assert "period 90 was tried" in widget._report.value
    assert "period=90" in widget.code
    assert len(widget.result.forecast.table) == 4
