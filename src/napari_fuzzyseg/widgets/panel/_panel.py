"""The workbench's dock widget. It only shows and changes the viewer's Workbench."""

from napari import Viewer
from qtpy.QtCore import QSize, Qt
from qtpy.QtGui import QShowEvent
from qtpy.QtWidgets import QFrame, QMainWindow, QProgressBar, QScrollArea, QWidget

from ..controls import button, keep_only_dock, label, listen, row, single_shot, stack
from ..viewer import workbench_for
from ._classes_box import ClassesBox
from ._export_box import ExportBox
from ._images_box import ImagesBox
from ._result_box import ResultBox

HEIGHT, SCROLL_BAR_WIDTH, SECTION_GAP = 900, 16, 7
PROBLEM = "border-left: 3px solid #e03131; padding-left: 4px"
FREEZE_MILLISECONDS, THAW_MILLISECONDS = 500, 50


class Panel(QWidget):
    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__()
        bench = self.bench = workbench_for(napari_viewer)
        session = bench.session
        keep_only_dock(bench.viewer, self)
        self.images, self.classes = ImagesBox(bench), ClassesBox(bench)
        self.result, self.export = ResultBox(bench), ExportBox(bench)
        answer = session.recovery.answer_offer
        self.restore = button("Restore", "Paint them again.", lambda: bench.attempt(answer, True))
        self.discard = button("Discard", "Delete them for good.", lambda: answer(False))
        self._found = label(wrap=True)
        self.offer = row(self._found, self.restore, self.discard, stretch=self._found)
        self.notice = label(wrap=True)
        self.notice.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.notice.setStyleSheet(PROBLEM)
        dismiss = button("OK", "Dismiss this notice.", lambda: session.status.notify(None))
        self._notice_row = row(self.notice, dismiss, stretch=self.notice)
        self.status, self.progress = label(wrap=True), QProgressBar()
        self.status.setMinimumHeight(2 * self.fontMetrics().lineSpacing() + 4)
        self.status.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.progress.setFixedHeight(8)
        self.progress.setTextVisible(False)
        policy = self.progress.sizePolicy()
        policy.setRetainSizeWhenHidden(True)
        self.progress.setSizePolicy(policy)
        self.cancel = button("Cancel", "Stop what is running.", session.cancel)

        self.page, self.scroller = QWidget(), QScrollArea()
        column = stack(self.page, self.offer, self.images, self.classes, self.result, self.export)
        column.setSpacing(SECTION_GAP)
        column.addStretch(1)
        self.scroller.setWidget(self.page)
        self.scroller.setWidgetResizable(True)
        self.scroller.setFrameShape(QFrame.Shape.NoFrame)
        footer = row(self.status, self.cancel, stretch=self.status)
        layout = stack(self, self.scroller, self._notice_row, self.progress, footer)
        layout.setContentsMargins(6, 2, 6, 2)
        layout.setStretch(0, 1)
        listen(self, self._show_status, session.status.changed, session.tasks.changed)
        listen(self, self._show_status, session.recovery.offer_changed)
        self._thaw_timer = single_shot(self._thaw, self)
        listen(self, self._freeze, session.training.draft_due)
        listen(self, self._thaw_soon, bench.results.repainted)
        self._show_status()

    def sizeHint(self) -> QSize:
        return QSize(self.minimumSizeHint().width(), HEIGHT)

    def showEvent(self, event: QShowEvent | None) -> None:
        # Only now does napari's style, and with it the width of the controls, apply.
        self.scroller.setMinimumWidth(self.page.minimumSizeHint().width() + SCROLL_BAR_WIDTH)
        if isinstance(window := self.window(), QMainWindow):
            self.bench.guard(window)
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
        session = self.bench.session
        status, task, offer = session.status, session.tasks.name, session.recovery.offer
        share, problem = session.tasks.progress if task else status.progress, status.is_problem
        busy = f"{task}... {100 * (share or 0):.0f} %"
        self.status.setText(status.message if task is None or problem else busy)
        style = PROBLEM * problem
        if style != self.status.styleSheet():
            self.status.setStyleSheet(style)
        self.progress.setValue(round(100 * (share or 0)))
        for widget in self.progress, self.cancel:
            widget.setVisible(share is not None)
        self.notice.setText(status.notice or "")
        self._notice_row.setVisible(status.notice is not None)
        self.offer.setVisible(offer is not None)
        if offer is not None:
            count = offer.found.pictures[0].strokes.counts().total()
            self._found.setText(f"Unsaved strokes of this image were found ({count:,} px).")
