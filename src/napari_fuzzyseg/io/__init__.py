"""Files in and out: images, strokes, results and measurements."""

import lazy_loader

# The stub's names load on first use, so a command imports only the libraries that it needs.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
