"""For lecturers: copies of the course, and data for a class."""

from nhpp_lab.teaching.students import class_data

__all__ = ["class_data"]
