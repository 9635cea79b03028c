"""Measures the classes of a result, in the whole image or in each object of a label image."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from napari_fuzzyseg._core import Stack, as_array, physical_sizes, within
from napari_fuzzyseg._engine import BoxReader, Place, Tile, TileSource, active_client, run_all
from napari_fuzzyseg.segment import Result, inputs_of

from ._table import write_table

# A pixel is in transition where its largest membership leads the second by less than this.
TRANSITION_LEAD = 0.5
# A tally has a row per class, and one before them for unclassified pixels. Its columns:
COUNT, WEIGHT, IN_TRANSITION, FIRST_CHANNEL = range(4)

Row = dict[str, Any]
Tallies = tuple[np.ndarray, np.ndarray]  # the ids of objects, and a tally for each


def measure(
    result: Result,
    path: str | os.PathLike[str] | None = None,
    *,
    objects: Any = None,
    spacing: Mapping[str, float] | None = None,
    channel_names: Sequence[str] | None = None,
    progress: Callable[[float], None] | None = None,
) -> list[Row]:
    """One row per class and time point, and per object if there are any.

    The image is worked through tile by tile, in local threads or on the active Client.

    Parameters
    ----------
    result : from `Segmenter.predict`
    path : where to write the rows as CSV
    objects : integer array in the shape of `result.labels`; 0 is outside every object
    spacing : sizes by axis, in micrometres; "T" is the time step, in seconds
    channel_names : default to those of training
    progress : called with the share done; an exception that it raises cancels the run
    """
    sizes, client = physical_sizes(spacing, result.axes), active_client()
    columns = _channel_columns(result, channel_names)
    regions = None if objects is None else BoxReader(_object_stack(objects, result), client)
    tiles = TileSource(inputs_of(result).model, inputs_of(result).image, client)
    totals: dict[tuple[int, int], np.ndarray] = {}
    # Sums are taken in the order of the tiles, so that their last digits never vary.
    waiting: dict[int, tuple[int, list[Tallies]]] = {}
    added = 0

    def add(outcome: tuple[int, tuple[int, list[Tallies]]]) -> None:
        nonlocal added
        waiting[outcome[0]] = outcome[1]
        while added in waiting:
            time, found = waiting.pop(added)
            for ids, tallies in found:
                for object_id, tally in zip(ids.tolist(), tallies, strict=True):
                    totals[time, object_id] = totals.get((time, object_id), 0) + tally
            added += 1
        if progress:
            progress(added / len(tiles))

    tasks = (
        (number, place, tiles.shipment(place, client), regions and regions.shipment(place, client))
        for number, place in enumerate(tiles.places())
    )
    run_all(_Counter(tiles, regions, inputs_of(result).model.classes), tasks, add, client)
    if not totals:
        raise ValueError("The label image of the objects is 0 throughout. Give objects ids from 1.")
    rows = []
    for (time, object_id), tally in sorted(totals.items()):
        where: Row = {"time": time} if "T" in result.axes else {}
        where |= {"time_s": time * sizes["T"]} if "T" in sizes else {}
        where |= {} if regions is None else {"object": object_id}
        rows += [where | row for row in _rows(tally, result, sizes, columns)]
    if path is not None:
        write_table(Path(path), rows)
    return rows


@dataclass(frozen=True)
class _Counter:
    tiles: TileSource
    regions: BoxReader | None
    classes: np.ndarray

    def __call__(
        self, number: int, place: Place, shipment: Any, region_parcel: Any
    ) -> tuple[int, tuple[int, list[Tallies]]]:
        objects = self.regions.read(place, region_parcel)[0] if self.regions else None
        found = []
        if objects is None or objects.any():
            pixels, core = self.tiles.read(place, shipment)
            for part, tile in self.tiles.classify(pixels, core):
                channels = pixels[(slice(None), *within(core, part))]
                found.append(
                    self._tally(tile, channels, None if objects is None else objects[part])
                )
        return number, (place[0], found)

    def _tally(self, tile: Tile, channels: np.ndarray, objects: np.ndarray | None) -> Tallies:
        n_rows = len(self.classes) + 1
        ids = np.ones(1, np.uint8)
        cells = np.searchsorted(self.classes, tile.labels.ravel(), side="right")
        if objects is not None:
            ids, owners = _numbered(objects.ravel())
            cells += owners * n_rows
        tallies = np.zeros((len(ids), n_rows, FIRST_CHANNEL + len(channels)))

        def summed(values: np.ndarray | None) -> np.ndarray:
            weights = None if values is None else values.ravel().astype(np.float64)
            return np.bincount(cells, weights, len(ids) * n_rows).reshape(-1, n_rows)

        tallies[..., COUNT] = summed(None)
        tallies[..., IN_TRANSITION] = summed(tile.uncertainty > 1 - TRANSITION_LEAD)
        for row, membership in enumerate(tile.memberships, 1):
            tallies[:, row, WEIGHT] = (
                membership.sum(dtype=np.float64) if objects is None else summed(membership).sum(1)
            )
        for column, channel in enumerate(channels, FIRST_CHANNEL):
            tallies[..., column] = summed(channel)
        return ids[ids > 0], tallies[ids > 0]


def _numbered(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ids that occur, and each pixel's position among them."""
    ids = np.unique(values)
    wrong = ids[~np.isfinite(ids) | (ids < 0) | (ids % 1 != 0)]
    if wrong.size:
        raise ValueError(
            f"The label image of the objects holds the value {wrong[0]}. Use 0 outside objects, "
            "and a whole number above 0 for each object."
        )
    return ids.astype(np.uint64), np.searchsorted(ids, values)


