"""Two ways to read coarse planes: every feature at a few pixels, or a projection at every pixel.

Both interpolate linearly, so the second is exactly a matrix times the first.
"""

import itertools
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from napari_fuzzyseg._core import (
    LANES,
    Box,
    Floats,
    Indices,
    Planes,
    Triple,
    load,
    mix,
    mixing_table,
    new_planes,
    new_strip,
    padded,
    pitch_of,
    pixel_kernel,
    relative,
    shape_of,
    step_of,
    store,
    zipped,
)

from ._bank import FilterBank

# Values of the projection that exist at one time: they stay in the processor's cache.
STRIP_VALUES, LEAST_STRIP_PIXELS = 2**18, 2**14


class Layer(NamedTuple):
    grid: int
    planes: np.ndarray  # (feature, z, y, x)


def interpolated(planes: np.ndarray, stride: Triple, points: np.ndarray) -> np.ndarray:
    """The (feature, n) values of a grid with this stride, at (n, 3) pixel positions."""
    below, remainder = np.divmod(points, stride)
    fraction, flat = (remainder / stride).astype(np.float32), padded(planes)
    shape, flat, last = flat.shape[1:], flat.reshape(len(flat), -1), np.array(planes.shape[1:]) - 1
    values = np.zeros((len(planes), len(points)), np.float32)
    corners = np.array([*itertools.product(*(range(min(step, 2)) for step in stride))])[:, None]
    nodes = np.ravel_multi_index(tuple(np.minimum(below + corners, last).T), shape).T
    z, y, x = np.moveaxis(np.where(corners, fraction, 1 - fraction), -1, 0)
    for corner, weights in zip(nodes, z * y * x, strict=True):
        values += flat.take(corner, axis=1) * weights
    return values


def projected(
    matrix: np.ndarray, box: Box, bank: FilterBank, layers: list[Layer]
) -> Iterator[tuple[Box, np.ndarray]]:
    """Coarse grids are projected first and only the result is enlarged: no feature stack exists."""
    weights = np.split(matrix, np.cumsum([len(layer.planes) for layer in layers])[:-1], axis=1)
    nodes, coarser = [box], None
    for grid, scale in enumerate(bank.scales[1:], 1):
        shape = next(planes.shape[1:] for on, planes in layers if on == grid)
        nodes.append(_nodes_around(nodes[-1], scale.thinning, shape))
    for grid in range(len(nodes) - 1, 0, -1):
        parts = [(w, planes) for w, (on, planes) in zip(weights, layers, strict=True) if on == grid]
        values = new_planes((len(matrix), *shape_of(nodes[grid])))
        if coarser is not None:
            _enlarge(coarser, nodes[grid + 1], bank.scales[grid + 1].thinning, nodes[grid], values)
        for number, (part, planes) in enumerate(parts):
            add = number > 0 or coarser is not None
            mix(mixing_table(part), planes[:, *nodes[grid]], values, add)
        coarser = values
    assert coarser is not None
    _, height, width = shape_of(box)
    height = min(height, max(1, max(LEAST_STRIP_PIXELS, STRIP_VALUES // len(matrix)) // width))
    buffer = new_strip(len(matrix), height, width)
    for strip in _strips(box, height):
        places = buffer[:, :, : shape_of(strip)[1]]
        _enlarge(coarser, nodes[1], bank.scales[1].thinning, strip, places)
        yield strip, places


def _nodes_around(box: Box, factors: Triple, shape: tuple[int, ...]) -> Box:
    """Of the next grid, which has this shape: whole planes, or whole rows of a single one."""
    z, y = (
        slice(part.start // factor, min(size, -((1 - part.stop) // factor) + 1))
        for part, factor, size in zip(box[:2], factors, shape, strict=False)
    )
    return z, y if shape[0] == 1 else slice(0, shape[1]), slice(0, shape[2])


def _strips(box: Box, height: int) -> Iterator[Box]:
    planes, rows, columns = box
    for z in range(planes.start, planes.stop):
        for y in range(rows.start, rows.stop, height):
            yield slice(z, z + 1), slice(y, min(y + height, rows.stop)), columns


def _enlarge(coarse: np.ndarray, nodes: Box, factors: Triple, box: Box, out: np.ndarray) -> None:
    """Interpolate (dimension, *nodes) onto a box of a grid once or twice as fine."""
    z, y, x = (slice(n.start * f, n.stop * f) for n, f in zip(nodes, factors, strict=True))
    box = relative(box, (z, y, x))
    (_, depth, height, width), pitch, (fz, fy, fx) = coarse.shape, pitch_of(coarse), factors
    first = box[2].start // fx
    count = min(width, box[2].stop // fx + 1) - first
    planes = _neighbours(depth, fz)[box[0]] * (height * pitch) + first
    rows = _neighbours(height, fy)[box[1]] * pitch
    line = np.zeros(count + 4 * LANES, np.float32)
    _interpolate_rows(
        *(coarse, len(coarse), step_of(coarse), planes, rows, count, fx, box[2].start % fx, line),
        *(out, step_of(out), out.shape[1], out.shape[2], pitch_of(out)),
    )


@lru_cache(maxsize=256)
def _neighbours(size: int, factor: int) -> np.ndarray:
    """For each place on the finer grid, the nodes before and after it."""
    places = np.arange(size * factor, dtype=np.int64)
    return np.c_[places // factor, np.minimum(-(-places // factor), size - 1)]


@pixel_kernel
def _interpolate_rows(
    coarse: Planes,
    dimensions: int,
    step: int,
    planes: Indices,
    rows: Indices,
    count: int,
    factor: int,
    odd: int,
    line: Floats,
    out: Planes,
    out_step: int,
    depth: int,
    height: int,
    pitch: int,
) -> None:
    first, length = (line, count) if factor > 1 else (out, pitch)
    for row in range(dimensions * depth * height):
        dimension, z, y = row // (depth * height), row // height % depth, row % height
        front, back = dimension * step + planes[2 * z], dimension * step + planes[2 * z + 1]
        up, down, at = rows[2 * y], rows[2 * y + 1], dimension * out_step + (z * height + y) * pitch
        for x in range(0, length, LANES):
            near = load(coarse, front + up + x) + load(coarse, front + down + x)
            far = load(coarse, back + up + x) + load(coarse, back + down + x)
            store(first, at * (2 - factor) + x, 0.25 * (near + far))
        line[count] = line[count - 1]
        for x in range(0, pitch // 2 * (factor - 1), LANES // 2):
            left, own, right = load(line, x), load(line, x + odd), load(line, x + 1)
            store(out, at + 2 * x, 0.5 * zipped(left + own, own + right))
