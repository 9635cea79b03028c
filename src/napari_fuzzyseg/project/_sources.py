"""Finding the files of a project's images again, and reading them."""

import contextlib
import os
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import TYPE_CHECKING

import numpy as np

from napari_fuzzyseg import io
from napari_fuzzyseg._core import Array, Calibration, Stack

from ._fingerprint import fingerprint
from ._frame import Frame
from ._picture import Part, Picture

if TYPE_CHECKING:
    from napari_fuzzyseg.io import SourceImage


MOST_LAYERS = 8  # More channels share one layer, with a slider.
PRIMARIES = ["#ff0000", "#00ff00", "#0000ff", "#ffffff"]


def open_source(path: str | Path, scene: int) -> tuple["SourceImage", bool]:
    """A file's image, and whether the file names its axes. If not, the user must be asked."""
    try:
        return io.read_image(path, scene=scene), True
    except io.ChoiceError as question:
        if question.option != "axes":
            raise
        return io.read_image(path, axes=question.choices[0], scene=scene), False


def picture_of(source: "SourceImage", split: bool = True) -> Picture:
    """A file's image as a viewer should show it: in colour, or with a layer for each channel."""
    axes, names, name = source.axes, source.channel_names, io.image_stem(source.path)
    if len(source.scene_names) > 1:
        name += f" ({source.scene_names[source.scene]})"
    grid, count = axes.replace("C", ""), Stack(source.data, axes).sizes["C"]
    is_rgb = source.is_rgb and count in (3, 4)
    # Three bytes that say nothing of themselves are most often a photograph.
    is_plain = count == 3 and source.data.dtype == np.uint8 and not (names or source.channel_colors)
    colors = PRIMARIES if is_rgb or is_plain else source.channel_colors
    whole = Part(name, list(source.levels), False, str(source.path), None, names, source.scene)
    whole.scene_names, whole.color = (
        source.scene_names,
        colors[0] if colors and count == 1 else None,
    )
    if split and is_rgb and source.data.dtype == np.uint8:
        parts, axes = [replace(whole, levels=channels_last(source), rgb=True)], grid + "C"
    elif split and 1 < count <= MOST_LAYERS:
        parts, axes = [], grid
        for index in range(count):
            part = replace(
                whole, levels=channel_of(source, index), channel=index, channel_count=count
            )
            part.name = f"{name}: {names[index] if names else index + 1}"
            part.channel_names, part.color = (
                names and [names[index]],
                colors[index] if colors else None,
            )
            parts.append(part)
    else:
        parts = [whole]
    return Picture(
        parts, axes, Frame.calibrated(source.calibration, grid if parts[0].rgb else axes)
    )


def channel_of(source: "SourceImage", channel: int) -> list[Array]:
    return [level[(slice(None),) * source.axes.index("C") + (channel,)] for level in source.levels]


def channels_last(source: "SourceImage") -> list[Array]:
    order = [source.axes.index(axis) for axis in source.axes.replace("C", "") + "C"]
    return [level.transpose(order) for level in source.levels]


def levels_in_file(part: Part, axes: str, shape: tuple[int, ...]) -> tuple[list[Array], list[str]]:
    """The lazy pyramid that a layer of these axes and shape was made from; the file's scenes."""
    path, channel = str(part.path), part.channel
    source, axes_known = open_source(path, part.scene)
    levels: list[Array] = list(source.levels)
    if channel is not None and "C" in source.axes:
        if channel >= source.data.shape[source.axes.index("C")]:
            raise ValueError(f"{path} has no channel {channel + 1}.")
        levels = channel_of(source, channel)
    elif len(shape) > source.data.ndim:  # Other readers keep axes of length 1.
        levels = list(io.read_image(path, axes=axes, scene=part.scene).levels)
    elif part.rgb and axes_known and "C" in source.axes:
        levels = channels_last(source)
    if levels[0].shape != shape:
        raise ValueError(f"{path} has shape {levels[0].shape}, but the project needs {shape}.")
    return levels, source.scene_names


def calibration_of(picture: Picture) -> Calibration:
    """That of the image's file, unless its layer has been given another size or place."""
    first, own, axes = picture.parts[0], picture.calibration, picture.layer_axes
    with contextlib.suppress(ValueError, OSError):
        if first.path:
            source, axes_known = open_source(first.path, first.scene)
            if not axes_known:
                source = io.read_image(first.path, axes=picture.part_axes, scene=first.scene)
            stated, grid = source.calibration, Stack(source.data, source.axes)
            untouched = (Frame.calibrated(c, axes) for c in (stated, Calibration()))
            same_grid = (grid.grid_axes, grid.grid_shape) == (
                picture.grid_axes,
                picture.strokes.shape,
            )
            if same_grid and picture.frame in untouched:
                return replace(own, spacing=stated.spacing, position=stated.position)
    return own


def is_in_its_file(part: Part, axes: str) -> bool:
    """Whether reading the part's file gives its pixels. A layer may have changed since."""
    if not part.path or not Path(part.path).exists():
        return False
    try:
        found = levels_in_file(part, axes, part.shape)[0][0]
        held = part.levels[0]
        if isinstance(held, np.ndarray):
            return np.array_equal(np.asarray(found), held, equal_nan=held.dtype.kind == "f")
        return fingerprint(found) == fingerprint(held)
    except (ValueError, OSError):
        return False


def relative_path(path: str, folder: Path) -> str | None:
    try:
        return Path(os.path.relpath(Path(path).resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return None


def find_file(absolute: str, relative: str | None, folder: Path) -> Path | None:
    """Where it lies relative to the project, else where it was, else beside the project."""
    places = [folder / relative] if relative else []
    places += [Path(absolute), folder / PureWindowsPath(absolute).name]
    return next((place.resolve() for place in places if place.is_file() or place.is_dir()), None)
