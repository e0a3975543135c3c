"""Our warnings are collected for one thread alone, and the process's own settings stay."""

import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

import nhpp_lab as nl
from nhpp_lab.errors import collect_warnings, warn

UNSORTED = b"time\n5\n2\n7\n1"  # `read` warns that these may be gaps


def test_the_innermost_block_collects_and_an_error_ends_it():
    with collect_warnings() as outer:
        with pytest.raises(KeyError), collect_warnings() as inner:  # noqa: PT012
            warn("inner")
            raise KeyError
        warn("outer")
    assert (outer, inner) == (["outer"], ["inner"])
    with pytest.warns(nl.ResultWarning, match="after"):
        warn("after")


def analysis(pause):
    class Pausing(nl.Model):
        rate = nl.Parameter(1.0, above=0)

        def intensity(self, t):
            pause()
            return self.rate + 0 * t

    return repr(nl.analyse(nl.load("ntds"), model=Pausing, rng=1))


def widget(pause):
    class Pausing(nl.widgets.Widget):
        def compute(self):
            pause()
            return 1

        def draw(self, result, panel):
            panel.points(0, result)

    return Pausing({}, panels=1).status


def check(pause):
    exercise = nl.exercises.Exercise(lambda x: x, cases=[(1,)])
    return nl.exercises.check(exercise, lambda x: pause() or x).message


@pytest.mark.parametrize("work", [analysis, widget, check])
def test_work_in_one_thread_takes_no_warning_from_another(work):
    is_inside, may_go_on = threading.Event(), threading.Event()

    def pause():
        is_inside.set()
        assert may_go_on.wait(60)

    recording = warnings.catch_warnings(record=True, action="always")
    with recording as shown, ThreadPoolExecutor() as pool:
        said = pool.submit(work, pause)
        assert is_inside.wait(60)
        nl.read(UNSORTED)
        warnings.warn("another library's", stacklevel=1)
        may_go_on.set()
        assert "no order" not in said.result()
    assert [warning.category for warning in shown] == [nl.ResultWarning, UserWarning]


def test_after_analyses_on_two_threads_warnings_are_still_shown():
    script = f"""
from concurrent.futures import ThreadPoolExecutor
import nhpp_lab as nl
records = [nl.load(name) for name in ("ntds", "tandem")] * 2
alone = [repr(nl.analyse(data, rng=1)) for data in records[:2]]
with ThreadPoolExecutor(2) as pool:
    assert list(pool.map(lambda data: repr(nl.analyse(data, rng=1)), records)) == alone * 2
nl.read({UNSORTED!r})
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("Warning: ") == 1
    assert "ResultWarning: Column 'time' was in no order" in done.stderr


def test_a_large_column_that_changes_its_kind_shows_no_warning_of_pandas():
    script = """
import nhpp_lab as nl
print(len(nl.read(b"gap,note\\n" + b"1,2\\n" * 600_000 + b"1,late\\n", column="gap")))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("600001\n", "")
