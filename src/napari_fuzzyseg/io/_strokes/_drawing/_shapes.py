"""From drawn shapes with classes, as QuPath and ImageJ keep them, to labels."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from ..._refusals import FileError, warn
from .._limits import MAX_OUTLINE, require_few_shapes
from .._target import ImportedStrokes, Target
from ._outlines import Area, along, length_of
from ._sparse import Dots, Mark, labels_of

LARGEST_COORDINATE = 2**31
# The boxes around filled shapes may cover the image this many times, or this many pixels.
MAX_COVER, MAX_COVER_PIXELS = 64, 2**31

ShapeKind = Literal["area", "union", "line", "points"]


class Shape(NamedTuple):
    kind: ShapeKind
    paths: list[np.ndarray]  # of (x, y); a line and points have one
    plane: tuple[int, int]  # T, Z
    name: str  # of the class; empty if it has none
    color: str | None


def strokes_from(shapes: Sequence[Shape], target: Target, file: str) -> ImportedStrokes:
    shapes = [shape for shape in shapes if sum(map(len, shape.paths))]
    require_few_shapes(len(shapes), file)
    classified = [shape for shape in shapes if shape.name]
    if not classified:
        raise FileError(f"{file} holds no shape to train on. Draw some, and export them again.")
    _require_sane(classified, file)
    ids = target.ids_for((shape.name for shape in classified), file)
    marks = _on_image([_mark(shape, ids[shape.name]) for shape in classified], target, file)
    if len(classified) < len(shapes):
        count = len(shapes) - len(classified)
        warn(f"{count} of the {len(shapes)} shapes in {file} have no class, and are left out.")
    colors = {ids[shape.name]: shape.color for shape in reversed(classified) if shape.color}
    names = {number: name for name, number in ids.items()}
    return ImportedStrokes(
        labels_of(marks, target, max(names)), names, dict(sorted(colors.items()))
    )


def _require_sane(shapes: Sequence[Shape], file: str) -> None:
    outline = 0.0
    for shape in shapes:
        largest = np.abs(np.concatenate([[shape.plane], *shape.paths], dtype=float)).max()
        if not largest < LARGEST_COORDINATE:
            raise FileError(
                f"A shape of class {shape.name!r} in {file} has the coordinate {largest:g}. "
                "Delete that shape, and export again."
            )
        if shape.kind != "points":
            outline += sum(length_of(path) for path in shape.paths)
        if outline > MAX_OUTLINE:
            raise FileError(
                f"The outlines in {file} are longer than the limit of {MAX_OUTLINE:,} pixels. "
                "Export fewer shapes, or export a label TIFF."
            )


def _mark(shape: Shape, number: int) -> Mark:
    if shape.kind in ("area", "union"):
        return Area(shape.paths, shape.plane, number, unite=shape.kind == "union")
    points = along(shape.paths[0]) if shape.kind == "line" else shape.paths[0]
    pixels = np.empty((len(points), 4), np.int32)
    pixels[:, :2], pixels[:, 2:] = shape.plane, np.floor(points[:, ::-1])
    return Dots(pixels, number)


def _on_image(marks: list[Mark], target: Target, file: str) -> list[Mark]:
    """The marks that touch the image, large areas first, so that what is drawn inside shows."""
    bounds, sizes = np.array([mark.bounds for mark in marks]), list(target.sizes.values())
    outside = np.asarray(((bounds[:, 0] >= sizes) | (bounds[:, 1] <= 0)).any(axis=1))
    if outside.all():
        t, z, y, x = bounds[0, 0]
        raise target.misfit(
            file, f"has all its shapes outside the image (one at x={x}, y={y}, z={z}, t={t})"
        )
    covers = np.diff(bounds.clip(0, sizes), axis=1)[:, 0].prod(axis=1, dtype=float)
    covers *= [isinstance(mark, Area) for mark in marks]
    if covers.sum() > max(MAX_COVER * math.prod(sizes), MAX_COVER_PIXELS):
        raise FileError(
            f"The shapes in {file} cover the image more than the limit of {MAX_COVER} times. "
            "Delete the copies, and export again."
        )
    if outside.any():
        warn(
            f"{outside.sum()} of the {len(marks)} shapes in {file} lie outside "
            f"{target.path.name}. Check that they were drawn on this image, at full resolution."
        )
    return [marks[i] for i in np.argsort(-covers, kind="stable") if not outside[i]]
