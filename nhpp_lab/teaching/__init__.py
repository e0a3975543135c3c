"""For lecturers: copies of the course, data for a class, and assignments.

- The course in a learner's folder: `course`, which `editions` tells what is safe to replace.
- Assignments: `questions` finds the `cells`, `marked` makes nbgrader's notebook of them, and
  `assignment` writes it.
- Data for each student: `students`, and in an assignment, `project`.
"""

from nhpp_lab.teaching.project import own_data
from nhpp_lab.teaching.students import class_data

__all__ = ["class_data", "own_data"]
