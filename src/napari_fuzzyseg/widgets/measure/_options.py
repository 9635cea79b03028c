"""The controls that say which objects are wanted."""

from qtpy.QtCore import QSignalBlocker, Qt
from qtpy.QtWidgets import QAbstractSpinBox, QDoubleSpinBox, QGridLayout, QSlider, QWidget

from napari_fuzzyseg._workbench import Session

from ..controls import check_box, combo, fold, label, listen, refill, row, stack

STEPS = 20


class NumberBox(QDoubleSpinBox):
    """0 stands for no number. It shows no more digits than were typed."""

    def __init__(self, unset: str, tip: str) -> None:
        super().__init__()
        self.setDecimals(6)
        self.setRange(0, 1e12)
        self.setSpecialValueText(unset)
        self.setToolTip(f"{tip} Type 0 for '{unset}'.")
        self.setKeyboardTracking(False)
        self.setButtonSymbols(QAbstractSpinBox.ButtonSymbols.NoButtons)
        self.setStyleSheet("min-width: 40px; padding: 1px 2px")
        self.setMaximumWidth(80)

    def display(self, value: float | None) -> None:
        with QSignalBlocker(self):
            self.setValue(value or 0)

    def textFromValue(self, value: float) -> str:
        point = self.locale().decimalPoint()
        return f"{value:.6f}".rstrip("0").rstrip(".").replace(".", point)


class OptionsForm(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._measuring = session.measuring
        choices = self._choices = session.measuring.choices
        self.kind = combo("The class whose single objects are counted and measured.")
        self.boundary = combo("A class that you painted between objects that touch.")
        self.smallest = NumberBox("auto", "Smaller ones are left out; by default, under 10 pixels.")
        self.largest = NumberBox("any", "Larger ones are left out.")
        self.sureness = NumberBox(
            "auto",
            "A pixel counts if it is at least this much the class: more makes objects smaller. "
            "By default, it counts where the class leads.",
        )
        self.sureness.setDecimals(0)
        self.sureness.setMaximum(99)
        self.unit, self.splitting = label(), QSlider(Qt.Orientation.Horizontal)
        self.splitting.setRange(0, STEPS)
        self.splitting.setPageStep(2)
        self.splitting.setToolTip(
            "Less if one cell comes out in pieces, more if cells stay joined."
        )
        self.amount = label()
        self.edge = check_box(
            "Leave out objects at the edge",
            "Those that touch the image's edge, or the first or last plane of a stack.",
            lambda ticked: choices.choose(exclude_edge=ticked),
        )
        self._details = QWidget()
        grid = QGridLayout(self._details)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(3)
        lines = {
            "Size": row(self.smallest, label("to"), self.largest, self.unit, stretch=self.unit),
            "Splitting": row(self.splitting, self.amount, stretch=self.splitting),
            "Boundary": self.boundary,
            "Threshold": row(self.sureness, percent := label("% the class"), stretch=percent),
        }
        for number, (title, line) in enumerate(lines.items()):
            grid.addWidget(label(title), number, 0)
            grid.addWidget(line, number, 1)
        grid.addWidget(self.edge, len(lines), 0, 1, 2)
        self.more = fold("Size, splitting, boundary and edge", self._details)
        stack(self, row(label("Objects of"), self.kind, stretch=self.kind), self.more)
        self._show()
        self.kind.activated.connect(lambda: choices.choose(class_id=self.kind.currentData()))
        self.boundary.activated.connect(
            lambda: choices.choose(boundary_class=self.boundary.currentData())
        )
        self.smallest.valueChanged.connect(lambda size: choices.choose(min_size=size or None))
        self.largest.valueChanged.connect(lambda size: choices.choose(max_size=size or None))
        self.sureness.valueChanged.connect(lambda at: choices.choose(threshold=at / 100 or None))
        self.splitting.valueChanged.connect(lambda step: choices.choose(splitting=step / STEPS))
        listen(self, self._show, choices.changed, self._measuring.tables_changed)

    def pass_on(self) -> None:
        """On macOS, a button takes no focus from what is being typed."""
        for box in self.smallest, self.largest, self.sureness:
            box.interpretText()

    def _show(self) -> None:
        choices = self._choices
        now, classes = choices.now, [(name, k) for k, name in choices.classes.items()]
        refill(self.kind, [*classes, ("no class: areas only", choices.NO_CLASS)], now.class_id)
        others = [entry for entry in classes if entry[1] != now.class_id]
        refill(self.boundary, [("no class", choices.NO_CLASS), *others], now.boundary_class)
        self.smallest.display(now.min_size)
        self.largest.display(now.max_size)
        self.sureness.display(100 * (now.threshold or 0))
        with QSignalBlocker(self.splitting):
            self.splitting.setValue(round(now.splitting * STEPS))
        self.amount.setText(f"{now.splitting:.2f}")
        self.edge.setChecked(now.exclude_edge)
        self.unit.setText(self._measuring.size_unit)
        self._details.setEnabled(now.class_id != choices.NO_CLASS)
