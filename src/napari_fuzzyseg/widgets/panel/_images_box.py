"""The top of the panel: which layers make the image, and how their axes are read."""

from functools import partial

from qtpy.QtWidgets import QCheckBox, QFileDialog, QFrame, QMenu, QScrollArea, QWidget

from napari_fuzzyseg.project import Picture

from ..controls import (
    button,
    check_box,
    combo,
    confirm,
    fold,
    heading,
    label,
    listen,
    refill,
    row,
    stack,
)
from ..layers import axes_choices, notes
from ..viewer import Workbench

_WORDS = {"T": "time points", "C": "channels", "Z": "planes"}
SHOWN_ROWS, ROW_HEIGHT = 4, 22


class ImagesBox(QWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench, self._images = bench, bench.session.images
        self.images = combo("The image you are painting on. All images train one model.")
        self.add = button(
            "Add",
            "Turn to one more image: an open layer, or else a file.",
            lambda: bench.attempt(self._add),
        )
        self.remove = button(
            "Remove", "Take an image and its strokes out of the project.", self._ask_which
        )
        self.remove_menu = QMenu(self)
        self.ticks: list[QCheckBox] = []
        self._list, self._scroller = QWidget(), QScrollArea()
        self._column = stack(self._list)
        self._column.setSpacing(0)
        self._scroller.setWidget(self._list)
        self._scroller.setWidgetResizable(True)
        self._scroller.setFrameShape(QFrame.Shape.NoFrame)
        self._channels = fold("Layers that are its channels", self._scroller)
        self.axes = combo("The layer's axes in order: Time, Channel, Z, Y, X. Choose or type them.")
        self.axes.setEditable(True)
        self.axes.setInsertPolicy(self.axes.InsertPolicy.NoInsert)
        self.axes.setFixedWidth(85)
        self.reading = label(wrap=True)
        self.reading.setToolTip("The width and height in pixels, and the size of one pixel.")
        self.scenes = combo("The file holds several images. Each one chosen joins the project.")
        self._scene_row = row(label("Scene"), self.scenes, stretch=self.scenes)
        stack(
            self,
            row(heading("1  Images"), self.images, self.add, self.remove, stretch=self.images),
            self._scene_row,
            row(label("Axes"), self.axes, self.reading, stretch=self.reading),
            self._channels,
        )
        self.images.activated.connect(self._on_image)
        self.scenes.activated.connect(self._on_scene)
        self.axes.activated.connect(self._on_axes)
        if (typed := self.axes.lineEdit()) is not None:
            typed.setPlaceholderText("?")
            typed.returnPressed.connect(self._on_axes)
        listen(self, self._show, bench.layers_changed, bench.viewer.layers.events.reordered)
        self._show()

    def _show(self) -> None:
        chosen, picture, pictures = (
            self._bench.images.chosen,
            self._images.current,
            self._images.all,
        )
        refill(self.images, [(_title(p), number) for number, p in enumerate(pictures)])
        self.images.setCurrentIndex(pictures.index(picture) if picture in pictures else -1)
        self.remove.setEnabled(bool(pictures))
        self._show_layers()
        refill(self.axes, [(axes, axes) for axes in axes_choices(chosen[0])] if chosen else [])
        self.axes.setCurrentText(picture.part_axes if picture else "")
        self.axes.setEnabled(bool(chosen))
        noted = notes(chosen[0]) if chosen else {}
        names = noted.get("scene_names", [])
        refill(self.scenes, zip(names, range(len(names)), strict=True), noted.get("scene"))
        self._scene_row.setVisible(len(names) > 1)
        asking = "Choose what its axes are." * bool(chosen)
        self.reading.setText(_described(picture) if picture else asking)

    def _show_layers(self) -> None:
        """The layers of other images are left out: they could not be this one's channels."""
        choice = self._bench.images
        others = [x for picture in self._images.all for x in choice.sources.of(picture)]
        listed = self._listed = [
            x for x in choice.sources.all() if x in choice.chosen or x not in others
        ]
        while len(self.ticks) < len(listed):
            tick = check_box("", "Tick every layer that is a channel of this image.", self._on_tick)
            tick.setFixedHeight(ROW_HEIGHT)
            tick.setMinimumWidth(1)  # A long name must not widen the dock.
            self._column.addWidget(tick)
            self.ticks.append(tick)
        for number, tick in enumerate(self.ticks):
            tick.setVisible(number < len(listed))
        for tick, layer in zip(self.ticks, listed, strict=False):
            tick.setText(layer.name.replace("&", "&&"))
            tick.setChecked(layer in choice.chosen)
        self._channels.setVisible(len(listed) > 1 or len(listed) != len(choice.chosen))
        self._scroller.setFixedHeight(round(min(len(listed), SHOWN_ROWS + 0.5) * ROW_HEIGHT) + 4)
        if len(listed) != len(choice.chosen) or self._channels.isExpanded():
            self._channels.expand(animate=False)  # It takes its height anew.

    def _add(self) -> None:
        choice, start = self._bench.images, str(self._bench.session.files.folder)
        if choice.free:
            choice.add_image()
        elif name := QFileDialog.getOpenFileName(self, "Add an image", start)[0]:
            choice.open(name)

    def _ask_which(self) -> None:
        if len(self._images.all) == 1:
            self._remove(self._images.all[0])
            return
        self.remove_menu.clear()
        for picture in self._images.all:
            text = _title(picture).replace("&", "&&")
            self.remove_menu.addAction(text, partial(self._remove, picture))
        self.remove_menu.popup(self.remove.mapToGlobal(self.remove.rect().bottomLeft()))

    def _remove(self, picture: Picture) -> None:
        def remove() -> None:
            self._bench.attempt(self._bench.images.remove, picture)

        if count := picture.strokes.counts().total():
            question = f"Remove {picture.name} from the project, with its {count:,} painted pixels?"
            confirm(self, question, {"Remove": remove})
        else:
            remove()

    def _on_image(self, index: int) -> None:
        self._bench.attempt(self._bench.images.switch_to, self._images.all[index])

    def _on_scene(self, scene: int) -> None:
        choice = self._bench.images
        self._bench.attempt(choice.open, notes(choice.chosen[0])["path"], scene)

    def _on_tick(self, _ticked: bool) -> None:
        ticked = [x for x, tick in zip(self._listed, self.ticks, strict=False) if tick.isChecked()]
        self._bench.attempt(self._bench.images.choose, ticked)

    def _on_axes(self) -> None:
        picture, axes = self._images.current, self.axes.currentText()
        if picture is None or axes != picture.part_axes:
            self._bench.attempt(self._bench.images.choose, self._bench.images.chosen, axes)


def _title(picture: Picture) -> str:
    return picture.name + " (closed)" * (not picture.active)


def _described(picture: Picture) -> str:
    sizes, step = picture.levels[0].sizes, picture.spacing.get("X")
    parts = [f"{sizes[axis]} {word}" for axis, word in _WORDS.items() if sizes[axis] > 1]
    plane = f"{sizes['X']} x {sizes['Y']} px" + (f", {step:.3g} µm" if step else "")
    return f"{plane}\n{', '.join(parts)}".strip()
