"""Two ways to read coarse planes: every feature at a few pixels, or a projection at every pixel.

Both interpolate linearly, so the second is exactly a matrix times the first.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from napari_fuzzyseg._core import (
    LANES,
    Box,
    Triple,
    add_mixed,
    kernel,
    load,
    shape_of,
    store,
    whole,
)

from ._bank import FilterBank

# Values of the finest grid's features that exist at one time: they stay in the processor's cache.
STRIP_VALUES, LEAST_STRIP_PIXELS = 2**19, 2**13


class Layer(NamedTuple):
    grid: int
    planes: np.ndarray  # (feature, z, y, x), contiguous


def interpolated(planes: np.ndarray, stride: Triple, points: np.ndarray) -> np.ndarray:
    """The (feature, n) values of a grid with this stride, at (n, 3) pixel positions."""
    below, remainder = np.divmod(points, stride)
    fraction, flat = (remainder / stride).astype(np.float32), planes.reshape(len(planes), -1)
    values = np.zeros((len(planes), len(points)), np.float32)
    for corner in itertools.product(*(range(min(step, 2)) for step in stride)):
        nodes = np.ravel_multi_index((below + corner).T, planes.shape[1:], mode="clip")
        values += flat.take(nodes, axis=1) * np.where(corner, fraction, 1 - fraction).prod(axis=1)
    return values


def projected(
    matrix: np.ndarray,
    box: Box,
    bank: FilterBank,
    layers: list[Layer],
    n_fine: int,
    fill_fine: Callable[[Box, np.ndarray], None],
) -> Iterator[tuple[Box, np.ndarray]]:
    """Coarse grids are projected first and only the result is enlarged: no feature stack exists."""
    ends = np.cumsum([n_fine, *(len(layer.planes) for layer in layers)])
    fine, *weights = (np.ascontiguousarray(w, "f4") for w in np.split(matrix, ends[:-1], axis=1))
    coarser = None
    for grid in range(len(bank.strides) - 1, 0, -1):
        parts = [
            (w, layer.planes)
            for w, layer in zip(weights, layers, strict=True)
            if layer.grid == grid
        ]
        shape = parts[0][1].shape[1:]
        values = np.zeros((len(matrix), *shape), np.float32)
        if coarser is not None:
            _enlarge(coarser, bank.scales[grid + 1].thinning, whole(shape), values)
        for part, planes in parts:
            add_mixed(part, planes.reshape(len(planes), -1), values.reshape(len(values), -1))
        coarser = values
    assert coarser is not None
    pixels = max(LEAST_STRIP_PIXELS, STRIP_VALUES // (n_fine + len(matrix)), shape_of(box)[2])
    buffer = np.empty((n_fine + len(matrix)) * pixels, np.float32)
    for strip in strips(box, pixels):
        shape = shape_of(strip)
        rows = buffer[: (n_fine + len(matrix)) * math.prod(shape)].reshape(-1, *shape)
        fill_fine(strip, rows[:n_fine])
        _enlarge(coarser, bank.scales[1].thinning, strip, rows[n_fine:])
        flat = rows.reshape(len(rows), -1)
        add_mixed(fine, flat[:n_fine], flat[n_fine:])
        yield strip, flat[n_fine:]


def strips(box: Box, pixels: int) -> Iterator[Box]:
    """Cut a box into runs of whole rows."""
    planes, rows, columns = box
    height = max(1, pixels // (columns.stop - columns.start))
    for z in range(planes.start, planes.stop):
        for y in range(rows.start, rows.stop, height):
            yield slice(z, z + 1), slice(y, min(y + height, rows.stop)), columns


def _enlarge(coarse: np.ndarray, factors: Triple, box: Box, out: np.ndarray) -> None:
    """Interpolate (dimension, z, y, x) onto a box of a grid once or twice as fine."""
    planes, rows = [
        np.minimum(np.add.outer((0, factor - 1), np.r_[part]) // factor, size - 1)
        for part, factor, size in zip(box[:2], factors, coarse.shape[1:], strict=False)
    ]
    first = box[2].start // factors[2]
    count = min(coarse.shape[3], box[2].stop // factors[2] + 1) - first
    lines = np.empty((2, 2 * count + 2), np.float32)
    _interpolate_rows(
        coarse, planes, rows, first, count, factors[2], box[2].start % factors[2], lines, out
    )


@kernel
def _interpolate_rows(
    coarse: np.ndarray,
    planes: np.ndarray,
    rows: np.ndarray,
    first: int,
    count: int,
    factor: int,
    phase: int,
    lines: np.ndarray,
    out: np.ndarray,
) -> None:
    _, depth, height, width = coarse.shape
    written, finished = 0, (factor - 1) * lines.shape[1] + phase
    for dimension in range(len(out)):
        for z in range(out.shape[1]):
            front = (dimension * depth + planes[0, z]) * height * width + first
            back = (dimension * depth + planes[1, z]) * height * width + first
            for y in range(out.shape[2]):
                up, down = rows[0, y] * width, rows[1, y] * width
                for x in range(0, count, LANES):
                    n = count - x
                    near = load(coarse, front + up + x, n) + load(coarse, front + down + x, n)
                    far = load(coarse, back + up + x, n) + load(coarse, back + down + x, n)
                    store(lines, x, n, 0.25 * (near + far))
                lines[0, count] = lines[0, count - 1]
                for x in range(count * (factor - 1)):
                    lines[1, 2 * x] = lines[0, x]
                    lines[1, 2 * x + 1] = np.float32(0.5) * (lines[0, x] + lines[0, x + 1])
                for x in range(0, out.shape[3], LANES):
                    n = out.shape[3] - x
                    store(out, written + x, n, load(lines, finished + x, n))
                written += out.shape[3]
