"""Separable blurring with mirrored borders, optionally keeping every second sample."""

import numpy as np

from napari_fuzzyseg._core import Triple, kernel


def blur(
    volume: np.ndarray,
    taps: tuple[np.ndarray, np.ndarray, np.ndarray],
    thinning: Triple = (1, 1, 1),
) -> np.ndarray:
    """Blur a contiguous float32 (z, y, x) volume with symmetric taps, given centre first."""
    depth, height, width = volume.shape
    shape = [-(-size // step) for size, step in zip(volume.shape, thinning, strict=True)]
    if len(taps[0]) > 1 or thinning[0] > 1:
        slices = np.empty((shape[0], height * width), np.float32)
        _blur_slices(volume.reshape(depth, -1), _in_fours(taps[0]), thinning[0], slices)
        volume = slices.reshape(-1, height, width)
    out = np.empty(shape, np.float32)
    _blur_planes(volume, _in_fours(taps[1]), _in_fours(taps[2]), thinning[1], thinning[2], out)
    return out


def _in_fours(taps: np.ndarray) -> np.ndarray:
    """Pad with zeros: the kernels add four pairs of taps per pass over a row."""
    padded = np.zeros(1 + 4 * max(1, -(-(len(taps) - 1) // 4)), np.float32)
    padded[: len(taps)] = taps
    return padded


@kernel
def mirror(index: int, size: int) -> int:
    """Fold an index into range(size), without repeating the border sample."""
    if 0 <= index < size:
        return index
    period = max(1, 2 * size - 2)
    index %= period
    return min(index, period - index)


@kernel
def _blur_slices(slices: np.ndarray, taps: np.ndarray, step: int, out: np.ndarray) -> None:
    for z in range(len(out)):
        _across_rows(slices, z * step, taps, out[z])


@kernel
def _blur_planes(
    volume: np.ndarray,
    taps_y: np.ndarray,
    taps_x: np.ndarray,
    step_y: int,
    step_x: int,
    out: np.ndarray,
) -> None:
    width, radius = volume.shape[2], len(taps_x) - 1
    padded = np.empty(width + 2 * radius, np.float32)
    middle, full = padded[radius : radius + width], np.empty(width, np.float32)
    for z in range(out.shape[0]):
        for y in range(out.shape[1]):
            _across_rows(volume[z], y * step_y, taps_y, middle)
            for i in range(1, radius + 1):
                padded[radius - i] = middle[mirror(-i, width)]
                padded[radius + width - 1 + i] = middle[mirror(width - 1 + i, width)]
            row = out[z, y]
            _along_row(padded, taps_x, row if step_x == 1 else full)
            if step_x == 2:
                for x in range(len(row)):
                    row[x] = full[2 * x]


@kernel
def _across_rows(rows: np.ndarray, y: int, taps: np.ndarray, out: np.ndarray) -> None:
    n, centre = len(rows), rows[y]
    for k in range(1, len(taps), 4):
        a0, a1 = rows[mirror(y - k, n)], rows[mirror(y + k, n)]
        b0, b1 = rows[mirror(y - k - 1, n)], rows[mirror(y + k + 1, n)]
        c0, c1 = rows[mirror(y - k - 2, n)], rows[mirror(y + k + 2, n)]
        d0, d1 = rows[mirror(y - k - 3, n)], rows[mirror(y + k + 3, n)]
        a, b, c, d = taps[k], taps[k + 1], taps[k + 2], taps[k + 3]
        middle = taps[0]
        for x in range(len(out)):
            total = middle * centre[x] if k == 1 else out[x]
            total = total + a * (a0[x] + a1[x]) + b * (b0[x] + b1[x])
            out[x] = total + c * (c0[x] + c1[x]) + d * (d0[x] + d1[x])


@kernel
def _along_row(padded: np.ndarray, taps: np.ndarray, out: np.ndarray) -> None:
    radius = len(taps) - 1
    centre = padded[radius:]
    for k in range(1, len(taps), 4):
        left, right = padded[radius - k - 3 :], padded[radius + k :]
        a, b, c, d = taps[k], taps[k + 1], taps[k + 2], taps[k + 3]
        middle = taps[0]
        for x in range(len(out)):
            total = middle * centre[x] if k == 1 else out[x]
            total = total + a * (left[x + 3] + right[x]) + b * (left[x + 2] + right[x + 1])
            out[x] = total + c * (left[x + 1] + right[x + 2]) + d * (left[x] + right[x + 3])
