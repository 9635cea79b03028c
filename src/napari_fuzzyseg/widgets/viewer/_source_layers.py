"""Which of the viewer's layers shows which part of a project's images."""

import weakref

from napari import Viewer
from napari.layers import Image

from napari_fuzzyseg.project import Part, Picture

from ..layers import is_source, layer_of, part_of


class SourceLayers:
    def __init__(self, viewer: Viewer) -> None:
        self._viewer = viewer
        self._layer_of: weakref.WeakKeyDictionary[Part, Image] = weakref.WeakKeyDictionary()

    def all(self) -> list[Image]:
        return [layer for layer in self._viewer.layers if is_source(layer)]

    def of(self, picture: Picture) -> list[Image]:
        """Those of its layers that are open."""
        layers = (self._layer_of.get(part) for part in picture.parts)
        return [layer for layer in layers if layer in self._viewer.layers]

    def assign(self, picture: Picture, layers: list[Image]) -> None:
        self._layer_of.update(zip(picture.parts, layers, strict=True))

    def open(self, picture: Picture) -> None:
        """Find or add a layer for each part that has none."""
        for part in picture.parts:
            if self._layer_of.get(part) not in self._viewer.layers:
                self._layer_of[part] = self._matching(part) or self._add(picture, part)

    def copy_names(self) -> bool:
        """Whether any has changed."""
        renamed = [(part, x.name) for part, x in self._layer_of.items() if part.name != x.name]
        for part, name in renamed:
            part.name = name
        return bool(renamed)

    def _matching(self, part: Part) -> Image | None:
        """An open layer with the part's very pixels."""
        for layer in self.all():
            other = part_of(layer)
            alike = (other.name, other.shape) == (part.name, part.shape)
            if other.levels[0] is part.levels[0] or (
                alike and other.fingerprint == part.fingerprint
            ):
                part.levels = other.levels
                return layer
        return None

    def _add(self, picture: Picture, part: Part) -> Image:
        data, arguments, _ = layer_of(picture, part)
        return self._viewer.add_image(data, **arguments)
