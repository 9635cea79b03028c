"""The bottom of the panel: results, the model, the script and the project."""

from collections.abc import Callable
from pathlib import Path

from qtpy.QtWidgets import QApplication, QCheckBox, QFileDialog, QPushButton, QWidget

from napari_fuzzyseg.project import SUFFIX

from ._controls import button, combo, fold, heading, label, listen, refill, row, stack
from ._workbench import Workbench

MODEL_SUFFIX = ".fuzzyseg"
_OUTPUTS = {
    "labels": ("labels", "One class id per pixel."),
    "colors": ("similarity colours", "The coloured picture."),
    "memberships": ("memberships", "For each class, how much each pixel belongs to it."),
    "uncertainty": ("uncertainty", "0 where one class leads clearly, 1 where two are level."),
    "measurements": ("measurements", "A CSV table of each class's area and mean intensities."),
}


class ExportBox(QWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench, self._chores = bench, bench.chores

        def action(text: str, tip: str, call: Callable[[], None]) -> QPushButton:
            return button(text, tip, lambda: bench.attempt(call))

        self.outputs = {output: QCheckBox(text) for output, (text, _) in _OUTPUTS.items()}
        for output, box in self.outputs.items():
            box.setChecked(output in ("labels", "colors"))
            box.setToolTip(_OUTPUTS[output][1])
        self.format = combo("OME-TIFF opens in Fiji and QuPath; OME-Zarr suits very large images.")
        refill(self.format, [("OME-TIFF", "tiff"), ("OME-Zarr", "zarr")])
        self.export = action("Results", "Write this image's exact result.", self._export)
        self.save_model = action(
            "Model", "Save the model, for other images and 'fuzzyseg predict'.", self._save_model
        )
        self.script = action(
            "Copy as script", "Save the project, and copy Python that repeats it.", self._script
        )
        self.new = action("New", "Start again, with no strokes and no classes.", bench.new_project)
        self.open = action("Open", "Open a project or a model.", self._open)
        self.save = action("Save", "Save strokes, classes, settings and model.", self._save)
        title, project, boxes = heading("4  Export"), label("Project"), [*self.outputs.values()]
        stack(
            self,
            row(title, self.export, self.save_model, self.script, stretch=title),
            fold("What to export", row(*boxes[:2]), row(*boxes[2:4]), row(boxes[4], self.format)),
            row(project, self.new, self.open, self.save, stretch=project),
        )
        listen(self, self._copy, self._chores.script_made)

    def _ask_where(self, title: str, suffix: str) -> Path | None:
        picture = self._bench.session.picture
        start = self._chores.path or Path((picture and picture.parts[0].path) or "project")
        name = QFileDialog.getSaveFileName(
            self, title, str(start.with_suffix(suffix)), f"*{suffix}"
        )[0]
        if not name or name.lower().endswith(suffix):
            return Path(name) if name else None
        if Path(name + suffix).exists():  # The dialog has asked about another name.
            raise ValueError(f"{name + suffix} exists. To replace it, choose it by its full name.")
        return Path(name + suffix)

    def _export(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self, "Export into"):
            outputs = [output for output, box in self.outputs.items() if box.isChecked()]
            self._chores.export(Path(folder), outputs, self.format.currentData())

    def _open(self) -> None:
        kinds = f"Projects and models (*{SUFFIX} *{MODEL_SUFFIX})"
        if name := QFileDialog.getOpenFileName(self, "Open", "", kinds)[0]:
            self._bench.open_file(Path(name))

    def _save(self) -> None:
        if path := self._ask_where("Save the project", SUFFIX):
            self._chores.save(path)

    def _save_model(self) -> None:
        if path := self._ask_where("Save the model", MODEL_SUFFIX):
            self._chores.save_model(path)

    def _script(self) -> None:
        if path := self._chores.path or self._ask_where("Save the project for the script", SUFFIX):
            self._chores.save(path, script=True)

    def _copy(self, text: str) -> None:
        if (clipboard := QApplication.clipboard()) is not None:
            clipboard.setText(text)
