"""Gradient magnitude and Hessian eigenvalues of a blurred volume, by finite differences."""

import numpy as np

from napari_fuzzyseg._core import Box, kernel

from ._blur import mirror

# Numba widens float32 to float64 wherever a plain literal appears, halving the vector width.
ZERO, QUARTER, HALF, ONE, TWO, THIRD, SIXTH = np.array([0, 1 / 4, 1 / 2, 1, 2, 1 / 3, 1 / 6], "f4")
# Keeps the square root's slope finite at zero, so that flat regions do not amplify rounding.
ROOT_FLOOR = np.float32(1e-3)
TINY = np.float32(1e-12)
# cos(2/3 arccos t) on [0, 1], to 1e-6: unlike the real functions, a polynomial vectorises.
_NODES = np.linspace(0, 1, 200)
P6, P5, P4, P3, P2, P1, P0 = np.polyfit(_NODES, np.cos(np.arccos(_NODES) * 2 / 3), 6).astype("f4")


def derive(
    volume: np.ndarray, gains: np.ndarray, box: Box, volumetric: bool, out: np.ndarray
) -> None:
    """Fill `out` (kind, *box) with the value, the gradient and the Hessian's eigenvalues."""
    fill = _derive_volume if volumetric else _derive_planes
    fill(volume, gains, box[0].start, box[1].start, box[2].start, out)


def textures(volume: np.ndarray, gains: np.ndarray, volumetric: bool) -> np.ndarray:
    """The magnitudes of the largest and the smallest curvature, as (2, z, y, x)."""
    out = np.empty((2, *volume.shape), np.float32)
    if not volumetric:
        _plane_textures(volume, gains, out)
        return out
    planes = np.empty((5, 1, *volume.shape[1:]), np.float32)
    for z in range(len(volume)):
        _derive_volume(volume, gains, z, 0, 0, planes)
        np.abs(planes[2:4, 0], out=out[:, z])
    return out


@kernel
def _signed_root(value: float) -> float:
    return value / np.sqrt(abs(value) + ROOT_FLOOR)


@kernel
def _gather_rows(plane: np.ndarray, y: int, x0: int, rows: np.ndarray) -> None:
    """Copy rows y - 1 to y + 1, from column x0 - 1 on, mirrored at the borders."""
    height, width = plane.shape
    count = rows.shape[1] - 2
    for offset in range(3):
        source, row = plane[mirror(y + offset - 1, height)], rows[offset]
        inside = source[x0:]
        for x in range(count):
            row[x + 1] = inside[x]
        row[0], row[count + 1] = source[mirror(x0 - 1, width)], source[mirror(x0 + count, width)]


@kernel
def _derive_planes(
    volume: np.ndarray, gains: np.ndarray, z0: int, y0: int, x0: int, out: np.ndarray
) -> None:
    gy, gx = gains[1], gains[2]
    rows = np.empty((3, out.shape[3] + 2), np.float32)
    up, mid, down = rows[0], rows[1], rows[2]
    for z in range(out.shape[1]):
        for y in range(out.shape[2]):
            _gather_rows(volume[z0 + z], y0 + y, x0, rows)
            value, gradient, high, low = out[0, z, y], out[1, z, y], out[2, z, y], out[3, z, y]
            for x in range(len(value)):
                dy, dx = HALF * gy * (down[x + 1] - up[x + 1]), HALF * gx * (mid[x + 2] - mid[x])
                value[x] = mid[x + 1]
                gradient[x] = _signed_root(np.sqrt(dy * dy + dx * dx))
            _curvatures(rows, gy, gx, high, low)


@kernel
def _curvatures(rows: np.ndarray, gy: float, gx: float, high: np.ndarray, low: np.ndarray) -> None:
    up, mid, down = rows[0], rows[1], rows[2]
    for x in range(len(high)):
        yy = gy * gy * (up[x + 1] + down[x + 1] - TWO * mid[x + 1])
        xx = gx * gx * (mid[x] + mid[x + 2] - TWO * mid[x + 1])
        yx = QUARTER * gy * gx * (down[x + 2] - down[x] - up[x + 2] + up[x])
        mean, radius = HALF * (yy + xx), np.sqrt(QUARTER * (yy - xx) * (yy - xx) + yx * yx)
        high[x], low[x] = _signed_root(mean + radius), _signed_root(mean - radius)


