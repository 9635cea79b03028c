"""Single objects of a class, and measurements of objects and classes."""

import lazy_loader

__getattr__, __dir__, _ = lazy_loader.attach_stub(__name__, __file__)
# The stub's other names serve this project's own packages, and may change.
__all__ = ["Objects", "Polygon", "find_objects"]
