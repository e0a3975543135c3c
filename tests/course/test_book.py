"""The lessons as one book: their order, their cross-references, and the pages beside them."""

import itertools
import re

import pytest

from nhpp_lab.exercises import _exercises
from tests.course.notebooks import every_lesson, prose, read
from tests.helpers import LESSONS, ROOT

NAMED = r"^> \*\*(Definition|Theorem|Corollary) (\d+)\.(\d+) \("


def page(name):
    return (ROOT / "course" / f"{name}.md").read_text(encoding="utf-8")


SYLLABUS = dict(re.findall(r"^\| \[(\d\d) .*\|([\d, ]+)\|$", page("README"), re.M))
ORDER = [LESSONS[int(number)] for number in SYLLABUS]


def is_before(number, path):
    return ORDER.index(LESSONS[int(number)]) < ORDER.index(path)


def test_each_lessons_last_link_follows_the_syllabus():
    assert sorted(ORDER) == LESSONS
    for path, following in itertools.pairwise(ORDER):
        assert re.findall(r"\]\((.+?)\)", prose(path))[-1] == following.name


@every_lesson
def test_a_lesson_needs_only_earlier_ones(path):
    needs = re.search(r"\*\*You need:\*\*(.*)", prose(path))[1] + SYLLABUS[path.name[:2]]
    assert all(is_before(number, path) for number in re.findall(r"\b\d\d\b", needs))


@every_lesson
def test_definitions_and_theorems_are_numbered_in_order(path):
    found = [(int(a), int(b)) for _, a, b in re.findall(NAMED, prose(path), re.M)]
    assert found
    assert found == [(int(path.name[:2]), i + 1) for i in range(len(found))]


def test_what_is_cited_by_number_exists():
    text = "\n\n".join(map(prose, LESSONS))
    kinds = {f"{a}.{b}": kind for kind, a, b in re.findall(NAMED, text, re.M)}
    cited = re.findall(r"(Definition|Theorem|Corollary) (\d+\.\d+)", text)
    assert [(kind, number) for kind, number in cited if kinds.get(number) != kind] == []
    on_the_sheet = re.findall(r"\| (\d+\.\d+) \|$", page("FORMULAS"), re.M)
    assert len(on_the_sheet) > 25
    assert set(on_the_sheet) <= set(kinds)


@every_lesson
def test_each_prediction_has_a_folded_answer(path):
    text = prose(path)
    folded = re.findall(r"\*\*Predict\.\*\*.*\n\n<details><summary>Answer</summary>", text)
    assert len(folded) == text.count("**Predict.**")
    assert text.count("<details>") == text.count("</details>")


@every_lesson
def test_each_question_says_how_many_digits_it_wants(path):
    for question, starter in itertools.pairwise(read(path)["cells"]):
        if "exercise" in starter["tags"]:
            name = re.search(r'check\("(\w+)"', starter["text"])[1]
            unfolded = question["text"].rpartition("### ")[2].partition("<details>")[0]
            assert _exercises()[name].precision in unfolded, name


@every_lesson
def test_a_lesson_says_what_to_read_next_and_its_sources_are_listed(path):
    text = prose(path)
    assert "**Read next.**" in read(path)["cells"][-1]["text"]
    for author, year in re.findall(r"([A-Z][a-zí]+)(?:\*\*| and others)?(?: \(|, )(\d{4})\)", text):
        assert re.search(rf"{author}.*\({year}\)", page("READING")), (author, year)


@pytest.mark.parametrize(
    ("term", "name"), re.findall(r"^\| (.+?) \|.*\]\((\w+\.ipynb)\)", page("GLOSSARY"), re.M)
)
def test_a_term_of_the_glossary_is_in_bold_in_its_lesson(term, name):
    bold = re.findall(r"\*\*(.+?)\*\*", prose(ROOT / "course" / name))
    assert any(term.lower() in words.lower() for words in bold)


def test_the_manuals_commands_suit_windows_shells():
    """PowerShell has no &&, and cmd no comments. The README says how to split its two."""
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("course/*.md")]
    text = "\n".join(path.read_text(encoding="utf-8") for path in pages)
    lines = "".join(re.findall(r"```(?:sh|text)\n(.*?)```", text, re.S)).splitlines()
    assert [line for line in lines if re.search("&&|#", line)] == [
        'pip install ".[course]" && nhpp-lab course',
        'pip install -e ".[test]" && pytest',
    ]
