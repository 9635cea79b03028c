"""Training from strokes, the lazy result and the model file."""

from ._result import Result
from ._segmenter import Segmenter

__all__ = ["Result", "Segmenter"]
