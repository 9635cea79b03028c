"""Shows a table of any length: Qt asks only for the cells that are on screen."""

from qtpy.QtCore import QAbstractTableModel, QModelIndex, Qt, Signal
from qtpy.QtGui import QKeyEvent, QKeySequence
from qtpy.QtWidgets import QHeaderView, QSizePolicy, QTableView

from napari_fuzzyseg._workbench import Table, meaning_of

ROOT = QModelIndex()
SAMPLED_ROWS, WIDEST_COLUMN, PADDING = 30, 170, 14
Role, Align = Qt.ItemDataRole, Qt.AlignmentFlag


class _Model(QAbstractTableModel):
    table: Table | None = None

    def rowCount(self, parent: QModelIndex = ROOT) -> int:
        return 0 if self.table is None or parent.isValid() else len(self.table)

    def columnCount(self, parent: QModelIndex = ROOT) -> int:
        return 0 if self.table is None or parent.isValid() else len(self.table.columns)

    def data(self, index: QModelIndex, role: int = Role.DisplayRole) -> object:
        if self.table is None or not index.isValid():
            return None
        column = self.table.columns[index.column()]
        if role == Role.TextAlignmentRole:
            side = Align.AlignLeft if self.table.is_text(column) else Align.AlignRight
            return side | Align.AlignVCenter
        return self.table.text(index.row(), column) if role == Role.DisplayRole else None

    def headerData(
        self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole
    ) -> object:
        table = self.table
        if table is None or orientation != Qt.Orientation.Horizontal:
            return None
        column = table.columns[section]
        if role != Role.DisplayRole:
            tip = f"{meaning_of(column)} Click to sort.".lstrip()
            return tip if role == Role.ToolTipRole else None
        if table.sorting and table.sorting[0] == column:  # Text follows the theme.
            return f"{column} {'▾' if table.sorting[1] else '▴'}"
        return column


class TableView(QTableView):
    picked = Signal(int)  # a row, by the user's mouse or keys
    copy_asked = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._model = _Model(self)
        self._record: int | None = None  # which is selected, however the rows are sorted
        self.setModel(self._model)
        self.setSelectionBehavior(self.SelectionBehavior.SelectRows)
        self.setSelectionMode(self.SelectionMode.SingleSelection)
        self.setHorizontalScrollMode(self.ScrollMode.ScrollPerPixel)
        self.setWordWrap(False)
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.setMinimumHeight(90)
        # It takes what room is left, and so pushes no button out of the panel.
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)
        header, side = self.horizontalHeader(), self.verticalHeader()
        assert header is not None and side is not None
        self.header: QHeaderView = header
        header.setHighlightSections(False)  # It would look at every row.
        header.sectionClicked.connect(self._sort)
        side.hide()
        side.setMinimumSectionSize(1)
        side.setDefaultSectionSize(self.fontMetrics().height() + 5)
        self.clicked.connect(lambda index: self._pick(index.row()))

    @property
    def table(self) -> Table | None:
        return self._model.table

    @property
    def row(self) -> int | None:
        table = self.table
        return None if table is None or self._record is None else table.row_of(self._record)

    def display(self, table: Table | None) -> None:
        """Call it again when the table's rows have changed."""
        is_new = table is not self.table
        self._model.beginResetModel()
        self._model.table = table
        self._model.endResetModel()
        if is_new:
            self._record = None
            self._fit_columns()
        elif (row := self.row) is not None:
            self.select(row, scroll=False)

    def select(self, row: int | None, scroll: bool = True) -> None:
        self._record = None if row is None or self.table is None else int(self.table.records[row])
        if row is None:
            self.clearSelection()
            return
        index = self._model.index(row, max(0, self.columnAt(0)))
        self.setAutoScroll(False)
        self.setCurrentIndex(index)
        self.setAutoScroll(True)
        if scroll:
            self.scrollTo(index, self.ScrollHint.PositionAtCenter)

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        if event is not None and event.matches(QKeySequence.StandardKey.Copy):
            self.copy_asked.emit()
            return
        before = self.currentIndex().row()
        super().keyPressEvent(event)
        if self.currentIndex().row() not in (before, -1):
            self._pick(self.currentIndex().row())

    def _pick(self, row: int) -> None:
        if self.table is not None:
            self._record = int(self.table.records[row])
            self.picked.emit(row)

    def _sort(self, section: int) -> None:
        if (table := self.table) is not None:
            column = table.columns[section]
            table.sort(column, descending=table.sorting == (column, False))
            self.display(table)
            if (bar := self.verticalScrollBar()) is not None:
                bar.setValue(0)

    def _fit_columns(self) -> None:
        if (table := self.table) is not None:
            width_of = self.fontMetrics().horizontalAdvance
            rows = {*range(min(len(table), SAMPLED_ROWS)), *range(len(table))[-1:]}
            for at, column in enumerate(table.columns):
                cells = max((width_of(table.text(row, column)) for row in rows), default=0)
                width = max(width_of(f"{column} ▾"), min(cells, WIDEST_COLUMN))
                self.setColumnWidth(at, width + PADDING)
