"""A class list gives the class, or a question."""

import pytest

from nhpp_lab.teaching.roster import read_roster
from tests.reading.forms import FORMS, workbook, write
from tests.teaching.term import assign

MOODLE = """\ufeff"First name","Last name","ID number",Institution,"Email address","Course total"
Zoë,Müller,1041,,zoe@example.org,-
"Bo, Jr",Sum,007,,bo@example.org,-
"""
CANVAS = """Student,ID,SIS User ID,SIS Login ID,Section,Essay (11)
,,,,,Manual Posting
    Points Possible,,,,,10.00
"Müller, Zoë",1041,u1,zoe,Stats,7.00
"Sum, Bo",007,u2,bo,Stats,
"Student, Test",99,,5f3a,Stats,
"""


def ids(folder, content, column=None):
    (folder / "class").write_bytes(content)
    return read_roster(folder / "class", column).ids


@pytest.mark.parametrize(
    ("content", "column"),
    [
        (b"1041\n007\n", None),
        (b"1041\n007\nTotal: 2\n", None),
        (b"\xef\xbb\xbfStudent ID\r\n1041\r\n\r\n 007 \r\n1041", "student id"),
        ("1041\r\n007\r\n".encode("utf-16"), None),
        (b'last_name,id\n"Lee, Ann",1041.0\nLi,007\n', None),
        (b"id;name\n1041;Lee, Ann\n007;Li, Bo\n;\n", None),
        (b"Statistics 301, autumn\n\nID\n1041\n007\nTotal\n", None),
        (b"Surname,First,id\nLee,Ann,1041\nSum,Bo,007\nTotal,,2", None),
        ("Number,Name,Matric\n1,Zoë,1041\n2,André,007".encode("cp1252"), "Matric"),
        (b"name,id\nAnn,1041\nBo,007\nNumber of students:,2", None),
        ("id;name\n1041;Ann\n007;Bo\n合计;2".encode(), None),
        (b"id,year\n1041,2\n007,2\n2,students", None),
        (b"surname,id\nLee,1041\nSum,007", None),
        (b"surname,id,year\nLee,1041,2\nMean,007,3", None),
        (b"surname,id\nLee,1041\nLi,007\nSum,2", None),
        (MOODLE.encode(), "ID number"),
        (CANVAS.encode(), None),
    ],
)
def test_a_list_of_students_as_people_save_it(tmp_path, content, column):
    assert ids(tmp_path, content, column) == ["1041", "007"]


@pytest.mark.parametrize(
    "form",
    [
        {name: value}
        for name in (
            "encoding",
            "delimiter",
            "case",
            "title",
            "gaps",
            "total",
            "newline",
            "workbook",
        )
        for value in FORMS[name]
        if value not in (" ", "cp1256")
    ],
    ids=lambda form: next(iter(form)),
)
@pytest.mark.parametrize("given", [[202401000123, 202401000124], ["ann", "bo"]])
def test_every_form_of_a_table_gives_the_same_class(tmp_path, form, given):
    content = write(["name", "id"], zip(["Lee, Ann", "Süd, Bo"], given, strict=True), **form)
    assert ids(tmp_path, content) == list(map(str, given))


@pytest.mark.parametrize("given", ["ann bo cy", "s1041", "a@x.org b@x.org", "A12 B13", "ann Bo.Li"])
def test_a_list_of_ids_alone_needs_no_heading(tmp_path, given):
    assert ids(tmp_path, given.replace(" ", "\n").encode()) == given.split()


@pytest.mark.parametrize("given", ["3,1,2", "1041,s1042,s1043", "1041,1042,1043"])
def test_a_last_student_is_not_taken_for_a_total(tmp_path, given):
    content = write(["id", "year"], [(student, 2) for student in given.split(",")])
    assert ids(tmp_path, content) == given.split(",")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "empty"),
        (b"id\n", "no student"),
        (b"id,name\n1041,Bo\n,Ann", "Row 3, 'Ann', has no id"),
        (b"1041,Ann", "write id above them"),
        (b"Student No\n1041\n1042", "'Student No' ('1041', '1042'). Which holds the ids?"),
        (b"Email\na@x.org\nb@x.org", "--id-column"),
        (b"username\nann\nbo", "--id-column"),
        (b"Kennung\nann\nbo", "--id-column"),
        (b"STAT301\ns1041\ns1042", "--id-column"),
        (b"stats 301 autumn\ns1041\ns1042", "--id-column"),
        (b"Week 1\nNumber,Name,Matric\n1,Ann,A7\n2,Bo,A9", "'Matric' ('A7', 'A9')"),
        (MOODLE.encode(), "'ID number' ('1041', '007')"),
        (b"id,name\n2.02401E+11,Ann\n2.02401E+11,Bo", "rounded"),
        (b"2.02401E+11\n2.02401E+11", "rounded"),
        (b"id\n2,02401E+11\n2,02402E+11", "rounded"),
        (workbook("xlsx", {"A": [["id"], [2024010001234567.0]]}), "rounded"),
        (workbook("xlsx", {"A": [["id"], [1]], "B": [["id"], [2]]}), "several sheets: 'A', 'B'"),
        (b"id,id\n1,2", "2 columns"),
        (b"netid\nalee\nbwu", "--id-column"),
        (b"STAT301\nS1001\nS1002", "--id-column"),
        (b"ab123 cd456", "one on each line"),
        (b"id,name\nMonday,\n1041,Ann\n1042,Bo", "Row 2, 'Monday'"),
        (b"name,id\nAnn,1041\nBo,1042\nPrinted,2026-10-01", "Row 4, '2026-10-01'"),
        (b"id,name\n1041,Ann\n1041,Bo", "Rows 2 and 3 differ"),
        (b"name,id\nLee, Ann,1041", "more cells"),
        (b"s1041\ns1042\nPrinted on 3 May", "Row 3, 'Printed on 3 May'"),
        (b"PK\x03\x04\xff", "damaged"),
        (b"id\na.b\nA-B", "share the file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_list_of_students_that_cannot_be_used(refused, tmp_path, content, words):
    (tmp_path / "class.csv").write_bytes(content)
    refused(words, "project", "term", "--students", "class.csv")


def test_the_command_shows_the_ids_that_it_took_and_the_rows_that_it_did_not(
    refused, tmp_path, capsys
):
    (tmp_path / "class.csv").write_bytes(CANVAS.encode())
    refused(
        "no column 'Login'", "project", "term", "--students", "class.csv", "--id-column", "Login"
    )
    refused("Add --students", "05", "term", "--id-column", "ID")
    assign("term", "project", "--students", "class.csv", "--id-column", "SIS Login ID")
    said = capsys.readouterr().out
    assert "Ids in class.csv: 2 (zoe, bo)." in said
    assert "3 (Manual Posting, Points Possible, Student, Test)" in said
    dealt = {path.name for path in (tmp_path / "term/source/project/data").iterdir()}
    assert dealt == {"data_zoe.csv", "data_bo.csv"}
