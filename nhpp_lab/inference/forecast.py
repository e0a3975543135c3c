"""Prediction: what happens next. See lesson 10.

Two things are unknown: the parameters, and the Poisson variation of the future. So the predictive
distribution is a Poisson one, averaged over draws of the parameters. `predictive.py` computes it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from nhpp_lab._checks import Array, Rng, Seed, as_choice, as_number, as_rng, as_tail, check_limit
from nhpp_lab._results import Estimate, Result, as_html, as_plain
from nhpp_lab.data.dates import Time
from nhpp_lab.errors import DataError
from nhpp_lab.estimation.dispersion import Allowance
from nhpp_lab.estimation.frailty import VARIANCE
from nhpp_lab.estimation.result import Fit, as_fit
from nhpp_lab.estimation.spec import ParameterDraws
from nhpp_lab.inference.future import (
    Future,
    Table,
    as_until,
    count_parts,
    future_of,
    usual_width,
    with_dates_noted,
)
from nhpp_lab.inference.predictive import (
    expected_count,
    implied_variance,
    moments,
    moments_by_step,
    moments_by_system,
    predictive_interval,
    predictive_intervals,
    with_dispersion,
)
from nhpp_lab.inference.sampling import allow_for_draws, draw_for_limits, draw_parameters
from nhpp_lab.models.base import Values

MOST_STEPS = 10**5
MOST_CELLS = 10**7  # draws × rows of a table; a longer table uses fewer draws, but 100 at least


@dataclass(frozen=True, repr=False, eq=False)
class Forecast(Result):
    """The number of events from `start` to `until`.

    The fitted model expects `estimate` of them, and the number seen should be from `lower` to
    `upper`, both included. These and `chance_of_none` allow for the uncertainty in the parameters.
    `note` says what else was assumed or allowed for. `parts` is the `table`, if one was asked for.
    `is_widened` says whether the limits allow for overdispersion that the fit does not.
    """

    fit: Fit
    start: float
    until: float
    estimate: float
    lower: float
    upper: float
    chance_of_none: float
    level: float
    note: str = ""
    future: Future | None = None
    parts: pd.DataFrame | None = None
    is_widened: bool = False

    @property
    def table(self) -> pd.DataFrame:
        """The `start`, `until`, `estimate`, `lower` and `upper` of each step or system, or of all.

        The estimates add up to the total's. The limits do not: each holds for its own row. If the
        data came from dates, `start_date` and `until_date` show the two times as dates.
        """
        table = self.parts
        if table is None:
            names = ["start", "until", "estimate", "lower", "upper"]
            table = pd.DataFrame({name: [getattr(self, name)] for name in names})
        return self.fit.data.with_dates(table, start_date="start", until_date="until")

    def _rows(self) -> Values:
        rows = super()._rows()
        del rows["is_widened"]  # the note says so
        data = self.fit.data
        rows |= {"start": data.show_time(self.start), "until": data.show_time(self.until)}
        if not data.ordered:  # its rows are no times
            del rows["start"], rows["until"]
        elif self.start < data.end:
            rows["start"] = f"each system's end, from {rows['start']}"
        return rows

    def __repr__(self) -> str:
        total = super().__repr__()
        return total if self.parts is None else f"{total}\n{as_plain(self._shown())}"

    def _repr_html_(self) -> str:
        total = super()._repr_html_()
        return total if self.parts is None else total + as_html(self._shown())

    def _shown(self) -> pd.DataFrame:
        table = self.table.reset_index(drop=self.table.index.name is None)
        if self.fit.data.calendar:
            table["start"], table["until"] = table.pop("start_date"), table.pop("until_date")
        return table if self.fit.data.ordered else table.drop(columns=["start", "until"])


def forecast(
    fit: Fit,
    *,
    until: Time | None = None,
    start: Time | None = None,
    step: float | None = None,
    by: str | None = None,
    exposure: ArrayLike | None = None,
    covariates: Table | None = None,
    unwatched: ArrayLike | None = None,
    level: float = 0.95,
    dispersion: float | str = "auto",
    replications: int = 999,
    rng: Seed = None,
) -> Forecast:
    """Forecast the number of events from the end of observation, or a later `start`, to `until`.

    The count is Poisson with mean m(until) − m(start). The prediction interval is that of the
    posterior predictive distribution under Jeffreys's prior; for a fit by another criterion, that
    of a bootstrap. It assumes that the family is right, and that nothing changes. With frailty by
    system, each system keeps its own frailty. With frailty by interval, each future interval of
    the usual length draws a new one. See lesson 10.

    Parameters
    ----------
    fit : Fit
        For a fleet the forecast is the total, with each system run on from its own end.
    until : float or date
        When the forecast ends: a time on the data's clock, and not a length of time. Leave it out
        for counts with no order of time: `exposure` and `covariates` then describe one new row, or
        with lists several. A fleet gets one new row for each system.
    start : float or date, optional
        When it begins, if that is later than the end of observation.
    step : float, optional
        Give the result's `table` a row for each stretch of this length: 100,000 rows at most.
    by : {"system"}, optional
        Give it a row for each system of a fleet instead, indexed by name.
    exposure : float or array_like, optional
        How many units will be at work. A list has an entry for each system of a fleet or, for one
        system, for each of that many equal parts of the future. By default, as in the last span.
        A Series whose index holds a fleet's names is matched by name.
    covariates : dict or DataFrame, optional
        The future value of each covariate, or a list as for `exposure`, with the same default.
    unwatched : list of pairs of times or dates, optional
        Stretches of the future whose events will not count.
    level : float
        The probability that the interval should hold the count, as a fraction.
    dispersion : "auto" or float
        As in `intervals`; 1 gives the Poisson forecast. It widens both the uncertainty in the
        parameters and the variation of the future. If a fleet's systems clearly differ, "auto"
        fits a frailty instead, so that each system keeps its own rate. That matters little to the
        total of systems that were observed alike. The result's `note` says what was done.
    replications : int
        How many models to draw: 1,000,000 at most.
    rng : int or numpy.random.Generator, optional
        The seed.

    Returns
    -------
    Forecast
        The fitted model expects `estimate` events, and the number seen should be from `lower` to
        `upper`, both included. `chance_of_none` is the probability of no event. `table` has the
        same for each step or system. `plot` draws it.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> fit = nl.fit(nl.load("mosul_power"), nl.Homogeneous)
    >>> round(nl.forecast(fit, until=765 + 365, rng=1).estimate, 1)
    18.6
    >>> nl.forecast(fit, until=965, step=100, rng=1).table.round(1)
       start  until  estimate  lower  upper
    0  765.0  865.0       5.1    1.0   10.0
    1  865.0  965.0       5.1    1.0   10.0
    """
    fit, tail = as_fit(fit), as_tail(level)
    is_fleet = fit.data.spans.n_systems > 1
    first = float(fit.data.all_spans.ends.min())
    start = first if start is None else fit.data.to_time(start, name="start")
    start = as_number(start, "start", at_least=first)
    if until is None:
        _check_new_rows(fit, start, step)
        rows = 1 if is_fleet else count_parts(fit, exposure, covariates)  # one for each system
        start, width = fit.data.end, usual_width(fit)
        until = start + rows * width
        step = width if rows > 1 else None
    until = as_until(until, start, fit.data)
    edges = None if step is None else step_edges(start, until, step)
    _check_by(fit, by, step)

    allowance, allowed = allow_for_draws(fit, dispersion)
    used, phi = allowance.fit, allowance.effective_dispersion(tail)
    variance = implied_variance(allowance, phi)
    future = future_of(fit, start, until, exposure, covariates, unwatched, variance)
    future = future._replace(dispersion=allowance.total_dispersion(tail) if is_fleet else phi)
    estimate = expected_count(used, future)
    generator = as_rng(rng)
    draws, _ = draw_for_limits(allowance, tail, replications, generator)
    means, extra = with_dispersion(moments(used, future, draws, generator), future)
    lower, upper, none = predictive_interval(means, extra, tail)
    if allowance.tempering(tail) != allowance.dispersion:  # those draws suit only this one level
        none = _chance_of_none(allowance, future, replications, generator)

    parts = None
    if edges is not None:
        parts = _by_step(used, future, draws, edges, tail, generator)
    elif by:
        starts = np.clip(fit.data.all_spans.ends, start, until)
        parts = _by_system(used, future._replace(dispersion=phi), draws, starts, until, tail)
    note = "; ".join(filter(None, [future.note, allowed]))
    is_widened = allowance.is_widened or used.frailty != fit.frailty
    return Forecast(
        fit, start, until, estimate, lower, upper, none, level, note, future, parts, is_widened
    )


def _chance_of_none(allowance: Allowance, future: Future, replications: int, rng: Rng) -> float:
    """Take the dispersion as known, and make no correction for a small sample."""
    fit, phi = allowance.fit, allowance.dispersion
    future = future._replace(variance=implied_variance(allowance, phi), dispersion=phi)
    draws, _ = draw_parameters(fit, replications, rng, dispersion=phi)
    means, extra = with_dispersion(moments(fit, future, draws, rng), future)
    return predictive_interval(means, extra, 0.5)[2]


def _check_new_rows(fit: Fit, start: float, step: object) -> None:
    """Only new rows of counts with no order of time need no `until`."""
    if fit.data.ordered or step is not None:
        after = fit.data.show_time(start)
        raise DataError(f"Say when the forecast ends, with until= and a time after {after}.")


def step_edges(start: float, until: float, step: object) -> Array:
    """Return the edges of the steps. The last one is cut short at `until`."""
    step = as_number(step, "step", above=0)
    steps = max(np.ceil((until - start) / step * (1 - 1e-9)), 1)  # less any rounding error
    remedy = "Give a longer step=, or an earlier until=."
    check_limit(steps, f"With step={step:g}, the number of rows", MOST_STEPS, remedy)
    return np.append(start + step * np.arange(steps), until)


def _check_by(fit: Fit, by: str | None, step: object) -> None:
    if by is None:
        return
    as_choice(by, ["system"], "by")
    if fit.data.spans.n_systems < 2:
        raise DataError("by='system' needs a Fleet, and these data are one system. Leave it out.")
    if step is not None:
        raise DataError(
            "A table has a row for each step or for each system. Leave out one of them."
        )


def _by_step(
    fit: Fit, future: Future, draws: ParameterDraws, edges: Array, tail: float, rng: Rng
) -> pd.DataFrame:
    estimate = moments_by_step(fit, future, fit.draw, edges)[0, 0]
    found = moments_by_step(fit, future, draws.take(slice(MOST_CELLS // len(edges))), edges, rng)
    return _table(edges[:-1], edges[1:], estimate, with_dispersion(found, future), tail)


def _by_system(
    fit: Fit, future: Future, draws: ParameterDraws, starts: Array, until: float, tail: float
) -> pd.DataFrame:
    estimate = moments_by_system(fit, future, fit.draw)[0, 0]
    found = moments_by_system(fit, future, draws.take(slice(max(MOST_CELLS // len(starts), 100))))
    table = _table(starts, until, estimate, with_dispersion(found, future), tail)
    return table.set_axis(pd.Index(fit.data.system_names, name="system"))


def _table(
    start: Array, until: Array | float, estimate: Array, found: Array, tail: float
) -> pd.DataFrame:
    lower, upper = predictive_intervals(found[0], found[1], tail)
    columns = {"start": start, "until": until, "estimate": estimate, "lower": lower, "upper": upper}
    return pd.DataFrame(columns)


def time_to_next(
    fit: Fit,
    *,
    level: float = 0.95,
    dispersion: float | str = "auto",
    replications: int = 999,
    rng: Seed = None,
) -> Estimate:
    """Return the wait from the end of observation to the next event: its median, and an interval.

    The wait is longer than w with probability exp(−(m(T + w) − m(T))). That is averaged over the
    uncertainty in the parameters. It is the `chance_of_none` of a forecast: see lesson 10.

    Parameters
    ----------
    fit : Fit
        A fit to one system. Its exposure and covariates stay as they were in its last span.
    level : float
        The probability that the interval should hold the wait, as a fraction.
    dispersion : "auto" or float
        As in `forecast`.
    replications : int
        How many models to draw: 1,000,000 at most.
    rng : int or numpy.random.Generator, optional
        The seed.

    Returns
    -------
    Estimate
        `estimate` is the median wait, and the wait should be from `lower` to `upper`. A wait is
        infinite if there is that much probability of no further event at all.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> fit = nl.fit(nl.load("mosul_power"), nl.Homogeneous)
    >>> round(nl.time_to_next(fit, rng=1).estimate)
    14
    """
    fit, tail = as_fit(fit), as_tail(level)
    spans, end = fit.data.spans, fit.data.end
    if spans.n_systems > 1:
        raise DataError(
            "The systems of a fleet each have their own clock, so there is no one next event. "
            "Use forecast, or fit one system."
        )
    allowance, note = allow_for_draws(fit, dispersion)
    phi = allowance.effective_dispersion(tail)
    draws, method = draw_for_limits(allowance, tail, replications, rng)
    covariates = fit.spec.covariates
    log_ratios = covariates.log_ratios(draws.columns, covariates.x[:, -1:])

    variance = draws.columns.get(VARIANCE, implied_variance(allowance, phi))

    @np.errstate(all="ignore")
    def cdf(waits: Array, factor: float = 1.0) -> Array:
        means = draws.each(lambda curve: curve.expected(end + waits, start=np.array(end)))
        means = factor * means * spans.exposure[-1] * np.exp(log_ratios)
        if np.any(variance):  # each interval of the wait is empty with probability (1 + vμ)^(−1/v)
            intervals = np.maximum(waits / usual_width(fit), 1)
            shape = intervals / np.maximum(variance, 1e-100)
            means = shape * np.log1p(means / shape)
        return -np.expm1(-np.nan_to_num(means, nan=np.inf)).mean(axis=0)

    levels, window = np.array([0.5, tail, 1 - tail]), end - fit.data.start
    median, lower, upper = _quantiles(cdf, levels, window)
    if phi > 1 and allowance.units != "interval":
        # Clusters may bring the next event as soon, but also long lulls. A negative binomial count
        # with the variance φμ is 0 with the probability exp(−μ·ln φ/(φ − 1)).
        upper = _quantiles(partial(cdf, factor=np.log(phi) / (phi - 1)), levels, window)[2]
    note = with_dates_noted(note, fit.data, end + np.array([median, lower, upper]))
    return Estimate("Wait for the next event", median, lower, upper, level, method, note=note)


def _quantiles(cdf: Callable[[Array], Array], levels: Array, window: float) -> list[float]:
    """Invert a distribution function. A quantile beyond a million windows is infinite."""
    waits = window * np.geomspace(1e-12, 1, 25)
    found = cdf(waits)
    while found[-1] < levels[-1] and waits[-1] < 1e6 * window:  # a numeric mean is slow far out
        waits = np.append(waits, waits[-1] * np.array([3, 10]))
        found = np.append(found, cdf(waits[-2:]))
    place = np.searchsorted(np.maximum.accumulate(found), levels)
    low = np.append(0, waits)[place]
    high = waits[np.minimum(place, len(waits) - 1)]
    for _ in range(8):  # narrow each bracket to an eighth
        grid = np.linspace(low, high, 9).T
        early = (cdf(grid[:, 1:-1].ravel()).reshape(3, 7) < levels[:, None]).sum(axis=1)
        low, high = grid[range(3), early], grid[range(3), early + 1]
    return np.where(place < len(waits), (low + high) / 2, np.inf).tolist()
