"""Reads strokes that were painted in other programs. Each format has a module with `read`."""

from ._read import ImportedStrokes, read_strokes

__all__ = ["ImportedStrokes", "read_strokes"]
