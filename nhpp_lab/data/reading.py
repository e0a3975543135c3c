"""The former home of `read`, which is in `nhpp_lab.reading`."""

from nhpp_lab._moved import keep_moved

__all__: list[str] = []
__getattr__ = keep_moved(__name__, __all__)
