"""How `analyse` forecasts real series of counts, beside a simple rule. For benchmarks/coverage.md.

python benchmarks/backtest.py [FILE]      (by default count_series.csv in $NHPP_LAB_TEST_DATA)

Each series is cut at 70% and at 87%. The rule predicts √(total + ⅜) by its value the fewest whole
cycles ago that cover the horizon, ± 1.96 times its own past root mean squared error.
"""

import os
import sys
from multiprocessing import Pool
from pathlib import Path

import numpy as np
import pandas as pd

import nhpp_lab as nl

CUTS = (0.7, 0.87)


def simple_rule(past: np.ndarray, horizon: int, cycle: int) -> tuple[float, float]:
    roots = np.sqrt(np.convolve(past, np.ones(horizon), "valid") + 3 / 8)
    lag = cycle * int(np.ceil(horizon / cycle))
    error = np.sqrt(np.mean((roots[lag:] - roots[:-lag]) ** 2))
    limits = np.maximum(roots[len(past) - lag] + 1.96 * error * np.array([-1, 1]), 0)
    lower, upper = np.maximum(limits**2 - 3 / 8, 0)
    return lower, upper


def score(lower: float, upper: float, count: float) -> float:
    """The interval score at 95%, plus 1."""
    return 1 + upper - lower + 40 * max(lower - count, count - upper, 0)


def outcomes(series: dict) -> list[dict]:
    counts, cycle, rows = np.array(series["counts"].split(), int), int(series["cycle"]), []
    for cut in CUTS:
        seen = round(cut * len(counts))
        data = nl.Counts(counts[:seen], unit=series["unit"])
        for name, horizon in [("next interval", 1), ("next tenth", round(len(counts) / 10))]:
            period = cycle if cycle > 1 else None
            ahead = nl.analyse(data, until=seen + horizon, period=period, rng=0).forecast
            count = counts[seen : seen + horizon].sum()
            ours, rule = (ahead.lower, ahead.upper), simple_rule(counts[:seen], horizon, cycle)
            row = {"series": series["name"], "cut": cut, "horizon": name, "count": count}
            row |= {"lower": ahead.lower, "upper": ahead.upper}
            row |= {"covers": ours[0] <= count <= ours[1], "rule": rule[0] <= count <= rule[1]}
            rows.append(row | {"log_ratio": np.log(score(*ours, count) / score(*rule, count))})
    return rows


def backtest(path: Path) -> pd.DataFrame:
    nl.show_progress(False)
    with Pool() as pool:
        found = pool.map(outcomes, pd.read_csv(path).to_dict("records"), 1)
    return pd.DataFrame([row for rows in found for row in rows])


def summary(table: pd.DataFrame) -> None:
    print("| Forecast | Cases | Covers | The rule covers | Score against the rule | Its s.e. |")
    print("|---" * 6 + "|")
    for name, rows in table.groupby("horizon"):
        ratio = np.exp(rows["log_ratio"].mean())
        error = rows.groupby("series")["log_ratio"].mean().sem()
        shares = f"{rows['covers'].mean():.0%} | {rows['rule'].mean():.0%}"
        print(f"| {name} | {len(rows)} | {shares} | {ratio:.2f} | {error:.0%} |")


if __name__ == "__main__":
    folder = Path(os.environ.get("NHPP_LAB_TEST_DATA", "."))
    summary(backtest(Path(sys.argv[1]) if sys.argv[1:] else folder / "count_series.csv"))
