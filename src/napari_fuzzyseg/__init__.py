"""Fuzzy pixel classification with prototype methods."""

import lazy_loader

# Loaded on first use, so that `fuzzyseg --help` and napari's start do not wait for Numba.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
