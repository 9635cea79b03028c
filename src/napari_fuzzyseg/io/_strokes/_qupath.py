"""GeoJSON as QuPath exports it, in pixels of the full image."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ._drawing import Shape, ShapeKind, strokes_from
from ._file import StrokeFile
from ._limits import require_few_shapes
from ._target import ImportedStrokes, Target, clean_name, hex_color, packed_color

# QuPath's class for the region to analyse, which is not a tissue.
_REGION = "Region*"
# Objects that hold others, and mark nothing: as 0.2, 0.3 and later releases call them.
_CONTAINERS = ("PathRootObject", "root", "TMACoreObject", "tma_core", "tmaCore")

Json = dict[str, Any]


def read(file: StrokeFile, target: Target) -> ImportedStrokes | None:
    listed = file.document
    if isinstance(listed, dict):  # a collection, a whole hierarchy, or one object
        listed = listed.get("features", [listed.get("root", listed)])
    if not isinstance(listed, list) or not all(
        isinstance(feature, dict) and "type" in feature for feature in listed
    ):
        return None
    return _from_features(list(_objects(listed)), target, file.path.name)


def _objects(features: list[Json]) -> Iterator[Json]:
    """With the objects nested in them, which a script may export."""
    for feature in features:
        own = feature.get("properties") or {}
        kinds = feature.get("id"), own.get("objectType"), own.get("object_type")
        if feature["type"] == "FeatureCollection":
            yield from _objects(feature["features"])
        elif own.get("classification") or not any(kind in _CONTAINERS for kind in kinds):
            yield feature
        children = own.get("childObjects", own.get("children"))
        if isinstance(children, list):
            yield from _objects([child for child in children if isinstance(child, dict)])


def _from_features(features: list[Json], target: Target, file: str) -> ImportedStrokes:
    require_few_shapes(len(features), file)
    properties = [feature.get("properties") or {} for feature in features]
    classes = [_class_of(own.get("classification")) for own in properties]
    if not any(name for name, _ in classes):  # Then the shapes' own names are all there is.
        classes = [_class_of(own) for own in properties]
    if not any(name for name, _ in classes):
        classes = [("Unclassified", None)] * len(features)
    shapes: list[Shape] = []
    for feature, (name, color) in zip(features, classes, strict=True):
        geometry = feature.get("geometry", feature)
        if geometry and name != _REGION:
            plane = geometry.get("plane") or {}
            place = int(plane.get("t", 0)), int(plane.get("z", 0))
            for kind, paths in _parts(geometry):
                shapes.append(Shape(kind, paths, place, name, color))
                require_few_shapes(len(shapes), file)
    return strokes_from(shapes, target, file)


def _class_of(stored: object) -> tuple[str, str | None]:
    if isinstance(stored, list):  # a derived class, as its parts
        stored = {"names": stored}
    if not isinstance(stored, dict):
        return clean_name(stored or ""), None
    name = clean_name(stored.get("name") or ": ".join(stored.get("names") or []))
    # Before 0.4, a derived class has only its own part of the name.
    if parent := _class_of(stored.get("parentClass"))[0]:
        name = f"{parent}: {name}"
    color = stored.get("color", stored.get("colorRGB"))  # The second is from before 0.4.
    if isinstance(color, list) and len(color) >= 3:
        return name, hex_color(color[:3])
    return name, packed_color(color) if isinstance(color, int) else None


def _parts(geometry: Json) -> Iterator[tuple[ShapeKind, list[np.ndarray]]]:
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


def _path(coordinates: object) -> np.ndarray:
    path = np.array(coordinates, np.float64)
    if not path.size:
        return np.empty((0, 2))
    if path.ndim != 2 or path.shape[1] < 2:
        raise ValueError("a shape's coordinates are not pairs of x and y")
    return path[:, :2]
