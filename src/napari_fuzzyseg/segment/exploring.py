"""Looking at an image before anything is painted."""

from ._exploring import explore

__all__ = ["explore"]
