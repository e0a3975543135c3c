import dataclasses
import datetime as dt
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nhpp_lab as nl
from tests.helpers import ROOT


@pytest.mark.parametrize(
    "wrap", [list, tuple, np.array, lambda x: pd.Series(x, index=[9, 8, 7, 6])]
)
def test_unsorted_times_and_ties_are_ordinary(wrap):
    events = nl.Events(wrap([5, 2, 2, 1]))
    assert events.times.tolist() == [1, 2, 2, 5]
    assert "from_gaps" in repr(events)
    assert (events.start, events.end, events.stopped_at_event, len(events)) == (0, 5, True, 4)


def test_an_end_at_the_last_event_is_still_a_set_time():
    assert not nl.Events([1, 5], end=5).stopped_at_event


def test_a_window_with_no_events_is_valid():
    assert len(nl.Events([], end=3)) == len(nl.Events.from_gaps([], end=3)) == 0
    assert nl.Counts([0, 0]).n_events == 0


def test_data_are_frozen_copies():
    mine = np.array([2.0, 1.0])
    events = nl.Events(mine)
    assert mine.tolist() == [2, 1]
    with pytest.raises(ValueError, match="read-only"):
        events.times[0] = 7
    with pytest.raises(dataclasses.FrozenInstanceError):
        events.end = 7


@given(st.lists(st.integers(0, 1000), min_size=1).filter(any), st.integers(0, 50))
def test_gaps_and_totals_round_trip(values, start):
    assert nl.Events.from_gaps(values, start=start).gaps.tolist() == values
    assert nl.Counts.from_cumulative(np.cumsum(values)).counts.tolist() == values


def test_gaps_that_add_up_to_the_end_fit_in_the_window():
    assert nl.Events.from_gaps([0.1, 0.2], end=0.3).times[-1] == 0.3


@pytest.mark.parametrize(
    "dates",
    [
        ["2020-03-01", "2020-01-02"],
        [dt.date(2020, 3, 1), dt.datetime(2020, 1, 2)],
        np.array(["2020-03-01", "2020-01-02"], "datetime64[ns]"),
        pd.to_datetime(pd.Series(["2020-03-01", "2020-01-02"])),
    ],
)
def test_dates(dates):
    events = nl.Events.from_dates(dates, start="2020-01-01", end="2021-01-01", unit="hours")
    assert (events.times.tolist(), events.end, events.unit) == ([24, 60 * 24], 366 * 24, "hours")


def test_the_night_when_clocks_go_forward_has_23_hours():
    days = pd.to_datetime(["2021-03-28", "2021-03-29"]).tz_localize("Europe/London")
    assert nl.Events.from_dates(days[1:], start=days[0], unit="hours").end == 23


def test_until():
    events = nl.Events([1, 2, 5])
    assert events.until(2) == nl.Events([1, 2], end=2)
    assert events.until(9) == events
    assert nl.Counts([3, 4, 5]).until(2.5) == nl.Counts([3, 4])


@pytest.mark.parametrize("t", [1, 2, 2.5, 5, 20])
def test_a_fleet_is_cut_like_each_of_its_systems(t):
    systems = {"a": nl.Events([1, 5]), "b": nl.Events([], 4), "c": nl.Events([2, 3], 9, start=2)}
    expected = {name: events.until(t) for name, events in systems.items() if events.start < t}
    assert nl.Fleet(systems).until(t) == nl.Fleet(expected)


