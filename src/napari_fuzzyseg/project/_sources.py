"""Finding the files of a project's images again, and reading them."""

import contextlib
import os
from pathlib import Path, PureWindowsPath
from typing import TYPE_CHECKING, Any

import numpy as np

from napari_fuzzyseg import io
from napari_fuzzyseg._core import AxesError

from ._fingerprint import fingerprint
from ._picture import Part

if TYPE_CHECKING:
    from napari_fuzzyseg.io import SourceImage


def open_source(path: str | Path, scene: int) -> tuple["SourceImage", bool]:
    """A file's image, and whether the file names its axes. If not, they are placeholders."""
    with contextlib.suppress(AxesError):
        return io.read_image(path, scene=scene), True
    for axes in ("YX", "ZYX", "CZYX"):
        with contextlib.suppress(AxesError):
            return io.read_image(path, axes=axes, scene=scene), False
    return io.read_image(path, axes="TCZYX", scene=scene), False


def channel_of(source: "SourceImage", channel: int) -> list[Any]:
    return [level[(slice(None),) * source.axes.index("C") + (channel,)] for level in source.levels]


def levels_in_file(
    path: str | Path, scene: int, axes: str, channel: int | None, shape: tuple[int, ...]
) -> tuple[list[Any], list[str]]:
    """The lazy pyramid that a layer of these axes and shape was made from; the file's scenes."""
    source = open_source(path, scene)[0]
    levels = source.levels
    if channel is not None and "C" in source.axes:
        if channel >= source.data.shape[source.axes.index("C")]:
            raise ValueError(f"{path} has no channel {channel + 1}.")
        levels = channel_of(source, channel)
    elif len(shape) > source.data.ndim:  # Other readers keep axes of length 1.
        levels = io.read_image(path, axes=axes, scene=scene).levels
    if levels[0].shape != shape:
        raise ValueError(f"{path} has shape {levels[0].shape}, but the project needs {shape}.")
    return list(levels), source.scene_names


def is_in_its_file(part: Part, axes: str) -> bool:
    """Whether reading the part's file gives its pixels. A layer may have changed since."""
    if not part.path or not Path(part.path).exists():
        return False
    try:
        found = levels_in_file(part.path, part.scene, axes, part.channel, part.shape)[0][0]
        held = part.levels[0]
        if isinstance(held, np.ndarray):
            return np.array_equal(found.compute(), held, equal_nan=held.dtype.kind == "f")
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
