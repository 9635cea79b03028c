"""Telling images apart cheaply, and finding their files again."""

import hashlib
import os
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from ._picture import Part

PROBE_SIDE = 48


def fingerprint(array: Any) -> str:
    """A hash of the shape and of a small box in the middle, which is all that is read."""
    box = tuple(slice(max(0, (n - PROBE_SIDE) // 2), (n + PROBE_SIDE) // 2) for n in array.shape)
    if len(box) > 3:
        box = (*(slice(n // 2, n // 2 + 1) for n in array.shape[:-3]), *box[-3:])
    pixels = np.asarray(array[box], "<f8")
    return hashlib.sha256(
        f"{[int(n) for n in array.shape]}".encode() + pixels.tobytes()
    ).hexdigest()[:24]


def levels_in_file(path: str | Path, channel: int | None, shape: tuple[int, ...]) -> list[Any]:
    """The lazy pyramid that a layer of this shape was made from."""
    from napari_fuzzyseg.io import read_image

    source = read_image(path)
    levels = list(getattr(source, "levels", None) or [source.data])
    if channel is not None and "C" in source.axes:
        levels = [level[(slice(None),) * source.axes.index("C") + (channel,)] for level in levels]
    if levels[0].shape != shape:
        raise ValueError(f"{path} has shape {levels[0].shape}, but the project needs {shape}.")
    return levels


def is_in_its_file(part: Part) -> bool:
    """Whether reading the part's file gives its pixels. A layer may have changed since."""
    try:
        found = levels_in_file(part.path or "", part.channel, part.shape)[0] if part.path else None
        return found is not None and fingerprint(found) == fingerprint(part.levels[0])
    except (ValueError, OSError, IndexError):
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
    return next((place.resolve() for place in places if place.exists()), None)
