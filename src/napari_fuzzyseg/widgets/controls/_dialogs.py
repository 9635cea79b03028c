"""Questions to the user."""

from collections.abc import Callable
from pathlib import Path

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFileDialog, QMessageBox, QWidget


def confirm(parent: QWidget, question: str, answers: dict[str, Callable[[], object]]) -> None:
    """Offer these buttons and Cancel. It returns at once, and calls the answer later."""
    box = QMessageBox(QMessageBox.Icon.Warning, "FuzzySeg", question, parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    calls = {box.addButton(text, box.ButtonRole.AcceptRole): call for text, call in answers.items()}
    box.addButton(box.StandardButton.Cancel)
    box.setDefaultButton(box.StandardButton.Cancel)
    box.finished.connect(lambda: (call := calls.get(box.clickedButton())) and call())  # type: ignore[arg-type]
    box.open()


def ask_where_to_save(parent: QWidget, title: str, suggested: Path) -> Path | None:
    """The answer has the suffix of the suggestion."""
    suffix = suggested.suffix
    name = QFileDialog.getSaveFileName(parent, title, str(suggested), f"*{suffix}")[0]
    if not name or name.lower().endswith(suffix):
        return Path(name) if name else None
    if Path(name + suffix).exists():  # The dialog has asked about another name.
        raise ValueError(f"{name + suffix} exists. To replace it, choose it by its full name.")
    return Path(name + suffix)
