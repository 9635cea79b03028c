"""Sample images with ready strokes."""

from ._grain import synthetic_grain
from ._immunohistochemistry import immunohistochemistry
from ._sample import Sample

__all__ = ["Sample", "immunohistochemistry", "synthetic_grain"]
