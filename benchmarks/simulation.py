"""Simulation and studies, beside surpyval and bare NumPy."""

import numpy as np
from surpyval.recurrent import CrowAMSAA
from timing import median_seconds, peak_megabytes, report

import nhpp_lab as nl

MODEL = nl.PowerLaw(alpha=1, beta=2)  # 100 events are expected by time 10
PEER = CrowAMSAA.from_params([1.0, 2.0])  # its mean is (t/α)^β


def peer_paths(paths: int, seed: int) -> object:
    return PEER.time_terminated_simulation_data(10, items=paths, tol=0, random_state=seed)


def bare_numpy() -> np.ndarray:
    return np.cumsum(np.random.default_rng(0).exponential(size=10**6)) ** (1 / 1.5)


def peer_study(replications: int) -> float:
    samples = (peer_paths(1, seed) for seed in range(replications))
    return np.mean([CrowAMSAA.fit(data.x, c=data.c).params[1] for data in samples]) - 2


def our_study(replications: int) -> float:
    table = nl.study(MODEL, end=10, replications=replications, rng=0, progress=False).table
    return table["bias"][1]


if __name__ == "__main__":
    for events in (
        nl.simulate(MODEL, end=10, paths=10_000, rng=0).n_events,
        (peer_paths(10_000, 0).c == 0).sum(),
    ):
        assert abs(events - 10**6) < 5 * 10**3
    report(
        "10,000 paths of 100 events, against surpyval",
        lambda: nl.simulate(MODEL, end=10, paths=10_000, rng=0),
        lambda: peer_paths(10_000, 0),
        rounds=5,
    )
    assert np.allclose(nl.simulate(nl.PowerLaw(1, 1.5), events=10**6, rng=0).times, bare_numpy())
    report(
        "One path of 10⁶ events, against bare NumPy",
        lambda: nl.simulate(nl.PowerLaw(1, 1.5), events=10**6, rng=0),
        bare_numpy,
        rounds=25,
    )
    assert abs(our_study(500) - peer_study(500)) < 5 * 0.2 * (2 / 500) ** 0.5
    report(
        "A study of 500 replications, against a loop over surpyval",
        lambda: our_study(500),
        lambda: peer_study(500),
        rounds=2,
    )
    small, large = median_seconds(lambda: our_study(10**5), lambda: our_study(10**6), rounds=2)
    peak = peak_megabytes("nl.study(nl.PowerLaw(1, 2), end=10, replications=10**6, progress=False)")
    print(
        f"\nA study of 10⁶ replications takes {large:.3g} s, {large / small:.3g} times as long as "
        f"one of 10⁵, and its process peaks at {peak:.0f} MB."
    )
