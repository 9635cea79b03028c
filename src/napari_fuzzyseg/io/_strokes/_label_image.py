"""Strokes as an image whose values are class ids, or whose colours stand for classes."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from .._images import UNKNOWN_AXIS, OpenScene, Pixels, Scene, open_reader
from .._refusals import FileError
from ._colors import from_colors, from_palette, png_palette, tiff_palette
from ._limits import DENSE_PIXELS, MAX_ARRAY_BYTES, require_few_classes, require_small
from ._target import ImportedStrokes, Target


def read(path: Path, target: Target) -> ImportedStrokes:
    reader = open_reader(path)
    opened = OpenScene(path, 0, reader)
    if reader.format == "JPEG":
        raise FileError(
            f"{path.name} is a JPEG, whose compression changes values along every edge. Save the "
            "strokes as PNG or TIFF. If this is the image, give it before the strokes."
        )
    groups, extra = _fit(opened.get(), target, path.name)
    if reader.format == "PNG" and (palette := png_palette(path)):
        return from_palette(palette[0].reshape(target.shape), palette[1], target, path.name)
    if extra is None:
        labels, ids = _ids(Pixels(opened, 0, groups), target, path.name)
        colors = tiff_palette(path) if reader.format.endswith("TIFF") else {}
        return ImportedStrokes(labels, {}, {i: colors[i] for i in ids if i in colors})
    pixels = Pixels(opened, 0, [[extra], *groups])
    if pixels.dtype.kind == "f":  # Fuzzy labels, with a plane for each class.
        require_few_classes(pixels.shape[0], path.name)
        is_small = math.prod(pixels.shape) <= DENSE_PIXELS
        return ImportedStrokes(pixels[...] if is_small else pixels.as_dask("C" + target.axes))
    if opened.get().axes[extra] != "C" or pixels.shape[0] > 4:
        raise target.misfit(path.name, f"has shape {tuple(opened.get().levels[0].shape)}")
    require_small(4 * math.prod(target.shape), MAX_ARRAY_BYTES, path.name)
    return from_colors(pixels[...], target, path.name)


def _fit(scene: Scene, target: Target, name: str) -> tuple[list[list[int]], int | None]:
    """The stored axis for each axis of the grid, and the one of colours or classes, if any."""
    shape = list(scene.levels[0].shape)
    long = [i for i, size in enumerate(shape) if size > 1]
    extra = None
    if len(long) == sum(size > 1 for size in target.shape) + 1:
        extra = next((i for i in reversed(long) if scene.axes[i] == "C"), long[0])
        shape[extra] = 1
    # An image in an unusual order was named by its user, and its labels are stored like it.
    axes = scene.axes if target.axes.endswith("YX") else UNKNOWN_AXIS * len(shape)
    places = target.match(axes, shape)
    if places is None:
        raise target.misfit(name, f"has shape {tuple(scene.levels[0].shape)}")
    return [[places[axis]] if axis in places else [] for axis in target.axes], extra


def _ids(pixels: Pixels, target: Target, name: str) -> tuple[Any, list[int]]:
    if not target.is_small:
        return pixels.as_dask(target.axes), []  # Training checks the values as it meets them.
    labels = pixels[...]
    ids = np.unique(labels[labels != 0])
    wrong = ids[
        ~np.isfinite(ids) | (ids < 0) | (ids != np.floor(ids)) | (ids.astype(float) > 2**63)
    ]
    if len(wrong):
        raise FileError(
            f"{name} holds the value {wrong[0]}. Use 0 for not painted and whole numbers above 0 "
            "for classes. If this is the image, give it before the strokes."
        )
    require_few_classes(len(ids), name)
    if labels.dtype.kind not in "ui":
        labels = labels.astype(np.min_scalar_type(int(ids.max(initial=0))))
    return labels, [int(i) for i in ids]
