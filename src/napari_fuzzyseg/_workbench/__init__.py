"""The live session: images, strokes, training and results. It needs neither napari nor Qt."""

import lazy_loader

__getattr__, __dir__, _ = lazy_loader.attach_stub(__name__, __file__)
__all__: list[str] = []
