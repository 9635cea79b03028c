"""The objects of one image: their labels, their table and their outlines."""

import itertools
import uuid
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from napari_fuzzyseg._core import Box, Calibration, cuts, rearrange
from napari_fuzzyseg._engine import Place, active_client
from napari_fuzzyseg.segment import Result, inputs_of

from ._blocks import BlockStore, Parcel
from ._columns import intensity_columns, position_columns, shape_columns
from ._numbering import Numbered
from ._outlines import Outline, outlines_of
from ._regions import Regions, RegionsLike, regions_of
from ._scan import Progress, Shipment, for_each_tile, stages
from ._sums import Sums, sum_up
from ._units import Units

if TYPE_CHECKING:
    import dask.array as da
    import pandas as pd


class Objects:
    """What `find_objects` returns. `len` counts the objects, and `axes` names those of `labels`."""

    def __init__(
        self,
        result: Result,
        class_position: int,
        calibration: Calibration,
        numbered: Numbered,
        memberships: BlockStore,
    ) -> None:
        model = inputs_of(result).model
        self.axes, self.calibration = result.axes, calibration
        self.class_id = int(model.classes[class_position])
        self.class_name: str = model.class_names[class_position]
        self.class_color: str = model.class_colors[class_position]
        self._result, self._image = result, inputs_of(result).whole_image
        self._numbered, self._memberships = numbered, memberships
        self._units = Units.of(result, calibration)
        self._sums: Sums | None = None

    @property
    def size_unit(self) -> str:
        """Of the objects' sizes and their limits: "µm²", "µm³" or "pixels"."""
        return {2: "µm²", 3: "µm³"}[len(self._units.axes)] if self._units.are_known else "pixels"

    def __len__(self) -> int:
        return len(self._numbered.firsts)

    def __repr__(self) -> str:
        return f"<{len(self)} objects of class {self.class_name!r}>"

    @cached_property
    def labels(self) -> "da.Array":
        """0 outside objects. They count from 1, by time and then by their first pixel."""
        import dask.array as da

        store, name = self._numbered.labels, f"fuzzyseg-objects-{uuid.uuid4().hex}"
        sides = dict(zip("TZYX", (1, *self._numbered.tile), strict=True))
        spans = {axis: cuts(self._image.sizes[axis], side) for axis, side in sides.items()}
        graph = {}
        for index in itertools.product(*(range(len(span)) for span in spans.values())):
            time, z, y, x = (span[at] for span, at in zip(spans.values(), index, strict=True))
            chunk = _Chunk(store.parcel(time.start, (z, y, x)), (z, y, x), self.axes)
            graph[name, *(index["TZYX".index(axis)] for axis in self.axes)] = (chunk,)
        chunks = [tuple(cut.stop - cut.start for cut in spans[axis]) for axis in self.axes]
        return da.Array(graph, name, chunks, meta=np.empty((0,) * len(chunks), store.dtype))

    def table(
        self,
        *,
        image: str = "",
        regions: RegionsLike | None = None,
        progress: Progress | None = None,
    ) -> "pd.DataFrame":
        """One row an object. The first call reads the image once more, for the intensities.

        Parameters
        ----------
        image : the text for the column "image"
        regions : a label array, or a list of polygons, which may overlap
            Then there is a row for each region and each object whose centre lies in it.
        progress : called with the share done; an exception that it raises cancels the run
        """
        import pandas as pd

        drawn = None if regions is None else regions_of(regions, self._result)
        summing, placing = stages(progress, 1, 0 if drawn is None else 0.3)
        sums, firsts = self._summed(summing), self._numbered.firsts
        centres = firsts[:, 1:] + sums.offsets / sums.pixels[:, None]
        when = {"time": firsts[:, 0]} if "T" in self.axes else {}
        if step := self.calibration.spacing.get("T"):
            when["time_s"] = firsts[:, 0] * step
        columns = {
            "object": np.arange(1, len(self) + 1),
            "class_id": self.class_id,
            "class": self.class_name,
            **position_columns(centres, self._units, self.calibration),
            **shape_columns(sums, self._units),
            "touches_edge": self._numbered.at_edge,
            **intensity_columns(sums, self.calibration.channel_names or []),
        }
        table = pd.DataFrame({"image": image, **when, **columns})
        if drawn is not None:
            numbers, rows = self._within(drawn, np.floor(centres + 0.5).astype(int), placing)
            table = table.iloc[rows].reset_index(drop=True)
            table.insert(1 + len(when), "region", list(map(drawn.name_of, numbers.tolist())))
        placing(1.0)
        return table

    def outlines(self, progress: Progress | None = None) -> Iterator[Outline]:
        """Each object's outline in each of its planes, along the edges of its pixels."""
        last_rows = self._summed(progress and (lambda _: progress(0.0))).highs[:, 1]
        labels, image = self._numbered.labels, self._image
        return outlines_of(labels, image.sizes["T"], image.volume, last_rows, progress)

    def _summed(self, progress: Progress | None) -> Sums:
        if self._sums is None:
            self._sums = sum_up(self._numbered, self._memberships, self._image, progress)
        return self._sums

    def _within(
        self, regions: Regions, centres: np.ndarray, progress: Progress
    ) -> tuple[np.ndarray, np.ndarray]:
        """Pairs of a region and the row of an object in it, by time, region and object."""
        times, tile = self._numbered.firsts[:, 0], self._numbered.tile
        rows_in = defaultdict(list)
        for row, corner in enumerate(np.c_[times, centres // tile * tile].tolist()):
            rows_in[tuple(corner)].append(row)
        client, found = active_client(), [(np.empty(0, np.uint64), np.empty(0, int))]

        def corner_of(place: Place) -> tuple[int, ...]:
            return place[0], *(cut.start for cut in place[1])

        def arguments(place: Place) -> tuple[Shipment, np.ndarray, np.ndarray]:
            rows = np.array(rows_in[corner_of(place)])
            return regions.shipment(place, client), rows, centres[rows] % tile

        places = [place for place in self._numbered.places if corner_of(place) in rows_in]
        job = partial(_regions_at, regions)
        for_each_tile(job, places, arguments, lambda _, pairs: found.extend(pairs), progress)
        numbers, rows = map(np.concatenate, zip(*found, strict=True))
        order = np.lexsort((rows, numbers, times[rows]))
        return numbers[order], rows[order]


def _regions_at(
    regions: Regions, place: Place, shipment: Shipment, rows: np.ndarray, points: np.ndarray
) -> list[tuple[np.ndarray, np.ndarray]]:
    pairs = []
    for box, values in regions.layers(place, shipment):
        moved = points - [cut.start for cut in box]
        near = ((moved >= 0) & (moved < values.shape)).all(axis=1)
        numbers = values[*moved[near].T].astype(np.uint64)
        pairs.append((numbers[numbers > 0], rows[near][numbers > 0]))
    return pairs


@dataclass(frozen=True, eq=False)
class _Chunk:
    parcel: Parcel
    box: Box
    axes: str

    def __call__(self) -> np.ndarray:
        return rearrange(self.parcel.read(self.box), "ZYX", self.axes)
