"""`find_objects`: classify, find the basins, join them, and number the objects."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from napari_fuzzyseg._core import Calibration, shape_of
from napari_fuzzyseg._engine import Place, Tile
from napari_fuzzyseg.segment import Result, inputs_of

from ._blocks import Block, BlockStore, packed
from ._numbering import Rules, number_objects
from ._objects import Objects
from ._options import ObjectOptions
from ._scan import ClassifiedTile, Progress, scan, stages
from ._splitting import INSIDE, Relief
from ._units import Units, calibration_of

SPECK = 10  # pixels; smaller objects are left out unless a smallest size is given
# From the user's splitting to how high a pass must be, beside the lower hill, to join two hills.
SPLITTINGS, PASS_SHARES = (0, 0.25, 0.5, 1), (0, 0.68, 0.86, 0.99)


def find_objects(
    result: Result,
    class_id: int | str,
    boundary_class: int | str | None = None,
    *,
    splitting: float = 0.5,
    threshold: float | None = None,
    min_size: float | None = None,
    max_size: float | None = None,
    exclude_edge: bool = False,
    calibration: Calibration | None = None,
    progress: Progress | None = None,
) -> Objects:
    """Find the single objects of a class, at each time point.

    The image is classified once, tile by tile, in local threads or on the active Client.

    Parameters
    ----------
    result : from `Segmenter.predict`
    class_id : the id or name of the objects' class
    boundary_class : the id or name of a class that is painted between touching objects
    splitting : from 0, which keeps all that touches together, to 1, which cuts at any narrowing
    threshold : the membership from which a pixel counts. By default, where the class is the largest
    min_size, max_size : in µm² or µm³, or in pixels where the pixel size is unknown
        Without `min_size`, specks of under 10 pixels are left out.
    exclude_edge : leave out objects that touch the edge of the image
    calibration : as `read_image` gives it. By default, the spacing that `predict` was given
    progress : called with the share done; an exception that it raises cancels the run
    """
    options = ObjectOptions(
        class_id, boundary_class, splitting, threshold, min_size, max_size, exclude_edge
    )
    finder = ObjectFinder(result, options, calibration)
    classifying, splitting_up = stages(progress, 0.65, 0.35)
    scan(result, [finder], classifying)
    return finder.objects(splitting_up)


class ObjectFinder:
    """Collects what objects need from a scan, which others can share."""

    def __init__(
        self, result: Result, options: ObjectOptions, calibration: Calibration | None
    ) -> None:
        if not isinstance(result, Result):
            raise ValueError(
                f"Objects are found in what Segmenter.predict returns, not {type(result).__name__}."
            )
        self._result, self._options = result, options
        self._calibration = calibration_of(result, calibration)
        self.look = _Evidence(*options.positions_in(inputs_of(result).model), options.threshold)
        self._leads, self._memberships = BlockStore(np.uint8), BlockStore(np.uint16)

    def shipment(self, place: Place, client: Any) -> None:
        return None

    def add(self, place: Place, seen: tuple[list[Block], list[Block]]) -> None:
        self._leads.add(place[0], seen[0])
        self._memberships.add(place[0], seen[1])

    def objects(self, progress: Progress | None) -> Objects:
        options, units = self._options, Units.of(self._result, self._calibration)
        image = inputs_of(self._result).image
        rules = Rules(
            pass_share=float(np.interp(options.splitting, SPLITTINGS, PASS_SHARES)),
            smallest=SPECK if options.min_size is None else options.min_size / units.pixel,
            largest=np.inf if options.max_size is None else options.max_size / units.pixel,
            exclude_edge=options.exclude_edge,
        )
        relief = Relief(image.volume, units.proportions, self.look.boundary is not None)
        numbered = number_objects(self._leads, image.sizes["T"], relief, rules, progress)
        self._leads.close()
        return Objects(self._result, self.look.own, self._calibration, numbered, self._memberships)


@dataclass(frozen=True)
class _Evidence:
    own: int
    boundary: int | None
    threshold: float | None

    def __call__(self, tile: ClassifiedTile, shipment: None) -> tuple[list[Block], list[Block]]:
        box = tile.place[1]
        leads, memberships = np.empty(shape_of(box), np.uint8), np.empty(shape_of(box), np.uint16)
        for part, classified in tile.parts:
            leads[part] = self._leads(classified)
            memberships[part] = np.rint(classified.memberships[self.own] * 65535)
        memberships *= leads >= INSIDE
        return packed(leads, box), packed(memberships, box)

    def _leads(self, tile: Tile) -> np.ndarray:
        """The class's membership as a share of itself and what it must exceed."""
        own = tile.memberships[self.own]
        if self.threshold is None:
            before, after = tile.memberships[: self.own], tile.memberships[self.own + 1 :]
            earlier = before.max(axis=0, initial=0)
            rival = np.maximum(earlier, after.max(axis=0, initial=0))
            inside = (own > earlier) & (own >= rival)  # As in the labels, the first wins a tie.
        else:
            rival = (1 - own) * np.float32(self.threshold / (1 - self.threshold))
            inside = own >= self.threshold
        leads = (255 * own / np.maximum(own + rival, np.float32(1e-9))).astype(np.uint8)
        return np.where(inside, np.maximum(leads, INSIDE), 0)
