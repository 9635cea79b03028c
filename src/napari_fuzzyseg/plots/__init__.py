"""Matplotlib figures of a trained Segmenter. They need no screen, and leave pyplot alone."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._likeness import plot_class_likeness, plot_color_embedding
    from ._map import plot_component_planes, plot_map
    from ._patches import plot_patches
    from ._projection import plot_projection
    from ._relevance import plot_relevance_matrix, plot_relevances
    from ._report import write_report

__all__ = [
    "plot_class_likeness",
    "plot_color_embedding",
    "plot_component_planes",
    "plot_map",
    "plot_patches",
    "plot_projection",
    "plot_relevance_matrix",
    "plot_relevances",
    "write_report",
]


def __getattr__(name: str) -> object:
    # Loaded on first use, as the package's other modules need none of this.
    if name in __all__:
        module = {"write_report": "._report", "plot_patches": "._patches"}.get(name, "._views")
        return getattr(import_module(module, __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
