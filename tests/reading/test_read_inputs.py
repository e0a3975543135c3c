"""The files in `inputs/`: each stands for a kind that people have, and is easy to misread."""

import csv
from pathlib import Path

import pytest

import nhpp_lab as nl
from nhpp_lab import Counts, Events, Fleet
from tests.reading.answers import is_same, offered, outcome, reachable
from tests.reading.forms import FORMS, write

INPUTS = Path(__file__).with_name("inputs")
VISITS = [41, 38, 52, 47, 19, 12, 44, 50, 39, 46]
BIRTHS = [90, 80, 113, 130, 125, 124, 125, 89, 79, 116]
QUAKES = [11_564, 236_402, 288_079, 771_337]  # seconds after the start of 1 May
GAPS = [2, 6, 15, 30, 61, 109, 186, 288, 448, 681, 1091]
NEW_YEAR = {"start": "2021-01-01", "end": "2021-05-01"}

# For each file: its window; the answer to its question, if it has one; and the data.
CASES = {
    "visits_per_day.csv": ({}, None, Counts(VISITS)),
    "value_per_year.csv": ({}, None, Counts([4, 0, 2, 7, 3, 3, 1, 5])),
    "rate_table.csv": (
        {},
        {"kind": "rates"},
        nl.RateTable([0, 60, 120, 180, 240, 300], [2.5, 6, 9.5, 4, 1.5]),
    ),
    "start_stop.csv": (
        {},
        None,
        Fleet([Events([12, 64], 80, unwatched=[(30, 50)]), Events([33], 70, start=20)]),
    ),
    "time1_time2.csv": ({}, None, Fleet([Events(t, 182, start=60) for t in ([75], [], [90, 90])])),
    "one_system_window.csv": ({}, None, Events([9, 21, 24], 30, start=5)),
    "repeated_id.csv": ({}, {"system": False}, Events([3.5, 9, 14, 15.5, 22, 40, 41, 58])),
    "machine_id.csv": (
        NEW_YEAR,
        None,
        Fleet([Events(t, 120) for t in ([13.25, 78.25], [32.25, 114.25], [28.25])]),
    ),
    "quakes.csv": ({"start": "2022-05-01", "unit": "seconds"}, {"kind": "dates"}, Events(QUAKES)),
    "tickets.csv": (
        {"start": "2023-03-14", "unit": "minutes"},
        None,
        Events([545, 3 * 1440 + 1001, 14 * 1440 + 680]),
    ),
    "numbered_preamble.csv": ({}, None, Events([120, 410, 655, 790])),
    "units_row.csv": ({}, None, Events([120, 410, 655])),
    "censor_is_event.csv": ({}, None, Fleet([Events(t, 500) for t in ([120, 410], [260], [])])),
    "date_serials.csv": ({"start": "2023-12-31"}, None, Events([1, 10, 39, 86])),
    "open_hours.csv": (
        {"unit": "hours"},
        {"missing": "unwatched"},
        Counts([8, 14, 11, 9, 15, 10], [1, 2, 3, 25, 26, 27], unwatched=[(3, 24)]),
    ),
    "weekday.csv": ({}, None, Counts(BIRTHS)),
    "sorted_gaps.csv": ({}, "look sorted. Any trend in them is then false", Events(GAPS)),
    "inspections.csv": ({}, None, Fleet([Events([12, 20], 30), Events([8], 25)])),
    "totals_under_count.csv": ({}, {"kind": "cumulative"}, Counts([11, 8, 7, 4, 6, 2, 3, 0, 2, 1])),
    "year_label.csv": ({}, None, Counts([4, 2, 5, 3, 7, 6])),
    "counts_by_site.csv": ({}, None, Fleet([Counts([2, 0, 3, 1]), Counts([5, 4, 6, 2])])),
    "censored_gaps.csv": ({}, {"kind": "gaps"}, Fleet([Events([12, 51], 65), Events([46], 61)])),
    "undated_row.csv": ({}, {"skip_rows": [7]}, Counts([3, 1, 4, 2, 6])),
    "unit_line_only.dat": ({}, {"kind": "gaps"}, Events([14, 23, 54, 76, 123])),
    "minutes_seconds.xlsx": ({"unit": "seconds"}, None, Events([95, 135, 445])),
    "formulas.xlsx": ({}, {"skip_rows": [4, 6]}, Events([5, 12, 30, 55])),
}


