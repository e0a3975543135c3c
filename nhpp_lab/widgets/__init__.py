"""Live controls for the lessons. Each takes your own model or data, and none needs an argument.

To write another, see `Widget` and `docs/widgets.md`.
"""

from nhpp_lab.widgets import controls as controls
from nhpp_lab.widgets._core.model_widget import ModelWidget as ModelWidget
from nhpp_lab.widgets._core.widget import Widget as Widget
from nhpp_lab.widgets.bayes import PriorToPosterior, RiskCurves
from nhpp_lab.widgets.checking import ExtraVariance, ResidualPlots, TrendPower
from nhpp_lab.widgets.fitting import Criteria, FitByHand, LikelihoodSurface, NewtonSteps
from nhpp_lab.widgets.forecasting import MovingCut, ReplacementCost
from nhpp_lab.widgets.intensity import ArrivalTimes, DrawIntensity, ModelExplorer, StretchedClock
from nhpp_lab.widgets.nonparametric import Bandwidth, FleetMean
from nhpp_lab.widgets.poisson_process import CoinFlips, SamplePaths, TapEvents, WaitingTime
from nhpp_lab.widgets.regression import ChangePointScan, RateRatio
from nhpp_lab.widgets.searches import LevyWalk, RaceCurves, SwarmViewer
from nhpp_lab.widgets.simulation import Inversion, MergeAndSplit, Thinning
from nhpp_lab.widgets.uncertainty import Coverage, Curvature, MonteCarlo
from nhpp_lab.widgets.workbench import Workbench

__all__ = [
    "ArrivalTimes",
    "Bandwidth",
    "ChangePointScan",
    "CoinFlips",
    "Coverage",
    "Criteria",
    "Curvature",
    "DrawIntensity",
    "ExtraVariance",
    "FitByHand",
    "FleetMean",
    "Inversion",
    "LevyWalk",
    "LikelihoodSurface",
    "MergeAndSplit",
    "ModelExplorer",
    "MonteCarlo",
    "MovingCut",
    "NewtonSteps",
    "PriorToPosterior",
    "RaceCurves",
    "RateRatio",
    "ReplacementCost",
    "ResidualPlots",
    "RiskCurves",
    "SamplePaths",
    "StretchedClock",
    "SwarmViewer",
    "TapEvents",
    "Thinning",
    "TrendPower",
    "WaitingTime",
    "Workbench",
]
