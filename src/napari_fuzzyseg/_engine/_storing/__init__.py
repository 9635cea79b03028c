"""Runs all tiles of an image into arrays that can be stored, and resumes a stopped run."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
