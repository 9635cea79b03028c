from ._version import __version__
from .segment import Segmenter

__all__ = ["Segmenter", "__version__"]
