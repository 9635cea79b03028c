"""Labels that keep only their marks, and paint a window when it is asked for."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import DTypeLike

from napari_fuzzyseg._core import Array, Region, sliced, window_of

from .._target import Target

GRID = "TZYX"


class Mark(Protocol):
    @property
    def bounds(self) -> np.ndarray:
        """The first corner in T, Z, Y, X, and the one past the last."""

    def paint(self, canvas: np.ndarray, corner: np.ndarray) -> None:
        """Paint a canvas that lies within `bounds`, and starts at `corner`."""


@dataclass(frozen=True)
class Dots:
    points: np.ndarray  # (n, 4) in T, Z, Y, X
    id: int

    @cached_property
    def bounds(self) -> np.ndarray:
        return np.stack([self.points.min(axis=0), self.points.max(axis=0) + 1])

    def paint(self, canvas: np.ndarray, corner: np.ndarray) -> None:
        points = self.points - corner
        inside = ((points >= 0) & (points < canvas.shape)).all(axis=1)
        canvas[tuple(points[inside].T)] = self.id


@dataclass(frozen=True)
class Patch:
    corner: Sequence[int]
    ids: np.ndarray  # T, Z, Y, X

    @property
    def bounds(self) -> np.ndarray:
        return np.stack([self.corner, np.add(self.corner, self.ids.shape)])

    def paint(self, canvas: np.ndarray, corner: np.ndarray) -> None:
        start = corner - self.corner
        ids = self.ids[tuple(map(slice, start, start + canvas.shape))]
        np.copyto(canvas, ids, where=ids > 0)


class MarkedLabels:
    """Slices like a NumPy array. Later marks cover earlier ones."""

    def __init__(self, marks: Sequence[Mark], target: Target, largest_id: int) -> None:
        self.shape, self.ndim = target.shape, len(target.shape)
        self.dtype = np.min_scalar_type(largest_id)
        self._marks, self._axes = marks, target.axes
        self._bounds = np.array([mark.bounds for mark in marks], np.int64).reshape(-1, 2, 4)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self[...], dtype)

    def __getitem__(self, index: object) -> np.ndarray:
        return sliced(self._paint, self.shape, self.dtype, index)

    def is_painted_in(self, index: Region) -> bool:
        """False only where the window is surely blank. Training skips those."""
        return bool(self._overlaps(self._box(window_of(index, self.shape)[0])))

    def _box(self, window: tuple[slice, ...]) -> np.ndarray:
        parts = dict.fromkeys(GRID, slice(0, 1)) | dict(zip(self._axes, window, strict=True))
        return np.array([(part.start, part.stop) for part in parts.values()]).T

    def _overlaps(self, box: np.ndarray) -> list[tuple[Mark, np.ndarray, np.ndarray]]:
        lows, highs = np.maximum(self._bounds[:, 0], box[0]), np.minimum(self._bounds[:, 1], box[1])
        met = np.flatnonzero((lows < highs).all(axis=1))
        return [(self._marks[i], lows[i], highs[i]) for i in met.tolist()]

    def _paint(self, window: tuple[slice, ...]) -> np.ndarray:
        box = self._box(window)
        canvas = np.zeros(box[1] - box[0], self.dtype)
        for mark, low, high in self._overlaps(box):
            mark.paint(canvas[tuple(map(slice, low - box[0], high - box[0]))], low)
        order = [GRID.index(axis) for axis in self._axes]
        order += [i for i in range(len(GRID)) if i not in order]
        return canvas.transpose(order).reshape([part.stop - part.start for part in window])


def labels_of(marks: Sequence[Mark], target: Target, largest_id: int) -> Array:
    labels = MarkedLabels(marks, target, largest_id)
    return labels[...] if target.is_small else labels
