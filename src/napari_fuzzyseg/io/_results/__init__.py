"""Writes results as OME-TIFF or OME-Zarr. `_write` leads; this imports nothing, to stay quick."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
