"""How often each search reaches the optimum of seven least-squares problems, and how soon.

Set NHPP_LAB_TEST_DATA to a folder with tohma.csv and ohba.csv to include those five problems.
"""

import os
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pandas as pd

import nhpp_lab as nl

if __name__ == "__main__":
    problems = [("Tandem", nl.load("tandem"), [nl.GoelOkumoto, nl.InflectionS])]
    if folder := os.environ.get("NHPP_LAB_TEST_DATA"):
        tohma, ohba = (
            nl.Counts(pd.read_csv(Path(folder, f"{name}.csv"))["faults"])
            for name in ("tohma", "ohba")
        )
        problems.append(("Ohba", ohba, [nl.GoelOkumoto, nl.InflectionS]))
        problems.append(("Tohma", tohma.until(78), [nl.GoelOkumoto, nl.PowerLaw, nl.DelayedS]))
    with ProcessPoolExecutor() as pool:
        tables = {
            f"{name}, {family.__name__}": nl.race(
                data, family, rng=0, executor=pool, progress=False
            ).table.set_index("optimizer")[:-1]
            for name, data, families in problems
            for family in families
        }
    for column, factor in (("success", 100), ("generations", 1)):
        names = next(iter(tables.values())).index
        print(f"\n| Problem | {' | '.join(names)} |\n{'|---' * (len(names) + 1)}|")
        for name, table in tables.items():
            print(
                f"| {name} | {' | '.join(f'{factor * x:.0f}' for x in table[column])} |".replace(
                    "nan", "–"
                )
            )
