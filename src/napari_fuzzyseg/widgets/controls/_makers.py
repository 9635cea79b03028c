"""Small makers of Qt controls. Labels show plain text, since they carry users' names."""

from collections.abc import Callable, Iterable
from typing import Protocol

from qtpy.QtCore import QObject, Qt, QTimer
from qtpy.QtGui import QColor, QIcon, QPainter, QPen, QPixmap
from qtpy.QtWidgets import (
    QCheckBox,
    QComboBox,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QVBoxLayout,
    QWidget,
)
from superqt import QCollapsible

LIST_MARGIN, WIDEST_LIST = 40, 700
# In napari's themes, an empty box has nearly the colour of what lies behind it.
FRAMED_BOXES = "QCheckBox::indicator { border: 1px solid #808080; width: 14px; height: 14px }"


class Emitter(Protocol):
    """A signal of psygnal, or an event of napari."""

    def connect(self, slot: Callable[..., None], /) -> object: ...

    def disconnect(self, slot: Callable[..., None], /) -> object: ...


def listen(owner: QObject, slot: Callable[..., None], *signals: Emitter) -> None:
    """Connect signals that outlive a widget, until that is destroyed or says `closed`."""
    connected = list(signals)

    def release() -> None:
        while connected:
            connected.pop().disconnect(slot)

    for signal in signals:
        signal.connect(slot)
    owner.destroyed.connect(release)
    if closed := getattr(owner, "closed", None):
        closed.connect(release)


def single_shot(call: Callable[[], None], parent: QWidget | None = None) -> QTimer:
    timer = QTimer(parent)
    timer.setSingleShot(True)
    timer.timeout.connect(call)
    return timer


def label(text: str = "", wrap: bool = False) -> QLabel:
    made = QLabel(text)
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setWordWrap(wrap)
    if wrap:
        made.setMinimumWidth(1)  # A long path must not widen the dock.
    return made


def heading(text: str) -> QLabel:
    made = label(text)
    made.setStyleSheet("font-weight: bold")
    return made


def button(text: str, tip: str, action: Callable[[], object]) -> QPushButton:
    made = QPushButton(text)
    made.setToolTip(tip)
    made.clicked.connect(lambda: action())
    return made


def check_box(
    text: str, tip: str, on_click: Callable[[bool], object], checked: bool = False
) -> QCheckBox:
    made = QCheckBox(text)
    made.setStyleSheet(FRAMED_BOXES)
    made.setToolTip(tip)
    made.setChecked(checked)
    made.clicked.connect(lambda ticked: on_click(ticked))
    return made


def combo(tip: str) -> QComboBox:
    made = QComboBox()
    made.setToolTip(tip)
    made.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    made.setMinimumContentsLength(5)
    return made


def refill(box: QComboBox, entries: Iterable[tuple[str, object]], current: object = None) -> None:
    """Set (text, value) entries. Without `current`, the chosen value stays if it can."""
    entries = list(entries)
    current = box.currentData() if current is None else current
    if entries != [(box.itemText(i), box.itemData(i)) for i in range(box.count())]:
        box.clear()
        for text, value in entries:
            box.addItem(text, value)
        if (view := box.view()) is not None:  # File names often differ only at their ends.
            widths = [box.fontMetrics().horizontalAdvance(text) for text, _ in entries]
            view.setMinimumWidth(min(max(widths, default=0) + LIST_MARGIN, WIDEST_LIST))
    box.setCurrentIndex(next((i for i, entry in enumerate(entries) if entry[1] == current), 0))


def swatch(color: str, stroke: str | None = None) -> QIcon:
    """A square of this colour, with a stroke of another across its corner."""
    square = QPixmap(16, 16)
    square.fill(QColor(color))
    if stroke is not None:
        with QPainter(square) as painter:
            for tone, width in ("black", 5), (stroke, 3):
                painter.setPen(QPen(QColor(tone), width))
                painter.drawLine(8, 17, 17, 8)
    icon = QIcon(square)
    icon.addPixmap(square, QIcon.Mode.Selected)  # or a selected row would tint it
    return icon


def row(*widgets: QWidget, stretch: QWidget | None = None) -> QWidget:
    made = QWidget()
    layout = QHBoxLayout(made)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(4)
    for widget in widgets:
        layout.addWidget(widget, int(widget is stretch))
    return made


def stack(parent: QWidget, *widgets: QWidget) -> QVBoxLayout:
    layout = QVBoxLayout(parent)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(3)
    for widget in widgets:
        layout.addWidget(widget)
    return layout


def fold(title: str, *widgets: QWidget) -> QCollapsible:
    made = QCollapsible(title, expandedIcon=" ", collapsedIcon=" ")
    made.setDuration(0)
    for layout, indent in (made.layout(), 0), (made.content().layout(), 10):
        if layout is not None:
            layout.setContentsMargins(indent, 0, 0, 0)
            layout.setSpacing(3 if indent else 0)
    for widget in widgets:
        made.addWidget(widget)

    def retitle(expanded: bool) -> None:  # Text follows the theme; superqt's icons would not.
        made.setText(f"{'▾' if expanded else '▸'} {title}")

    made.toggled.connect(retitle)
    made.toggleButton().setStyleSheet(
        "text-align: left; border: none; background: transparent; padding: 1px; icon-size: 0px"
    )
    retitle(False)
    return made
