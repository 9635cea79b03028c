"""GeoJSON as QuPath exports it, in pixels of the full image."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._refusals import FileError
from ._limits import require_few_shapes
from ._shapes import Shape, strokes_from
from ._target import ImportedStrokes, Target, clean_name, hex_color, packed_color

# QuPath's class for the region to analyse, which is not a tissue.
_REGION = "Region*"


def from_json(document: Any, target: Target, file: str) -> ImportedStrokes:
    if isinstance(document, dict):
        document = document.get("features", [document])
    if not isinstance(document, list) or not all(
        isinstance(feature, dict) and "type" in feature for feature in document
    ):
        raise FileError(
            f"{file} is JSON, but neither GeoJSON nor a Labkit labeling. In QuPath, use "
            "File > Export objects as GeoJSON."
        )
    require_few_shapes(len(document), file)
    properties = [feature.get("properties") or {} for feature in document]
    classes = [_class_of(own.get("classification")) for own in properties]
    if not any(name for name, _ in classes):  # Then the shapes' own names are all there is.
        classes = [_class_of(own) for own in properties]
    if not any(name for name, _ in classes):
        classes = [("Unclassified", None)] * len(document)
    shapes: list[Shape] = []
    for feature, (name, color) in zip(document, classes, strict=True):
        geometry = feature.get("geometry", feature)
        if geometry and name != _REGION:
            plane = geometry.get("plane") or {}
            place = int(plane.get("t", 0)), int(plane.get("z", 0))
            for kind, paths in _parts(geometry):
                shapes.append(Shape(kind, paths, place, name, color))
                require_few_shapes(len(shapes), file)
    return strokes_from(shapes, target, file)


def _class_of(stored: Any) -> tuple[str, str | None]:
    if not isinstance(stored, dict):
        return clean_name(stored or ""), None
    name = clean_name(stored.get("name") or ": ".join(stored.get("names") or []))
    color = stored.get("color", stored.get("colorRGB"))  # The second is from before 0.4.
    if isinstance(color, list) and len(color) >= 3:
        return name, hex_color(color[:3])
    return name, packed_color(color) if isinstance(color, int) else None


def _parts(geometry: dict[str, Any]) -> Iterator[tuple[Any, list[np.ndarray]]]:
    kind = geometry["type"]
    if kind == "GeometryCollection":
        for member in geometry["geometries"]:
            yield from _parts(member)
        return
    members = geometry["coordinates"] if kind.startswith("Multi") else [geometry["coordinates"]]
    match kind.removeprefix("Multi"):
        case "Point":
            yield "points", [_path(members)]
        case "LineString":
            yield from (("line", [_path(line)]) for line in members)
        case "Polygon":
            yield from (("area", [_path(ring) for ring in rings]) for rings in members)
        case _:
            raise ValueError(f"{kind!r} is no GeoJSON geometry")


def _path(coordinates: Any) -> np.ndarray:
    path = np.array(coordinates, np.float64)
    if not path.size:
        return np.empty((0, 2))
    if path.ndim != 2 or path.shape[1] < 2:
        raise ValueError("a shape's coordinates are not pairs of x and y")
    return path[:, :2]
