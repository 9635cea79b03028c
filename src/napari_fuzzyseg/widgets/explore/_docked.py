"""A scrolling panel that shares the workbench's place, and knows when it is hidden or closed."""

from typing import Any

from qtpy.QtCore import QEvent, Signal
from qtpy.QtWidgets import QDockWidget, QMainWindow, QScrollArea

from .._controls import single_shot
from .._panel import Panel


class Docked(QScrollArea):
    turned = Signal()  # to the front, or away from it
    closed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.in_front = True
        self._dock: QDockWidget | None = None
        self._tabbing = single_shot(self._share_place, self)
        self._turning = single_shot(self._announce, self)

    def changeEvent(self, event: Any) -> None:
        if event.type() == QEvent.Type.ParentChange:
            parent = self.parentWidget()
            if isinstance(parent, QDockWidget):
                self._dock = parent
                parent.visibilityChanged.connect(self._on_visibility)
                self._tabbing.start(0)
            elif self._dock is not None:  # napari closes a dock by taking its widget out.
                self._dock = None
                self.closed.emit()
        super().changeEvent(event)

    def _share_place(self) -> None:
        """Become a tab beside the workbench, as one column is too short for both."""
        window = self.window()
        if isinstance(window, QMainWindow) and self._dock is not None:
            for dock in window.findChildren(QDockWidget):
                same_side = window.dockWidgetArea(dock) == window.dockWidgetArea(self._dock)
                if isinstance(dock.widget(), Panel) and same_side and not dock.isFloating():
                    window.tabifyDockWidget(dock, self._dock)
                    self._dock.show()
                    self._dock.raise_()

    def _on_visibility(self, visible: bool) -> None:
        self.in_front = visible
        self._turning.start(0)  # Not now: the window may be in the middle of closing.

    def _announce(self) -> None:
        window = self.window()
        if self._dock is not None and window is not None and window.isVisible():
            self.turned.emit()
