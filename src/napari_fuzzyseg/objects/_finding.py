"""`find_objects`: classify, find the basins, join them, and number the objects."""

import numpy as np

from napari_fuzzyseg._core import Calibration
from napari_fuzzyseg._engine import Place
from napari_fuzzyseg.segment import Result, inputs_of

from ._blocks import Block, BlockStore
from ._evidence import Evidence
from ._numbering import Rules, number_objects
from ._objects import Objects
from ._options import ObjectOptions
from ._scan import Cluster, Progress, scan, stages
from ._splitting import EVIDENCE, Joining, Relief
from ._units import Units, calibration_of

SPECK = 10  # pixels; smaller objects are left out unless a smallest size is given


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
    calibration : as `read_image` gives it. By default, what `predict` was given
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
        self.look = Evidence(inputs_of(result).model, options)
        self._evidence, self._memberships = BlockStore(EVIDENCE), BlockStore(np.uint16)

    def shipment(self, place: Place, client: Cluster) -> None:
        return None

    def add(self, place: Place, seen: tuple[list[Block], list[Block]]) -> None:
        self._evidence.add(place[0], seen[0])
        self._memberships.add(place[0], seen[1])

    def objects(self, progress: Progress | None) -> Objects:
        options, units = self._options, Units.of(self._result, self._calibration)
        image = inputs_of(self._result).image
        relief = Relief(image.volume, units.proportions, self.look.boundary is not None)
        rules = Rules(
            Joining.of(options.splitting, relief),
            smallest=SPECK if options.min_size is None else options.min_size / units.pixel,
            largest=np.inf if options.max_size is None else options.max_size / units.pixel,
            exclude_edge=options.exclude_edge,
        )
        numbered = number_objects(self._evidence, image.sizes["T"], relief, rules, progress)
        self._evidence.close()
        return Objects(self._result, self.look.own, self._calibration, numbered, self._memberships)
