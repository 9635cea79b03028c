"""The arrays and the metadata of an OME-Zarr 0.5 image."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import zarr
from zarr.codecs import BloscCodec
from zarr.storage import LocalStore

from ._layout import Layout
from ._record import SOFTWARE

_KINDS = {"T": "time", "C": "channel", "Z": "space", "Y": "space", "X": "space"}
_PRIMARIES = {"red": "#ff0000", "green": "#00ff00", "blue": "#0000ff"}


def open_levels(folder: Path, layout: Layout) -> list[Any]:
    """Create the arrays, or open those that an earlier run left. They are no image yet."""
    levels = []
    for level in range(layout.n_levels):
        # Given as text, a path with "::" or "://" would be taken for a chain of URLs.
        store = LocalStore(folder / str(level))
        try:
            array = zarr.open_array(store, mode="r+")
        except (FileNotFoundError, ValueError):
            array = zarr.create_array(
                store,
                shape=layout.shape(level),
                chunks=layout.chunks(level),
                dtype=layout.dtype,
                fill_value=0,
                compressors=BloscCodec(cname="zstd", clevel=1, shuffle="shuffle"),
                dimension_names=list(layout.axes.lower()),
                overwrite=True,
            )
        levels.append(array)
    return levels


def finish_zarr(
    folder: Path, layout: Layout, name: str, spacing: Mapping[str, float], record: Mapping[str, Any]
) -> None:
    for stray in list(folder.rglob("*.partial")):  # from a process that was killed in mid-chunk
        stray.unlink(missing_ok=True)
    labels = layout.output == "labels"
    multiscale = {
        "name": name,
        "axes": [_axis(axis, spacing) for axis in layout.axes],
        "datasets": [_dataset(layout, level, spacing) for level in range(layout.n_levels)],
        "type": "nearest" if labels else "mean",
        "metadata": {"method": SOFTWARE, "version": record["version"]},
    }
    display = {"image-label": _legend(record)} if labels else {"omero": _channels(layout, record)}
    ome = {"version": "0.5", "multiscales": [multiscale], **display}
    zarr.open_group(LocalStore(folder), mode="a", zarr_format=3).update_attributes(
        {"ome": ome, SOFTWARE: dict(record)}
    )


def _axis(axis: str, spacing: Mapping[str, float]) -> dict[str, str]:
    unit = {"unit": "second" if axis == "T" else "micrometer"} if axis in spacing else {}
    return {"name": axis.lower(), "type": _KINDS[axis]} | unit


def _dataset(layout: Layout, level: int, spacing: Mapping[str, float]) -> dict[str, Any]:
    steps = [(spacing.get(axis, 1.0), 2**level if axis in "YX" else 1) for axis in layout.axes]
    # A mean lies amid its pixels; a label that was picked lies on the first of them.
    shift = 0.0 if layout.output == "labels" else 0.5
    return {
        "path": str(level),
        "coordinateTransformations": [
            {"type": "scale", "scale": [size * n for size, n in steps]},
            {"type": "translation", "translation": [size * (n - 1) * shift for size, n in steps]},
        ],
    }


def _legend(record: Mapping[str, Any]) -> dict[str, Any]:
    classes = record["classes"]
    return {
        "colors": [
            {"label-value": entry["id"], "rgba": [*bytes.fromhex(entry["color"][1:]), 255]}
            for entry in classes
        ],
        "properties": [{"label-value": entry["id"], "name": entry["name"]} for entry in classes],
    }


def _channels(layout: Layout, record: Mapping[str, Any]) -> dict[str, Any]:
    named = {
        "memberships": [(entry["name"], entry["color"]) for entry in record["classes"]],
        "colors": list(_PRIMARIES.items()),
        "uncertainty": [("uncertainty", "#ffffff")],
    }[layout.output]
    top = 255 if layout.output == "colors" else 1
    window = {"min": 0, "max": top, "start": 0, "end": top}
    channels = [
        {"label": name, "color": color[1:].upper(), "window": window, "active": True}
        for name, color in named
    ]
    return {"channels": channels, "rdefs": {"model": "color"}}
