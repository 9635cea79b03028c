"""Separable blurring with mirrored borders, optionally keeping every second sample."""

import math
from functools import lru_cache

import numpy as np

from napari_fuzzyseg._core import LANES, Triple, evens, kernel, load, run_start, store

_NO_BLUR = np.ones(1, np.float32)


def blur(
    volume: np.ndarray,
    taps: tuple[np.ndarray, np.ndarray, np.ndarray],
    thinning: Triple = (1, 1, 1),
) -> np.ndarray:
    """Blur contiguous float32 (..., z, y, x) volumes with symmetric taps, given centre first."""
    *lead, depth, height, width = volume.shape
    kept = [-(-size // step) for size, step in zip(volume.shape[-3:], thinning, strict=True)]
    if len(taps[0]) > 1 or thinning[0] > 1:
        # Along z, a volume is a plane with very long rows that are not blurred.
        slices = np.empty((math.prod(lead), kept[0], height * width), np.float32)
        _blur(volume.reshape(len(slices), depth, -1), taps[0], _NO_BLUR, thinning[0], 1, slices)
        volume = slices
    out = np.empty((math.prod(lead) * kept[0], *kept[1:]), np.float32)
    _blur(volume.reshape(-1, height, width), taps[1], taps[2], thinning[1], thinning[2], out)
    return out.reshape(*lead, *kept)


def _blur(
    planes: np.ndarray,
    down: np.ndarray,
    along: np.ndarray,
    step_y: int,
    step_x: int,
    out: np.ndarray,
) -> None:
    _, height, width = planes.shape
    rows, margin = mirrored(height, len(down) - 1), len(along) - 1
    columns = mirrored(width if margin else 0, margin)
    lines = np.zeros((2, (len(columns) if margin else width) + 2 * LANES), np.float32)
    _blur_planes(planes, down, along, rows, columns, step_y, step_x, lines, out)


@lru_cache(maxsize=256)
def mirrored(size: int, margin: int) -> np.ndarray:
    """Indices from -margin to size + margin, folded back without repeating the border sample."""
    return np.pad(np.arange(size), margin, "reflect")


@kernel
def _blur_planes(
    planes: np.ndarray,
    down: np.ndarray,
    along: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    step_y: int,
    step_x: int,
    lines: np.ndarray,
    out: np.ndarray,
) -> None:
    _, height, width = planes.shape
    above, margin, second_line = len(down) - 1, len(along) - 1, lines.shape[1]
    is_direct = margin == 0 and step_x == 1
    for z in range(out.shape[0]):
        for y in range(out.shape[1]):
            centre, written = above + y * step_y, (z * out.shape[1] + y) * out.shape[2]
            for run in range(0, width, LANES):
                x = run_start(run, width)
                n, top = width - x, z * height * width + x
                total = down[0] * load(planes, top + rows[centre] * width, n)
                for k in range(1, len(down)):
                    up = load(planes, top + rows[centre - k] * width, n)
                    total = total + down[k] * (up + load(planes, top + rows[centre + k] * width, n))
                if is_direct:
                    store(out, written + x, n, along[0] * total)
                else:
                    store(lines, margin + x, LANES, total)
            if is_direct:
                continue
            for k in range(margin):
                lines[0, k] = lines[0, margin + columns[k]]
                lines[0, margin + width + k] = lines[0, margin + columns[margin + width + k]]
            for run in range(0, width, LANES):
                x = run_start(run, width)
                at = margin + x
                total = along[0] * load(lines, at, LANES)
                for k in range(1, len(along)):
                    pair = load(lines, at - k, LANES) + load(lines, at + k, LANES)
                    total = total + along[k] * pair
                if step_x == 1:
                    store(out, written + x, width - x, total)
                else:
                    store(lines, second_line + x, LANES, total)
            for run in range(0, out.shape[2] * (step_x - 1), LANES):
                x = run_start(run, out.shape[2])
                at = second_line + 2 * x
                kept = evens(load(lines, at, LANES), load(lines, at + LANES, LANES))
                store(out, written + x, out.shape[2] - x, kept)
