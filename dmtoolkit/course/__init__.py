"""What the lessons need: a check for their exercises."""

from dmtoolkit.course.exercises import check

__all__ = ["check"]
