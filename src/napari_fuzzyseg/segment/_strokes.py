"""Finds the painted pixels of label arrays of any size, keeping a bounded number per class."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from skimage.measure import label as connected_regions

from napari_fuzzyseg.features import Box, bounding_box

from ._axes import Stack, as_array
from ._model import MAX_CLASSES
from ._tiles import boxes

PIXELS_PER_CLASS = 2000
WINDOW_SIDE, WINDOW_VALUES = 2048, 2**23


@dataclass(frozen=True)
class Strokes:
    """Painted pixels, one per row."""

    places: np.ndarray  # (n, 5): image, t, z, y, x
    targets: np.ndarray  # (n, classes) label vectors
    stroke: np.ndarray  # (n,) equal within one connected stroke
    classes: np.ndarray  # (classes,) the painted ids

    def only(self, keep: np.ndarray) -> "Strokes":
        """These rows, without the classes that they leave empty."""
        used = self.targets[keep].any(axis=0)
        if used.sum() < 2:
            found = f"only class {self.classes[used][0]}" if used.any() else "no pixel"
            raise ValueError(
                f"The strokes mark {found}. Paint at least two classes with ids above 0 "
                "(0 means not painted, so the background needs an id too), on finite pixels."
            )
        targets = self.targets[keep][:, used]
        return Strokes(self.places[keep], targets, self.stroke[keep], self.classes[used])


def label_stack(labels: Any, image: Stack, names: tuple[str, str]) -> Stack:
    """Labels on the image's grid. A C axis in the result holds the classes of fuzzy labels."""
    labels = as_array(labels, "labels")
    shape, grid = tuple(labels.shape), image.grid_shape
    if shape == grid:
        return Stack(labels, image.grid_axes)
    if shape[1:] == grid and np.dtype(labels.dtype).kind == "f":
        return Stack(labels, "C" + image.grid_axes)
    raise ValueError(
        f"{names[1]} has shape {shape}, but {names[0]} has shape {tuple(image.data.shape)} with "
        f"axes {image.axes}. Labels must be integers of shape {grid}, or floats with one more "
        "axis in front for the classes. Check the axes, or paint on this image's grid."
    )


def find_strokes(labels: list[Stack], random: np.random.Generator) -> Strokes:
    fuzzy = {stack.sizes["C"] if "C" in stack.axes else None for stack in labels}
    if len(fuzzy) > 1:
        raise ValueError(
            "The label arrays differ in kind. Give integer labels for every image, or fuzzy "
            "labels with the same number of classes for every image."
        )
    # Columns: places, values (an id or a label vector), group, stroke, lottery ticket.
    kept: list[np.ndarray] = []
    n_strokes = 0
    for image, stack in enumerate(labels):
        for time, box in _windows(stack):
            found = _painted(stack.read(time, box), "C" in stack.axes)
            if found is None:
                continue
            points, values, groups, stroke = found
            places = np.c_[
                np.full((len(points), 2), (image, time)), points + [p.start for p in box]
            ]
            new = [places, values, groups, stroke + n_strokes, random.random(len(points))]
            n_strokes += int(stroke.max())
            kept = [np.concatenate(pair) for pair in zip(kept, new, strict=True)] if kept else new
            winners = _lowest_tickets(kept[2], kept[4])
            kept = [column[winners] for column in kept]
    if not kept:
        raise ValueError("Nothing is painted: the labels are all 0. Paint at least two classes.")
    places, values, _, stroke, _ = kept
    if values.ndim == 2:
        classes, targets = np.arange(1, values.shape[1] + 1), values
    else:
        classes = np.unique(values)
        targets = values[:, None] == classes
    _require_few(len(classes))
    classes = classes.astype(np.min_scalar_type(classes.max()))
    return Strokes(places, targets.astype(np.float32), stroke, classes).only(places[:, 0] >= 0)


def _windows(stack: Stack) -> Iterator[tuple[int, Box]]:
    """Fixed windows, so that the model does not depend on how the labels are chunked."""
    budget = WINDOW_VALUES // stack.sizes["C"]
    height, width = (min(size, WINDOW_SIDE, int(budget**0.5)) for size in stack.volume[1:])
    tile = (max(1, budget // (height * width)), height, width)
    return itertools.product(range(stack.sizes["T"]), boxes(stack.volume, tile))


def _painted(block: np.ndarray, fuzzy: bool) -> tuple[np.ndarray, ...] | None:
    """Points, values, dominant ids and stroke numbers of a (class, z, y, x) block."""
    if not block.any():
        return None
    painted = block.any(axis=0)
    points = np.stack(np.unravel_index(np.flatnonzero(painted), painted.shape), axis=1)
    values = block[:, painted].T
    if fuzzy:
        if not ((values >= 0) & (values <= 1 + 1e-4)).all():
            raise ValueError("Fuzzy labels must lie between 0 and 1, without NaN. Rescale them.")
        values = np.minimum(values, 1).astype(np.float32)
        groups = values.argmax(axis=1).astype(np.uint64)
    else:
        values = values[:, 0]
        wrong = ~np.isfinite(values) | (values < 0) | (values != np.floor(values))
        if wrong.any():
            raise ValueError(
                f"The labels hold the value {values[wrong][0]}. Use 0 for not painted and whole "
                "numbers above 0 for classes; fuzzy labels need a class axis in front."
            )
        values = groups = values.astype(np.uint64)
    ids, numbers = np.unique(groups, return_inverse=True)
    _require_few(len(ids))
    around = bounding_box(points)
    inside = tuple((points - [part.start for part in around]).T)
    canvas = np.zeros(painted[around].shape, np.int32)
    canvas[inside] = numbers + 1
    return points, values, groups, connected_regions(canvas)[inside].astype(np.int64)


def _lowest_tickets(groups: np.ndarray, tickets: np.ndarray) -> np.ndarray:
    """A uniform draw from each group that can be continued window by window."""
    ids = np.unique(groups)
    _require_few(len(ids))
    members = [np.flatnonzero(groups == group) for group in ids]
    return np.concatenate([rows[np.argsort(tickets[rows])[:PIXELS_PER_CLASS]] for rows in members])


def _require_few(n_classes: int) -> None:
    if n_classes > MAX_CLASSES:
        raise ValueError(
            f"The labels hold at least {n_classes} classes, and the limit is {MAX_CLASSES}. Is "
            "this an image, or a mask with one id per object? Give all strokes of a class the same id."
        )
