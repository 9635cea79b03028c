"""Training, what is shown, and how good it is."""

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QCheckBox, QHeaderView, QTableWidget, QTableWidgetItem, QWidget

from ._controls import button, combo, fold, heading, label, refill, row, stack
from ._legend import Legend
from ._result_layers import NAMES
from ._settings_form import SettingsForm
from ._workbench import Workbench

NOTHING = "nothing"


class ResultBox(QWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench, self._session = bench, bench.session
        self.live = QCheckBox("Live")
        self.live.setToolTip("Train again after every stroke.")
        self.live.setChecked(self._session.live)
        self.train = button(
            "Train", "Train on the strokes now.", lambda: bench.attempt(bench.train)
        )
        self.where_next = button(
            "Where next?",
            "Go to a place where the model is unsure, so that a stroke helps most.",
            lambda: bench.attempt(bench.chores.where_next),
        )
        self.output = combo("Which result lies over the image.")
        self.legend, self.accuracy, self.note = Legend(), label(wrap=True), label(wrap=True)
        self.confusion = QTableWidget()
        self.confusion.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.confusion.setToolTip(
            "Of the held-out pixels painted as a row, % found as each column."
        )
        if (header := self.confusion.horizontalHeader()) is not None:
            header.setMinimumSectionSize(24)
            header.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.settings = SettingsForm(self._session)
        title = heading("3  Result")
        stack(
            self,
            row(title, self.live, self.train, self.where_next, stretch=title),
            row(label("Show"), self.output, stretch=self.output),
            self.note,
            self.legend,
            self.accuracy,
            fold("Confusion matrix", self.confusion),
            fold("Method, features and colours", self.settings.container.native),
        )
        self._evaluation: object = None
        self.live.toggled.connect(self._on_live)
        self.output.activated.connect(self._on_output)
        self._session.model_changed.connect(self.update_from_bench)
        self._session.brushes_changed.connect(self.update_from_bench)
        self._session.status_changed.connect(self._show_quality)
        bench.results.level_changed.connect(self._show_note)
        bench.layers_changed.connect(self._show_note)
        bench.viewer.cursor.events.position.connect(self._on_hover)
        self.update_from_bench()

    def update_from_bench(self) -> None:
        brushes = self._session.brushes
        entries: list[tuple[str, object]] = [(name, output) for output, name in NAMES.items()]
        entries += [(f"share of {b.name}", k) for k, b in brushes.items() if not b.shares]
        refill(self.output, [*entries, (NOTHING, NOTHING)], self._bench.results.output or NOTHING)
        self.legend.model = self._session.model
        self.legend.numbers = {k: number for number, k in enumerate(brushes, 1)}
        self.legend.update()
        self._show_quality()
        self._show_note()

    def _show_note(self) -> None:
        notes = ["Preview from a coarser level. Zoom in or export for the exact result."]
        notes *= self._bench.results.level > 0
        notes += ["The brush works inside the outlined square."] * self._bench.strokes.follows_view
        self.note.setText(" ".join(notes))
        self.note.setVisible(bool(notes))

    def _show_quality(self) -> None:
        session, text = self._session, ""
        evaluation = None if session.stale else session.evaluation
        if session.segmenter is not None:
            score = "needs two strokes of a class" if session.evaluated else "..."
            score = f"{100 * evaluation.accuracy:.0f} %" if evaluation else score
            weighting = session.segmenter.summary_.get("weighting")
            text = f"Accuracy on held-out strokes: {score}\nFeature weighting: {weighting}"
        self.accuracy.setText(text)
        if evaluation is self._evaluation:
            return
        self._evaluation, classes = evaluation, evaluation.classes if evaluation else []
        numbers = [str(self.legend.numbers.get(k, k)) for k in classes]
        self.confusion.clearContents()
        self.confusion.setRowCount(len(classes))
        self.confusion.setColumnCount(len(classes))
        self.confusion.setHorizontalHeaderLabels(numbers)
        self.confusion.setVerticalHeaderLabels(numbers)
        for painted, counts in enumerate(evaluation.confusion if evaluation else []):
            self.confusion.setRowHeight(painted, 22)
            for found, count in enumerate(counts):
                cell = QTableWidgetItem(
                    f"{100 * count / counts.sum():.0f}" if counts.any() else "-"
                )
                cell.setTextAlignment(Qt.AlignmentFlag.AlignCenter)
                self.confusion.setItem(painted, found, cell)
        self.confusion.setFixedHeight(22 * min(len(classes), 11) + 34)

    def _on_live(self, live: bool) -> None:
        self._session.live = live
        if live and (self._session.stale or self._session.model is None):
            self._session.retrain(draft=True)

    def _on_output(self) -> None:
        output = self.output.currentData()
        self._bench.results.choose(None if output == NOTHING else output)

    def _on_hover(self) -> None:
        self.legend.shares = self._bench.results.memberships_at(self._bench.viewer.cursor.position)
        self.legend.update()
