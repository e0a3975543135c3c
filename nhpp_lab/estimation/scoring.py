"""`score`: how well one given model matches data."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from nhpp_lab._checks import as_number
from nhpp_lab._results import Result
from nhpp_lab.data import Data, as_data
from nhpp_lab.errors import DataError
from nhpp_lab.estimation import diagnosis
from nhpp_lab.estimation.likelihood import log_likelihood
from nhpp_lab.estimation.recipe import Recipe
from nhpp_lab.estimation.running_totals import RunningTotals
from nhpp_lab.models import Model, as_model


@dataclass(frozen=True, repr=False, eq=False)
class Score(Result, Mapping[str, float]):
    """The measures of `score`. Read one as `score.loglik` or as `score["loglik"]`."""

    loglik: float
    mse: float
    rmse: float
    mpe: float

    def __getitem__(self, name: str) -> float:
        return vars(self)[name]

    def __iter__(self) -> Iterator[str]:
        return iter(vars(self))

    def __len__(self) -> int:
        return len(vars(self))


def score(model: Model, data: Data, *, after: float | None = None) -> Score:
    """Measure a model against data, with no fitting.

    The errors compare the running total yᵢ, at each event or interval end, with its mean
    μᵢ = m(tᵢ) − m(s). See lesson 06, and lesson 10 for `after`.

    Parameters
    ----------
    model : Model
        A model with its values, such as `fit.model`.
    data : Events, Counts or Fleet
        What to measure it against.
    after : float, optional
        Only events and interval ends later than this time count. The running total still starts
        where the data do. So a model fitted to `data.until(t)` is tested on the rest by
        `score(model, data, after=t)`.

    Returns
    -------
    Score
        `loglik` is the log-likelihood; higher is better. For the errors, lower is better: `mse` is
        the mean of (yᵢ − μᵢ)² and `rmse` its root; `mpe`, the maximum percentage error, is the
        largest abs(yᵢ − μᵢ)/yᵢ with yᵢ > 0, as a fraction. An error is NaN if there is no point to
        take it from, as for event times with no events.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> nl.score(nl.Homogeneous(rate=1), nl.Events([1, 4], end=5))
    Score(loglik=-5, mse=2, rmse=1.414, mpe=1)
    """
    model, data = as_model(model), as_data(data)
    cut = -np.inf if after is None else as_number(after, "after")
    if cut >= data.end:
        raise DataError(f"after is {cut:g}, but the data end at {data.end:g}. Give an earlier one.")
    with np.errstate(all="ignore"):
        mse, mpe = (RunningTotals(x, data.spans, cut).loss(model) for x in ("least_squares", "mpe"))
        spans = data.spans if after is None else data.spans.between(cut, np.inf)
        loglik = log_likelihood(model, spans)
    if not loglik < np.inf and data.n_events:
        diagnosis.check_first_event(data, Recipe(type(model)))
    return Score(*map(float, (loglik, mse, mse**0.5, mpe)))
