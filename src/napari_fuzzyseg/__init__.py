"""Fuzzy pixel classification with prototype methods."""

from typing import TYPE_CHECKING

from ._version import __version__

if TYPE_CHECKING:
    from .segment import Segmenter

__all__ = ["Segmenter", "__version__"]


def __getattr__(name: str) -> object:
    # Loaded on first use, so that `fuzzyseg --help` and napari's start do not wait for Numba.
    if name == "Segmenter":
        from .segment import Segmenter

        return Segmenter
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
