"""A labelling project: images, strokes, classes and settings. It needs no window."""

from ._file import read_project
from ._project import Project

__all__ = ["Project", "read_project"]
