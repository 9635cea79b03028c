"""Objects and class areas of the image in view, as tables that know when they are out of date."""

import lazy_loader

__getattr__, __dir__, _ = lazy_loader.attach_stub(__name__, __file__)
__all__: list[str] = []
