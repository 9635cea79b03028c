"""A labelling project: images, strokes, classes and settings. It needs no window."""

import lazy_loader

__getattr__, __dir__, _ = lazy_loader.attach_stub(__name__, __file__)
# The stub's other names serve this project's own packages, and may change.
__all__ = ["Project", "read_project"]
