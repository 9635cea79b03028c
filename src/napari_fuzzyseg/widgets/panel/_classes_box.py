"""The class table, the brush for mixtures, and strokes from other layers."""

from functools import partial
from pathlib import Path

import numpy as np
from napari.layers import Labels, Shapes
from qtpy.QtCore import QSize, Qt
from qtpy.QtGui import QColor, QKeyEvent
from qtpy.QtWidgets import (
    QCheckBox,
    QColorDialog,
    QFileDialog,
    QHeaderView,
    QMenu,
    QSpinBox,
    QTreeWidget,
    QTreeWidgetItem,
    QWidget,
)
from superqt.utils import signals_blocked

from napari_fuzzyseg.color import to_hex, to_rgb
from napari_fuzzyseg.project import painted_counts

from ..controls import (
    button,
    check_box,
    combo,
    fold,
    heading,
    label,
    listen,
    refill,
    row,
    stack,
    swatch,
)
from ..layers import notes, shape_points
from ..viewer import Workbench

KEY, NAME, COUNT, SHOWN = range(4)
RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
SHOWN_ROWS, ROW_HEIGHT = 5, 21
SAME_COLOR = 0.12  # Within this, a stroke is plainly of its class's colour in the result.


class ClassTable(QTreeWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench, self._session = bench, bench.session
        self.setColumnCount(4)
        self.setRootIsDecorated(False)
        self.setHeaderHidden(True)
        self.setEditTriggers(self.EditTrigger.NoEditTriggers)
        self.setToolTip(
            "Click a class, or press its number, to paint with it; 0 erases.\n"
            "Double-click its name or colour to change it.\n"
            "The square has its colour in the result, and the corner that of its strokes."
        )
        if (header := self.header()) is not None:
            header.setStretchLastSection(False)
            header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
            header.setSectionResizeMode(NAME, QHeaderView.ResizeMode.Stretch)
        self._rows: dict[int, QTreeWidgetItem] = {}
        self.itemClicked.connect(
            lambda item: bench.strokes.pick(self.indexOfTopLevelItem(item) + 1)
        )
        self.itemDoubleClicked.connect(self._on_double_click)
        self.itemChanged.connect(self._on_rename)
        results = self._session.results
        listen(self, self.show_classes, self._session.strokes.brushes_changed)
        listen(self, self.show_classes, results.look_changed)
        listen(self, self._follow_colors, results.model_changed)
        self.show_classes()

    def show_classes(self) -> None:
        session, results = self._session, self._session.results
        brushes, counts = session.strokes.brushes, painted_counts(session.project)
        colors = self._colors = results.class_colors
        with signals_blocked(self):
            if list(self._rows) != list(brushes):
                self.clear()
                self._rows = {k: self._add_row(k) for k in brushes}
            for number, (k, item) in enumerate(self._rows.items(), 1):
                stroke = brushes[k].color
                differs = np.abs(to_rgb(stroke) - to_rgb(colors[k])).max() > SAME_COLOR
                item.setIcon(KEY, swatch(colors[k], stroke if differs else None))
                item.setText(KEY, str(number) if number < 10 else "")
                item.setText(NAME, brushes[k].name)
                item.setText(COUNT, f"{counts[k]:,} px")
                if isinstance(tick := self.itemWidget(item, SHOWN), QCheckBox):
                    tick.setChecked(k not in results.hidden)
            self.setCurrentItem(self._rows.get(session.strokes.brush))
        self.setFixedHeight(min(len(brushes), SHOWN_ROWS) * ROW_HEIGHT + 2)

    def _follow_colors(self) -> None:
        if self._colors != self._session.results.class_colors:
            self.show_classes()

    def _add_row(self, k: int) -> QTreeWidgetItem:
        item = QTreeWidgetItem(self)
        item.setSizeHint(NAME, QSize(0, ROW_HEIGHT))
        item.setFlags(item.flags() | Qt.ItemFlag.ItemIsEditable)
        item.setTextAlignment(COUNT, RIGHT)
        if k in self._session.project.classes:
            show = partial(self._session.results.show_class, k)
            tick = check_box("", "Show this class in the result. Exports always have it.", show)
            tick.setFixedHeight(ROW_HEIGHT)
            self.setItemWidget(item, SHOWN, tick)
        return item

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        if event is not None and event.text().isdecimal():
            self._bench.strokes.pick(int(event.text()))
        else:
            super().keyPressEvent(event)

    def _id_of(self, item: QTreeWidgetItem) -> int:
        return list(self._rows)[self.indexOfTopLevelItem(item)]

    def _on_double_click(self, item: QTreeWidgetItem, column: int) -> None:
        brush = self._session.strokes.brushes[class_id := self._id_of(item)]
        if brush.shares:
            self._session.status.say("A mixture takes its name and colour from its classes.")
        elif column != KEY:
            self.editItem(item, NAME)
        elif (color := QColorDialog.getColor(QColor(brush.color), self)).isValid():
            self._session.strokes.restyle(class_id, color=color.name())

    def _on_rename(self, item: QTreeWidgetItem) -> None:
        if name := item.text(NAME).strip():
            self._session.strokes.restyle(self._id_of(item), name=name)
        else:
            self.show_classes()


class ClassesBox(QWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench, self._session = bench, bench.session
        self.table = ClassTable(bench)
        self.add = button("Add", "Add a class and paint with it.", self._add)
        self.merge = button("Merge", "Give this class's strokes to another class.", self._ask_merge)
        self.delete = button("Delete", "Delete this class and its strokes.", lambda: self._merge(0))
        self.merge_menu = QMenu(self)
        self.share = QSpinBox()
        self.share.setRange(5, 95)
        self.share.setSingleStep(5)
        self.share.setValue(70)
        self.share.setSuffix(" %")
        self.rest = label("30 %")
        self.rest.setAlignment(Qt.AlignmentFlag.AlignCenter)
        for percent in self.share, self.rest:
            percent.setFixedWidth(100)
        self.first, self.second = combo("The class with this share."), combo("The rest.")
        self.mix = button(
            "Paint", "Paint where two tissues blend.", lambda: bench.attempt(self._mix)
        )
        self.source = combo("A Labels layer keeps its ids. Shapes go to the chosen class.")
        self.use = button(
            "Use layer", "Copy that layer into the strokes.", lambda: bench.attempt(self._use)
        )
        self.from_file = button(
            "File",
            "Read strokes from ilastik, Labkit, QuPath, ImageJ or a label image.",
            lambda: bench.attempt(self._from_file),
        )
        title = heading("2  Classes")
        stack(
            self,
            row(title, self.add, self.merge, self.delete, stretch=title),
            self.table,
            fold(
                "Mixed brush, for tissues that blend",
                row(self.share, self.first, stretch=self.first),
                row(self.rest, self.second, self.mix, stretch=self.second),
            ),
            fold("Import strokes", row(self.source, self.use, self.from_file, stretch=self.source)),
        )
        self.share.valueChanged.connect(lambda share: self.rest.setText(f"{100 - share} %"))
        listen(self, self._show, bench.session.strokes.brushes_changed, bench.layers_changed)
        self._show()

    def _show(self) -> None:
        classes = [(b.name, k) for k, b in self._session.strokes.brushes.items() if not b.shares]
        refill(self.first, classes)
        refill(self.second, classes)
        if self.second.currentIndex() == self.first.currentIndex() == 0:
            self.second.setCurrentIndex(min(1, len(classes) - 1))
        layers = (x for x in self._bench.viewer.layers if isinstance(x, Labels | Shapes))
        refill(self.source, [(x.name, x.name) for x in layers if "result" not in notes(x)])
        self.use.setEnabled(self.source.count() > 0)
        for needs_brush in (self.merge, self.delete):
            needs_brush.setEnabled(self._session.strokes.brush in self._session.strokes.brushes)

    def _add(self) -> None:
        self._session.strokes.add_class()
        self._bench.strokes.take_brush()

    def _ask_merge(self) -> None:
        self.merge_menu.clear()
        for k, brush in self._session.strokes.brushes.items():
            if k != self._session.strokes.brush and not brush.shares:
                text = "into " + brush.name.replace("&", "&&")
                self.merge_menu.addAction(text, lambda k=k: self._merge(k))
        self.merge_menu.popup(self.merge.mapToGlobal(self.merge.rect().bottomLeft()))

    def _merge(self, into: int) -> None:
        self._bench.attempt(self._session.strokes.merge, self._session.strokes.brush, into)

    def _mix(self) -> None:
        share = self.share.value()
        self._session.strokes.add_mixture(
            {self.first.currentData(): share / 100, self.second.currentData(): (100 - share) / 100}
        )
        self._bench.strokes.take_brush()

    def _use(self) -> None:
        layer = self._bench.viewer.layers[self.source.currentData()]
        picture = self._session.images.require()
        if isinstance(layer, Shapes):
            self._session.strokes.paint(
                shape_points(layer, picture), self._session.strokes.brush or None
            )
        else:

            def color_of(class_id: int) -> str:
                return to_hex(np.asarray(layer.get_color(class_id))[:3])

            labels = layer.data[0] if layer.multiscale else layer.data
            self._session.strokes.import_labels(labels, layer.name, color_of)
        layer.visible = False
        self._bench.strokes.take_brush()

    def _from_file(self) -> None:
        start = str(self._session.files.folder)
        if name := QFileDialog.getOpenFileName(self, "Import strokes", start)[0]:
            self._session.strokes.import_file(Path(name))
