"""Opens image files lazily. Each format has a module with a `Reader`."""

from ._source import SourceImage, read_image

__all__ = ["SourceImage", "read_image"]
