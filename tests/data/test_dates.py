"""Dates go in wherever a time does, and come out in results, tables, sentences and plots."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

import nhpp_lab as nl
from nhpp_lab.data.code import code_of

ORIGIN = pd.Timestamp("2022-01-01")
TIMES = nl.simulate(nl.PowerLaw(0.004, 1.3), end=1461, rng=0).times
DATED = nl.Events(TIMES, 1461, unit="days", origin="2022-01-01")
PLAIN = nl.Events(TIMES, 1461, unit="days")
FIT, PLAIN_FIT = (nl.fit(data, nl.PowerLaw) for data in (DATED, PLAIN))


@pytest.mark.parametrize("unit", ["seconds", "hours", "days", "weeks", "years"])
@pytest.mark.parametrize("zone", [None, "Europe/London"])
def test_times_and_dates_agree_with_pandas(unit, zone):
    origin = pd.Timestamp("2021-03-14 06:00", tz=zone)
    dates = origin + pd.to_timedelta(np.random.default_rng(0).integers(10**8, size=20), "s")
    data = nl.Events.from_dates(dates, start=origin, unit=unit)
    length = pd.Timedelta(days=365.25) if unit == "years" else pd.Timedelta(**{unit: 1})
    expected = ((dates - origin) / length).to_numpy()
    assert data.origin == origin
    assert data.to_time(dates) == pytest.approx(expected, rel=1e-12)
    assert data.to_date(expected).tolist() == dates.tolist()


@pytest.mark.parametrize("origin", ["2023-01-01", "2023-01-31", "2024-02-29 08:00"])
def test_months_are_those_of_the_calendar(origin):
    data = nl.Counts([1], unit="months", origin=origin)
    expected = [pd.Timestamp(origin) + pd.DateOffset(months=n) for n in range(-3, 30)]
    assert data.to_date(range(-3, 30)).tolist() == expected
    assert data.to_time(expected).tolist() == list(range(-3, 30))
    halfway = expected[4] + (expected[5] - expected[4]) / 2
    assert (data.to_time(halfway), data.to_date(1.5)) == (1.5, halfway)


def test_a_date_as_the_start_of_plain_numbers_is_their_origin():
    weeks = nl.read(b"Week,Bugs\n1,9\n2,4\n3,6", start="2025-09-01")
    assert (weeks.edges.tolist(), weeks.to_date(3)) == ([0, 1, 2, 3], pd.Timestamp("2025-09-22"))
    stops = nl.read(b"time\n3\n5", start="2025-09-01", end="2025-09-11", unit="days")
    assert (stops.times.tolist(), stops.end) == ([3, 5], 10)


def test_dates_of_many_centuries_ago():
    days = (dt.date(1507, 2, 12) - dt.date(1100, 1, 1)).days
    window = {"start": "1100-01-01", "end": "1900-01-01"}
    for data in (
        nl.Events.from_dates(["1507-02-12"], **window),
        nl.read(b"date\n1507-02-12", **window),
    ):
        assert (data.times.tolist(), data.show_time(days)) == ([days], "Tue 1507-02-12")
    years = nl.read(b"year,count\n1201,3\n1202,1\n1203,2")
    assert years.to_date(2).year == 1203


def test_a_table_of_years_has_whole_years():
    data = nl.read(b"year,count\n2019,3\n2020,5\n2021,2\n2022,4")
    assert data.until("2021-01-01").counts.tolist() == [3, 5]
    assert data.to_date(6) == pd.Timestamp("2025-01-01")


@pytest.mark.parametrize(
    "date",
    ["2027-01-01", dt.date(2027, 1, 1), pd.Timestamp("2027"), np.datetime64("2027-01-01T00", "ns")],
)
def test_every_kind_of_date(date):
    assert DATED.to_time(date) == 1826
    assert DATED.to_time([date, 3.5]).tolist() == [1826, 3.5]


# Each call takes the data, their fit, and two times: inside the window, and after it.
CALLS = {
    "until": lambda data, fit, past, future: data.until(past).n_events,
    "since": lambda data, fit, past, future: data.since(past).n_events,
    "forecast": lambda data, fit, past, future: nl.forecast(fit, until=future, rng=1).estimate,
    "start": lambda data, fit, past, future: nl.forecast(fit, start=future, until=3e3).estimate,
    "unwatched": lambda data, fit, past, future: (
        nl.forecast(fit, until=3e3, unwatched=[(past, future)]).estimate
    ),
    "band": lambda data, fit, past, future: nl.band(fit, at=[past, future]).table["upper"].sum(),
    "mtbf": lambda data, fit, past, future: nl.mtbf(fit, at=future).estimate,
    "score": lambda data, fit, past, future: nl.score(fit.model, data, after=past).loglik,
    "curve": lambda data, fit, past, future: nl.piecewise_mean(data).at(past),
    "predict": lambda data, fit, past, future: nl.posterior(data).predict(until=future).estimate,
    "analyse": lambda data, fit, past, future: (
        nl.analyse(data, until=future, model=nl.PowerLaw, rng=1).forecast.estimate
    ),
}


@pytest.mark.parametrize("name", CALLS)
def test_every_argument_that_is_a_time_takes_a_date(name):
    call = CALLS[name]
    assert call(DATED, FIT, "2024-03-01", "2027-01-01") == call(PLAIN, PLAIN_FIT, 790, 1826)
    assert call(DATED, FIT, 790, 1826) == call(PLAIN, PLAIN_FIT, 790, 1826)
    with pytest.raises(nl.DataError, match="Is that the year 202[47], or 202[47] days"):
        call(DATED, FIT, 2024, 2027)
    with pytest.raises(nl.DataError, match="did not come from dates"):
        call(PLAIN, PLAIN_FIT, "2024-03-01", "2027-01-01")


def test_the_time_of_a_jump_takes_dates_and_shows_them():
    fixed = nl.fit(DATED, nl.ChangePoint, fixed={"time": "2024-03-01"})
    bounded = nl.fit(DATED, nl.ChangePoint, bounds={"time": ("2024-03-01", 900)})
    assert fixed.params["time"] == 790 <= bounded.params["time"] <= 900
    for table in (nl.intervals(fixed), fixed.summary()):
        assert "time as dates: Fri 2024-03-01" in repr(table)


def test_a_number_with_a_point_is_no_year():
    assert nl.forecast(FIT, until=2027.0).until == 2027
    assert len(nl.band(FIT, at=np.arange(1, 3000)).table) == 2999


def test_holes_and_the_window_take_dates():
    labels = {"unit": "days", "origin": "2024-01-01", "unwatched": [("2024-01-03", "2024-01-05")]}
    events = nl.Events([1, 8], "2024-01-11", **labels)
    assert (events.end, events.unwatched) == (10, [(2, 4)])
    assert nl.Counts([3, 0, 5], [2, 4, 6], **labels).unwatched == [(2, 4)]


def test_the_origin_is_kept():
    fleet = nl.Fleet({"a": DATED, "b": DATED.until(500)})
    parts = [DATED.since(9), DATED.binned(4), fleet, fleet["b"], fleet.until(99), FIT.data]
    parts += [eval(code_of(data)) for data in (DATED, DATED.binned(4), fleet)]
    assert {data.origin for data in parts} == {ORIGIN}
    assert nl.load("van_deaths").to_date(169) == pd.Timestamp("1983-02-01")  # the law's first month


def test_a_fleet_keeps_an_origin_that_its_systems_got_in_different_ways():
    typed = nl.Counts([3, 1], unit="days", origin="2022-01-01")
    assert nl.Fleet([typed, DATED.binned(2)]).origin == ORIGIN


def test_systems_on_their_own_clocks_have_no_origin():
    later = nl.Events([3], 9, unit="days", origin="2023-01-01")
    rows = b"id,from,to,status\nA,2024-01-01,2024-01-10,0\nB,2024-01-15,2024-03-01,0"
    assert nl.Fleet([DATED, later]).origin is nl.read(rows).origin is PLAIN.origin is None
    assert nl.read(rows, start="2024-01-01").origin == pd.Timestamp("2024-01-01")
    with pytest.raises(nl.DataError, match="origin="):
        PLAIN.to_date(3)


def test_results_and_tables_show_dates():
    ahead = nl.forecast(FIT, until="2026-01-02", step=0.5, rng=1)
    assert ahead.table["start_date"].tolist() == ["Thu 2026-01-01 00:00", "Thu 2026-01-01 12:00"]
    assert ahead.table["start"].tolist() == [1461, 1461.5]
    assert "start=Thu 2026-01-01, until=Fri 2026-01-02" in repr(ahead)
    assert "1461" not in repr(ahead) + ahead._repr_html_()
    assert "Sat 2022-01-01 to Thu 2026-01-01" in repr(DATED)
    assert nl.band(FIT, at=790).table["date"].tolist() == ["Fri 2024-03-01"]
    assert nl.mtbf(FIT, at=790).name == "MTBF at Fri 2024-03-01"
    wait = nl.time_to_next(FIT, rng=1)
    assert f"{DATED.to_date(1461 + wait.estimate):%a %Y-%m-%d}" in wait.note
    assert list(nl.forecast(PLAIN_FIT, until=1500).table) == [*ahead.table][:5]


def test_sentences_show_dates_weekdays_and_clock_times():
    sample = nl.simulate(nl.RateTable([0, 300, 600], [0.05, 0.5]), end=600, rng=0)
    stepped = nl.Events(sample.times, 600, unit="days", origin="2021-01-01")
    report = nl.analyse(stepped, until="2023-01-01", rng=1)
    step = stepped.to_date(report.fit.params["time"])
    assert f"near {step.round('D'):%a %Y-%m-%d}" in report.sentences["Answer"]
    assert "to Sun 2023-01-01" in report.sentences["Answer"]
    assert f"{step:%Y-%m-%d}" in repr(report.fit)

    counts = np.random.default_rng(0).poisson(np.tile([9, 9, 40, 9, 9, 9, 9], 20))
    weekly = nl.Counts(counts, unit="days", origin="2024-01-01")  # a Monday
    assert "highest on Wednesdays" in nl.analyse(weekly, rng=1).sentences["Answer"]


def ticks(ax):
    ax.figure.canvas.draw()
    return {tick.get_text(): tick.get_position()[0] for tick in ax.get_xticklabels()}


@pytest.mark.parametrize(
    "make",
    [
        lambda: DATED,
        lambda: FIT,
        lambda: nl.band(FIT),
        lambda: nl.forecast(FIT, until="2027-01-01"),
        lambda: nl.kernel_intensity(DATED),
    ],
)
def test_a_time_axis_shows_dates_at_their_times(make):
    ax = nl.plot(make())
    assert (ax.get_xlabel(), ticks(ax)["2024"]) == ("date", 730)
    ax.set_xlim(2, 8)
    assert ticks(ax)["Wed 05"] == 4
    ax.set_xlim(2, 2.5)
    assert ticks(ax)["06:00"] == 2.25


def test_an_axis_that_is_no_calendar_keeps_its_numbers():
    assert "date" not in {nl.plot(x).get_xlabel() for x in (PLAIN, nl.residuals(FIT))}
    assert nl.plot(DATED, show="duane").get_xlabel() != "date"
