"""Importing the package and making one fit, against importing surpyval, with bytecode cached."""

import os
import subprocess
import sys
import tempfile
from functools import partial

from timing import report

FIT = "import nhpp_lab as nl; nl.fit(nl.load('mosul_power'), nl.PowerLaw).loglik"

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as cache:  # the run that warms up fills it
        settings = os.environ | {"PYTHONPYCACHEPREFIX": cache, "PYTHONDONTWRITEBYTECODE": ""}
        ours, peer = (
            partial(subprocess.run, [sys.executable, "-c", code], env=settings, check=True)
            for code in (FIT, "import surpyval")
        )
        report("Import, load and fit; importing surpyval", ours, peer)
