"""A watershed by steepest ascent. Each step looks only at a pixel's neighbours, so tiles agree."""

import itertools

import numpy as np

from napari_fuzzyseg._core import kernel


def summits(heights: np.ndarray, free: np.ndarray, steps: tuple[float, ...]) -> np.ndarray:
    """For each pixel, the flat index of where its climb ends; -1 where the height is 0.

    Only pixels in the box `free`, given as (start, stop) by axis, take a step.
    """
    spans = [(-1, 0, 1) if size > 1 else (0,) for size in heights.shape]
    moves = np.array([move for move in itertools.product(*spans) if any(move)], int).reshape(-1, 3)
    slopes = (1 / np.linalg.norm(moves * steps, axis=1)).astype(np.float32)
    ends = np.empty(heights.shape, np.int32)
    _point_uphill(heights, free, moves, slopes, ends)
    _follow(ends.reshape(-1))
    return ends


@kernel
def _point_uphill(
    heights: np.ndarray, free: np.ndarray, moves: np.ndarray, slopes: np.ndarray, out: np.ndarray
) -> None:
    depth, height, width = heights.shape
    for z in range(depth):
        for y in range(height):
            is_free = free[0, 0] <= z < free[0, 1] and free[1, 0] <= y < free[1, 1]
            for x in range(width):
                own, here = heights[z, y, x], (z * height + y) * width + x
                out[z, y, x] = here if own > 0 else -1
                if own <= 0 or not (is_free and free[2, 0] <= x < free[2, 1]):
                    continue
                steepest = np.float32(-1)
                for move in range(len(moves)):
                    k, j, i = z + moves[move, 0], y + moves[move, 1], x + moves[move, 2]
                    if not (0 <= k < depth and 0 <= j < height and 0 <= i < width):
                        continue
                    there = (k * height + j) * width + i
                    rise = (heights[k, j, i] - own) * slopes[move]
                    # On a plateau, the way leads to the pixel that comes first.
                    if rise <= steepest or rise < 0 or (rise == 0 and there > here):
                        continue
                    # Pixels that meet only at a corner are not joined.
                    if (heights[k, y, x] > 0 and heights[k, j, x] > 0) or (
                        heights[z, y, i] > 0 and heights[z, j, i] > 0
                    ):
                        steepest, out[z, y, x] = rise, there


@kernel
def _follow(pointers: np.ndarray) -> None:
    for start in range(len(pointers)):
        if pointers[start] < 0:
            continue
        end = start
        while pointers[end] != end:
            end = pointers[end]
        at = start
        while pointers[at] != end:
            following = pointers[at]
            pointers[at] = end
            at = following


@kernel
def contacts(
    basins: np.ndarray, heights: np.ndarray, core: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Both basins and the lower height, wherever a pixel of the core faces a later one's basin."""
    count, first, second = 0, np.empty(0, np.int32), np.empty(0, np.int32)
    passes = np.empty(0, np.float32)
    depth, height, width = basins.shape
    for is_counted in (False, True):
        if is_counted:
            first, second = np.empty(count, np.int32), np.empty(count, np.int32)
            count, passes = 0, np.empty(count, np.float32)
        for z in range(core[0, 0], core[0, 1]):
            for y in range(core[1, 0], core[1, 1]):
                for x in range(core[2, 0], core[2, 1]):
                    own = basins[z, y, x]
                    if own < 0:
                        continue
                    for k, j, i in ((z + 1, y, x), (z, y + 1, x), (z, y, x + 1)):
                        if k < depth and j < height and i < width and own != basins[k, j, i] >= 0:
                            if is_counted:
                                first[count], second[count] = own, basins[k, j, i]
                                passes[count] = min(heights[z, y, x], heights[k, j, i])
                            count += 1
    return first, second, passes
