"""Tells napari's drawing of a layer, which must not wait, from every other read, which must.

napari reads a visible layer when what it shows of it has changed, and emits `set_data` once it
has. Both are public. So a read is for drawing only between such a change and that event, or while
this plugin asks for a repaint. If napari reads at another time, it waits and gets exact values.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from napari import Viewer
from napari.layers import Image, Labels


class Redraws:
    def __init__(self, viewer: Viewer) -> None:
        self._dims, self._asked = viewer.dims, 0
        self._layer: Image | Labels | None = None
        self._drawn: tuple[object, ...] | None = None

    def watch(self, layer: Image | Labels) -> None:
        self._layer, dims = layer, self._dims.events
        changes = dims.point, dims.order, dims.ndisplay, dims.margin_left, dims.margin_right
        for event in (layer.events.set_data, layer.events.visible, *changes):
            event.connect(self._note)  # napari's own callbacks come first.

    @contextmanager
    def asked(self) -> Iterator[None]:
        """For whatever this plugin does to the layer."""
        self._asked += 1
        try:
            yield
        finally:
            self._asked -= 1
            self._note()

    def is_drawing(self) -> bool:
        if threading.current_thread() is not threading.main_thread():
            return False
        return self._asked > 0 or self._shown() not in (None, self._drawn)

    def _note(self) -> None:
        self._drawn = self._shown()

    def _shown(self) -> tuple[object, ...] | None:
        layer, dims = self._layer, self._dims
        if layer is None or not layer.visible:
            return None
        in_part = layer.multiscale and dims.ndisplay == 2 and layer.locked_data_level is None
        corners = layer.corner_pixels.tolist() if in_part else None
        plane = dims.point, dims.order, dims.ndisplay, dims.margin_left, dims.margin_right
        return plane, layer.data_level, corners
