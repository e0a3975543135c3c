"""Checks of the latent model against the data, and what a failed one means."""

import contextlib
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from nhpp_lab._checks import Array, Rng
from nhpp_lab.analysis import words
from nhpp_lab.analysis.findings import Findings
from nhpp_lab.errors import DataError, NoEstimateError
from nhpp_lab.estimation.fit import run
from nhpp_lab.estimation.spec import FitSpec
from nhpp_lab.inference.goodness_of_fit import goodness_of_fit
from nhpp_lab.inference.jitter import resolution
from nhpp_lab.inference.residuals import residuals
from nhpp_lab.models import Homogeneous

LEVEL = 0.01  # of each check, so that all of them together seldom fault a true model
REPLICATIONS = 399
NEARLY_POISSON = 0.8  # a dispersion above which the intervals would narrow by under 10%
LEAST_DISPERSION = 0.01  # since counts that never vary would give intervals of no width
LATEST = 3000  # cells, or events, that are checked
DISPERSION, OUTLIER, CORRELATION, GAPS = (
    "Dispersion of the counts",
    "Largest residual",
    "Correlation of successive residuals",
    "Rescaled interarrival times",
)


CLUSTERED = (
    "The model does not fit in full: the events are clustered. The intervals are wider for that, "
    "but one large cluster could exceed them.",
    "If one event was logged several times, the rate is too high: merge the entries (lesson 19). "
    "Events that trigger each other need a model with clustering: see lesson 09.",
)
REGULAR = (
    "A Poisson process does not fit: the events are too regular.",
    "Scheduled events and quotas are not random, and events that each take time to build up call "
    "for a renewal model: see lessons 01 and 09.",
)
OUTLYING = (
    "The model does not fit in full: a few counts lie far from it, so a single count to come can "
    "fall well outside its interval.",
    "A cause that you know, such as holidays, can be a covariate: see lesson 25.",
)
CORRELATED = (
    "The model does not fit in full: successive counts are correlated, so the interval for a "
    "short stretch is rough.",
    "Look for a cycle (lesson 26), and give its length as period=.",
)


class Checks(NamedTuple):
    """A `table` of tests. If one fails, a sentence on the `fault`, and some `advice`.

    Counts that are too regular have about `dispersion` times the Poisson variance, or less.
    """

    table: pd.DataFrame
    fault: str = ""
    advice: str = ""
    dispersion: float = 1.0


def check(findings: Findings, rng: Rng) -> Checks:
    """Make posterior predictive checks of the counts, and test the gaps between events."""
    cells = findings.posterior.cells
    rows = np.sort(np.argsort(cells.stop[cells.past], kind="stable")[-LATEST:])
    means, v, mixed = findings.expected(rows, REPLICATIONS, rng)
    counts = findings.counts(mixed, rng)
    spread = np.sqrt(means + v * means**2).clip(1e-100)
    seen, again = (cells.count[rows, None] - means) / spread, (counts - means) / spread
    tests = {}
    for name, statistic in _STATISTICS.items():
        if len(rows) > 3 and (name != CORRELATION or cells.data.ordered):
            ours, theirs = statistic(seen), statistic(again)
            above, below = (
                (1 + np.sum(x)) / (1 + len(x)) for x in (theirs >= ours, theirs <= ours)
            )
            pvalue = above if name == OUTLIER else min(2 * min(above, below), 1)
            unit = np.median(theirs) if name == DISPERSION else 1  # counts near 0 lower it
            tests[name] = (np.median(ours) / unit, pvalue)
    with contextlib.suppress(DataError, NoEstimateError):
        tests |= _gaps(findings, rng)
    table = pd.DataFrame([(k, *x) for k, x in tests.items()], None, ["test", "statistic", "pvalue"])

    failed = {name: statistic for name, (statistic, pvalue) in tests.items() if pvalue <= LEVEL}
    is_uneven = OUTLIER in failed or failed.get(DISPERSION, 0) > 1
    is_poisson = findings.probability("overdispersion") < 0.5
    if failed.get(GAPS, 0) > 1 or (is_uneven and cells.data.spans.times is not None):
        return Checks(table, *CLUSTERED)
    if is_uneven:
        i = np.argmax(abs(np.median(seen, axis=1)))
        where, expected = words.cell(cells, rows[i]), words.number(np.median(means[i]))
        advice = f"The largest miss is {where}: {cells.count[rows[i]]:,} events, where about "
        advice += f"{expected} were expected. {OUTLYING[1]}"
        if CORRELATION in failed:
            advice += " Successive residuals are correlated too."
        return Checks(table, OUTLYING[0], advice)
    most = failed.get(DISPERSION, 1) * len(rows) / scipy.special.chdtri(len(rows), 0.9)
    if most < NEARLY_POISSON and is_poisson:
        return Checks(table, *REGULAR, max(most, LEAST_DISPERSION))
    if GAPS in failed:
        return Checks(table, *REGULAR)
    return Checks(table, *CORRELATED) if CORRELATION in failed else Checks(table)


_STATISTICS = {  # of Pearson residuals, with a column for each draw
    DISPERSION: lambda r: np.mean(r**2, axis=0),
    OUTLIER: lambda r: abs(r).max(axis=0),
    CORRELATION: lambda r: np.sum(r[1:] * r[:-1], axis=0) / np.sum(r**2, axis=0).clip(1e-300),
}


def _gaps(findings: Findings, rng: Rng) -> dict[str, tuple[Array, float]]:
    """Test the gaps on the clock of the fitted rate. Their coefficient of variation should be 1."""
    cells = findings.posterior.cells
    data = cells.data
    if data.spans.times is None or 5 * resolution(data) * data.n_events > cells.length.sum():
        return {}  # times that are rounded so coarsely are counts
    rates = np.exp(findings.posterior.log_rate(cells.past, draws=40).mean(axis=1))
    fitted = data.with_spans(data.spans.cut(cells.edges).scaled(rates / rates.max()))
    if data.n_events > LATEST:
        fitted = fitted.since(data.spans.known_times()[-LATEST])
    fit = run(FitSpec(Homogeneous), fitted)
    pvalue = goodness_of_fit(fit, method="gaps", replications=REPLICATIONS // 2, rng=rng).pvalue
    gaps = residuals(fit).gaps
    return {GAPS: (gaps.std() / gaps.mean(), pvalue)}
