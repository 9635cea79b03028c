"""`read_strokes`: finds the format of a stroke file."""

import os
import zipfile
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path

from .._images import SourceImage, format_of
from .._refusals import FileError, existing, refusing
from ._archives import members_of
from ._target import ImportedStrokes, Target

_KINDS = {
    "label_image": "a label image",
    "ilastik": "an ilastik project",
    "imagej": "ImageJ ROIs",
    "json": "GeoJSON or a Labkit labeling",
}


def read_strokes(
    path: str | os.PathLike[str],
    image: SourceImage,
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
    file = existing(path)
    grid = dict(zip(image.axes, image.data.shape, strict=True))
    n_channels = grid.pop("C", 1)
    target = Target(
        Path(image.path or "the image"),
        "".join(grid),
        tuple(grid.values()),
        known_classes or {},
        1 if image.axes.endswith("C") else n_channels,
    )
    with refusing(file, "strokes"):
        kind = _kind_of(file)
    module = import_module(f"._{kind}", __package__)
    with refusing(file, _KINDS[kind]):
        return module.read(file, target)


def _kind_of(path: Path) -> str:
    if path.is_dir():
        return "label_image"
    with path.open("rb") as file:
        start = file.read(4096)
    if start.startswith(b"\x89HDF"):
        return "ilastik"
    if start.startswith(b"Iout"):
        return "imagej"
    if start.startswith(b"PK"):
        with zipfile.ZipFile(path) as archive:
            if members_of(archive, ".roi"):
                return "imagej"
            if members_of(archive, ".geojson"):
                return "json"
    if format_of(path):
        return "label_image"
    # Past a byte-order mark, blank space and the zeros of wide encodings.
    text = start.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")
    if text.startswith((b"{", b"[")) or start.startswith(b"\x1f\x8b"):
        return "json"
    if path.suffix.lower() in (".json", ".geojson", ".labeling"):
        return "json"  # Its reader can say where the text goes wrong.
    raise FileError(
        f"{path.name} is not a label image, ilastik project, Labkit labeling, GeoJSON file or "
        "ImageJ ROI set, or it is damaged. Export the strokes in one of these formats."
    )
