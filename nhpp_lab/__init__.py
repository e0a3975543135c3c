"""A course and a toolkit for non-homogeneous Poisson processes.

>>> import nhpp_lab as nl
>>> nl.fit(nl.load("mosul_power"), nl.PowerLaw).model
PowerLaw(alpha=0.04076, beta=1.034)
"""

import importlib
from typing import TYPE_CHECKING, Any

from nhpp_lab import search
from nhpp_lab._progress import show_progress
from nhpp_lab.analysis import analyse
from nhpp_lab.bayes import failure_probability, failure_risk, posterior
from nhpp_lab.curves import kernel_intensity, mean_cumulative, piecewise_mean, regress_counts
from nhpp_lab.data import Counts, Events, Fleet, catalog, load
from nhpp_lab.errors import DataError, NoEstimateError, ResultWarning
from nhpp_lab.estimation import Fit, fit, newton_steps, score
from nhpp_lab.inference import (
    band,
    common_beta_test,
    compare,
    compare_rates,
    faults_left,
    forecast,
    frailty_test,
    goodness_of_fit,
    intervals,
    mtbf,
    rate_interval,
    release_time,
    replacement_age,
    residuals,
    time_to_intensity,
    time_to_next,
    trend_test,
    unbiased_beta,
)
from nhpp_lab.models import (
    ChangePoint,
    DelayedS,
    GoelOkumoto,
    Homogeneous,
    InflectionS,
    Linear,
    LogLinear,
    Model,
    MusaOkumoto,
    Parameter,
    Periodic,
    PiecewiseConstant,
    PowerLaw,
    RateTable,
)
from nhpp_lab.reading import read
from nhpp_lab.simulation import flip_coins, simulate, thin
from nhpp_lab.studies import race, study
from nhpp_lab.teaching import class_data

if TYPE_CHECKING:
    from nhpp_lab import exercises, widgets
    from nhpp_lab.plots import plot

__version__ = "0.2.0"

__all__ = [
    "ChangePoint",
    "Counts",
    "DataError",
    "DelayedS",
    "Events",
    "Fit",
    "Fleet",
    "GoelOkumoto",
    "Homogeneous",
    "InflectionS",
    "Linear",
    "LogLinear",
    "Model",
    "MusaOkumoto",
    "NoEstimateError",
    "Parameter",
    "Periodic",
    "PiecewiseConstant",
    "PowerLaw",
    "RateTable",
    "ResultWarning",
    "analyse",
    "band",
    "catalog",
    "class_data",
    "common_beta_test",
    "compare",
    "compare_rates",
    "exercises",
    "failure_probability",
    "failure_risk",
    "faults_left",
    "fit",
    "flip_coins",
    "forecast",
    "frailty_test",
    "goodness_of_fit",
    "intervals",
    "kernel_intensity",
    "load",
    "mean_cumulative",
    "mtbf",
    "newton_steps",
    "piecewise_mean",
    "plot",
    "posterior",
    "race",
    "rate_interval",
    "read",
    "regress_counts",
    "release_time",
    "replacement_age",
    "residuals",
    "score",
    "search",
    "show_progress",
    "simulate",
    "study",
    "thin",
    "time_to_intensity",
    "time_to_next",
    "trend_test",
    "unbiased_beta",
    "widgets",
]


def __getattr__(name: str) -> Any:
    """Load what needs matplotlib or ipywidgets on first use, so that importing is quick."""
    if name == "plot":
        return importlib.import_module("nhpp_lab.plots").plot
    if name in ("widgets", "exercises"):
        return importlib.import_module(f"nhpp_lab.{name}")
    raise AttributeError(f"module 'nhpp_lab' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
