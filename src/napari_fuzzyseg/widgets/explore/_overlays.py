"""The layers that show an explorer's window on the image."""

from typing import Any

import numpy as np
from napari.layers import Image

from napari_fuzzyseg._core import rearrange
from napari_fuzzyseg.plots import lit_overlay, unlike_overlay
from napari_fuzzyseg.project import Picture

from .._samples import KEY
from ._explorer import Explorer, Window

COLORS, SELECTED, UNLIKE = "explored colours", "selected prototypes", "unlike anything painted"


class Overlays:
    def __init__(self, viewer: Any) -> None:
        self._viewer = viewer
        self._layers: dict[str, Image] = {}

    def update(
        self, explorer: Explorer, picture: Picture | None, in_front: bool, show_unlike: bool
    ) -> None:
        """Behind another panel, only the unlike pixels stay: the others would hide the result."""
        window = explorer.window
        if window is None or picture is None:
            self.clear()
            return
        planes = {COLORS: window.colors if in_front else None, SELECTED: None, UNLIKE: None}
        if explorer.selected and in_front:
            planes[SELECTED] = lit_overlay(window.winners, explorer.selected)
        if show_unlike and not explorer.exploring:
            planes[UNLIKE] = unlike_overlay(window.winners)
        for name, plane in planes.items():
            if plane is None:
                self._remove(name)
            else:
                self._put(name, *_placed(plane, window, picture))

    def clear(self) -> None:
        for name in list(self._layers):
            self._remove(name)

    def _put(self, name: str, data: np.ndarray, placement: dict[str, Any]) -> None:
        layers, layer = self._viewer.layers, self._layers.get(name)
        if layer is not None and layer in layers:
            layer.data, layer.translate = data, placement["translate"]
            return
        active = layers.selection.active  # A new layer would take the brush out of the user's hand.
        noted = {KEY: {"result": name}}
        self._layers[name] = self._viewer.add_image(
            data, rgb=True, name=name, metadata=noted, **placement
        )
        if active is not None:
            if name == COLORS and not isinstance(active, Image):  # Strokes stay visible on top.
                layers.move(len(layers) - 1, layers.index(active))
            layers.selection.active = active

    def _remove(self, name: str) -> None:
        layer = self._layers.pop(name, None)
        if layer is not None and layer in self._viewer.layers:
            self._viewer.layers.remove(layer)


def _placed(
    plane: np.ndarray, window: Window, picture: Picture
) -> tuple[np.ndarray, dict[str, Any]]:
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
    return data, placement | {"translate": shift + placement["translate"]}
