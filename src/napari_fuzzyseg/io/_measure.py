"""`measure`: the table of a result's classes, as rows and as a file."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from napari_fuzzyseg._core import Array, Calibration
from napari_fuzzyseg.objects import Polygon, Progress, Row, measure_classes
from napari_fuzzyseg.segment import Result, inputs_of

from ._table import write_table


def measure(
    result: Result,
    path: str | os.PathLike[str] | None = None,
    *,
    objects: Array | None = None,
    regions: Array | Sequence[Polygon | np.ndarray] | None = None,
    spacing: Mapping[str, float] | None = None,
    channel_names: Sequence[str] | None = None,
    calibration: Calibration | None = None,
    image: str | None = None,
    progress: Progress | None = None,
) -> list[Row]:
    """One row per class and time point, and per object or region if there are any.

    The image is worked through tile by tile, in local threads or on the active Client.

    Parameters
    ----------
    result : from `Segmenter.predict`
    path : where to write the rows as CSV
    objects : integer array in the shape of `result.labels`; 0 is outside every object
    regions : such an array, or a list of polygons, which may overlap; see `objects.Polygon`
    spacing : sizes by axis, in micrometres; "T" is the time step, in seconds
    channel_names : default to those that `predict` was given, or else to those of training
    calibration : as `read_image` gives it, for both. By default, what `predict` was given
    image : the text for a first column, "image"
    progress : called with the share done; an exception that it raises cancels the run
    """
    if objects is not None and regions is not None:
        raise ValueError("Give objects or regions, not both. Measure twice for two tables.")
    known = calibration or Calibration(inputs_of(result).spacing)
    if spacing is not None:
        known = replace(known, spacing=spacing)  # type: ignore[arg-type]  # checked with the rest
    if channel_names:
        known = replace(known, channel_names=list(channel_names))
    within, column = (regions, "region") if objects is None else (objects, "object")
    rows = measure_classes(result, within, column=column, calibration=known, progress=progress)
    if image is not None:
        rows = [{"image": image} | row for row in rows]
    if path is not None:
        write_table(Path(path), rows)
    return rows
