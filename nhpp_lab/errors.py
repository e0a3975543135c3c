"""The exceptions and warnings of the package. Each says what is wrong and what to do."""

import sys
import warnings


class DataError(ValueError):
    """The data, a parameter or an option cannot be used as given."""


class MissingFileError(DataError, FileNotFoundError):
    """There is no file at the path that was given."""


class NoEstimateError(ValueError):
    """The input is valid, but the estimate does not exist or could not be found."""


class TooFewEventsError(DataError, NoEstimateError):
    """There are too few events to answer: a fault of the data, and so no estimate."""


class ResultWarning(UserWarning):
    """A result was returned, but there is something to know before trusting it."""


def warn(message: str) -> None:
    """Give a `ResultWarning` that points at the user's own line, not at one of ours."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("nhpp_lab."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ResultWarning, stacklevel=level)
