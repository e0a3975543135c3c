"""The three kinds of data, and the bundled data sets."""

from nhpp_lab._moved import moved
from nhpp_lab.data.base import Data, as_data
from nhpp_lab.data.bundled import catalog, load
from nhpp_lab.data.counts import Counts
from nhpp_lab.data.events import Events
from nhpp_lab.data.fleet import Fleet

__all__ = ["Counts", "Data", "Events", "Fleet", "as_data", "catalog", "load", "read"]
__getattr__ = moved(__name__, read="nhpp_lab.reading")
