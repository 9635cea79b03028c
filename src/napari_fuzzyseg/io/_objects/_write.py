"""`write_objects`: the path's ending chooses the format."""

import os
from pathlib import Path

from napari_fuzzyseg.objects import Objects, Progress

from .._results import SUFFIXES, check_folder, write_label_image
from .._table import write_frames
from ._geojson import write_geojson
from ._rois import write_rois


def write_objects(
    objects: Objects,
    path: str | os.PathLike[str],
    *,
    source: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Path:
    """Write what `find_objects` returned, whole or not at all.

    Parameters
    ----------
    path : its ending chooses the format
        ".csv" is the table, ".ome.tif" or ".ome.zarr" a label image, ".geojson" outlines with
        measurements for QuPath, and ".zip" outlines for Fiji's ROI Manager.
    source : the image's file, for the table's column "image" and the label image's record
    progress : called with the share done; an exception that it raises cancels the run
    """
    target = Path(path)
    ending = next((end for end in _FORMATS if target.name.lower().endswith(end)), None)
    if ending is None:
        raise ValueError(f"{target.name} must end in one of {', '.join(_FORMATS)}.")
    check_folder(target.parent)
    _FORMATS[ending](objects, target, None if source is None else Path(source), progress)
    return target


def _csv(objects: Objects, path: Path, source: Path | None, progress: Progress | None) -> None:
    table = objects.table(image=str(source or ""), progress=progress)
    write_frames(path, [table], list(table))


def _labels(objects: Objects, path: Path, source: Path | None, progress: Progress | None) -> None:
    labels, notes = objects.labels, {"class": objects.class_name}
    write_label_image(
        labels,
        objects.axes,
        path,
        objects.calibration,
        progress=progress,
        source=source,
        notes=notes,
    )


_FORMATS = {
    ".csv": _csv,
    **dict.fromkeys(SUFFIXES.values(), _labels),
    ".geojson": lambda objects, path, _, progress: write_geojson(objects, path, progress),
    ".zip": lambda objects, path, _, progress: write_rois(objects, path, progress),
}
