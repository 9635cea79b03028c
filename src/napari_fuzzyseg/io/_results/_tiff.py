"""OME-TIFF, put together from finished arrays."""

import dataclasses
import itertools
import json
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import tifffile

from napari_fuzzyseg._core import Array, Calibration, Triple, cuts
from napari_fuzzyseg._engine import Pyramid, thread_count

from ._record import SOFTWARE, Description, Record

SUFFIX = ".ome.tif"
IS_ASSEMBLED = True
WIDEST_ID = np.dtype(np.uint32)

TILE_SIDE = 512
# A smaller TIFF has neither tiles nor a pyramid, which plain readers such as ImageJ's lack.
LARGEST_PLAIN_SIDE = 2048
LARGEST_CLASSIC_BYTES = 2**31
BAND_BYTES = 16 * 2**20
_JSON_KEYS = ("classes", "format_version", "calibration", "affine")


def pyramid_for(
    output: str, axes: str, sizes: dict[str, int], dtype: np.dtype, tile: Triple
) -> Pyramid:
    if dtype.itemsize > WIDEST_ID.itemsize:
        raise ValueError("OME-TIFF cannot hold class ids of over 32 bits. Write OME-Zarr instead.")
    if output == "colors":  # Red, green and blue are samples of one channel.
        axes, sizes = axes.replace("C", "S"), sizes | {"C": 1, "S": 3}
    # The file is put together plane by plane.
    pyramid = Pyramid.of(output, axes, sizes, dtype, (1, tile[1], tile[2]))
    is_plain = max(sizes["Y"], sizes["X"]) <= LARGEST_PLAIN_SIDE
    return dataclasses.replace(pyramid, n_levels=1) if is_plain else pyramid


def finish(
    path: Path,
    pyramid: Pyramid,
    levels: Sequence[Array],
    description: Description,
    advance: Callable[[int], None],
) -> None:
    record, spacing = description.record, description.calibration.spacing
    tiled, whole = pyramid.n_levels > 1, pyramid.dtype.kind == "u"
    options: dict[str, Any] = {
        "dtype": pyramid.dtype,
        "photometric": "rgb" if "S" in pyramid.axes else "minisblack",
        "compression": "zlib",
        "compressionargs": {"level": 1},
        "predictor": whole and pyramid.output == "colors",
        "tile": (TILE_SIDE, TILE_SIDE) if tiled else None,
        "maxworkers": thread_count() if pyramid.nbytes > 2**22 else 1,
        "buffersize": BAND_BYTES,
        "software": f"{SOFTWARE} {record['version']}",
    }
    if record["output"] == "labels" and pyramid.dtype == np.uint8:
        options |= {"photometric": "palette", "colormap": _palette(record)}
    big = pyramid.nbytes > LARGEST_CLASSIC_BYTES
    with tifffile.TiffWriter(path, bigtiff=big, ome=True) as tiff:
        for level, array in enumerate(levels):
            place: dict[str, Any] = {"subfiletype": 1, "metadata": None}
            if level == 0:
                metadata = _metadata(pyramid, description)
                place = {"subifds": pyramid.n_levels - 1 or None, "metadata": metadata}
            if "X" in spacing:
                per_centimetre = tuple(1e4 / (spacing[axis] * 2**level) for axis in "XY")
                if all(1e-6 < count < 2**31 for count in per_centimetre):
                    place |= {"resolution": per_centimetre, "resolutionunit": "CENTIMETER"}
            pieces = (_tiles if tiled else _planes)(pyramid, level, array, advance)
            tiff.write(pieces, shape=pyramid.shape(level), **options, **place)


def read_record(path: Path) -> Record:
    with tifffile.TiffFile(path) as tiff:
        root = ElementTree.fromstring(tiff.pages.first.description)
    texts = {m.attrib["K"]: m.text or "" for m in root.iterfind(".//{*}MapAnnotation//{*}M")}
    return {
        key: json.loads(text) if key in _JSON_KEYS or text[:1] == '"' else text
        for key, text in texts.items()
    }


