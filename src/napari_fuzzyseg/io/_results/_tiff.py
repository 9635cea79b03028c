"""Puts finished arrays together as one OME-TIFF."""

import itertools
import math
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from napari_fuzzyseg._core import cuts
from napari_fuzzyseg._engine import thread_count

from ._layout import Layout
from ._record import SOFTWARE, as_text

TILE_SIDE = 512
LARGEST_CLASSIC_BYTES = 2**31
BAND_BYTES = 16 * 2**20


def write_tiff(
    path: Path,
    layout: Layout,
    levels: Sequence[Any],
    name: str,
    spacing: Mapping[str, float],
    record: Mapping[str, Any],
    advance: Callable[[int], None],
) -> None:
    """`advance` is told how many bytes of `levels` were taken."""
    tiled, whole = layout.n_levels > 1, layout.dtype.kind == "u"
    options: dict[str, Any] = {
        "dtype": layout.dtype,
        "photometric": "rgb" if "S" in layout.axes else "minisblack",
        "compression": "zlib",
        "compressionargs": {"level": 1},
        "predictor": whole and layout.output == "colors",
        "tile": (TILE_SIDE, TILE_SIDE) if tiled else None,
        "maxworkers": thread_count(),
        "buffersize": BAND_BYTES,
        "software": f"{SOFTWARE} {record['version']}",
    }
    if layout.output == "labels" and layout.dtype == np.uint8:
        options |= {"photometric": "palette", "colormap": _palette(record)}
    big = layout.nbytes > LARGEST_CLASSIC_BYTES
    with tifffile.TiffWriter(path, bigtiff=big, ome=True) as tiff:
        for level, array in enumerate(levels):
            place: dict[str, Any] = {"subfiletype": 1, "metadata": None}
            if level == 0:
                metadata = _metadata(layout, name, spacing, record)
                place = {"subifds": layout.n_levels - 1 or None, "metadata": metadata}
            if "X" in spacing:
                per_centimetre = tuple(1e4 / (spacing[axis] * 2**level) for axis in "XY")
                if all(1e-6 < count < 2**31 for count in per_centimetre):
                    place |= {"resolution": per_centimetre, "resolutionunit": "CENTIMETER"}
            pieces = (_tiles if tiled else _planes)(layout, level, array, advance)
            tiff.write(pieces, shape=layout.shape(level), **options, **place)


def _plane_indices(layout: Layout) -> Iterator[tuple[int, ...]]:
    return np.ndindex(layout.shape(0)[: layout.axes.index("Y")])


def _planes(
    layout: Layout, level: int, array: Any, advance: Callable[[int], None]
) -> Iterator[np.ndarray]:
    for index in _plane_indices(layout):
        plane = array[index]
        advance(plane.nbytes)
        yield plane


def _tiles(
    layout: Layout, level: int, array: Any, advance: Callable[[int], None]
) -> Iterator[np.ndarray]:
    """In reading order, from bands of bounded size, however wide the image is."""
    _, height, width = layout.volume(level)
    tile_bytes = (
        TILE_SIDE**2 * layout.dtype.itemsize * math.prod(array.shape[layout.axes.index("X") + 1 :])
    )
    bands = cuts(height, TILE_SIDE), cuts(width, TILE_SIDE * 2 * (BAND_BYTES // tile_bytes // 2))
    for index in _plane_indices(layout):
        for rows, columns in itertools.product(*bands):
            band = array[(*index, rows, columns)]
            advance(band.nbytes)
            yield from (band[:, part] for part in cuts(band.shape[1], TILE_SIDE))


def _metadata(
    layout: Layout, name: str, spacing: Mapping[str, float], record: Mapping[str, Any]
) -> dict[str, Any]:
    metadata: dict[str, Any] = {
        "axes": layout.axes,
        "Name": _printable(name),
        "Creator": f"{SOFTWARE} {record['version']}",
        "UUID": str(uuid.uuid4()),  # tifffile's own would hold this machine's network address.
        "MapAnnotation": {"Namespace": SOFTWARE, **as_text(record)},
    }
    for axis in "ZYX":
        if axis in spacing:
            metadata |= {f"PhysicalSize{axis}": spacing[axis], f"PhysicalSize{axis}Unit": "µm"}
    if "T" in spacing:
        metadata |= {"TimeIncrement": spacing["T"], "TimeIncrementUnit": "s"}
    if layout.output == "memberships":
        rgba = (bytes.fromhex(entry["color"][1:] + "ff") for entry in record["classes"])
        metadata["Channel"] = {
            "Name": [_printable(entry["name"]) for entry in record["classes"]],
            "Color": [int.from_bytes(color, "big", signed=True) for color in rgba],
        }
    elif layout.output != "colors":
        metadata["Channel"] = {"Name": [layout.output]}
    return metadata


def _palette(record: Mapping[str, Any]) -> np.ndarray:
    palette = np.zeros((3, 256), np.uint16)
    for entry in record["classes"]:
        palette[:, entry["id"]] = [257 * part for part in bytes.fromhex(entry["color"][1:])]
    return palette


def _printable(text: str) -> str:
    """XML cannot hold control characters. The record keeps the exact names."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
