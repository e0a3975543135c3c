"""Every lesson's source and blank, marked by real nbgrader in real kernels."""

import pytest

from tests.helpers import LESSONS
from tests.teaching.term import assign, exported, hand_in, nbgrader, worked


@pytest.mark.assignments
@pytest.mark.parametrize("lessons", [LESSONS[::2], LESSONS[1::2]], ids=["even", "odd"])
def test_the_source_gets_every_automatic_mark_and_the_blank_gets_none(tmp_path, lessons):
    deserved = {}
    for path in lessons:
        assign(tmp_path, path.stem)
    assert nbgrader(tmp_path, "generate_assignment", "*").returncode == 0
    for path in lessons:
        name = f"lesson_{path.name[:2]}"
        hand_in(tmp_path, "right", name, worked(tmp_path, name))
        hand_in(tmp_path, "blank", name, {})
        checks = path.read_text(encoding="utf-8").count('nl.exercises.check(\\"')
        deserved |= {("right", name): 2 * checks, ("blank", name): 0}
    assert nbgrader(tmp_path, "autograde", "*").returncode == 0
    assert exported(tmp_path) == deserved
