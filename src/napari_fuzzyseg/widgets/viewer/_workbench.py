"""Ties one session to one viewer. It outlives the panels, so closing them loses nothing."""

import weakref
from collections.abc import Callable
from pathlib import Path
from typing import ParamSpec

import numpy as np
from napari import Viewer
from psygnal import Signal
from qtpy.QtCore import QCoreApplication, QTimer
from qtpy.QtWidgets import QOpenGLWidget, QWidget
from superqt.utils import qthrottled

from napari_fuzzyseg._workbench import Session
from napari_fuzzyseg.project import SUFFIX, ProjectState
from napari_fuzzyseg.segment import Segmenter

from ..controls import ask_where_to_save, single_shot
from ..layers import fit_view, part_of
from ._canvas_guard import CanvasGuard
from ._guide import Guide
from ._host import NapariHost
from ._image_choice import ImageChoice
from ._quit_guard import QuitGuard
from ._result_layers import ResultLayers
from ._stroke_layer import StrokeLayer
from ._world_units import WorldUnits

P = ParamSpec("P")
AUTOSAVE_MILLISECONDS, WARM_UP_MILLISECONDS = 1500, 100
DRAFT_PATIENCE_SECONDS = 0.08  # too short for the window to feel held
_WORKBENCHES: dict[int, "Workbench"] = {}


def workbench_for(viewer: Viewer) -> "Workbench":
    viewer = getattr(viewer, "__wrapped__", viewer)  # napari hands each plugin a new proxy
    if id(viewer) not in _WORKBENCHES:
        _WORKBENCHES[id(viewer)] = Workbench(weakref.proxy(viewer))
        weakref.finalize(viewer, _forget, id(viewer))
    return _WORKBENCHES[id(viewer)]


def _forget(key: int) -> None:
    _WORKBENCHES.pop(key).stop()


