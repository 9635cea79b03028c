"""Gradient magnitude and Hessian eigenvalues of a blurred volume, by finite differences."""

import numpy as np
from numba.extending import register_jitable

from napari_fuzzyseg._core import (
    LANES,
    Box,
    inverse_root,
    kernel,
    larger,
    load,
    magnitude,
    root,
    run_start,
    smaller,
    store,
)

from ._blur import mirrored

# Keeps the square root's slope finite at zero, so that flat regions do not amplify rounding.
ROOT_FLOOR = 1e-3
# cos(2/3 arccos t) on [0, 1], to 1e-6, highest power first: a polynomial vectorises.
_NODES = np.linspace(0, 1, 200)
_THIRD_ANGLE = np.polyfit(_NODES, np.cos(np.arccos(_NODES) * 2 / 3), 6).astype(np.float32)
_UNWEIGHTED = np.empty((0, 0), np.float32)


def derive(
    volume: np.ndarray,
    gains: np.ndarray,
    box: Box,
    volumetric: bool,
    out: np.ndarray,
    weights: np.ndarray = _UNWEIGHTED,
) -> None:
    """Fill `out` (kind, *box) with the value, the gradient and the Hessian's eigenvalues.

    An `out` of two kinds gets the textures: the magnitudes of the largest and the smallest.
    With (row, kind) `weights`, their product with the kinds is added to `out` (row, *box) instead.
    """
    (depth, height, width), (z, y, x) = volume.shape, box
    around = (
        mirrored(depth, 1)[z.start :],
        mirrored(height, 1)[y.start :],
        mirrored(width, 1)[x.start :],
    )
    lines = np.zeros((9 if volumetric else 3, out.shape[3] + 2 + LANES), np.float32)
    (_derive_volume if volumetric else _derive_planes)(volume, gains, *around, lines, weights, out)


def derive_at(
    volume: np.ndarray, gains: np.ndarray, points: np.ndarray, volumetric: bool
) -> np.ndarray:
    """What `derive` gives, at (n, 3) points: their 3 x 3 surroundings are laid side by side."""
    z, y, x = (
        mirrored(size, 1)[at + np.arange(3)[:, None]]
        for size, at in zip(volume.shape, points.T, strict=True)
    )
    planes = z if volumetric else z[1:2]
    rows = (planes[:, None] * volume.shape[1] + y) * volume.shape[2]
    patches = volume.take(rows[..., None] + x.T).reshape(len(planes), 3, -1)
    middle = slice(int(volumetric), volumetric + 1), slice(1, 2), slice(0, 3 * len(points))
    out = np.empty((4 + volumetric, 1, 1, 3 * len(points)), np.float32)
    derive(patches, gains, middle, volumetric, out)
    return out[:, 0, 0, 1::3]


@register_jitable
def _copy_line(
    volume: np.ndarray, z: int, y: int, columns: np.ndarray, lines: np.ndarray, line: int
) -> None:
    """One row, with a mirrored sample at each end."""
    count, at = lines.shape[1] - 2 - LANES, line * lines.shape[1] + 1
    start = (z * volume.shape[1] + y) * volume.shape[2] + columns[1]
    for run in range(0, count, LANES):
        x = run_start(run, count)
        store(lines, at + x, LANES, load(volume, start + x, count - x))
    lines[line, 0] = volume[z, y, columns[0]]
    lines[line, count + 1] = volume[z, y, columns[count + 1]]


@kernel
def _derive_planes(
    volume: np.ndarray,
    gains: np.ndarray,
    planes: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    lines: np.ndarray,
    weights: np.ndarray,
    out: np.ndarray,
) -> None:
    kinds, depth, height, width = out.shape
    gy, gx, size, length = gains[1], gains[2], depth * height * width, lines.shape[1]
    for z in range(depth):
        for y in range(height):
            for line in range(y + 2 if y else 0, y + 3):  # The lines are a ring of three rows.
                _copy_line(volume, planes[z + 1], rows[line], columns, lines, line % 3)
            a, b, c = y % 3 * length + 1, (y + 1) % 3 * length + 1, (y + 2) % 3 * length + 1
            for x in range(0, width, LANES):
                n, at = width - x, (z * height + y) * width + x
                up, value, down = (
                    load(lines, a + x, LANES),
                    load(lines, b + x, LANES),
                    load(lines, c + x, LANES),
                )
                left, right = load(lines, b + x - 1, LANES), load(lines, b + x + 1, LANES)
                below = load(lines, c + x + 1, LANES) - load(lines, c + x - 1, LANES)
                yx = (
                    0.25
                    * gy
                    * gx
                    * (below - load(lines, a + x + 1, LANES) + load(lines, a + x - 1, LANES))
                )
                yy = 0.5 * gy * gy * (up + down - 2 * value)
                xx = 0.5 * gx * gx * (left + right - 2 * value)
                radius = root((yy - xx) * (yy - xx) + yx * yx)
                high, low = yy + xx + radius, yy + xx - radius
                high = high / root(magnitude(high) + ROOT_FLOOR)
                low = low * inverse_root(magnitude(low) + ROOT_FLOOR)
                if kinds == 2 and not len(weights):
                    store(out, at, n, magnitude(high))
                    store(out, size + at, n, magnitude(low))
                    continue
                dy, dx = 0.5 * gy * (down - up), 0.5 * gx * (right - left)
                slope = root(dy * dy + dx * dx)
                slope = slope * inverse_root(slope + ROOT_FLOOR)
                if not len(weights):
                    store(out, at, n, value)
                    store(out, size + at, n, slope)
                    store(out, 2 * size + at, n, high)
                    store(out, 3 * size + at, n, low)
                for o in range(len(weights)):
                    total = (
                        load(out, o * size + at, n) + weights[o, 0] * value + weights[o, 1] * slope
                    )
                    store(out, o * size + at, n, total + weights[o, 2] * high + weights[o, 3] * low)


