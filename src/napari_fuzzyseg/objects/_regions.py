"""Regions to measure in: a label array, or polygons that may overlap."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from napari_fuzzyseg._core import Array, Box, Stack, as_array, relative, shape_of
from napari_fuzzyseg._engine import BoxReader, Place, active_client
from napari_fuzzyseg.segment import Result, inputs_of

from ._scan import Cluster, Shipment


@dataclass(frozen=True, eq=False)
class Polygon:
    """A region: the pixels whose centres lie within `vertices`, which are (y, x) in pixels.

    Without `time` or `z` it reaches through every time point or plane. Without a `name` it is
    called by its place in the list, from 1.
    """

    vertices: Any
    name: str | None = None
    time: int | None = None
    z: int | None = None


RegionsLike = Array | Sequence[Polygon | np.ndarray]
Layer = tuple[Box, np.ndarray]  # a part of a tile, and the number of the region at each pixel


class LabelledRegions:
    def __init__(self, labels: RegionsLike, result: Result, what: str) -> None:
        array, grid = as_array(labels, what), inputs_of(result).image.grid_shape
        if tuple(array.shape) != grid:
            raise ValueError(
                f"The label image of the {what} has shape {tuple(array.shape)}, but the image has "
                f"shape {grid} with axes {result.axes}. Give {what} on the image's grid."
            )
        self._reader, self._what = BoxReader(Stack(array, result.axes), active_client()), what

    def shipment(self, place: Place, client: Cluster) -> Shipment:
        return self._reader.shipment(place, client)

    def layers(self, place: Place, shipment: Shipment) -> Iterator[Layer]:
        values = self._reader.read(place, shipment)[0]
        if values.dtype.kind in "fi":
            wrong = values < 0
            if values.dtype.kind == "f":
                wrong |= ~np.isfinite(values) | (values != np.floor(values))
            if wrong.any():
                raise ValueError(
                    f"The label image of the {self._what} holds the value {values[wrong][0]}. Use "
                    f"0 outside {self._what}, and a whole number above 0 for each."
                )
        if values.any():
            yield relative(place[1], place[1]), values

    def name_of(self, number: int) -> int | str:
        return number

    def nothing_found(self) -> ValueError:
        what = self._what
        return ValueError(f"The label image of the {what} is 0 throughout. Give {what} ids from 1.")


class PolygonRegions:
    def __init__(self, shapes: Sequence[Polygon | np.ndarray], axes: str) -> None:
        self._polygons = [_polygon(shape, axes) for shape in shapes]
        corners = [(p.vertices.min(axis=0), p.vertices.max(axis=0)) for p in self._polygons]
        self._bounds = np.ceil(np.reshape(corners, (-1, 2, 2))).astype(np.int64)

    def shipment(self, place: Place, client: Cluster) -> None:
        return None

    def layers(self, place: Place, shipment: Shipment) -> Iterator[Layer]:
        time, (planes, rows, columns) = place
        lows = np.maximum(self._bounds[:, 0], (rows.start, columns.start))
        highs = np.minimum(self._bounds[:, 1], (rows.stop, columns.stop))
        for number in np.flatnonzero((lows < highs).all(axis=1)).tolist():
            polygon = self._polygons[number]
            z = planes if polygon.z is None else slice(polygon.z, polygon.z + 1)
            if polygon.time in (None, time) and planes.start <= z.start < planes.stop:
                y, x = map(slice, lows[number].tolist(), highs[number].tolist())
                values = _filled(polygon.vertices, y, x) * np.uint32(number + 1)
                yield relative((z, y, x), place[1]), np.broadcast_to(values, shape_of((z, y, x)))

    def name_of(self, number: int) -> int | str:
        if not any(polygon.name for polygon in self._polygons):
            return number
        return self._polygons[number - 1].name or str(number)

    def nothing_found(self) -> ValueError:
        return ValueError("No region covers a pixel of the image. Draw one on the image.")


Regions = LabelledRegions | PolygonRegions


def regions_of(regions: RegionsLike, result: Result, what: str = "regions") -> Regions:
    if isinstance(regions, list | tuple) and what == "regions":
        return PolygonRegions(regions, result.axes)
    return LabelledRegions(regions, result, what)


def _polygon(shape: Polygon | np.ndarray, axes: str) -> Polygon:
    """A Shapes layer gives a column for each of the image's axes."""
    given = shape if isinstance(shape, Polygon) else Polygon(shape)
    vertices = np.asarray(given.vertices, float)
    fits = vertices.ndim == 2 and len(vertices) >= 3 and 2 <= vertices.shape[1] <= len(axes)
    if not fits or not (np.abs(vertices) < 2**40).all():
        raise ValueError(
            f"A region needs three or more vertices with a number for Y and X, or for each of "
            f"{axes}. This one has shape {vertices.shape}, or holds what is no position."
        )
    named = "YX" if vertices.shape[1] == 2 else axes[-vertices.shape[1] :]
    columns = dict(zip(named, vertices.T, strict=True))
    planes = {"T": given.time, "Z": given.z}
    for axis in planes.keys() & columns.keys():
        if len(set(np.rint(columns[axis]))) > 1:
            raise ValueError(f"A region is not flat along {axis}. Draw it on a plane of Y and X.")
        planes[axis] = int(np.rint(columns[axis][0]))
    return Polygon(np.c_[columns["Y"], columns["X"]], given.name, planes["T"], planes["Z"])


def _filled(vertices: np.ndarray, rows: slice, columns: slice) -> np.ndarray:
    """By the even-odd rule. A pixel on an edge that two polygons share goes to one of them."""
    width = columns.stop - columns.start
    crossings = np.zeros((rows.stop - rows.start, width + 1), bool)
    for edge in zip(vertices.tolist(), np.roll(vertices, -1, axis=0).tolist(), strict=True):
        (y0, x0), (y1, x1) = sorted(edge)
        y = np.arange(max(np.ceil(y0), rows.start), min(np.ceil(y1), rows.stop))
        if len(y):
            x = np.ceil(x0 + (y - y0) * (x1 - x0) / (y1 - y0)) - columns.start
            crossings[y.astype(int) - rows.start, x.clip(0, width).astype(int)] ^= True
    return np.logical_xor.accumulate(crossings, axis=1)[:, :-1]
