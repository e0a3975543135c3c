"""`fit`: data × model × criterion."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from nhpp_lab._checks import Seed, as_choice, as_instance
from nhpp_lab._results import Result
from nhpp_lab.data import Data, as_data
from nhpp_lab.errors import DataError, NoEstimateError, warn
from nhpp_lab.estimation import diagnosis
from nhpp_lab.estimation.closed_forms import shortcut
from nhpp_lab.estimation.criteria import CRITERIA, Likelihood
from nhpp_lab.estimation.lines import best_line
from nhpp_lab.estimation.objective import Bounds, Objective, as_bounds
from nhpp_lab.estimation.optimum import optimum
from nhpp_lab.estimation.searching import on_points, search_box
from nhpp_lab.models import Linear, Model, as_family, numeric
from nhpp_lab.search import Search, minimize
from nhpp_lab.search.settings import as_search


@dataclass(frozen=True, repr=False)
class Fit(Result):
    """A fitted `model`, with the `data`, `criterion` and `bounds` that gave it.

    `search` is None, or the record of a population search.
    """

    model: Model
    data: Data
    criterion: str
    bounds: Bounds = field(default_factory=dict)
    search: Any = None

    @property
    def params(self) -> dict[str, float]:
        """The estimates, by name."""
        return self.model.params

    @cached_property
    def loglik(self) -> float:
        """The log-likelihood at the estimate, whichever criterion was used."""
        return -Likelihood(self.data)(self.model)

    @property
    def aic(self) -> float:
        """Akaike's criterion, 2k − 2·loglik, for k parameters. Lower is better."""
        return 2 * len(self.params) - 2 * self.loglik

    @property
    def bic(self) -> float:
        """The Bayesian criterion, k·ln n − 2·loglik. n is the number of events, for counts too."""
        return len(self.params) * math.log(self.data.n_events) - 2 * self.loglik

    def _title(self) -> str:
        return f"{type(self.model).__name__} fit"

    def _rows(self) -> dict[str, Any]:
        quality = {"loglik": self.loglik, "aic": self.aic, "events": self.data.n_events}
        gap = {"gap to optimum": self.search.gap} if self.search else {}
        return self.params | {"criterion": self.criterion} | quality | gap


def fit(
    data: Data,
    model: type[Model],
    *,
    criterion: str = "likelihood",
    optimizer: Any = None,
    bounds: Bounds | None = None,
    rng: Seed = None,
) -> Fit:
    """Find the member of a family of models that suits the data best.

    Parameters
    ----------
    data : Events, Counts or Fleet
    model : a model class
        Such as `PowerLaw`, or your own subclass of `Model`.
    criterion : {"likelihood", "least_squares", "log_least_squares", "mpe"}
        What "best" means. Lesson 05 derives the likelihood.
    optimizer : str or Search, optional
        A population search, by its short name ("pso", "fpa", "rga", "hfpa", "abc", "dabc", "cga",
        "mga") or its settings. The fit is then whatever it found, and `fit.search.gap` says how
        far that is from the optimum. By default the optimum is found with no randomness.
    rng : int or numpy.random.Generator, optional
        For the optimizer.
    bounds : dict, optional
        Limits for some parameters, as in `{"a": (0, 1000)}`. An estimate that ends on one comes
        with a `ResultWarning`.

    Raises
    ------
    NoEstimateError
        If no finite parameters are best, or the search for them did not converge.
    DataError
        If the data cannot support this fit.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> nl.fit(nl.load("ntds"), nl.GoelOkumoto).model
    GoelOkumoto(a=33.99, b=0.00579)
    """
    data, recipe = as_data(data), as_recipe(model, criterion, bounds, optimizer)
    diagnosis.check_origin(data, recipe.family)
    diagnosis.check_first_event(data, recipe.family, criterion)
    result = recipe.run(data, rng)
    box: Any = (
        dict(zip(result.params, result.search.bounds, strict=True))
        if result.search
        else recipe.bounds
    )
    for name, (low, high) in box.items():
        value, near = result.params[name], 1e-9 * (high - low) if result.search else 0
        is_on_bound = value <= low + near or value >= high - near
        if is_on_bound and value not in recipe.family.parameters[name]._range:
            warn(
                f"The estimate of {name} is on its bound, {value:g}: the bound decided it, and "
                "not the data. Widen the bound, unless you know that it holds."
            )
    diagnosis.check_line(result.model, data)
    return result


