"""The bottom of the panel: projects, models, results and the script."""

from collections.abc import Callable
from pathlib import Path

from qtpy.QtWidgets import QApplication, QCheckBox, QFileDialog, QWidget

from napari_fuzzyseg.project._file import SUFFIX

from ._controls import button, combo, heading, refill, row, stack
from ._workbench import Workbench

MODEL_SUFFIX = ".fuzzyseg"
_OUTPUTS = {
    "labels": "labels",
    "colors": "colours",
    "memberships": "shares",
    "uncertainty": "doubt",
}
_TIPS = {"memberships": "The membership of each class.", "uncertainty": "The uncertainty."}


class ExportBox(QWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench, self._chores = bench, bench.chores

        def action(text: str, tip: str, call: Callable[[], None]) -> QWidget:
            return button(text, tip, lambda: bench.attempt(call))

        self.outputs = {output: QCheckBox(text) for output, text in _OUTPUTS.items()}
        for output, box in self.outputs.items():
            box.setChecked(output in ("labels", "colors"))
            box.setToolTip(_TIPS.get(output, ""))
        self.format = combo("OME-TIFF opens in Fiji and QuPath; OME-Zarr suits very large images.")
        refill(self.format, [("OME-TIFF", "tiff"), ("OME-Zarr", "zarr")])
        self.export = action("Export", "Write the exact result of this image.", self._export)
        self.new = action("New", "Start again, with no strokes and no classes.", bench.new_project)
        self.open = action("Open", "Open a project or a model.", self._open)
        self.save = action("Save", "Save strokes, classes, settings and model.", self._save)
        self.save_model = action(
            "Save model", "For 'fuzzyseg predict' and Python.", self._save_model
        )
        self.script = action(
            "Copy as script", "Save the project, and copy Python that repeats it.", self._script
        )
        stack(
            self,
            row(heading("4  Export"), self.format, self.export, stretch=self.format),
            row(*self.outputs.values()),
            row(self.new, self.open, self.save, self.save_model, self.script),
        )
        self._chores.script_made.connect(self._copy)

    def _ask_where(self, title: str, suffix: str) -> Path | None:
        picture, known = self._bench.session.picture, self._chores.path
        start = known or Path((picture and (picture.parts[0].path or "project")) or "project")
        name = QFileDialog.getSaveFileName(
            self, title, str(start.with_suffix(suffix)), f"*{suffix}"
        )[0]
        return Path(name if name.endswith(suffix) else name + suffix) if name else None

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
