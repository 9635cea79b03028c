"""Finds the painted pixels of label arrays of any size, keeping a bounded number per class."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np

from napari_fuzzyseg._core import Array, Box, Stack, as_array, boxes, index_of

from ._model import MAX_CLASSES

PIXELS_PER_CLASS = 2000
MOST_ANCHORED_PIXELS = 1_000_000
WINDOW_SIDE, WINDOW_VALUES = 2048, 2**23

Mixtures = Mapping[int, Mapping[int, float]]


@dataclass(frozen=True)
class Strokes:
    """Painted pixels, one per row."""

    places: np.ndarray  # (n, 5): image, t, z, y, x
    targets: np.ndarray  # (n, classes) label vectors
    stroke: np.ndarray  # (n,) equal within one connected stroke
    classes: np.ndarray  # (classes,) the painted ids

    @classmethod
    def none(cls) -> "Strokes":
        return cls(np.zeros((0, 5), int), np.zeros((0, 0)), np.zeros(0, int), np.zeros(0, np.uint8))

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


def label_stack(labels: Array, image: Stack, names: tuple[str, str]) -> Stack:
    """Labels on the image's grid. A C axis in the result holds the classes of fuzzy labels."""
    labels = as_array(labels, "labels")
    shape, grid = tuple(labels.shape), image.grid_shape
    if shape == grid:
        return Stack(labels, image.grid_axes)
    if shape[1:] == grid and np.dtype(labels.dtype).kind == "f":
        _require_few(shape[0])
        return Stack(labels, "C" + image.grid_axes)
    raise ValueError(
        f"{names[1]} has shape {shape}, but {names[0]} has shape {tuple(image.data.shape)} with "
        f"axes {image.axes}. Labels must be integers of shape {grid}, or floats with one more "
        "axis in front for the classes. Check the axes, or paint on this image's grid."
    )


def find_strokes(
    labels: list[Stack], random: np.random.Generator, mixtures: Mixtures | None = None
) -> Strokes:
    fuzzy = {stack.sizes["C"] if "C" in stack.axes else None for stack in labels}
    if len(fuzzy) > 1:
        raise ValueError(
            "The label arrays differ in kind. Give integer labels for every image, or fuzzy "
            "labels with the same number of classes for every image."
        )
    if mixtures and fuzzy != {None}:
        raise ValueError("mixtures go with integer labels. Fuzzy labels hold their own shares.")
    # Columns: places, values (an id or a label vector), group, stroke, lottery ticket.
    kept: list[np.ndarray] = []
    n_strokes, salt = 0, random.integers(2**63, size=5, dtype=np.uint64) | np.uint64(1)
    for image, stack in enumerate(labels):
        for time, box in _windows(stack):
            found = _painted(stack, time, box)
            if found is None:
                continue
            points, values, groups = found
            places, stroke = np.c_[np.full(len(points), image), points], _connected(points, groups)
            new = [places, values, groups, stroke + n_strokes, _tickets(places, salt)]
            n_strokes += int(stroke.max())
            kept = [np.concatenate(pair) for pair in zip(kept, new, strict=True)] if kept else new
            winners = _lowest_tickets(kept[2], kept[4])
            kept = [column[winners] for column in kept]
    if not kept:
        raise ValueError("Nothing is painted: the labels are all 0. Paint at least two classes.")
    places, values, _, stroke, _ = kept
    if mixtures:  # Training takes the first rows of a class, so these must hold every brush.
        order = np.argsort(_ranks_within(values), kind="stable")
        places, values, stroke = places[order], values[order], stroke[order]
    classes, targets = _classes_and_targets(values, mixtures or {})
    return strokes_of(places, targets, stroke, classes)


