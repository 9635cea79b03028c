"""Draws shapes, listed pixels and blocks as labels, at once or window by window."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
