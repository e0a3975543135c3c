"""The former home of `read`, which is in `nhpp_lab.reading`."""

from nhpp_lab._moved import moved

__all__ = ["read"]  # noqa: F822
__getattr__ = moved(__name__, read="nhpp_lab.reading")
