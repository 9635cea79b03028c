"""Finds the images that files, folders and patterns stand for."""

import glob
import os
import warnings
from collections.abc import Sequence
from pathlib import Path

from napari_fuzzyseg.io import image_stem, is_image, is_result, read_image


def find_images(
    names: Sequence[str | Path], axes: str | None = None, stacks: bool = False
) -> list[Path]:
    """Each image once. A name that leads to nothing is kept, to fail in its turn.

    A folder stands for the images in it. It is one image if `stacks` says so, or if `axes` starts
    with a Z or T that its files lack.
    """
    found: dict[str, Path] = {}
    for name in names:
        path = Path(os.path.expanduser(name))  # noqa: PTH111 (pathlib's fails on "~$name")
        # A file that exists is taken at its word, even with [brackets] in its name.
        if not os.path.lexists(path):
            images = _matches(str(path), stacks) or _matches(str(path).replace("[", "[[]"), stacks)
        elif _is_plain_folder(path) and not stacks:
            images = _images_in(path)
            images = [path] if _are_slices(images, axes) else images
        else:
            images = [path]
        for image in images or [path]:
            found.setdefault(os.path.realpath(image), image)
    return list(found.values())


def stem_of(path: Path) -> str:
    whole = Path(os.path.abspath(path))  # noqa: PTH100 (a link keeps its own name)
    stem = image_stem(whole)
    return stem if stem != whole.name or whole.is_dir() else whole.stem


def require_image(path: Path) -> None:
    if not path.exists() and not any(map(Path.is_file, path.parents)):  # Else the reader says why.
        raise ValueError("There is no such file, and no image matches it. Check the path.")
    if _is_plain_folder(path) and not _images_in(path):
        raise ValueError(
            "This folder holds no images. To look in its subfolders, give a pattern in quotes, "
            f"such as '{path / '**' / '*.tif'}'."
        )


def _matches(pattern: str, stacks: bool) -> list[Path]:
    paths = map(Path, sorted(glob.glob(pattern, recursive=True)))  # noqa: PTH207
    return [path for path in paths if _is_input(path) or (stacks and _images_in(path))]


def _images_in(folder: Path) -> list[Path]:
    try:
        return [entry for entry in sorted(folder.iterdir()) if _is_input(entry)]
    except OSError:
        return []


def _are_slices(images: list[Path], axes: str | None) -> bool:
    named = (axes or "").strip().upper()
    if len(images) < 2 or not named.startswith(("Z", "T")):
        return False
    try:
        with warnings.catch_warnings(action="ignore"):
            return len(read_image(images[0], scene=0).axes) == len(named) - 1
    except ValueError:
        return False


def _is_plain_folder(path: Path) -> bool:
    return path.is_dir() and not is_image(path.resolve())


def _is_input(path: Path) -> bool:
    return is_image(path) and not is_result(path)
