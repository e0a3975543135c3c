"""Plots of results, drawn with matplotlib alone."""

from nhpp_lab.plots import curves, estimates, inference, report, searches, simulation  # noqa: F401  (importing a module registers its plots)
from nhpp_lab.plots.dispatch import plot

__all__ = ["plot"]