def test_fleet_access():
    fleet = nl.Fleet({251: nl.Events([1, 5]), 7: nl.Events([3], end=4, start=1)})
    assert fleet[-1] == fleet["7"] == nl.Events([3], end=4, start=1, name="7")
    assert [len(system) for system in fleet] == fleet.sizes.tolist() == [2, 1]
    assert pickle.loads(pickle.dumps(fleet))[0] == fleet[0]
    with pytest.raises(IndexError, match=r"fleet\['251'\]"):
        fleet[251]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: nl.Events([1, np.nan]), r"times\[1\] is nan"),
        (lambda: nl.Events([np.inf]), r"times\[0\] is inf"),
        (lambda: nl.Events([1, None]), r"times\[1\] is nan"),
        (lambda: nl.Events([1, "n/a"]), "'n/a'"),
        (lambda: nl.Events(np.array(["2020-01-01"], "datetime64[D]")), "from_dates"),
        (lambda: nl.Events(pd.Series(pd.to_timedelta([1], "D"))), "durations"),
        (lambda: nl.Events(np.ma.array([1, 2], mask=[0, 1])), "masked"),
        (lambda: nl.Events([[1, 2], [3, 4]]), "single column"),
        (lambda: nl.Events([3, 12], end=10), r"times\[1\] is 12.*end="),
        (lambda: nl.Events([-1, 2]), r"is -1.*start="),
        (lambda: nl.Events([]), "end="),
        (lambda: nl.Events([], end=2, start=2), "end is 2.*above 2"),
        (lambda: nl.Events([1], end="5"), "single number"),
        (lambda: nl.Events.from_gaps([1, -2]), r"gaps\[1\] is -2"),
        (lambda: nl.Events.from_dates(["2020-01-02"]), "when observation began"),
        (lambda: nl.Events.from_dates(["03/04/2021"], "2020-01-01"), "year first"),
        (lambda: nl.Events.from_dates([20210403], "2020-01-01"), "year first"),
        (lambda: nl.Events.from_dates([pd.NaT], "2020-01-01"), r"dates\[0\]"),
        (lambda: nl.Events.from_dates(["2019-01-01"], "2020-01-01"), "2019-01-01, before"),
        (lambda: nl.Events.from_dates(["2022-01-01"], "2020-01-01", "2021-01-01"), "after end"),
        (lambda: nl.Events.from_dates(["2021-01-01T00:00Z"], "2020-01-01"), "time zone"),
        (lambda: nl.Events.from_dates([], "2020-01-01", unit="day"), "mean 'days'"),
        (lambda: nl.Counts([1, -1]), r"counts\[1\] is -1"),
        (lambda: nl.Counts([1.5]), r"whole.*1\.5"),
        (lambda: nl.Counts([]), "empty"),
        (lambda: nl.Counts([1, 2], [0, 1, 2]), "2 counts but 3 ends"),
        (lambda: nl.Counts([1, 2], [2, 2]), r"ends\[1\] is 2"),
        (lambda: nl.Counts([1, 2]).until(0.5), "No interval"),
        (lambda: nl.Counts.from_cumulative([5, 3]), r"totals\[1\] is 3"),
        (lambda: nl.Fleet([]), "at least one"),
        (lambda: nl.Fleet([[1, 2]]), r"Events\(times"),
        (lambda: nl.Fleet([nl.Events([1], unit="days"), nl.Events([1], unit="km")]), "units"),
        (lambda: nl.load("mosul"), "mean 'mosul_power'"),
        (lambda: nl.load("../pyproject"), "Unknown data set"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises(nl.DataError, match=message):
        build()


@pytest.mark.parametrize(
    ("name", "kind", "events", "end"),
    [
        ("mosul_power", nl.Events, 39, 765),
        ("badush_mill", nl.Events, 53, 130),
        ("ntds", nl.Events, 26, 250),
        ("musa_sys1", nl.Events, 136, 91208),
        ("coal", nl.Events, 190, 1962.219713 - 1851.202601),
        ("atlantic_storms", nl.Events, 427, (dt.date(2023, 1, 1) - dt.date(1995, 1, 1)).days),
        ("old_faithful", nl.Events, 299, 21622),
        ("tandem", nl.Counts, 100, 20),
        ("musa_sys1_daily", nl.Counts, 136, 96),
        ("valve_seats", nl.Fleet, 48, 761),
    ],
)
def test_bundled_sets(name, kind, events, end):
    data = nl.load(name)
    assert (type(data), data.n_events, data.end) == (kind, events, pytest.approx(end))
    assert data.unit == nl.catalog().loc[name, "unit"] != ""
    if kind is nl.Events:
        assert data.stopped_at_event == (name not in ("musa_sys1", "atlantic_storms"))


def test_every_file_is_in_the_catalogue_with_a_credit():
    catalog = nl.catalog()
    assert set(catalog.index) == {path.stem for path in (ROOT / "datasets").glob("*.csv")}
    assert catalog["credit"].str.len().min() > 0
    assert (len(nl.load("atlas_switches")), len(nl.load("lazim_printed_mse"))) == (15, 48)


def test_names_stay_text_in_html():
    page = nl.Events([1], name="<b>x</b> $a_$")._repr_html_()
    assert '<span class="tex2jax_ignore mathjax_ignore">&lt;b&gt;x&lt;/b&gt; $a_$</span>' in page


def test_the_catalogue_names_the_licence_of_each_source():
    catalog = nl.catalog()
    packages = catalog["credit"].str.extract(r"by way of (?:R's )?(\w+)")[0].fillna("")
    assert set(zip(packages, catalog["licence"], strict=True)) == {
        ("", "published figures; no package"),
        *((package, "MIT") for package in ("surpyval", "pysrat", "dplyr")),
        ("boot", "Unlimited"),
        ("survival", "LGPL (>= 2)"),
        ("MASS", "GPL-2 | GPL-3"),
        ("fpp3", "GPL-3"),
        ("datasets", "GPL (>= 2)"),
        ("mosaicData", "GPL (>= 2)"),
    }
