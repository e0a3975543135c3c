"""Experiments that repeat a fit many times."""

from nhpp_lab.studies.monte_carlo import study
from nhpp_lab.studies.racing import race

__all__ = ["race", "study"]
