"""What the kernels of prediction are written with, and how they are compiled, kept and called."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