def foreign_file(path: Path) -> Path | None:
    return None


def _plane_indices(pyramid: Pyramid) -> Iterator[tuple[int, ...]]:
    return np.ndindex(pyramid.shape(0)[: pyramid.axes.index("Y")])


def _planes(
    pyramid: Pyramid, level: int, array: Array, advance: Callable[[int], None]
) -> Iterator[np.ndarray]:
    for index in _plane_indices(pyramid):
        plane = array[index]
        advance(plane.nbytes)
        yield plane


def _tiles(
    pyramid: Pyramid, level: int, array: Array, advance: Callable[[int], None]
) -> Iterator[np.ndarray]:
    """In reading order, from bands of bounded size, however wide the image is."""
    _, height, width = pyramid.volume(level)
    tile_bytes = TILE_SIDE**2 * pyramid.dtype.itemsize * (3 if "S" in pyramid.axes else 1)
    bands = cuts(height, TILE_SIDE), cuts(width, TILE_SIDE * 2 * (BAND_BYTES // tile_bytes // 2))
    for index in _plane_indices(pyramid):
        for rows, columns in itertools.product(*bands):
            band = array[(*index, rows, columns)]
            advance(band.nbytes)
            yield from (band[:, part] for part in cuts(band.shape[1], TILE_SIDE))


def _metadata(pyramid: Pyramid, description: Description) -> dict[str, object]:
    name, calibration, record = description
    spacing = calibration.spacing
    metadata: dict[str, object] = {
        "axes": pyramid.axes,
        "Name": _printable(name),
        "Creator": f"{SOFTWARE} {record['version']}",
        "UUID": str(uuid.uuid4()),  # tifffile's own would hold this machine's network address.
        "MapAnnotation": {"Namespace": SOFTWARE, **_as_text(record)},
    }
    for axis in "ZYX":
        if axis in spacing:
            metadata |= {f"PhysicalSize{axis}": spacing[axis], f"PhysicalSize{axis}Unit": "µm"}
    if "T" in spacing:
        metadata |= {"TimeIncrement": spacing["T"], "TimeIncrementUnit": "s"}
    if calibration.position:
        counts = pyramid.axes[: pyramid.axes.index("Y")]
        indices = (dict(zip(counts, index, strict=True)) for index in _plane_indices(pyramid))
        metadata["Plane"] = [_place_of(index, calibration) for index in indices]
    if pyramid.output == "memberships":
        rgba = (bytes.fromhex(entry["color"][1:] + "ff") for entry in record["classes"])
        metadata["Channel"] = {
            "Name": [_printable(entry["name"]) for entry in record["classes"]],
            "Color": [int.from_bytes(color, "big", signed=True) for color in rgba],
        }
    elif pyramid.output != "colors":
        metadata["Channel"] = {"Name": [record["output"]]}
    return metadata


def _place_of(plane: Mapping[str, int], calibration: Calibration) -> dict[str, float | str]:
    """Where and when a plane lies. Without a step along an axis, only the first is known."""
    place: dict[str, float | str] = {}
    for axis, start in calibration.position.items():
        steps = plane.get(axis, 0)
        if axis in calibration.spacing or not steps:
            key, unit = ("DeltaT", "s") if axis == "T" else (f"Position{axis}", "µm")
            place |= {key: start + steps * calibration.spacing.get(axis, 0), f"{key}Unit": unit}
    return place


def _as_text(record: Record) -> dict[str, str]:
    """For an OME map annotation. What XML could not hold or would alter is written as JSON."""

    def is_plain(value: object) -> bool:
        return isinstance(value, str) and value.isprintable() and not value.startswith('"')

    return {key: value if is_plain(value) else json.dumps(value) for key, value in record.items()}


def _palette(record: Record) -> np.ndarray:
    palette = np.zeros((3, 256), np.uint16)
    for entry in record["classes"]:
        palette[:, entry["id"]] = [257 * part for part in bytes.fromhex(entry["color"][1:])]
    return palette


def _printable(text: str) -> str:
    """XML cannot hold control characters. The record keeps the exact names."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
