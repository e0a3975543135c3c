"""The forecast of `analyse`: its calendar, its table, and the files that it once got wrong."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import nhpp_lab as nl

INPUTS = Path(__file__).with_name("inputs")


def weekdays(name):
    return nl.read(INPUTS / f"{name}.csv", kind="counts", column="calls", missing="unwatched")


def open_time(report):
    return float(report.forecast.note.split()[0])


def test_one_holiday_does_not_open_the_weekend():
    data = weekdays("weekdays_one_holiday")
    report = nl.analyse(data, until=data.end + 7, step=1, rng=0)
    table = report.forecast.table
    is_weekend = table["start_date"].str.match("Sat|Sun")
    assert report.forecast.estimate == pytest.approx(98, abs=2)
    assert table.loc[is_weekend, ["estimate", "upper"]].to_numpy().tolist() == [[0, 0]] * 2
    assert table["estimate"].sum() == pytest.approx(report.forecast.estimate)


def test_a_holiday_in_the_last_week_closes_no_day_to_come():
    data = weekdays("weekdays_last_week_holiday")
    report = nl.analyse(data, until=data.end + 70, rng=0)
    assert (report.forecast.estimate, open_time(report)) == (pytest.approx(995, abs=10), 50)


def test_next_year_covers_its_weekdays_less_the_holidays_that_are_given():
    data, christmas = weekdays("weekdays_year"), [("2026-12-24", "2026-12-28")]
    whole = nl.analyse(data, until="2027-01-01", rng=0)
    less = nl.analyse(data, until="2027-01-01", unwatched=christmas, rng=0)
    days = np.busday_count("2026-01-01", "2027-01-01")
    assert f"{days} open days of 365" in whole.sentences["Answer"]
    assert open_time(less) == days - 2
    assert whole.forecast.estimate == pytest.approx(days * data.n_events / len(data), rel=0.01)


@pytest.mark.parametrize("holes", [[(20, 23)], [(10, 55)], [(3, 4), (12, 13), (30, 32), (44, 45)]])
def test_holes_with_no_pattern_do_not_go_on(holes):
    times = nl.simulate(nl.Homogeneous(3), end=70, rng=0).times
    times = times[np.searchsorted(np.ravel(holes), times) % 2 == 0]
    data = nl.Events(times, 70, unwatched=holes, unit="days")
    table = nl.analyse(data, until=84, step=1, rng=0).forecast.table
    assert table["estimate"].min() > 2


def test_a_given_period_brings_its_closed_hours_with_no_unit():
    nights = [(24 * day + 8, 24 * day + 24) for day in range(10)]
    times = np.sort(np.random.default_rng(0).uniform(0, 8, (10, 30)) + 24 * np.c_[:10], axis=None)
    report = nl.analyse(nl.Events(times, 240, unwatched=nights), period=24, until=288, rng=0)
    assert (open_time(report), report.forecast.estimate) == (16, pytest.approx(60, rel=0.05))


def test_opening_hours_follow_the_wall_clock_into_summer_time():
    zone = "Europe/Berlin"
    hours = pd.date_range("2025-03-03", "2025-03-29", freq="h", tz=zone, inclusive="left")
    hours = hours[(hours.hour >= 9) & (hours.hour < 17)]
    counts = np.random.default_rng(0).poisson(np.where(hours.hour == 11, 60, 20))
    table = pd.DataFrame({"hour": hours, "calls": counts})
    data = nl.read(table, kind="counts", column="calls", starts="hour", missing="unwatched")
    table = nl.analyse(data, until="2025-04-02", step=1, rng=0).forecast.table
    day = table[table["start_date"].str.contains("2025-04-01")]
    clock = day["start_date"].str[-5:-3].astype(int)
    assert clock[day["estimate"] > 0].tolist() == list(range(9, 17))
    assert clock[day["estimate"].idxmax()] == 11


def test_the_banks_rota_for_next_week_is_by_the_hour():
    data = nl.load("bank_calls")
    report = nl.analyse(data, until="2003-04-05", step=1, rng=0)
    table = report.forecast.table.set_index("start_date")
    busy = table[table["estimate"] > 0]
    assert (len(busy), busy.index[0], busy["estimate"].idxmax()) == (
        5 * 15,
        "Mon 2003-03-31 07:00",
        "Mon 2003-03-31 10:00",
    )
    assert busy[busy.index.str.endswith("10:00")]["estimate"].mean() == pytest.approx(
        3542, rel=0.03
    )
    assert report.forecast.lower < data.n_events / 4 < report.forecast.upper


def test_days_that_are_counted_as_zero_get_no_events():
    counts = np.random.default_rng(0).poisson(np.tile([2000] * 5 + [0, 0], 10))
    data = nl.Counts(counts, unit="days", origin="2024-01-01")
    table = nl.analyse(data, until=77, step=1, rng=0).forecast.table
    assert table["upper"].iloc[5:].max() <= 1
    assert table["estimate"].iloc[:5].to_numpy() == pytest.approx(2000, rel=0.03)


def test_a_wave_that_has_passed_leaves_room_for_its_tail():
    ahead = nl.analyse(nl.read(INPUTS / "closures.csv", end=240), until=300, rng=0).forecast
    assert ahead.lower <= 7 <= ahead.upper
    assert 2 < ahead.estimate < 15


def test_each_machine_has_a_row_and_keeps_its_own_rate():
    data = nl.read(INPUTS / "assets.csv")
    assert list(nl.analyse(data, until=500, rng=0).forecast.table.index) == list(data.names)
    rates = np.array([0.3, 1, 3, 9])
    fleet = nl.Fleet([nl.simulate(nl.Homogeneous(x), end=100, rng=i) for i, x in enumerate(rates)])
    ahead = nl.analyse(fleet, until=200, rng=0).forecast
    assert ahead.table["estimate"].to_numpy() == pytest.approx(fleet.sizes, rel=0.1)
    assert ahead.table["estimate"].sum() == pytest.approx(ahead.estimate)


def test_the_forecast_carries_on_from_the_rate():
    report = nl.analyse(nl.load("van_deaths"), until=204, step=1, rng=0)
    now = report.tables["Fit"].iloc[0]
    assert report.forecast.table["estimate"].mean() == pytest.approx(now["estimate"], rel=0.04)
    assert report.rate["estimate"].iloc[-12:].mean() == pytest.approx(now["estimate"], rel=0.04)


def test_a_lower_level_gives_limits_inside_those_of_a_higher_one():
    data = nl.load("mosul_power")
    narrow, wide = (nl.analyse(data, level=level, rng=0) for level in (0.5, 0.99))
    assert wide.forecast.lower < narrow.forecast.lower < narrow.forecast.upper < wide.forecast.upper
    assert (wide.rate["upper"] > narrow.rate["upper"]).all()
    assert "50% interval" in narrow.sentences["Answer"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"until": 10}, "later time"),
        ({"step": 0}, "step is 0"),
        ({"step": 1e-9}, "longer step"),
        ({"unwatched": [3]}, "list of pairs"),
        ({"level": 95}, "fraction"),
        ({"period": [7, -1]}, "period is -1"),
        ({"period": "weekly"}, "period"),
    ],
)
def test_a_bad_option_is_named(options, words):
    with pytest.raises(nl.DataError, match=words):
        nl.analyse(nl.load("tandem"), **options)


def test_centuries_of_hours_are_refused_at_once():
    with pytest.raises(nl.DataError, match="earlier until"):
        nl.analyse(nl.load("bank_calls"), until="2900-01-01")


def test_a_first_step_of_one_second_does_not_make_the_forecast_too_long():
    data = nl.Events([2.3, 11.7, 19.1], 30 - 1 / 86400, unit="days", origin="2025-01-01")
    assert len(nl.analyse(data, until=40, step=1, rng=0).forecast.table) == 11
