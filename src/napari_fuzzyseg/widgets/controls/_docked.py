"""Panels in napari's window: one of each, and the others as tabs beside the workbench."""

from napari import Viewer
from qtpy.QtCore import QEvent, Signal
from qtpy.QtWidgets import QDockWidget, QMainWindow, QScrollArea, QWidget

from ._makers import single_shot

PLUGIN, WORKBENCH = "napari-fuzzyseg", "Workbench"


def _titles(name: str) -> tuple[str, str]:
    """napari's menu and its API give the same panel different titles, and each would open one."""
    return f"{name} (FuzzySeg)", f"{name} ({PLUGIN})"


def show_dock(viewer: Viewer, name: str) -> QWidget:
    """Open the panel that has this name in the manifest, or bring it to the front."""
    opened = viewer.window.dock_widgets
    found = next((opened[title] for title in _titles(name) if title in opened), None)
    panel = found or viewer.window.add_plugin_dock_widget(PLUGIN, name)[1]
    if (dock := panel.parentWidget()) is not None:
        dock.show()
        dock.raise_()
    return panel


def keep_only_dock(viewer: Viewer, panel: QWidget) -> None:
    """Close any other panel of this one's kind."""
    for other in list(viewer.window.dock_widgets.values()):
        if type(other) is type(panel) and other is not panel:
            viewer.window.remove_dock_widget(other.parentWidget())
            other.deleteLater()


class Docked(QScrollArea):
    """A scrolling panel that shares the workbench's place, and knows when it is seen."""

    turned = Signal()  # to the front, or away from it
    closed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.in_front = True
        self._dock: QDockWidget | None = None
        self._tabbing = single_shot(self._share_place, self)
        self._turning = single_shot(self._announce, self)

    def changeEvent(self, event: QEvent | None) -> None:
        if event is not None and event.type() == QEvent.Type.ParentChange:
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
                if dock.objectName() in _titles(WORKBENCH) and same_side and not dock.isFloating():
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
