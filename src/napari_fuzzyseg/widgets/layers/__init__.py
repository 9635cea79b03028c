"""Between napari's layers and the project's images: notes, places, colours and files."""

import lazy_loader

__getattr__, __dir__, _ = lazy_loader.attach_stub(__name__, __file__)
__all__: list[str] = []
