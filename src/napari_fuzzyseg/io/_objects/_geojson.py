"""GeoJSON as QuPath imports it: detections, in pixels of the full image."""

import json
import math
from pathlib import Path

from napari_fuzzyseg._core import replacing
from napari_fuzzyseg.objects import Objects, Outline, Progress, stages


def write_geojson(objects: Objects, path: Path, progress: Progress | None) -> None:
    """QuPath has no 3-D objects, so each plane of one is a detection with the same name."""
    measuring, tracing = stages(progress, 1, 3)
    table = (
        objects.table(progress=measuring).drop(columns="class_id").select_dtypes(["number", bool])
    )
    columns = {name: values.to_numpy() for name, values in table.items()}
    kind = {"name": objects.class_name, "color": list(bytes.fromhex(objects.class_color[1:7]))}
    with replacing(path) as partial, partial.open("w", encoding="ascii") as file:
        file.write('{"type":"FeatureCollection","features":[')
        for count, outline in enumerate(objects.outlines(tracing)):
            at = columns["object"].searchsorted(outline.object)  # Some may be filtered out.
            row = ((name, float(values[at])) for name, values in columns.items())
            properties = {
                "objectType": "detection",
                "name": str(outline.object),
                "classification": kind,
                "measurements": {name: float(f"{x:.12g}") for name, x in row if math.isfinite(x)},
            }
            feature = {"type": "Feature", "geometry": _geometry(outline), "properties": properties}
            file.write((",\n" if count else "\n") + json.dumps(feature, separators=(",", ":")))
        file.write("\n]}\n")


def _geometry(outline: Outline) -> dict[str, object]:
    closed = [[[*ring.tolist(), ring[0].tolist()] for ring in piece] for piece in outline.pieces]
    geometry: dict[str, object] = (
        {"type": "Polygon", "coordinates": closed[0]}
        if len(closed) == 1
        else {"type": "MultiPolygon", "coordinates": closed}
    )
    if outline.time or outline.z:
        geometry["plane"] = {"c": -1, "z": outline.z, "t": outline.time}  # -1 is every channel
    return geometry
