"""From data to a model: the criteria, and `fit`. The likelihood is in `likelihood.py`."""

from nhpp_lab._moved import keep_moved
from nhpp_lab.estimation.fitting import fit
from nhpp_lab.estimation.newton import newton_steps
from nhpp_lab.estimation.result import Fit
from nhpp_lab.estimation.scoring import score

__all__ = ["Fit", "fit", "newton_steps", "score"]
__getattr__ = keep_moved(__name__, __all__)