class Workbench:
    layers_changed = Signal()

    def __init__(self, viewer: Viewer) -> None:
        self._host = NapariHost()
        self.viewer, self.session = viewer, (session := Session(self._host))
        self._review_timer = single_shot(self.review_layers)
        self.strokes = StrokeLayer(viewer, session)
        self.results = ResultLayers(viewer, session, self.strokes)
        self.images = ImageChoice(viewer, session, self._review_soon)
        self.guide = Guide(viewer, session, self.strokes)
        self._units = WorldUnits(viewer, session, self.images.sources)
        self._autosave = qthrottled(session.recovery.autosave, AUTOSAVE_MILLISECONDS, leading=False)
        session.recovery.edited.connect(self._autosave)
        session.results.view_changed.connect(self._on_image)
        session.files.project_read.connect(self.open_project)
        self.results.repainted.connect(self.strokes.draw_rim_if_due)
        self.strokes.stroke_ended.connect(self._await_draft_soon)
        self.images.changed.connect(self.layers_changed)
        self.images.sample_found.connect(self.open_project)
        for event in (viewer.layers.events.inserted, viewer.layers.events.removed):
            event.connect(self._review_soon)
        application: QCoreApplication | None = QCoreApplication.instance()
        if application is not None:
            application.aboutToQuit.connect(self.close)
        self.review_layers()
        self._warm_up_timer = single_shot(self._warm_up)
        self._warm_up_timer.start(WARM_UP_MILLISECONDS)

    def attempt(self, action: Callable[P, object], *args: P.args, **kwargs: P.kwargs) -> None:
        """Do what the user asked, and show a mistake as a message."""
        try:
            self.strokes.commit()
            action(*args, **kwargs)
        except (ValueError, OSError) as error:
            self.session.status.complain(error)
            self.layers_changed.emit()

    def open_project(self, state: ProjectState, strokes_name: str = "strokes") -> None:
        self.strokes.commit()
        for picture in state.pictures:
            if picture.active:
                self.images.sources.open(picture)
        self.session.open(state)
        if self.strokes.layer is not None and self.strokes.layer.name != strokes_name:
            self.strokes.layer.name = strokes_name
        self.images.hide_other_images()
        if len(state.pictures) > 1 and (shown := self.session.images.current):
            fit_view(self.viewer, shown)

    def open_file(self, path: Path) -> None:
        """A project or a model. For an image, see `images.open`."""
        if path.suffix.lower() == SUFFIX:
            parts = [part_of(layer) for layer in self.images.sources.all()]
            self.session.files.open(path, {part.name: part.levels for part in parts})
        elif path.suffix.lower() == ".ilp":
            self.session.files.open_ilastik(path)
        else:
            self.session.use_model(Segmenter.load(path))

    def new_project(self) -> None:
        self.open_project(ProjectState())
        self.images.start(self.images.sources.all())

    def ask_where(self, parent: QWidget, title: str, suffix: str) -> Path | None:
        files, picture = self.session.files, self.session.images.current
        name = files.path.stem if files.path else picture.name if picture else "project"
        return ask_where_to_save(parent, title, files.folder / (Path(name).name + suffix))

    def save_project(self, parent: QWidget) -> None:
        if path := self.ask_where(parent, "Save the project", SUFFIX):
            self.session.files.save(path)

    def guard(self, window: QWidget) -> None:
        """Keep this window from closing on unsaved strokes, and its canvas from crashing."""

        def at_risk(by_user: bool) -> bool:
            # A script's `viewer.close()` takes the layers away first, and is not asked.
            if not self._host.open or not (by_user or len(self.viewer.layers)):
                return False
            self.strokes.commit()
            self.session.recovery.autosave()
            return self.session.recovery.has_unsaved_strokes

        if window.findChild(QuitGuard) is None:
            QuitGuard(window, at_risk, lambda parent: self.attempt(self.save_project, parent))
            for canvas in window.findChildren(QOpenGLWidget):
                CanvasGuard(canvas, self.viewer.layers.events.removed)

    def train(self) -> None:
        if not self.session.training.possible:
            raise ValueError("Training needs strokes of at least two classes. Paint them first.")
        self.strokes.take_brush()
        self.results.prepare()
        self.session.training.retrain()

    def review_layers(self) -> None:
        if self._host.open:
            self.attempt(self.images.review)
            self._units.pin()
            self.layers_changed.emit()

    def close(self) -> None:
        if self._host.open:
            self.strokes.commit()
            self.stop()

    def stop(self) -> None:
        if self._host.open:
            self._host.open = False
            self.session.close()

    def _on_image(self) -> None:
        picture, dims = self.session.images.current, self.viewer.dims
        self.images.follow_session()
        self.strokes.show()
        self.results.renew()
        if picture is not None:
            axes = picture.layer_axes
            first = dims.ndim - len(axes)
            if not axes.endswith("YX"):
                plane = [first + axes.index(axis) for axis in "YX"]
                dims.order = (*np.setdiff1d(range(dims.ndim), plane).tolist(), *plane)
            dims.axis_labels = (*dims.axis_labels[:first], *axes)
            self._units.pin()
            self._raise_own_layers()
            self.strokes.take_brush()
        self.layers_changed.emit()

    def _raise_own_layers(self) -> None:
        """An image that was opened later would hide them."""
        layers = self.viewer.layers
        own = [*self.results.layers.values(), *self.strokes.layers]
        for layer in [x for x in layers if x in own]:
            if any(layers.index(image) > layers.index(layer) for image in self.images.chosen):
                layers.move(layers.index(layer), len(layers))

    def _await_draft_soon(self) -> None:
        QTimer.singleShot(0, self._await_draft)  # once napari is done with the mouse

    def _await_draft(self) -> None:
        """Most drafts take less time than the frames that napari would draw before them."""
        training, view = self.session.training, self.session.results.view
        shown = training.model

        def is_whole() -> bool:
            return training.model is not shown and view is not None and view.complete

        is_due = self._host.open and shown is not None and training.stale and not training.paused
        if is_due and self._host.wait(is_whole, DRAFT_PATIENCE_SECONDS):
            self.results.repaint()

    def _warm_up(self) -> None:
        if self.results.busy:  # Imports on another thread would slow napari's adding of layers.
            self._warm_up_timer.start(WARM_UP_MILLISECONDS)
        elif self._host.open:
            self.session.training.trainer.warm_up()

    def _review_soon(self) -> None:
        self._review_timer.start(0)
