"""The two small results that most of inference returns."""

from dataclasses import dataclass

import numpy as np

from nhpp_lab._results import NamedResult
from nhpp_lab.data import Data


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


def rounding_note(data: Data, *, on_gaps: bool = True) -> str:
    """Say so if the event times lie on a grid that is coarse beside their gaps, or are tied."""
    if data.spans.times is None or data.n_events < 5:
        return ""
    gaps = np.diff(data.spans.known_times())
    differences = np.diff(np.sort(np.append(gaps, 0)))
    differences = differences[differences > 1e-9 * data.end]
    step = differences.min() if len(differences) else np.inf
    is_coarse = 0.01 * gaps.mean() < step < np.inf
    if is_coarse and np.allclose(gaps / step, np.round(gaps / step), 0, 1e-4):
        found = f"are rounded to multiples of {step:.4g}"
        on_gaps &= step * len(gaps) ** 0.5 > 0.25 * gaps.mean()  # or else it is lost in the noise
    elif np.mean(gaps == 0) > 0.02:
        found = f"have {np.sum(gaps == 0)} ties, so they look rounded"
    else:
        return ""
    effect = "that alone can make this test reject" if on_gaps else "this test is little affected"
    return f"The times {found}; {effect}."
