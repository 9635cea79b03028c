"""The tables of one image, and how they are made."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from napari_fuzzyseg._core import Array

from .._jobs import Report
from .._results import ImageResult

if TYPE_CHECKING:
    import pandas as pd

    from napari_fuzzyseg.objects import ObjectOptions, Objects

OBJECTS, COUNTS, AREAS = "objects", "counts", "areas"


class Region(NamedTuple):
    """Without `time` or `z`, it reaches through every time point or plane."""

    name: str
    vertices: tuple[tuple[float, float], ...]  # (y, x) in the image's pixels
    time: int | None = None
    z: int | None = None

    def holds(self, place: Mapping[str, float]) -> bool:
        from skimage.measure import points_in_poly

        planes = (self.time, place.get("T", 0)), (self.z, place.get("Z", 0))
        in_plane = all(own in (None, round(at)) for own, at in planes)
        return in_plane and bool(points_in_poly([(place["Y"], place["X"])], self.vertices)[0])


class Found(NamedTuple):
    objects: "Objects"
    levels: list[Array]  # of their labels, from fine to coarse


@dataclass(frozen=True, eq=False)
class Measurement:
    source: ImageResult
    regions: Sequence[Region]
    areas: "pd.DataFrame"
    found: Found | None
    objects: "pd.DataFrame | None"


def measure(
    source: ImageResult,
    options: "ObjectOptions | None",
    regions: Sequence[Region],
    found: Found | None,
    report: Report,
) -> Measurement:
    """Areas and objects share one classification. `found` spares finding the objects again."""
    import pandas as pd

    from napari_fuzzyseg import objects

    from ._kept import pyramid_of

    result, calibration, part = source.result, source.calibration, source.picture.parts[0]
    drawn = [objects.Polygon(np.array(r.vertices), r.name, r.time, r.z) for r in regions] or None
    scanning, splitting, drawing, summing = objects.stages(report, 6, 2.5, 0.5, 1)
    areas = objects.ClassAreas(result, calibration, drawn)
    finder = objects.ObjectFinder(result, options, calibration) if options and not found else None
    objects.scan(result, [areas, finder] if finder else [areas], scanning)
    image = part.path or source.name
    class_areas = pd.DataFrame([{"image": image} | row for row in areas.rows()])
    for column in class_areas.columns[class_areas.isna().all()]:
        class_areas[column] = np.nan  # Columns of None would count as text.
    if finder:
        new = finder.objects(splitting)
        found = Found(new, pyramid_of(new, drawing))
    table = found.objects.table(image=image, regions=drawn, progress=summing) if found else None
    if len(part.scene_names) > 1:
        for frame in (class_areas,) if table is None else (class_areas, table):
            frame.insert(1, "scene", part.scene_names[part.scene])
    return Measurement(source, regions, class_areas, found, table)


def extent_of(objects: "pd.DataFrame") -> str:
    return next(column for column in objects if column.startswith(("area_", "volume_")))


def counts_of(objects: "pd.DataFrame", areas: "pd.DataFrame", class_name: str) -> "pd.DataFrame":
    """A row for each time point and region, also where there is no object."""
    keys = [key for key in ("image", "scene", "time", "time_s", "region") if key in areas]
    extent, places = extent_of(objects), areas[keys].drop_duplicates()
    names = {"size": "objects", "sum": f"total_{extent}", "mean": f"mean_{extent}"}
    sums = objects.groupby(keys)[extent].agg(list(names)).rename(columns=names)
    counts = places.assign(**{"class": class_name}).join(sums, on=keys).reset_index(drop=True)
    return counts.fillna({"objects": 0, f"total_{extent}": 0}).astype({"objects": int})


def telling_columns(frame: "pd.DataFrame", kind: str) -> list[str]:
    """For a narrow panel: without what every row has in common, and with the answer first."""
    same = {"image", "scene", "class_id"} | (set() if kind == AREAS else {"class"})
    empty = set(frame.columns[frame.isna().all()]) if kind == AREAS else set()
    leading = ["object", "time", "region", "class", "share", "area_um2", "volume_um3"]
    last = ["time_s", *(f"{axis}_{unit}" for unit in ("um", "px") for axis in "xyz")]
    if kind == OBJECTS:
        last.append("pixels")
    middle = [column for column in frame if column not in leading + last]
    return [c for c in leading + middle + last if c in frame and c not in same | empty]
