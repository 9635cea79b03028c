"""Ties one session to one viewer. It outlives the panel, so closing that loses nothing."""

import weakref
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from napari.layers import Image, Labels, Layer
from psygnal import Signal
from qtpy.QtCore import QCoreApplication, QObject, Qt
from qtpy.QtCore import Signal as QtSignal

from napari_fuzzyseg.project import Project
from napari_fuzzyseg.project._format import SUFFIX
from napari_fuzzyseg.project._picture import Picture, require_same_shape, sparse_strokes
from napari_fuzzyseg.project._project import Brush
from napari_fuzzyseg.segment import Segmenter

from ._chores import Chores
from ._controls import single_shot
from ._guide import Guide
from ._layers import frame_of, is_source, known_axes, notes, part_of, set_visible
from ._link import Link
from ._result_layers import ResultLayers
from ._session import Session
from ._source_layers import SourceLayers
from ._stroke_layer import StrokeLayer

_WORKBENCHES: dict[int, "Workbench"] = {}
_PLACING = ("scale", "translate", "rotate", "shear", "affine", "units", "data")


def workbench_for(viewer: Any) -> "Workbench":
    viewer = getattr(viewer, "__wrapped__", viewer)  # napari hands each plugin a new proxy
    if id(viewer) not in _WORKBENCHES:
        _WORKBENCHES[id(viewer)] = Workbench(weakref.proxy(viewer))
        weakref.finalize(viewer, _forget, id(viewer))
    return _WORKBENCHES[id(viewer)]


def _forget(key: int) -> None:
    _WORKBENCHES.pop(key).stop()


class _Bell(QObject):
    rung = QtSignal()


