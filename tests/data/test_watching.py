"""Holes, exposure and covariates: the tables that they build, and the input that is refused."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nhpp_lab as nl
from nhpp_lab.data.code import code_of

HOLED = nl.Events([2, 5, 9, 21, 24, 26, 29], 30, unwatched=[(10, 20)])
SHIFTS = nl.Events.from_spans(
    [2, 25, 41], [0, 20, 30], [10, 30, 50], exposure=[1, 2, 3], covariates={"crew": ["b", "a", "b"]}
)
COUNTS = nl.Counts(
    [3, 0, 4, 0, 5], exposure=[2, 0, 1, 1, 3], unwatched=[(3, 4)], covariates={"x": range(5)}
)
SITES = nl.Fleet(
    {"n": COUNTS, "s": nl.Counts([1, 2], start=1, covariates={"x": [7, 8]})},
    covariates={"z": ["u", "v"]},
)


def rows(data):
    spans = data.spans
    return np.c_[spans.start, spans.stop, spans.count, spans.exposure].tolist()


def test_a_hole_is_a_missing_row():
    assert rows(HOLED) == [[0, 10, 3, 1], [20, 30, 4, 1]]
    assert (HOLED.unwatched, HOLED.start, HOLED.end, len(HOLED)) == ([(10, 20)], 0, 30, 7)
    assert nl.Events(HOLED.times, 30) != HOLED


def test_a_window_that_begins_or_ends_in_a_hole_keeps_its_ends():
    data = nl.Events([4, 5], 10, unwatched=[(8, 12), (-1, 2)])
    assert (data.start, data.end, data.unwatched) == (0, 10, [(0, 2), (8, 10)])
    assert nl.forecast(nl.fit(data, nl.Homogeneous), until=13, rng=0).estimate == pytest.approx(1)


def test_an_event_on_the_edge_of_a_hole_was_seen():
    assert rows(nl.Events([10, 20], 30, unwatched=[(10, 20)])) == [[0, 10, 1, 1], [20, 30, 1, 1]]


def test_holes_may_be_dates():
    holes = [("2024-01-11", "2024-01-21")]
    data = nl.Events.from_dates(["2024-01-03"], "2024-01-01", "2024-01-31", unwatched=holes)
    assert data.unwatched == [(10, 20)]


def test_counts_are_trimmed_to_what_was_observed():
    data = nl.Counts([3, 4, 0, 5, 2], [1, 2, 3, 6, 10], unwatched=[(1.5, 4), (7, 8)])
    assert rows(data) == [[0, 1, 3, 1], [1, 1.5, 4, 1], [4, 6, 5, 1], [6, 10, 2, 0.75]]


def test_a_row_with_no_exposure_and_no_events_is_ordinary():
    assert (len(COUNTS), COUNTS.exposure.tolist()) == (5, [2, 0, 1, 0, 3])
    assert rows(COUNTS) == [[0, 1, 3, 2], [2, 3, 4, 1], [4, 5, 5, 3]]
    assert nl.fit(COUNTS, nl.Homogeneous).params == {"rate": 2}


def test_a_fleet_of_counts_keeps_each_systems_rows():
    assert (SITES.times, SITES.sizes.tolist(), SITES.ends.tolist()) == (None, [12, 3], [5, 3])
    assert rows(SITES["n"]) == rows(COUNTS)
    assert SITES.covariates.to_dict() == {"z": {"n": "u", "s": "v"}}
    assert SITES["s"].covariates["x"].tolist() == [7, 8]
    assert SITES.cumulative()[1].tolist() == [3, 4, 10, 15]
    assert SITES.until(1).names == ("n",)
    assert SITES.where(z="v").names == ("s",)


def test_a_fleets_covariates_are_matched_by_name_or_else_by_position():
    systems = {"a": HOLED, "b": nl.Events([1], 5)}
    named = pd.DataFrame({"x": [2, 1]}, ["b", "a"])
    assert nl.Fleet(systems, covariates=named).covariates["x"].tolist() == [1, 2]
    assert nl.Fleet(systems, covariates=named.reset_index()).covariates["x"].tolist() == [2, 1]


def four_systems(names=(101, 102, 103, 104)):
    """The last two are treated, and have a quarter of the rate."""
    systems = [nl.Counts([n]) for n in (40, 40, 10, 10)]
    return dict(zip(names, systems, strict=True)) if names else systems


@pytest.mark.parametrize("names", [(101, 102, 103, 104), (101.0, 102.0, 103.0, 104.0)])
@pytest.mark.parametrize("kind", [int, float, str, "float32", "Int64", "category"])
def test_an_index_of_ids_is_matched_by_name_whatever_its_type(names, kind):
    table = pd.DataFrame({"treated": [1, 1, 0, 0]}, pd.Index([104, 103, 102, 101]).astype(kind))
    for covariates in (table, table["treated"], {"treated": table["treated"]}):
        fleet = nl.Fleet(four_systems(names), covariates=covariates)
        fit = nl.fit(fleet, nl.Homogeneous, covariates=["treated"])
        assert np.exp(fit.params["treated"]) == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("names", "index", "words"),
    [
        ((101, 102, 103, 104), [104, 103, 102, 110], r"fails for \['101'\]"),
        ((101, 102, 103, 104), [104, 103, 102, 102], r"fails for \['101', '102'\]"),
        ((101, 102, 103, 104), [3, 2, 1, 0], "reset_index"),
        ("abcd", list("DCBA"), "fails for"),
        ((1, 2, 3, 4), pd.RangeIndex(4, name="id"), r"fails for \['4'\]"),
        ((), [104, 103, 102, 101], "have no names"),
        ((3, 2, 1, 0), None, "names or positions"),
    ],
)
def test_any_other_index_is_refused_in_a_fleet_and_in_its_forecast(names, index, words):
    table = pd.DataFrame({"treated": [1, 1, 0, 0]}, index)
    with pytest.raises(nl.DataError, match=words):
        nl.Fleet(four_systems(names), covariates=table)
    fleet = nl.Fleet(four_systems(names), covariates={"treated": [0, 0, 1, 1]})
    fit = nl.fit(fleet, nl.Homogeneous, covariates=["treated"])
    for future in ({"covariates": table}, {"exposure": table["treated"]}):
        with pytest.raises(nl.DataError, match=words):
            nl.forecast(fit, until=2, **future)
    again = nl.Fleet(four_systems(names), covariates=fleet.covariates)
    assert again.covariates["treated"].tolist() == [0, 0, 1, 1]


def test_one_row_of_a_table_serves_every_system_in_a_forecast():
    fleet = nl.Fleet(four_systems(), covariates={"treated": [0, 0, 1, 1]})
    fit = nl.fit(fleet, nl.Homogeneous, covariates=["treated"])
    ahead = nl.forecast(fit, until=2, covariates=fleet.covariates.iloc[-1], rng=0)
    assert ahead.estimate == pytest.approx(4 * 10)


def test_columns_with_the_same_labels_in_another_order_are_refused():
    table = pd.DataFrame({"n": [5, 2, 9], "hours": [1, 2, 3], "t": [3, 1, 2]})
    ordered = table.sort_values("t")
    assert nl.Counts(ordered["n"], exposure=ordered["hours"]).exposure.tolist() == [2, 3, 1]
    for stray in ({"exposure": table["hours"]}, {"covariates": {"x": table["hours"]}}):
        with pytest.raises(nl.DataError, match="different orders"):
            nl.Counts(ordered["n"], **stray)
        with pytest.raises(nl.DataError, match="different orders"):
            nl.Events.from_spans([1], ordered["t"] - 1, ordered["t"], **stray)


@pytest.mark.parametrize("data", [HOLED, SHIFTS, COUNTS, SITES, nl.Events([1], exposure=4)])
def test_data_survive_pickling_and_their_own_code(data):
    assert pickle.loads(pickle.dumps(data)) == data == eval(code_of(data))


@given(st.lists(st.integers(0, 40), min_size=2, max_size=10, unique=True), st.integers(1, 9))
def test_no_time_or_event_is_lost_to_holes_or_bins(edges, bins):
    holes = np.reshape(sorted(edges)[: len(edges) // 2 * 2], (-1, 2))
    t = np.arange(0.5, 41)
    t = t[~((t[:, None] > holes[:, 0]) & (t[:, None] < holes[:, 1])).any(axis=1)]
    data = nl.Events(t, 41, unwatched=holes)
    for form in (data, data.binned(bins)):  # one event in each unit of time that was observed
        assert nl.rate_interval(form).estimate == pytest.approx(1)
        assert form.n_events == len(t)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: nl.Events([2, 15], 30, unwatched=[(10, 20)]), "event at 15 falls in a hole"),
        (lambda: nl.Events([2], 30, unwatched=[(10, 20), (15, 25)]), r"overlap.*\(10, 25\)"),
        (lambda: nl.Events([], 30, unwatched=[(0, 10), (10, 30)]), "cover the whole window"),
        (lambda: nl.Events([2], 30, unwatched=[(20, 10)]), "does not end after it begins"),
        (lambda: nl.Events([2], 30, unwatched=[10, 20, 25]), "list of pairs"),
        (lambda: nl.Events([2], 30, unwatched="weekends"), "list of pairs"),
        (lambda: nl.Counts([1, 2], unwatched=[(1, 2)]), r"counts\[1\] is 2.*in a hole"),
        (lambda: nl.Counts([1, 2], exposure=[1, -1]), r"negative, but exposure\[1\]"),
        (lambda: nl.Counts([1, 2], exposure=[1, 0]), r"counts\[1\] is 2.*exposure of 0"),
        (lambda: nl.Counts([1, 2], exposure=[1, np.nan]), r"exposure\[1\] is nan"),
        (lambda: nl.Counts([1, 2], exposure=[1]), "2 intervals but 1 exposures"),
        (lambda: nl.Counts([0, 0], exposure=0), "Nothing was observed"),
        (lambda: nl.Counts([1, 2], covariates={"x": [1, 2, 3]}), "3 values, for 2 intervals"),
        (lambda: nl.Counts([1, 2], covariates=[1, 2]), "Give a DataFrame"),
        (lambda: nl.Fleet([HOLED, COUNTS]), "Some systems are Events"),
        (lambda: nl.Fleet([SHIFTS], covariates={"crew": ["a"]}), "already have"),
        (
            lambda: nl.Fleet(
                {"a": HOLED, "b": HOLED}, covariates=pd.DataFrame({"x": [1, 2]}, ["a", "c"])
            ),
            "one row for each",
        ),
        (lambda: nl.Events.from_spans([], [0, 5], [6, 9]), r"starts\[1\] is 5"),
        (lambda: SHIFTS.where(crow="a"), "Did you mean 'crew'"),
        (lambda: SHIFTS.where(crew="c"), "Nothing was observed"),
    ],
)
def test_bad_input_is_named(build, words):
    with pytest.raises(nl.DataError, match=words):
        build()


def test_a_hole_outside_the_window_is_pointed_out():
    with pytest.warns(nl.ResultWarning, match="same clock"):
        assert nl.Events([2], 5, unwatched=[(2020, 2021)]) == nl.Events([2], 5)


def test_the_new_sets_hold_what_their_sources_say():
    rats, ships, calls = map(nl.load, ["rat_tumours", "ship_damage", "bank_calls"])
    assert (len(rats), rats.n_events, sorted(set(rats.ends))) == (48, 212, [85, 122])
    assert (len(ships), np.sum(ships.exposure == 0), ships.ordered) == (40, 6, False)
    assert (calls.n_events, len(calls), len(calls.unwatched)) == (675_193, 20 * 169, 19)
    assert nl.load("tandem_hours").counts.tolist() == nl.load("tandem").counts.tolist()
    assert len(nl.load("van_deaths")) == 16 * 12
