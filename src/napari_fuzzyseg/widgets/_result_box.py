"""Training, what is shown, and how good it is."""

import numpy as np
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QCheckBox, QHeaderView, QTableWidget, QTableWidgetItem, QWidget

from napari_fuzzyseg.segment import model_of

from ._controls import button, combo, fold, heading, label, listen, refill, row, stack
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
        self.adapt = button(
            "Adapt",
            "Carry the model over to this image. It assumes a similar mix of tissues.",
            lambda: bench.attempt(bench.chores.adapt),
        )
        self.confusion = QTableWidget()
        self.confusion.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.confusion.setToolTip(
            "Of the held-out pixels painted as a row, % found as each column."
        )
        if (header := self.confusion.horizontalHeader()) is not None:
            header.setMinimumSectionSize(24)
            header.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.settings, self.weighting = SettingsForm(self._session), label()
        title = heading("3  Result")
        stack(
            self,
            row(title, self.live, self.train, self.where_next, stretch=title),
            row(label("Show"), self.output, stretch=self.output),
            row(self.note, self.adapt, stretch=self.note),
            self.legend,
            self.accuracy,
            fold("Confusion matrix", self.confusion),
            fold("Method, features and colours", self.settings.container.native, self.weighting),
        )
        self._evaluation: object = None
        self.live.toggled.connect(self._on_live)
        self.output.activated.connect(self._on_output)
        session = self._session
        listen(self, self.update_from_bench, session.model_changed, session.brushes_changed)
        listen(self, self._show_quality, session.status_changed)
        listen(self, self._show_note, bench.results.level_changed, bench.layers_changed)
        listen(self, self._on_hover, bench.viewer.cursor.events.position)
        self.update_from_bench()

    def update_from_bench(self) -> None:
        brushes = self._session.brushes
        entries: list[tuple[str, object]] = [(name, output) for output, name in NAMES.items()]
        entries += [(f"membership: {b.name}", k) for k, b in brushes.items() if not b.shares]
        refill(self.output, [*entries, (NOTHING, NOTHING)], self._bench.results.output or NOTHING)
        self.legend.present(self._session.model, {k: n for n, k in enumerate(brushes, 1)})
        self._show_quality()
        self._show_note()
        self._on_hover()

    def _show_note(self) -> None:
        notes = ["Preview from a coarser level. Zoom in or export for the exact result."]
        notes *= self._bench.results.level > 0
        notes += ["The brush works inside the outlined square."] * self._bench.strokes.follows_view
        notes += [self._session.misfit] if self._session.misfit else []
        self.adapt.setVisible(self._session.misfit is not None)
        self.note.setText(" ".join(notes))
        self.note.setVisible(bool(notes))

    def _show_quality(self) -> None:
        session, text = self._session, "Accuracy on held-out strokes: ..."
        evaluation = None if session.stale else session.evaluation
        if session.segmenter is not None:
            weighting = model_of(session.segmenter).facts.get("weighting")
            self.weighting.setText(f"Features in use: {weighting}")
        if evaluation is not None:
            untested = np.count_nonzero(evaluation.confusion.sum(axis=1) == 0)
            text = f"Accuracy on held-out strokes: {100 * evaluation.accuracy:.0f} %"
            text += f". Classes with one stroke are untested: {untested}." * bool(untested)
        elif session.evaluated and not session.stale:
            text = "For an accuracy, paint a second stroke of a class."
        self.accuracy.setText(text)
        self.accuracy.setVisible(session.model is not None and session.can_train())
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
        shares = self._bench.results.memberships_at(self._bench.viewer.cursor.position)
        if shares != self.legend.shares:
            self.legend.shares = shares
            self.legend.update()
