"""The formats of results. Each is one module, and one row here."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Protocol

import numpy as np

from napari_fuzzyseg._core import Array, Triple
from napari_fuzzyseg._engine import Pyramid

from . import _tiff, _zarr
from ._record import SOFTWARE, Description, Record


class Format(Protocol):
    SUFFIX: str
    # Whether `finish` makes a new file of the arrays. If not, their folder is the image.
    IS_ASSEMBLED: bool
    WIDEST_ID: np.dtype

    def pyramid_for(
        self, output: str, axes: str, sizes: dict[str, int], dtype: np.dtype, tile: Triple
    ) -> Pyramid:
        """The arrays to fill. Red, green and blue are given as three channels."""

    def finish(
        self,
        path: Path,
        pyramid: Pyramid,
        levels: Sequence[Array],
        description: Description,
        advance: Callable[[int], None],
    ) -> None:
        """Make the image at `path`. `advance` is told how many bytes of `levels` were taken."""

    def read_record(self, path: Path) -> Record:
        """May raise anything if the path holds no result in this format."""

    def foreign_file(self, path: Path) -> Path | None:
        """Something that others have put inside a result."""


FORMATS: dict[str, Format] = {"tiff": _tiff, "zarr": _zarr}


def read_record(path: Path) -> Record | None:
    """The record of a result, or None if this is any other file or folder."""
    for format in FORMATS.values():
        with suppress(Exception):  # Whatever cannot be read is not a result.
            record = format.read_record(path)
            if record["software"] == SOFTWARE:
                return record
    return None
