"""The Model base, and one file for each family of intensities."""

from nhpp_lab.models.base import Model, as_family, as_model
from nhpp_lab.models.change_point import ChangePoint
from nhpp_lab.models.delayed_s import DelayedS
from nhpp_lab.models.goel_okumoto import GoelOkumoto
from nhpp_lab.models.homogeneous import Homogeneous
from nhpp_lab.models.inflection_s import InflectionS
from nhpp_lab.models.linear import Linear
from nhpp_lab.models.log_linear import LogLinear
from nhpp_lab.models.musa_okumoto import MusaOkumoto
from nhpp_lab.models.parameter import Parameter
from nhpp_lab.models.periodic import Periodic
from nhpp_lab.models.piecewise_constant import PiecewiseConstant
from nhpp_lab.models.power_law import PowerLaw
from nhpp_lab.models.rate_table import RateTable

# The families that are offered by default: each needs no settings, and holds at all times.
BUILT_IN: tuple[type[Model], ...] = (
    Homogeneous,
    PowerLaw,
    LogLinear,
    GoelOkumoto,
    DelayedS,
    InflectionS,
)

__all__ = [
    "ChangePoint",
    "DelayedS",
    "GoelOkumoto",
    "Homogeneous",
    "InflectionS",
    "Linear",
    "LogLinear",
    "Model",
    "MusaOkumoto",
    "Parameter",
    "Periodic",
    "PiecewiseConstant",
    "PowerLaw",
    "RateTable",
    "as_family",
    "as_model",
]
