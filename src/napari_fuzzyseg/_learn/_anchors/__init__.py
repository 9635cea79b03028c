"""Anchors: prototypes that have a place as well as a look, and so belong to one image."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
