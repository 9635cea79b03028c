"""What the Measure and Folder panels share: a message, progress, and a mark for old tables."""

from collections.abc import Callable

from napari import Viewer
from qtpy.QtCore import Qt
from qtpy.QtGui import QShowEvent
from qtpy.QtWidgets import QApplication, QFrame, QLabel, QProgressBar, QVBoxLayout, QWidget

from ..controls import Docked, keep_only_dock, label, stack
from ..viewer import workbench_for

PROBLEM = "border-left: 3px solid #e03131; padding-left: 4px"
OUTDATED = "background: #ffd43b; color: black; padding: 3px"
MARK = "#00c4d6"  # of rings and regions: it shows on dark images and on stained ones
SCROLL_BAR_WIDTH = 16


class NumbersPanel(Docked):
    def __init__(self, viewer: Viewer) -> None:
        super().__init__()
        self.bench = workbench_for(viewer)
        keep_only_dock(self.bench.viewer, self)
        self.status, self.outdated = label(wrap=True), label(wrap=True)
        self.status.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.outdated.setStyleSheet(OUTDATED)
        self.progress, self.page = QProgressBar(), QWidget()
        self.progress.setFixedHeight(8)
        self.progress.setTextVisible(False)
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)

    def lay_out(self, *widgets: QWidget, stretch: QWidget) -> QVBoxLayout:
        column = stack(self.page, *widgets)
        column.setContentsMargins(6, 2, 6, 2)
        column.setStretchFactor(stretch, 1)
        self.setWidget(self.page)
        return column

    def showEvent(self, event: QShowEvent | None) -> None:
        # Only now does napari's style, and with it the width of the controls, apply.
        self.setMinimumWidth(self.page.minimumSizeHint().width() + SCROLL_BAR_WIDTH)
        super().showEvent(event)

    def attempt(self, action: Callable[[], object]) -> None:
        """Do what the user asked, and show a mistake as a message in this panel."""
        try:
            self.bench.strokes.commit()
            action()
        except (ValueError, OSError) as error:
            self.complain(error)

    def complain(self, error: Exception) -> None:
        raise NotImplementedError

    def say(self, message: str, problem: bool, share: float | None) -> None:
        _show_text(self.status, message)
        if (style := PROBLEM * problem) != self.status.styleSheet():
            self.status.setStyleSheet(style)
        self.progress.setValue(round(100 * (share or 0)))
        self.progress.setVisible(share is not None)

    def mark_outdated(self, reason: str | None, cure: str) -> None:
        _show_text(self.outdated, f"Out of date: {reason}. {cure}" if reason else "")

    def to_clipboard(self, text: str) -> None:
        if (clipboard := QApplication.clipboard()) is not None:
            clipboard.setText(text)


def _show_text(where: QLabel, text: str) -> None:
    where.setText(text)
    where.setVisible(bool(text))
