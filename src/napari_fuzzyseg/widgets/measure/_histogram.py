"""The histogram of one column. Dragging across it, or typing limits, filters the table."""

import math

from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.widgets import SpanSelector
from napari import Viewer
from napari.utils.theme import get_theme
from qtpy.QtCore import Signal
from qtpy.QtWidgets import QLineEdit, QSizePolicy, QWidget

from napari_fuzzyseg._workbench import Table

from ..controls import button, combo, label, listen, refill, row, stack

HEIGHT, DPI, MOST_NAMES = 92, 80, 8
KEPT, LEFT_OUT = "#339af0", "#868e9680"


class HistogramBox(QWidget):
    filtered = Signal()
    refused = Signal(Exception)

    def __init__(self, viewer: Viewer) -> None:
        super().__init__()
        self._viewer = viewer
        self._table: Table | None = None
        self.column = combo("The column that the histogram shows.")
        self.column.setMaxVisibleItems(25)
        self.low, self.high = QLineEdit(), QLineEdit()
        for box, text in (self.low, "from"), (self.high, "to"):
            box.setPlaceholderText(text)
            box.setToolTip("Keep only the rows within these limits.")
            box.setFixedWidth(58)
            box.editingFinished.connect(self._on_typed)
        self.clear = button("All", "Drop every filter, and show all rows.", self._clear)
        self.limits = label(wrap=True)
        figure = Figure(dpi=DPI)
        figure.subplots_adjust(left=0.12, right=0.96, bottom=0.22, top=0.95)
        self.canvas, self.axes = FigureCanvasQTAgg(figure), figure.add_subplot()
        self.canvas.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.canvas.setFixedHeight(HEIGHT)
        self.axes.spines[["top", "right"]].set_visible(False)
        self.axes.yaxis.set_major_locator(MaxNLocator(3, integer=True))
        self._all = self.axes.stairs([0], [0, 1], fill=True, color=LEFT_OUT, linewidth=0)
        self._kept = self.axes.stairs([0], [0, 1], fill=True, color=KEPT, linewidth=0)
        self._selector = SpanSelector(
            self.axes, self._on_span, "horizontal", props={"color": KEPT, "alpha": 0.3}
        )
        choice = row(self.column, self.low, self.high, self.clear, stretch=self.column)
        stack(self, choice, self.canvas, self.limits)
        self.column.activated.connect(lambda: self._draw())
        listen(self, self._draw, viewer.events.theme)

    def display(self, table: Table | None, first: str | None = None) -> None:
        """`first` is shown unless the table has the column that is shown now."""
        self._table, columns = table, [] if table is None else table.columns
        current = self.column.currentData()
        refill(
            self.column,
            zip(columns, columns, strict=True),
            current if current in columns else first,
        )
        self._draw()

    def _draw(self) -> None:
        table, column, axes = self._table, self.column.currentData(), self.axes
        if table is None:
            return
        edges, counts, kept, names = table.histogram(column)
        self._all.set_data(counts, edges)
        self._kept.set_data(kept, edges)
        margin = (edges[-1] - edges[0]) / 30  # room to begin a drag before the first bar
        axes.set(xlim=(edges[0] - margin, edges[-1] + margin), ylim=(0, max(1, counts.max())))
        axes.set_xscale("linear")  # It drops the names of an earlier column.
        is_whole = bool((edges % 1 == 0.5).all())
        if 0 < len(names) <= MOST_NAMES:
            axes.set_xticks(range(len(names)), [name[:12] for name in names], parse_math=False)
        else:
            axes.xaxis.set_major_locator(MaxNLocator(5, integer=is_whole, min_n_ticks=1))
        theme = get_theme(self._viewer.theme)
        ink, paper = theme.text.as_hex(), theme.background.as_hex()
        self.canvas.figure.set_facecolor(paper)
        axes.set_facecolor(paper)
        axes.spines[:].set_color(ink)
        axes.tick_params(colors=ink, labelsize=9, length=2, pad=2)
        self.canvas.draw_idle()
        limits = table.limits.get(column, (math.inf, math.inf))
        for box, limit in zip((self.low, self.high), limits, strict=True):
            box.setText("" if names or math.isinf(limit) else f"{limit:.12g}")
            box.setEnabled(not names)
        described = table.describe_limits()
        self.limits.setText(f"Only {described}" if described else "Drag across the bars to filter.")
        self.clear.setEnabled(bool(described))

    def _on_span(self, low: float, high: float) -> None:
        if self._table is not None and low < high:
            edges = self._table.histogram(self.column.currentData()).edges
            digits = 2 - math.floor(math.log10(edges[-1] - edges[0]))  # as fine as a mouse is
            self._limit(
                -math.inf if low <= edges[0] else round(low, digits),
                math.inf if high >= edges[-1] else round(high, digits),
            )

    def _on_typed(self) -> None:
        if not (self.low.isModified() or self.high.isModified()):
            return
        texts = [box.text().strip().replace(",", ".") for box in (self.low, self.high)]
        try:
            low, high = float(texts[0] or "-inf"), float(texts[1] or "inf")
        except ValueError:
            self.refused.emit(ValueError("A limit must be a number such as 12.5, or be empty."))
        else:
            self._limit(low, high)

    def _limit(self, low: float, high: float) -> None:
        if self._table is not None:
            try:
                self._table.limit(self.column.currentData(), low, high)
            except ValueError as error:
                self.refused.emit(error)
                return
            self._draw()
            self.filtered.emit()

    def _clear(self) -> None:
        if self._table is not None:
            self._table.clear_limits()
            self._draw()
            self.filtered.emit()
