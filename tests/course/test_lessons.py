"""The stored lessons. nbval runs them and compares their outputs; these tests do the rest."""

import base64
import io
import operator
import re
import subprocess
import sys

import numpy as np
import pytest
from matplotlib import pyplot
from PIL import Image

import nhpp_lab as nl
from nhpp_lab._notebooks import WIDGET_VIEW
from nhpp_lab.exercises import _exercises
from tests.course.notebooks import SHOWN_ON_PURPOSE, every_lesson, read
from tests.helpers import DARK_THEME, LESSONS, ROOT, contrast, restricted_path

BLOCK = r"```python\n(.*?)```"


def assert_outputs_are_stored(notebook):
    """nbval compares nothing in a cell that was never run, so a cleared lesson would pass it."""
    code = [cell for cell in notebook["cells"] if cell["cell_type"] == "code"]
    assert [cell["execution_count"] for cell in code] == list(range(1, len(code) + 1))
    for cell in code:
        if re.search(r"^((\w+ = )?nl\.widgets\.|ax = |fig, )", cell["text"], re.M):
            assert any("image/png" in output.get("data", {}) for output in cell["outputs"])


@every_lesson
def test_outputs_are_stored_and_read_well_without_a_kernel(path):
    notebook = read(path)
    assert_outputs_are_stored(notebook)
    assert WIDGET_VIEW not in path.read_text(encoding="utf-8")
    assert "widgets" not in notebook["metadata"]
    outputs = [output for cell in notebook["cells"] for output in cell.get("outputs", [])]
    assert not [output for output in outputs if output.get("name") == "stderr"]
    assert "⚠" not in str(outputs)
    assert path.stat().st_size < 400_000


@every_lesson
def test_one_line_sets_the_style_and_every_picture_suits_either_theme(path):
    code = [cell for cell in read(path)["cells"] if cell["cell_type"] == "code"]
    assert code[0]["text"].endswith('plt.style.use("nhpp_lab.style")')
    for output in (output for cell in code for output in cell["outputs"]):
        if png := output.get("data", {}).get("image/png"):
            assert "needs_background" not in output["metadata"]
            pixels = np.asarray(Image.open(io.BytesIO(base64.b64decode(png))).convert("RGBA"))
            assert np.median(pixels[:, -1, 3]) == 0
            solid = pixels[pixels[..., 3] > 200]  # a stored picture has few levels of opacity
            assert contrast(solid[:, :3] / 255, DARK_THEME).min() > 3


def test_a_cleared_lesson_fails():
    notebook = read(LESSONS[0])
    for cell in notebook["cells"]:
        cell.update(outputs=[], execution_count=None)
    with pytest.raises(AssertionError):
        assert_outputs_are_stored(notebook)


def test_a_changed_number_fails(tmp_path):
    text = LESSONS[0].read_text(encoding="utf-8")
    assert text.count("(higher is better): -157.96") == 1
    (tmp_path / "changed.ipynb").write_text(text.replace("-157.96", "-157.97"), encoding="utf-8")
    command = [sys.executable, "-m", "pytest", "-c", ROOT / "pyproject.toml", "-n0", tmp_path]
    run = subprocess.run(command, capture_output=True, text=True)
    assert re.search(r"\b1 failed, \d+ passed", run.stdout), run.stdout


@pytest.mark.slow
@SHOWN_ON_PURPOSE
@every_lesson
def test_each_starter_is_blank_and_its_solution_passes(path):
    names, pending, checked = {"__name__": "__main__"}, None, 0
    for cell in read(path)["cells"]:
        if cell["cell_type"] == "code":
            exec(cell["text"], names)
        if "exercise" in cell["tags"]:
            assert pending is None, "the exercise before this one has no solution"
            pending = cell["text"].splitlines()[-1]
            assert eval(pending, names).status == "blank"
        if "solution" in cell["tags"]:
            assert cell["text"].startswith("<details>")
            for block in re.findall(BLOCK, cell["text"], re.S):
                exec(block, names)
            if pending:
                verdict = eval(pending, names)
                assert verdict.status == "right", (pending, verdict)
                pending, checked = None, checked + 1
        pyplot.close("all")
    assert pending is None
    assert checked >= 2


def test_lesson_18_reproduces_tohma_and_ohba():
    files = [restricted_path(name) for name in ("tohma", "ohba")]
    names = {}
    for cell in read(LESSONS[18])["cells"]:
        if re.search(r"^(import nhpp_lab|def record|def on_your_copies)", cell["text"], re.M):
            exec(cell["text"], names)
    names["on_your_copies"](*files)
    assert names["ledger"] == ["reproduced"] * 11


def test_lesson_18_gives_ohbas_errors_before_our_change():
    counts = nl.read(restricted_path("ohba"), kind="counts").counts.copy()
    counts[10:12] += [-10, 10]  # only the total at week 11 changes
    text = "".join(cell["text"] for cell in read(LESSONS[18])["cells"])
    for family in (nl.GoelOkumoto, nl.InflectionS):
        model = nl.fit(nl.Counts(counts), family, criterion="least_squares").model
        assert f"{nl.score(model, nl.Counts(counts)).mse:.3f}" in text


def test_the_table_of_methods_names_real_functions_lessons_and_tests():
    text = (ROOT / "course" / "README.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| [^|]+ \| (`.+`) \| ([\d, ]+) \| `(.+)` \|$", text, re.M)
    listed = set()
    for functions, lessons, test in rows:
        used = "".join(
            cell["text"] for n in lessons.split(",") for cell in read(LESSONS[int(n)])["cells"]
        )
        for name in re.findall(r"`([\w.]+)", functions):
            listed.add(operator.attrgetter(name)(nl))
            word = name.split(".")[-1].lower()
            assert word in used.lower(), name
            assert word in (ROOT / "tests" / test).read_text(encoding="utf-8").lower(), name
    assert len(listed) > 35


def test_what_a_lesson_quotes_from_the_source_is_at_the_top_of_that_file():
    text = "\n\n".join(cell["text"] for path in LESSONS for cell in read(path)["cells"])
    quotes = re.findall(r"\*\*In the source\.\*\*(.*)(?:\n\n```python\n([^`]*)```)?", text)
    assert len(quotes) >= 8
    for words, code in quotes:
        paths = re.findall(r"`(nhpp_lab/[\w/]+\.py)`", words)
        tops = [(ROOT / path).read_text(encoding="utf-8").splitlines()[:32] for path in paths]
        assert code.strip() in "\n".join(line.strip() for line in tops[-1])
        for name in re.findall(r"(?:function|package's) `(\w+)`", words):
            assert f"def {name}(" in "".join(tops[0])


def test_every_check_is_used_once():
    text = "".join(cell["text"] for path in LESSONS for cell in read(path)["cells"])
    assert sorted(re.findall(r'check\("(\w+)"', text)) == sorted(_exercises())


def test_links_lead_somewhere_and_the_syllabus_lists_every_lesson():
    pages = {path: "\n".join(cell["text"] for cell in read(path)["cells"]) for path in LESSONS}
    for path in [ROOT / "README.md", *ROOT.glob("[cd]*/*.md")]:
        pages[path] = path.read_text(encoding="utf-8")
    for path, text in pages.items():
        for link in re.findall(r"\]\(([\w./]+\.\w+)(?:#[\w-]+)?\)", text):
            assert (path.parent / link).exists(), f"{path.name} links to {link}"
    assert all(f"({path.name})" in pages[ROOT / "course" / "README.md"] for path in LESSONS)
