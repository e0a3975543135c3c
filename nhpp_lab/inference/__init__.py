"""From an estimate to a defensible answer: intervals, tests, comparison and forecasts."""

from nhpp_lab.inference.common_beta import common_beta_test
from nhpp_lab.inference.comparison import compare
from nhpp_lab.inference.exact import compare_rates, rate_interval, unbiased_beta
from nhpp_lab.inference.forecast import forecast, time_to_next
from nhpp_lab.inference.goodness_of_fit import goodness_of_fit
from nhpp_lab.inference.intervals import band, intervals, mtbf
from nhpp_lab.inference.overdispersion import frailty_test
from nhpp_lab.inference.release import faults_left, release_time, time_to_intensity
from nhpp_lab.inference.replacement import replacement_age
from nhpp_lab.inference.residuals import residuals
from nhpp_lab.inference.trend import trend_test

__all__ = [
    "band",
    "common_beta_test",
    "compare",
    "compare_rates",
    "faults_left",
    "forecast",
    "frailty_test",
    "goodness_of_fit",
    "intervals",
    "mtbf",
    "rate_interval",
    "release_time",
    "replacement_age",
    "residuals",
    "time_to_intensity",
    "time_to_next",
    "trend_test",
    "unbiased_beta",
]
