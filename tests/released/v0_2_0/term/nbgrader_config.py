# Settings for nbgrader. Run its commands in this folder.
c = get_config()

c.CourseDirectory.course_id = 'term'

# What takes the place of a solution. nbgrader's own stub raises an error.
c.ClearSolutions.code_stub = {"python": "# YOUR CODE HERE, or in place of each ... above"}

# A cell that runs for longer than this many seconds is interrupted, and marking goes on.
c.Execute.timeout = 30
