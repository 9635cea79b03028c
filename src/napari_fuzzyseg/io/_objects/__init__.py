"""Objects as files: a table, a label image, GeoJSON for QuPath and ROIs for Fiji."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