def _object_stack(objects: Any, result: Result) -> Stack:
    objects, grid = as_array(objects, "objects"), inputs_of(result).image.grid_shape
    if tuple(objects.shape) != grid:
        raise ValueError(
            f"The label image of the objects has shape {tuple(objects.shape)}, but the image has "
            f"shape {grid} with axes {result.axes}. Give objects on the image's grid."
        )
    return Stack(objects, result.axes)


def _channel_columns(result: Result, names: Sequence[str] | None) -> list[str]:
    count = inputs_of(result).model.n_channels
    names = (
        names
        or inputs_of(result).model.source.channel_names
        or [f"channel_{n + 1}" for n in range(count)]
    )
    if len(names) != count:
        raise ValueError(f"There are {len(names)} channel names for {count} channels.")
    columns = [f"mean_{name}" for name in names]
    if len(set(columns)) < count:
        return [f"{column}_{number}" for number, column in enumerate(columns, 1)]
    return columns


def _rows(
    tally: np.ndarray, result: Result, sizes: Mapping[str, float], columns: list[str]
) -> list[Row]:
    axes = "ZYX" if inputs_of(result).image.sizes["Z"] > 1 else "YX"
    extent = "volume_um3" if "Z" in axes else "area_um2"
    unit = math.prod(sizes[axis] for axis in axes) if set(axes) <= set(sizes) else None
    model, total, rows = inputs_of(result).model, float(tally[:, COUNT].sum()), []
    classes = zip([0, *model.classes.tolist()], ["unclassified", *model.class_names], strict=True)
    for (class_id, name), sums in zip(classes, tally.tolist(), strict=True):
        count, weight = int(sums[COUNT]), sums[WEIGHT]
        if not class_id and not count:
            continue
        measurable = class_id and count
        means = [value / count if measurable else None for value in sums[IN_TRANSITION:]]
        rows.append(
            {
                "class_id": class_id,
                "class": name,
                "pixels": count,
                "weighted_pixels": weight,
                extent: unit and count * unit,
                f"weighted_{extent}": unit and weight * unit,
                "share": count / total,
                "weighted_share": weight / total,
                **dict(zip(["transition_share", *columns], means, strict=True)),
            }
        )
    return rows
