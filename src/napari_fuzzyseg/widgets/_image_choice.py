"""Which layers make the image that is painted on, as the user chooses and as layers come and go."""

import weakref
from collections.abc import Callable
from typing import Any

from napari.layers import Image, Labels, Layer
from psygnal import Signal

from napari_fuzzyseg.project import (
    Brush,
    Part,
    Picture,
    Project,
    require_same_shape,
    sparse_strokes,
)

from ._layers import frame_of, is_source, known_axes, notes, part_of, set_visible
from ._readers import image_layers
from ._recovery import Recovery
from ._session import Session
from ._source_layers import SourceLayers

_PLACING = ("scale", "translate", "rotate", "shear", "affine", "units", "data")


class ImageChoice:
    changed = Signal()
    sample_found = Signal(Project, str)  # with the name of its layer of strokes

    def __init__(
        self, viewer: Any, session: Session, recovery: Recovery, review_soon: Callable[[], None]
    ) -> None:
        self._viewer, self._session, self._recovery = viewer, session, recovery
        self._review_soon = review_soon
        self.chosen: list[Image] = []  # the image's layers, in the order of its channels
        self.sources = SourceLayers(viewer)
        self._seen: weakref.WeakSet[Layer] = weakref.WeakSet()
        self._editing: Picture | None = None  # which image a change of layers or axes changes
        session.picture_changed.connect(self._on_picture)

    def choose(self, layers: list[Image], axes: str | None = None) -> None:
        """Make these layers the channels of the current image. Unknown axes are asked for."""
        old, parts = self._editing, [part_of(layer) for layer in layers]
        if parts:
            require_same_shape(parts)
            if axes is None and old is not None and old.parts[0].shape == parts[0].shape:
                axes = old.part_axes
            axes = axes or known_axes(layers[0])
        if parts and axes is not None:
            picture = Picture(parts, axes, frame_of(layers[0]), old.sheets if old else {})
            self.sources.assign(picture, layers)
            self._session.put(picture, instead_of=old)
            return
        self._park(old)
        self.chosen, self._editing = list(layers), old
        if parts:
            name, shape = parts[0].name, parts[0].shape
            self._session.say(
                f"What are the axes of {name!r}, of shape {shape}? Choose them above."
            )
        self.changed.emit()

    def add_image(self) -> None:
        """Start another image for the same model, from the topmost layer not yet in use."""
        used = [layer for picture in self._session.pictures for layer in self.sources.of(picture)]
        free = [layer for layer in self.sources.all() if layer not in used]
        if not free:
            raise ValueError("Every image layer is in use. Open another image first.")
        self.start(free)

    def open_scene(self, scene: int) -> None:
        """Turn to another scene of the current image's file, as one more image of the project."""
        path = str(part_of(self.chosen[0]).path)
        for picture in self._session.pictures:
            if (picture.parts[0].path, picture.parts[0].scene) == (path, scene):
                self.switch_to(picture)
                return
        added = [
            self._viewer.add_image(data, **look) for data, look, _ in image_layers(path, scene)
        ]
        self.start(added)

    def switch_to(self, picture: Picture) -> None:
        """Show another of the project's images, opening its layers again if they were closed."""
        self.sources.open(picture)
        resumed, picture.active = not picture.active, True
        self._session.show(picture)
        self.hide_other_images()
        if resumed:
            self._session.retrain()

    def drop_image(self) -> None:
        """Take the current image and its strokes out of the project."""
        if self._editing is not None:
            self._recovery.autosave()
            self._session.pictures.remove(self._editing)
            if other := next((p for p in self._session.pictures if p.active), None):
                self.switch_to(other)
            else:
                self._session.show(None)
            self._session.retrain()

    def review(self) -> None:
        """Catch up with layers that came, went, moved or were renamed."""
        layers = self._viewer.layers
        picture, pictures = self._session.picture, self._session.pictures
        new = [layer for layer in layers if layer not in self._seen]
        self._seen = weakref.WeakSet(layers)
        for layer in filter(is_source, new):
            for name in ("name", *_PLACING):
                getattr(layer.events, name).connect(self._review_soon)
        for other in pictures:
            if other.active and not self.sources.of(other):
                self._park(other)
        self.sources.copy_names()
        self.chosen = [layer for layer in self.chosen if layer in layers]
        if picture is not None and picture.active and self._differs(picture):
            self.choose(self.chosen)
        images = [layer for layer in new if is_source(layer)]
        ready = next(
            (x for x in new[::-1] if isinstance(x, Labels) and "classes" in notes(x)), None
        )
        if ready is not None and images and not (self._recovery.has_edits and self.chosen):
            self._start_sample(images[-1], ready)
        elif images and not self.chosen:
            self.start(images)
        elif unused := [x for x in images if not any(x in self.sources.of(p) for p in pictures)]:
            self._session.say(f"To use {unused[-1].name!r}, press Add, or tick it as a channel.")

    def start(self, layers: list[Image]) -> None:
        """From the last layer, and those that came from the same file or the same split."""
        self._editing = None
        if not layers:
            return
        last = part_of(layers[-1])
        for picture in self._session.pictures:
            if not picture.active and any(p.levels[0] is last.levels[0] for p in picture.parts):
                self.switch_to(picture)
                return
        split = layers[-1].blending == "additive"  # as napari leaves the channels that it splits
        alike = [x for x in layers if _origin(part_of(x)) == _origin(last)]
        self.choose(alike if split or last.path else layers[-1:])
        self.hide_other_images()

    def hide_other_images(self) -> None:
        for picture in self._session.pictures:
            for layer in self.sources.of(picture):
                set_visible(layer, layer in self.chosen)

    def _differs(self, picture: Picture) -> bool:
        arrays = [part_of(layer).levels[0] for layer in self.chosen]
        same = [id(part.levels[0]) for part in picture.parts] == [id(array) for array in arrays]
        return not same or frame_of(self.chosen[0]) != picture.frame

    def _start_sample(self, image: Image, strokes: Labels) -> None:
        picture = Picture([part_of(image)], notes(image)["axes"], frame_of(image))
        picture.strokes.overlay(sparse_strokes(strokes.data, strokes.name, picture))
        self.sources.assign(picture, [image])
        brushes = {k: Brush(*style) for k, style in notes(strokes)["classes"].items()}
        self._viewer.layers.remove(strokes)
        self.sample_found.emit(Project([picture], brushes), strokes.name)

    def _park(self, picture: Picture | None) -> None:
        """Keep an image's strokes, but train without it."""
        if picture is not None:
            picture.active = False
        if picture is None or picture is self._session.picture:
            self._session.show(None)
        if picture is not None and picture.strokes.blocks:
            self._recovery.autosave()
            self._session.image_closed()

    def _on_picture(self) -> None:
        self._editing = picture = self._session.picture
        self.chosen = self.sources.of(picture) if picture else []


def _origin(part: Part) -> tuple[Any, ...]:
    return part.shape, part.path, part.scene
