"""TIFF in its dialects: plain, ImageJ, OME, Micro-Manager, slides and electron microscopes."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
