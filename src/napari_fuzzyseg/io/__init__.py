"""Files in and out: images, strokes, results and measurements."""

import lazy_loader

__getattr__, __dir__, _ = lazy_loader.attach_stub(__name__, __file__)
# The stub's other names serve this project's own packages, and may change.
__all__ = ["measure", "read_image", "read_strokes", "write_objects", "write_result"]
