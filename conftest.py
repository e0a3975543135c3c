"""Settings for all tests, doctests included."""

import os

import matplotlib
from hypothesis import settings

collect_ignore = [
    "nhpp_lab/teaching/project.ipynb"
]  # it needs a class; tests/teaching gives it one

os.environ["NHPP_LAB_PROGRESS"] = "0"  # for the kernels of nbval, which compares all output
matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
