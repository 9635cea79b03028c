"""The result layers. They show the tiles at hand, and tell the live view what is on screen."""

import re
from functools import partial
from typing import Any

import numpy as np
from napari.layers import Image, Labels, Layer
from psygnal import Signal

from napari_fuzzyseg._engine import LiveView, Tile
from napari_fuzzyseg._learn import Model
from napari_fuzzyseg.project import Picture

from ._arrays import LazyResultArray, ResultArray
from ._controls import single_shot
from ._layers import grid_point, is_source, label_colors, move, set_visible, view_centre
from ._samples import KEY
from ._session import Session
from ._stroke_layer import StrokeLayer

# An output is one of these names, or the id of the class whose memberships it shows.
NAMES = {"colors": "similarity colours", "labels": "labels", "uncertainty": "uncertainty"}
USUAL = "colors", "labels"  # The others get a layer when they are first shown.
PARTIAL_MILLISECONDS = 400  # how often a view that is not yet whole is repainted

Output = str | int


def _pick(output: Output, tile: Tile, model: Model) -> np.ndarray:
    if output == "colors":
        rgba = np.empty((*tile.labels.shape, 4), np.uint8)
        for part in range(3):  # Plane by plane is several times faster than three bytes at a time.
            rgba[..., part] = tile.colors[..., part]
        rgba[..., 3] = (tile.labels > 0) * np.uint8(255)
        return rgba
    if isinstance(output, str):
        return getattr(tile, output)
    found = np.flatnonzero(model.classes == output)
    return tile.memberships[found[0]] if len(found) else np.zeros_like(tile.uncertainty)


