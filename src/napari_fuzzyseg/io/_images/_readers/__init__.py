"""One module for each format but TIFF. Each is imported only when a file of its format is met."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
