"""From data to a model: criteria, closed forms and the general fit."""

from nhpp_lab.estimation.fitting import Fit, fit
from nhpp_lab.estimation.scoring import score

__all__ = ["Fit", "fit", "score"]