class ResultLayers:
    level_changed = Signal()
    repainted = Signal()

    def __init__(self, viewer: Any, session: Session, strokes: StrokeLayer) -> None:
        self._viewer, self._session, self._strokes = viewer, session, strokes
        self.layers: dict[Output, Layer] = {}
        self.output: Output | None = "colors"
        self.level, self._colors = 0, dict[int, str]()
        self._queue: list[Output] = []
        self._add_timer, self._look_timer = single_shot(self._add_next), single_shot(self._look)
        self._paint_timer = single_shot(self._repaint)
        session.model_changed.connect(self._on_model)
        session.tile_done.connect(self._on_tile)
        session.status_changed.connect(self._mark)
        viewer.dims.events.point.connect(self._look_soon)
        viewer.scene.camera.events.center.connect(self._look_soon)

    @property
    def busy(self) -> bool:
        return any(t.isActive() for t in (self._add_timer, self._look_timer, self._paint_timer))

    def prepare(self) -> None:
        """Add the usual layers, one per turn of the event loop, since each takes a while."""
        self._queue = [*USUAL, *([] if self.output is None else [self.output])]
        self._add_timer.start(0)

    def renew(self) -> None:
        """Turn to the session's image. Layers stay where they can: napari is slow to swap them."""
        picture, view, shown = self._session.picture, self._session.view, self._viewer.layers
        if picture is None or view is None:
            self.remove()
            return
        for output, layer in list(self.layers.items()):
            levels = self._levels(output, picture, view)
            fits = layer.ndim == len(picture.shown_axes) and not layer.multiscale
            if fits and len(levels) == 1 and layer in shown:
                layer.data = levels[0]
                move(layer, picture.placement(picture.shown_axes))
            elif self.layers.pop(output) in shown:
                shown.remove(layer)
        self.level = 0
        self.prepare()
        self._look_soon()

    def remove(self) -> None:
        layers, self.layers, self._queue = self.layers, {}, []
        self.level = 0
        for layer in layers.values():
            if layer in self._viewer.layers:
                self._viewer.layers.remove(layer)

    def choose(self, output: Output | None) -> None:
        """Show this output and hide the others."""
        self.output = output
        if output is not None:
            self._add(output)
        for other, layer in self.layers.items():
            set_visible(layer, other == output)

    def memberships_at(self, world: Any) -> dict[int, float] | None:
        picture, view = self._session.picture, self._session.view
        if picture is None or view is None:
            return None
        point = self._at_level(picture, grid_point(picture, world))
        sizes = picture.levels[self.level].sizes
        inside = all(0 <= at < sizes[axis] for axis, at in zip("TZYX", point, strict=True))
        return view.memberships_at(self.level, point) if inside else None

    def _at_level(self, picture: Picture, point: dict[str, float]) -> tuple[int, ...]:
        self.level = min(self.level, len(picture.levels) - 1)
        full, sizes = picture.levels[0].sizes, picture.levels[self.level].sizes
        return tuple(int(np.round(point.get(a, 0) * sizes[a] / full[a])) for a in "TZYX")

    def _add_next(self) -> None:
        if self._queue:
            self._add(self._queue.pop(0))
            self._add_timer.start(10)

    def _add(self, output: Output) -> None:
        picture, view, layers = self._session.picture, self._session.view, self._viewer.layers
        if picture is None or view is None or self.layers.get(output) in layers:
            return
        if not any(map(is_source, layers)):  # The viewer is being emptied, or closed.
            return
        if isinstance(output, int) and output not in self._session.brushes:
            return
        layer = self.layers[output] = self._make(output, picture, view)
        layer.events.set_data.connect(self._look_soon)
        layer.events.visible.connect(self._look_soon)
        self._strokes.bind_keys(layer)
        active, strokes = layers.selection.active, self._strokes.layer
        layers.insert(layers.index(strokes) if strokes in layers else len(layers), layer)
        if active is not None:
            layers.selection.active = active
        self._colors = {}
        self._recolor()
        self._look_soon()

    def _levels(self, output: Output, picture: Picture, view: LiveView) -> list[ResultArray]:
        ids = np.uint16 if max(self._session.brushes) < 2**16 else np.uint32
        dtype = np.uint8 if output == "colors" else ids if output == "labels" else np.float32
        array = LazyResultArray if len(picture.levels) > 1 else ResultArray
        pick, rgba = partial(_pick, output), output == "colors"
        return [array(picture, view, n, pick, dtype, rgba) for n in range(len(picture.levels))]

    def _make(self, output: Output, picture: Picture, view: LiveView) -> Layer:
        levels, brushes = self._levels(output, picture, view), self._session.brushes
        multiscale = len(levels) > 1
        common = {
            "name": NAMES[output]
            if isinstance(output, str)
            else f"membership: {brushes[output].name}",
            "multiscale": multiscale,
            "visible": output == self.output,
            "opacity": 0.7,
            "metadata": {KEY: {"result": output}},
            **picture.placement(picture.shown_axes),
        }
        data = levels if multiscale else levels[0]
        if output == "labels":
            layer = Labels(data, **common)
            layer.editable = False
            return layer
        if output == "colors":
            return Image(data, rgb=True, contrast_limits=(0, 255), **common)
        colormap = "magma" if output == "uncertainty" else "viridis"
        return Image(data, rgb=False, contrast_limits=(0, 1), colormap=colormap, **common)

    def _visible(self) -> list[Layer]:
        try:
            return [x for x in self.layers.values() if x.visible and x in self._viewer.layers]
        except ReferenceError:  # A timer can fire once more after the viewer has gone.
            return []

    def _look_soon(self) -> None:
        if self.layers and not self._look_timer.isActive():
            self._look_timer.start(0)

    def _look(self) -> None:
        picture, view = self._session.picture, self._session.view
        if picture is None or view is None or not self.layers:
            return
        if not (visible := self._visible()):
            view.look_away()
            return
        layer, dims, axes = visible[0], self._viewer.dims, picture.shown_axes
        if self.level != layer.data_level:
            self.level = layer.data_level
            self.level_changed.emit()
        sizes = picture.levels[self.level].sizes
        centre = self._at_level(picture, view_centre(self._viewer, picture))
        region = {}
        for axis, at in zip("TZYX", centre, strict=True):
            first = last = min(max(at, 0), sizes[axis] - 1)
            if axis in axes and axes.index(axis) + dims.ndim - len(axes) in dims.displayed:
                first, last = 0, sizes[axis] - 1
                if layer.multiscale and dims.ndisplay == 2:
                    first, last = layer.corner_pixels[:, axes.index(axis)].tolist()
            region[axis] = slice(first, last + 1)
        view.look_at(self.level, tuple(region.values()), centre)
        self._mark()

    def _on_model(self) -> None:
        view = self._session.view
        if view is None or view.model is None:
            self._repaint()
        elif not self.layers and not self._queue:
            self.prepare()
        self._recolor()
        self._mark()

    def _on_tile(self) -> None:
        if self._session.view is not None and self._session.view.complete:
            self._paint_timer.start(0)
        elif not self._paint_timer.isActive():
            self._paint_timer.start(PARTIAL_MILLISECONDS)

    def _repaint(self) -> None:
        for layer in self.layers.values():
            # A new thumbnail makes napari repaint its layer list, so drafts go without.
            layer.refresh(extent=False, highlight=False, thumbnail=not self._session.stale)
        self.repainted.emit()

    def _recolor(self) -> None:
        colors = {k: b.color for k, b in self._session.brushes.items() if not b.shares}
        if "labels" in self.layers and colors != self._colors:
            self._colors = colors
            if max(colors, default=0) > np.iinfo(self.layers["labels"].dtype).max:
                self.remove()
                self.prepare()
            else:
                self.layers["labels"].colormap = label_colors(colors)

    def _mark(self) -> None:
        """Say in each name if the layer is out of date or a preview."""
        stale = self._session.paused and self._session.model is not None
        mark = " (out of date)" if stale else " (preview)" if self.level else ""
        for layer in self.layers.values():
            name = re.sub(r" \((out of date|preview)\)", "", layer.name) + mark
            if name != layer.name:
                layer.name = name