def strokes_for_anchors(labels: Stack, mixtures: Mixtures, plenty: int) -> Strokes | None:
    """Every stroke, however small. Only where paint is plentiful are its pixels thinned."""
    if mixtures and "C" in labels.axes:
        raise ValueError("mixtures go with integer labels. Fuzzy labels hold their own shares.")
    kept, count = [], 0
    for time, box in _windows(labels):
        if (found := _painted(labels, time, box)) is None:
            continue
        points, values, groups = found
        if len(points) > plenty:
            cells = np.c_[points // (1, 1, 8, 8), np.unique(groups, return_inverse=True)[1]]
            keys = np.ravel_multi_index((cells - cells.min(axis=0)).T, np.ptp(cells, axis=0) + 1)
            order = np.lexsort((np.random.default_rng(0).random(len(keys)), keys))
            rows = order[_ranks_within(keys[order]) < max(2, plenty // len(np.unique(keys)))]
            points, values = points[rows], values[rows]
        kept.append((points, values))
        if (count := count + len(points)) > MOST_ANCHORED_PIXELS:
            raise ValueError(
                "So much is painted that this looks like a finished mask, not strokes. Train on "
                "it, and predict without strokes or with the corrections alone."
            )
    if not kept:
        return None
    points, values = map(np.concatenate, zip(*kept, strict=True))
    classes, targets = _classes_and_targets(values, mixtures)
    places = np.c_[np.zeros(len(points), int), points]
    return Strokes(places, targets.astype(np.float32), np.zeros(len(points), int), classes)


def _classes_and_targets(values: np.ndarray, mixtures: Mixtures) -> tuple[np.ndarray, np.ndarray]:
    if values.ndim == 2:
        return np.arange(1, values.shape[1] + 1), values
    return label_vectors(values, mixtures)


def strokes_of(
    places: np.ndarray, targets: np.ndarray, stroke: np.ndarray, classes: np.ndarray
) -> Strokes:
    _require_few(len(classes))
    classes = classes.astype(np.min_scalar_type(classes.max(initial=0)))
    return Strokes(places, targets.astype(np.float32), stroke, classes).only(places[:, 0] >= 0)


def label_vectors(values: np.ndarray, mixtures: Mixtures) -> tuple[np.ndarray, np.ndarray]:
    """The class ids behind painted ids, and each pixel's share of each class."""
    ids, which = np.unique(values, return_inverse=True)
    recipes = [mixtures.get(k, {k: 1.0}) for k in ids.tolist()]
    classes = sorted({k for recipe in recipes for k in recipe})
    table = np.array([[recipe.get(k, 0.0) for k in classes] for recipe in recipes])
    return np.array(classes, np.uint64), table.reshape(len(ids), len(classes))[which]


def check_mixtures(mixtures: Mixtures) -> Mixtures:
    def is_recipe(recipe: object) -> bool:
        return (
            isinstance(recipe, Mapping)
            and all(isinstance(k, Integral) and int(k) > 0 and k not in mixtures for k in recipe)
            and all(isinstance(share, Real) and 0 <= float(share) <= 1 for share in recipe.values())
            and any(recipe.values())
        )

    if not isinstance(mixtures, Mapping) or not all(map(is_recipe, mixtures.values())):
        raise ValueError(
            "mixtures maps a painted id to shares of other ids, each between 0 and 1, as in "
            f"{{9: {{1: 0.7, 2: 0.3}}}}, not {mixtures!r}."
        )
    return mixtures


def _ranks_within(groups: np.ndarray) -> np.ndarray:
    """Each row's place in its group, for rows that are sorted by group."""
    return np.arange(len(groups)) - np.searchsorted(groups, groups)


def _windows(stack: Stack) -> Iterator[tuple[int, Box]]:
    """Fixed windows, so that the model does not depend on how the labels are chunked."""
    budget = WINDOW_VALUES // stack.sizes["C"]
    height, width = (min(size, WINDOW_SIDE, int(budget**0.5)) for size in stack.volume[1:])
    tile = (max(1, budget // (height * width)), height, width)
    # A sparse array can tell where it is blank without being read.
    touches = getattr(stack.data, "is_painted_in", lambda _: True)
    windows = itertools.product(range(stack.sizes["T"]), boxes(stack.volume, tile))
    return (window for window in windows if touches(index_of(stack.axes, *window)))


def _painted(labels: Stack, time: int, box: Box) -> tuple[np.ndarray, ...] | None:
    """The (t, z, y, x) points of a box that are painted, their values and their dominant ids."""
    block, fuzzy = labels.read(time, box), "C" in labels.axes
    painted = np.asarray(block.any(axis=0) if fuzzy else block[0] != 0)
    inside = np.unravel_index(np.flatnonzero(painted), painted.shape)
    if not len(inside[0]):
        return None
    corner = [time, *(part.start for part in box)]
    points, values = (
        np.c_[0 * inside[0], *inside] + corner,
        block[:, inside[0], inside[1], inside[2]].T,
    )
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
    _require_few(len(np.unique(groups)))
    return points, values, groups


def _connected(points: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """A number for each (t, z, y, x) point, equal within one connected stroke."""
    from skimage.measure import label

    inside = (points - points.min(axis=0))[:, 1:]
    canvas = np.zeros(inside.max(axis=0) + 1, np.int32)
    canvas[tuple(inside.T)] = np.unique(groups, return_inverse=True)[1] + 1
    return label(canvas)[tuple(inside.T)].astype(np.int64)


def _tickets(places: np.ndarray, salt: np.ndarray) -> np.ndarray:
    """A random number that follows from the place, so that a new stroke keeps the old draw."""
    mixed = places.astype(np.uint64) @ salt
    for _ in range(2):
        mixed = (mixed ^ (mixed >> np.uint64(31))) * salt[0]
    return mixed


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
            "this an image, or a mask with one id per object? Give all strokes of a class one id."
        )
