"""Ties one session to one viewer. It outlives the panel, so closing that loses nothing."""

import gc
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from psygnal import Signal
from qtpy.QtCore import QCoreApplication, QObject, Qt, Signal as QtSignal

from napari_fuzzyseg.project import SUFFIX, Project
from napari_fuzzyseg.segment import Segmenter

from ._chores import Chores
from ._controls import single_shot
from ._guide import Guide
from ._image_choice import ImageChoice
from ._layers import part_of
from ._recovery import Recovery
from ._result_layers import ResultLayers
from ._session import Session
from ._stroke_layer import StrokeLayer
from ._trainer import Trainer

_WORKBENCHES: dict[int, "Workbench"] = {}
AUTOSAVE_MILLISECONDS, WARM_UP_MILLISECONDS = 1500, 100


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
        self._bell, self._stopped = _Bell(), False
        self._bell.rung.connect(self._deliver, Qt.ConnectionType.QueuedConnection)
        self.session.inbox.wake = lambda: None if self._stopped else self._bell.rung.emit()
        self.strokes = StrokeLayer(viewer, self.session)
        self.results = ResultLayers(viewer, self.session, self.strokes)
        self.recovery = Recovery(self.session)
        self.chores = Chores(self.session, self.recovery)
        self.images = ImageChoice(viewer, self.session, self.recovery, self._review_soon)
        self.guide = Guide(viewer, self.session, self.strokes)
        self._review_timer = single_shot(self.review_layers)
        self._autosave_timer = single_shot(self.recovery.autosave)
        self.session.picture_changed.connect(self._on_picture)
        self.session.edited.connect(self._on_edit)
        self.images.changed.connect(self.layers_changed)
        self.images.sample_found.connect(self.open_project)
        self.chores.project_read.connect(self.open_project)
        self.chores.place_found.connect(self.guide.go_to)
        for event in (viewer.layers.events.inserted, viewer.layers.events.removed):
            event.connect(self._review_soon)
        application: Any = QCoreApplication.instance()
        if application is not None:
            application.aboutToQuit.connect(self.close)
        self.review_layers()
        if not Trainer.is_warm:
            gc.collect()  # One is nearly due after napari's start. Better now than in a stroke.
        self._warm_up_timer = single_shot(self._warm_up)
        self._warm_up_timer.start(WARM_UP_MILLISECONDS)

    def attempt(self, action: Callable[..., Any], *arguments: Any) -> None:
        """Do what the user asked, and show a mistake as a message."""
        try:
            self.strokes.commit()
            action(*arguments)
        except (ValueError, OSError) as error:
            self.session.complain(error)
            self.layers_changed.emit()

    def open_project(self, project: Project, strokes_name: str = "strokes") -> None:
        self.strokes.commit()
        self.recovery.start_afresh()
        self.chores.path = None
        for picture in project._pictures:
            if picture.active:
                self.images.sources.open(picture)
        self.session.open(project)
        if self.strokes.layer is not None and self.strokes.layer.name != strokes_name:
            self.strokes.layer.name = strokes_name
        self.images.hide_other_images()

    def open_file(self, path: Path) -> None:
        if path.suffix.lower() == SUFFIX:
            parts = [part_of(layer) for layer in self.images.sources.all()]
            self.chores.open(path, {part.name: part.levels for part in parts})
        else:
            self.session.use_model(Segmenter.load(path))

    def new_project(self) -> None:
        self.open_project(Project())
        self.images.start(self.images.sources.all())

    def train(self) -> None:
        if not self.session.can_train():
            raise ValueError("Training needs strokes of at least two classes. Paint them first.")
        self.strokes.take_brush()
        self.results.prepare()
        self.session.retrain()

    def review_layers(self) -> None:
        if not self._stopped:
            self.attempt(self.images.review)
            self.layers_changed.emit()

    def close(self) -> None:
        if not self._stopped:
            self.strokes.commit()
            self.stop()

    def stop(self) -> None:
        if not self._stopped:
            self._stopped = True
            self.chores.close()
            self.recovery.close()
            self.session.close()

    def _on_picture(self) -> None:
        picture, dims = self.session.picture, self.viewer.dims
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
        self.recovery.look_for_lost_strokes()
        self.layers_changed.emit()

    def _raise_own_layers(self) -> None:
        """An image that was opened later would hide them."""
        layers = self.viewer.layers
        own = [*self.results.layers.values(), self.strokes.layer]
        for layer in [x for x in layers if x in own]:
            if any(layers.index(image) > layers.index(layer) for image in self.images.chosen):
                layers.move(layers.index(layer), len(layers))

    def _warm_up(self) -> None:
        if self.results.busy:  # Imports on another thread would slow napari's adding of layers.
            self._warm_up_timer.start(WARM_UP_MILLISECONDS)
        elif not self._stopped:
            self.session.trainer.warm_up()

    def _on_edit(self) -> None:
        if not self._autosave_timer.isActive():
            self._autosave_timer.start(AUTOSAVE_MILLISECONDS)

    def _review_soon(self) -> None:
        self._review_timer.start(0)

    def _deliver(self) -> None:
        if not self._stopped:
            self.session.inbox.deliver()
