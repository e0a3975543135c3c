"""Reading users' files: bytes become cells, cells a table, and the table's columns data."""

from nhpp_lab.reading.reader import read

__all__ = ["read"]
