"""Run the benchmarks, each in a fresh process, and print the tables of benchmarks/timings.md.

python benchmarks/run_all.py [NAME ...]      (the timings by default; "everything" adds accuracy)
"""

import os
import subprocess
import sys
from pathlib import Path

TIMINGS = [
    "widgets",
    "startup",
    "simulation",
    "fitting",
    "own_models",
    "curves",
    "real_data",
    "searches",
    "reading",
    "regression",
    "scaling",
    "long_work",
    "tables",
]
ACCURACY = [
    "search_success",
    "paper_forms",
    "calibration",
    "slips",
    "effects",
    "analysis",
    "backtest",
    "lazim",
]

if __name__ == "__main__":
    names = TIMINGS + ACCURACY if sys.argv[1:] == ["everything"] else sys.argv[1:] or TIMINGS
    settings = os.environ | {"OMP_NUM_THREADS": "1", "NHPP_LAB_PROGRESS": "0"}
    print("| Work; peer | Ours, ms | Peer, ms | Times quicker |\n" + "|---" * 4 + "|")
    rest, failed = [], []
    for name in names:
        script = Path(__file__).with_name(f"{name}.py")
        run = subprocess.run(
            [sys.executable, script], env=settings, stdout=subprocess.PIPE, text=True
        )
        failed += [name] * bool(run.returncode)
        for line in run.stdout.splitlines():
            if name in TIMINGS[:-4] and line.startswith("|"):
                print(line, flush=True)
            else:
                rest.append(line)
    print("", *rest, sep="\n")
    sys.exit(f"These failed: {', '.join(failed)}" if failed else 0)
