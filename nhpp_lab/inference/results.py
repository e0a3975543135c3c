"""The two small results that most of inference returns."""

from dataclasses import dataclass

from nhpp_lab._results import NamedResult


@dataclass(frozen=True, repr=False)
class Estimate(NamedResult):
    """An `estimate`, between `lower` and `upper`. A side with no limit is infinite."""

    name: str
    estimate: float
    lower: float
    upper: float
    level: float
    method: str


@dataclass(frozen=True, repr=False)
class Significance(NamedResult):
    """A test's `statistic` and `pvalue`. `note` is a caution about the data, or empty."""

    name: str
    statistic: float
    pvalue: float
    note: str = ""
