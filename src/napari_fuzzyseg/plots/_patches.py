"""Pieces of the image that are typical of some prototypes."""

from collections.abc import Collection
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from napari_fuzzyseg.features import Box
from napari_fuzzyseg.segment import Segmenter
from napari_fuzzyseg.segment._axes import Stack
from napari_fuzzyseg.segment._model import Model
from napari_fuzzyseg.segment._winners import Winners, typical_pixels, window_around, winners_in

from ._common import display_colors, new_figure

PATCHES, SIDE = 6, 41


def plot_patches(
    segmenter: Segmenter, image: Any, prototypes: Collection[int], axes: str | None = None
) -> Figure:
    """Patches around the pixels most like these prototypes, from the middle of the image."""
    model, stack = segmenter._model, segmenter._checked(image, axes, None)
    if not set(prototypes) <= set(range(len(model.prototypes))):
        raise ValueError(f"prototypes must be numbers from 0 to {len(model.prototypes) - 1}.")
    depth, height, width = stack.volume
    box = window_around(model, stack, (depth // 2, height // 2, width // 2))
    return patches_figure(model, stack, (0, box), winners_in(model, stack, 0, box), prototypes)


def patches_figure(
    model: Model, image: Stack, window: tuple[int, Box], found: Winners, chosen: Collection[int]
) -> Figure:
    (time, (z, rows, columns)), figure = window, new_figure(PATCHES, 1.1)
    for number, (y, x) in enumerate(typical_pixels(found, chosen, PATCHES, SIDE), 1):
        y, x = y + rows.start, x + columns.start
        top, left = max(0, y - SIDE // 2), max(0, x - SIDE // 2)
        bottom, right = min(top + SIDE, image.volume[1]), min(left + SIDE, image.volume[2])
        scores = model.channels.standardise(
            image.read(time, (z, slice(top, bottom), slice(left, right)))
        )
        axes = figure.add_subplot(1, PATCHES, number)
        axes.imshow(display_colors(model, np.moveaxis(scores[:, 0], 0, -1)))
        axes.plot(x - left, y - top, "o", markersize=7, color="yellow", fillstyle="none")
        axes.set_axis_off()
    return figure
