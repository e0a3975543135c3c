"""Where the lessons and the data sets are."""

from pathlib import Path

UPLOAD_VARIABLE = "NHPP_LAB_UPLOAD_MB"  # how the launcher tells its kernels the largest upload


def bundled(folder: str) -> Path:
    """Return the path of `course` or `datasets`: inside a wheel, or beside a checkout."""
    package = Path(__file__).parent
    installed = package / "_bundled" / folder
    return installed if installed.is_dir() else package.parent / folder
