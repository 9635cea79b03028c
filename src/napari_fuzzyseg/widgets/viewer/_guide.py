"""Leads the eye to a suggested place: the view moves there, and a ring marks it."""

from napari import Viewer
from napari.layers import Points

from napari_fuzzyseg._workbench import Session

from ..layers import grid_point, own_metadata, set_visible, world_point
from ._stroke_layer import StrokeLayer

CLOSE_UP_PIXELS, RING_PIXELS = 240, 30


class Guide:
    def __init__(self, viewer: Viewer, session: Session, strokes: StrokeLayer) -> None:
        self._viewer, self._session, self._strokes = viewer, session, strokes
        self._ring: Points | None = None
        session.suggestions.found.connect(self.go_to)
        session.strokes.changed.connect(self._clear)
        session.images.switched.connect(self._remove)

    def go_to(self, point: dict[str, float]) -> None:
        """Zoom in on a pixel of the image, whichever of its axes are on screen."""
        picture, viewer = self._session.images.current, self._viewer
        if picture is None:
            return
        point = grid_point(picture, viewer.dims.point) | point  # The channel stays.
        first, camera = viewer.dims.ndim - len(picture.layer_axes), viewer.scene.camera
        world = dict(enumerate(world_point(picture, point), first))
        if self._ring is None or self._ring not in viewer.layers:
            axes = picture.shown_axes
            self._ring = viewer.add_points(
                ndim=len(axes),
                name="paint here",
                face_color="transparent",
                border_width=0.07,
                metadata=own_metadata("ring"),
                **picture.placement(axes),
            )
        # Two rings, so that one shows on glass and the other in the dark.
        self._ring.data = [[point.get(axis, 0) for axis in picture.shown_axes]] * 2
        self._ring.size = [RING_PIXELS, 1.12 * RING_PIXELS]
        self._ring.border_color, self._ring.selected_data = ["white", "black"], set()
        set_visible(self._ring, True)
        for index in world:
            if index not in viewer.dims.displayed:
                viewer.dims.set_point(index, world[index])
        camera.center = [world.get(index, 0) for index in viewer.dims.displayed]
        shown = [index - first for index in viewer.dims.displayed if index >= first]
        pixel = min(abs(picture.frame.scale[index]) for index in shown)
        camera.zoom = min(viewer.canvas.size) / (CLOSE_UP_PIXELS * pixel)
        self._strokes.take_brush()

    def _clear(self) -> None:
        if self._ring is not None and len(self._ring.data):
            self._ring.data = self._ring.data[:0]

    def _remove(self) -> None:
        ring, self._ring = self._ring, None
        if ring is not None and ring in self._viewer.layers:
            self._viewer.layers.remove(ring)
