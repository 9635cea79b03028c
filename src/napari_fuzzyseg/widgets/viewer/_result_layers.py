"""The result layers. They show the tiles at hand, and tell the live view what is on screen."""

import re
from collections.abc import Collection, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from napari import Viewer
from napari.layers import Image, Labels
from psygnal import Signal

from napari_fuzzyseg._engine import LiveView, Tile
from napari_fuzzyseg._learn import Model
from napari_fuzzyseg._workbench import Output, Session
from napari_fuzzyseg.project import Picture

from ..controls import single_shot
from ..layers import (
    grid_point,
    is_source,
    label_colors,
    move,
    own_metadata,
    set_visible,
    view_centre,
)
from ._arrays import ResultArray
from ._redraws import Redraws
from ._stroke_layer import StrokeLayer

NAMES = {"colors": "similarity colours", "labels": "labels", "uncertainty": "uncertainty"}
USUAL = "colors", "labels"  # The others get a layer when they are first shown.
PARTIAL_MILLISECONDS = 400  # how often a view that is not yet whole is repainted
OPACITY = 0.55


class _Shown(NamedTuple):
    layer: Image | Labels
    redraws: Redraws


def _pick(output: Output, hidden: Collection[int], tile: Tile, model: Model) -> np.ndarray:
    labels = np.where(np.isin(tile.labels, [*hidden]), 0, tile.labels) if hidden else tile.labels
    if output == "colors":
        # In 3-D, napari draws transparent colours too.
        return tile.rgba * (labels > 0)[..., None] if hidden else tile.rgba
    if isinstance(output, str):
        return labels if output == "labels" else tile.uncertainty
    found = np.flatnonzero(model.classes == output)
    return tile.memberships[found[0]] if len(found) else np.zeros_like(tile.uncertainty)


