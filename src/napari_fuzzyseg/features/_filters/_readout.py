"""Two ways to read a pyramid: every feature at a few pixels, or a projection at every pixel.

Both interpolate coarse grids linearly, so the second is exactly a matrix times the first.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from napari_fuzzyseg._core import Box, Triple, add_mixed, bounding_box, kernel, relative, shape_of

from ._derivatives import HALF, QUARTER
from ._pyramid import Pyramid, strips


def features_at(pyramid: Pyramid, points: np.ndarray) -> np.ndarray:
    """The (n, feature) values at (n, 3) pixel positions."""
    columns = []
    for grid, stride in enumerate(pyramid.bank.strides):
        box = pyramid.covering(grid, bounding_box(points))
        below, remainder = np.divmod(points, stride)
        fraction = (remainder / stride).astype(np.float32)
        corners = np.array(list(itertools.product(*(range(min(step, 2)) for step in stride))))
        nodes = np.minimum(below + corners[:, None], [part.stop - 1 for part in box])
        weights = np.where(corners[:, None], fraction, 1 - fraction).prod(axis=2)
        values = _nodes(pyramid, grid, box, nodes.reshape(-1, 3)).reshape(*weights.shape, -1)
        columns.append(np.einsum("cn,cnf->nf", weights, values))
    return np.hstack(columns)


def _nodes(pyramid: Pyramid, grid: int, box: Box, nodes: np.ndarray) -> np.ndarray:
    values = np.empty((len(nodes), pyramid.counts[grid]), np.float32)
    rows = nodes[:, 0] * box[1].stop + nodes[:, 1]
    order = np.argsort(rows)
    rows = rows[order]
    for strip in strips(box):
        base = strip[0].start * box[1].stop
        first, last = np.searchsorted(rows, [base + strip[1].start, base + strip[1].stop])
        if last > first:
            _, y, x = nodes[order[first:last]].T
            planes = pyramid.planes(grid, strip)
            values[order[first:last]] = planes[:, 0, y - strip[1].start, x - strip[2].start].T
    return values


def project(pyramid: Pyramid, projection: np.ndarray, box: Box) -> Iterator[tuple[Box, np.ndarray]]:
    """Yield each strip of `box` with its projected features, as (dimension, pixel).

    Coarse grids are projected first and only the result is enlarged: no feature stack exists.
    """
    weights = np.split(projection, np.cumsum(pyramid.counts)[:-1], axis=1)
    coarser = None
    for grid in range(len(weights) - 1, 0, -1):
        nodes = pyramid.covering(grid, box)
        values = np.empty((len(projection), *shape_of(nodes)), np.float32)
        for strip, part in _project_grid(pyramid, grid, weights[grid], nodes, coarser):
            values[(slice(None), *relative(strip, nodes))] = part.reshape(-1, *shape_of(strip))
        coarser = values, nodes
    yield from _project_grid(pyramid, 0, weights[0], box, coarser)


def _project_grid(
    pyramid: Pyramid,
    grid: int,
    weights: np.ndarray,
    box: Box,
    coarser: tuple[np.ndarray, Box] | None,
) -> Iterator[tuple[Box, np.ndarray]]:
    weights = np.ascontiguousarray(weights, np.float32)
    for strip in strips(box):
        out = np.zeros((len(weights), *shape_of(strip)[1:]), np.float32)
        if coarser is not None:
            values, nodes = coarser
            factors = pyramid.bank.scales[grid + 1].thinning
            z, y, x = (s.start - n.start * f for s, n, f in zip(strip, nodes, factors, strict=True))
            _enlarge(values, factors, (z, y, x), out)
        flat = out.reshape(len(weights), -1)
        add_mixed(weights, pyramid.planes(grid, strip).reshape(weights.shape[1], -1), flat)
        yield strip, flat


@kernel
def _enlarge(coarse: np.ndarray, factors: Triple, start: Triple, out: np.ndarray) -> None:
    """Interpolate (dimension, z, y, x) onto rows of a grid once or twice as fine."""
    _, depth, height, width = coarse.shape
    fz, fy, fx = factors
    z0, z1 = start[0] // fz, min((start[0] + fz - 1) // fz, depth - 1)
    line, wide = np.empty(width + 1, np.float32), np.empty(2 * width, np.float32)
    finished = wide[start[2] :] if fx == 2 else line[start[2] :]
    for dimension in range(len(out)):
        front, back = coarse[dimension, z0], coarse[dimension, z1]
        for y in range(out.shape[1]):
            y0, y1 = (start[1] + y) // fy, min((start[1] + y + fy - 1) // fy, height - 1)
            a, b, c, d = front[y0], front[y1], back[y0], back[y1]
            for x in range(width):
                line[x] = QUARTER * ((a[x] + b[x]) + (c[x] + d[x]))
            line[width] = line[width - 1]
            if fx == 2:
                for x in range(width):
                    wide[2 * x], wide[2 * x + 1] = line[x], HALF * (line[x] + line[x + 1])
            row = out[dimension, y]
            for x in range(len(row)):
                row[x] = finished[x]
