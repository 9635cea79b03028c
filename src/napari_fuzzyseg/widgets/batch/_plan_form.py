"""The controls that say which files are read, and what is written where."""

from functools import partial
from pathlib import Path

from qtpy.QtWidgets import QFileDialog, QGridLayout, QLineEdit, QWidget

from napari_fuzzyseg._workbench import OUTPUT_NAMES, Session

from ..controls import button, check_box, combo, fold, label, listen, refill, row, stack
from ..measure import OptionsForm


class PlanForm(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._run = session, (run := session.folder_run)
        self.source, self.destination = QLineEdit(), QLineEdit()
        self.source.setPlaceholderText("the folder with your images")
        self.destination.setPlaceholderText("a new folder in it")
        self.pick_source = button("Choose", "The folder with the images.", self._ask_source)
        self.pick_destination = button("Choose", "The folder for the results.", self._ask_target)
        self.subfolders = check_box(
            "with subfolders", "Look in its folders too.", lambda on: run.choose(subfolders=on)
        )
        self.found, self.options = label(wrap=True), OptionsForm(session)
        self.outputs = {
            output: check_box(text, "A file for each image.", partial(self._tick, output))
            for output, text in OUTPUT_NAMES.items()
        }
        self.format = combo("OME-TIFF opens in Fiji and QuPath; OME-Zarr suits very large images.")
        self.like_current = check_box(
            "",
            "For files that state no pixel size or a wrong one. They also get this image's axes.",
            lambda on: run.choose(like_current=on),
        )
        places, ticks = QWidget(), QWidget()
        grid = _grid(places)
        grid.addWidget(label("Images"), 0, 0)
        grid.addWidget(row(self.source, self.pick_source, stretch=self.source), 0, 1)
        grid.addWidget(row(self.found, self.subfolders, stretch=self.found), 1, 1)
        grid.addWidget(label("Results"), 2, 0)
        grid.addWidget(row(self.destination, self.pick_destination, stretch=self.destination), 2, 1)
        grid = _grid(ticks)
        for at, control in enumerate([*self.outputs.values(), self.format]):
            grid.addWidget(control, at % 4, at // 4)
        self.more = fold("Files for each image", ticks)
        stack(self, places, self.options, self.more, self.like_current)
        for box in self.source, self.destination:
            box.editingFinished.connect(self.pass_on)
        self.format.activated.connect(lambda: run.choose(format=self.format.currentData()))
        listen(self, self._show, run.plan_changed, run.choices.changed, session.images.switched)
        self._show()

    def pass_on(self) -> None:
        """What has been typed."""
        self.options.pass_on()
        source, destination = _typed(self.source), _typed(self.destination)
        moved = self.source.isModified(), self.destination.isModified()
        for box in self.source, self.destination:
            box.setModified(False)
        if moved[0]:
            self._run.choose(source=source)
        if moved[1]:
            self._run.choose(destination=destination)

    def _show(self) -> None:
        plan, choices = self._run.plan, self._run.choices
        for box, path in (self.source, plan.source), (self.destination, plan.target):
            if not box.isModified():
                box.setText(str(path or ""))
        self.found.setText(self._run.found)
        self.subfolders.setChecked(plan.subfolders)
        self.like_current.setChecked(plan.like_current)
        spacing = example.spacing if (example := self._run.example) else {}
        sizes = " x ".join(f"{spacing[axis]:.3g}" for axis in "XYZ" if axis in spacing)
        self.like_current.setText(
            f"All pixels are {sizes} µm" if sizes else "All files have this image's axes"
        )
        possible = plan.possible_outputs(choices.now.class_id != choices.NO_CLASS)
        for output, tick in self.outputs.items():
            tick.setChecked(output in plan.outputs and output in possible)
            tick.setEnabled(output in possible)
        refill(self.format, [("OME-TIFF", "tiff"), ("OME-Zarr", "zarr")], plan.format)

    def _tick(self, output: str, ticked: bool) -> None:
        outputs = self._run.plan.outputs
        self._run.choose(outputs=outputs | {output} if ticked else outputs - {output})

    def _ask(self, title: str) -> Path | None:
        start = self._run.plan.source or self._session.files.folder
        name = QFileDialog.getExistingDirectory(self, title, str(start))
        return Path(name) if name else None

    def _ask_source(self) -> None:
        if folder := self._ask("The folder with the images"):
            self._run.choose(source=folder)

    def _ask_target(self) -> None:
        if folder := self._ask("The folder for the results"):
            self._run.choose(destination=folder)


def _typed(box: QLineEdit) -> Path | None:
    text = box.text().strip().strip('"')  # Windows copies a path with quotes.
    return (
        (Path(text).expanduser() if text[:2] == "~/" else Path(text)).absolute() if text else None
    )


def _grid(parent: QWidget) -> QGridLayout:
    grid = QGridLayout(parent)
    grid.setContentsMargins(0, 0, 0, 0)
    grid.setSpacing(3)
    return grid
