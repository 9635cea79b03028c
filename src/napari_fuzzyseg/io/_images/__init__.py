"""Opens image files lazily. A format is one module with a `Reader`, and one row in `_formats`."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
