"""Strokes as an image whose values are class ids, or whose colours stand for classes."""

from pathlib import Path
from typing import Any

import numpy as np

from .._images._formats import open_reader
from .._images._pixels import OpenScene, Pixels
from .._images._scene import UNKNOWN_AXIS, Scene
from .._refusals import FileError
from ._colors import from_colors, from_palette, palette_of
from ._limits import require_few_classes, require_small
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
    if palette := palette_of(path, reader.format):
        indices, colors = palette
        if indices is None:
            indices = Pixels(opened, 0, groups)
        return from_palette(np.asarray(indices).reshape(target.shape), colors, target, path.name)
    if extra is None:
        return ImportedStrokes(_ids(Pixels(opened, 0, groups), target, path.name))
    pixels = Pixels(opened, 0, [[extra], *groups])
    if pixels.dtype.kind == "f":  # Fuzzy labels, with a plane for each class.
        return ImportedStrokes(
            pixels[...] if target.is_small else pixels.as_dask("C" + target.axes)
        )
    if opened.get().axes[extra] != "C" or pixels.shape[0] > 4:
        raise target.misfit(path.name, f"has shape {tuple(opened.get().levels[0].shape)}")
    require_small(4 * int(np.prod(target.shape, dtype=object)) // 4, path.name)
    return from_colors(pixels[...], target, path.name)


def _fit(scene: Scene, target: Target, name: str) -> tuple[list[list[int]], int | None]:
    """The stored axis for each axis of the grid, and the one of colours or classes, if any."""
    shape = tuple(scene.levels[0].shape)
    long = [i for i, size in enumerate(shape) if size > 1]
    wanted = {axis: size for axis, size in zip(target.axes, target.shape, strict=True) if size > 1}
    extra = None
    if len(long) == len(wanted) + 1:
        channels = [i for i in long if scene.axes[i] == "C"]
        extra = (channels or [i for i in long if scene.axes[i] == UNKNOWN_AXIS] or long)[
            -1 if channels else 0
        ]
        long.remove(extra)
    # Names count where they all match. Programs often call time Z, so otherwise order does.
    if sorted(scene.axes[i] for i in long) == sorted(wanted):
        long.sort(key=lambda i: target.axes.index(scene.axes[i]))
    if [shape[i] for i in long] != list(wanted.values()):
        raise target.misfit(name, f"has shape {shape}")
    places = dict(zip(wanted, long, strict=True))
    return [[places[axis]] if axis in places else [] for axis in target.axes], extra


def _ids(pixels: Pixels, target: Target, name: str) -> Any:
    if not target.is_small:
        return pixels.as_dask(target.axes)  # Training checks the values as it meets them.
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
    if labels.dtype.kind in "ui":
        return labels
    return labels.astype(np.min_scalar_type(int(ids.max(initial=0))))
