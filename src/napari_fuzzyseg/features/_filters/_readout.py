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
    first_zipped,
    kernel,
    last_zipped,
    load,
    run_start,
    shape_of,
    store,
    whole,
)

from ._bank import FilterBank

# Values of the projection that exist at one time: they stay in the processor's cache.
STRIP_VALUES, LEAST_STRIP_PIXELS = 2**17, 2**14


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
    fine_counts: list[int],
    add_fine: Callable[[list[np.ndarray], Box, np.ndarray], None],
) -> Iterator[tuple[Box, np.ndarray]]:
    """Coarse grids are projected first and only the result is enlarged: no feature stack exists."""
    ends = np.cumsum([*fine_counts, *(len(layer.planes) for layer in layers)])
    blocks = [np.ascontiguousarray(w, "f4") for w in np.split(matrix, ends[:-1], axis=1)]
    fine, weights = blocks[: len(fine_counts)], blocks[len(fine_counts) :]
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
    pixels = max(LEAST_STRIP_PIXELS, STRIP_VALUES // len(matrix), shape_of(box)[2])
    buffer = np.empty(len(matrix) * pixels, np.float32)
    for strip in strips(box, pixels):
        shape = shape_of(strip)
        rows = buffer[: len(matrix) * math.prod(shape)].reshape(-1, *shape)
        _enlarge(coarser, bank.scales[1].thinning, strip, rows)
        add_fine(fine, strip, rows)
        yield strip, rows.reshape(len(rows), -1)


def strips(box: Box, pixels: int) -> Iterator[Box]:
    """Cut a box into runs of whole rows."""
    planes, rows, columns = box
    height = max(1, pixels // (columns.stop - columns.start))
    for z in range(planes.start, planes.stop):
        for y in range(rows.start, rows.stop, height):
            yield slice(z, z + 1), slice(y, min(y + height, rows.stop)), columns


def _enlarge(coarse: np.ndarray, factors: Triple, box: Box, out: np.ndarray) -> None:
    """Interpolate (dimension, z, y, x) onto a box of a grid once or twice as fine."""
    first = box[2].start // factors[2]
    count = min(coarse.shape[3], box[2].stop // factors[2] + 1) - first
    lines = np.zeros((2, 2 * (count + 2 * LANES)), np.float32)
    _interpolate_rows(coarse, box[0].start, box[1].start, box[2].start, count, factors, lines, out)


@kernel
def _interpolate_rows(
    coarse: np.ndarray,
    z_start: int,
    y_start: int,
    x_start: int,
    count: int,
    factors: Triple,
    lines: np.ndarray,
    out: np.ndarray,
) -> None:
    (_, depth, height, width), (fz, fy, fx) = coarse.shape, factors
    written, second, length = 0, lines.shape[1], out.shape[3]
    finished = (fx - 1) * second + x_start % fx
    for dimension in range(len(out)):
        for z in range(z_start, z_start + out.shape[1]):
            first, behind = dimension * depth * height * width + x_start // fx, (z + fz - 1) // fz
            front = first + z // fz * height * width
            back = first + (behind - (behind == depth)) * height * width
            for y in range(y_start, y_start + out.shape[2]):
                below = (y + fy - 1) // fy
                up, down = y // fy * width, (below - (below == height)) * width
                for run in range(0, count, LANES):
                    x = run_start(run, count)
                    n = count - x
                    near = load(coarse, front + up + x, n) + load(coarse, front + down + x, n)
                    far = load(coarse, back + up + x, n) + load(coarse, back + down + x, n)
                    store(lines, x, LANES, 0.25 * (near + far))
                lines[0, count] = lines[0, count - 1]
                for x in range(0, count * (fx - 1), LANES):
                    own = load(lines, x, LANES)
                    between = 0.5 * (own + load(lines, x + 1, LANES))
                    store(lines, second + 2 * x, LANES, first_zipped(own, between))
                    store(lines, second + 2 * x + LANES, LANES, last_zipped(own, between))
                for run in range(0, length, LANES):
                    x = run_start(run, length)
                    store(out, written + x, length - x, load(lines, finished + x, LANES))
                written += length
