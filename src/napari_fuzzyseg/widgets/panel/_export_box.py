"""The bottom of the panel: numbers, results, the model, the script and the project."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from qtpy.QtWidgets import QApplication, QFileDialog, QPushButton, QWidget

from napari_fuzzyseg._workbench import TABLE
from napari_fuzzyseg.project import SUFFIX

from .._next_steps import NextSteps
from ..controls import button, check_box, combo, fold, heading, label, refill, row, stack
from ..viewer import Workbench

MODEL_SUFFIX = ".fuzzyseg"
_OUTPUTS = {
    "labels": ("labels", "One class number per pixel."),
    "colors": ("similarity colours", "The coloured picture."),
    "memberships": ("class shares", "The memberships: how much each pixel is of each class."),
    "uncertainty": ("uncertainty", "0 where one class leads clearly, 1 where two are level."),
    TABLE: ("table of areas", "A CSV table of each class's area and mean intensities."),
}


class ExportBox(QWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench, self._session = bench, bench.session
        exports = bench.session.exports

        def action(text: str, tip: str, call: Callable[[], None]) -> QPushButton:
            return button(text, tip, lambda: bench.attempt(call))

        self.outputs = {
            output: check_box(text, tip, partial(self._tick, output), output in exports.outputs)
            for output, (text, tip) in _OUTPUTS.items()
        }
        self.format = combo("OME-TIFF opens in Fiji and QuPath; OME-Zarr suits very large images.")
        refill(self.format, [("OME-TIFF", "tiff"), ("OME-Zarr", "zarr")], exports.format)
        self.scope = combo("With all images, one table holds them all.")
        scopes = [("of this image", False), ("of all images in the project", True)]
        refill(self.scope, scopes, exports.all_images)
        for choice in self.format, self.scope:
            choice.currentIndexChanged.connect(self._on_choice)
        self.export = action("Results", "Write the exact result to a folder.", self._export)
        self.save_model = action(
            "Model", "Save the model, for other images and 'fuzzyseg predict'.", self._save_model
        )
        self.script = action(
            "Copy as script", "Save the project, and copy Python that repeats it.", self._script
        )
        self.new = action("New", "Start again, with no strokes and no classes.", bench.new_project)
        self.open = action("Open", "Open a project, a model or an ilastik project.", self._open)
        self.save = action(
            "Save", "Save strokes, classes, settings and model.", lambda: bench.save_project(self)
        )
        self.next_steps = NextSteps(bench)
        title, export, project = heading("4  Numbers"), label("Export"), label("Project")
        boxes = [*self.outputs.values()]
        stack(
            self,
            row(title, self.next_steps, stretch=title),
            row(export, self.export, self.save_model, self.script, stretch=export),
            fold(
                "Which results to export",
                row(*boxes[:2]),
                row(*boxes[2:4]),
                row(boxes[4], self.format),
                self.scope,
            ),
            row(project, self.new, self.open, self.save, stretch=project),
        )

    def _tick(self, output: str, ticked: bool) -> None:
        outputs = self._session.exports.outputs
        (outputs.add if ticked else outputs.discard)(output)

    def _on_choice(self) -> None:
        exports = self._session.exports
        exports.format, exports.all_images = self.format.currentData(), self.scope.currentData()

    def _export(self) -> None:
        self._session.training.final()  # Without a model, say so before asking for a folder.
        start = self._session.exports.folder or self._session.files.folder
        if folder := QFileDialog.getExistingDirectory(self, "Export into", str(start)):
            self._session.exports.start(Path(folder))

    def _open(self) -> None:
        kinds = f"Projects and models (*{SUFFIX} *{MODEL_SUFFIX} *.ilp)"
        start = str(self._session.files.folder)
        if name := QFileDialog.getOpenFileName(self, "Open", start, kinds)[0]:
            self._bench.open_file(Path(name))

    def _save_model(self) -> None:
        if path := self._bench.ask_where(self, "Save the model", MODEL_SUFFIX):
            self._session.files.save_model(path)

    def _script(self) -> None:
        files, title = self._session.files, "Save the project for the script"
        if path := files.path or self._bench.ask_where(self, title, SUFFIX):
            text = files.save_with_script(path, not self._session.results.model_alone)
            if (clipboard := QApplication.clipboard()) is not None:
                clipboard.setText(text)
