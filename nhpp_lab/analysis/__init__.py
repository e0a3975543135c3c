"""A whole analysis, from data to a forecast, with a report in words."""

from nhpp_lab.analysis.analyse import analyse

__all__ = ["analyse"]
