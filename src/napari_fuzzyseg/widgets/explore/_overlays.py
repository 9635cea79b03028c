"""The layers that show an explorer's window on the image."""

import numpy as np
from napari import Viewer
from napari.layers import Image

from napari_fuzzyseg._core import rearrange
from napari_fuzzyseg._workbench import Explorer, Window
from napari_fuzzyseg.plots import lit_overlay, unlike_overlay
from napari_fuzzyseg.project import Picture, Placement

from ..layers import notes, own_metadata

COLORS, SELECTED, UNLIKE = "explored colours", "selected prototypes", "unlike anything painted"


class Overlays:
    def __init__(self, viewer: Viewer) -> None:
        self._viewer = viewer
        self._layers: dict[str, Image] = {}

    def update(self, explorer: Explorer, picture: Picture | None) -> None:
        """Behind another panel, only the unlike pixels stay: the others would hide the result."""
        window, in_front = explorer.window, explorer.watched
        if window is None or picture is None:
            self.clear()
            return
        planes = {COLORS: window.colors if in_front else None, SELECTED: None, UNLIKE: None}
        if explorer.selected and in_front:
            planes[SELECTED] = lit_overlay(window.winners, explorer.selected)
        if explorer.shows_unlike and not explorer.exploring:
            planes[UNLIKE] = unlike_overlay(window.winners)
        for name, plane in planes.items():
            if plane is None:
                self._remove(name)
            else:
                self._put(name, *_placed(plane, window, picture))

    def clear(self) -> None:
        for name in list(self._layers):
            self._remove(name)

    def _put(self, name: str, data: np.ndarray, placement: Placement) -> None:
        layers, layer = self._viewer.layers, self._layers.get(name)
        if layer is not None and layer in layers:
            layer.data, layer.translate = data, placement["translate"]
            return
        active = layers.selection.active  # A new layer would take the brush out of the user's hand.
        self._layers[name] = self._viewer.add_image(
            data, rgb=True, name=name, metadata=own_metadata(name), **placement
        )
        if active is not None:
            strokes = [x for x in layers if notes(x).get("result") == "strokes"]
            if name == COLORS and strokes:  # They stay visible on top.
                layers.move(len(layers) - 1, min(map(layers.index, strokes)))
            layers.selection.active = active

    def _remove(self, name: str) -> None:
        layer = self._layers.pop(name, None)
        if layer is not None and layer in self._viewer.layers:
            self._viewer.layers.remove(layer)


def _placed(plane: np.ndarray, window: Window, picture: Picture) -> tuple[np.ndarray, Placement]:
    """A (y, x, colour) plane with the axes of the image's layer, and where it lies."""
    axes = picture.shown_axes
    starts = dict(zip("TZYX", (window.time, *(part.start for part in window.box)), strict=True))
    data = rearrange(plane, "YXS", axes + "S")
    if "C" in axes:
        shape = list(data.shape)
        shape[axes.index("C")] = picture.levels[0].sizes["C"]
        data = np.broadcast_to(data, shape)
    placement = picture.placement(axes)
    shift = np.multiply(placement["scale"], [starts.get(axis, 0) for axis in axes])
    placement["translate"] = (shift + placement["translate"]).tolist()
    return data, placement
