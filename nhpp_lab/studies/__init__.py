"""Experiments that repeat a fit many times."""

from nhpp_lab.studies.monte_carlo import study

__all__ = ["study"]