class Workbench:
    layers_changed = Signal()

    def __init__(self, viewer: Any) -> None:
        self.viewer, self.session = viewer, Session()
        self.chosen: list[Image] = []  # the image's layers, in the order of its channels
        self.sources = SourceLayers(viewer)
        self._seen: weakref.WeakSet[Layer] = weakref.WeakSet()
        self._editing: Picture | None = None  # which image a change of layers or axes changes
        self._bell, self._stopped = _Bell(), False
        self._bell.rung.connect(self._deliver, Qt.ConnectionType.QueuedConnection)
        self.session.inbox.wake = lambda: None if self._stopped else self._bell.rung.emit()
        self.strokes = StrokeLayer(viewer, self.session)
        self.results = ResultLayers(viewer, self.session, self.strokes)
        self.chores, self.link = Chores(self.session), Link(self)
        self.guide = Guide(viewer, self.session, self.strokes)
        self._review_timer = single_shot(self.review_layers)
        self._autosave_timer = single_shot(self.chores.autosave)
        self.session.picture_changed.connect(self._on_picture)
        self.session.segmenter_changed.connect(self._tell_link)
        self.session.edited.connect(self._on_edit)
        self.chores.project_read.connect(self.open_project)
        self.chores.place_found.connect(self.guide.go_to)
        for event in (viewer.layers.events.inserted, viewer.layers.events.removed):
            event.connect(self._review_soon)
        application: Any = QCoreApplication.instance()
        if application is not None:
            application.aboutToQuit.connect(self.close)
        self.review_layers()
        self.session.trainer.warm_up()

    def attempt(self, action: Callable[..., Any], *arguments: Any) -> None:
        """Do what the user asked, and show a mistake as a message."""
        try:
            self.strokes.commit()
            action(*arguments)
        except (ValueError, OSError) as error:
            self.session.complain(error)
            self.layers_changed.emit()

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
            self.session.put(picture, instead_of=old)
            return
        self._park(old)
        self.chosen, self._editing = list(layers), old
        if parts:
            name, shape = parts[0].name, parts[0].shape
            self.session.say(f"What are the axes of {name!r}, of shape {shape}? Choose them above.")
        self.layers_changed.emit()

    def add_image(self) -> None:
        """Start another image for the same model, from the topmost layer not yet in use."""
        used = [layer for picture in self.session.pictures for layer in self.sources.of(picture)]
        free = [layer for layer in self.sources.all() if layer not in used]
        if not free:
            raise ValueError("Every image layer is in use. Open another image first.")
        self._start_image(free)

    def switch_to(self, picture: Picture) -> None:
        """Show another of the project's images, opening its layers again if they were closed."""
        self.sources.open(picture)
        resumed, picture.active = not picture.active, True
        self.session.show(picture)
        self._hide_other_images()
        if resumed:
            self.session.retrain()

    def drop_image(self) -> None:
        """Take the current image and its strokes out of the project."""
        if self._editing is not None:
            self.chores.autosave()
            self.session.pictures.remove(self._editing)
            if other := next((p for p in self.session.pictures if p.active), None):
                self.switch_to(other)
            else:
                self.session.show(None)
            self.session.retrain()

    def open_project(self, project: Project, strokes_name: str = "strokes") -> None:
        self.strokes.commit()
        self.chores.start_afresh()
        for picture in project._pictures:
            if picture.active:
                self.sources.open(picture)
        self.session.open(project)
        if self.strokes.layer is not None and self.strokes.layer.name != strokes_name:
            self.strokes.layer.name = strokes_name
        self._hide_other_images()

    def open_file(self, path: Path) -> None:
        if path.suffix.lower() == SUFFIX:
            parts = [part_of(layer) for layer in self.sources.all()]
            self.chores.open(path, {part.name: part.levels for part in parts})
        else:
            self.session.use_model(Segmenter.load(path))

    def new_project(self) -> None:
        self.open_project(Project())
        self._start_image(self.sources.all())

    def train(self) -> None:
        if not self.session.can_train():
            raise ValueError("Training needs strokes of at least two classes. Paint them first.")
        self.strokes.take_brush()
        self.results.prepare()
        self.session.retrain()

    def review_layers(self) -> None:
        """Catch up with layers that came, went, moved or were renamed."""
        if not self._stopped:
            self.attempt(self._review_layers)
            self.layers_changed.emit()

    def close(self) -> None:
        if not self._stopped:
            self.strokes.commit()
            self.stop()

    def stop(self) -> None:
        if not self._stopped:
            self._stopped = True
            self.chores.close()
            self.session.close()

    def _review_layers(self) -> None:
        layers, picture, pictures = self.viewer.layers, self.session.picture, self.session.pictures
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
        if ready is not None and images and not (self.chores.has_edits and self.chosen):
            self._start_sample(images[-1], ready)
        elif images and not self.chosen:
            self._start_image(images)
        elif unused := [x for x in images if not any(x in self.sources.of(p) for p in pictures)]:
            self.session.say(f"To use {unused[-1].name!r}, press Add, or tick it as a channel.")

    def _differs(self, picture: Picture) -> bool:
        arrays = [part_of(layer).levels[0] for layer in self.chosen]
        same = [id(part.levels[0]) for part in picture.parts] == [id(array) for array in arrays]
        return not same or frame_of(self.chosen[0]) != picture.frame

    def _start_image(self, layers: list[Image]) -> None:
        """From the last layer, and those that came from the same file or the same split."""
        self._editing = None
        if not layers:
            return
        last = part_of(layers[-1])
        for picture in self.session.pictures:
            if not picture.active and any(p.levels[0] is last.levels[0] for p in picture.parts):
                self.switch_to(picture)
                return
        split = layers[-1].blending == "additive"  # as napari leaves the channels that it splits
        alike = [
            x for x in layers if (part_of(x).shape, part_of(x).path) == (last.shape, last.path)
        ]
        self.choose(alike if split or last.path else layers[-1:])
        self._hide_other_images()

    def _hide_other_images(self) -> None:
        for picture in self.session.pictures:
            for layer in self.sources.of(picture):
                set_visible(layer, layer in self.chosen)

    def _start_sample(self, image: Image, strokes: Labels) -> None:
        picture = Picture([part_of(image)], notes(image)["axes"], frame_of(image))
        picture.strokes.overlay(sparse_strokes(strokes.data, strokes.name, picture))
        self.sources.assign(picture, [image])
        brushes = {k: Brush(*style) for k, style in notes(strokes)["classes"].items()}
        self.viewer.layers.remove(strokes)
        self.open_project(Project([picture], brushes), strokes.name)

    def _park(self, picture: Picture | None) -> None:
        """Keep an image's strokes, but train without it."""
        if picture is not None:
            picture.active = False
        if picture is None or picture is self.session.picture:
            self.session.show(None)
        if picture is not None and picture.strokes.blocks:
            self.chores.autosave()
            self.session.image_closed()

    def _on_picture(self) -> None:
        picture, dims = self.session.picture, self.viewer.dims
        self._editing, self.chosen = picture, self.sources.of(picture) if picture else []
        if picture is not None and not picture.layer_axes.endswith("YX"):
            plane = [
                dims.ndim - len(picture.layer_axes) + picture.layer_axes.index(a) for a in "YX"
            ]
            dims.order = (*np.setdiff1d(range(dims.ndim), plane).tolist(), *plane)
        self.strokes.show()
        self.results.renew()
        if picture is not None:
            self._raise_own_layers()
            self.strokes.take_brush()
        self.chores.look_for_lost_strokes()
        self.layers_changed.emit()
        self._tell_link()

    def _raise_own_layers(self) -> None:
        """An image that was opened later would hide them."""
        layers = self.viewer.layers
        own = [*self.results.layers.values(), self.strokes.layer]
        for layer in [x for x in layers if x in own]:
            if any(layers.index(image) > layers.index(layer) for image in self.chosen):
                layers.move(layers.index(layer), len(layers))

    def _tell_link(self) -> None:
        self.link.changed.emit()

    def _on_edit(self) -> None:
        if not self._autosave_timer.isActive():
            self._autosave_timer.start(1500)

    def _review_soon(self) -> None:
        self._review_timer.start(0)

    def _deliver(self) -> None:
        if not self._stopped:
            self.session.inbox.deliver()
