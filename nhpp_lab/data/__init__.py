"""The three kinds of data, the bundled data sets, and users' files."""

from nhpp_lab.data.base import Data, as_data
from nhpp_lab.data.bundled import catalog, load
from nhpp_lab.data.counts import Counts
from nhpp_lab.data.events import Events
from nhpp_lab.data.fleet import Fleet
from nhpp_lab.data.reading import read

__all__ = ["Counts", "Data", "Events", "Fleet", "as_data", "catalog", "load", "read"]
