"""From data to a model: criteria, closed forms and the general fit."""

from nhpp_lab.estimation.fitting import Fit, fit
from nhpp_lab.estimation.newton import newton_steps
from nhpp_lab.estimation.scoring import score
from nhpp_lab.estimation.unbiased import unbiased_beta

__all__ = ["Fit", "fit", "newton_steps", "score", "unbiased_beta"]
