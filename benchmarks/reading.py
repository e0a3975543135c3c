"""Reading clean files beside pandas, and the workbench as the data grow."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from timing import report

import nhpp_lab as nl

if __name__ == "__main__":
    rng, n = np.random.default_rng(0), 10**6
    times = np.cumsum(rng.exponential(size=n)).round(4)
    stamps = np.datetime64("2000-01-01T00:00:00") + (60 * times).astype(int)
    files = {
        "times": ({"time": times}, {}),
        "counts": ({"day": np.arange(1, n + 1), "faults": rng.poisson(3, n)}, {}),
        "fleet rows": (
            {"system": np.arange(n) // 100, "time": times, "event": 1 - (np.arange(n) % 100 == 99)},
            {},
        ),
        "timestamps": ({"date": stamps}, {"start": "2000-01-01"}),
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.csv")
        for name, (columns, options) in files.items():
            pd.DataFrame(columns).to_csv(path, index=False)
            ours = partial(nl.read, path, **options)
            peer = partial(pd.read_csv, path, parse_dates=["date"] if options else None)
            table = peer()
            events = table.get("faults", table.get("event", np.ones(n))).sum()
            assert ours().n_events == events
            report(f"Read 10⁶ {name}; `pandas.read_csv`", ours, peer)

    widget = nl.widgets.Workbench()

    def answer(text: str) -> None:
        widget.controls["paste"].value = ""
        widget.controls["paste"].value = text
        assert widget.result.forecast is not None

    samples = (
        nl.simulate(nl.PowerLaw(size / 1000, 1.5), end=100, rng=0) for size in (10**5, 10**4)
    )
    large, small = ("\n".join(["time", *map("{:.9f}".format, data.times)]) for data in samples)
    report(
        "Workbench, 10⁵ events; itself, 10⁴",
        partial(answer, large),
        partial(answer, small),
        rounds=2,
    )
