"""The dock widget. It only shows the explorer's state, and passes on what the user does."""

from collections.abc import Callable
from functools import partial

from matplotlib.figure import Figure
from napari import Viewer
from qtpy.QtWidgets import (
    QComboBox,
    QGridLayout,
    QPushButton,
    QSpinBox,
    QVBoxLayout,
    QWidget,
)
from superqt.utils import qdebounced

from napari_fuzzyseg.plots import VIEWS
from napari_fuzzyseg.segment import MOST_REGIONS

from ..controls import Docked, check_box, keep_only_dock, label, listen, row, swatch
from ..layers import grid_point, view_centre
from ..viewer import workbench_for
from ._canvas import FigureBox
from ._overlays import Overlays

METHODS = {
    "Likeness graph": "fuzzy-graph",
    "Growing mesh": "gcs",
    "Map (SOM)": "som",
    "True map (ViSOM)": "visom",
    "Soft map (PRSOM)": "prsom",
}
SETTLE_MS = 150


class ExplorePanel(Docked):
    """Shows what a model has learnt, and what is in an image before anything is painted."""

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__()
        bench = workbench_for(napari_viewer)
        keep_only_dock(bench.viewer, self)
        self._viewer, self._session = bench.viewer, bench.session
        self.explorer, self._overlays = bench.session.explorer, Overlays(self._viewer)
        self._listed: object = None  # the model whose regions have buttons
        self._look_later = qdebounced(self._look, SETTLE_MS, parent=self)
        self._build()
        self._connect()
        self._show_model()
        self._watch()
        self.view.setCurrentIndex(self.explorer.view)
        self.explorer.choose_view(self.explorer.view)

    def _build(self) -> None:
        self.method, self.view, self.source, self.target = (QComboBox() for _ in range(4))
        for box in self.method, self.view, self.target:  # A long entry must not widen the panel.
            box.setSizeAdjustPolicy(
                QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
            )
        self.method.addItems(list(METHODS))
        self.view.addItems([view.title for view in VIEWS])
        self.view.setMaxVisibleItems(len(VIEWS))
        self.source.addItems(["Trained model", "Exploration"])
        self.n_regions = QSpinBox()
        self.n_regions.setRange(1, MOST_REGIONS)
        self.n_regions.setSpecialValueText("auto")
        self.n_regions.setToolTip("How many regions to propose")
        self.explore_button, self.assign_button = QPushButton("Explore"), QPushButton("Assign to")
        self.clear_button = QPushButton("Clear selection")
        self.unlike = check_box(
            "Show pixels unlike anything painted",
            "They would teach the model most.",
            self._watch,
            self.explorer.shows_unlike,
        )
        self.plot, self.patches = FigureBox(), FigureBox()
        self.plot.setMinimumSize(360, 260)
        self.patches.setFixedHeight(70)
        self.caption, self.status = label(wrap=True), label(self.explorer.message, wrap=True)
        self.pointed = label()
        self.pointed.setMinimumWidth(1)
        self.regions, self.adopt_buttons = QGridLayout(), list[QPushButton]()

        body = QWidget()
        column = QVBoxLayout(body)
        column.addWidget(
            row(
                self.method,
                label("regions"),
                self.n_regions,
                self.explore_button,
                stretch=self.method,
            )
        )
        column.addLayout(self.regions)
        column.addWidget(self.status)
        column.addWidget(row(self.source, self.view, stretch=self.view))
        column.addWidget(self.plot, stretch=1)
        column.addWidget(self.caption)
        column.addWidget(self.pointed)
        column.addWidget(self.patches)
        column.addWidget(row(self.clear_button, self.assign_button, self.target))
        column.addWidget(self.unlike)
        self.setWidget(body)
        self.setWidgetResizable(True)
        self.setMinimumWidth(410)

    def _connect(self) -> None:
        explorer, viewer, session = self.explorer, self._viewer, self._session
        listen(self, self._show_message, explorer.said)
        listen(self, self._show_model, explorer.model_changed)
        listen(self, self._show_marks, explorer.marks_changed)
        listen(self, self._show_pixels, explorer.pixels_changed)
        listen(self, self._show_view, explorer.view_drawn)
        listen(self, self._show_patches, explorer.patches_drawn)
        listen(self, self._list_classes, session.strokes.brushes_changed)
        listen(self, self._look, session.images.switched)
        listen(self, self._look_soon, viewer.dims.events.point, viewer.scene.camera.events.center)
        listen(self, self._on_hover, viewer.cursor.events.position)
        self.explore_button.clicked.connect(self._explore)
        self.view.currentIndexChanged.connect(explorer.choose_view)
        self.source.activated.connect(lambda index: explorer.show(exploring=bool(index)))
        self.plot.clicked.connect(lambda unit: explorer.select(explorer.selected ^ {unit}))
        self.plot.circled.connect(lambda units: explorer.select(explorer.selected | {*units}))
        self.clear_button.clicked.connect(lambda: explorer.select(()))
        self.assign_button.clicked.connect(self._assign_selected)
        self.turned.connect(self._watch)
        self.closed.connect(self._on_close)

    def _watch(self, _ticked: bool = False) -> None:
        self._look()
        self.explorer.watch(self.in_front, self.unlike.isChecked())

    def _on_close(self) -> None:
        self.explorer.watch(False, False)
        self._overlays.clear()

    def _look_soon(self) -> None:
        self._look_later()

    def _look(self) -> None:
        if (picture := self._session.images.current) is not None:
            self.explorer.look_at(view_centre(self._viewer, picture))

    def _on_hover(self) -> None:
        if (picture := self._session.images.current) is not None and self.explorer.watched:
            self.explorer.hover(grid_point(picture, self._viewer.cursor.position))

    def _attempt(self, action: Callable[..., None], *arguments: object) -> None:
        try:
            action(*arguments)
        except ValueError as error:
            self.explorer.say(str(error))

    def _explore(self) -> None:
        count = self.n_regions.value()
        method = METHODS[self.method.currentText()]
        self._attempt(self.explorer.explore, method, count if count > 1 else None)

    def _assign_selected(self) -> None:
        self._attempt(self.explorer.assign_selected, self.target.currentData())

    def _adopt(self, index: int, _checked: bool = False) -> None:
        self._attempt(self.explorer.adopt_region, index)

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
            adopt.clicked.connect(partial(self._adopt, index))
            self.regions.addWidget(light, index // 2, 2 * (index % 2))
            self.regions.addWidget(adopt, index // 2, 2 * (index % 2) + 1)
            self.adopt_buttons.append(adopt)

    def _list_classes(self) -> None:
        chosen = self.target.currentData()
        self.target.clear()
        self.target.addItem("a new class", None)
        for class_id, brush in self._session.strokes.brushes.items():
            self.target.addItem(swatch(brush.color), brush.name, class_id)
        self.target.setCurrentIndex(max(0, self.target.findData(chosen)))

    def _show_view(self, figure: Figure | None) -> None:
        model = self.explorer.model
        self.plot.display(figure, model.survey.layout if model and model.survey else None)
        self._show_marks()

    def _show_patches(self, figure: Figure | None) -> None:
        self.patches.display(figure)

    def _show_message(self, message: str) -> None:
        self.status.setText(message)

    def _show_marks(self) -> None:
        explorer = self.explorer
        self.plot.mark(explorer.selected, explorer.hovered)
        about_view = "" if self.plot.canvas is None else VIEWS[explorer.view].caption
        self.caption.setText(about_view)
        self.pointed.setText(explorer.describe_hovered())
        for control in self.clear_button, self.assign_button:
            control.setEnabled(bool(self.explorer.selected))

    def _show_pixels(self) -> None:
        self._overlays.update(self.explorer, self._session.images.current)
