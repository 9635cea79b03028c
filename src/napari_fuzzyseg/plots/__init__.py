"""Matplotlib figures of a trained Segmenter. They need no screen, and leave pyplot alone."""

import lazy_loader

__getattr__, __dir__, _ = lazy_loader.attach_stub(__name__, __file__)
# The stub's other names serve this project's own packages, and may change.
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
