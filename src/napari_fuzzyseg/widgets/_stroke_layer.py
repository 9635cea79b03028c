"""The layer that is painted on. On a large image it is a window that follows the view."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from napari.layers import Labels, Layer

from napari_fuzzyseg._core import SparseLabels
from napari_fuzzyseg.project import History, sparse_strokes

from ._arrays import StrokeWindow
from ._controls import single_shot
from ._layers import label_colors, move, set_visible, view_centre
from ._samples import KEY
from ._session import Session

WHOLE_SIDE, WINDOW_SIDE, WINDOW_STEP = 4096, 2048, 256
# A write that no event follows, as from a script, counts as a stroke after this long.
QUIET_MILLISECONDS = 400


class StrokeLayer:
    def __init__(self, viewer: Any, session: Session) -> None:
        self._viewer, self._session = viewer, session
        self.layer: Labels | None = None
        self._window: StrokeWindow | None = None
        self._colors: dict[int, str] = {}
        self._sheet: SparseLabels | None = None  # Another one starts another history.
        self._history = History(session.project)
        self._written = self._dragging = False
        self._commit_timer, self._follow_timer = single_shot(self.commit), single_shot(self.follow)
        session.brushes_changed.connect(self._show_brushes)
        session.strokes_replaced.connect(self._on_replaced)
        viewer.scene.camera.events.center.connect(self._on_camera)

    @property
    def follows_view(self) -> bool:
        picture = self._session.picture
        return picture is not None and max(picture.levels[0].volume[1:]) > WHOLE_SIDE

    def show(self) -> None:
        """Show the strokes of the session's image."""
        self.commit()
        picture, layer = self._session.picture, self.layer
        if picture is None:
            self.remove()
            return
        side = WINDOW_SIDE if self.follows_view else None
        dtype = np.uint16 if max(self._session.brushes) < 2**16 else np.uint32
        window = self._window = StrokeWindow(picture, side, dtype, self._on_write)
        if picture.strokes is not self._sheet:
            self._sheet, self._history = picture.strokes, History(self._session.project)
        placement = picture.placement(picture.shown_axes)
        # Where it can, the layer stays: napari is slow to remove and add one.
        if layer is not None and layer in self._viewer.layers and layer.ndim == window.ndim:
            layer.data = window
            move(layer, placement)
        else:
            self.remove()
            layer = self._add(window, "strokes" if layer is None else layer.name, placement)
        self._show_brushes()
        layer.bounding_box.visible, layer.bounding_box.points = self.follows_view, False
        self.follow()

    def bind_keys(self, layer: Layer) -> None:
        """Number keys pick the brush while this layer is selected, and undo is the strokes'."""
        for number in range(10):
            layer.bind_key(str(number), self._picker(number), overwrite=True)
        layer.bind_key("Control-Z", lambda _: self.undo(), overwrite=True)
        layer.bind_key("Control-Shift-Z", lambda _: self.redo(), overwrite=True)

    def remove(self) -> None:
        self.commit()
        layer, self.layer = self.layer, None
        if layer is not None and layer in self._viewer.layers:
            self._viewer.layers.remove(layer)

    def take_brush(self) -> None:
        """Get ready to paint, bringing the layer back if it was deleted."""
        if self.layer is None or self.layer not in self._viewer.layers:
            self.show()
        if self.layer is not None:
            if self._viewer.layers.selection.active is not self.layer:
                self._viewer.layers.selection.active = self.layer
            set_visible(self.layer, True)
            if self.layer.mode not in ("paint", "fill", "polygon"):
                self.layer.mode = "paint"

    def pick(self, number: int) -> None:
        """The brush in this row of the class table, counted from 1; 0 is the eraser."""
        ids = list(self._session.brushes)
        if 0 < number <= len(ids):
            self._session.choose_brush(ids[number - 1])
        self.take_brush()
        if number == 0 and self.layer is not None:
            self.layer.mode = "erase"

    def commit(self) -> None:
        """Tell the session of what was painted since the last time."""
        self._commit_timer.stop()
        if self._written:
            self._written = False
            self._history.note_strokes()
            self._session.strokes_changed()

    def undo(self) -> None:
        self.commit()
        if self._history.undo():
            self._session.strokes_changed(replaced=True)

    def redo(self) -> None:
        self.commit()
        if self._history.redo():
            self._session.strokes_changed(replaced=True)

    def follow(self) -> None:
        picture, window, layer = self._session.picture, self._window, self.layer
        if picture is None or window is None or layer is None or not self.follows_view:
            return
        centre, sizes = view_centre(self._viewer, picture), picture.levels[0].sizes
        origin = dict(window.origin)
        for axis in "YX":
            start = round((centre[axis] - WINDOW_SIDE / 2) / WINDOW_STEP) * WINDOW_STEP
            origin[axis] = max(0, min(start, sizes[axis] - WINDOW_SIDE))
        if origin != window.origin:
            self.commit()
            window.origin, placement = origin, picture.placement(window.axes)
            self._forget_napari_history(layer)
            shift = np.multiply(list(origin.values()), placement["scale"])
            layer.translate = shift + placement["translate"]

    def _add(self, window: StrokeWindow, name: str, placement: dict[str, Any]) -> Labels:
        self._colors = {k: brush.color for k, brush in self._session.brushes.items()}
        layer = self.layer = Labels(
            window,
            name=name,
            opacity=1.0,
            multiscale=False,
            colormap=label_colors(self._colors),
            metadata={KEY: {"result": "strokes"}},
            **placement,
        )
        layer.brush_size = 6
        layer.events.paint.connect(self._on_paint)
        layer.events.set_data.connect(self._on_redraw)  # the only sign of undo and redo
        layer.events.data.connect(self._on_data)
        layer.events.selected_label.connect(self._on_label)
        layer.mouse_drag_callbacks.append(self._on_drag)
        self.bind_keys(layer)
        self._viewer.add_layer(layer)
        return layer

    def _forget_napari_history(self, layer: Labels) -> None:
        mode, layer.editable = layer.mode, False
        layer.editable, layer.mode = True, mode

    def _show_brushes(self) -> None:
        self._history.note_brushes()
        if self.layer is None:
            return
        colors = {k: brush.color for k, brush in self._session.brushes.items()}
        if max(colors) > np.iinfo(self.layer.data.dtype).max:
            self.show()
            return
        brush = self._session.brush
        if colors != self._colors:
            self._colors = colors
            self.layer.colormap = label_colors(colors)
        if self.layer.selected_label != brush:
            self.layer.selected_label = brush

    def _picker(self, number: int) -> Callable[[Layer], None]:
        return lambda _: self.pick(number)  # no partial: napari asks for the action's __name__

    def _on_label(self, event: Any) -> None:
        label = int(event.source.selected_label)
        if event.source is self.layer and label != self._session.brush:
            self._session.choose_brush(label)

    def _on_drag(self, _layer: Labels, event: Any) -> Iterator[None]:
        """However slow, a drag is one stroke, and training starts the moment that it ends."""
        self._dragging = True
        self._commit_timer.stop()
        try:
            yield
            while event.type == "mouse_move":
                yield
        finally:
            self._dragging = False
        self.commit()

    def _on_write(self) -> None:
        self._written = True
        self._session.trainer.lane.cancel()
        if not self._dragging and self._commit_timer.remainingTime() != 0:
            self._commit_timer.start(QUIET_MILLISECONDS)

    def _on_paint(self) -> None:
        self._commit_timer.start(0)  # Not at once: napari may announce a write before making it.

    def _on_redraw(self) -> None:
        if self._written and not self._dragging:
            self._commit_timer.start(0)

    def _on_replaced(self) -> None:
        self._history.note_strokes()
        if self.layer is not None:
            self._forget_napari_history(self.layer)
            self.layer.refresh()

    def _on_data(self, event: Any) -> None:
        """Someone set `layer.data`: take that as the new strokes, if it fits."""
        picture, layer = self._session.picture, self.layer
        if not picture or layer is None or layer is not event.source or layer.data is self._window:
            return
        try:
            picture.strokes.blocks = sparse_strokes(layer.data, layer.name, picture).blocks
        except ValueError as error:
            self._session.complain(error)
        else:
            self._on_write()
        layer.data = self._window

    def _on_camera(self) -> None:
        if self.follows_view:
            self._follow_timer.start(60)
