"""Separable blurring with mirrored borders, optionally keeping every second sample."""

import math
from functools import lru_cache

import numpy as np

from napari_fuzzyseg._core import (
    LANES,
    Floats,
    Indices,
    Planes,
    Triple,
    evens,
    kernel_helper,
    load,
    new_planes,
    odds,
    pitch_of,
    pixel_kernel,
    prefetch,
    store,
)

# Taps up to this distance are summed in registers. Square pixels need no others.
NEAR = 4


def blur(
    volume: np.ndarray,
    taps: tuple[np.ndarray, np.ndarray, np.ndarray],
    thinning: Triple = (1, 1, 1),
    out: np.ndarray | None = None,
) -> np.ndarray:
    """Blur (..., z, y, x) planes with symmetric taps, given centre first.

    The margins of the result's rows mirror them, for `derive`.
    """
    *lead, depth, height, width = volume.shape
    count, pitch, kept = math.prod(lead), pitch_of(volume), _thinned_shape(volume, thinning)
    if len(taps[0]) > 1 or thinning[0] > 1:
        slices, area = new_planes((*lead, kept[0], height, width)), height * pitch
        through = _stencil(taps[0], depth, area)
        _blur_depth(volume, count, depth, area, *through, thinning[0], slices, kept[0])
        volume = slices
    out = new_planes((*lead, *kept)) if out is None else out
    down, rows, above = _stencil(taps[1], height, pitch)
    along, columns, reach = _stencil(taps[2], width, 1)
    margin = -(-reach // (2 * LANES)) * 2 * LANES
    lines = new_planes((3, pitch + 2 * margin + 6 * LANES), margins=False)
    lines.fill(0)
    places = _places_in_lines(reach, margin, pitch_of(lines) * (thinning[2] - 1))
    source = volume, count * kept[0], height, width, pitch
    scratch = lines, margin, pitch_of(lines)
    out_pitch = pitch_of(out)
    across = along, places, reach, columns, thinning[2]
    _blur_planes(
        *source, down, rows, above, thinning[1], *across, *scratch, out, kept[1], kept[2], out_pitch
    )
    return out


def thinned(volume: np.ndarray, thinning: Triple, out: np.ndarray | None = None) -> np.ndarray:
    """Every sample or every second one of (..., z, y, x) planes, along each axis."""
    *lead, depth, height, _ = volume.shape
    kept, pitch = _thinned_shape(volume, thinning), pitch_of(volume)
    out = new_planes((*lead, *kept)) if out is None else out
    starts = _kept_rows((math.prod(lead), depth, height, pitch), *thinning[:2])
    _thin(volume, starts, starts.size, thinning[2], out, kept[2], pitch_of(out))
    return out


@lru_cache(maxsize=256)
def mirrored(size: int, margin: int) -> np.ndarray:
    """Indices from -margin to size + margin, folded back without repeating the border sample."""
    return np.pad(np.arange(size, dtype=np.int64), margin, "reflect")


def _thinned_shape(volume: np.ndarray, thinning: Triple) -> Triple:
    (depth, height, width), (z, y, x) = volume.shape[-3:], thinning
    return -(-depth // z), -(-height // y), -(-width // x)


@lru_cache(maxsize=32)
def _kept_rows(shape: tuple[int, int, int, int], step_z: int, step_y: int) -> np.ndarray:
    rows = np.arange(math.prod(shape[:3]), dtype=np.int64).reshape(shape[:3])
    return rows[:, ::step_z, ::step_y].ravel() * shape[3]


def _stencil(taps: np.ndarray, size: int, step: int) -> tuple[np.ndarray, np.ndarray, int]:
    """The taps, where the samples from -reach on lie, and that reach."""
    return _kept_stencil(tuple(taps.tolist()), size, step)


@lru_cache(maxsize=256)
def _kept_stencil(
    taps: tuple[float, ...], size: int, step: int
) -> tuple[np.ndarray, np.ndarray, int]:
    filled = np.array(taps + (0,) * (NEAR + 1 - len(taps)), np.float32)
    return filled, mirrored(size, len(filled) - 1) * step, len(filled) - 1


@lru_cache(maxsize=256)
def _places_in_lines(reach: int, margin: int, split: int) -> np.ndarray:
    """Of a first sample's neighbours. A row to be thinned is split into even and odd samples."""
    places = margin + np.arange(-reach, reach + 1, dtype=np.int64)
    return split * (1 + places % 2) + places // 2 if split else places


@kernel_helper
def _sum_taps(
    values: Planes,
    start: int,
    taps: Floats,
    places: Indices,
    middle: int,
    reach: int,
    out: Planes,
    at: int,
    length: int,
    ahead: int,
) -> None:
    """The next calls will read the newest rows `ahead` values further on."""
    t0, t1, t2, t3, t4, own = taps[0], taps[1], taps[2], taps[3], taps[4], places[middle]
    a1, a2, a3, a4 = places[middle - 1], places[middle - 2], places[middle - 3], places[middle - 4]
    b1, b2, b3, b4 = places[middle + 1], places[middle + 2], places[middle + 3], places[middle + 4]
    for x in range(start, start + length, LANES):
        prefetch(values, b3 + x + ahead)
        prefetch(values, b4 + x + ahead)
        total = t0 * load(values, own + x) + t1 * (load(values, a1 + x) + load(values, b1 + x))
        total = total + t2 * (load(values, a2 + x) + load(values, b2 + x))
        total = total + t3 * (load(values, a3 + x) + load(values, b3 + x))
        store(out, at - start + x, total + t4 * (load(values, a4 + x) + load(values, b4 + x)))
    for k in range(NEAR + 1, reach + 1):
        tap, a, b = taps[k], start + places[middle - k], start + places[middle + k]
        for x in range(0, length, LANES):
            store(
                out, at + x, load(out, at + x) + tap * (load(values, a + x) + load(values, b + x))
            )


@pixel_kernel
def _blur_depth(
    volumes: Planes,
    count: int,
    depth: int,
    area: int,
    taps: Floats,
    places: Indices,
    reach: int,
    step: int,
    out: Planes,
    out_depth: int,
) -> None:
    run = 32 * LANES  # Short, so that each plane's part is still in the cache for the next z.
    for number in range(count):
        for x in range(0, area, run):
            start, length = number * depth * area + x, area - x if area - x < run else run
            for z in range(out_depth):
                at = (number * out_depth + z) * area + x
                middle = reach + z * step
                _sum_taps(volumes, start, taps, places, middle, reach, out, at, length, 2 * area)


@pixel_kernel
def _blur_planes(
    planes: Planes,
    count: int,
    height: int,
    width: int,
    pitch: int,
    down: Floats,
    rows: Indices,
    above: int,
    step_y: int,
    along: Floats,
    places: Indices,
    reach: int,
    columns: Indices,
    step_x: int,
    lines: Planes,
    margin: int,
    second_line: int,
    out: Planes,
    out_height: int,
    out_width: int,
    out_pitch: int,
) -> None:
    zero = at = 0 * count  # A literal would have the helper compiled once more.
    inward = out_width > 1
    for z in range(count):
        for y in range(out_height):
            top, middle = z * height * pitch, above + y * step_y
            _sum_taps(planes, top, down, rows, middle, above, lines, margin, pitch, 2 * pitch)
            for k in range(reach):
                lines[margin - reach + k] = lines[margin + columns[k]]
                lines[margin + width + k] = lines[margin + columns[reach + width + k]]
            for x in range(0, (out_pitch + margin) * (step_x - 1), LANES):
                left, right = load(lines, 2 * x), load(lines, 2 * x + LANES)
                store(lines, second_line + x, evens(left, right))
                store(lines, 2 * second_line + x, odds(left, right))
            _sum_taps(lines, zero, along, places, reach, reach, out, at, out_pitch, zero)
            out[at - 1], out[at + out_width] = out[at + inward], out[at + out_width - 1 - inward]
            at += out_pitch


@pixel_kernel
def _thin(
    planes: Planes, starts: Indices, count: int, step: int, out: Planes, width: int, pitch: int
) -> None:
    for row in range(count):
        for x in range(0, pitch, LANES):
            at = starts[row] + step * x * (x < width)  # The padding repeats the row's start.
            left = load(planes, at)
            store(out, row * pitch + x, evens(left, load(planes, at + LANES)) if step > 1 else left)
