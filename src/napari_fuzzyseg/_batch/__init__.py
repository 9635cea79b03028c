"""Runs a model on many images: the one folder runner, for the command and the window."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
