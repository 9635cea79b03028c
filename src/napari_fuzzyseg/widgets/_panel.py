"""The workbench's dock widget. It only shows and changes the viewer's Workbench."""

from typing import Any

from qtpy.QtCore import QSize, Qt
from qtpy.QtWidgets import QFrame, QProgressBar, QScrollArea, QWidget

from ._classes_box import ClassesBox
from ._controls import button, label, listen, row, single_shot, stack
from ._export_box import ExportBox
from ._images_box import ImagesBox
from ._result_box import ResultBox
from ._workbench import workbench_for

HEIGHT, SCROLL_BAR_WIDTH, SECTION_GAP = 900, 16, 9
FREEZE_MILLISECONDS, THAW_MILLISECONDS = 500, 50


class Panel(QWidget):
    def __init__(self, napari_viewer: Any) -> None:
        super().__init__()
        bench = self.bench = workbench_for(napari_viewer)
        self.images, self.classes = ImagesBox(bench), ClassesBox(bench)
        self.result, self.export = ResultBox(bench), ExportBox(bench)
        answer = bench.recovery.answer_offer
        self.restore = button("Restore", "Paint them again.", lambda: bench.attempt(answer, True))
        self.discard = button("Discard", "Delete them for good.", lambda: answer(False))
        self._found = label(wrap=True)
        self.offer = row(self._found, self.restore, self.discard, stretch=self._found)
        self.status, self.progress = label(wrap=True), QProgressBar()
        self.status.setMinimumHeight(2 * self.fontMetrics().lineSpacing() + 4)
        self.status.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.progress.setFixedHeight(8)
        self.progress.setTextVisible(False)
        policy = self.progress.sizePolicy()
        policy.setRetainSizeWhenHidden(True)
        self.progress.setSizePolicy(policy)
        self.cancel = button("Cancel", "Stop what is running.", self._cancel)

        self.page, self.scroller = QWidget(), QScrollArea()
        column = stack(self.page, self.offer, self.images, self.classes, self.result, self.export)
        column.setSpacing(SECTION_GAP)
        column.addStretch(1)
        self.scroller.setWidget(self.page)
        self.scroller.setWidgetResizable(True)
        self.scroller.setFrameShape(QFrame.Shape.NoFrame)
        footer = row(self.status, self.cancel, stretch=self.status)
        layout = stack(self, self.scroller, self.progress, footer)
        layout.setContentsMargins(6, 2, 6, 2)
        layout.setStretch(0, 1)
        listen(self, self._show_status, bench.session.status_changed, bench.chores.changed)
        listen(self, self._show_status, bench.recovery.offer_changed)
        self._thaw_timer = single_shot(self._thaw, self)
        listen(self, self._freeze, bench.session.draft_due)
        listen(self, self._thaw_soon, bench.results.repainted)
        self._show_status()

    def sizeHint(self) -> QSize:
        return QSize(self.minimumSizeHint().width(), HEIGHT)

    def showEvent(self, event: Any) -> None:
        # Only now does napari's style, and with it the width of the controls, apply.
        self.scroller.setMinimumWidth(self.page.minimumSizeHint().width() + SCROLL_BAR_WIDTH)
        super().showEvent(event)

    def _freeze(self) -> None:
        """Let a stroke's result go first: for any change here, Qt composes the whole window."""
        painting = not self.underMouse() and self.bench.viewer.layers.selection.active
        if painting is self.bench.strokes.layer and self.updatesEnabled():
            self.setUpdatesEnabled(False)
            self._thaw_timer.start(FREEZE_MILLISECONDS)

    def _thaw_soon(self) -> None:
        if self._thaw_timer.remainingTime() > THAW_MILLISECONDS:
            self._thaw_timer.start(THAW_MILLISECONDS)

    def _thaw(self) -> None:
        self.setUpdatesEnabled(True)
        self._show_status()

    def _show_status(self) -> None:
        if not self.updatesEnabled():
            return
        session, offer = self.bench.session, self.bench.recovery.offer
        task, share = self.bench.chores.task or (None, session.progress)
        problem = session.is_problem
        busy = f"{task}... {100 * (share or 0):.0f} %"
        self.status.setText(session.message if task is None or problem else busy)
        style = "border-left: 3px solid #e03131; padding-left: 4px" * problem
        if style != self.status.styleSheet():
            self.status.setStyleSheet(style)
        self.progress.setValue(round(100 * (share or 0)))
        for widget in self.progress, self.cancel:
            widget.setVisible(share is not None)
        self.offer.setVisible(offer is not None)
        if offer is not None:
            count = offer[1]._pictures[0].strokes.counts().total()
            self._found.setText(f"Unsaved strokes of this image were found ({count:,} px).")

    def _cancel(self) -> None:
        if self.bench.chores.task is not None:
            self.bench.chores.cancel()
        else:
            self.bench.session.pause("Training was cancelled. Press Train to start again.")
