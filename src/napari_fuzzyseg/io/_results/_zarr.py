"""OME-Zarr 0.5. The arrays that a run has filled become an image by the metadata beside them."""

import json
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np

from napari_fuzzyseg._core import Array, Calibration
from napari_fuzzyseg._engine import Pyramid

from ._record import SOFTWARE, Description, Record

SUFFIX = ".ome.zarr"
IS_ASSEMBLED = False
WIDEST_ID = np.dtype(np.uint64)

_VERSION = "0.5"
_KINDS = {"T": "time", "C": "channel", "Z": "space", "Y": "space", "X": "space"}
_PRIMARIES = {"red": "#ff0000", "green": "#00ff00", "blue": "#0000ff"}
_OWN_PATH = re.compile(r"zarr\.json|\d+(/zarr\.json|/c(/\d+)*)?")
_LEFT_BY_FILE_BROWSERS = re.compile(r"\.DS_Store|\._.*|Thumbs\.db|desktop\.ini")

pyramid_for = Pyramid.of


def finish(
    path: Path,
    pyramid: Pyramid,
    levels: Sequence[Array],
    description: Description,
    advance: Callable[[int], None],
) -> None:
    name, calibration, record = description
    for stray in list(path.rglob("*.partial")):  # from a process that was killed in mid-chunk
        stray.unlink(missing_ok=True)
    labels = pyramid.output == "labels"
    multiscale = {
        "name": name,
        "axes": [_axis(axis, calibration.spacing) for axis in pyramid.axes],
        "datasets": [_dataset(pyramid, level, calibration) for level in range(len(levels))],
        "type": "nearest" if labels else "mean",
        "metadata": {"method": SOFTWARE, "version": record["version"]},
    }
    display = {"image-label": _legend(record)} if labels else {"omero": _channels(pyramid, record)}
    ome = {"version": _VERSION, "multiscales": [multiscale], **display}
    group = {"zarr_format": 3, "node_type": "group", "attributes": {"ome": ome, SOFTWARE: record}}
    (path / "zarr.json").write_text(json.dumps(group, indent=2), "ascii")


def read_record(path: Path) -> Record:
    return dict(json.loads((path / "zarr.json").read_bytes())["attributes"][SOFTWARE])


def foreign_file(path: Path) -> Path | None:
    for entry in path.rglob("*"):
        is_own = _OWN_PATH.fullmatch(entry.relative_to(path).as_posix())
        if not (is_own or _LEFT_BY_FILE_BROWSERS.fullmatch(entry.name)):
            return entry
    return None


def _axis(axis: str, spacing: Mapping[str, float]) -> dict[str, str]:
    unit = {"unit": "second" if axis == "T" else "micrometer"} if axis in spacing else {}
    return {"name": axis.lower(), "type": _KINDS[axis]} | unit


def _dataset(pyramid: Pyramid, level: int, calibration: Calibration) -> dict[str, object]:
    sizes, starts = zip(*(_placement(axis, calibration) for axis in pyramid.axes), strict=True)
    factors = [2**level if axis in "YX" else 1 for axis in pyramid.axes]
    steps = list(zip(sizes, factors, strict=True))
    # A mean lies amid its pixels; a label that was picked lies on the first of them.
    shift = 0.0 if pyramid.output == "labels" else 0.5
    places = [at + size * (n - 1) * shift for at, (size, n) in zip(starts, steps, strict=True)]
    return {
        "path": str(level),
        "coordinateTransformations": [
            {"type": "scale", "scale": [size * n for size, n in steps]},
            {"type": "translation", "translation": places},
        ],
    }


def _placement(axis: str, calibration: Calibration) -> tuple[float, float]:
    """The scale and the shift. Along an axis of unknown size they only lay it over the image."""
    scale = calibration.unitless_spacing.get(axis, 1.0)
    size = calibration.spacing.get(axis, scale)
    shift = calibration.unitless_position.get(axis, 0.0) * (size / scale)
    return size, calibration.position.get(axis, shift)


def _legend(record: Record) -> dict[str, object]:
    classes = record["classes"]
    if not classes:  # The schema allows no empty list.
        return {"version": _VERSION}
    return {
        "version": _VERSION,
        "colors": [
            {"label-value": entry["id"], "rgba": [*bytes.fromhex(entry["color"][1:]), 255]}
            for entry in classes
        ],
        "properties": [{"label-value": entry["id"], "name": entry["name"]} for entry in classes],
    }


def _channels(pyramid: Pyramid, record: Record) -> dict[str, object]:
    named = {
        "memberships": [(entry["name"], entry["color"]) for entry in record["classes"]],
        "colors": list(_PRIMARIES.items()),
        "uncertainty": [("uncertainty", "#ffffff")],
    }[pyramid.output]
    top = 255 if pyramid.output == "colors" else 1
    window = {"min": 0, "max": top, "start": 0, "end": top}
    channels = [
        {"label": name, "color": color[1:].upper(), "window": window, "active": True}
        for name, color in named
    ]
    return {"channels": channels, "rdefs": {"model": "color"}}
