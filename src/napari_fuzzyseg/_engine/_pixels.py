"""One tile, from its features to all four outputs."""

import copy
from collections.abc import Callable

import numpy as np

from napari_fuzzyseg._core import (
    LANES,
    Box,
    Bytes,
    Floats,
    Planes,
    Region,
    Stack,
    as_planes,
    exceeds,
    is_padded,
    larger,
    length_of,
    load,
    new_planes,
    new_strip,
    padded,
    pitch_of,
    pixel_kernel,
    relative,
    shape_of,
    smaller,
    splat,
    step_of,
    store,
    store_bytes,
    store_colors,
)
from napari_fuzzyseg._learn import Anchors, Model, NearAnchors, lift
from napari_fuzzyseg.features import TileFeatures
from napari_fuzzyseg.models import Blender


class Tile:
    """Labels, colours and uncertainty follow from the memberships when they are first asked for."""

    def __init__(self, model: Model, rows: np.ndarray, gaps: np.ndarray | None) -> None:
        """`rows` is (class, z, y, x), followed by red, green and blue where there is no palette."""
        self._classes, self._palette, self._gaps = model.classes, model.palette, gaps
        self._rows = rows
        self._made: dict[str, np.ndarray] = {}
        if gaps is not None:
            rows[:, gaps] = 0

    @property
    def memberships(self) -> np.ndarray:
        """(class, z, y, x)"""
        return self._rows[: len(self._classes)]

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
            self._made["uncertainty"] = self._ranked(with_uncertainty=True)[1]
        return self._made["uncertainty"]

    @property
    def rgba(self) -> np.ndarray:
        """(z, y, x, 4), transparent where a pixel is not classified."""
        if "rgba" not in self._made:
            rows, palette = self._planes, self._palette
            is_mixed = len(rows) == len(self._classes)
            rows, palette = (rows, palette) if is_mixed else (rows[-3:], np.eye(3))
            rgba = np.empty((*rows.shape[1:3], pitch_of(rows), 4), np.uint8)
            table = np.ascontiguousarray(palette, np.float32)
            _paint(rows, len(rows), step_of(rows), length_of(rows), table, is_mixed, rgba)
            rgba = rgba[:, :, : rows.shape[3]]
            if self._gaps is not None:
                rgba[self._gaps] = 0
            self._made["rgba"] = rgba
        return self._made["rgba"]

    @property
    def colors(self) -> np.ndarray:
        """(z, y, x, 3). A view, which is copied fastest one colour at a time."""
        return self.rgba[..., :3]

    def cut(self, box: Region) -> "Tile":
        """A (z, y, x) part, as a tile of its own."""
        part = copy.copy(self)
        part._rows, part._made = as_planes(self._rows[(slice(None), *box)], margins=False), {}
        part._gaps = None if self._gaps is None else self._gaps[box]
        return part

    @property
    def _planes(self) -> np.ndarray:
        """On its way to another process, a tile loses its padding."""
        return self._rows if is_padded(self._rows) else as_planes(self._rows, margins=False)

    def _ranked(self, with_uncertainty: bool) -> tuple[np.ndarray, np.ndarray]:
        rows = self._planes[: len(self._classes)]
        winners = np.empty((*rows.shape[1:3], pitch_of(rows)), np.uint8)
        doubts = np.empty(winners.shape if with_uncertainty else (0, 0, 0), np.float32)
        _rank(rows, len(rows), step_of(rows), winners.size, winners, doubts, with_uncertainty)
        width = rows.shape[3]
        return np.ascontiguousarray(winners[..., :width]), doubts[..., :width]


def classify_box(model: Model, image: Stack, time: int, box: Box) -> Tile:
    """Read a box with its halo and classify it now, without a task graph."""
    return classify(model, *model.extractor.read(image, time, box), time, box)


def classify(
    model: Model,
    features: TileFeatures,
    outer: Box,
    time: int,
    box: Box,
    field_of: Callable[[Anchors, NearAnchors], np.ndarray] | None = None,
) -> Tile:
    """Classify a box from the features of `outer`. Both are in the image's coordinates.

    `field_of` gives the anchors' field over the box, where a caller keeps that.
    """
    is_mixed = model.palette is not None and model.blend_colors
    blender = Blender(model.classifier, None if is_mixed else model.colors, model.blend_colors)
    projection, core, field = model.classifier.projection, relative(box, outer), None
    dimensions, near = len(projection), model.anchors and model.anchors.near(time, box)
    if model.anchors and near:
        colors = np.ascontiguousarray(model.shown_colors[:, : 0 if is_mixed else 3], np.float32)
        if field_of:
            field = field_of(model.anchors, near)
        else:
            projection = np.vstack([projection, model.anchors.likeness])
    rows = new_planes((blender.n_rows, *shape_of(box)), margins=False)
    for strip, places in features.project(projection, core):
        part = relative(strip, core)
        blender.blend(places[:dimensions], rows[:, *part])
        if field is not None:
            lift(field[:, *part], colors, rows[:, *part])
        elif near:
            own = new_strip(near.n_classes, *places.shape[2:])
            padded(own).fill(0)
            near.add_to(own, places[dimensions:], part)
            lift(own, colors, rows[:, *part])
    return Tile(model, rows, None if features.gaps is None else features.gaps[core].copy())


@pixel_kernel
def _rank(
    rows: Planes, count: int, step: int, size: int, winners: Bytes, doubts: Floats, both: bool
) -> None:
    for x in range(0, size, LANES):
        best, second, winner = splat(0), splat(0), splat(0)
        for k in range(count):
            value = load(rows, k * step + x)
            winner = larger(winner, k * exceeds(value, best))
            second, best = larger(second, smaller(value, best)), larger(value, best)
        store_bytes(winners, x, winner)
        if both:
            store(doubts, x, 1 - (best - second))


@pixel_kernel
def _paint(
    rows: Planes, count: int, step: int, size: int, palette: Floats, by_shares: bool, out: Bytes
) -> None:
    for x in range(0, size, LANES):
        total, red, green, blue = splat(1e-9), splat(0), splat(0), splat(0)
        for k in range(count):
            value = load(rows, k * step + x)
            total, red = total + value, red + palette[3 * k] * value
            green, blue = green + palette[3 * k + 1] * value, blue + palette[3 * k + 2] * value
        scale = 255 / total if by_shares else splat(255)
        red = larger(smaller(red * scale + 0.5, 255), 0)
        green = larger(smaller(green * scale + 0.5, 255), 0)
        store_colors(out, 4 * x, red, green, larger(smaller(blue * scale + 0.5, 255), 0), 255)
