"""`read_strokes`: finds the format of a stroke file."""

import os
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Protocol

from napari_fuzzyseg._core import Array

from .._refusals import existing, refusing
from ._file import StrokeFile
from ._formats import FORMATS, refusal, refuse_by_name
from ._target import ImportedStrokes, Target


class Painted(Protocol):
    """The image that strokes were painted on. Only its grid and its name count."""

    @property
    def data(self) -> Array: ...

    @property
    def axes(self) -> str: ...

    @property
    def path(self) -> str | os.PathLike[str] | None: ...


def read_strokes(
    path: str | os.PathLike[str],
    image: Painted,
    *,
    known_classes: Mapping[int, str] | None = None,
) -> ImportedStrokes:
    """Read a label image, ilastik project, Labkit labeling, QuPath GeoJSON or ImageJ ROI set.

    Parameters
    ----------
    path : the file of strokes
    image : the image that they were painted on, as `read_image` returns it
    known_classes : names by id
        For formats that tell classes apart by name or colour. Pass the `class_names` of the
        files read so far, and a class has one id in all of them.

    Returns
    -------
    An object with `labels` (on the image's grid, 0 where nothing is painted; a NumPy array, or
    a lazy one above 2**26 pixels), `class_names` and `class_colors` (both by id).
    """
    if not all(hasattr(image, name) for name in ("data", "axes", "path")):
        raise ValueError(
            f"image must be what read_image returns, not {type(image).__name__}. "
            "Call read_strokes(path, read_image(image_path))."
        )
    file = StrokeFile(existing(path))
    grid = dict(zip(image.axes, image.data.shape, strict=True))
    n_channels = grid.pop("C", 1)
    # ImageJ counts the channels of 8-bit RGB as one plane, and those of deeper RGB as three.
    is_rgb = image.axes.endswith("C") or getattr(image, "is_rgb", False)
    target = Target(
        Path(image.path or "the image"),
        "".join(grid),
        tuple(grid.values()),
        known_classes or {},
        1 if is_rgb and image.data.dtype == "uint8" else n_channels,
        getattr(image, "scene_names", [""])[getattr(image, "scene", 0)],
    )
    with refusing(file.path, "strokes"):
        refuse_by_name(file)
        for format in (format for format in FORMATS if format.may_hold(file)):
            with refusing(file.path, format.title):
                strokes = import_module(f".{format.module}", __package__).read(file, target)
            if strokes is not None:
                return strokes
        raise refusal(file)
