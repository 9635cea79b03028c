"""Pieces of the image that are typical of some prototypes."""

from collections.abc import Collection

from matplotlib.figure import Figure

from napari_fuzzyseg._core import Array, Box, Stack
from napari_fuzzyseg._engine import Winners, middle_window, typical_pixels, winners_in
from napari_fuzzyseg._learn import Model
from napari_fuzzyseg.segment import Segmenter, model_of, stack_for

from ._common import checked_prototypes, new_figure, picture_of

PATCHES, SIDE = 6, 41


def plot_patches(
    segmenter: Segmenter, image: Array, prototypes: Collection[int], axes: str | None = None
) -> Figure:
    """Patches around the pixels most like these prototypes, from the middle of the image."""
    model, stack = model_of(segmenter), stack_for(segmenter, image, axes)
    chosen, box = checked_prototypes(model, prototypes), middle_window(model, stack)
    return patches_figure(model, stack, (0, box), winners_in(model, stack, 0, box), chosen)


def patches_figure(
    model: Model, image: Stack, window: tuple[int, Box], found: Winners, chosen: Collection[int]
) -> Figure:
    (time, (z, rows, columns)), figure = window, new_figure(PATCHES, 1.1)
    for number, (y, x) in enumerate(typical_pixels(found, chosen, PATCHES, SIDE), 1):
        y, x = y + rows.start, x + columns.start
        top, left = max(0, y - SIDE // 2), max(0, x - SIDE // 2)
        bottom, right = min(top + SIDE, image.volume[1]), min(left + SIDE, image.volume[2])
        axes = figure.add_subplot(1, PATCHES, number)
        axes.imshow(picture_of(model, image, time, (z, slice(top, bottom), slice(left, right))))
        for color, width in ("black", 2), ("yellow", 0.8):
            axes.plot(x - left, y - top, "o", ms=9, mew=width, color=color, fillstyle="none")
        axes.set_axis_off()
    if not figure.axes:
        figure.text(0.5, 0.5, "These prototypes have no pixel here.", ha="center", va="center")
    return figure
