"""Measures the classes of a result, in the whole image or in each region."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from napari_fuzzyseg._core import Calibration, overlap
from napari_fuzzyseg._engine import Place, Tile
from napari_fuzzyseg.segment import Result, inputs_of

from ._regions import Regions, RegionsLike, regions_of
from ._scan import ClassifiedTile, Cluster, Progress, Shipment, scan
from ._units import Units, calibration_of

# A pixel is in transition where its largest membership leads the second by less than this.
TRANSITION_LEAD = 0.5
# A tally has a row per class, and one before them for unclassified pixels. Its columns:
COUNT, WEIGHT, IN_TRANSITION, FIRST_CHANNEL = range(4)

Row = dict[str, Any]
Tallies = tuple[np.ndarray, np.ndarray]  # the numbers of regions, and a tally for each


def measure_classes(
    result: Result,
    regions: RegionsLike | None = None,
    *,
    column: str = "region",
    calibration: Calibration | None = None,
    progress: Progress | None = None,
) -> list[Row]:
    """One row per class and time point, and per region if there are any."""
    areas = ClassAreas(result, calibration, regions, column)
    scan(result, [areas], progress)
    return areas.rows()


class ClassAreas:
    """Collects the table of classes from a scan, which others can share."""

    def __init__(
        self,
        result: Result,
        calibration: Calibration | None,
        regions: RegionsLike | None = None,
        column: str = "region",
    ) -> None:
        self._result, self._column = result, column
        self._model = inputs_of(result).model
        self._calibration = calibration_of(result, calibration)
        self._units = Units.of(result, self._calibration)
        self._regions = None if regions is None else regions_of(regions, result, f"{column}s")
        self._totals: dict[tuple[int, int], np.ndarray] = {}
        self.look = _Counter(self._regions, self._model.classes)

    def shipment(self, place: Place, client: Cluster) -> Shipment:
        return self._regions and self._regions.shipment(place, client)

    def add(self, place: Place, seen: list[Tallies]) -> None:
        for numbers, tallies in seen:
            for number, tally in zip(numbers.tolist(), tallies, strict=True):
                self._totals[place[0], number] = self._totals.get((place[0], number), 0) + tally

    def rows(self) -> list[Row]:
        if self._regions and not self._totals:
            raise self._regions.nothing_found()
        rows, step = [], self._calibration.spacing.get("T")
        for (time, number), tally in sorted(self._totals.items()):
            where: Row = {"time": time} if "T" in self._result.axes else {}
            where |= {"time_s": time * step} if step else {}
            where |= {self._column: self._regions.name_of(number)} if self._regions else {}
            rows += [where | row for row in self._rows_of(tally)]
        return rows

    def _rows_of(self, tally: np.ndarray) -> list[Row]:
        extent = "volume_um3" if "Z" in self._units.axes else "area_um2"
        unit = self._units.pixel if self._units.are_known else None
        columns = [f"mean_{name}" for name in self._calibration.channel_names or ()]
        ids, names = [0, *self._model.classes.tolist()], ["unclassified", *self._model.class_names]
        total, rows = float(tally[:, COUNT].sum()), []
        for class_id, name, sums in zip(ids, names, tally.tolist(), strict=True):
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


@dataclass(frozen=True)
class _Counter:
    regions: Regions | None
    classes: np.ndarray

    def __call__(self, tile: ClassifiedTile, shipment: Shipment) -> list[Tallies]:
        if self.regions is None:
            return [self._tally(own, tile.channels[:, *part], None) for part, own in tile.parts]
        found = []
        for box, numbers in self.regions.layers(tile.place, shipment):
            for part, own in tile.parts:
                in_part, in_box = overlap(part, box)
                if numbers[in_box].any():
                    cut = own.cut(in_part)
                    channels = tile.channels[:, *part][:, *in_part]
                    found.append(self._tally(cut, channels, numbers[in_box]))
        return found

    def _tally(self, tile: Tile, channels: np.ndarray, regions: np.ndarray | None) -> Tallies:
        n_rows = len(self.classes) + 1
        numbers = np.ones(1, np.uint64)
        cells = np.searchsorted(self.classes, tile.labels.ravel(), side="right")
        if regions is not None:
            present = np.unique(regions)
            cells += np.searchsorted(present, regions.ravel()) * n_rows
            numbers = present.astype(np.uint64)
        tallies = np.zeros((len(numbers), n_rows, FIRST_CHANNEL + len(channels)))

        def summed(values: np.ndarray | None) -> np.ndarray:
            weights = None if values is None else values.ravel().astype(np.float64)
            return np.bincount(cells, weights, len(numbers) * n_rows).reshape(-1, n_rows)

        tallies[..., COUNT] = summed(None)
        tallies[..., IN_TRANSITION] = summed(tile.uncertainty > 1 - TRANSITION_LEAD)
        for row, membership in enumerate(tile.memberships, 1):
            tallies[:, row, WEIGHT] = (
                membership.sum(dtype=np.float64) if regions is None else summed(membership).sum(1)
            )
        for column, channel in enumerate(channels, FIRST_CHANNEL):
            tallies[..., column] = summed(channel)
        return numbers[numbers > 0], tallies[numbers > 0]
