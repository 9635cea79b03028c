"""Where the classes and their mixtures lie in colour, beside the hovered pixel's memberships."""

import itertools
from typing import Any

import numpy as np
from qtpy.QtCore import QPointF, QRectF, Qt
from qtpy.QtGui import QColor, QPainter
from qtpy.QtWidgets import QWidget

from napari_fuzzyseg.segment._model import Model

HEIGHT, LINE, RAMP_STEPS = 108, 18, 14
MIXED = 0.15  # Two classes are joined where some prototype has this much of both.


def class_colors_in_result(model: Model) -> np.ndarray:
    """The colour of each class at its purest."""
    weights = (model.label_vectors / model.label_vectors.max(axis=0).clip(1e-9)) ** 8 + 1e-12
    return (weights / weights.sum(axis=0)).T @ model.colors


class Legend(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setFixedHeight(HEIGHT)
        self.setToolTip(
            "Left: each class in its result colour; dots between them are their mixtures.\n"
            "Right: how much the pixel under the pointer belongs to each class."
        )
        self.model: Model | None = None
        self.shares: dict[int, float] | None = None
        self.numbers: dict[int, int] = {}  # each class's row in the table

    def paintEvent(self, event: Any) -> None:
        if self.model is None:
            return
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            pure = class_colors_in_result(self.model)
            self._draw_map(painter, self.model, pure)
            self._draw_bars(painter, self.model, pure)

    def _draw_map(self, painter: QPainter, model: Model, pure: np.ndarray) -> None:
        ramps = [
            np.linspace(pure[a], pure[b], RAMP_STEPS)
            for a, b in itertools.combinations(range(min(len(pure), 24)), 2)
            if len(pure) < 4 or model.label_vectors[:, [a, b]].min(axis=1).max() > MIXED
        ]
        colors = np.vstack([model.colors, *ramps, pure])
        flat = (colors - pure.mean(axis=0)) @ np.linalg.svd(pure - pure.mean(axis=0))[2][:2].T
        flat *= np.where(flat[-len(pure)] > 0, -1, 1)  # The first class stays at the top left.
        flat -= (flat.min(axis=0) + flat.max(axis=0)) / 2
        flat = HEIGHT / 2 + flat * (HEIGHT / 2 - 10) / max(np.abs(flat).max(), 1e-9)
        painter.setPen(Qt.PenStyle.NoPen)
        for index, (color, place) in enumerate(zip(colors, flat.tolist(), strict=True)):
            radius = 9.0 if index >= len(colors) - len(pure) else 3.5
            painter.setBrush(QColor.fromRgbF(*color))
            painter.drawEllipse(QPointF(*place), radius, radius)
        for k, color, (x, y) in zip(model.classes.tolist(), pure, flat[-len(pure) :], strict=True):
            painter.setPen(QColor("black" if color @ (0.3, 0.6, 0.1) > 0.5 else "white"))
            text = str(self.numbers.get(k, k))
            painter.drawText(QRectF(x - 9, y - 9, 18, 18), Qt.AlignmentFlag.AlignCenter, text)

    def _draw_bars(self, painter: QPainter, model: Model, pure: np.ndarray) -> None:
        ids, shares = model.classes.tolist(), self.shares or {}
        largest = sorted(range(len(ids)), key=lambda index: -shares.get(ids[index], 0))
        left, width = HEIGHT + 8, self.width() - HEIGHT - 10
        for line, index in enumerate(sorted(largest[: HEIGHT // LINE])):
            share, box = shares.get(ids[index]), QRectF(left, line * LINE, width, LINE - 4)
            bar = QRectF(left, box.bottom(), width, 3)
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
