"""Covariates: a span with the values x has its rate multiplied by exp(γ·x). See lesson 25.

Inside a fit x is measured from its mean, so that a covariate such as a year causes no overflow.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from nhpp_lab._checks import Array, Flags, Real, as_choice
from nhpp_lab.data import Data, Spans
from nhpp_lab.errors import DataError, NoEstimateError
from nhpp_lab.models import Parameter
from nhpp_lab.models.base import Values

MOST_LEVELS = 200
BLOCK = 4096  # spans at a time, so that a product stays in the processor's cache


@dataclass(frozen=True, eq=False)
class Covariates:
    """The design matrix `x`, with a row for each coefficient γ and a column for each span.

    A category has `levels`, and a γ for each but the first. `x` is measured from `centre`, and so
    is the column `baseline`, which describes the unit whose model is shown to the user.
    """

    levels: dict[str, tuple[str, ...]]
    x: Array
    centre: Array
    baseline: Array

    @cached_property
    def owners(self) -> dict[str, str]:
        """The covariate that each γ belongs to, by the name of the γ."""
        return {name: k for k, levels in self.levels.items() for name in _names(k, levels)}

    @cached_property
    def names(self) -> list[str]:
        """The name of each γ."""
        return [name for k, levels in self.levels.items() for name in _names(k, levels)]

    @cached_property
    def spreads(self) -> dict[str, float]:
        """The root mean square of each row of x."""
        return {name: (x @ x / len(x)) ** 0.5 for name, x in zip(self.names, self.x, strict=True)}

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        return {name: Parameter(0.0, reach=2.5 / size) for name, size in self.spreads.items()}

    @cached_property
    def _standardized(self) -> Array:
        rows = np.ones((1 + len(self.x), self.x.shape[1]))
        np.divide(self.x, np.c_[list(self.spreads.values())], out=rows[1:])
        return rows

    def design(self, free: list[str], has_intercept: bool) -> Array:
        """Return the standardized rows of the `free` coefficients, under a row of 1s if wanted."""
        rows = [has_intercept, *(name in free for name in self.names)]
        return self._standardized if all(rows) else self._standardized[rows]

    def encode(self, columns: Values, rows: int) -> Array:
        """Return x for other values of the covariates, such as those of the future."""
        found = []
        for name, levels in self.levels.items():
            values = np.asarray(columns[name])
            if levels:
                text = values if values.dtype.kind != "f" else np.char.mod("%.15g", values)
                for value in dict.fromkeys(text.tolist()):
                    as_choice(value, levels, name)
                found += [text == level for level in levels[1:]]
            elif values.dtype.kind != "f" or not np.isfinite(values).all():
                raise DataError(f"The covariate {name!r} was fitted as a number. Give numbers.")
            else:
                found.append(values)
        return np.array(found, float).reshape(len(found), rows) - self.centre

    def log_ratios(self, values: Values, x: Array | None = None) -> Real:
        """Return γ·x for each span, or for each column of another `x`. A γ may be a column."""
        if not self.names:
            return 0.0
        return np.hstack([values[name] for name in self.names]) @ (self.x if x is None else x)

    def describe_baseline(self) -> str:
        """Return the baseline's covariates, as in "treated=0, site=north"."""
        values = dict(zip(self.names, (self.baseline + self.centre).ravel(), strict=True))
        parts = []
        for name, levels in self.levels.items():
            own = [values[coefficient] for coefficient in _names(name, levels)]
            if levels:
                indicators = [1 - sum(own), *own]
                parts.append(f"{name}={levels[np.argmax(indicators)]}")
            else:
                parts.append(f"{name}={own[0]:.10g}")
        return ", ".join(parts)

    def uncentred(self) -> "Covariates":
        """Return the same covariates, measured from the baseline."""
        shift = self.baseline
        return Covariates(self.levels, self.x - shift, self.centre + shift, 0 * shift)


def _names(covariate: str, levels: tuple[str, ...]) -> list[str]:
    return [f"{covariate}[{level}]" for level in levels[1:]] or [covariate]


NO_COVARIATES = Covariates({}, *np.empty((3, 0, 1)))


def weighted_squares(x: Array, weights: Array) -> Array:
    """Return x·diag(weights)·xᵀ."""
    total = np.zeros((len(x), len(x)))
    for i in range(0, len(weights), BLOCK):
        block = x[:, i : i + BLOCK]
        total += (block * weights[i : i + BLOCK]) @ block.T
    return total


