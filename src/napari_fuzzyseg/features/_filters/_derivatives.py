"""Gradient magnitude and Hessian eigenvalues of blurred volumes, by finite differences."""

import numpy as np

from napari_fuzzyseg._core import (
    LANES,
    Box,
    Floats,
    Indices,
    Planes,
    as_planes,
    inverse_root,
    larger,
    load,
    magnitude,
    new_planes,
    pitch_of,
    pixel_kernel,
    root,
    smaller,
    step_of,
    store,
)

from ._blur import mirrored

# Keeps the square root's slope finite at zero, so that flat regions do not amplify rounding.
ROOT_FLOOR = 1e-3
# cos(2/3 arccos t) on [0, 1], to 1e-6, highest power first: a polynomial vectorises.
_NODES = np.linspace(0, 1, 200)
_THIRD_ANGLE = tuple(np.polyfit(_NODES, np.cos(np.arccos(_NODES) * 2 / 3), 6).tolist())
_UNWEIGHTED = np.empty((0, 0), np.float32)


def derive(
    volumes: np.ndarray,
    gains: np.ndarray,
    box: Box,
    volumetric: bool,
    out: np.ndarray,
    weights: np.ndarray = _UNWEIGHTED,
) -> None:
    """Fill `out` (kind, *box) with the value, the gradient and the Hessian's eigenvalues.

    `volumes` is (1, z, y, x) with mirrored margins, and `gains` is (1, 3). An `out` of two kinds
    gets the textures: the magnitudes of the largest eigenvalue and the smallest. With
    (row, volume x kind) `weights`, there may be more volumes, and the weights' product with all
    their kinds is added to `out` (row, *box) instead.
    """
    (count, depth, height, _), (z, y, x), pitch = volumes.shape, box, pitch_of(volumes)
    planes = mirrored(depth, 1)[z.start : z.stop + 2] * (height * pitch) + x.start
    rows = mirrored(height, 1)[y.start : y.stop + 2] * pitch
    given = volumes, count, step_of(volumes), gains, planes, rows, weights, len(weights)
    results = out, len(out), step_of(out), out.shape[1], out.shape[2], pitch_of(out)
    if volumetric:
        _derive_volumes(*given, *results)
    else:
        _derive_planes(*given, *results, new_planes((1, 3 * pitch_of(out))))


def derive_at(
    volume: np.ndarray, gains: np.ndarray, points: np.ndarray, volumetric: bool
) -> np.ndarray:
    """What `derive` gives, at (n, 3) points: their 3 x 3 surroundings are laid side by side."""
    z, y, x = (
        mirrored(size, 1)[at[:, None] + np.arange(3)]
        for size, at in zip(volume.shape, points.T, strict=True)
    )
    planes = z.T if volumetric else z.T[1:2]
    patches = volume[planes[:, None, :, None], y.T[:, :, None], x].reshape(1, len(planes), 3, -1)
    middle = slice(int(volumetric), volumetric + 1), slice(1, 2), slice(0, 3 * len(points))
    out = new_planes((4 + volumetric, 1, 1, 3 * len(points)))
    derive(as_planes(patches), gains, middle, volumetric, out)
    return out[:, 0, 0, 1::3]


