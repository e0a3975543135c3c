"""The three kinds of data, and the bundled data sets."""

from nhpp_lab.data.base import Data, as_data
from nhpp_lab.data.bundled import catalog, load
from nhpp_lab.data.counts import Counts
from nhpp_lab.data.events import Events
from nhpp_lab.data.fleet import Fleet
from nhpp_lab.data.spans import Spans

__all__ = ["Counts", "Data", "Events", "Fleet", "Spans", "as_data", "catalog", "load"]
