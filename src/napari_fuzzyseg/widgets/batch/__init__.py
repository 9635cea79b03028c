"""The Folder panel: runs the model on many files, and shows the most doubtful."""

import lazy_loader

__getattr__, __dir__, _ = lazy_loader.attach_stub(__name__, __file__)
__all__: list[str] = []
