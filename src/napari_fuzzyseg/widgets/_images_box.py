"""The top of the panel: which layers make the image, and how their axes are read."""

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QListWidget, QListWidgetItem, QWidget
from superqt.utils import signals_blocked

from ._controls import button, combo, heading, label, listen, refill, row, single_shot, stack
from ._layers import axes_choices, is_source, notes
from ._workbench import Workbench

_WORDS = {"T": "time points", "C": "channels", "Z": "planes"}
SHOWN_ROWS = 4


class ImagesBox(QWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench = bench
        self.images = combo("The image you are painting on. All images train one model.")
        self.add = button(
            "Add", "Train on one more open image.", lambda: bench.attempt(bench.images.add_image)
        )
        self.drop = button(
            "Drop",
            "Stop using this image and its strokes.",
            lambda: bench.attempt(bench.images.drop_image),
        )
        self.layers = QListWidget()
        self.layers.setToolTip("Tick every layer that is a channel of this image.")
        self.axes = combo("The layer's axes in order: Time, Channel, Z, Y, X. Choose or type them.")
        self.axes.setEditable(True)
        self.axes.setInsertPolicy(self.axes.InsertPolicy.NoInsert)
        self.axes.setMinimumContentsLength(6)
        self.reading = label(wrap=True)
        self.scenes = combo(
            "The file holds several images. Each that you choose joins the project."
        )
        self._scene_row = row(label("Scene"), self.scenes, stretch=self.scenes)
        stack(
            self,
            row(heading("1  Images"), self.images, self.add, self.drop, stretch=self.images),
            self._scene_row,
            self.layers,
            row(label("Axes"), self.axes, self.reading, stretch=self.reading),
        )
        self.images.activated.connect(self._on_image)
        self.scenes.activated.connect(lambda scene: bench.attempt(bench.images.open_scene, scene))
        self._tick_timer = single_shot(self._on_tick, self)
        # Later, because the answer rebuilds the list that is still handling the click.
        self.layers.itemChanged.connect(lambda: self._tick_timer.start(0))
        self.axes.activated.connect(self._on_axes)
        if (typed := self.axes.lineEdit()) is not None:
            typed.setPlaceholderText("choose")
            typed.returnPressed.connect(self._on_axes)
        listen(self, self.update_from_bench, bench.layers_changed)
        self.update_from_bench()

    def update_from_bench(self) -> None:
        bench, picture = self._bench, self._bench.session.picture
        pictures = bench.session.pictures
        names = [p.name + " (closed)" * (not p.active) for p in pictures]
        refill(self.images, zip(names, range(len(names)), strict=True))
        self.images.setCurrentIndex(pictures.index(picture) if picture else -1)
        self._listed = [layer for layer in bench.viewer.layers if is_source(layer)]
        with signals_blocked(self.layers):
            self.layers.clear()
            for layer in self._listed:
                item, ticked = (
                    QListWidgetItem(layer.name, self.layers),
                    layer in bench.images.chosen,
                )
                item.setCheckState(Qt.CheckState.Checked if ticked else Qt.CheckState.Unchecked)
        self.layers.setVisible(self._listed != bench.images.chosen or len(self._listed) > 1)
        rows = min(max(len(self._listed), 1), SHOWN_ROWS)
        self.layers.setFixedHeight(rows * max(self.layers.sizeHintForRow(0), 20) + 6)
        refill(
            self.axes,
            [(a, a) for a in axes_choices(bench.images.chosen[0])] if bench.images.chosen else [],
        )
        self.axes.setCurrentText(picture.part_axes if picture else "")
        self.axes.setEnabled(bool(bench.images.chosen))
        self._show_scenes()
        self.reading.setText("")
        if picture is not None:
            sizes = picture.levels[0].sizes
            parts = [f"{sizes[axis]} {word}" for axis, word in _WORDS.items() if sizes[axis] > 1]
            self.reading.setText(f"{sizes['X']} x {sizes['Y']} px\n{', '.join(parts)}".strip())

    def _show_scenes(self) -> None:
        noted = notes(self._bench.images.chosen[0]) if self._bench.images.chosen else {}
        names = noted.get("scene_names", [])
        refill(self.scenes, zip(names, range(len(names)), strict=True), noted.get("scene"))
        self._scene_row.setVisible(len(names) > 1)

    def _on_image(self, index: int) -> None:
        self._bench.attempt(self._bench.images.switch_to, self._bench.session.pictures[index])

    def _on_tick(self) -> None:
        items = (self.layers.item(index) for index in range(self.layers.count()))
        states = [item is not None and item.checkState() == Qt.CheckState.Checked for item in items]
        ticked = [layer for layer, state in zip(self._listed, states, strict=True) if state]
        if set(ticked) != set(self._bench.images.chosen):
            self._bench.attempt(self._bench.images.choose, ticked)

    def _on_axes(self) -> None:
        picture, axes = self._bench.session.picture, self.axes.currentText()
        if picture is None or axes != picture.part_axes:
            self._bench.attempt(self._bench.images.choose, self._bench.images.chosen, axes)
