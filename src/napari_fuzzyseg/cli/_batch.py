"""Finds the images that a command names, and works through them one by one."""

import glob
import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path

import typer

from ._terminal import note, report_failure, warnings_about

IMAGE_ENDING = re.compile(
    r"(\.ome)?\.(tiff?|tf[28]|btf|qptiff|svs|ndpi|lsm|png|jpe?g|czi|nd2|lif|zarr(\.zip)?)$", re.I
)
_ZARR_MARKS = ("zarr.json", ".zgroup", ".zarray")


def find_images(names: Sequence[str]) -> list[Path]:
    """Each image once. A name that leads to nothing is kept, to fail in its turn."""
    found: dict[str, Path] = {}
    for name in names:
        path = Path(os.path.expanduser(name))  # noqa: PTH111 (pathlib's fails on "~$name")
        # A file that exists is taken at its word, even with [brackets] in its name.
        if os.path.lexists(path):
            images = _images_in(path)
        else:
            images = _matches(str(path)) or _matches(str(path).replace("[", "[[]"))
        for image in images or [path]:
            found.setdefault(os.path.realpath(image), image)
    return list(found.values())


def stem_of(path: Path) -> str:
    name = Path(os.path.abspath(path)).name  # noqa: PTH100 (a link keeps its own name)
    return IMAGE_ENDING.sub("", name) or name if IMAGE_ENDING.search(name) else Path(name).stem


def for_each(images: Sequence[Path], work: Callable[[Path, str], None]) -> int:
    """Call work(image, title). A failure is reported, and counted, and the others go on."""
    failed = 0
    for number, image in enumerate(images, 1):
        try:
            _require_image(image)
            with warnings_about(image):
                count = f"{number}/{len(images)} " * (len(images) > 1)
                work(image, count + image.name)
        except ConnectionError:  # Without the cluster, no other image can succeed.
            raise
        except Exception as error:
            report_failure(error, image)
            failed += 1
    return failed


def finish(failed: int, total: int) -> None:
    if failed and total > 1:
        note(f"{failed} of {total} images failed.")
    if failed:
        raise typer.Exit(1)


def _require_image(path: Path) -> None:
    if not path.exists():
        raise ValueError("There is no such file, and no image matches it. Check the path.")
    if _is_plain_folder(path):
        raise ValueError(
            "This folder holds no images. To look in its subfolders, give a pattern in quotes, "
            f"such as '{path / '**' / '*.tif'}'."
        )


def _matches(pattern: str) -> list[Path]:
    paths = map(Path, sorted(glob.glob(pattern, recursive=True)))  # noqa: PTH207
    return [path for path in paths if _is_image(path)]


def _images_in(path: Path) -> list[Path]:
    if not _is_plain_folder(path):
        return [path]
    try:
        return [entry for entry in sorted(path.iterdir()) if _is_image(entry)]
    except OSError:
        return []


def _is_plain_folder(path: Path) -> bool:
    return path.is_dir() and not any(os.path.lexists(path / mark) for mark in _ZARR_MARKS)


def _is_image(path: Path) -> bool:
    """Hidden files, such as the "._" twins that macOS leaves, and earlier results are not."""
    from napari_fuzzyseg.io import is_result

    named = not _is_plain_folder(path) if path.is_dir() else IMAGE_ENDING.search(path.name)
    return bool(named) and not path.name.startswith(".") and not is_result(path)
