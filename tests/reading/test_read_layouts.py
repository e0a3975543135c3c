"""Known data in many layouts, under headers that the reader has never seen."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nhpp_lab as nl
from nhpp_lab.reading import layout
from tests.reading.answers import is_same, offered, outcome, reachable, read, rows_of
from tests.reading.forms import FORMS, write
from tests.reading.layouts import LAYOUTS, disguised

SAVED = {name: st.sampled_from(FORMS[name]) for name in ("encoding", "newline", "gaps", "workbook")}


@pytest.mark.slow
@pytest.mark.parametrize("make", LAYOUTS, ids=lambda make: make.__name__)
@settings(max_examples=40)
@given(st.integers(0, 2**32), st.fixed_dictionaries({}, optional=SAVED))
def test_the_data_come_back_or_a_question_that_leads_to_them(make, seed, form):
    rng = np.random.default_rng(seed)
    columns, options, expected = make(rng)
    content = write(*disguised(rng, columns), **form)
    data, messages = outcome(content, **options)
    answers = (options | answer for message in messages for answer in offered(message))
    later = (data for answer in answers for data in reachable(content, 1, **answer))
    assert is_same(data, expected) or any(is_same(data, expected) for data in later)


@pytest.mark.parametrize("make", LAYOUTS, ids=lambda make: make.__name__)
@pytest.mark.parametrize("seed", range(10))
def test_under_the_usual_headers_only_absent_rows_are_asked_about(make, seed):
    columns, options, expected = make(np.random.default_rng(seed))
    header, cells = zip(*columns, strict=True)
    options |= {"missing": "unwatched"} if make.__name__ == "counts_with_holes" else {}
    data, _ = outcome(write(header, zip(*cells, strict=True)), **options)
    assert is_same(data, expected)


@pytest.mark.parametrize(
    "header", ["visits", "id", "time", "gap", "event", "unit", "number", "age", "type", "x"]
)
@pytest.mark.parametrize("labels", [[f"2024-03-{13 + i}" for i in range(6)], range(1990, 1996)])
def test_whole_numbers_beside_a_calendar_are_never_a_log_in_silence(header, labels):
    counts = [41, 38, 52, 38, 19, 12]
    content = write(["when", header], zip(labels, counts, strict=True))
    data, messages = outcome(content)
    data = data or nl.read(content, **offered(messages[0])[0])
    assert data.counts.tolist() == counts


@pytest.mark.parametrize(
    "sides",
    ["start,stop", "tstart,tstop", "t.start,t.stop", "time1,time2", "t0,t1", "from,to", "a,b"],
)
@pytest.mark.parametrize("options", [{}, {"column": 2}, {"kind": "times"}, {"system": "patient"}])
def test_start_and_stop_under_their_usual_names(sides, options):
    """One correction must not lose the other guesses."""
    text = f"patient,{sides},status¶7,0,5,1¶7,5,9,0¶7,12,20,0¶9,3,7,1¶9,7,12,0"
    assert rows_of(read(text, **options)).tolist() == [[0, 0, 9, 1], [0, 12, 20, 0], [1, 3, 12, 1]]


MONTHS = "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec"
HOURLY = "date,hour,calls¶2024-05-13,9,8¶2024-05-13,10,4¶2024-05-14,9,3"


@pytest.mark.parametrize(
    ("text", "options", "rows"),
    [
        ("id,entry,exit,event¶1,2,5,1¶2,0,9,0", {}, [[0, 2, 5, 1], [1, 0, 9, 0]]),
        ("id,entry,time,event¶A,10,15,1¶A,10,25,0¶B,0,7,0", {}, [[0, 10, 25, 1], [1, 0, 7, 0]]),
        (
            "time,status¶5,1¶8,0¶9,0",
            {"system": "each row"},
            [[0, 0, 5, 1], [1, 0, 8, 0], [2, 0, 9, 0]],
        ),
        ("time,status¶5,0¶8,1¶9,0", {"system": False}, [[0, 0, 9, 1]]),
        ("id,time,status¶1,5,2¶1,8,1¶2,9,1", {"event": 2}, [[0, 0, 8, 1], [1, 0, 9, 0]]),
        ("start,stop,event¶0,5,1¶8,9,0", {"missing": "zero"}, [[0, 0, 9, 1]]),
        ("start,end,time¶0,5,2¶0,5,3¶8,12,9", {}, [[0, 0, 5, 2], [0, 8, 12, 1]]),
        (
            "id,from,to,status¶A,2024-01-01,2024-01-10,1¶A,2024-01-10,2024-02-01,0¶"
            "B,2024-01-15,2024-03-01,0",
            {"start": "2024-01-01"},
            [[0, 0, 31, 1], [1, 14, 60, 0]],
        ),
        ("pump,hours,failures¶1,94,5¶2,15,1", {}, [[0, 0, 94, 5], [1, 0, 15, 1]]),
        ("site,week,n¶A,1,3¶A,2,1¶B,2,4", {}, [[0, 0, 1, 3], [0, 1, 2, 1], [1, 1, 2, 4]]),
        (
            "site,week,n¶A,1,3¶A,2,1¶B,2,4",
            {"missing": "zero"},
            [[0, 0, 1, 3], [0, 1, 2, 1], [1, 0, 1, 0], [1, 1, 2, 4]],
        ),
        (
            "site,week,cumulative¶A,1,3¶B,1,1¶A,2,4¶B,2,6",
            {},
            [[0, 0, 1, 3], [0, 1, 2, 1], [1, 0, 1, 1], [1, 1, 2, 5]],
        ),
        ("year,N,S¶2018,2,5", {"column": ["N", "S"]}, [[0, 0, 1, 2], [1, 0, 1, 5]]),
        (
            "site,shift,week,n¶A,x,1,3¶A,y,1,1¶B,x,1,0",
            {"system": ["site", "shift"]},
            [[0, 0, 1, 3], [1, 0, 1, 1], [2, 0, 1, 0]],
        ),
        ("season,n¶2000-01,4¶2001-02,2", {}, [[0, 0, 1, 4], [0, 1, 2, 2]]),
        ("season,n¶2000,4¶2001,2", {"start": 0}, [[0, 0, 1, 4], [0, 1, 2, 2]]),
        ("week,n¶37,4¶38,2¶39,1", {"start": "first"}, [[0, 0, 1, 4], [0, 1, 2, 2], [0, 2, 3, 1]]),
        ("interval,n¶1-10,4¶11-20,3", {}, [[0, 0, 10, 4], [0, 10, 20, 3]]),
        ("from,to,n¶8,12,4¶13,17,3", {"missing": "unwatched"}, [[0, 8, 12, 4], [0, 13, 17, 3]]),
        ("date,n¶2021-03-31,4¶2021-06-30,2", {}, [[0, 0, 90, 4], [0, 90, 181, 2]]),
        ("year,quarter,n¶2020,4,3¶2021,1,1", {}, [[0, 0, 92, 3], [0, 92, 182, 1]]),
        ("year,week,n¶2020,53,3¶2021,1,1", {}, [[0, 0, 7, 3], [0, 7, 14, 1]]),
        ("time,n¶09:00,8¶09:30,1", {"unit": "minutes"}, [[0, 0, 30, 8], [0, 30, 60, 1]]),
        (
            HOURLY,
            {"missing": "unwatched", "unit": "hours", "start": "2024-05-13"},
            [[0, 9, 10, 8], [0, 10, 11, 4], [0, 33, 34, 3]],
        ),
        ("day,n¶1,5¶2,NA¶3,2", {"missing": "unwatched"}, [[0, 0, 1, 5], [0, 2, 3, 2]]),
        ("day,n¶1,5¶2,¶3,2", {"missing": "zero"}, [[0, 0, 1, 5], [0, 1, 2, 0], [0, 2, 3, 2]]),
        (
            "hours,n¶519,5¶968,¶1430,2",
            {"missing": "unwatched"},
            [[0, 0, 519, 5], [0, 968, 1430, 2]],
        ),
        (
            "date,n¶2021-01-02,1¶2021-01-04,2¶2021-01-07,1",
            {"missing": "zero", "start": "2021-01-01", "end": "2021-01-09"},
            [[0, i, i + 1, n] for i, n in enumerate([0, 1, 0, 2, 0, 0, 1, 0])],
        ),
        (
            "date,cumulative¶2021-01-03,1¶2021-01-09,2¶2021-01-10,5",
            {"start": "first"},
            [[0, 0, 6, 1], [0, 6, 7, 3]],
        ),
        (
            "timestamp¶1609462800",
            {"kind": "dates", "start": "2021-01-01", "unit": "hours"},
            [[0, 0, 1, 1]],
        ),
        (
            "system,time¶Total,5¶Total,9¶# 2,3¶BP,4",
            {"end": 10},
            [[0, 0, 10, 1], [1, 0, 10, 1], [2, 0, 10, 2]],
        ),
        ("system,time¶e\u0301,5¶\u00e9,9¶e,3", {"end": 10}, [[0, 0, 10, 1], [1, 0, 10, 2]]),
        ("id,start,stop,event,age¶1,0,12,1,50¶2,0,40,0,47", {}, [[0, 0, 12, 1], [1, 0, 40, 0]]),
        (
            "id,a,b,status,age¶1,0,5,1,-5¶1,5,30,0,-5¶2,0,40,0,47",
            {"starts": "a", "ends": "b"},
            [[0, 0, 30, 1], [1, 0, 40, 0]],
        ),
        ("id,t.start,t.stop,time,event¶1,0,5,5,1¶1,5,30,25,0", {}, [[0, 0, 30, 1]]),
        (
            "id,number,stop,event,enum¶1,1,3,0,1¶1,1,3,0,2¶5,1,6,1,1¶5,1,10,0,2",
            {},
            [[0, 0, 3, 0], [1, 0, 10, 1]],
        ),
        ("No,gap¶1,12¶2,40¶3,7¶Mean,19.7¶SD,17.8¶MTBF,19.7", {}, [[0, 0, 59, 3]]),
        ("interval,n¶1-10,4¶21-30,3", {"missing": "unwatched"}, [[0, 0, 10, 4], [0, 20, 30, 3]]),
        (
            "from,to,n¶2024-01-01,2024-01-07,4¶2024-01-08,2024-01-14,2¶2024-01-22,2024-01-28,1",
            {"missing": "unwatched"},
            [[0, 0, 7, 4], [0, 7, 14, 2], [0, 21, 28, 1]],
        ),
        (
            "day,n¶2,8¶3,4",
            {"missing": "zero", "start": 0},
            [[0, 0, 1, 0], [0, 1, 2, 8], [0, 2, 3, 4]],
        ),
        ("time (mm:ss)¶12:00¶19:40", {"start": "00:10"}, [[0, 0, 19.5, 2]]),
        (
            "date,x¶2000-01-01 00:00:00,3¶2000-01-02 00:00:00,1",
            {"kind": "counts"},
            [[0, 0, 1, 3], [0, 1, 2, 1]],
        ),
        (
            "date¶2000-01-01 00:00:01,5",
            {"start": "2000-01-01", "unit": "seconds"},
            [[0, 0, 1.5, 1]],
        ),
        ("name,time¶Ann,3¶Max,8", {}, [[0, 0, 8, 2]]),
        ("time¶23:15¶23:45¶00:30", {"start": "23:00", "end": "01:00"}, [[0, 0, 2, 3]]),
        ("time,n¶23:00,4¶00:00,1¶01:00,2", {}, [[0, 0, 1, 4], [0, 1, 2, 1], [0, 2, 3, 2]]),
        ("CRASH DATE,CRASH TIME¶2021-09-02,6:00", {"start": "2021-09-01"}, [[0, 0, 1.25, 1]]),
        ("a,b¶2021-09-02,6:00", {"start": "2021-09-01", "column": ["a", "b"]}, [[0, 0, 1.25, 1]]),
        (
            "asset,new,date¶A,2020-01-01,2021-01-05¶B,2021-01-03,2021-01-04",
            {"start": "2021-01-01", "end": "2021-01-09", "starts": "new", "column": "date"},
            [[0, 0, 8, 1], [1, 2, 8, 1]],
        ),
        (
            "day,yr,hr,holiday,casual,cnt¶2011-01-01,0,22,0,0,9¶2011-01-01,0,23,0,3,4¶"
            "2011-01-02,0,0,1,0,5",
            {"unit": "hours"},
            [[0, 0, 1, 9], [0, 1, 2, 4], [0, 2, 3, 5]],
        ),
        ('"time" "n"¶"1" 2 5¶"2" 4 3', {}, [[0, 0, 2, 5], [0, 2, 4, 3]]),
    ],
)
def test_the_spans_of_a_layout(text, options, rows):
    np.testing.assert_allclose(rows_of(read(text, **options)), rows, atol=1e-9)


def test_tables_that_run_across_the_page():
    data = read(f"Year,{MONTHS},Total¶2020,{'1,2,0,' * 4}12¶2021,{'3,0,1,' * 4}16")
    assert (data.counts.tolist(), data.end) == ([1, 2, 0] * 4 + [3, 0, 1] * 4, 731)
    found = reachable(b"site,2018,2019,2020\nNorth,2,0,3\nSouth,5,4,6", steps=1)
    assert any(is_same(x, nl.Fleet([nl.Counts([2, 0, 3]), nl.Counts([5, 4, 6])])) for x in found)


@pytest.mark.parametrize(
    ("text", "options", "answer"),
    [
        ("Lift,TBF¶T1,10¶T1,50¶T2,20¶T2,60", {}, {"system": "Lift"}),
        ("time,ok¶3,1¶5,1¶9,0", {}, {"flag": "ok", "event": 1}),
        ("time,status¶5,1¶8,0¶12,1¶20,0", {}, {"system": "each row"}),
        ("id,time,status¶1,5,2¶1,8,1¶2,9,1", {}, {"event": 2}),
        ("id,time,event¶1,5,0¶1,8,1¶2,3,0¶2,9,1", {}, {"event": 0}),
        ("id,time,futime¶1,5,20¶1,8,20¶2,3,12¶2,9,12", {"column": 1}, {"ends": "futime"}),
        (
            "year,population,cases¶2000,900,3¶2001,950,5¶2002,990,2¶2003,999,8",
            {},
            {"exposure": "population"},
        ),
        (
            "month,hours,failures¶2020-01,700,3¶2020-02,500,5¶2020-03,720,2",
            {},
            {"exposure": "hours"},
        ),
        ("day,calls¶1,5¶2,3¶3,4¶6,2¶7,1", {}, {"missing": "zero"}),
        (
            "date,n¶2021-01-09,1¶2021-01-10,2¶2021-01-11,1",
            {"start": "2021-01-01"},
            {"missing": "zero"},
        ),
        ("week,faults¶1,5¶2,3", {"end": 4}, {"missing": "zero"}),
        ("week,total faults¶1,5¶2,9¶3,14¶4,15", {}, {"kind": "cumulative"}),
        ("hour,arrivals¶0,2.5¶1,3¶2,7", {}, {"kind": "rates", "column": "arrivals"}),
        ("time¶45292.5¶45301¶45330", {}, {"kind": "dates"}),
        (
            "time,calls per hour¶08:00,6¶08:30,12¶09:00,4",
            {},
            {"kind": "rates", "column": "calls per hour"},
        ),
        (
            "region,year,n¶N,2019,2¶N,2020,3¶S,2019,4¶S,2020,1¶All,2019,6¶All,2020,4",
            {},
            {"skip_rows": [6, 7]},
        ),
        ("System,Age,Cost¶1,761,0¶2,98,1¶2,667,0", {}, {"flag": "Cost", "event": 1}),
        ("week,cases¶1,12¶2,<5¶3,8¶4,9¶5,-", {}, {"missing": "unwatched"}),
        (
            "Asset,Install date,Failure date¶A,2020-01-01,2021-01-05¶A,2020-01-01,2021-01-07¶"
            "B,2021-01-03,2021-01-04",
            {"start": "2021-01-01", "end": "2021-01-09"},
            {"starts": "Install date"},
        ),
        ("month,n¶3,4¶4,1¶1,3¶2,9", {}, {"ends": False, "system": False}),
        ("week,n¶1,4¶2,#DIV/0!¶3,1", {"missing": "zero"}, {"skip_rows": [3]}),
        ("start,stop,event¶0,3,1¶4,9,0", {"start": 4}, {"skip_rows": [2]}),
        ("2024¶time¶3¶8", {"kind": "times"}, {"skip_rows": 1}),
        ('time¶3¶""¶8', {}, {"skip_rows": [3]}),
        ("time¶" + "1¶x¶2¶" * 20, {}, {"skip_rows": "unreadable"}),
    ],
)
def test_a_question_offers_the_right_answer(text, options, answer):
    with pytest.raises(nl.DataError) as caught:
        read(text, **options)
    assert type(caught.value) is nl.DataError
    assert answer in offered(caught.value)
    assert list(reachable(text.replace("¶", "\n").encode(), steps=1, **options | answer))


def test_three_doubts_take_two_steps():
    content = (
        b"x;y\n01/02/2021;1.250\n02/02/2021;980\n03/02/2021;2.040\n06/02/2021;730\n07/02/2021;9"
    )
    expected = nl.Counts([1250, 980, 2040, 730, 9], [1, 2, 3, 6, 7], unwatched=[(3, 5)])
    assert any(is_same(data, expected) for data in reachable(content))


def test_exposure_and_covariates_follow_their_rows():
    text = "week,faults,staff,shift,temp¶3,1,2,night,4,5¶1,7,0.5,day,¶2,0,0,day,6".replace(
        "4,5", "4.5"
    )
    columns = {"shift": ["day", "day", "night"], "temp": [np.nan, 6, 4.5]}
    expected = nl.Counts([7, 0, 1], exposure=[0.5, 0, 2], covariates=columns, unit="weeks")
    assert read(text, exposure="staff", covariates=["shift", "temp"]) == expected
    with pytest.raises(nl.DataError, match="Row 3.*no room for events"):
        read(text.replace("0.5", "0"), exposure="staff")

    text = "start,stop,event,dose,n¶5,9,1,2,1¶0,5,1,1,1¶9,9,1,7,1¶9,12,0,2,1¶12,15,0,2,3"
    expected = nl.Events.from_spans(
        [5, 9, 9], [0, 5, 12], [5, 12, 15], exposure=[1, 1, 3], covariates={"dose": [1, 2, 2]}
    )
    assert read(text, covariates="dose", exposure="n") == expected
    log = "id,time,event,arm¶1,4,1,a¶1,9,0,a¶2,7,0,b"
    assert read(log, covariates=["arm"]).covariates["arm"].tolist() == ["a", "b"]
    with pytest.raises(nl.DataError, match="Row 3.*differs within a system"):
        read(log.replace("0,a", "0,b"), covariates=["arm"])


@pytest.mark.parametrize(
    ("text", "options", "edges", "rates"),
    [
        ("hour,rate¶0,1.5¶8,6¶20,2", {"end": 24}, [0, 8, 20, 24], [1.5, 6, 2]),
        ("hour,rate¶1,1.5¶2,6", {}, [0, 1, 2], [1.5, 6]),
        ("time,x¶09:00,8¶09:30,2.5", {}, [9, 9.5, 10], [8, 2.5]),
        (
            "from,to,rate¶8,12,1¶13,17,6",
            {"missing": "zero", "end": 24},
            [0, 8, 12, 13, 17, 24],
            [0, 1, 0, 6, 0],
        ),
        ("time (min),rate per hour¶0,6¶30,15", {}, [0, 30, 60], [0.1, 0.25]),
        ("date,rate¶2021-02-01,2¶2021-03-01,3", {}, [0, 28, 59], [2, 3]),
    ],
)
def test_tables_of_rates(text, options, edges, rates):
    table = read(text, kind="rates", **options)
    assert (table.edges.tolist(), table.rates.tolist()) == (edges, pytest.approx(rates))
    assert "holds rates" in table.reading


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("time¶1¶2¶4¶¶7", {}),
        ("time,note¶1,a¶2,b¶4,c¶7,", {}),
        ("no,time¶1,2¶,,7¶2,5", {}),
        ("shop,count¶Oak,1¶Elm,2¶Sum,9", {}),
        ('time,cause¶3,seal¶8,"¶15,"¶21,motor', {}),
        ("pump,3¶pump,4¶name,time¶pump,5¶pump,9", {}),
    ],
)
def test_a_row_that_could_be_data_is_not_dropped_in_silence(text, options):
    with pytest.warns(nl.ResultWarning, match="(Row|line) .* left out"):
        read(text, **options)


def test_unreadable_rows_are_left_out_only_when_asked():
    data = read("time,id¶1,A¶x,A¶3,¶4,B¶-2,B¶6,A", skip_rows="unreadable", system="id", end=9)
    assert is_same(data, nl.Fleet([nl.Events([1, 6], 9), nl.Events([4], 9)]))
    assert all(f"Row {row}, " in data.reading for row in (3, 4, 6))
    for wrong in (-1, 1.5, "all", [99]):
        with pytest.raises(nl.DataError, match="skip_rows"):
            read("time¶1¶2", skip_rows=wrong)


@pytest.mark.parametrize("make", LAYOUTS, ids=lambda make: make.__name__)
@pytest.mark.parametrize("form", [{}, {"newline": "\r\n"}, {"delimiter": ";", "marks": ","}])
def test_the_quick_path_reads_each_layout_alike(make, form, monkeypatch, tmp_path):
    columns, options, _ = make(np.random.default_rng(0))
    header, cells = zip(*columns, strict=True)
    content = write(header, zip(*cells, strict=True), title=[["Log"], []], **form)
    (path := tmp_path / "log.csv").write_bytes(content)
    data, messages = outcome(path, **options)
    monkeypatch.setattr(layout, "LARGE", len(content) - 1)
    monkeypatch.setattr(layout.large, "HEAD", 6)
    monkeypatch.delattr(layout, "from_rows")
    for source in (path, content):
        quick, said = outcome(source, **options)
        assert (said, quick is data or is_same(quick, data)) == (messages, True)
