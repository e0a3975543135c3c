"""Bayesian estimates: of a failure probability, and of a process."""

from nhpp_lab.bayes.failure import failure_probability, failure_risk
from nhpp_lab.bayes.processes import posterior

__all__ = ["failure_probability", "failure_risk", "posterior"]
