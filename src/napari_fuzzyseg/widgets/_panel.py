"""The workbench's dock widget. It only shows and changes the viewer's Workbench."""

from typing import Any

from qtpy.QtCore import QSize, Qt
from qtpy.QtWidgets import QFrame, QProgressBar, QScrollArea, QWidget

from ._classes_box import ClassesBox
from ._controls import button, label, row, stack
from ._export_box import ExportBox
from ._images_box import ImagesBox
from ._result_box import ResultBox
from ._workbench import workbench_for

WIDTH, HEIGHT = 360, 640


class Panel(QWidget):
    def __init__(self, napari_viewer: Any) -> None:
        super().__init__()
        bench = self.bench = workbench_for(napari_viewer)
        self.images, self.classes = ImagesBox(bench), ClassesBox(bench)
        self.result, self.export = ResultBox(bench), ExportBox(bench)
        answer = bench.chores.answer_offer
        self.restore = button("Restore", "Paint them again.", lambda: bench.attempt(answer, True))
        self.discard = button("Discard", "Delete them for good.", lambda: answer(False))
        self._found = label(wrap=True)
        self.offer = row(self._found, self.restore, self.discard, stretch=self._found)
        self.status, self.progress = label(wrap=True), QProgressBar()
        self.status.setMinimumHeight(2 * self.fontMetrics().lineSpacing() + 4)
        self.status.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.progress.setFixedHeight(16)
        self.cancel = button("Cancel", "Stop what is running.", self._cancel)

        page, self._scroll = QWidget(), QScrollArea()
        stack(page, self.offer, self.images, self.classes, self.result, self.export).addStretch()
        self._scroll.setWidget(page)
        self._scroll.setWidgetResizable(True)
        self._scroll.setFrameShape(QFrame.Shape.NoFrame)
        self._scroll.setMinimumWidth(WIDTH)
        layout = stack(self, self._scroll, self.status, row(self.progress, self.cancel))
        layout.setContentsMargins(6, 2, 6, 4)
        layout.setStretch(0, 1)
        bench.session.status_changed.connect(self._show_status)
        bench.chores.changed.connect(self._show_status)
        self._show_status()

    def sizeHint(self) -> QSize:
        return QSize(WIDTH, HEIGHT)

    def _show_status(self) -> None:
        session, chores = self.bench.session, self.bench.chores
        task, share = chores.task or ("Training", session.progress)
        self.status.setText(session.message)
        style = "border-left: 3px solid #e03131; padding-left: 4px" * session.is_problem
        if style != self.status.styleSheet():
            self.status.setStyleSheet(style)
        self.progress.setFormat("" if share is None else f"{task} %p %")
        self.progress.setValue(round(100 * (share or 0)))
        self.cancel.setEnabled(share is not None)
        self.offer.setVisible(chores.offer is not None)
        if chores.offer is not None:
            count = chores.offer[1]._pictures[0].strokes.counts().total()
            self._found.setText(f"Unsaved strokes of this image were found ({count:,} px).")

    def _cancel(self) -> None:
        if self.bench.chores.task is not None:
            self.bench.chores.cancel()
        else:
            self.bench.session.pause("Training was cancelled. Press Train to start again.")
