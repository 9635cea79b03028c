"""Which layers make the image that is painted on, as the user chooses and as layers come and go."""

import os
import re
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import cast

from napari import Viewer
from napari.layers import Image, Labels, Layer
from psygnal import Signal

from napari_fuzzyseg._workbench import Session
from napari_fuzzyseg.project import (
    Brush,
    Lineage,
    Part,
    Picture,
    ProjectState,
    require_same_shape,
    sparse_strokes,
)

from ..layers import (
    KEY,
    Notes,
    fit_view,
    frame_of,
    image_layers,
    is_source,
    known_axes,
    notes,
    part_of,
    set_visible,
)
from ._source_layers import SourceLayers

_PLACING = ("scale", "translate", "rotate", "shear", "affine", "units", "data")


class ImageChoice:
    changed = Signal()
    sample_found = Signal(ProjectState, str)  # with the name of its layer of strokes

    def __init__(self, viewer: Viewer, session: Session, review_soon: Callable[[], None]) -> None:
        self._viewer, self._session, self._images = viewer, session, session.images
        self._review_soon = review_soon
        self.chosen: list[Image] = []  # the image's layers, in the order of its channels
        self.sources = SourceLayers(viewer)
        # Each layer's name as it came, in the order in which they came.
        self._seen: weakref.WeakKeyDictionary[Layer, str] = weakref.WeakKeyDictionary()
        self._editing: Picture | None = None  # which image a change of layers or axes changes

    def choose(self, layers: list[Image], axes: str | None = None) -> None:
        """Make these layers the channels of the current image. Unknown axes are asked for."""
        layers = self._in_channel_order(layers)
        old, parts = self._editing, [part_of(layer) for layer in layers]
        if parts:
            require_same_shape(parts)
            if axes is None and old is not None and old.parts[0].shape == parts[0].shape:
                axes = old.part_axes
            axes = axes or known_axes(layers[0])
        if parts and axes is not None:
            if "C" not in axes.upper() and all(p.channel is None for p in parts):
                self._name_channels(layers, parts)
            picture = Picture(parts, axes, frame_of(layers[0]), old.lineage if old else Lineage())
            self.sources.assign(picture, layers)
            self._images.put(picture, instead_of=old)
            return
        if old is not None:
            self._images.close(old)
        elif self._images.current is not None:
            self._images.show(None)
        self.chosen, self._editing = layers, old
        if parts:
            name, shape = parts[0].name, parts[0].shape
            self._session.status.say(
                f"What are the axes of {name!r}, of shape {shape}? Choose them above."
            )
        self.changed.emit()

    @property
    def free(self) -> list[Image]:
        """The image layers that are not yet in use."""
        used = [layer for picture in self._images.all for layer in self.sources.of(picture)]
        return [layer for layer in self.sources.all() if layer not in used]

    def add_image(self) -> None:
        """Start another image for the same model, from the topmost free layer."""
        origins = {_origin(part) for p in self._images.all for part in p.parts if part.path}
        before = self._images.current
        self.start([x for x in self.free if _origin(part_of(x)) not in origins] or self.free)
        self._look_at_image(before)

    def open(self, path: str | os.PathLike[str], scene: int = 0) -> None:
        """Turn to a file's image, to paint on it. It joins the project if it is new."""
        for picture in self._images.all:
            own = picture.parts[0]
            if own.path and (Path(own.path).resolve(), own.scene) == (Path(path).resolve(), scene):
                self.switch_to(picture)
                return
        found = image_layers(str(path), scene)
        if "path" not in cast("dict[str, Notes]", found[0][1].get("metadata", {})).get(KEY, {}):
            raise ValueError(f"{path} is an exported result. Open the image that it was made from.")
        self.start([self._viewer.add_image(data, **look) for data, look, _ in found])
        self._look_at_image(None)

    def switch_to(self, picture: Picture) -> None:
        """Show another of the project's images, opening its layers again if they were closed."""
        before = self._images.current
        self.sources.open(picture)
        self._images.show(picture)
        self.hide_other_images()
        self._look_at_image(before)

    def remove(self, picture: Picture) -> None:
        """Take an image and its strokes out of the project, and close its layers."""
        self._session.recovery.autosave()
        layers, before = self.sources.of(picture), self._images.current
        self._images.remove(picture)
        for layer in layers:
            self._viewer.layers.remove(layer)
        self.hide_other_images()
        self._look_at_image(before)
        self.changed.emit()

    def review(self) -> None:
        """Catch up with layers that came, went, moved or were renamed."""
        layers, picture = self._viewer.layers, self._images.current
        new = [layer for layer in layers if layer not in self._seen]
        kept = {layer: name for layer, name in self._seen.items() if layer in layers}
        self._seen = weakref.WeakKeyDictionary(kept | {layer: layer.name for layer in new})
        images = [layer for layer in new if is_source(layer)]
        for layer in images:
            for name in ("name", *_PLACING):
                getattr(layer.events, name).connect(self._review_soon)
        for other in list(self._images.all):
            if other.active and not self.sources.of(other):
                self._images.close(other)
        if self.sources.copy_names():
            self._session.results.follow_names()
        self.chosen = [layer for layer in self.chosen if layer in layers]
        if picture is not None and picture.active and self._differs(picture):
            self.choose(self.chosen)
        ready = next((x for x in new[::-1] if "classes" in notes(x)), None)
        at_work = self._session.recovery.has_unsaved_strokes and self.chosen
        if isinstance(ready, Labels) and images and not at_work:
            self._start_sample(images[-1], ready)
        elif images and not self.chosen:
            self.start(images)
            self._ask_for_the_scene()
        elif unused := [x for x in images if x in self.free and x not in self.chosen]:
            fits = unused[-1].data.shape == self.chosen[0].data.shape
            other_way = ", or tick it as a channel" * fits
            self._session.status.say(
                f"To use {unused[-1].name!r}, press Add beside Images{other_way}."
            )

    def start(self, layers: list[Image]) -> None:
        """From the last layer, and those that came from the same file or the same split."""
        self._editing = None
        if not layers:
            return
        last = part_of(layers[-1])
        for picture in self._images.all:
            if not picture.active and any(p.levels[0] is last.levels[0] for p in picture.parts):
                self.switch_to(picture)
                return
        split = layers[-1].blending == "additive"  # as napari leaves the channels that it splits
        alike = [x for x in layers if _origin(part_of(x)) == _origin(last)]
        self.choose(alike if split or last.path else layers[-1:])
        self.hide_other_images()

    def hide_other_images(self) -> None:
        for picture in self._images.all:
            for layer in self.sources.of(picture):
                set_visible(layer, layer in self.chosen)

    def follow_session(self) -> None:
        self._editing = picture = self._images.current
        self.chosen = self.sources.of(picture) if picture else []

    def _look_at_image(self, before: Picture | None) -> None:
        """Between images of one size and place, the view stays, so that they can be compared."""
        now = self._images.current
        if now is None:
            self._viewer.reset_view()
        elif not before or (before.frame, before.strokes.shape) != (now.frame, now.strokes.shape):
            fit_view(self._viewer, now)

    def _ask_for_the_scene(self) -> None:
        picture, status = self._images.current, self._session.status
        if picture and len(names := (part := picture.parts[0]).scene_names) > 1:
            question = f"The file holds {len(names)} images. Is {names[part.scene]!r} the one?"
            if not status.is_problem:
                status.say(f"{question} Paint on it, or choose another Scene.")

    def _in_channel_order(self, layers: list[Image]) -> list[Image]:
        """That of their file, or else that in which they came. The layer list has no say."""
        came = [*self._seen, *layers]
        if len({_origin(part_of(layer)) for layer in layers}) > 1:
            return sorted(layers, key=came.index)
        return sorted(layers, key=lambda x: (notes(x).get("channel") or 0, came.index(x)))

    def _name_channels(self, layers: list[Image], parts: list[Part]) -> None:
        """Layers that no file names go by the names that they came with."""
        if len(parts) < 2 or any(part.channel_names for part in parts):
            return
        # Without napari's numbers for equal names, and without a common start such as "well3_".
        names = [re.sub(r" \[\d+\]$", "", self._seen.get(x, x.name)) for x in layers]
        common = os.path.commonprefix(names)  # noqa: RUF071 (they are not paths)
        start = len(re.sub(r"[^\W_]*$", "", common))
        if len({name[start:] for name in names} - {""}) == len(names):
            for part, name in zip(parts, names, strict=True):
                part.channel_names = [name[start:]]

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
        self.sample_found.emit(ProjectState([picture], brushes), strokes.name)


def _origin(part: Part) -> tuple[object, ...]:
    return part.shape, part.path, part.scene
