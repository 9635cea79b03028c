"""Matplotlib figures of a trained Segmenter. They need no screen, and leave pyplot alone."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._likeness import plot_class_likeness, plot_color_embedding
    from ._map import plot_component_planes, plot_map
    from ._patches import plot_patches
    from ._pixels import plot_pixels
    from ._projection import plot_projection
    from ._relevance import plot_relevance_matrix, plot_relevances
    from ._report import write_report

__all__ = [
    "plot_class_likeness",
    "plot_color_embedding",
    "plot_component_planes",
    "plot_map",
    "plot_patches",
    "plot_pixels",
    "plot_projection",
    "plot_relevance_matrix",
    "plot_relevances",
    "write_report",
]

_HOMES = {
    "plot_class_likeness": "._likeness",
    "plot_color_embedding": "._likeness",
    "plot_component_planes": "._map",
    "plot_map": "._map",
    "plot_patches": "._patches",
    "plot_pixels": "._pixels",
    "plot_projection": "._projection",
    "plot_relevance_matrix": "._relevance",
    "plot_relevances": "._relevance",
    "write_report": "._report",
}


def __getattr__(name: str) -> object:
    # Loaded on first use: some figures need scikit-learn, which takes a second to import.
    if name in _HOMES:
        return getattr(import_module(_HOMES[name], __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
