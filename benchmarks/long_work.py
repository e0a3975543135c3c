"""Work with many parameters or very many counts: seconds, and the peak memory of the process."""

import numpy as np
from timing import median_seconds, peak_megabytes

import nhpp_lab as nl

YEAR = """import numpy as np
t = 2 * np.pi * (np.arange({minutes}) + 0.5) / 1440
counts = nl.Counts(np.random.default_rng(0).poisson(np.exp(0.5 + np.cos(t))))
family = nl.Periodic.family(period=1440, harmonics={harmonics}, trend=True)
repr(nl.fit(counts, family))"""


def line(work: str, code: str) -> None:
    (seconds,) = median_seconds(lambda: exec(code, {"nl": nl}), rounds=3)
    print(f"| {work} | {seconds:.2g} | {peak_megabytes(code):.0f} |", flush=True)


if __name__ == "__main__":
    nl.show_progress(False)
    print("\n| Work | Seconds | MB |\n|---|---|---|")
    for method in ("auto", "profile", "wald", "bootstrap"):
        line(
            f"Fit and intervals for 50 pieces, by {method}",
            "data = nl.simulate(nl.Homogeneous(10), end=50, rng=0)\n"
            "family = nl.PiecewiseConstant.family(edges=range(51))\n"
            f"nl.intervals(nl.fit(data, family), method={method!r}, rng=0)",
        )
    for name, minutes, harmonics in (
        ("A tenth of a year", 52_560, 2),
        ("A year", 525_600, 2),
        ("A year", 525_600, 6),
    ):
        work = f"{name} of one-minute counts: `Periodic`, a trend and {harmonics} harmonics"
        line(work, YEAR.format(minutes=minutes, harmonics=harmonics))
    cycle = f"nl.Periodic.family(period=2.5)({np.log(1e6 / 12.66)}, 1, 0)"
    line("Simulating 10⁶ events of `Periodic`", f"nl.simulate({cycle}, end=10, rng=0)")
    line(
        "Thinning 10⁶ events of `PowerLaw`",
        "nl.simulate(nl.PowerLaw(1e4, 2), end=10, method='thinning', rng=0)",
    )
