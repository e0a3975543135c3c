"""Where the lessons and the data sets are, and how a user's file is written."""

import os
from pathlib import Path

UPLOAD_VARIABLE = "NHPP_LAB_UPLOAD_MB"  # how the launcher tells its kernels the largest upload


def bundled(folder: str) -> Path:
    """Return the path of `course` or `datasets`: inside a wheel, or beside a checkout."""
    package = Path(__file__).parent
    installed = package / "_bundled" / folder
    return installed if installed.is_dir() else package.parent / folder


def write_whole(path: Path, content: bytes, *, over: bytes | None = None) -> None:
    """Write a file so that an interruption leaves all of it, or what was there before.

    The file must not exist, or must still hold `over`. Otherwise this raises `FileExistsError`.
    """
    part = path.with_name(f".{os.getpid()}.part")
    try:
        with part.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if os.path.lexists(path) and (over is None or path.read_bytes() != over):
            raise FileExistsError(0, f"{path.name} was written meanwhile", str(path))
        part.replace(path)
    finally:
        part.unlink(missing_ok=True)
