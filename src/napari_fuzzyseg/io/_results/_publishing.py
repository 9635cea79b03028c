"""Gives finished images their names, in place of earlier results."""

import os
import time
from collections.abc import Iterable, Mapping
from pathlib import Path

# Virus scanners and indexers hold a new file for a moment. These are the seconds between tries.
PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8)


def require_closed(paths: Iterable[Path]) -> None:
    """Windows cannot replace what a program has open. Renaming a path to itself finds that out."""
    for path in paths:
        if os.path.lexists(path):
            _move(path, path, path)


def publish(wholes: Mapping[Path, Path]) -> None:
    """Move each whole image to its path. An earlier folder goes beside the new one's old place."""
    require_closed(wholes)  # All first, lest new labels stand beside old colours.
    for path, whole in wholes.items():
        if whole.is_file():
            with whole.open("r+b") as file:
                os.fsync(file.fileno())
        if whole.is_file() or not os.path.lexists(path):
            _move(whole, path, path)
            continue
        # A folder cannot be renamed onto another.
        earlier = whole.with_name(f"replaced-{os.urandom(4).hex()}")
        _move(path, earlier, path)
        try:
            _move(whole, path, path)
        except BaseException:
            earlier.replace(path)
            raise


def _move(old: Path, new: Path, result: Path) -> None:
    for pause in (*PAUSES, None):
        try:
            old.replace(new)
        except PermissionError as error:
            if pause is None:
                raise PermissionError(
                    error.errno,
                    f"{result} cannot be replaced: it is open in a program, or protected. Close "
                    "it (in napari, remove its layers) and run this again, or write to another "
                    "folder.",
                ) from error
            time.sleep(pause)
        else:
            return