class Recipe(NamedTuple):
    """A checked way to fit, which a study can run on many samples."""

    family: type[Model]
    criterion: str
    bounds: Bounds
    optimizer: Search | None = None

    @property
    def is_plain(self) -> bool:
        """Is it maximum likelihood with nothing added, which may have a closed form?"""
        return self.criterion == "likelihood" and not self.bounds and self.optimizer is None

    def run(self, data: Data, rng: Seed = None) -> Fit:
        """Fit, with no warnings. Raises `NoEstimateError` if there is no estimate."""
        diagnosis.check_enough(data, self.family)
        diagnosis.check_pieces(data, self.family)
        params = None
        if self.is_plain:
            diagnosis.check_falling(data, self.family)
            params = shortcut(self.family, data)
        model = _as_model(self.family, params, data) if params else self._search(data)
        if self.optimizer is None:
            return Fit(model, data, self.criterion, self.bounds)
        objective = Objective(data, self.family, self.criterion, self.bounds)
        found = minimize(
            on_points(objective), search_box(objective, model), optimizer=self.optimizer, rng=rng
        )
        found = replace(found, gap=found.value - objective.criterion(model))
        return Fit(self.family(*found.x), data, self.criterion, self.bounds, found)

    def _search(self, data: Data) -> Model:
        if self.family is Linear and not self.bounds:
            return _as_model(Linear, best_line(data, self.criterion), data)
        objective = Objective(data, self.family, self.criterion, self.bounds)
        model = _as_model(self.family, optimum(objective), data)
        if not self.family._built_in:
            numeric.verify(model, data.start, data.end)
            _check_role(objective, model)
        return model


def as_recipe(
    model: Any, criterion: str = "likelihood", bounds: Any = None, optimizer: Any = None
) -> Recipe:
    """Check the options of a fit."""
    family = as_family(model)
    if criterion in ("ml", "mle", "ML", "MLE"):  # the nearest spelling, "mpe", would mislead
        raise DataError(f"Unknown criterion {criterion!r}. Did you mean 'likelihood'?")
    if not family._built_in:
        _check_formulas(family)
    return Recipe(
        family,
        as_choice(criterion, CRITERIA, "criterion"),
        as_bounds(bounds, family),
        None if optimizer is None else as_search(optimizer),
    )


def _as_model(family: type[Model], params: dict[str, float], data: Data) -> Model:
    for name, value in params.items():
        if not family.parameters[name]._allows(value) or 0 < abs(value) < 1e-300:
            raise NoEstimateError(
                f"{family.__name__}'s estimate of {name} is too large or too small for a computer "
                f"to hold. The window is {data.start:g} to {data.end:g}: move time 0 nearer to "
                "the events, or choose a unit in which the window ends near 1."
            )
    model = family._of(params)
    if flaw := model._flaw():
        raise NoEstimateError(
            f"{family.__name__} has no finite estimate for these data: {flaw}. Try a model with "
            "fewer parameters, or more data."
        )
    return model


def _check_formulas(family: type[Model]) -> None:
    """Try a user's formulas before the search, in which a slip would get no clear message."""
    values = []
    for parameter in family.parameters.values():
        nearby = 0.9 * parameter.typical  # a typical value of 1 would hide a missing factor
        values.append(nearby if parameter._allows(nearby) else parameter.typical)
    numeric.verify(family(*values), 0.5, 1.0)


def _check_role(objective: Objective, fitted: Model) -> None:
    """Make sure that the parameter which the fit solved for really is a scale."""
    if objective.scale is None:
        return
    solved = objective({name: np.array([fitted.params[name]]) for name in objective.shape})[0]
    if not math.isclose(solved, objective.criterion(fitted), rel_tol=1e-7, abs_tol=1e-7):
        raise DataError(
            f"{objective.scale} is declared as the scale of {type(fitted).__name__}, but the "
            "intensity is not proportional to it. Remove role= from its Parameter."
        )


def as_fit(value: Any) -> Fit:
    """Return `value` if it is a fit at its optimum, which all inference assumes."""
    as_instance(value, Fit, "a fit", "Pass the result of fit(data, model).")
    if value.search and value.search.gap > 1e-3 * (
        1 if value.criterion == "likelihood" else value.search.value
    ):
        raise DataError(
            f"This search stopped {value.search.gap:.3g} short of the optimum, so intervals and "
            "tests around it would be wrong. Fit again without optimizer=."
        )
    return value
