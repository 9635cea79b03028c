"""The layer that is painted on. On a large image it is a window that follows the view."""

from collections.abc import Callable, Iterator

import numpy as np
from napari import Viewer
from napari.layers import Labels, Layer
from napari.utils.events import Event
from psygnal import Signal
from superqt.utils import qdebounced

from napari_fuzzyseg._workbench import Session
from napari_fuzzyseg.color import to_rgb
from napari_fuzzyseg.project import Picture, sparse_strokes

from ..controls import single_shot
from ..layers import label_colors, move, own_metadata, set_visible, view_centre
from ._arrays import StrokeRim, StrokeWindow

WHOLE_SIDE, WINDOW_SIDE, WINDOW_STEP = 4096, 2048, 256
# A write that no event follows, as from a script, counts as a stroke after this long.
QUIET_MILLISECONDS, FOLLOW_MILLISECONDS, RIM_MILLISECONDS = 400, 60, 500
IMAGE_KEY, DARK, WIDEST_RIM = "I", 0.3, 16


class StrokeLayer:
    stroke_ended = Signal()

    def __init__(self, viewer: Viewer, session: Session) -> None:
        self._viewer, self._session, self._strokes = viewer, session, session.strokes
        self.layer: Labels | None = None
        self._rim: Labels | None = None  # sets strokes off from a result of their own colour
        self._window: StrokeWindow | None = None
        self._colors: dict[int, str] = {}
        self._written = self._dragging = self._hidden = False
        self._commit_timer, self._rim_timer = single_shot(self.commit), single_shot(self._show_rim)
        self._follow_soon = qdebounced(self.follow, FOLLOW_MILLISECONDS)
        session.strokes.brushes_changed.connect(self._show_brushes)
        session.strokes.replaced.connect(self._on_replaced)
        session.results.look_changed.connect(self._on_look)
        viewer.scene.camera.events.center.connect(self._on_camera)
        viewer.scene.camera.events.zoom.connect(self._on_zoom)
        viewer.dims.events.ndisplay.connect(self._follow_visibility)
        if IMAGE_KEY not in map(str, viewer.keymap):
            viewer.bind_key(IMAGE_KEY, lambda _: self._toggle_image())

    @property
    def layers(self) -> list[Labels]:
        return [layer for layer in (self._rim, self.layer) if layer is not None]

    @property
    def follows_view(self) -> bool:
        picture = self._session.images.current
        return picture is not None and max(picture.levels[0].volume[1:]) > WHOLE_SIDE

    def show(self) -> None:
        """Show the strokes of the session's image."""
        self.commit()
        picture, layer = self._session.images.current, self.layer
        if picture is None:
            self.remove()
            return
        side = WINDOW_SIDE if self.follows_view else None
        dtype = np.uint16 if max(self._strokes.brushes) < 2**16 else np.uint32
        window = self._window = StrokeWindow(picture, side, dtype, self._on_write)
        # Where they can, the layers stay: napari is slow to remove and add one.
        listed = len([own for own in self.layers if own in self._viewer.layers]) == 2
        if layer is not None and self._rim is not None and listed and layer.ndim == window.ndim:
            layer.data, self._rim.data, self._colors = window, StrokeRim(window), {}
            for own in self.layers:
                move(own, picture)
        else:
            self.remove()
            layer = self._add(window, "strokes" if layer is None else layer.name, picture)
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
        layers, self.layer, self._rim = self.layers, None, None
        for layer in layers:
            if layer in self._viewer.layers:
                self._viewer.layers.remove(layer)

    def take_brush(self) -> None:
        """Get ready to paint, bringing the layer back if it was deleted."""
        self._session.results.show_image_only(False)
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
        ids = list(self._strokes.brushes)
        if 0 < number <= len(ids):
            self._strokes.choose(ids[number - 1])
        self.take_brush()
        if number == 0 and self.layer is not None:
            self.layer.mode = "erase"

    def commit(self) -> None:
        """Tell the session of what was painted since the last time."""
        self._commit_timer.stop()
        if self._written:
            self._written = False
            self._strokes.commit()
            self._rim_timer.start(RIM_MILLISECONDS)

    def draw_rim_if_due(self) -> None:
        """A stroke's rim follows its result, which it would only delay."""
        if self._rim_timer.remainingTime() > FOLLOW_MILLISECONDS:
            self._rim_timer.start(FOLLOW_MILLISECONDS)

    def undo(self) -> None:
        self.commit()
        self._strokes.undo()

    def redo(self) -> None:
        self.commit()
        self._strokes.redo()

    def follow(self) -> None:
        picture, window, layer = self._session.images.current, self._window, self.layer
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
            for own in self.layers:
                own.translate = shift + placement["translate"]

    def _add(self, window: StrokeWindow, name: str, picture: Picture) -> Labels:
        common = {"multiscale": False, "axis_labels": list(window.axes), "opacity": 1.0}
        common |= {"metadata": own_metadata("strokes"), **picture.placement(window.axes)}
        tones = label_colors({1: "#000000", 2: "#ffffff"})
        rim = self._rim = Labels(StrokeRim(window), name="stroke edges", colormap=tones, **common)
        layer = self.layer = Labels(window, name=name, **common)
        layer.brush_size, rim.editable, self._colors = 6, False, {}
        layer.events.visible.connect(self._follow_visibility)
        layer.events.paint.connect(self._on_paint)
        layer.events.set_data.connect(self._on_redraw)  # the only sign of undo and redo
        layer.events.data.connect(self._on_data)
        layer.events.selected_label.connect(self._on_label)
        layer.mouse_drag_callbacks.append(self._on_drag)
        for own in self.layers:
            self.bind_keys(own)
            self._viewer.add_layer(own)
        self._follow_visibility()
        return layer

    def _forget_napari_history(self, layer: Labels) -> None:
        mode, layer.editable = layer.mode, False
        layer.editable, layer.mode = True, mode

    def _show_brushes(self) -> None:
        if self.layer is None:
            return
        colors = {k: brush.color for k, brush in self._strokes.brushes.items()}
        if max(colors) > np.iinfo(self.layer.data.dtype).max:
            self.show()
            return
        brush = self._strokes.brush
        if colors != self._colors:
            self._colors = colors
            self.layer.colormap = label_colors(colors)
            if self._rim is not None:
                dark = [k for k, color in colors.items() if to_rgb(color) @ (0.3, 0.6, 0.1) < DARK]
                self._rim.data.dark = dark
                self._show_rim()
        if self.layer.selected_label != brush:
            self.layer.selected_label = brush

    def _picker(self, number: int) -> Callable[[Layer], None]:
        return lambda _: self.pick(number)  # no partial: napari asks for the action's __name__

    def _on_label(self, event: Event) -> None:
        label = int(event.source.selected_label)
        if event.source is self.layer and label != self._strokes.brush:
            self._strokes.choose(label)

    def _on_drag(self, _layer: Labels, event: Event) -> Iterator[None]:
        """However slow, a drag is one stroke, and training starts the moment that it ends."""
        self._dragging = True
        self._commit_timer.stop()
        try:
            yield
            while event.type == "mouse_move":
                yield
        finally:
            self._dragging = False
        if self._written:
            self.commit()
            self.stroke_ended.emit()

    def _on_write(self) -> None:
        self._written = True
        self._session.training.trainer.interrupt()
        if not self._dragging and self._commit_timer.remainingTime() != 0:
            self._commit_timer.start(QUIET_MILLISECONDS)

    def _on_paint(self) -> None:
        self._commit_timer.start(0)  # Not at once: napari may announce a write before making it.

    def _on_redraw(self) -> None:
        if self._written and not self._dragging:
            self._commit_timer.start(0)

    def _on_replaced(self) -> None:
        if self.layer is not None:
            self._forget_napari_history(self.layer)
            self.layer.refresh()
            self._show_rim()

    def _show_rim(self) -> None:
        self._rim_timer.stop()
        if self._rim is not None:
            self._rim.data.width = self._rim_width()
            self._rim.refresh(extent=False, highlight=False, thumbnail=False)

    def _follow_visibility(self) -> None:
        """In 3-D, a rim would enclose its stroke and hide it."""
        if self._rim is not None and self.layer is not None:
            set_visible(self._rim, self.layer.visible and self._viewer.dims.ndisplay == 2)

    def _rim_width(self) -> int:
        """About one pixel of the screen, or strokes would vanish as the view zooms out."""
        if self.layer is None:
            return 1
        on_screen = self._viewer.scene.camera.zoom * np.abs(self.layer.scale[-2:]).max()
        return int(np.clip(round(1 / on_screen), 1, WIDEST_RIM))

    def _on_zoom(self) -> None:
        if self._rim is not None and self._rim.data.width != self._rim_width():
            self._rim_timer.start(FOLLOW_MILLISECONDS)

    def _toggle_image(self) -> None:
        self._session.results.show_image_only(not self._session.results.image_only)

    def _on_look(self) -> None:
        if self.layer is not None and self._hidden != self._session.results.image_only:
            self._hidden = self._session.results.image_only
            if self._hidden:
                set_visible(self.layer, False)
            else:
                self.take_brush()

    def _on_data(self, event: Event) -> None:
        """Someone set `layer.data`: take that as the new strokes, if it fits."""
        picture, layer = self._session.images.current, self.layer
        if not picture or layer is None or layer is not event.source or layer.data is self._window:
            return
        try:
            picture.strokes.blocks = sparse_strokes(layer.data, layer.name, picture).blocks
        except ValueError as error:
            self._session.status.complain(error)
        else:
            self._on_write()
        layer.data = self._window

    def _on_camera(self) -> None:
        if self.follows_view:
            self._follow_soon()