def test_every_file_has_its_case():
    assert {path.name for path in INPUTS.iterdir()} == set(CASES)


@pytest.mark.parametrize("name", CASES)
def test_a_file_gives_its_data_or_the_question_that_leads_there(name):
    window, answer, expected = CASES[name]
    data, messages = outcome(INPUTS / name, **window)
    if isinstance(answer, dict):
        assert [way for way in offered(messages[0]) if way.items() >= answer.items()]
        data, messages = outcome(INPUTS / name, **window, **answer)
    assert is_same(data, expected)
    assert [answer in message for message in messages] == [True] * isinstance(answer, str)


@pytest.mark.parametrize("name", CASES)
def test_every_answer_that_is_offered_leads_to_data(name):
    window = CASES[name][0]
    for message in outcome(INPUTS / name, **window)[1]:
        for answer in offered(message):
            assert list(reachable(INPUTS / name, steps=1, **window | answer)), answer


def cells_of(name):
    def value(cell):
        return float(cell) if cell.replace(".", "").lstrip("-").isdigit() else cell

    with (INPUTS / name).open() as file:
        header, *rows = [[value(cell) for cell in row] for row in csv.reader(file)]
    return header, [[int(x) if isinstance(x, float) and x % 1 == 0 else x for x in r] for r in rows]


TABLES = [name for name in CASES if name.endswith("csv") and name != "numbered_preamble.csv"]
# Gaps with no numbering have no other order than the file's.
RESAVED = [{key: x} for key, xs in FORMS.items() for x in xs if key not in ("backward", "spelling")]


@pytest.mark.parametrize("name", TABLES)
def test_saved_in_another_way_it_gives_the_same_data_or_a_doubt(name):
    (window, _, expected), (header, rows) = CASES[name], cells_of(name)
    turned = [write(header[::-1], [row[::-1] for row in rows])]
    extended = [write([*header, "Remarks"], [[*row, "checked"] for row in rows])]
    # Neither of these ways of writing keeps a cell of many lines together.
    unfit = [{"delimiter": " "}, {"newline": "\r"}] if name == "tickets.csv" else []
    forms = [form for form in RESAVED if form not in unfit]
    for content in [*turned, *extended, *(write(header, rows, **form) for form in forms)]:
        data, messages = outcome(content, **window)
        assert messages or is_same(data, expected), content
        assert any(is_same(x, expected) for x in reachable(content, **window)), (content, messages)


def test_what_the_reading_says():
    def reading(name, **options):
        return nl.read(INPUTS / name, **CASES[name][0], **options).reading

    assert "Row 7, 'unknown, 5', was left out" in reading("undated_row.csv", skip_rows=[7])
    assert "Time 0 is 2000-01-01." in reading("weekday.csv")
    assert "Time 0 is 2000." in reading("year_label.csv")
    assert nl.read(INPUTS / "units_row.csv").unit == "hours"
    assert nl.read(INPUTS / "unit_line_only.dat", kind="gaps").unit == "hours"
    assert nl.read(INPUTS / "counts_by_site.csv").names == ("North", "South")
    with pytest.raises(nl.DataError, match="cell A4.*formula with no stored value.*cell A6"):
        nl.read(INPUTS / "formulas.xlsx")


@pytest.mark.parametrize("skip_rows", [3, 4, [1, 2, 3], range(1, 4)])
def test_skip_rows_passes_over_a_preamble(skip_rows):
    data = nl.read(INPUTS / "numbered_preamble.csv", skip_rows=skip_rows)
    assert data == Events([120, 410, 655, 790])
    assert "Skipped at the top" in data.reading