class ResultLayers:
    level_changed = Signal()
    repainted = Signal()

    def __init__(self, viewer: Viewer, session: Session, strokes: StrokeLayer) -> None:
        self._viewer, self._session, self._strokes = viewer, session, strokes
        self._results = results = session.results
        self._shown: dict[Output, _Shown] = {}
        self.level, self._colors = 0, dict[int, str]()
        self._queue: list[Output] = []
        self._add_timer, self._look_timer = single_shot(self._add_next), single_shot(self._look)
        self._paint_timer = single_shot(self.repaint)
        results.model_changed.connect(self._on_model)
        results.tile_done.connect(self._on_tile)
        results.look_changed.connect(self._on_look)
        session.status.changed.connect(self._mark)
        viewer.dims.events.point.connect(self._look_soon)
        viewer.dims.events.ndisplay.connect(self._outline)
        viewer.scene.camera.events.center.connect(self._look_soon)

    @property
    def layers(self) -> dict[Output, Image | Labels]:
        return {output: shown.layer for output, shown in self._shown.items()}

    @property
    def busy(self) -> bool:
        return any(t.isActive() for t in (self._add_timer, self._look_timer, self._paint_timer))

    def prepare(self) -> None:
        """Add the usual layers, one per turn of the event loop, since each takes a while."""
        self._queue = [*USUAL, self._chosen]
        self._add_timer.start(0)

    def renew(self) -> None:
        """Turn to the session's image. Layers stay where they can: napari is slow to swap them."""
        picture, listed = self._session.images.current, self._viewer.layers
        if picture is None:
            self.remove()
            return
        for output, (layer, redraws) in list(self._shown.items()):
            fits = layer.ndim == len(picture.shown_axes) and not layer.multiscale
            if fits and len(picture.levels) == 1 and layer in listed:
                with redraws.asked():
                    layer.data = self._levels(output, picture, redraws)[0]
                    move(layer, picture)
            elif self._shown.pop(output).layer in listed:
                listed.remove(layer)
        self.level = 0
        self.prepare()
        self._look_soon()

    def remove(self) -> None:
        layers, self._shown, self._queue, self.level = self.layers, {}, [], 0
        for layer in layers.values():
            if layer in self._viewer.layers:
                self._viewer.layers.remove(layer)

    def memberships_at(self, world: Sequence[float]) -> dict[int, float] | None:
        picture, view = self._session.images.current, self._results.view
        if picture is None or view is None:
            return None
        point = self._at_level(picture, grid_point(picture, world))
        sizes = picture.levels[self.level].sizes
        inside = all(0 <= at < sizes[axis] for axis, at in zip("TZYX", point, strict=True))
        return view.memberships_at(self.level, point) if inside else None

    @property
    def _chosen(self) -> Output:
        return "labels" if self._results.output == "outlines" else self._results.output

    def _at_level(self, picture: Picture, point: dict[str, float]) -> tuple[int, ...]:
        self.level = min(self.level, len(picture.levels) - 1)
        full, sizes = picture.levels[0].sizes, picture.levels[self.level].sizes
        return tuple(int(np.round(point.get(a, 0) * sizes[a] / full[a])) for a in "TZYX")

    def _add_next(self) -> None:
        if self._queue:
            self._add(self._queue.pop(0))
            self._add_timer.start(10)

    def _add(self, output: Output) -> None:
        picture, layers = self._session.images.current, self._viewer.layers
        if picture is None or self.layers.get(output) in layers:
            return
        if not any(map(is_source, layers)):  # The viewer is being emptied, or closed.
            return
        if isinstance(output, int) and output not in self._session.project.brushes:
            return
        redraws, active = Redraws(self._viewer), layers.selection.active
        with redraws.asked():
            layer = self._make(output, picture, self._levels(output, picture, redraws))
            self._shown[output] = _Shown(layer, redraws)
            redraws.watch(layer)
            above = [layers.index(own) for own in self._strokes.layers if own in layers]
            layers.insert(min(above, default=len(layers)), layer)
        layer.events.set_data.connect(self._look_soon)
        layer.events.visible.connect(self._look_soon)
        self._strokes.bind_keys(layer)
        if active is not None:
            layers.selection.active = active
        self._colors = {}
        self._recolor()
        self._outline()
        self._look_soon()

    def _levels(self, output: Output, picture: Picture, redraws: Redraws) -> list[ResultArray]:
        ids = np.uint16 if max(self._session.project.brushes) < 2**16 else np.uint32
        dtype = np.uint8 if output == "colors" else ids if output == "labels" else np.float32
        results, view = self._results, self._results.view

        def fill(level: int, region: tuple[slice, ...], out: np.ndarray) -> None:
            drawing = redraws.is_drawing()
            pick = partial(_pick, output, results.hidden if drawing else ())
            if view is not None:
                view.read(level, region, pick, out, wait=not drawing)

        return [
            ResultArray(picture, level, partial(fill, level), dtype, rgba=output == "colors")
            for level in range(len(picture.levels))
        ]

    def _make(self, output: Output, picture: Picture, levels: list[ResultArray]) -> Image | Labels:
        brushes = self._session.project.brushes
        name = NAMES[output] if isinstance(output, str) else f"membership: {brushes[output].name}"
        common = {
            "name": name,
            "multiscale": len(levels) > 1,
            "visible": output == self._chosen and not self._results.image_only,
            "opacity": OPACITY,
            "metadata": own_metadata(output),
            "axis_labels": list(picture.shown_axes),
            **picture.placement(picture.shown_axes),
        }
        data = levels if len(levels) > 1 else levels[0]
        if output == "labels":
            layer = Labels(data, **common)
            layer.editable = False
            return layer
        if output == "colors":
            return Image(data, rgb=True, contrast_limits=(0, 255), **common)
        colormap = "magma" if output == "uncertainty" else "viridis"
        return Image(data, rgb=False, contrast_limits=(0, 1), colormap=colormap, **common)

    def _visible(self) -> list[Image | Labels]:
        try:
            return [x for x in self.layers.values() if x.visible and x in self._viewer.layers]
        except ReferenceError:  # A timer can fire once more after the viewer has gone.
            return []

    def _look_soon(self) -> None:
        if self._shown and not self._look_timer.isActive():
            self._look_timer.start(0)

    def _look(self) -> None:
        picture, view = self._session.images.current, self._results.view
        if picture is None or view is None or not self._shown:
            return
        if not (visible := self._visible()):
            view.look_away()
            return
        layer, dims, axes = visible[0], self._viewer.dims, picture.shown_axes
        if self.level != layer.data_level:
            self.level = layer.data_level
            self.level_changed.emit()
            self._paint_timer.start(0)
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

    def _on_look(self) -> None:
        self._add(self._chosen)
        for output, layer in self.layers.items():
            set_visible(layer, output == self._chosen and not self._results.image_only)
        self._outline()
        self._paint_timer.start(0)

    def _on_model(self) -> None:
        view: LiveView | None = self._results.view
        if view is None or view.model is None:
            self.repaint()
        elif not self._shown and not self._queue:
            self.prepare()
        self._recolor()
        self._mark()

    def _on_tile(self) -> None:
        if self._results.view is not None and self._results.view.complete:
            self._paint_timer.start(0)
        elif not self._paint_timer.isActive():
            self._paint_timer.start(PARTIAL_MILLISECONDS)

    def repaint(self) -> None:
        self._paint_timer.stop()
        # A new thumbnail makes napari repaint its layer list, so drafts go without.
        thumbnail = not self._session.training.stale
        for layer, redraws in self._shown.values():
            with redraws.asked():
                if layer.visible and layer.multiscale and layer.data_level == len(layer.data) - 1:
                    # napari keeps the pixels of the coarsest level until the layer gets new data.
                    locked, layer.data = layer.locked_data_level, list(layer.data)
                    if locked is not None:
                        layer.locked_data_level = locked
                else:
                    layer.refresh(extent=False, highlight=False, thumbnail=thumbnail)
        self.repainted.emit()

    def _recolor(self) -> None:
        colors = {k: brush.color for k, brush in self._session.project.classes.items()}
        if "labels" in self._shown and colors != self._colors:
            self._colors, (layer, redraws) = colors, self._shown["labels"]
            if max(colors, default=0) > np.iinfo(layer.dtype).max:
                self.remove()
                self.prepare()
            else:
                with redraws.asked():
                    layer.colormap = label_colors(colors)

    def _outline(self) -> None:
        if "labels" in self._shown:
            layer, redraws = self._shown["labels"]
            wanted = self._results.output == "outlines" and self._viewer.dims.ndisplay == 2
            if isinstance(layer, Labels) and wanted != bool(layer.contour):
                with redraws.asked():
                    layer.contour, layer.opacity = (1, 1.0) if wanted else (0, OPACITY)

    def _mark(self) -> None:
        """Say in each name if the layer is out of date or a preview."""
        stale = self._session.training.paused and self._session.training.model is not None
        mark = " (out of date)" if stale else " (preview)" if self.level else ""
        for layer in self.layers.values():
            name = re.sub(r" \((out of date|preview)\)", "", layer.name) + mark
            if name != layer.name:
                layer.name = name