@pixel_kernel
def _derive_planes(
    volumes: Planes,
    count: int,
    step: int,
    gains: Floats,
    planes: Indices,
    rows: Indices,
    weights: Floats,
    n_sums: int,
    out: Planes,
    kinds: int,
    size: int,
    depth: int,
    height: int,
    pitch: int,
    line: Planes,
) -> None:
    for row in range(depth * height):
        for number in range(count):
            gy, gx, y = gains[3 * number + 1], gains[3 * number + 2], row % height
            top = number * step + planes[row // height + 1]
            a, b, c = top + rows[y], top + rows[y + 1], top + rows[y + 2]
            # In one loop, each run's long chain of roots would hold up the next.
            for x in range(0, pitch, LANES):
                value, up, down = load(volumes, b + x), load(volumes, a + x), load(volumes, c + x)
                left, right = load(volumes, b + x - 1), load(volumes, b + x + 1)
                yx = load(volumes, c + x + 1) - load(volumes, c + x - 1)
                yx = 0.25 * gy * gx * (yx - load(volumes, a + x + 1) + load(volumes, a + x - 1))
                yy = 0.5 * gy * gy * (up + down - (value + value))
                xx = 0.5 * gx * gx * (left + right - (value + value))
                radius = root((yy - xx) * (yy - xx) + yx * yx)
                store(line, 3 * x, yy + xx + radius)
                store(line, 3 * x + LANES, yy + xx - radius)
                if n_sums or kinds > 2:
                    dy, dx = 0.5 * gy * (down - up), 0.5 * gx * (right - left)
                    store(line, 3 * x + 2 * LANES, root(dy * dy + dx * dx))
            for x in range(0, pitch, LANES):
                at, high, low = row * pitch + x, load(line, 3 * x), load(line, 3 * x + LANES)
                high = high / root(magnitude(high) + ROOT_FLOOR)
                low = low * inverse_root(magnitude(low) + ROOT_FLOOR)
                if kinds == 2 and not n_sums:
                    store(out, at, magnitude(high))
                    store(out, size + at, magnitude(low))
                    continue
                value, slope = load(volumes, b + x), load(line, 3 * x + 2 * LANES)
                slope = slope / root(slope + ROOT_FLOOR)
                if not n_sums:
                    store(out, at, value)
                    store(out, size + at, slope)
                    store(out, 2 * size + at, high)
                    store(out, 3 * size + at, low)
                for o in range(n_sums):
                    w = 4 * (o * count + number)
                    total = load(out, o * size + at) + weights[w] * value + weights[w + 1] * slope
                    store(out, o * size + at, total + weights[w + 2] * high + weights[w + 3] * low)


@pixel_kernel
def _derive_volumes(
    volumes: Planes,
    count: int,
    step: int,
    gains: Floats,
    planes: Indices,
    rows: Indices,
    weights: Floats,
    n_sums: int,
    out: Planes,
    kinds: int,
    size: int,
    depth: int,
    height: int,
    pitch: int,
) -> None:
    """The eigenvalues come from the trigonometric solution for symmetric 3 x 3 matrices."""
    for row in range(depth * height):
        z, y = row // height, row % height
        near, far = planes[z] - planes[z + 1], planes[z + 2] - planes[z + 1]
        over, under = rows[y] - rows[y + 1], rows[y + 2] - rows[y + 1]
        for number in range(count):
            gz, gy, gx = gains[3 * number], gains[3 * number + 1], gains[3 * number + 2]
            for x in range(0, pitch, LANES):
                at, i = row * pitch + x, number * step + planes[z + 1] + rows[y + 1] + x
                value = load(volumes, i)
                front, back = load(volumes, i + near), load(volumes, i + far)
                up, down = load(volumes, i + over), load(volumes, i + under)
                left, right = load(volumes, i - 1), load(volumes, i + 1)
                zz, yy = gz * gz * (front + back - 2 * value), gy * gy * (up + down - 2 * value)
                xx = gx * gx * (left + right - 2 * value)
                d = load(volumes, i + near + over) - load(volumes, i + near + under)
                d = d - load(volumes, i + far + over) + load(volumes, i + far + under)
                e = load(volumes, i + near - 1) - load(volumes, i + near + 1)
                e = e - load(volumes, i + far - 1) + load(volumes, i + far + 1)
                f = load(volumes, i + over - 1) - load(volumes, i + over + 1)
                f = f - load(volumes, i + under - 1) + load(volumes, i + under + 1)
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
                if kinds == 2 and not n_sums:
                    store(out, at, magnitude(high))
                    store(out, size + at, magnitude(low))
                    continue
                dz, dy, dx = gz * (back - front), gy * (down - up), gx * (right - left)
                slope = 0.5 * root(dz * dz + dy * dy + dx * dx)
                slope = slope * inverse_root(slope + ROOT_FLOOR)
                middle = middle * inverse_root(magnitude(middle) + ROOT_FLOOR)
                if not n_sums:
                    store(out, at, value)
                    store(out, size + at, slope)
                    store(out, 2 * size + at, high)
                    store(out, 3 * size + at, low)
                    store(out, 4 * size + at, middle)
                for o in range(n_sums):
                    w = 5 * (o * count + number)
                    total = load(out, o * size + at) + weights[w] * value + weights[w + 1] * slope
                    total = total + weights[w + 2] * high + weights[w + 3] * low
                    store(out, o * size + at, total + weights[w + 4] * middle)
