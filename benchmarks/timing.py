"""Time two ways of doing the same work, turn about, so that a busy machine slows both alike."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable


def median_seconds(*jobs: Callable[[], object], rounds: int = 9) -> list[float]:
    """Return the median time of each job, after one run of each to warm up."""
    times: list[list[float]] = [[] for _ in jobs]
    for _ in range(rounds + 1):
        for job, record in zip(jobs, times, strict=True):
            began = time.perf_counter()
            job()
            record.append(time.perf_counter() - began)
    return [statistics.median(record[1:]) for record in times]


def report(
    work: str, ours: Callable[[], object], peer: Callable[[], object], rounds: int = 9
) -> None:
    """Time both, and print their row of the table."""
    row(work, *median_seconds(ours, peer, rounds=rounds))


def row(work: str, mine: float, theirs: float) -> None:
    """Print our time, the peer's, and how many times quicker we are."""
    figures = (1e3 * mine, 1e3 * theirs, theirs / mine)
    ours, peer, ratio = (format(float(f"{x:.3g}"), ",g") for x in figures)
    print(f"| {work} | {ours} | {peer} | {ratio} |", flush=True)


def peak_megabytes(code: str) -> float:
    """Run code in a new process, and return the most memory that it held. Needs Linux."""
    script = f"import nhpp_lab as nl\n{code}\nprint(open('/proc/self/status').read())"
    status = subprocess.check_output([sys.executable, "-c", script], text=True)
    return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6
