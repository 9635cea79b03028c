"""Asks before a window with unsaved strokes closes."""

from collections.abc import Callable

from qtpy.QtCore import QEvent, QObject
from qtpy.QtWidgets import QWidget

from ..controls import confirm

QUESTION = (
    "Your strokes are not saved in a project. FuzzySeg will offer them back when you open the "
    "same image again, but only on this computer."
)


class QuitGuard(QObject):
    def __init__(
        self, window: QWidget, at_risk: Callable[[bool], bool], save: Callable[[QWidget], object]
    ) -> None:
        """`at_risk` is told whether the user closed the window by its own button."""
        super().__init__(window)  # type: ignore[arg-type]
        self._at_risk, self._save, self._allowed = at_risk, save, False
        window.installEventFilter(self)  # type: ignore[arg-type]

    def eventFilter(self, window: QObject | None, event: QEvent | None) -> bool:
        if event is None or event.type() != QEvent.Type.Close or not isinstance(window, QWidget):
            return False
        if self._allowed or not self._at_risk(event.spontaneous()):
            return False

        def close() -> None:
            self._allowed = True
            window.close()

        event.ignore()
        answers = {"Save first": lambda: self._save(window), "Close without saving": close}
        confirm(window, QUESTION, answers)
        return True
