"""The time of a forecast table of 168 steps, as a ratio to one forecast of the same total."""

from functools import partial

import numpy as np
from timing import median_seconds

import nhpp_lab as nl

rng = np.random.default_rng(0)
hours = np.arange(168 * 8)
means = 20 * np.exp(0.8 * np.sin(2 * np.pi * hours / 24))
COUNTS = nl.Counts(rng.poisson(means))
NOISY = nl.Counts(rng.poisson(means * rng.gamma(5, 0.2, len(hours))))
DAILY = nl.Periodic.family(period=24, harmonics=2)
WEEK = nl.PiecewiseConstant.family(edges=np.arange(169), repeat=True)
FITS = {
    "`Periodic`, hourly counts": partial(nl.fit, COUNTS, DAILY),
    "the same, overdispersed": partial(nl.fit, NOISY, DAILY),
    "the same, with frailty": partial(nl.fit, NOISY, DAILY, frailty="interval"),
    "168 hourly rates": partial(nl.fit, COUNTS, WEEK),
    "`PowerLaw`, 41 systems": partial(nl.fit, nl.load("valve_seats"), nl.PowerLaw),
    "`PowerLaw`, 39 events": partial(nl.fit, nl.load("mosul_power"), nl.PowerLaw),
    "`Homogeneous`, 39 events": partial(nl.fit, nl.load("mosul_power"), nl.Homogeneous),
}

if __name__ == "__main__":
    print("| Fit | One forecast, ms | 168 steps, ms | Ratio |\n|---|---|---|---|")
    for name, make in FITS.items():
        fit = make()
        ahead = partial(nl.forecast, fit, start=fit.data.end, until=fit.data.end + 168, rng=0)
        one, table = median_seconds(ahead, partial(ahead, step=1))
        print(f"| {name} | {1e3 * one:,.1f} | {1e3 * table:,.1f} | {table / one:.1f} |")
