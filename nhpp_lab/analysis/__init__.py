"""A whole analysis, from data to a forecast, with a report in words."""

from nhpp_lab.analysis.analyst import analyse

__all__ = ["analyse"]
