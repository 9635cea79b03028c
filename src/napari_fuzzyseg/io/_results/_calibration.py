"""Settles the calibration of a result from all that a caller can give."""

import dataclasses
import math
import os
from collections.abc import Mapping
from contextlib import closing, suppress
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from napari_fuzzyseg._core import Calibration, Stack, physical_sizes
from napari_fuzzyseg.segment import Result, inputs_of

from .._images import SourceImage, open_reader, read_image
from .._refusals import existing

# Of a file with more scenes, none is taken for the source unless the caller names it.
MOST_SCENES_COMPARED = 32

Source = SourceImage | str | os.PathLike[str]


def calibration_of(
    result: Result,
    calibration: Calibration | None = None,
    spacing: Mapping[str, float] | None = None,
    source: Source | None = None,
    scene: str | None = None,
) -> Calibration:
    """`calibration`, or else the source's under what predict was given; `spacing` goes first."""
    inputs = inputs_of(result)
    if calibration is None:
        calibration = _of_source(source, scene, inputs.whole_image)
        spacing = inputs.spacing if spacing is None else spacing
        if inputs.channel_names and inputs.channel_names != calibration.channel_names:
            calibration = dataclasses.replace(calibration, channel_names=inputs.channel_names)
    calibration = checked(calibration, result.axes)
    sizes = calibration.spacing | physical_sizes(spacing, result.axes)
    return dataclasses.replace(calibration, spacing=sizes)


def checked(calibration: Calibration, axes: str) -> Calibration:
    """In plain numbers, with steps along these axes only. A plane may still have a depth."""
    if not isinstance(calibration, Calibration):
        raise ValueError(
            f"calibration must be that of an image, as in read_image(path).calibration, not "
            f"{type(calibration).__name__}. Give sizes by axis as spacing=."
        )
    position = {str(axis).upper(): float(at) for axis, at in calibration.position.items()}
    if not set(position) <= set("TZYX") or not all(map(math.isfinite, position.values())):
        raise ValueError(f"A position needs finite numbers along T, Z, Y or X, not {position}.")
    sizes = physical_sizes(calibration.spacing, axes)
    return dataclasses.replace(calibration, spacing=sizes, position=position)


def under_affine(calibration: Calibration, affine: ArrayLike, axes: str) -> Calibration:
    """What the formats can hold of an affine: the length of a step, and the first pixel's place.

    An axis of unknown size stays so, whatever number stands in for it in the matrix.
    """
    matrix, side = np.asarray(affine, float), len(axes) + 1
    if matrix.shape != (side, side) or not np.isfinite(matrix).all():
        raise ValueError(f"For the axes {axes}, affine must be {side} x {side} finite numbers.")
    known = {axis: axes.index(axis) for axis in calibration.spacing}
    sizes = {axis: float(np.linalg.norm(matrix[:-1, i])) for axis, i in known.items()}
    position = calibration.position | {axis: float(matrix[i, -1]) for axis, i in known.items()}
    return checked(dataclasses.replace(calibration, spacing=sizes, position=position), axes)


def path_of(source: Source | None) -> Path | None:
    if source is None:
        return None
    return Path(source.path if isinstance(source, SourceImage) else source).resolve()


def _of_source(source: Source | None, scene: str | None, image: Stack) -> Calibration:
    """Nothing is taken for a crop or a coarser level, whose place and size differ."""
    if source is None:
        return Calibration()
    opened = [source] if isinstance(source, SourceImage) else _scenes(Path(source), scene, image)
    found = [own.calibration for own in opened if _has_grid_of(own, image)]
    if not found:
        return Calibration()
    # Where several scenes could be the source, only what they all say is known.
    first = found[0]
    agreed = {
        field.name: getattr(first, field.name)
        for field in dataclasses.fields(first)
        if all(getattr(own, field.name) == getattr(first, field.name) for own in found)
    }
    return Calibration(**agreed)


def _scenes(path: Path, scene: str | None, image: Stack) -> list[SourceImage]:
    def read(which: int | str) -> list[SourceImage]:
        # As the file names its axes, or as the caller of predict did.
        for axes in None, image.axes:
            with suppress(ValueError):  # A source need not be an image that can be read.
                opened = read_image(path, axes=axes, scene=which)
                if axes or _has_grid_of(opened, image):
                    return [opened]
        return []

    if scene is not None:
        return read(scene)
    count = _count_scenes(path)
    return [own for n in range(count) for own in read(n)] if count <= MOST_SCENES_COMPARED else []


def _count_scenes(path: Path) -> int:
    with suppress(ValueError), closing(open_reader(existing(path))) as reader:
        return len(reader.scene_names)
    return 0


def _has_grid_of(source: SourceImage, image: Stack) -> bool:
    sizes = Stack(source.pixels[0], source.axes).sizes
    return all(sizes[axis] == image.sizes[axis] for axis in "TZYX")
