"""From strokes to a model: sampling, weighting, the methods and anchors."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
