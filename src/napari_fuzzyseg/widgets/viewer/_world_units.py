"""Keeps the viewer's world in the units of the image.

napari takes the smallest unit of any layer for its world, but paints and picks a pyramid's level
as if the world had each layer's own.
"""

from napari import Viewer

from napari_fuzzyseg._workbench import Session

from ._source_layers import SourceLayers


class WorldUnits:
    def __init__(self, viewer: Viewer, session: Session, sources: SourceLayers) -> None:
        self._viewer, self._session, self._sources = viewer, session, sources
        self._pinned, self._point = False, tuple(viewer.dims.point)
        events = viewer.layers.events
        for before, after in (events.inserting, events.inserted), (events.removing, events.removed):
            before.connect(self._release)
            after.connect(self._restore)

    def pin(self) -> bool:
        """Whether the world had other units."""
        picture, layers = self._session.images.current, self._viewer.layers
        shown = self._sources.of(picture) if picture else []
        if not shown or (world := layers.units) is None:
            return False
        wanted = (*world[: len(world) - shown[0].ndim], *shown[0].units)
        if wanted != tuple(world):
            layers.units, self._pinned = wanted, True
        return wanted != tuple(world)

    def _release(self) -> None:
        """napari cannot take in a layer that does not fit the units that it was given."""
        self._point = tuple(self._viewer.dims.point)
        if self._pinned:
            self._viewer.layers.units, self._pinned = None, False

    def _restore(self) -> None:
        if self.pin() and len(self._point) == self._viewer.dims.ndim:
            self._viewer.dims.point = self._point