@kernel
def _plane_textures(volume: np.ndarray, gains: np.ndarray, out: np.ndarray) -> None:
    rows = np.empty((3, volume.shape[2] + 2), np.float32)
    for z in range(volume.shape[0]):
        for y in range(volume.shape[1]):
            _gather_rows(volume[z], y, 0, rows)
            high, low = out[0, z, y], out[1, z, y]
            _curvatures(rows, gains[1], gains[2], high, low)
            for x in range(len(high)):
                high[x], low[x] = abs(high[x]), abs(low[x])


@kernel
def _derive_volume(
    volume: np.ndarray, gains: np.ndarray, z0: int, y0: int, x0: int, out: np.ndarray
) -> None:
    gz, gy, gx = gains[0], gains[1], gains[2]
    rows = np.empty((3, 3, out.shape[3] + 2), np.float32)
    hessian = np.empty((6, out.shape[3]), np.float32)
    up, mid, down, front, back = rows[1, 0], rows[1, 1], rows[1, 2], rows[0, 1], rows[2, 1]
    for z in range(out.shape[1]):
        for y in range(out.shape[2]):
            for offset in range(3):
                plane = volume[mirror(z0 + z + offset - 1, len(volume))]
                _gather_rows(plane, y0 + y, x0, rows[offset])
            value, gradient = out[0, z, y], out[1, z, y]
            for x in range(len(value)):
                dz, dy = gz * (back[x + 1] - front[x + 1]), gy * (down[x + 1] - up[x + 1])
                dx = gx * (mid[x + 2] - mid[x])
                value[x] = mid[x + 1]
                gradient[x] = _signed_root(HALF * np.sqrt(dz * dz + dy * dy + dx * dx))
            _second(front[1:], mid[1:], back[1:], gz * gz, hessian[0])
            _second(up[1:], mid[1:], down[1:], gy * gy, hessian[1])
            _second(mid[0:], mid[1:], mid[2:], gx * gx, hessian[2])
            corners = rows[0, 0, 1:], rows[0, 2, 1:], rows[2, 0, 1:], rows[2, 2, 1:]
            _mixed(corners, gz * gy, hessian[3])
            _mixed((front[0:], front[2:], back[0:], back[2:]), gz * gx, hessian[4])
            _mixed((up[0:], up[2:], down[0:], down[2:]), gy * gx, hessian[5])
            _eigenvalues(hessian, out[2, z, y], out[3, z, y], out[4, z, y])


@kernel
def _second(a: np.ndarray, b: np.ndarray, c: np.ndarray, gain: float, out: np.ndarray) -> None:
    for x in range(len(out)):
        out[x] = gain * (a[x] + c[x] - TWO * b[x])


@kernel
def _mixed(corners: tuple[np.ndarray, ...], gain: float, out: np.ndarray) -> None:
    a, b, c, d = corners
    for x in range(len(out)):
        out[x] = QUARTER * gain * (a[x] - b[x] - c[x] + d[x])


@kernel
def _eigenvalues(
    hessian: np.ndarray, high: np.ndarray, low: np.ndarray, middle: np.ndarray
) -> None:
    """The trigonometric solution for symmetric 3 x 3 matrices, given as zz yy xx zy zx yx."""
    zz, yy, xx, zy, zx, yx = hessian[0], hessian[1], hessian[2], hessian[3], hessian[4], hessian[5]
    for x in range(len(high)):
        mean = THIRD * (zz[x] + yy[x] + xx[x])
        a, b, c, d, e, f = zz[x] - mean, yy[x] - mean, xx[x] - mean, zy[x], zx[x], yx[x]
        spread = np.sqrt(SIXTH * (a * a + b * b + c * c) + THIRD * (d * d + e * e + f * f) + TINY)
        determinant = a * (b * c - f * f) - d * (d * c - e * f) + e * (d * f - b * e)
        lean = max(-HALF, min(HALF, QUARTER * determinant / (spread * spread * spread)))
        above = TWO * spread * _third_angle(np.sqrt(HALF + lean))
        below = TWO * spread * _third_angle(np.sqrt(HALF - lean))
        high[x], low[x] = _signed_root(mean + above), _signed_root(mean - below)
        middle[x] = _signed_root(mean + below - above)


@kernel
def _third_angle(t: float) -> float:
    return P0 + t * (P1 + t * (P2 + t * (P3 + t * (P4 + t * (P5 + t * P6)))))
