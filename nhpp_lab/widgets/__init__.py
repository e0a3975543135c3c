"""Live controls for the lessons. Each takes your own model or data, and none needs an argument.

To write another, see `Widget` and `docs/widgets.md`.
"""

from nhpp_lab.widgets import controls as controls
from nhpp_lab.widgets.base import Widget as Widget
from nhpp_lab.widgets.bayes import PriorToPosterior, RiskCurves
from nhpp_lab.widgets.curves import Bandwidth, FleetMean
from nhpp_lab.widgets.estimation import Criteria, NewtonSteps, TrendPower
from nhpp_lab.widgets.fitting import FitByHand, LikelihoodSurface
from nhpp_lab.widgets.inference import Coverage, MovingCut, ResidualPlots
from nhpp_lab.widgets.model_widget import ModelWidget as ModelWidget
from nhpp_lab.widgets.process import CoinFlips, SamplePaths, WaitingTime
from nhpp_lab.widgets.rates import ModelExplorer, StretchedClock
from nhpp_lab.widgets.searches import LevyWalk, RaceCurves
from nhpp_lab.widgets.simulation import Inversion, MonteCarlo, Thinning
from nhpp_lab.widgets.swarm import SwarmViewer
from nhpp_lab.widgets.workbench import Workbench

__all__ = [
    "Bandwidth",
    "CoinFlips",
    "Coverage",
    "Criteria",
    "FitByHand",
    "FleetMean",
    "Inversion",
    "LevyWalk",
    "LikelihoodSurface",
    "ModelExplorer",
    "MonteCarlo",
    "MovingCut",
    "NewtonSteps",
    "PriorToPosterior",
    "RaceCurves",
    "ResidualPlots",
    "RiskCurves",
    "SamplePaths",
    "StretchedClock",
    "SwarmViewer",
    "Thinning",
    "TrendPower",
    "WaitingTime",
    "Workbench",
]
