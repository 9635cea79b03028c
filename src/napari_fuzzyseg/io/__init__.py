"""Files in and out: images, strokes, results and measurements."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._images import read_image
    from ._measure import measure
    from ._strokes import read_strokes
    from ._write import write_result

__all__ = ["measure", "read_image", "read_strokes", "write_result"]

_HOMES = {
    "measure": "._measure",
    "read_image": "._images",
    "read_strokes": "._strokes",
    "write_result": "._write",
}


def __getattr__(name: str) -> object:
    # Loaded on first use, so that a command imports only the libraries of its own formats.
    if name in _HOMES:
        return getattr(import_module(_HOMES[name], __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
