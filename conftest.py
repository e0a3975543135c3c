"""Settings for all tests, doctests included."""

import gc
import os
import sys
import tempfile

import matplotlib
import pytest
from hypothesis import settings

collect_ignore = ["nhpp_lab/teaching/project.ipynb"]  # it needs a class; tests/teaching gives one

os.environ["NHPP_LAB_PROGRESS"] = "0"  # for the kernels of nbval, which compares all output
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):  # the workers already fill the cores
    os.environ.setdefault(name, "1")
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or dozens of kernels each compile the package
matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    patch = pytest.MonkeyPatch()
    config.add_cleanup(patch.undo)
    if not hasattr(config, "workerinput"):  # the workers inherit it
        folder = tempfile.TemporaryDirectory(prefix="nhpp", ignore_cleanup_errors=True)
        config.add_cleanup(folder.cleanup)
        patch.setenv("NHPP_LAB_SHARED_WORK", folder.name)
    if sys.platform == "linux" and len(os.environ["NHPP_LAB_SHARED_WORK"]) < 70:  # for a socket
        from tests.course.forked import start_new_kernel

        patch.setattr("nbval.kernel.start_new_kernel", start_new_kernel)


def pytest_collection_finish():
    gc.freeze()  # or each collection of garbage would look through thousands of tests
    gc.set_threshold(20_000)


@pytest.fixture
def shared_work(monkeypatch):
    from tests.shared_work import share

    share(monkeypatch.setattr)


@pytest.fixture
def unseen(monkeypatch, shared_work):
    from tests.shared_work import share_backgrounds

    share_backgrounds(monkeypatch.setattr)
