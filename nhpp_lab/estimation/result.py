"""`Fit`: an estimate, with what a statistician expects to find beside it."""

import contextlib
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from nhpp_lab._checks import as_instance, as_tail
from nhpp_lab._lazy import pd
from nhpp_lab._progress import task
from nhpp_lab._results import Result
from nhpp_lab.data import Data
from nhpp_lab.errors import DataError, NoEstimateError
from nhpp_lab.estimation.criteria import name_of
from nhpp_lab.estimation.likelihood import log_likelihood
from nhpp_lab.estimation.recipe import Bounds, Recipe
from nhpp_lab.estimation.standard_errors import Curvature
from nhpp_lab.models import Model


@dataclass(frozen=True, repr=False)
class Fit(Result):
    """A fitted model, as `fit` returns it. See lessons 05 and 08.

    Parameters
    ----------
    model : Model
        The estimate.
    data, criterion, bounds, fixed
        What `fit` was given.
    search : SearchResult or None
        The record of a population search. Its coordinates are the parameters that were not fixed.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> fit = nl.fit(nl.load("mosul_power"), nl.PowerLaw)
    >>> isinstance(fit, nl.Fit), round(fit.params["beta"], 3), round(fit.se["beta"], 3)
    (True, 1.034, 0.166)
    """

    model: Model
    data: Data
    criterion: Any
    bounds: Bounds = field(default_factory=dict)
    search: Any = None
    fixed: dict[str, float] = field(default_factory=dict)

    @property
    def params(self) -> dict[str, float]:
        """The value of each parameter, by name, whether it was estimated or fixed."""
        return self.model.params

    @cached_property
    @np.errstate(all="ignore")
    def loglik(self) -> float:
        """The log-likelihood at the estimate, whichever criterion was used."""
        return float(log_likelihood(self.model, self.data.spans))

    @property
    def aic(self) -> float:
        """Akaike's criterion, 2k − 2·loglik, for k free parameters. Lower is better."""
        return 2 * len(self._recipe.free) - 2 * self.loglik

    @property
    def bic(self) -> float:
        """The Bayesian criterion, k·ln n − 2·loglik. n is the number of events, for counts too."""
        return len(self._recipe.free) * float(np.log(self.data.n_events or 1)) - 2 * self.loglik

    @property
    def se(self) -> dict[str, float]:
        """The standard error of each parameter, by name: the root of its entry in `cov`."""
        errors = np.hypot.reduce(self._curvature.moves, initial=0.0)
        return dict(zip(self.params, errors.tolist(), strict=True))

    @property
    def cov(self) -> "pd.DataFrame":
        """The covariance of the estimates: the inverse of the curvature of −ℓ at its peak.

        A fixed parameter has zeros. Where the figures would mean nothing, as for least squares or
        for an estimate on a bound, this and `se` raise an error that says what to use instead.
        """
        moves = self._curvature.moves
        return pd.DataFrame(moves.T @ moves, list(self.params), list(self.params))

    def summary(self, *, level: float = 0.95) -> "pd.DataFrame":
        """Return a row for each parameter, with its standard error and its Wald interval.

        Parameters
        ----------
        level : float
            Of the interval, which is that of `intervals(fit, method="wald")`. It is taken on a
            scale that keeps it in the parameter's range: for β > 0 it is β̂·exp(±z·se/β̂).

        Returns
        -------
        DataFrame
            The columns `estimate`, `se`, `lower` and `upper`. Where a standard error would mean
            nothing those three are NaN, and a further column, `note`, says why.

        Examples
        --------
        >>> import nhpp_lab as nl
        >>> fit = nl.fit(nl.load("mosul_power"), nl.PowerLaw)
        >>> fit.summary().loc["beta"].round(3).tolist()
        [1.034, 0.166, 0.755, 1.415]
        """
        z, notes = -scipy.special.ndtri(as_tail(level)), dict.fromkeys(self.fixed, "fixed")
        table = pd.DataFrame(np.nan, list(self.params), ["estimate", "se", "lower", "upper"])
        table = table.assign(estimate=self.params).rename_axis("parameter")
        try:
            for name in self._recipe.free:
                table.loc[name, "se":] = self.se[name], *self._curvature.limits(name, z)  # type: ignore[misc]
        except (DataError, NoEstimateError) as refusal:
            notes = dict.fromkeys(self.params, str(refusal).split(". ")[0]) | notes
        return table.assign(note=[notes.get(name, "") for name in self.params]) if notes else table

    @property
    def _recipe(self) -> Recipe:
        return Recipe(type(self.model), self.criterion, self.bounds, self.fixed)

    @cached_property
    def _tallies(self) -> dict[str, tuple[float, float]] | None:
        with contextlib.suppress(NoEstimateError):  # a stretch that was not watched may be fixed
            return self.model.tallies(self.data.spans)
        return None

    @cached_property
    @task("Standard errors")
    def _curvature(self) -> Curvature:
        return Curvature(as_fit(self))

    def _on_bounds(self) -> list[str]:
        """Return the parameters that ended on the user's bounds, or on the box of a search."""
        box = zip(self._recipe.free, self.search.bounds, strict=True) if self.search else ()
        found = []
        for name, (low, high) in box or self.bounds.items():
            value, near = self.params[name], 1e-9 * (high - low) if self.search else 0
            is_own_limit = value in self.model.parameters[name]._range
            if not (low + near < value < high - near or is_own_limit):
                found.append(name)
        return found

    def _title(self) -> str:
        return f"{type(self.model).__name__} fit"

    def _rows(self) -> dict[str, Any]:
        fixed = {"fixed": " and ".join(self.fixed)} if self.fixed else {}
        quality = {"loglik": self.loglik, "aic": self.aic, "events": self.data.n_events}
        gap = {"gap to optimum": self.search.gap} if self.search else {}
        return self.params | fixed | {"criterion": name_of(self.criterion)} | quality | gap


def as_fit(value: Any) -> Fit:
    """Return `value` if it is a fit at its optimum, which all inference assumes."""
    search = as_instance(value, Fit, "a fit", "Pass the result of fit(data, model).").search
    if search and search.gap > 1e-3 * (1 if value.criterion == "likelihood" else abs(search.value)):
        raise DataError(
            f"This search stopped {search.gap:.3g} short of the optimum, so intervals and tests "
            "around it would be wrong. Fit again without optimizer=."
        )
    return value
