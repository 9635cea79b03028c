"""Every view of a model, in the order of the report and of the panel's menu."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from matplotlib.figure import Figure

from napari_fuzzyseg.segment import Segmenter

from ._likeness import plot_class_likeness, plot_color_embedding
from ._map import TITLES, plot_component_planes, plot_map
from ._projection import plot_projection
from ._relevance import plot_relevance_matrix, plot_relevances


class View(NamedTuple):
    title: str
    draw: Callable[[Segmenter], Figure]
    caption: str


_MAP_CAPTIONS = {
    "colors": "Each numbered disc is a prototype, in the colour that it gives its pixels.",
    "image": "Each prototype in the mean colour of its pixels in the image.",
    "labels": "Each prototype's share in each class. Several bars mark a transition.",
    "distance": "Bright prototypes lie far from their neighbours, at a border between groups.",
    "u-map": "The distance map, with a dot for the length of each link.",
    "distance-addition": "Prototypes of one group have similar shades.",
    "hits": "How much of the image each prototype stands for.",
    "error": "Bright prototypes stand for many pixels, or for pixels unlike them.",
    "ap": "Like hits, but each pixel is shared among the prototypes near it.",
    "glyphs": "Each prototype as a bar plot, one bar per component plane.",
}
_PROJECTION = "Dots are sampled pixels, stars are prototypes, and grey marks the class borders."
VIEWS = [
    *(
        View(TITLES[view], partial(plot_map, view=view), text)
        for view, text in _MAP_CAPTIONS.items()
    ),
    View("Component planes", plot_component_planes, "How each component changes across the map."),
    View("Projection in 2-D", plot_projection, _PROJECTION),
    View("Projection in 3-D", partial(plot_projection, dimensions=3), _PROJECTION),
    View("Relevances", plot_relevances, "What the model looks at. Correlated features share."),
    View(
        "Relevance matrix",
        plot_relevance_matrix,
        "Blue pairs count by their difference, and red ones by their sum.",
    ),
    View(
        "Colour embedding",
        plot_color_embedding,
        "Points near a line mean that colours are true to similarity.",
    ),
    View(
        "Classes that are alike",
        plot_class_likeness,
        "Dark pairs look alike, and are the easiest to confuse.",
    ),
]
