"""The dock widget. It only shows the explorer's state, and passes on what the user does."""

from collections.abc import Callable, Collection
from functools import partial
from typing import Any

import napari
from qtpy.QtCore import Qt, Signal
from qtpy.QtWidgets import (
    QCheckBox,
    QComboBox,
    QGridLayout,
    QPushButton,
    QSpinBox,
    QVBoxLayout,
    QWidget,
)

from napari_fuzzyseg.plots import VIEWS
from napari_fuzzyseg.segment import MOST_REGIONS

from .._controls import label, row, single_shot, swatch
from .._layers import grid_point, view_centre
from .._workbench import workbench_for
from ._canvas import FigureBox
from ._docked import Docked
from ._explorer import Explorer
from ._overlays import Overlays

METHODS = {
    "Fuzzy graph": "fuzzy-graph",
    "Growing cells": "gcs",
    "SOM": "som",
    "ViSOM": "visom",
    "PRSOM": "prsom",
}
SETTLE_MS = 150


class ExplorePanel(Docked):
    """Shows what a model has learnt, and what is in an image before anything is painted."""

    _woken = Signal()

    def __init__(self, napari_viewer: "napari.Viewer") -> None:
        super().__init__()
        bench = workbench_for(napari_viewer)
        self._viewer, self._session = bench.viewer, bench.session
        self.explorer, self._overlays = Explorer(), Overlays(self._viewer)
        self._listed: object = None  # the model whose regions have buttons
        self._settle = single_shot(self._look, self)
        self._build()
        self._connect()
        self._follow()
        self._show_model()

    def _build(self) -> None:
        self.method, self.view, self.source, self.target = (QComboBox() for _ in range(4))
        self.method.addItems(list(METHODS))
        self.view.addItems([view.title for view in VIEWS])
        self.view.setMaxVisibleItems(len(VIEWS))
        self.source.addItems(["Trained model", "Exploration"])
        self.target.setSizeAdjustPolicy(  # A long class name must not widen the panel.
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.n_regions = QSpinBox()
        self.n_regions.setRange(1, MOST_REGIONS)
        self.n_regions.setSpecialValueText("auto")
        self.n_regions.setToolTip("How many regions to propose")
        self.explore_button, self.assign_button = QPushButton("Explore"), QPushButton("Assign to")
        self.clear_button = QPushButton("Clear selection")
        self.unlike = QCheckBox("Show pixels unlike anything painted")
        self.plot, self.patches = FigureBox(), FigureBox()
        self.plot.setMinimumSize(360, 300)
        self.patches.setFixedHeight(70)
        self.caption, self.status = label(wrap=True), label(self.explorer.message, wrap=True)
        self.caption.setFixedHeight(2 * self.fontMetrics().lineSpacing() + 6)
        self.regions, self.adopt_buttons = QGridLayout(), list[QPushButton]()

        body = QWidget()
        column = QVBoxLayout(body)
        column.addWidget(row(self.method, label("regions"), self.n_regions, self.explore_button))
        column.addLayout(self.regions)
        column.addWidget(self.status)
        column.addWidget(row(self.source, self.view))
        column.addWidget(self.plot, stretch=1)
        column.addWidget(self.caption)
        column.addWidget(self.patches)
        column.addWidget(row(self.clear_button, self.assign_button, self.target))
        column.addWidget(self.unlike)
        self.setWidget(body)
        self.setWidgetResizable(True)
        self.setMinimumWidth(410)

    def _connect(self) -> None:
        explorer, viewer = self.explorer, self._viewer
        self._woken.connect(self._deliver, Qt.ConnectionType.QueuedConnection)
        explorer.inbox.wake = self._woken.emit
        explorer.said.connect(self._show_message)
        explorer.model_changed.connect(self._show_model)
        explorer.marks_changed.connect(self._show_marks)
        explorer.pixels_changed.connect(self._show_pixels)
        explorer.view_drawn.connect(self._show_view)
        explorer.patches_drawn.connect(self._show_patches)
        self.explore_button.clicked.connect(self._explore)
        self.view.currentIndexChanged.connect(explorer.choose_view)
        self.source.activated.connect(lambda index: explorer.show(exploring=bool(index)))
        self.plot.clicked.connect(lambda unit: explorer.select(explorer.selected ^ {unit}))
        self.plot.circled.connect(lambda units: explorer.select(explorer.selected | {*units}))
        self.clear_button.clicked.connect(lambda: explorer.select(()))
        self.assign_button.clicked.connect(self._assign_selected)
        self.unlike.toggled.connect(self._show_pixels)

        outside = [
            (self._session.picture_changed, self._follow),
            (self._session.segmenter_changed, self._follow),
            (self._session.brushes_changed, self._list_classes),
            (viewer.dims.events.point, self._look_soon),
            (viewer.scene.camera.events.center, self._look_soon),
        ]
        for signal, slot in outside:
            signal.connect(slot)
        callbacks, on_move = viewer.mouse_move_callbacks, self._on_mouse_move
        callbacks.append(on_move)

        def release() -> None:
            explorer.close()
            if on_move in callbacks:
                callbacks.remove(on_move)
                for signal, slot in outside:
                    signal.disconnect(slot)

        self.turned.connect(self._refresh)
        self.closed.connect(release)
        self.closed.connect(self._overlays.clear)
        self.destroyed.connect(release)

    def _deliver(self) -> None:
        self.explorer.inbox.deliver()

    def _follow(self) -> None:
        # Behind another panel, new models are left for later: live mode needs the processor.
        watched = self.in_front or self.unlike.isChecked()
        self.explorer.follow(self._session.picture, self._session.segmenter if watched else None)
        self._look()

    def _refresh(self) -> None:
        self._follow()
        self._show_pixels()

    def _look_soon(self) -> None:
        self._settle.start(SETTLE_MS)

    def _look(self) -> None:
        if self._session.picture is not None:
            self.explorer.look_at(view_centre(self._viewer, self._session.picture))

    def _on_mouse_move(self, _viewer: Any, event: Any) -> None:
        if self._session.picture is not None:
            self.explorer.hover(grid_point(self._session.picture, event.position))

    def _attempt(self, action: Callable[..., None], *arguments: Any) -> None:
        try:
            action(*arguments)
        except ValueError as error:
            self.explorer.say(str(error))

    def _explore(self) -> None:
        count = self.n_regions.value()
        method = METHODS[self.method.currentText()]
        self._attempt(self.explorer.explore, method, count if count > 1 else None)

    def _assign_selected(self) -> None:
        self._attempt(self._assign, self.explorer.selected, self.target.currentData(), None)

    def _assign(self, prototypes: Collection[int], class_id: int | None, name: str | None) -> None:
        points = self.explorer.strokes_for(prototypes)
        points = points[self._session.require_picture().strokes.at(points) == 0]
        if not len(points):
            raise ValueError("These pixels are painted already. Erase their strokes first.")
        class_id = self._session.add_strokes(points, class_id, name)
        self.explorer.select(())
        self.explorer.say(
            f"Painted {len(points)} pixels as {self._session.brushes[class_id].name}."
        )

    def _adopt(self, index: int, name: str, _checked: bool = False) -> None:
        self._attempt(self._assign, self.explorer.region(index), None, name)

    def _light_up(self, index: int, _checked: bool = False) -> None:
        self.explorer.select(self.explorer.region(index))

    def _show_model(self) -> None:
        explorer = self.explorer
        self.source.setCurrentIndex(explorer.exploring)
        self.source.setVisible(explorer.exploration is not None)
        self.unlike.setEnabled(explorer.shown is not None and not explorer.exploring)
        self._list_classes()
        model = explorer.model if explorer.exploring else None
        if model is self._listed:
            return
        self._listed, self.adopt_buttons = model, []
        while (item := self.regions.takeAt(0)) and (button := item.widget()):
            button.deleteLater()
        for index, name in enumerate(model.class_names if model else ()):
            light = QPushButton(swatch(explorer.region_color(index)), name)
            adopt = QPushButton("Make class")
            light.setToolTip("Light up this region")
            light.clicked.connect(partial(self._light_up, index))
            adopt.clicked.connect(partial(self._adopt, index, name))
            self.regions.addWidget(light, index // 2, 2 * (index % 2))
            self.regions.addWidget(adopt, index // 2, 2 * (index % 2) + 1)
            self.adopt_buttons.append(adopt)

    def _list_classes(self) -> None:
        chosen = self.target.currentData()
        self.target.clear()
        self.target.addItem("a new class", None)
        for class_id, brush in self._session.brushes.items():
            self.target.addItem(swatch(brush.color), brush.name, class_id)
        self.target.setCurrentIndex(max(0, self.target.findData(chosen)))

    def _show_view(self, figure: Any) -> None:
        model = self.explorer.model
        self.plot.display(figure, model.survey.layout if model and model.survey else None)
        self._show_marks()

    def _show_patches(self, figure: Any) -> None:
        self.patches.display(figure)

    def _show_message(self, message: str) -> None:
        self.status.setText(message)

    def _show_marks(self) -> None:
        explorer = self.explorer
        self.plot.mark(explorer.selected, explorer.hovered)
        about_view = "" if self.plot.canvas is None else VIEWS[explorer.view].caption
        self.caption.setText(explorer.describe_hovered() or about_view)
        for control in self.clear_button, self.assign_button:
            control.setEnabled(bool(self.explorer.selected))

    def _show_pixels(self) -> None:
        picture = self._session.picture
        self._overlays.update(self.explorer, picture, self.in_front, self.unlike.isChecked())
