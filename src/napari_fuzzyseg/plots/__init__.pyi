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
