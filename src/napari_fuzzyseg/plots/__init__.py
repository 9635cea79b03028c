"""Matplotlib figures of a trained Segmenter. They need no screen, and leave pyplot alone."""

import lazy_loader

# The stub's names load on first use: some need scikit-learn, which is slow to import.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
