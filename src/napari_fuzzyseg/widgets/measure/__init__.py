"""The Measure panel: tables of objects and class areas, linked with the picture."""

import lazy_loader

__getattr__, __dir__, _ = lazy_loader.attach_stub(__name__, __file__)
__all__: list[str] = []
