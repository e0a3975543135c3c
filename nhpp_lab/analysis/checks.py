"""Checks of the latent model against the data, and what a failed one means."""

import contextlib
from typing import NamedTuple

import numpy as np
import pandas as pd

from nhpp_lab._checks import Array, Rng
from nhpp_lab.analysis import words
from nhpp_lab.analysis.findings import Findings, simulate_counts
from nhpp_lab.errors import DataError, NoEstimateError
from nhpp_lab.estimation.fit import run
from nhpp_lab.estimation.spec import FitSpec
from nhpp_lab.inference.goodness_of_fit import goodness_of_fit
from nhpp_lab.inference.jitter import resolution
from nhpp_lab.inference.residuals import residuals
from nhpp_lab.models import Homogeneous

LEVEL = 0.01  # of each check, so that all of them together seldom fault a true model
REPLICATIONS = 399
LATEST = 3000  # cells, or events, that are checked
DISPERSION, OUTLIER, CORRELATION, GAPS = (
    "Dispersion of the counts",
    "Largest residual",
    "Correlation of successive residuals",
    "Rescaled interarrival times",
)


class Checks(NamedTuple):
    """A `table` of tests. If one fails, a sentence on the `fault`, and some `advice`."""

    table: pd.DataFrame
    fault: str = ""
    advice: str = ""


def check(findings: Findings, rng: Rng) -> Checks:
    """Compare the counts with replicates from the posterior, and event times with a Poisson process."""
    cells = findings.posterior.cells
    rows = np.sort(np.argsort(cells.stop[cells.past], kind="stable")[-LATEST:])
    means = findings.means(rows, REPLICATIONS).clip(1e-300)
    variances = findings.variances(rows, REPLICATIONS)
    spread = np.sqrt(means + variances * means**2)
    seen = (cells.count[rows, None] - means) / spread
    again = (simulate_counts(means, variances, rng) - means) / spread
    tests = {}
    for name, statistic in _STATISTICS.items():
        if len(rows) > 3 and (name != CORRELATION or cells.data.ordered):
            ours, theirs = statistic(seen), statistic(again)
            above, below = np.sum(theirs >= ours), np.sum(theirs <= ours)
            pvalue = (1 + above) / (1 + len(ours))
            if name != OUTLIER:
                pvalue = min(2 * (1 + min(above, below)) / (1 + len(ours)), 1)
            tests[name] = (np.median(ours), pvalue)
    with contextlib.suppress(DataError, NoEstimateError):
        tests |= _gaps(findings, rng)
    table = pd.DataFrame([(k, *x) for k, x in tests.items()], None, ["test", "statistic", "pvalue"])

    failed = {name: statistic for name, (statistic, pvalue) in tests.items() if pvalue <= LEVEL}
    if failed.get(GAPS, 0) > 1:
        return Checks(
            table,
            "The model does not fit in full: the events are clustered. The intervals allow for "
            "that, but one large cluster could exceed them.",
            "If one event was logged several times, merge the entries (lesson 19). Events that "
            "trigger each other need a model with clustering: see lesson 09.",
        )
    if GAPS in failed or failed.get(DISPERSION, 1) < 1:
        return Checks(
            table,
            "The model does not fit in full: the events are too regular for a Poisson process, so "
            "the intervals are wider than they need to be.",
            "Scheduled events and quotas are not random. Events that each need time to build up "
            "call for a renewal model: see lessons 01 and 09.",
        )
    if OUTLIER in failed or DISPERSION in failed:
        i = np.argmax(abs(np.median(seen, axis=1)))
        where, expected = words.cell(cells, rows[i]), words.number(np.median(means[i]))
        return Checks(
            table,
            "The model does not fit in full: some counts are further from it than it allows, so "
            "a single one can fall well outside its interval.",
            f"The furthest is {where}, with {cells.count[rows[i]]:,} events where about {expected} "
            "were expected. A cause that you know, such as holidays, can be a covariate: see "
            "lesson 25.",
        )
    if failed:
        return Checks(
            table,
            "The model does not fit in full: successive counts are correlated, so the interval for "
            "a short stretch is rough.",
            "Look for a cycle (lesson 26), and give its length as period=.",
        )
    return Checks(table)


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
    pvalue = goodness_of_fit(fit, method="gaps", replications=REPLICATIONS, rng=rng).pvalue
    gaps = residuals(fit).gaps
    return {GAPS: (gaps.std() / gaps.mean(), pvalue)}
