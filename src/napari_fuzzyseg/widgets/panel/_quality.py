"""How often the model is right on strokes that it was not trained on."""

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem, QWidget

from napari_fuzzyseg._workbench import Session

from ..controls import fold, label, listen, stack

HEADLINE, ROW_HEIGHT, NAMED = "Right on strokes it has not seen:", 22, 3
LOW = 0.7


class Quality(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, training = session, session.training
        self.accuracy, self.confusion = label(wrap=True), QTableWidget()
        self.accuracy.setToolTip(
            "Each stroke is left out of training in turn, and the model alone is tested on it.\n"
            "Strokes on mistakes are hard ones, so this can fall while the result improves."
        )
        self.confusion.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.confusion.setToolTip("Of the pixels painted as a row, % found as each column.")
        if (header := self.confusion.horizontalHeader()) is not None:
            header.setMinimumSectionSize(24)
            header.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.fold = fold("Which classes get mixed up", self.confusion)
        stack(self, self.accuracy, self.fold)
        listen(self, self._show, training.model_changed, training.evaluation_changed)
        listen(self, self._show_table, training.segmenter_changed, training.evaluation_changed)
        self._show()
        self._show_table()

    def _show(self) -> None:
        training, brushes = self._session.training, self._session.project.brushes
        evaluation, text = None if training.stale else training.evaluation, f"{HEADLINE} ..."
        if evaluation is not None:
            text = f"{HEADLINE} {100 * evaluation.accuracy:.0f} %"
            rows = zip(evaluation.classes, evaluation.confusion, strict=True)
            untested = [brushes[k].name for k, row in rows if k in brushes and not row.any()]
            if evaluation.accuracy < LOW:
                text += ". Corrections lower this: judge by the picture."
            elif untested:
                names = ", ".join(untested) if len(untested) <= NAMED else "every class"
                text += f". To test {names} too, paint a second stroke."
        elif training.evaluated and not training.stale:
            text = "To see how often it is right, paint a second stroke of a class."
            if training.why_untested:
                text = f"It could not be tested on unseen strokes: {training.why_untested}"
        self.accuracy.setText(text)
        self.setVisible(training.model is not None and training.possible)

    def _show_table(self) -> None:
        evaluation, ids = self._session.training.evaluation, list(self._session.project.brushes)
        classes = evaluation.classes if evaluation else []
        numbers = [str(ids.index(k) + 1 if k in ids else k) for k in classes]
        self.confusion.clearContents()
        self.confusion.setRowCount(len(classes))
        self.confusion.setColumnCount(len(classes))
        self.confusion.setHorizontalHeaderLabels(numbers)
        self.confusion.setVerticalHeaderLabels(numbers)
        for painted, counts in enumerate(evaluation.confusion if evaluation else []):
            self.confusion.setRowHeight(painted, ROW_HEIGHT)
            for found, count in enumerate(counts):
                text = f"{100 * count / counts.sum():.0f}" if counts.any() else "-"
                cell = QTableWidgetItem(text)
                cell.setTextAlignment(Qt.AlignmentFlag.AlignCenter)
                self.confusion.setItem(painted, found, cell)
        self.confusion.setFixedHeight(ROW_HEIGHT * min(len(classes), 11) + 34)
        if self.fold.isExpanded():
            self.fold.expand(animate=False)  # It takes its height anew.
