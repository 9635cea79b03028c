"""The image itself, with what the model makes of each pixel."""

from collections.abc import Collection

import numpy as np
from matplotlib.figure import Figure

from napari_fuzzyseg._core import Array
from napari_fuzzyseg._engine import Winners, classify_box, middle_window, winners_in
from napari_fuzzyseg.segment import Segmenter, model_of, stack_for

from ._common import add_legend, checked_prototypes, class_colors, new_figure, picture_of

LIT, DIMMED, STRANGE = (255, 240, 0, 110), (0, 0, 0, 150), (255, 0, 255, 200)
PIXEL_VIEWS = {
    "image": ("The image", "Of a large image or a stack, the middle."),
    "colors": ("Pixels in similarity colours", "Pixels that the model finds alike look alike."),
    "classes": ("Pixels by class", "Each pixel in the colour of its largest membership."),
    "unlike": ("Unlike anything painted", "Magenta pixels lie far from all painted prototypes."),
}


def plot_pixels(
    segmenter: Segmenter,
    image: Array,
    show: str | Collection[int] = "colors",
    axes: str | None = None,
) -> Figure:
    """Draw one plane of an image; of a large image or a stack, the middle.

    `show` is "image", "colors", "classes", "unlike", or the numbers of prototypes to light up.
    """
    if isinstance(show, str) and show not in PIXEL_VIEWS:
        raise ValueError(
            f"show must be prototype numbers or one of {', '.join(PIXEL_VIEWS)}, not {show!r}."
        )
    model, stack, figure = model_of(segmenter), stack_for(segmenter, image, axes), new_figure()
    box, title = middle_window(model, stack), "Pixels of the chosen prototypes"
    if not isinstance(show, str):
        lit = lit_overlay(winners_in(model, stack, 0, box), checked_prototypes(model, show))
        planes = [picture_of(model, stack, 0, box), lit]
    elif show == "colors":
        planes = [classify_box(model, stack, 0, box).colors[0]]
    elif show == "classes":
        labels = classify_box(model, stack, 0, box).labels[0]
        palette = np.vstack([np.zeros(3), class_colors(model)])
        planes = [palette[np.searchsorted(model.classes, labels, side="right")]]
        add_legend(figure, model)
    else:
        planes = [picture_of(model, stack, 0, box)]
        planes += [unlike_overlay(winners_in(model, stack, 0, box))] if show == "unlike" else []
    panel = figure.add_subplot(title=PIXEL_VIEWS[show][0] if isinstance(show, str) else title)
    for plane in planes:
        panel.imshow(plane)
    panel.set_axis_off()
    return figure


def lit_overlay(found: Winners, chosen: Collection[int]) -> np.ndarray:
    """RGBA that brightens the pixels of these prototypes, and dims the others."""
    lit = np.isin(found.prototype[0], list(chosen))
    return np.array([DIMMED, LIT], np.uint8)[lit.view(np.uint8)]


def unlike_overlay(found: Winners) -> np.ndarray:
    return (found.strangeness[0, ..., None] > 1) * np.array(STRANGE, np.uint8)