def choose_covariates(data: Data, names: Any) -> Covariates:
    """Check the names that a fit was given, and return those covariates of the data, centred."""
    if names is None or not np.size(names):
        return NO_COVARIATES
    if isinstance(names, dict) or np.ndim(names) > 1:
        raise DataError(
            "covariates= takes the names of columns here, as in covariates=['treated']. The "
            "table itself goes with the data: Counts(counts, covariates=table)."
        )
    levels = {name: _levels(data, name) for name in map(str, np.atleast_1d(names))}
    zero = np.zeros((1, 1))
    raw = Covariates(levels, zero, zero, zero)
    x = raw.encode(data.spans.covariates, len(data.spans.count))
    centre = x.mean(axis=1, keepdims=True)
    x -= centre
    return replace(raw, x=x, centre=centre, baseline=-centre)


def _levels(data: Data, name: str) -> tuple[str, ...]:
    """Return the categories that were observed; none for a column of numbers."""
    data.covariate(name)
    spans = data.spans
    column = spans.covariates[name]
    is_number = isinstance(column, np.ndarray)
    is_missing = ~np.isfinite(column) if is_number else column.isna()
    if is_missing.any():
        row = is_missing.argmax()
        whose = (
            f" in system {data.system_names[spans.system[row]]!r}" if spans.n_systems > 1 else ""
        )
        raise DataError(
            f"The covariate {name!r} has a missing or infinite value, from {spans.start[row]:g} to "
            f"{spans.stop[row]:g}{whose}. Fill it in, "
            "leave that part of the data out, or fit without this covariate."
        )
    levels = () if is_number else tuple(column.remove_unused_categories().categories)
    if len(levels) == 1 or (is_number and np.ptp(column) <= 1e-13 * abs(column[0])):
        raise DataError(
            f"The covariate {name!r} is constant: it is {column[0]} wherever anything was "
            "observed, so its effect cannot be told from the rate itself. Leave it out."
        )
    if len(levels) > MOST_LEVELS:
        raise DataError(
            f"The covariate {name!r} has {len(levels)} categories, and the limit is {MOST_LEVELS}. "
            "If it holds numbers, convert it; if it names the systems, use frailty='system'."
        )
    return levels


def check_estimable(covariates: Covariates, spans: Spans, free: list[str], has_level: bool) -> None:
    """Refuse collinear covariates, and those whose estimates are infinite by separation.

    `has_level` says that the model can move the whole rate up and down.
    """
    names = [name for name in covariates.names if name in free]
    if not names:
        return

    def involved(direction: Array) -> str:
        sizes = abs(direction[-len(names) :])
        found = [k for k, size in zip(names, sizes, strict=True) if size > 1e-4 * sizes.max()]
        if len(found) > 4:
            found = list(dict.fromkeys(covariates.owners[name] for name in found))
        return ", ".join(map(repr, found))

    x = covariates.design(names, has_level)
    directions = _null_space(x, spans.count > 0)
    if not len(directions):
        return
    collinear = _null_space(x, spans.count >= 0)
    if len(collinear):
        raise DataError(
            f"The covariates {involved(collinear[0])} are collinear: one of them follows from the "
            "others, so their effects cannot be told apart. Leave one out."
        )
    # A linear programme looks for a change of γ that lowers the rate only of spans with no events.
    moves = np.unique((directions @ x[:, spans.count == 0]).T, axis=0)
    limits = np.append(np.zeros(len(moves)), np.ones(len(moves)))
    best = scipy.optimize.linprog(
        moves.sum(axis=0), np.vstack([moves, -moves]), limits, bounds=(None, None)
    )
    if best.success and best.fun < -0.5:
        raise NoEstimateError(_why_infinite(covariates, spans, involved(best.x @ directions)))


def _null_space(x: Array, rows: Flags) -> Array:
    """Return the changes of γ that leave γ·x as it is in every one of these spans."""
    values, vectors = np.linalg.eigh(weighted_squares(x, rows * 1.0))
    return vectors.T[values <= 1e-12 * values.max()]


def _why_infinite(covariates: Covariates, spans: Spans, involved: str) -> str:
    for name, levels in covariates.levels.items():
        for level in levels:
            if not spans.count[np.asarray(spans.covariates[name] == level)].any():
                return (
                    f"The category {level!r} of {name!r} has no events, so its rate ratio runs "
                    "off to 0 and has no estimate. Merge it with a like category, or leave it "
                    f"out. rate_interval(data.where({name}={level!r})) bounds its rate."
                )
    return (
        f"The effect of {involved} has no finite estimate: there are no events on one side of some "
        "value, so the coefficient runs off to infinity. Leave that covariate out, or collect "
        "more data. rate_interval(data.where(...)) bounds the rate of a group with no events."
    )
