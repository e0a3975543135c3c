"""The Model base, and one file for each family of intensities."""

from nhpp_lab.models.base import Model, as_family, as_model
from nhpp_lab.models.delayed_s import DelayedS
from nhpp_lab.models.goel_okumoto import GoelOkumoto
from nhpp_lab.models.homogeneous import Homogeneous
from nhpp_lab.models.inflection_s import InflectionS
from nhpp_lab.models.log_linear import LogLinear
from nhpp_lab.models.parameter import Parameter
from nhpp_lab.models.power_law import PowerLaw

BUILT_IN: tuple[type[Model], ...] = (
    Homogeneous,
    PowerLaw,
    LogLinear,
    GoelOkumoto,
    DelayedS,
    InflectionS,
)

__all__ = [
    "DelayedS",
    "GoelOkumoto",
    "Homogeneous",
    "InflectionS",
    "LogLinear",
    "Model",
    "Parameter",
    "PowerLaw",
    "as_family",
    "as_model",
]
