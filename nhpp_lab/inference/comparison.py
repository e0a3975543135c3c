"""Rank models by the information criteria of Akaike (1974) and Schwarz (1978). See lesson 09."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from nhpp_lab._progress import progress
from nhpp_lab.data import Data, as_data
from nhpp_lab.errors import DataError, NoEstimateError
from nhpp_lab.estimation import Fit, fit, validation
from nhpp_lab.estimation.covariates import choose_covariates
from nhpp_lab.estimation.objective import CriterionError
from nhpp_lab.estimation.running_totals import RunningTotals
from nhpp_lab.estimation.spec import Criterion, name_of
from nhpp_lab.models import BUILT_IN, Homogeneous, Model, as_family
from nhpp_lab.models.base import family_code

# The largest ratio of a growth curve's expected count before the window to that within it.
MOST_UNSEEN = 1e6
COLUMNS = ["model", "parameters", "loglik", "aic", "bic", "reason"]


def compare(
    data: Data,
    models: Sequence[type[Model]] | None = None,
    *,
    criterion: Criterion = "likelihood",
    covariates: Sequence[str] | None = None,
    frailty: str | None = None,
) -> pd.DataFrame:
    """Fit each family, and list them best first: by AIC, or else by the criterion of the fit.

    For k parameters and n events, AIC = 2k − 2ℓ and BIC = k·ln n − 2ℓ. Lower is better. See
    lesson 09.

    Parameters
    ----------
    data : Events, Counts or Fleet
        What to fit.
    models : list of model classes, optional
        By default `Homogeneous`, `PowerLaw`, `LogLinear`, `GoelOkumoto`, `DelayedS` and
        `InflectionS`.
    criterion, covariates, frailty : optional
        As in `fit`, for all of the families.

    Returns
    -------
    DataFrame
        A row for each `model`, with its number of `parameters`, `loglik`, `aic` and `bic`.
        `delta_aic` and `delta_bic` are measured from the best. `mse` and `rmse` are the errors of
        the running total, as in `score`. With another criterion AIC and BIC mean nothing, and are
        left out; the order is that of `mse`, or of a column under that criterion's name. Nothing
        then penalises a further parameter.
        A family with no estimate comes last, with its `reason`. So does a growth curve that puts
        nearly all its events before the window, as when time 0 is the start of a calendar.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> table = nl.compare(nl.load("ntds"), [nl.GoelOkumoto, nl.DelayedS])
    >>> table[["model", "aic", "delta_aic"]].round(2)
             model     aic  delta_aic
    0     DelayedS  165.84       0.00
    1  GoelOkumoto  169.38       3.54
    >>> curves = [nl.GoelOkumoto, nl.InflectionS]
    >>> nl.compare(nl.load("tandem"), curves, criterion="least_squares").round(3).iloc[:, :4]
             model  parameters     mse   rmse
    0  InflectionS           3   8.979  2.997
    1  GoelOkumoto           2  11.617  3.408
    """
    validation.check_origin(as_data(data), Homogeneous)  # a fault that no model can correct
    models = BUILT_IN if models is None else models
    listed = models if isinstance(models, list | tuple) else [models]
    if not listed:
        raise DataError("models is empty. Give at least one, or leave it out.")
    validation.check_frailty(data, frailty)
    design = choose_covariates(data, covariates)
    validation.as_spec(Homogeneous, criterion, None, None, None, design, frailty)
    added = len(design.names) + bool(frailty)
    rows, errors = [], []
    with progress("Comparing", [*map(as_family, listed)]) as families:
        for family in families:
            try:
                found = fit(
                    data, family, criterion=criterion, covariates=covariates, frailty=frailty
                )
                rows.append(row_of(family, found, _why_not_ranked(found)))
                errors.append(_errors(found))
            except CriterionError:
                raise
            except (DataError, NoEstimateError) as error:
                rows.append(row_of(family, None, str(error), added))
                errors.append({})
    if criterion == "likelihood":
        return ranked(rows, pd.DataFrame(errors, columns=["mse", "rmse"]))
    key = "mse" if criterion == "least_squares" else name_of(criterion)
    table = pd.DataFrame(rows, columns=COLUMNS)
    measures = pd.DataFrame(errors, columns=list(dict.fromkeys(["mse", "rmse", key])))
    table = pd.concat([table[["model", "parameters"]], measures, table["reason"]], axis=1)
    return _in_order(table, table[key].where(table["reason"] == ""))


@np.errstate(all="ignore")
def _errors(found: Fit) -> dict[str, float]:
    """Return the errors of the running total, and the value of any other criterion of the fit."""
    criterion = found.criterion
    mse = np.nan
    if found.data.ordered:
        mse = float(RunningTotals("least_squares", found.spans).loss(found.curve))
    errors = {"mse": mse, "rmse": mse**0.5}
    if callable(criterion):
        errors[name_of(criterion)] = float(criterion(found.model, found.data))
    elif criterion not in ("likelihood", "least_squares"):
        errors[criterion] = float(RunningTotals(criterion, found.spans).loss(found.curve))
    return errors


@np.errstate(all="ignore")
def _why_not_ranked(found: Fit) -> str:
    """Far from time 0 a growth curve is log-linear in all but name, and wins or loses by chance."""
    start, end = np.array(found.data.start), np.array(found.data.end)
    if not (found.spec.family.needs_origin and start):
        return ""
    log_ratio = found.curve.log_expected(start, 0 * start) - found.curve.log_expected(end, start)
    if not log_ratio > np.log(MOST_UNSEEN):
        return ""
    return (
        f"Not ranked: it expects 10^{log_ratio / np.log(10):.0f} times as many events before the "
        f"window as in it. This curve needs time 0 to be the system's birth, and the data begin at "
        f"{found.data.start:g}."
    )


def row_of(family: type[Model], found: Fit | None, reason: str = "", added: int = 0) -> list:
    """Return a family's row. One with no fit counts its parameters, and those `added` to them."""
    name = family_code(family).removeprefix("nl.")
    if not found:
        return [name, len(family.parameters) + added, np.nan, np.nan, np.nan, reason]
    return [name, len(found.spec.free), found.loglik, found.aic, found.bic, reason]


def ranked(rows: list[list], errors: pd.DataFrame | None = None) -> pd.DataFrame:
    """Return the table by AIC, from a row for each family. One with a reason has no rank."""
    table = pd.DataFrame(rows, columns=COLUMNS)
    for position, name in ((4, "aic"), (6, "bic")):
        values = table[name].where(table["reason"] == "")
        table.insert(position, f"delta_{name}", values - values.min())
    table = pd.concat([table.drop(columns="reason"), errors, table["reason"]], axis=1)
    return _in_order(table, table["delta_aic"].round(8))


def _in_order(table: pd.DataFrame, key: pd.Series) -> pd.DataFrame:
    order = key.sort_values(kind="stable").index  # ties keep their order
    return table.loc[order].reset_index(drop=True)
