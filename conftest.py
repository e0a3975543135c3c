"""Settings for all tests, doctests included."""

import os

import matplotlib
import pytest
from hypothesis import settings
from matplotlib import pyplot

collect_ignore = ["nhpp_lab/teaching/project.ipynb"]  # it needs a class; tests/teaching gives one

os.environ["NHPP_LAB_PROGRESS"] = "0"  # for the kernels of nbval, which compares all output
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):  # the workers already fill the cores
    os.environ.setdefault(name, "1")
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or dozens of kernels each compile the package
matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _close_figures():
    """Close each test's figures, since pyplot keeps them and warns when over 20 are open.

    A lesson sets a style, which must not reach the next test.
    """
    with matplotlib.rc_context():
        yield
    pyplot.close("all")
