"""What a fit minimises. The formulas are in `likelihood.py` and `running_totals.py`.

This file ties each of them, or a user's own function, to one set of data.
"""

import numbers
import re
import reprlib
from typing import Any

import numpy as np

from nhpp_lab._checks import as_choice, takes
from nhpp_lab.data import Data
from nhpp_lab.errors import DataError
from nhpp_lab.estimation.likelihood import log_likelihood, modified_log_likelihood
from nhpp_lab.estimation.running_totals import ERRORS, RunningTotals

CRITERIA = ["likelihood", *ERRORS]
MODIFIED = "modified likelihood"  # for intervals only


class Criterion:
    """The `loss` of a model on these data, by a criterion that is named or is a function."""

    def __init__(self, choice: Any, data: Data) -> None:
        self.choice, self.data, self.is_own = choice, data, callable(choice)
        self.totals = RunningTotals(choice, data.spans) if choice in CRITERIA[1:] else None
        self.is_smooth = not self.is_own and choice != "mpe"
        # About how much the loss changes if the model changes a lot. A search measures a user's.
        is_per_event = choice in ("likelihood", MODIFIED, "least_squares")
        self.size: Any = None if self.is_own else max(data.n_events * is_per_event, 1)

    def loss(self, model: Any) -> Any:
        if self.totals:
            return self.totals.loss(model)
        if not self.is_own:
            formula = modified_log_likelihood if self.choice == MODIFIED else log_likelihood
            return -formula(model, self.data.spans)
        loss = self.choice(model, self.data)
        if not isinstance(loss[()] if isinstance(loss, np.ndarray) else loss, numbers.Real):
            got = f"an array of shape {np.shape(loss)}" if np.ndim(loss) else reprlib.repr(loss)
            raise CriterionError(
                f"The criterion {name_of(self.choice)} returned {got}. It must return one number, "
                "lower for a better fit: a sum, a mean or a maximum of the errors."
            )
        return float(loss)

    def best_factor(self, model: Any) -> Any:
        """Return the best multiple of a model that expects as many events as were seen."""
        return self.totals.best_factor(model) if self.totals else 1.0


class CriterionError(DataError):
    """A fault of the criterion, which no other values of the parameters could mend."""


def as_criterion(criterion: Any) -> Any:
    """Return the name of one of ours, or a function that can be given a model and data."""
    if criterion in ("ml", "mle", "ML", "MLE"):  # the nearest spelling, "mpe", would mislead
        raise DataError(f"Unknown criterion {criterion!r}. Did you mean 'likelihood'?")
    if not callable(criterion):
        return as_choice(criterion, CRITERIA, "criterion")
    if not takes(criterion, 2):
        raise DataError(f"The criterion {name_of(criterion)} must take (model, data).")
    return criterion


def name_of(criterion: Any) -> str:
    """Return what to call a criterion in a message."""
    return getattr(criterion, "__name__", re.sub(r" at 0x\w+", "", str(criterion)))  # no address
