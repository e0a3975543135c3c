"""The chance that a unit fails, when e of S units did and no lifetimes are known. See lesson 15."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from nhpp_lab._checks import Array, as_choice, as_count, as_number, as_tail, as_vector, refuse
from nhpp_lab._lazy import pd
from nhpp_lab._results import Result, TableResult
from nhpp_lab.errors import DataError

NAMES = {"mle": "Maximum likelihood", "bayes": "Bayes", "e_bayes": "E-Bayes"}


def point_estimate(method: str, e: Any, s: Any, b: Any, c: Any) -> Any:
    """Return e/S, the posterior mean under the prior Beta(1, b), or its mean over b in (1, c)."""
    if method == "mle":
        return e / s
    if method == "bayes":
        return (1 + e) / (1 + b + s)
    return (1 + e) / (c - 1) * np.log1p((c - 1) / (2 + s))  # ln((1 + c + S)/(2 + S)), accurately


@dataclass(frozen=True, repr=False, eq=False)
class BetaMixture(Result):
    """A weighted average of the distributions Beta(`first`, each of `seconds`)."""

    first: float
    seconds: Array
    weights: Array

    @classmethod
    def after(cls, e: float, s: float, low: float, high: float) -> "BetaMixture":
        """Return the posterior Beta(1 + e, b + S − e), averaged evenly over b from low to high."""
        span = np.log1p((high - low) / (low + s - e))  # in ln(b + S − e), one step is like another
        if span == 0:
            return cls(1 + e, np.array([low + s - e]), np.ones(1))
        panels = int(min(2 * span * (1 + e) ** 0.5, 2000)) + 1
        nodes, weights = np.polynomial.legendre.leggauss(8)
        shares = np.add.outer(np.arange(panels), (1 + nodes) / 2).ravel() / panels
        seconds = (low + s - e) * np.exp(span * shares)
        weights = np.tile(weights, panels) * seconds
        return cls(1 + e, seconds, weights / weights.sum())

    def pdf(self, p: ArrayLike) -> Any:
        """Return the density at `p`."""
        return scipy.stats.beta.pdf(np.expand_dims(p, -1), self.first, self.seconds) @ self.weights

    def cdf(self, p: ArrayLike) -> Any:
        """Return the chance that the failure probability is at most `p`."""
        p = np.expand_dims(np.clip(p, 0, 1), -1)
        return scipy.special.betainc(self.first, self.seconds, p) @ self.weights

    def ppf(self, chance: float) -> float:
        """Return the value that the failure probability is below with this `chance`."""
        if not 0 <= as_number(chance, "chance") <= 1:
            raise DataError(f"chance is {chance:g}. Give a number from 0 to 1.")
        low, high = scipy.special.betaincinv(self.first, self.seconds[[-1, 0]], chance)
        if not self.cdf(low) < chance < self.cdf(high):
            return float(high)
        return scipy.optimize.brentq(lambda p: self.cdf(p) - chance, low, high, xtol=1e-300)

    def mean(self) -> float:
        """Return the mean, which is the estimate."""
        return float(self.first / (self.first + self.seconds) @ self.weights)

    def _rows(self) -> dict[str, Any]:
        return {"mean": self.mean(), "median": self.ppf(0.5)}


@dataclass(frozen=True, repr=False, eq=False)
class FailureProbability(TableResult):
    """An `estimate` between `lower` and `upper`; for successive samples, arrays of them.

    `range` is the Atlas paper's name for the distance from e/S. `posterior` has `pdf`, `cdf`, `ppf`
    and `mean`; it is a list for successive samples, and None for maximum likelihood.
    """

    method: str
    level: float
    posterior: Any
    failed: Any
    tested: Any
    estimate: Any
    lower: Any
    upper: Any
    range: Any

    @property
    def table(self) -> "pd.DataFrame":  # type: ignore[override]
        """A row for each sample."""
        columns = ["failed", "tested", "estimate", "lower", "upper", "range"]
        return pd.DataFrame({name: np.atleast_1d(getattr(self, name)) for name in columns})

    def _title(self) -> str:
        kind = "confidence" if self.method == "mle" else "credible"
        return f"{NAMES[self.method]} estimate, with a {100 * self.level:g}% {kind} interval"


def failure_probability(
    failed: ArrayLike,
    tested: ArrayLike,
    *,
    method: str = "e_bayes",
    b: float | None = None,
    c: float | None = None,
    pooled: bool = False,
    level: float = 0.95,
) -> FailureProbability:
    """Estimate the chance that a unit fails, from how many `failed` of those `tested`.

    When e of S units failed, maximum likelihood gives e/S. Bayes, with the prior Beta(1, b), gives
    (1 + e)/(1 + b + S). E-Bayes averages that over b from 1 to c, which gives
    (1 + e)/(c − 1) · ln((1 + c + S)/(2 + S)). See lesson 15.

    Parameters
    ----------
    failed, tested : int or array_like
        e and S, for one sample or for successive samples.
    method : {"e_bayes", "bayes", "mle"}
        The first two have a credible interval, and "mle" has Clopper and Pearson's.
    b : float, optional
        "bayes" needs it, above 0. A higher b expects fewer failures.
    c : float, optional
        "e_bayes" needs it, above 1. It is the highest b.
    pooled : bool
        Add each sample to those before it. By default each stands alone.
    level : float
        Of the interval, as a fraction.

    Returns
    -------
    FailureProbability
        The `estimate`, between `lower` and `upper`, and its `range`, the distance from e/S. For
        successive samples these are arrays, and `table` has a row for each. `posterior` has `pdf`,
        `cdf`, `ppf` and `mean`; it is a list for successive samples, and None for "mle". For
        E-Bayes it is the even average of the posteriors over b.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> round(nl.failure_probability(0, 5, c=4).estimate, 4)
    0.1189
    """
    as_choice(method, NAMES, "method")
    tail, (e, s), (b, c) = as_tail(level), _as_samples(failed, tested), _as_priors(b, c)
    if (method == "bayes" and b is None) or (method == "e_bayes" and c is None):
        needed = "b, of the prior Beta(1, b)" if method == "bayes" else "c, the highest b"
        raise DataError(f"{NAMES[method]} needs {needed}. Give it, as in {needed[0]}=2.")
    if pooled:
        e, s = np.cumsum(e), np.cumsum(s)
    estimate = point_estimate(method, e, s, b, c)
    posteriors: list[Any] = [None] * len(e)
    if method == "mle":
        lower = np.where(e > 0, scipy.special.betaincinv(e, s - e + 1, tail), 0.0)
        upper = np.where(e < s, scipy.special.betaincinv(e + 1, s - e, 1 - tail), 1.0)
    else:
        span = (b, b) if method == "bayes" else (1.0, c)
        posteriors = [BetaMixture.after(*row, *span) for row in zip(e, s, strict=True)]
        lower, upper = np.array(
            [[m.ppf(chance) for m in posteriors] for chance in (tail, 1 - tail)]
        )
    columns = [
        e.astype(np.int64),
        s.astype(np.int64),
        estimate,
        lower,
        upper,
        abs(estimate - e / s),
    ]
    if np.ndim(failed) == np.ndim(tested) == 0:
        return FailureProbability(method, level, posteriors[0], *(x.item() for x in columns))
    return FailureProbability(method, level, None if method == "mle" else posteriors, *columns)


def _as_samples(failed: Any, tested: Any) -> tuple[Array, Array]:
    e, s = as_vector(np.atleast_1d(failed), "failed"), as_vector(np.atleast_1d(tested), "tested")
    if not len(e) or (len(e) != len(s) and np.ndim(tested)):
        raise DataError(
            f"failed has {len(e)} values and tested has {len(s)}. Give both for every sample."
        )
    for name, values, least in (("failed", e, 0), ("tested", s, 1)):
        refuse(values < least, values, name, f"must be {least} or more", "Correct it.")
        refuse(values > 1e18, values, name, "cannot be above 1e18", "Correct it.")
        refuse(values % 1 != 0, values, name, "must be whole numbers", "Give numbers of units.")
    refuse(e > s, e, "failed", "cannot be more than tested", "Are the two swapped?")
    return e, s + np.zeros_like(e)


def _as_priors(b: Any, c: Any) -> tuple[Any, Any]:
    return (
        None if b is None else as_number(b, "b", above=0),
        None if c is None else as_number(c, "c", above=1),
    )


@dataclass(frozen=True, repr=False, eq=False)
class Risk(TableResult):
    """The `bias`, `variance` and `mse` of each `estimator`, at each true `probability`."""

    table: "pd.DataFrame"
    tested: int

    def _title(self) -> str:
        return f"Exact risk with {self.tested} units tested"


def failure_risk(
    tested: int, *, b: float | None = None, c: float | None = None, at: ArrayLike | None = None
) -> Risk:
    """Return the exact bias and MSE of the estimators of `failure_probability`.

    For a true probability p, the MSE is Σ P(e)·(estimate − p)², summed over every outcome e of the
    test with its binomial chance P(e). See lesson 15.

    Parameters
    ----------
    tested : int
        S, the number of units tested.
    b : float, optional
        Include Bayes, with the prior Beta(1, b). Maximum likelihood is always included.
    c : float, optional
        Include E-Bayes, with b from 1 to c.
    at : float or array_like, optional
        The true probabilities; by default 0, 0.01, ..., 1.

    Returns
    -------
    Risk
        `table` has the `bias`, `variance` and `mse` of each `estimator` at each `probability`.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> nl.failure_risk(5, b=2, at=0.2).table.round(4)
      estimator  probability  bias  variance    mse
    0       mle          0.2  0.00    0.0320  0.032
    1     bayes          0.2  0.05    0.0125  0.015
    """
    s, (b, c) = as_count(tested, "tested"), _as_priors(b, c)
    if s > 10**7:
        raise DataError(f"tested is {s:,}, too many outcomes to add up. Use 10,000,000 or fewer.")
    truths = as_vector(np.linspace(0, 1, 101) if at is None else np.atleast_1d(at), "at")
    refuse((truths < 0) | (truths > 1), truths, "at", "must be from 0 to 1", "Give fractions.")
    p, reach = truths[:, None], int(6 * s**0.5) + 30  # outcomes further out add under 1e-30
    e = np.maximum(np.floor(s * p) - reach, 0) + np.arange(min(s, 2 * reach) + 1)
    chances, tables = scipy.stats.binom.pmf(e, s, p), []
    for method in [name for name, needed in zip(NAMES, (1, b, c), strict=True) if needed]:
        errors = point_estimate(method, e, s, b, c) - p
        bias, mse = ((chances * errors**power).sum(axis=1) for power in (1, 2))
        bias[abs(bias) < 1e-14] = 0.0  # rounding
        row = {"bias": bias, "variance": np.maximum(mse - bias**2, 0), "mse": mse}
        tables.append(pd.DataFrame({"estimator": method, "probability": truths} | row))
    return Risk(pd.concat(tables, ignore_index=True), s)
