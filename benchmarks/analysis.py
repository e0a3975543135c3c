"""How often `analyse` is right about records with a known future. For benchmarks/coverage.md.

python benchmarks/analysis.py [RECORDS [KIND ...]]      (100 records for each setting by default)
"""

import sys
import zlib
from multiprocessing import Pool

import numpy as np
import other_worlds
import worlds

import nhpp_lab as nl

KINDS = worlds.KINDS | other_worlds.KINDS
HEAD = ["Truth", "Setting", "Covers", "Trend", "Fault", "Null effect covered", "Width", "Ratio"]


def outcome(task: tuple[str, str, int]) -> list[float]:
    """Return those columns for one record: each is 0 or 1, but for the last two."""
    kind, setting, number = task
    (trend, settings), key = KINDS[kind], zlib.crc32(f"{kind}{setting}".encode())
    rng = np.random.default_rng([key, number])
    world = settings[setting](rng)
    data = worlds.as_data(world, nl)
    found = nl.analyse(data, until=worlds.UNTIL, rng=rng)
    ahead, ratio, is_null_covered = found.forecast, np.nan, np.nan
    has_trend = found.trend == trend if trend else found.trend is not None
    width = ahead.upper - ahead.lower
    if kind.startswith("a constant rate"):
        true = nl.forecast(nl.fit(data, nl.Homogeneous), until=worlds.UNTIL, rng=rng)
        ratio = width / (true.upper - true.lower)
    if kind == "a rate that wanders":  # with a before-and-after covariate that does nothing
        after = np.arange(len(data)) >= rng.uniform(0.3, 0.8) * len(data)
        marked = nl.Counts(world.counts, covariates={"after": 1 * after})
        effect = nl.analyse(marked, rng=rng).tables["Fit"].iloc[-1]
        is_null_covered = effect["lower"] <= 1 <= effect["upper"]
    has_fault = "not fit" in found.sentences["Checks"]
    covers = ahead.lower <= world.future <= ahead.upper
    return [covers, has_trend, has_fault, is_null_covered, width, ratio]


def row(truth: str, setting: str, outcomes: list[list[float]]) -> None:
    *shares, width, ratio = np.ma.masked_invalid(outcomes).mean(axis=0).filled(np.nan)
    figures = [*(f"{100 * x:.0f}" for x in shares), f"{width:.0f}", f"{ratio:.2f}"]
    print("| " + " | ".join([truth, setting, *figures]).replace("nan", "") + " |", flush=True)


if __name__ == "__main__":
    nl.show_progress(False)
    records, kinds = int(sys.argv[1]) if sys.argv[1:] else 100, sys.argv[2:] or KINDS
    print("| " + " | ".join(HEAD) + " |\n" + "|---" * len(HEAD) + "|")
    with Pool() as pool:
        for kind in kinds:
            tasks = {x: [(kind, x, i) for i in range(records)] for x in KINDS[kind][1]}
            found = {setting: pool.map(outcome, some, 5) for setting, some in tasks.items()}
            row(f"**{kind}**", "all", [x for outcomes in found.values() for x in outcomes])
            for setting, outcomes in found.items():
                row("", setting, outcomes)
