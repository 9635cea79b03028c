"""Which prototype a pixel belongs to, and what a prototype's pixels look like."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from napari_fuzzyseg._core import Box, Stack, kernel, relative, shape_of
from napari_fuzzyseg._learn import Model

WIDEST_IN_VOLUME = 256  # The planes above and below are filtered too.


class Winners(NamedTuple):
    """Planes of (z, y, x)."""

    prototype: np.ndarray  # -1 where the pixel is NaN or infinite
    distance: np.ndarray  # from that prototype
    strangeness: np.ndarray  # above 1 where the pixel is unlike anything painted


def winners_in(model: Model, image: Stack, time: int, box: Box) -> Winners:
    features, outer = model.extractor.read(image, time, box)
    classifier, core = model.classifier, relative(box, outer)
    count, dimensions = classifier.prototypes.shape
    reach = np.full(count, 1e15) if model.survey is None else model.survey.reach
    tables = (
        classifier.prototypes + classifier.projection @ classifier.mean,
        np.empty((0, dimensions, dimensions)) if classifier.metrics is None else classifier.metrics,
        2 * classifier.width**2 * classifier.log_weights,
        reach**2,
    )
    tables32 = tuple(np.ascontiguousarray(table, np.float32) for table in tables)
    strips = features.project(classifier.projection, core)
    parts = [find_winners(p.copy().reshape(dimensions, -1), *tables32) for _, p in strips]
    found = Winners(*(np.concatenate(p).reshape(shape_of(core)) for p in zip(*parts, strict=True)))
    if features.gaps is not None:
        found.prototype[features.gaps[core]], found.strangeness[features.gaps[core]] = -1, 0
    return found


@kernel
def find_winners(
    places: np.ndarray,
    prototypes: np.ndarray,
    metrics: np.ndarray,
    bonuses: np.ndarray,
    squared_reaches: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The fields of `Winners`, flat, for (dimension, pixel) places."""
    count = places.shape[1]
    winners, own = np.zeros(count, np.int16), np.zeros(count, np.float32)
    best, strange = np.full(count, 1e30, np.float32), np.full(count, 1e30, np.float32)
    squares, turned = np.empty(count, np.float32), np.empty(count, np.float32)
    for j in range(len(prototypes)):
        squares.fill(0)
        for m in range(len(places)):
            turned.fill(0)
            for n in range(len(places)):
                if len(metrics) or m == n:
                    weight = metrics[j, m, n] if len(metrics) else np.float32(1)
                    row, part = places[n], prototypes[j, n]
                    for x in range(count):
                        turned[x] += weight * (row[x] - part)
            for x in range(count):
                squares[x] += turned[x] * turned[x]
        bonus, reach = bonuses[j], squared_reaches[j]
        for x in range(count):
            if squares[x] - bonus < best[x]:
                best[x], winners[x], own[x] = squares[x] - bonus, j, squares[x]
        for x in range(count if reach > 0 else 0):
            strange[x] = min(strange[x], squares[x] / reach)
    return winners, np.sqrt(own), np.sqrt(strange)


def window_around(model: Model, image: Stack, point: tuple[int, int, int]) -> Box:
    """A box in one plane around a (z, y, x) pixel, which stays the same for pixels close by."""
    side = max(model.extractor.tile_shape(image.volume)[1:])
    side = min(side, WIDEST_IN_VOLUME) if model.volumetric else side
    side, step = side * 3 // 2, max(1, side // 4)
    starts = (
        min(max(0, round((at - side / 2) / step) * step), max(0, size - side))
        for at, size in zip(point[1:], image.volume[1:], strict=True)
    )
    y, x = (
        slice(start, min(start + side, size))
        for start, size in zip(starts, image.volume[1:], strict=True)
    )
    return slice(point[0], point[0] + 1), y, x


def middle_window(model: Model, image: Stack) -> Box:
    depth, height, width = image.volume
    return window_around(model, image, (depth // 2, height // 2, width // 2))


def typical_pixels(
    found: Winners, chosen: Collection[int], count: int, apart: int
) -> list[tuple[int, int]]:
    """The (y, x) in the first plane that lie closest to the chosen prototypes, well apart."""
    distance = np.where(np.isin(found.prototype[0], list(chosen)), found.distance[0], np.inf)
    places: list[tuple[int, int]] = []
    while len(places) < count and np.isfinite(distance.flat[best := int(distance.argmin())]):
        y, x = divmod(best, distance.shape[1])
        distance[max(0, y - apart) : y + apart, max(0, x - apart) : x + apart] = np.inf
        places.append((y, x))
    return places