@kernel
def _derive_volume(
    volume: np.ndarray,
    gains: np.ndarray,
    planes: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    lines: np.ndarray,
    weights: np.ndarray,
    out: np.ndarray,
) -> None:
    """The eigenvalues come from the trigonometric solution for symmetric 3 x 3 matrices."""
    kinds, depth, height, width = out.shape
    gz, gy, gx, size = gains[0], gains[1], gains[2], depth * height * width
    row, plane = lines.shape[1], 3 * lines.shape[1]
    for z in range(depth):
        for y in range(height):
            for line in range(9):
                _copy_line(volume, planes[z + line // 3], rows[y + line % 3], columns, lines, line)
            for x in range(0, width, LANES):
                n, at, i = width - x, (z * height + y) * width + x, plane + row + 1 + x
                value = load(lines, i, LANES)
                front, back = load(lines, i - plane, LANES), load(lines, i + plane, LANES)
                up, down = load(lines, i - row, LANES), load(lines, i + row, LANES)
                left, right = load(lines, i - 1, LANES), load(lines, i + 1, LANES)
                zz, yy = gz * gz * (front + back - 2 * value), gy * gy * (up + down - 2 * value)
                xx = gx * gx * (left + right - 2 * value)
                d = load(lines, i - plane - row, LANES) - load(lines, i - plane + row, LANES)
                d = d - load(lines, i + plane - row, LANES) + load(lines, i + plane + row, LANES)
                e = load(lines, i - plane - 1, LANES) - load(lines, i - plane + 1, LANES)
                e = e - load(lines, i + plane - 1, LANES) + load(lines, i + plane + 1, LANES)
                f = load(lines, i - row - 1, LANES) - load(lines, i - row + 1, LANES)
                f = f - load(lines, i + row - 1, LANES) + load(lines, i + row + 1, LANES)
                d, e, f = 0.25 * gz * gy * d, 0.25 * gz * gx * e, 0.25 * gy * gx * f
                mean = (1 / 3) * (zz + yy + xx)
                a, b, c = zz - mean, yy - mean, xx - mean
                squares = (1 / 6) * (a * a + b * b + c * c) + (1 / 3) * (d * d + e * e + f * f)
                spread = root(squares + 1e-12)
                determinant = a * (b * c - f * f) - d * (d * c - e * f) + e * (d * f - b * e)
                lean = larger(-0.5, smaller(0.5, 0.25 * determinant / (spread * spread * spread)))
                upward, downward = root(0.5 + lean), root(0.5 - lean)
                above, below = 0 * lean, 0 * lean
                for term in _THIRD_ANGLE:
                    above, below = above * upward + term, below * downward + term
                above, below = 2 * spread * above, 2 * spread * below
                high, low, middle = mean + above, mean - below, mean + below - above
                high = high * inverse_root(magnitude(high) + ROOT_FLOOR)
                low = low * inverse_root(magnitude(low) + ROOT_FLOOR)
                if kinds == 2 and not len(weights):
                    store(out, at, n, magnitude(high))
                    store(out, size + at, n, magnitude(low))
                    continue
                dz, dy, dx = gz * (back - front), gy * (down - up), gx * (right - left)
                slope = 0.5 * root(dz * dz + dy * dy + dx * dx)
                slope = slope * inverse_root(slope + ROOT_FLOOR)
                middle = middle * inverse_root(magnitude(middle) + ROOT_FLOOR)
                if not len(weights):
                    store(out, at, n, value)
                    store(out, size + at, n, slope)
                    store(out, 2 * size + at, n, high)
                    store(out, 3 * size + at, n, low)
                    store(out, 4 * size + at, n, middle)
                for o in range(len(weights)):
                    total = (
                        load(out, o * size + at, n) + weights[o, 0] * value + weights[o, 1] * slope
                    )
                    total = total + weights[o, 2] * high + weights[o, 3] * low
                    store(out, o * size + at, n, total + weights[o, 4] * middle)
