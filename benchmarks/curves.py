"""The mean cumulative function beside surpyval's, on a fleet with late entry and ties."""

import numpy as np
from surpyval.recurrent import NonParametricCounting
from timing import peak_megabytes, report

import nhpp_lab as nl

if __name__ == "__main__":
    rng = np.random.default_rng(0)
    starts = rng.integers(0, 400, 500) * (rng.random(500) < 0.5)
    ends = starts + rng.integers(200, 900, 500)
    times = [
        np.sort(rng.integers(s, e, rng.poisson(20)) + 1) for s, e in zip(starts, ends, strict=True)
    ]
    sizes = np.array([len(t) + 1 for t in times])
    rows = {
        "x": np.concatenate([np.append(t, e) for t, e in zip(times, ends, strict=True)]),
        "i": np.repeat(np.arange(500), sizes),
        "c": np.concatenate([np.arange(size) == size - 1 for size in sizes]).astype(int),
        "tl": np.repeat(starts, sizes),
    }

    def ours() -> object:
        systems = zip(times, starts, ends, strict=True)
        return nl.mean_cumulative(nl.Fleet(nl.Events(t, e, start=s) for t, s, e in systems)).table

    table, peer = ours(), NonParametricCounting.fit(**rows)
    assert np.allclose(table["estimate"], peer.mcf(table["time"]), rtol=1e-9)
    is_large = table["watched"].cummax() > 300  # with few systems at risk, our bounds use t
    bounds = peer.mcf_cb(table["time"])[is_large]
    assert np.allclose(table.loc[is_large, ["lower", "upper"]], bounds, rtol=1e-9)
    report(
        "Mean cumulative function, 10⁴ events; surpyval",
        ours,
        lambda: NonParametricCounting.fit(**rows),
    )
    fleet = "nl.simulate(nl.PowerLaw(0.2, 2), end=10, paths=50_000, rng=0)"
    for name in ("mean_cumulative", "kernel_intensity"):
        print(
            f"With 10⁶ events, a process that runs `{name}` peaks at "
            f"{peak_megabytes(f'nl.{name}({fleet})'):.0f} MB."
        )
