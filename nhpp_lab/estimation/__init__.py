"""From data to a model: criteria, closed forms, the general fit, and curves with no formula."""

from nhpp_lab.estimation.failure import failure_probability, failure_risk
from nhpp_lab.estimation.fitting import Fit, fit
from nhpp_lab.estimation.kernel import kernel_intensity
from nhpp_lab.estimation.lines import regress_counts
from nhpp_lab.estimation.mean_curves import mean_cumulative, piecewise_mean
from nhpp_lab.estimation.newton import newton_steps
from nhpp_lab.estimation.scoring import score
from nhpp_lab.estimation.unbiased import unbiased_beta

__all__ = [
    "Fit",
    "failure_probability",
    "failure_risk",
    "fit",
    "kernel_intensity",
    "mean_cumulative",
    "newton_steps",
    "piecewise_mean",
    "regress_counts",
    "score",
    "unbiased_beta",
]
