"""A labelling project: images, strokes, classes and settings. It needs no window."""

from ._project import Project
from ._reading import read_project

__all__ = ["Project", "read_project"]
