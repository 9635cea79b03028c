"""One tile, from its features to all four outputs."""

import copy
from collections.abc import Callable

import numpy as np

from napari_fuzzyseg._core import (
    LANES,
    Box,
    Region,
    Stack,
    exceeds,
    kernel,
    larger,
    load,
    relative,
    shape_of,
    smaller,
    splat,
    store,
)
from napari_fuzzyseg._learn import Model
from napari_fuzzyseg.features import TileFeatures
from napari_fuzzyseg.models import Blender

Strips = list[tuple[Box, np.ndarray]]  # as `TileFeatures.project` gives them


class Tile:
    """Labels, colours and uncertainty follow from the memberships when they are first asked for."""

    def __init__(self, model: Model, rows: np.ndarray, gaps: np.ndarray | None) -> None:
        """`rows` is (class, z, y, x), followed by red, green and blue where there is no palette."""
        self._classes, self._palette, self._gaps = model.classes, model.palette, gaps
        self._rows, self.memberships = rows, rows[: len(model.classes)]
        self._made: dict[str, np.ndarray] = {}
        if gaps is not None:
            rows[:, gaps] = 0

    @property
    def labels(self) -> np.ndarray:
        """(z, y, x)"""
        if "labels" not in self._made:
            labels = self._ranked(with_uncertainty=False)[0]
            if self._classes[-1] == len(self._classes):  # The usual ids, 1 to n, need no look-up.
                labels += 1
            else:
                labels = self._classes.take(labels)
            if self._gaps is not None:
                labels[self._gaps] = 0
            self._made["labels"] = labels
        return self._made["labels"]

    @property
    def uncertainty(self) -> np.ndarray:
        """(z, y, x)"""
        if "uncertainty" not in self._made:
            self._made["uncertainty"] = self._ranked(with_uncertainty=True)[1].reshape(self._shape)
        return self._made["uncertainty"]

    @property
    def colors(self) -> np.ndarray:
        """(z, y, x, 3)"""
        if "colors" not in self._made:
            rows, palette = self._rows.reshape(len(self._rows), -1), self._palette
            is_mixed = len(rows) == len(self._classes)
            rows, palette = (rows, palette) if is_mixed else (rows[-3:], np.eye(3))
            colors = np.empty((*self._shape, 3), np.uint8)
            table = np.ascontiguousarray(palette, np.float32)
            _paint(rows, table, is_mixed, np.empty((3, LANES), np.float32), colors.reshape(-1, 3))
            self._made["colors"] = colors
        return self._made["colors"]

    def cut(self, box: Region) -> "Tile":
        """A (z, y, x) part, as a tile of its own."""
        part = copy.copy(self)
        part._rows, part._made = np.ascontiguousarray(self._rows[(slice(None), *box)]), {}
        part.memberships = part._rows[: len(self._classes)]
        part._gaps = None if self._gaps is None else self._gaps[box]
        return part

    @property
    def _shape(self) -> tuple[int, ...]:
        return self._rows.shape[1:]

    def _ranked(self, with_uncertainty: bool) -> tuple[np.ndarray, np.ndarray]:
        winners = np.empty(self._shape, np.uint8)
        uncertainty = np.empty(winners.size * with_uncertainty, np.float32)
        rows = self.memberships.reshape(len(self._classes), -1)
        _rank(rows, np.empty(LANES, np.float32), winners.ravel(), uncertainty)
        return winners, uncertainty


def classify_box(model: Model, image: Stack, time: int, box: Box) -> Tile:
    """Read a box with its halo and classify it now, without a task graph."""
    return classify(model, *model.extractor.read(image, time, box), time, box)


def classify(
    model: Model,
    features: TileFeatures,
    outer: Box,
    time: int,
    box: Box,
    looks: Callable[[np.ndarray], Strips] | None = None,
) -> Tile:
    """Classify a box from the features of `outer`. Both are in the image's coordinates.

    `looks` gives the box's product with the anchors' likeness, where a caller keeps that.
    """
    is_mixed = model.palette is not None and model.blend_colors
    blender = Blender(model.classifier, None if is_mixed else model.colors, model.blend_colors)
    projection, core = model.classifier.projection, relative(box, outer)
    dimensions, anchors = len(projection), model.anchors and model.anchors.near(time, box)
    if model.anchors and anchors:
        colors = np.ascontiguousarray(model.shown_colors[:, : 0 if is_mixed else 3], np.float32)
        if looks is None:
            projection = np.vstack([projection, model.anchors.likeness])
    rows = np.empty((blender.n_rows, *shape_of(box)), np.float32)
    flat, done = rows.reshape(len(rows), -1), 0
    for strip, places in features.project(projection, core):
        blender.blend(places[:dimensions], flat, done)
        if anchors and looks is None:
            anchors.apply(places[dimensions:], relative(strip, core), colors, flat, done)
        done += places.shape[1]
    if model.anchors and anchors and looks is not None:
        done = 0
        for strip, seen in looks(model.anchors.likeness):
            anchors.apply(seen, relative(strip, core), colors, flat, done)
            done += seen.shape[1]
    return Tile(model, rows, None if features.gaps is None else features.gaps[core].copy())


@kernel
def _rank(
    rows: np.ndarray, spare: np.ndarray, winners: np.ndarray, uncertainty: np.ndarray
) -> None:
    size = rows.shape[1]
    for x in range(0, size, LANES):
        n, best, second, winner = size - x, splat(0), splat(0), splat(0)
        for k in range(len(rows)):
            value = load(rows, k * size + x, n)
            winner = larger(winner, k * exceeds(value, best))
            second, best = larger(second, smaller(value, best)), larger(value, best)
        if len(uncertainty):
            store(uncertainty, x, n, 1 - (best - second))
        store(spare, 0, LANES, winner)
        for i in range(n if n < LANES else LANES):
            winners[np.uintp(x + i)] = np.int32(spare[i])


@kernel
def _paint(
    rows: np.ndarray, palette: np.ndarray, by_shares: bool, spare: np.ndarray, colors: np.ndarray
) -> None:
    size = rows.shape[1]
    for x in range(0, size, LANES):
        n, total, red, green, blue = size - x, splat(1e-9), splat(0), splat(0), splat(0)
        for k in range(len(rows)):
            value = load(rows, k * size + x, n)
            total, red = total + value, red + palette[k, 0] * value
            green, blue = green + palette[k, 1] * value, blue + palette[k, 2] * value
        scale = 255 / total if by_shares else splat(255)
        store(spare, 0, LANES, larger(smaller(red * scale + 0.5, 255), 0))
        store(spare, LANES, LANES, larger(smaller(green * scale + 0.5, 255), 0))
        store(spare, 2 * LANES, LANES, larger(smaller(blue * scale + 0.5, 255), 0))
        for i in range(n if n < LANES else LANES):
            at = np.uintp(x + i)
            colors[at, 0], colors[at, 1] = np.int32(spare[0, i]), np.int32(spare[1, i])
            colors[at, 2] = np.int32(spare[2, i])
