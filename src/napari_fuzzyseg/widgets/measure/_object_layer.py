"""The objects in the picture: their Labels layer, a ring round one, and clicks on them."""

from collections.abc import Callable, Iterator
from typing import cast

import numpy as np
from napari import Viewer
from napari.layers import Labels, Layer, Points
from napari.utils.events import Event

from napari_fuzzyseg._core import Array, rearrange
from napari_fuzzyseg._workbench import OBJECTS
from napari_fuzzyseg.project import Picture

from ..layers import grid_point, own_metadata, set_visible, world_point
from ..viewer import Workbench
from ._frame import MARK

OPACITY, CLICK_REACH = 0.6, 4
SMALLEST_ON_SCREEN, LARGEST_SHARE = 30, 0.9  # of a chosen object, in pixels and of the canvas


class ObjectLayer:
    def __init__(self, bench: Workbench, clicked: Callable[[Event], None]) -> None:
        self._bench, self._viewer, self._clicked = bench, bench.viewer, clicked
        self._measuring = bench.session.measuring
        self.layer: Labels | None = None
        self.ring: Points | None = None
        self._viewer.mouse_drag_callbacks.append(self._on_mouse)

    def close(self) -> None:
        if self._on_mouse in self._viewer.mouse_drag_callbacks:
            self._viewer.mouse_drag_callbacks.remove(self._on_mouse)
        self.remove()

    def remove(self) -> None:
        self.step_back()
        layers, self.layer, self.ring = (self.layer, self.ring), None, None
        for layer in layers:
            if layer in self._viewer.layers:
                self._viewer.layers.remove(layer)

    def update(self, may_add: bool) -> None:
        """Show the objects that have a row."""
        picture, layers = self._measuring.picture, self._viewer.layers
        if picture is None or OBJECTS not in self._measuring.tables:
            self.remove()
            return
        levels = [_as_shown(level, picture) for level in self._measuring.label_levels()]
        data, features = levels if len(levels) > 1 else levels[0], self._measuring.features()
        if self.layer is not None and self.layer in layers:
            self.layer.data, self.layer.features = data, features
        elif may_add:
            self.layer = Labels(
                data,
                features=features,
                multiscale=len(levels) > 1,
                opacity=OPACITY,
                visible=False,
                metadata=own_metadata(OBJECTS),
                axis_labels=list(picture.shown_axes),
                **picture.placement(picture.shown_axes),
            )
            self._add(self.layer)
            self._bench.strokes.bind_keys(self.layer)
        if self.layer is not None:
            self.layer.editable = False  # The table would not follow a brush.
        self.mark()

    def mark(self) -> None:
        measurement = self._measuring.measurement
        if self.layer is not None and measurement and measurement.found:
            name = f"{measurement.found.objects.class_name} objects"
            name += " (out of date)" * bool(self._measuring.outdated)
            if name != self.layer.name:
                self.layer.name = name

    def step_forward(self) -> None:
        """In place of the result's colours, and of the brush, so that a click paints nothing."""
        layers = self._viewer.layers
        if self.layer is not None and self.layer in layers:
            set_visible(self.layer, True)
            self._bench.session.results.show_image_only(True)
            if layers.selection.active in (None, *self._bench.strokes.layers):
                layers.selection.active = self.layer

    def free_the_mouse(self) -> None:
        """Put down the brush or the tool for shapes, so that a click picks what is under it."""
        if (active := self._viewer.layers.selection.active) is not None:
            active.mode = "pan_zoom"

    def number_at(self, click: Event) -> int | None:
        """0 between objects, and None if they are not shown."""
        layer = self.layer
        if layer is None or not layer.visible or layer not in self._viewer.layers:
            return None
        found = layer.get_value(
            click.position,
            view_direction=click.view_direction,
            dims_displayed=click.dims_displayed,
            world=True,
        )
        return int(
            (found[1] if isinstance(found, tuple) else found) or 0
        )  # A pyramid adds a level.

    def step_back(self) -> None:
        self.unmark()
        if self.layer is not None and self.layer.visible:
            self.layer.visible = False
            self._bench.session.results.show_image_only(False)

    def unmark(self) -> None:
        if self.ring is not None and len(self.ring.data):
            self.ring.data = self.ring.data[:0]

    def ring_round(self, place: dict[str, float], across: float) -> None:
        if (picture := self._measuring.picture) is None:
            return
        axes = picture.shown_axes
        if self.ring is None or self.ring not in self._viewer.layers:
            self.ring = Points(
                ndim=len(axes),
                name="chosen object",
                face_color="transparent",
                border_color=MARK,
                border_width=0.04,
                metadata=own_metadata("ring"),
                axis_labels=list(axes),
                **picture.placement(axes),
            )
            self._add(self.ring)
        point = grid_point(picture, self._viewer.dims.point) | _on_a_plane(place)
        self.ring.data = [[point[axis] for axis in axes]]
        self.ring.selected_data = set()
        self.ring.size = 1.3 * across + 6
        set_visible(self.ring, True)

    def go_to(self, place: dict[str, float], across: float | None) -> None:
        """The zoom stays, unless what is there would be too small to see or too large to fit."""
        if (picture := self._measuring.picture) is None:
            return
        dims, camera = self._viewer.dims, self._viewer.scene.camera
        point = grid_point(picture, dims.point) | _on_a_plane(place)  # The channel stays.
        first = dims.ndim - len(picture.layer_axes)
        world = dict(enumerate(world_point(picture, point), first))
        for index in world.keys() - {*dims.displayed}:
            dims.set_point(index, world[index])
        if across is not None:
            camera.center = [world.get(index, 0) for index in dims.displayed]
            corners = [world_point(picture, {"X": x}) for x in (0, max(across, 4))]
            size = float(np.linalg.norm(corners[1] - corners[0]))
            largest = LARGEST_SHARE * min(self._viewer.canvas.size)
            camera.zoom = min(max(camera.zoom, SMALLEST_ON_SCREEN / size), largest / size)

    def _add(self, layer: Layer) -> None:
        layers, active = self._viewer.layers, self._viewer.layers.selection.active
        layers.append(layer)
        if active is not None:
            layers.selection.active = active

    def _on_mouse(self, viewer: Viewer, event: Event) -> Iterator[None]:
        active, start = viewer.layers.selection.active, np.array(event.pos)
        if event.button != 1 or (active is not None and active.mode != "pan_zoom"):
            return
        yield
        while event.type == "mouse_move":
            if np.abs(event.pos - start).max() > CLICK_REACH:
                return
            yield
        self._clicked(event)


def _on_a_plane(place: dict[str, float]) -> dict[str, float]:
    return {axis: round(at) if axis in "TZ" else at for axis, at in place.items()}


def _as_shown(labels: Array, picture: Picture) -> Array:
    """Along a channel axis that the image's layer has, the labels repeat."""
    axes = picture.shown_axes
    if axes == picture.grid_axes:
        return labels
    moved = rearrange(cast(np.ndarray, labels), picture.grid_axes, axes)  # Dask arrays stay lazy.
    sizes = dict(zip(axes, moved.shape, strict=True))
    sizes["C"] = picture.parts[0].shape[picture.part_axes.index("C")]
    return np.broadcast_to(moved, [sizes[axis] for axis in axes])
