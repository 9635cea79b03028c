"""Where the classes and their mixtures lie in colour, beside the hovered pixel's memberships."""

import numpy as np
from qtpy.QtCore import QPointF, QRectF, Qt
from qtpy.QtGui import QBrush, QColor, QLinearGradient, QPainter, QPaintEvent, QPen
from qtpy.QtWidgets import QWidget

from napari_fuzzyseg._learn import Model
from napari_fuzzyseg.color import to_rgb

HEIGHT, LINE = 80, 20
DISC, REACH = 18, HEIGHT / 2 - 11
NEIGHBOURS = 3  # Each class is joined to so many of the nearest in colour.


def _joined(colors: np.ndarray) -> list[tuple[int, int]]:
    order = np.linalg.norm(colors[:, None] - colors, axis=2).argsort(axis=1)[:, 1 : 1 + NEIGHBOURS]
    return sorted({(min(a, b), max(a, b)) for a, near in enumerate(order.tolist()) for b in near})


def _apart(places: np.ndarray) -> np.ndarray:
    """Push discs off each other: colours that differ may meet in a plane."""
    places = places + np.random.default_rng(0).normal(0, 0.1, places.shape)
    for _ in range(12):
        offsets = places[:, None] - places
        lengths = np.linalg.norm(offsets, axis=2, keepdims=True).clip(1e-9)
        places += (offsets / lengths * (DISC - lengths).clip(0)).sum(axis=1) / 3
        places = places.clip(-REACH, REACH)
    return places


class Legend(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setFixedHeight(HEIGHT)
        self.setToolTip(
            "Left: each class in its result colour; the bands between them are their mixtures.\n"
            "Right: how much the pixel under the pointer belongs to each class."
        )
        self.model: Model | None = None
        self.shares: dict[int, float] | None = None
        self.colors: dict[int, str] = {}
        self.numbers: dict[int, int] = {}  # each class's row in the table

    def present(self, model: Model | None, colors: dict[int, str], numbers: dict[int, int]) -> None:
        self.setVisible(model is not None)
        if model is not self.model or (colors, numbers) != (self.colors, self.numbers):
            self.model, self.colors, self.numbers = model, colors, numbers
            self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        if self.model is None:
            return
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            pure = np.array([to_rgb(self.colors[k]) for k in self.model.classes.tolist()])
            self._draw_map(painter, self.model, pure)
            self._draw_bars(painter, self.model, pure)

    def _draw_map(self, painter: QPainter, model: Model, pure: np.ndarray) -> None:
        centred = pure - pure.mean(axis=0)
        flat = centred @ np.linalg.svd(centred)[2][:2].T
        flat *= np.where(flat[0] > 0, -1, 1)  # The first class stays at the top left.
        flat -= (flat.min(axis=0) + flat.max(axis=0)) / 2
        flat = HEIGHT / 2 + _apart(flat * REACH / max(np.abs(flat).max(), 1e-9))
        places = [QPointF(*place) for place in flat.tolist()]
        colors: list[QColor] = [QColor.fromRgbF(*color) for color in pure]
        for a, b in _joined(pure):
            ramp = QLinearGradient(places[a], places[b])
            ramp.setStops([(0, colors[a]), (1, colors[b])])
            painter.setPen(QPen(QBrush(ramp), 7))
            painter.drawLine(places[a], places[b])
        painter.setPen(QColor(128, 128, 128))
        for place, fill in zip(places, colors, strict=True):
            painter.setBrush(fill)
            painter.drawEllipse(place, 9.0, 9.0)
        for k, color, (x, y) in zip(model.classes.tolist(), pure, flat, strict=True):
            painter.setPen(QColor("black" if color @ (0.3, 0.6, 0.1) > 0.5 else "white"))
            text = str(self.numbers.get(k, k))
            painter.drawText(QRectF(x - 9, y - 9, 18, 18), Qt.AlignmentFlag.AlignCenter, text)

    def _draw_bars(self, painter: QPainter, model: Model, pure: np.ndarray) -> None:
        ids, shares = model.classes.tolist(), self.shares or {}
        largest = sorted(range(len(ids)), key=lambda index: -shares.get(ids[index], 0))
        left, width = HEIGHT + 8, self.width() - HEIGHT - 10
        for line, index in enumerate(sorted(largest[: HEIGHT // LINE])):
            share, box = shares.get(ids[index]), QRectF(left, line * LINE, width, LINE - 5)
            bar = QRectF(left, box.bottom(), width, 4)
            painter.fillRect(bar, QColor(128, 128, 128, 70))
            bar.setWidth(width * (share or 0))
            painter.fillRect(bar, QColor.fromRgbF(*pure[index]))
            painter.setPen(self.palette().color(self.foregroundRole()))
            name = f"{self.numbers.get(ids[index], '')}  {model.class_names[index]}"
            name = painter.fontMetrics().elidedText(name, Qt.TextElideMode.ElideRight, width - 44)
            painter.drawText(box, Qt.AlignmentFlag.AlignVCenter, name)
            if share is not None:
                right = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
                painter.drawText(box, right, f"{100 * share:.0f} %")
