"""A place for one figure at a time. On a map, prototypes can be marked, clicked and circled."""

from collections.abc import Collection

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.widgets import LassoSelector
from qtpy.QtCore import Signal
from qtpy.QtWidgets import QSizePolicy, QVBoxLayout, QWidget

from napari_fuzzyseg.plots import MAP_GID

CLICK_REACH = 0.6  # in the layout's units
DPI = 80  # so that titles and names fit a narrow panel


class FigureBox(QWidget):
    clicked = Signal(int)
    circled = Signal(list)

    def __init__(self) -> None:
        super().__init__()
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(0, 0, 0, 0)
        self.canvas: FigureCanvasQTAgg | None = None
        self._places = np.zeros((0, 2))
        self._rings: list[Artist] = []
        self._lassos: list[LassoSelector] = []

    def display(self, figure: Figure | None, layout: np.ndarray | None = None) -> None:
        if self.canvas is not None:
            self._column.removeWidget(self.canvas)
            self.canvas.hide()
            self.canvas.deleteLater()
        self.canvas, self._rings, self._lassos = None, [], []
        if figure is None:
            return
        figure.set_dpi(DPI)
        self.canvas = FigureCanvasQTAgg(figure)
        self.canvas.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self._column.addWidget(self.canvas)
        if layout is not None:
            self._places = layout[:, ::-1]
            for axes in (axes for axes in figure.axes if axes.get_gid() == MAP_GID):
                self._lassos.append(LassoSelector(axes, self._on_lasso, useblit=False))

    def mark(self, selected: Collection[int], hovered: int | None) -> None:
        while self._rings:
            self._rings.pop().remove()
        # Each ring has an outline, as a prototype may have any colour.
        marks = [(unit, "#fff000", "black") for unit in selected]
        marks += [] if hovered is None else [(hovered, "black", "white")]
        for lasso in self._lassos:
            for unit, color, outline in marks:
                ring = Circle(tuple(self._places[unit]), 0.5, fill=False, color=color, lw=2.5)
                ring.set(path_effects=[withStroke(linewidth=4.5, foreground=outline)], zorder=4)
                self._rings.append(lasso.ax.add_artist(ring))
        if self._lassos and self.canvas is not None:
            self.canvas.draw_idle()

    def _on_lasso(self, corners: list[tuple[float, float]]) -> None:
        path = np.array(corners, float)
        if np.ptp(path, axis=0).max() > CLICK_REACH:
            self.circled.emit(np.flatnonzero(Path(path).contains_points(self._places)).tolist())
        elif (apart := np.linalg.norm(self._places - path[0], axis=1)).min() < CLICK_REACH:
            self.clicked.emit(int(apart.argmin()))
