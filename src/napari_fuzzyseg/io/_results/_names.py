"""What results are called, and which files they may replace."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from ._formats import FORMATS, read_record

OUTPUTS = ("labels", "colors", "memberships", "uncertainty")
SUFFIXES = {name: format.SUFFIX for name, format in FORMATS.items()}
# The output of a label image with a number for each object.
OBJECTS = "objects"


def check_outputs(outputs: Sequence[str], format: str) -> list[str]:
    wanted = [outputs] if isinstance(outputs, str) else list(dict.fromkeys(outputs))
    if not wanted or not set(wanted) <= set(OUTPUTS):
        raise ValueError(f"Choose outputs out of {', '.join(OUTPUTS)}, not {wanted}.")
    if format not in SUFFIXES:
        raise ValueError(f"The format must be {' or '.join(SUFFIXES)}, not {format!r}.")
    return wanted


def result_paths(folder: Path, stem: str, outputs: Sequence[str], format: str) -> dict[str, Path]:
    wanted = check_outputs(outputs, format)
    if not stem or Path(f"{stem}_").name != f"{stem}_":
        raise ValueError(f"The stem must be a file name without a folder, not {stem!r}.")
    check_folder(folder)
    return {output: folder / f"{stem}_{output}{SUFFIXES[format]}" for output in wanted}


def check_folder(folder: Path) -> None:
    for path in (folder, *folder.parents):
        if path.is_file():
            raise ValueError(f"{path} is a file, so nothing can be written in it. Name a folder.")


class Inputs:
    """Files that must not be overwritten, under whatever name they are reached."""

    def __init__(self, paths: Iterable[Path]) -> None:
        real = {Path(os.path.realpath(path)) for path in paths}
        holders = real.union(*(path.parents for path in real))
        self._identities = {_identity(path) for path in holders} - {None}

    def protect(self, target: Path) -> None:
        if _identity(target) in self._identities:
            raise ValueError(f"Writing {target} would overwrite an input. Write somewhere else.")


def _identity(path: Path) -> object:
    try:
        status = path.stat()
    except OSError:
        return None
    # Some network file systems number no files.
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path)


def check_replaceable(path: Path, inputs: Iterable[Path]) -> None:
    Inputs(inputs).protect(path)
    if path.exists() and read_record(path) is None:
        raise ValueError(
            f"{path} exists and is not a result of fuzzyseg, so it is left alone. Move it, or "
            "write to another folder."
        )
    for format in FORMATS.values():
        if path.name.endswith(format.SUFFIX) and (added := format.foreign_file(path)):
            raise ValueError(
                f"{added} was added to an earlier result, and replacing that would delete it. "
                "Move it out, or write to another folder."
            )


def is_result(path: Path) -> bool:
    kinds = *OUTPUTS, OBJECTS
    endings = tuple(f"_{kind}{suffix}" for kind in kinds for suffix in SUFFIXES.values())
    return path.name.endswith(endings) and read_record(path) is not None
